"""The window on ordinary recordings, and under the mouse."""

import mne
import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication
from window_driver import Driver

import unblink
from unblink._cli import main
from unblink._monitor.live import LiveSource
from unblink._monitor.playback import Playback
from unblink_models.headset import VirtualHeadset

Key = Qt.KeyboardModifier


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    raw, corrected = folder / "a_raw.fif", folder / "b&c.edf"
    assert main(["simulate", "-o", str(raw), "--seconds", "50"]) == 0
    unblink.correct_file(raw, corrected, method="eye", live=True)
    return raw, corrected


def save(path, names, rate=200):
    values = np.random.default_rng(0).normal(0, 1e-5, (len(names), 6 * rate))
    raw = mne.io.RawArray(values, mne.create_info(names, rate, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([2], [0], ["go"])).save(path, verbose="error")
    return path


def turn(driver, notches, modifier=Key.NoModifier):
    at, none = QPointF(300, 200), Qt.MouseButton.NoButton
    phase = Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(
        at, at, QPoint(), QPoint(0, round(120 * notches)), none, modifier, phase, False
    )
    QApplication.sendEvent(driver.traces.viewport(), event)


def drag(driver, right, down=0):
    port, start, left = driver.traces.viewport(), QPoint(300, 200), Qt.MouseButton.LeftButton
    driver.qtbot.mousePress(port, left, pos=start)
    driver.qtbot.mouseMove(port, start + QPoint(right, down))
    driver.qtbot.mouseRelease(port, left, pos=start + QPoint(right, down))
    driver.window.refresh()


def lane_names(driver):
    return [name for _, name in driver.traces._eeg.getAxis("left")._tickLevels[0]]


def test_a_raw_file_plays_beside_its_correction(qtbot, pair):
    driver = Driver(qtbot, Playback(*pair))
    driver.press("H", "H", "H", "Left", "Left")
    for second in (45, 4, 44):
        driver.show_at(second)
        for path, lines in zip(pair, (driver.traces.raw, driver.traces.corrected), strict=True):
            file = mne.io.read_raw(path, verbose="error")
            truth = file.get_data("Fp1", (second - 2) * 250, second * 250)[0] * 1e6
            drawn = np.array([point.y() for point in lines.polylines[0].toList()])
            assert drawn * 200 == pytest.approx(truth - truth.mean())
    assert driver.panel.facts["Correction"].text().startswith("✓ working")
    assert "Output" not in driver.panel.facts  # no claim to be bit-exact
    assert "b&amp;c.edf" in driver.traces._eeg.titleLabel.text
    assert driver.traces.eye[2].polylines


def test_a_file_shows_its_own_names_and_events_and_scrolls_through_its_channels(qtbot, tmp_path):
    names = [f"<E{n}>" for n in range(40)]
    driver = Driver(qtbot, Playback(save(tmp_path / "cap_raw.fif", names)))
    driver.show_at(5)
    assert lane_names(driver) == names[:16]
    assert driver.traces.notes[0].markers == [(-3, "go")]
    assert not driver.traces.corrected.polylines
    driver.until(lambda: driver.traces._eeg.height() > 0.95 * driver.traces.height())
    driver.press("PageDown", "PageDown")
    assert lane_names(driver) == names[24:]
    drag(driver, 0, 100)
    assert 10 < driver.traces.view.channels[0] < 24


def test_the_wheel_zooms_and_a_drag_scrolls(qtbot, pair):
    driver = Driver(qtbot, Playback(pair[0]))
    driver.show_at(40)
    for _ in range(4):  # as a touchpad does
        turn(driver, 0.25)
    turn(driver, -2, Key.ControlModifier)
    assert (driver.traces.view.span, driver.traces.view.scale_uv) == (5, 1000)
    drag(driver, 100)
    seconds = 100 * 5 / driver.traces._eeg.vb.width()
    assert driver.source.position / 250 == pytest.approx(40 - seconds, abs=0.02)
    turn(driver, 5, Key.ShiftModifier)
    turn(driver, -9)
    driver.window.refresh()
    assert (driver.traces.view.span, driver.source.position / 250) == (
        30,
        pytest.approx(35 - seconds, abs=0.02),
    )
    assert driver.traces.notes[0].gaps == []  # all 30 s were fetched


def test_a_drag_holds_the_live_traces_until_space(qtbot):
    with (
        VirtualHeadset(speed=3) as headset,
        unblink.connect(headset.path) as device,
        LiveSource(device) as source,
    ):
        driver = Driver(qtbot, source)
        driver.let_pass(500)
        drag(driver, 30)
        held = source.held
        driver.until(lambda: source.history.latest.stop > held + 500)
        assert (driver.traces.drawn_until, "held" in driver.window.notice.text()) == (held, True)
        driver.press("Space")
        driver.let_pass(10)
        driver.window.close()


def test_the_command_takes_input_options_and_fits_a_laptop(qapp, cli, pair, tmp_path):
    np.savetxt(
        table := tmp_path / "t.csv",
        np.random.default_rng(0).normal(0, 9, (500, 2)),
        delimiter=",",
        header="O1,O2",
        comments="",
    )
    cli("monitor", table, "--seconds", 0.1).assert_refused("--rate")
    shot = ("--screenshot", tmp_path / "w.png", "--size", "1366x768")
    run = cli("monitor", table, "--rate", 125, "--seconds", 0.1, *shot, "--json")
    assert (run.status, run.json["channels"], run.json["bit_exact"]) == (0, ["O1", "O2"], None)
    with Image.open(tmp_path / "w.png") as image:
        assert image.size == (1366, 768)
    run = cli("monitor", table, "--rate", 125, "--seconds", 0.1, "--method", "lms")
    assert (run.status, "without --method" in run.err) == (0, True)
    cli("monitor", pair[0], save(tmp_path / "a_raw.fif", ["Fp1"])).assert_refused("200 Hz")
    cli("monitor", pair[0], save(tmp_path / "b_raw.fif", ["X"], 250)).assert_refused("none of")
    cli("monitor", "--device", "sim", "--rate", 100).assert_refused("--rate")
