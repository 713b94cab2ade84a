"""Separate files are put on one clock, or refused."""

import mne
import numpy as np
import pytest
from files_helpers import UNIX, raw_of, stream, write_table, write_xdf

from unblink import Alignment, EyeSamples, InputError
from unblink._io.align.fit import NoFitError
from unblink._io.align.signals import fit_signals
from unblink._io.align.triggers import eeg_triggers, fit_triggers
from unblink._io.inputs import open_input
from unblink_models.wearer import Scenario, simulate

RATE = 125.0


@pytest.fixture(scope="module")
def wearer():
    return simulate(Scenario(seconds=300, seed=4, rate=RATE, camera_rate=50, camera_lag=0))


def eeg_of(wearer, start, stop):
    part = wearer.recorded[:3, round(start * RATE) : round(stop * RATE)]
    return raw_of(part, RATE)


def filmed(wearer, start, stop):
    kept = (wearer.camera_time >= start) & (wearer.camera_time < stop)
    return wearer.camera_time[kept], {name: v[kept] for name, v in wearer.camera.items()}


@pytest.fixture
def files(wearer, tmp_path):
    """EEG from 20 to 110 s, and eye samples from `first` on a clock that reads `ahead` more."""

    def write(ahead, first=5, marks=()):
        raw = eeg_of(wearer, 20, 110).set_meas_date(UNIX + 20)
        raw.set_annotations(
            mne.Annotations(np.array(marks) - 20, 0, ["Stimulus/S  3"] * len(marks))
        )
        raw.save(tmp_path / "in_raw.fif", verbose="error")
        times, signals = filmed(wearer, first, first + 100)
        columns = {"timestamp": times + ahead, "gx": signals["gaze_x"], "gy": signals["gaze_y"]}
        columns |= {"ear": signals["openness"], "trigger": 3 * np.isin(times.round(2), marks)}
        options = {"eye": write_table(tmp_path / "eye.csv", columns), "lid_name": "ear"}
        return tmp_path / "in_raw.fif", options | {"gaze_names": ["gx", "gy"]}

    return write


@pytest.mark.parametrize(
    ("eeg", "eye", "drift"),
    [((0, 300), (170, 300), 1e-3), ((190, 290), (0, 300), -4e-4), ((0, 40), (3, 40), 0)],
)
def test_signals_find_offsets_of_minutes_and_drift(wearer, eeg, eye, drift):
    times, signals = filmed(wearer, *eye)
    fit = fit_signals(eeg_of(wearer, *eeg), EyeSamples(900 + times * (1 + drift), **signals))
    shared = (times >= eeg[0]) & (times <= eeg[1])
    assert np.abs(fit.times.whole() - (times - eeg[0]))[shared].max() < 0.015


@pytest.mark.parametrize("seconds", [5, 12, 30, 140])
def test_signals_from_another_time_are_refused(wearer, seconds):
    for start in np.linspace(150, 300 - seconds, 5):
        times, signals = filmed(wearer, start, start + seconds)
        for chosen in (signals, {"openness": signals["openness"]}, {"gaze_x": times * 0}):
            with pytest.raises(NoFitError):
                fit_signals(eeg_of(wearer, 0, 140), EyeSamples(times, **chosen))


@pytest.mark.parametrize("period", [4.0, 1000.0], ids=["blinks on a cue", "one blink"])
def test_signals_that_could_match_anywhere_are_refused(period):
    times = np.arange(15_000) / RATE
    blinks = np.exp(-(((times % period - 2) / 0.08) ** 2))
    rng = np.random.default_rng(0)
    raw = raw_of([200 * blinks + rng.normal(0, 5, times.size)], RATE)
    with pytest.raises(NoFitError, match="stands out"):
        fit_signals(raw, EyeSamples(times, openness=rng.normal(1 - blinks, 0.01)))


def events(times, codes, form="{}"):
    return [(time, form.format(code)) for time, code in zip(times, codes, strict=True)]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("codes", ["many", "one", "different"])
