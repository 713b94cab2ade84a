"""Each fault on a virtual headset, and what every command and window then says of it."""

import json
import os
import signal
from dataclasses import dataclass

import mne
import numpy as np
import pytest
from window_driver import Driver

import unblink
from unblink._cli import output
from unblink._device import record as recording
from unblink._monitor.live import LiveSource
from unblink._monitor.playback import Playback
from unblink_models.headset import VirtualHeadset
from unblink_models.headset.worlds import Wearer

FAST = 5  # times real time
CAMERA = ("gaze_x", "gaze_y", "opening", "camera_valid")


class Troubled(Wearer):
    """From `onset`, in the world's seconds, `trouble` changes what the sensors face."""

    def __init__(self, trouble):
        super().__init__(3)
        self.trouble, self.onset = trouble, np.inf

    def render(self, first, count):
        ticks = super().render(first, count)
        late = np.arange(first, first + count) >= self.onset * 1000
        self.trouble(ticks, late, np.random.default_rng(first))
        return ticks


def dead(ticks, late, rng):
    ticks["camera_fired"][late] = 0


def frozen(ticks, late, rng):
    for name, value in zip(CAMERA, (300, -200, 16_000, 3), strict=True):
        ticks[name][late] = value


def slipped(ticks, late, rng):
    """It looks at the cheek, and takes a mole for the pupil."""
    frozen(ticks, late, rng)
    for name in CAMERA[:3]:
        ticks[name][late] += rng.integers(-20, 20, late.sum(), np.int16)


def noisy(ticks, late, rng):
    ticks["inputs"][late, 2] += rng.normal(0, 150 / 0.02235, late.sum()).astype(np.int32)


@dataclass
class Told:
    status: int
    live: str
    summary: str
    json: dict
    api: unblink.Health


@pytest.fixture
def record(cli, tmp_path, monkeypatch):
    """Runs the command, and does each of `steps` at its second."""

    def run(headset, seconds, steps, *options):
        said, streams = [], []
        real_record, real_print = recording.record, output.print_result

        def watched(stream, path, overwrite, on_block):
            def act(block):
                on_block(block)
                if steps and block.start >= min(steps) * 250:
                    steps.pop(min(steps))(stream)

            streams.append(stream)
            return real_record(stream, path, overwrite=overwrite, on_block=act)

        def both(as_json, result, lines):
            said.extend(lines)
            real_print(as_json, result, lines)

        with monkeypatch.context() as patch:
            patch.setattr(recording, "record", watched)
            patch.setattr(output, "print_result", both)
            files = ("--device", headset.path, "-o", tmp_path / "s.xdf")
            done = cli("record", *files, "--seconds", seconds, "--json", *options)
        return Told(done.status, done.err, "\n".join(said), done.json, streams[0].status.health)

    return run


@pytest.fixture
def assert_told_everywhere(cli, qtbot, tmp_path):
    def check(told, name, words=None, at=None):
        """Returns the exported annotation, and the window as it plays the session `at` a second."""
        words, session = words or name, tmp_path / "s.xdf"
        *_, fault = (fault for fault in told.api.faults if fault.name == name)
        assert f"WARNING: {words}" in told.live
        assert f"WARNING: {words}" in told.summary
        assert "No problem" not in told.summary
        stated = [(f["part"], f["state"], f["channel"]) for f in told.json["health"]["faults"]]
        assert (fault.part, fault.state, fault.channel) in stated

        assert words in cli("export", session, "-o", tmp_path / "s_raw.fif").err
        exported = mne.io.read_raw(tmp_path / "s_raw.fif", verbose="error")
        *_, annotation = (a for a in exported.annotations if a["description"] == name)
        assert annotation["onset"] == pytest.approx(fault.onset, abs=0.01)

        marked, page = tmp_path / "qc_raw.fif", tmp_path / "qc.html"
        report = ("--report", page) * (name == "camera frozen")
        assert f"WARNING: {words}" in cli("qc", session, "-o", marked, *report).out
        assert not report or words in page.read_text()
        assert name in mne.io.read_raw(marked, verbose="error").annotations.description

        driver = Driver(qtbot, Playback(session))
        driver.show_at(at or told.json["seconds"])
        return annotation, driver

    return check


