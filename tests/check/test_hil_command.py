import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hil_helpers import SESSIONS, checks, failed

import unblink
from unblink._check.hil import golden, inject
from unblink._check.hil.cases import load_case
from unblink._check.verify.cases import recording_cases
from unblink._io.session.reader import Session
from unblink._io.session.writer import SessionWriter
from unblink._signals.series import runs
from unblink._stream.blocks import Gap
from unblink_models.headset import VirtualHeadset


@pytest.fixture(scope="module")
def emulator():
    with VirtualHeadset() as headset:
        yield headset


@pytest.fixture
def hil_run(cli, emulator):
    return lambda *arguments: cli("hil", "run", *arguments, "--device", emulator.port, "--json")


@pytest.fixture
def session(tmp_path):
    return shutil.copy(SESSIONS / "saccades.xdf", tmp_path / "a <b>.xdf")


@pytest.fixture
def blessed(cli, session):
    assert cli("hil", "bless", session, "--json").json["blessed"][0]["status"] == "new"
    return golden.golden_path(session, None)


def edit(path, key, value):
    """The last line that sets it, which for quality is the limit."""
    text = path.read_text()
    *_, line = re.finditer(rf"^{key} = .*", text, re.MULTILINE)
    path.write_text(f"{text[: line.start()]}{key} = {value}{text[line.end() :]}")


def test_the_sessions_hold_what_their_names_say():
    def stretches(name):
        return load_case(SESSIONS / f"{name}.xdf", {}, {}).stretches

    assert stretches("lead-off")[0].stream.faults[:, 0].sum() > 400
    assert (stretches("railed")[0].raw[:, 1] == 2**23 - 1).sum() > 300
    assert np.diff(runs(stretches("long-closures")[0].stream.eye["opening"] < 3000)).max() > 45
    stream = stretches("camera-loss")[0].stream
    assert np.diff(np.searchsorted(stream.times_us, stream.eye_times_us)).max() > 500
    changing = stretches("settings-change")
    assert [stretch.stream.settings["method"] for stretch in changing] == [0, 1, 2]
    assert changing[0].stream.frozen.any()


@pytest.mark.parametrize("path", sorted(SESSIONS.glob("*.xdf")), ids=lambda path: path.stem)
def test_the_sessions_also_verify(cli, path):
    assert cli("verify", path).status == 0


def test_a_wildcard_may_bring_golden_files_and_none_is_needed(cli, hil_run, session, tmp_path):
    assert checks(hil_run(session))["golden"]["status"] == "skipped"
    cli("hil", "bless", session)
    run = hil_run(*sorted(tmp_path.iterdir()), "--report", tmp_path / "page.html")
    assert (run.status, len(run.json["sessions"])) == (0, 1)
    assert checks(run)["golden"]["status"] == "passed"
    assert checks(run)["instructions"]["status"] == "skipped"
    assert "a &lt;b&gt;.xdf" in (tmp_path / "page.html").read_text()
    assert "unchanged" in cli("hil", "bless", *tmp_path.glob("*.xdf*")).out


def test_bless_shows_how_quality_moved_and_keeps_the_limits(cli, hil_run, tmp_path):
    recording = tmp_path / "sim.fif"
    assert cli("simulate", "-o", recording, "--seconds", 12).status == 0
    options = [recording]
    first = cli("hil", "bless", *options, "--json").json["blessed"][0]
    assert hil_run(*options).status == 0

    options += ["--lag-ms", 400]
    run = hil_run(*options, "--report", tmp_path / "page.html")
    assert failed(run) == {"golden", "quality"}
    assert "the host's core has changed too" in checks(run)["golden"]["detail"]
    assert "<img" in (tmp_path / "page.html").read_text()
    again = cli("hil", "bless", *options)
    assert f"was {first['quality']['removed_db']:.2f}, moved -" in again.out
    assert "hil run will fail" in again.err
    assert failed(hil_run(*options)) == {"quality"}


@pytest.mark.parametrize("change", [1, -1, 2, 1000])
def test_a_golden_file_alone_finds_the_sample_and_channel(change):
    case = load_case(SESSIONS / "settings-change.xdf", {}, {})
    corrected = [stretch.on_host()[0] for stretch in case.stretches]
    blessed = golden.make_golden(case, corrected, {})
    corrected[1][333:, 5] += change
    corrected[1][340:, 2] += change % 2
    first = golden.check_golden(case, corrected, blessed).mismatch
    assert (first.sample, first.channel) == (case.stretches[1].start + 333, "channel Cz")


def test_other_input_does_not_pass_for_the_blessed_one(hil_run, session, blessed):
    run = hil_run(session, "--seconds", 5)
    assert failed(run) == {"golden"}
    assert "other input was blessed" in checks(run)["golden"]["detail"]