def test_triggers_survive_losses_jitter_and_drift(seed, codes):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(1, 9, 400))
    values = rng.integers(1, 5 if codes == "many" else 2, 400)
    ours, theirs = rng.random(400) > 0.1, (rng.random(400) > 0.1) & (times > 240)
    clock = 5e4 + (times + rng.normal(0, 0.003, 400)) * (1 + 8e-4)
    fit = fit_triggers(
        events(times[ours], values[ours], "Stimulus/S {:2}"),
        events(clock[theirs], values[theirs] + 50 * (codes == "different"), "TRIGGER {}"),
        5e4 + np.array([0, 2000]) * (1 + 8e-4),
    )
    np.testing.assert_allclose(fit.times.whole(), [0, 2000], atol=0.002)
    assert fit.sure


def test_triggers_that_do_not_settle_it_are_refused():
    beat, ones = np.arange(100.0) * 2, [1] * 100
    with pytest.raises(NoFitError, match="more than one offset"):
        fit_triggers(events(beat, ones), events(beat[:80] + 33, ones[:80]), beat)
    assert not fit_triggers(events(beat, ones), events(beat + 33, ones), beat).sure
    rng = np.random.default_rng(0)
    for count, jitter in [(3, 1), (6, 1), (20, 1), (100, 1)] * 3 + [(10, 0.1)] * 10:
        ours, theirs = (np.cumsum(rng.uniform(2 - jitter, 2 + jitter, n)) for n in (100, count))
        with pytest.raises(NoFitError):
            fit_triggers(events(ours, ones), events(theirs, ones[:count]), theirs)


def test_a_start_and_an_end_trigger_are_enough_but_unsure():
    fit = fit_triggers(events([5, 605.3], [1, 2]), events([100, 700], [1, 2]), np.array([100, 700]))
    np.testing.assert_allclose(fit.times.whole(), [5, 605.3])
    assert not fit.sure


def test_a_trigger_channel_gives_its_steps_without_biosemis_status_bits():
    codes = np.array([[0, 0, 5, 5, 0, 7]]) + 2**20
    assert eeg_triggers(raw_of(codes, 10.0, types="stim")) == [(0.2, "5"), (0.5, "7")]


@pytest.mark.parametrize(
    ("ahead", "marks", "method", "warning"),
    [
        (777, (25.0, 31.5, 60.1, 72.0, 99.0), "triggers", None),
        (777, (), "signals", None),
        (UNIX, (), "timestamps", None),
        (UNIX + 2.5, (), "signals", "2.50 s off the signals"),
        (UNIX + 7200, (), "signals", None),
    ],
)
def test_the_best_evidence_is_used(files, ahead, marks, method, warning):
    given = open_input(*files(ahead, marks=marks))
    assert (given.alignment.method, given.alignment.confidence) == (method, "high")
    assert given.alignment.offset_s == pytest.approx(-15, abs=0.01)
    assert [warning in note for note in given.warnings] == [True] * bool(warning)


def test_timestamps_that_nothing_confirms_are_marked_unsure(files):
    given = open_input(*files(UNIX - 150, first=170))
    assert (given.alignment.method, given.alignment.confidence) == ("timestamps", "low")
    assert "do not confirm" in given.warnings[0]


def test_no_evidence_is_refused_until_the_start_is_given(files):
    path, options = files(777, first=170)
    with pytest.raises(InputError, match=r"triggers: .*timestamps: .*signals: .*--eye-start"):
        open_input(path, options)
    assert open_input(path, options | {"eye_start": 4.0}).eye.time[0] == 4


def test_the_plain_table_is_moved_when_the_signals_show_that_it_is_off(wearer, files, tmp_path):
    path, _ = files(0)
    times, signals = filmed(wearer, 0, 100)
    options = {"eye": write_table(tmp_path / "plain.csv", {"time": times} | signals)}
    given = open_input(path, options)
    assert given.eye.time[0] == pytest.approx(-20, abs=0.01)
    assert "20.00 s off the signals" in given.warnings[0]
    assert open_input(path, options | {"align": "timestamps"}).eye.time[0] == 0
    assert open_input(path, options | {"align": "auto"}).eye.time[0] == pytest.approx(-20, abs=0.01)