def begin(headset):
    def step(_):
        headset.world.onset = headset.time + 0.1
        headset.refresh()

    return step


@pytest.mark.parametrize(
    ("trouble", "name", "seconds"),
    [
        (dead, "camera: no frames", 18),
        (frozen, "camera frozen", 18),
        (slipped, "camera slipped", 38),
    ],
)
def test_a_failed_camera(record, assert_told_everywhere, cli, tmp_path, trouble, name, seconds):
    with VirtualHeadset(world=Troubled(trouble), speed=FAST) as headset:
        cli("config", "set", "--device", headset.path, "method=eye")  # which needs its camera
        told = record(headset, seconds, {10: begin(headset)})
    annotation, driver = assert_told_everywhere(told, name)
    assert 9 <= annotation["onset"] <= seconds - 3
    assert (told.status, told.api.camera.ok, told.api.correction.ok) == (0, False, False)
    assert "Correction at the end: not correcting" in told.summary
    exported = mne.io.read_raw(tmp_path / "s_raw.fif", verbose="error")
    assert "BAD_not correcting" in exported.annotations.description
    assert name in driver.window.banner.text()
    for fact in ("Camera", "Correction"):
        assert driver.panel.facts[fact].text().startswith("⚠")

    driver.show_at(9)
    assert not driver.window.banner.isVisible()
    assert driver.panel.facts["Camera"].text().startswith("✓")

    # The export is an ordinary file, whose eye channels tell the same.
    cli("export", tmp_path / "s.xdf", "-o", tmp_path / "r_raw.fif", "--stream", "raw")
    faults = cli("qc", tmp_path / "r_raw.fif", "--json").json["health"]["faults"]
    assert [fault["part"] for fault in faults] == ["camera"]


@pytest.mark.parametrize(("method", "faults"), [("fusion", ["camera: no frames"]), ("lms", [])])
def test_beside_eog_a_camera_is_judged_if_the_method_uses_both(method, faults):
    wearer = Troubled(dead)
    wearer.onset = 0
    with (
        VirtualHeadset(world=wearer, speed=FAST) as headset,
        unblink.connect(headset.path) as device,
    ):
        device.configure(method=method, eog_plus=[1, 0, 0, 0])
        list(stream := device.stream(4))
    assert [fault.name for fault in stream.status.health.faults] == faults


def test_a_noisy_electrode(record, assert_told_everywhere):
    with VirtualHeadset(world=Troubled(noisy), speed=FAST) as headset:
        told = record(headset, 12, {4: begin(headset)})
    _, driver = assert_told_everywhere(told, "noisy F7", "electrode F7 noisy")
    assert [seen["ok"] for seen in told.json["health"]["electrodes"].values()] == [
        channel != 2 for channel in range(8)
    ]
    assert "noisy: F7" in driver.window.banner.text()
    assert driver.panel.contacts[2][1].text() == "⚠ noisy"


@pytest.mark.parametrize("cause", ["fault", "watchdog"])
def test_a_crash(record, assert_told_everywhere, cause):
    with VirtualHeadset(speed=2) as headset:

        def crash(_):
            if cause == "fault":
                os.kill(headset.board.process.pid, signal.SIGSEGV)
            else:  # as the watchdog leaves it; tests/firmware has one that really bites
                headset.bench.set(next_reset_cause=2)
                headset.board.power_on()

        told = record(headset, 8, {1: crash})
    assert (told.status, told.json["crashed"], told.json["bit_exact"]) == (1, True, True)
    assert cause in told.summary
    annotation, driver = assert_told_everywhere(told, "firmware crashed")
    assert 1 <= annotation["onset"] < 6
    assert "firmware crashed" in driver.window.banner.text()