def test_budgets_can_be_tightened(cli, session, tmp_path):
    cli("hil", "bless", session, "--seconds", 1)
    path = golden.golden_path(session, None)
    limits = "[limits]\nmean_instructions = 500\nstack_bytes = 100\n"
    path.write_text(path.read_text().replace("[limits]\n", limits))
    run = cli("hil", "run", session, "--seconds", 1, "--device", "qemu", "--json")
    assert failed(run) == {"instructions", "memory"}
    assert "over its budget of 100" in checks(run)["memory"]["detail"]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("version", 2, "newer release"),
        ("added_db", "oops", "damaged"),
        ("added_db", "nan", "not a number"),
        ("added_db", "1\nadded = 1", "unknown limit 'added'"),
    ],
)
def test_a_bad_golden_file_is_refused_and_kept(cli, hil_run, session, blessed, key, value, words):
    edit(blessed, key, value)
    before = blessed.read_text()
    hil_run(session).assert_refused(words)
    cli("hil", "bless", session).assert_refused(words)
    assert blessed.read_text() == before


def test_bad_usage(cli, hil_run, session, blessed, tmp_path):
    hil_run(tmp_path / "none.xdf").assert_refused("none.xdf")
    hil_run(blessed).assert_refused("golden files")
    hil_run(session, "--seconds", 0).assert_refused("above 0")
    hil_run(session, "--junit", session).assert_refused("overwrite")
    hil_run(session, "--report", blessed).assert_refused("overwrite")
    (other := tmp_path / "other.bdf").write_text("a recording")
    for option in ("--junit", "--report"):
        hil_run(session, option, other).assert_refused("overwrite")
    hil_run(session, "--golden", tmp_path / "none").assert_refused("no folder")
    cli("hil", "run", session, "--device", "toaster").assert_refused("unknown device")


def test_an_absent_headset_is_a_failure_in_junit_too(cli, session, tmp_path):
    junit = tmp_path / "junit.xml"
    assert cli("hil", "run", session, "--device", tmp_path / "port", "--junit", junit).status == 1
    assert "there is no port" in ElementTree.parse(junit).find(".//failure").get("message")


def test_gaps_keep_their_place(emulator, tmp_path):
    source, path = Session(SESSIONS / "saccades.xdf"), tmp_path / "gaps.xdf"
    with SessionWriter(path, source.info) as writer:
        written = 0
        for block in source.blocks():
            if not (300 < block.start < 400 or 900 < block.start < 2400):
                gap = Gap(written, block.start - written) if block.start > written else None
                writer.write(replace(block, gap=gap))
                written = block.start + len(block)
    with unblink.HilHeadset(emulator.port) as headset:
        result = headset.replay(path)
    result.assert_passed()
    lost = np.zeros(source.samples, bool)
    for gap in Session(path).gaps:
        lost[gap.start : gap.start + gap.length] = True
    assert len(result._case.stretches) == 2
    assert np.array_equal(np.isnan(result.corrected[0]), lost)


def test_a_slow_uart_holds_the_samples_back_and_loses_none(session):
    with VirtualHeadset(baud=57_600) as slow, unblink.HilHeadset(f"{slow.port}@57600") as headset:
        headset.replay(session, seconds=3).assert_passed()
        assert headset.info()["meters"]["dropped_frames"] == 0


def test_a_wide_fast_recording_is_cut_to_fit(hil_run, tmp_path):
    rng, time = np.random.default_rng(0), np.arange(3000) / 1000
    table = np.column_stack([time, rng.normal(0, 20, (3000, 10)), 10 * np.sin(3 * time)])
    header = ",".join(["time", *(f"C{c}" for c in range(10)), "gaze_x"])
    np.savetxt(tmp_path / "wide.csv", table, "%.4f", ",", header=header, comments="")
    run = hil_run(tmp_path / "wide.csv", "--unit", "uV")
    assert (run.status, run.json["sessions"][0]["samples"]) == (0, 3000)
    assert "choose other channels with --eeg" in run.err
    assert "thinned to 200 Hz" in run.err


def test_replay_reads_a_file_as_the_command_does(cli, emulator, tmp_path):
    """A column named like a band of frequencies is EEG, and scaled, only if the reader is told."""
    rng, time, table = np.random.default_rng(0), np.arange(250) / 250, tmp_path / "named.csv"
    columns = np.column_stack([time, rng.normal(0, 20, (250, 2)), 10 * np.sin(3 * time)])
    np.savetxt(table, columns, "%.4f", ",", header="time,Cz,alpha,gaze_x", comments="")
    assert cli("hil", "bless", table, "--unit", "uV", "--eeg", "Cz,alpha").status == 0
    with unblink.HilHeadset(emulator.port) as headset:
        result = headset.replay(table, unit="uV", eeg=["Cz", "alpha"])
    assert result.checks["golden"].status == "passed"


def test_columns_of_a_files_own_eye_stream_can_be_named(hil_run, session):
    assert hil_run(session, "--lid", "openness", "--seconds", 0.5).status == 0
    assert next(recording_cases(session, {"lid_name": "openness"}, {"lid": "openness"}))


def test_ctrl_c_leaves_the_headset_as_it_was(hil_run, emulator, monkeypatch, session):
    run = unblink._device.blocking.LoopThread.run

    def interrupted(thread, work):
        answer = run(thread, work)
        if isinstance(answer, inject.Played):
            raise KeyboardInterrupt
        return answer

    monkeypatch.setattr(unblink._device.blocking.LoopThread, "run", interrupted)
    assert hil_run(session).status == 130
    with unblink.connect(emulator.port) as device:
        assert not device.info()["injecting"]