def removed_db(wearer, path, start):
    out = mne.io.read_raw(path, verbose="error").get_data([0])[0] * 1e6
    part = slice(round(start * RATE), round(start * RATE) + out.size)
    errors = (wearer.artifact[0, part], out - wearer.clean[0, part])
    before, after = (np.nanstd(np.diff(error[-4000::10])) for error in errors)
    return 20 * np.log10(before / after)


@pytest.mark.parametrize("mode", [[], ["--live"]])
def test_correct_aligns_reports_and_cleans(cli, wearer, files, tmp_path, mode):
    path, options = files(777, first=15)
    command = ["correct", path, "--eye", options["eye"], "--gaze", "gx,gy", "--lid", "ear", *mode]
    command += ["-o", tmp_path / "out.bdf"]
    result = cli(*command, "--json").json
    assert result["alignment"]["method"] == "signals"
    assert result["alignment"]["offset_s"] == pytest.approx(-5, abs=0.01)
    assert abs(result["lag_ms"]) < 5
    assert removed_db(wearer, tmp_path / "out.bdf", 20) > 12
    assert "Aligned by signals: the eye samples start at -" in cli(*command).out


@pytest.mark.parametrize("command", ["compare", "qc", "export"])
def test_the_other_commands_say_how_they_aligned(cli, files, tmp_path, command):
    path, options = files(777, first=150)
    words = [command, path, "--eye", options["eye"], "--lid", "ear", "--eye-start", "4"]
    words += {"compare": ["--methods", "lms"], "export": ["-o", tmp_path / "o.bdf"]}.get(
        command, []
    )
    assert "Aligned as given: the eye samples start at +4.000 s" in cli(*words).out
    assert cli(*words, "--json").json["alignment"]["offset_s"] == 4


@pytest.mark.parametrize("command", [["compare", "--methods", "lms"], ["qc"]])
def test_lid_names_a_channel_of_the_eye_stream_in_every_command(cli, wearer, tmp_path, command):
    times, signals = filmed(wearer, 0, 20)
    rows = wearer.recorded[:2, : round(20 * RATE)].T
    path = write_xdf(
        tmp_path / "in.xdf",
        stream("amp", "EEG", RATE, 9 + np.arange(len(rows)) / RATE, rows, "AB", "microvolts"),
        stream("tracker", "Gaze", 50, 9 + times, signals["openness"][:, None], ["ear"]),
    )
    result = cli(*command, path, "--lid", "ear", "--json").json
    assert result["alignment"]["method"] == "timestamps"


def test_correct_finds_a_sessions_raw_eeg_and_eye_by_itself(cli, wearer, tmp_path):
    kept = np.delete(np.arange(10_000), range(2000, 2300))
    times, signals = filmed(wearer, 0, 80)
    rows = wearer.recorded[:2, kept].T
    path = write_xdf(
        tmp_path / "session.xdf",
        stream("EEG corrected", "EEG", RATE, 9 + kept / RATE, 0 * rows, "AB", "microvolts"),
        stream("EEG raw", "EEG", RATE, 9 + kept / RATE, rows, "AB", "microvolts"),
        stream("Eye", "Gaze", 50, 9 + times, np.array([*signals.values()]).T, signals),
    )
    result = cli("correct", path, "-o", tmp_path / "out_raw.fif", "--json").json
    assert (result["method"], result["seconds"]) == ("fusion", 80)
    assert removed_db(wearer, tmp_path / "out_raw.fif", 0) > 12


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--align", "luck"], "unknown alignment"),
        (["--align", "auto"], "--eye"),
        (["--stream", "EEG"], "XDF"),
        (["--gaze-scale", "0"], "--gaze-scale"),
        (["--eye-start", "nan"], "--eye-start"),
        (["--eye-time-unit", "days"], "unknown time unit"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(cli, files, tmp_path, options, words):
    cli("correct", files(0)[0], "-o", tmp_path / "out.bdf", *options).assert_refused(words)


def test_an_offset_that_rounds_to_nothing_has_no_minus_sign():
    line = Alignment("triggers", -0.0001, -0.2, "high", "all match").describe()
    assert "start at +0.000 s, drift +0 ppm" in line