def test_a_loss_of_power_is_no_crash(record):
    with VirtualHeadset() as headset:
        told = record(headset, 3, {0.2: lambda _: headset.board.power_on()})
    assert (told.status, told.json["crashed"]) == (0, False)
    assert "firmware rebooted (the device lost power)" in told.summary


def test_a_wrong_rate(record, assert_told_everywhere, cli, tmp_path):
    times = []

    def mark(stream):
        times.append(times[0] + 4 if times else stream._async._timeline.last_time)
        stream.mark("tick", times[-1])

    with VirtualHeadset(amplifier_ppm=20_000) as headset:
        told = record(headset, 6, {1: mark, 2: mark})
    assert told.json["health"]["true_rate"] == pytest.approx(255, abs=0.3)
    assert "The true rate is 25" in told.summary
    _, driver = assert_told_everywhere(told, "amplifier: wrong rate")
    assert "⚠ wrong rate: 25" in driver.panel.facts["Amplifier"].text()
    cli("export", tmp_path / "s.xdf", "-o", tmp_path / "s.bdf")
    for name in ("s_raw.fif", "s.bdf", "qc_raw.fif"):
        events = mne.io.read_raw(tmp_path / name, verbose="error").annotations
        assert np.diff(events.onset[events.description == "tick"]) == pytest.approx(4, abs=0.01)


def test_a_low_battery_and_an_amplifier_that_restarts(record, assert_told_everywhere, cli):
    with VirtualHeadset(speed=3, battery_mv=3540) as headset:
        assert "battery is low: 5%" in cli("info", "--device", headset.path).err
        told = record(headset, 6, {2: lambda _: headset.brown_out_amplifier()})
    assert "WARNING: battery low (5% left)" in told.summary
    assert "lost samples" not in json.dumps(told.json["health"])  # the link is not blamed
    _, driver = assert_told_everywhere(told, "amplifier restarted")
    assert "battery low" in driver.window.banner.text()


def test_a_sound_recording_says_so(record):
    with VirtualHeadset(speed=FAST) as headset:
        told = record(headset, 15, {})
    assert "WARNING" not in told.live + told.summary
    assert "No problem was found\nCorrection at the end: working" in told.summary


def test_a_device_that_is_lost_for_good_still_gets_its_summary(record):
    with VirtualHeadset(speed=FAST) as headset:
        told = record(headset, 60, {3: lambda _: headset.cable.unplug()}, "--reconnect", 0.5)
    assert (told.status, "no samples for 0.5 s" in told.json["error"]) == (1, True)
    assert "WARNING: link lost" in told.live
    assert "WARNING: at the end, link lost" in told.summary
    parts = [*told.api.electrodes.values(), *vars(told.api).values()]
    assert not [seen for seen in parts if isinstance(seen, unblink.Verdict) and seen.ok]


def test_an_absent_amplifier_is_not_taken_for_a_lost_link():
    with VirtualHeadset(speed=2) as headset, unblink.connect(headset.path) as device:
        stream = device.stream(reconnect=1)
        stream.read()
        headset.bench.set(amplifier_absent=1)
        with pytest.raises(unblink.UnblinkError, match=r"the amplifier of .* is absent"):
            list(stream)
        health = stream.status.health
    assert (health.amplifier.state, health.link.ok) == ("silent", True)


def test_the_live_window_shows_a_dead_camera_and_a_noisy_electrode(qtbot):
    def both(*world):
        dead(*world)
        noisy(*world)

    with (
        VirtualHeadset(world=Troubled(both), speed=FAST) as headset,
        unblink.connect(headset.path) as device,
        LiveSource(device) as source,
    ):
        device.configure(method="eye")
        driver = Driver(qtbot, source)
        driver.says("Correction", "✓ working")
        begin(headset)(None)
        driver.until(lambda: "noisy: F7" in driver.window.banner.text())
        driver.says("Camera", "⚠ no frames")
        driver.says("Correction", "⚠ not correcting")
        smallest = driver.window.minimumSizeHint()
        assert (smallest.width() < 1000, smallest.height() < 500) == (True, True)
        driver.window.close()
