"""The real window, driven by its keys."""

import signal
import subprocess
import sys
import threading
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from monitor_helpers import stream
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog, QMessageBox
from window_driver import PATIENCE_MS, Driver

import unblink
from bare_board import BareBoard
from unblink._check.verify.session import check_session
from unblink._core import binding
from unblink._device.calibration.cues import make_cues
from unblink._io.session.reader import Session
from unblink._io.session.writer import SessionWriter
from unblink._monitor import dot
from unblink._monitor.live import LiveSource
from unblink._monitor.playback import Playback
from unblink._stream.chunks import Snapshot
from unblink_models.cyton import VirtualCyton
from unblink_models.headset import VirtualHeadset
from unblink_models.headset.worlds import Wearer


@pytest.fixture
def live(qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:

        def start(speed=1, **options):
            headset = stack.enter_context(VirtualHeadset(speed=speed))
            device = stack.enter_context(unblink.connect(headset.path))
            driver = Driver(qtbot, stack.enter_context(LiveSource(device, **options)))
            stack.callback(driver.window.close)
            driver.headset = headset
            driver.let_pass(20)
            return driver

        yield start


@pytest.fixture(scope="module")
def streamed(tmp_path_factory):
    with BareBoard(tmp_path_factory.mktemp("board") / "flash", world=Wearer()) as board:
        info, blocks, _ = stream(board, 0.5, make_cues()[:17])
    setup = blocks[0]._chunk.setup
    blank = Snapshot(0, setup, binding.Core(setup.core, setup.references).save())
    return info, [replace(blocks[0], _snapshots=(blank,)), *blocks[1:]]


def write_session(path, info, blocks):
    with SessionWriter(path, info) as writer:
        for block in blocks:
            writer.write(block)
    return path


def test_keys_record_mark_freeze_and_change_the_method(live):
    driver = live()
    driver.says("Output", "Bit-exact")
    driver.press("R")
    driver.let_pass(60)
    driver.press("M", "F", "H", "N")
    driver.until(lambda: driver.source.history.latest.frozen)
    driver.until(lambda: driver.controls.method.currentText() == "fusion")
    driver.press("E")
    assert "while recording?" in driver.controls.question.text()
    driver.qtbot.keyClick(driver.controls.question, Qt.Key.Key_Return)  # which cancels
    driver.until(lambda: driver.controls.method.currentText() == "fusion")
    assert driver.source.device.settings()["method"] == "fusion"
    driver.window.activateWindow()
    driver.until(driver.window.isActiveWindow)
    driver.press("E")
    driver.controls.question.button(QMessageBox.StandardButton.Yes).click()
    driver.window.activateWindow()
    driver.until(driver.window.isActiveWindow)
    driver.until(lambda: driver.source.history.latest.setup.settings["method"] == "eye")
    driver.until(lambda: not driver.controls.freeze.isChecked())  # a new core is not frozen
    driver.qtbot.keyClick(driver.window, Qt.Key.Key_M, Qt.KeyboardModifier.ShiftModifier)
    dialog = driver.window.findChild(QInputDialog)
    dialog.setTextValue("<b>eyes shut")
    dialog.accept()
    driver.controls.record.trigger()
    driver.until(lambda: "Wrote" in driver.window.notice.text())

    session = Session(*driver.source.recordings)
    assert session.finished
    assert [marker.text for marker in session.markers] == ["marker 1", "<b>eyes shut"]
    outcome = check_session(session).outcome
    assert outcome.status == "passed"
    assert outcome.figures["unchecked"] < session.samples / 2


def test_a_stuck_window_holds_up_neither_stream_nor_recording(live, tmp_path):
    driver = live(seconds=2, record=tmp_path / "s.xdf")
    frames = driver.traces.frames
    driver.source._reader.join(PATIENCE_MS / 1000)  # Qt's thread does nothing meanwhile
    session = Session(tmp_path / "s.xdf")
    assert (session.samples, session.gaps, session.finished) == (500, [], True)
    assert driver.traces.frames == frames


def test_a_loose_electrode_and_a_lost_device_show_and_heal(live):
    driver = live()
    driver.headset.world.loose.add(2)
    driver.headset.refresh()
    driver.until(lambda: "lead-off" in driver.panel.contacts[2][1].text())
    driver.until(lambda: "good" in driver.panel.contacts[3][1].text())

    driver.headset.cable.unplug()
    driver.until(lambda: driver.source.lost)
    driver.says("Link", "lost")
    assert "is lost" in driver.window.banner.text()
    assert not [text for text in driver.panel_texts() if "✓" in text]
    driver.headset.world.loose.clear()
    driver.headset.refresh()
    driver.headset.cable.plug()
    driver.until(lambda: not driver.window.banner.isVisible())
    driver.says("Loss", "samples in")
    driver.let_pass(20)
    start, stop = max(driver.traces.notes[0].gaps, key=lambda gap: gap[1] - gap[0])
    assert stop - start > 0.9
    for line in driver.traces.corrected.polylines:
        assert not line.first().x() < (start + stop) / 2 < line.last().x()


def test_calibrating_from_the_window_keeps_the_recording_whole(live, tmp_path, monkeypatch):
    monkeypatch.setattr(dot, "_LEAD_IN_SECONDS", 0)
    driver = live(speed=3, record=tmp_path / "s.xdf")
    driver.window._timer.setInterval(400)
    driver.press("C")
    screen = driver.controls.dot
    driver.until(lambda: (cue := screen._guide.cue) and cue.x < 0 < cue.y)
    place = screen.place(screen._guide.cue).toPoint()
    assert screen.rect().contains(place)
    assert (place.x() < screen.width() / 2, place.y() < screen.height() / 2) == (True, True)
    driver.until(lambda: screen.outcome.done())
    assert screen.outcome.result().lag_ms == pytest.approx(30, abs=8)
    assert "Camera lag" in screen.text()
    driver.qtbot.keyClick(screen, Qt.Key.Key_Escape)
    assert not screen.isVisible()
    driver.let_pass(200)
    assert driver.source.device.info()["calibration"] == "in use"
    assert driver.source.status.bit_exact
    driver.source.toggle_recording()
    driver.until(lambda: not driver.source.recorder)
    assert check_session(Session(tmp_path / "s.xdf")).outcome.status == "passed"


def test_escape_cancels_a_calibration(live, monkeypatch):
    monkeypatch.setattr(dot, "_LEAD_IN_SECONDS", 0)
    driver = live()
    driver.press("C")
    screen = driver.controls.dot
    driver.until(lambda: screen._guide.cue)
    driver.qtbot.keyClick(screen, Qt.Key.Key_Escape)
    assert "cancelled" in str(screen.outcome.exception(PATIENCE_MS / 1000))
    assert driver.source.device.info()["calibration"] == "none"


@pytest.mark.parametrize(
    ("options", "output", "lines"), [({"eog": ["1"]}, "by the host", 8), ({}, "raw only", 0)]
)
def test_another_amplifier_is_shown_without_a_claim_to_be_bit_exact(qtbot, options, output, lines):
    with (
        VirtualCyton() as cyton,
        unblink.connect(f"cyton:{cyton.port}", **options) as device,
        LiveSource(device) as source,
    ):
        driver = Driver(qtbot, source)
        driver.let_pass(50)
        driver.says("Output", output)
        assert len(driver.traces.raw.polylines) == 8
        assert len(driver.traces.corrected.polylines) == lines
        driver.press("C")
        if options:
            driver.qtbot.keyClick(driver.controls.dot, Qt.Key.Key_Escape)
        else:
            driver.until(lambda: "nothing to calibrate" in driver.window.notice.text())
        driver.window.close()


def heights(lines):
    return np.array([point.y() for point in lines.polylines[0].toList()])


def test_playback_pauses_seeks_and_obeys_the_view_keys(qtbot, streamed, tmp_path):
    driver = Driver(qtbot, Playback(write_session(tmp_path / "s.xdf", *streamed)))
    source, traces = driver.source, driver.traces
    driver.until(lambda: traces.drawn_until > 0)
    driver.press("Space", "End", "Comma")
    assert source.position == source.tape.samples - 5 * 250
    driver.controls.slider.setValue(19 * 250)
    driver.until(lambda: traces.drawn_until == 19 * 250)
    driver.says("Correction", "✓ working")
    driver.says("Output", "Bit-exact")
    assert source.position == 19 * 250
    driver.window.refresh()
    raw, corrected = (curve.getData()[1] for curve in driver.panel.spectra)
    assert raw[1] > corrected[1] + 8
    assert raw[19] == pytest.approx(corrected[19], abs=1.5)  # alpha stays

    driver.press("H", "H", "H", "Left", "Left")
    driver.window.refresh()
    assert (traces.view.highpass, traces.view.span) == (None, 2)
    truth = np.hstack([block.raw[0] for block in streamed[1]])[17 * 250 : 19 * 250] * 1e6
    assert heights(traces.raw) * 200 == pytest.approx(truth - truth.mean())
    driver.press("Up")
    driver.window.refresh()
    assert heights(traces.raw) * 100 == pytest.approx(truth - truth.mean())

    driver.press(*"1234567", "O")
    driver.window.refresh()
    assert (len(traces.raw.polylines), len(traces.corrected.polylines)) == (0, 1)
    driver.press("8")
    driver.window.refresh()
    assert not traces.corrected.polylines
    driver.press("0", "Home")
    assert (len(traces.view.channels), source.position) == (8, 0)
    driver.controls.slider.setValue(1000)
    driver.until(lambda: traces.drawn_until == 1000)


def test_one_wrong_bit_shows(qtbot, streamed, tmp_path):
    info, blocks = streamed[0], streamed[1][:60]
    corrected = blocks[25]._chunk.corrected.copy()
    corrected[0, 4] ^= 1
    blocks[25] = replace(blocks[25], _chunk=replace(blocks[25]._chunk, corrected=corrected))
    driver = Driver(qtbot, Playback(write_session(tmp_path / "s.xdf", info, blocks)))
    driver.says("Output", f"NOT bit-exact, from {blocks[25].start / 250:.3f} s")


def test_the_command_records_and_takes_a_screenshot(qapp, cli, tmp_path):
    picture, session = tmp_path / "w.png", tmp_path / "s.xdf"
    files = ("--record", session, "--screenshot", picture)
    run = cli("monitor", "--device", "sim", "--seconds", 1, *files, "--json")
    assert (run.status, run.json["samples"], run.json["bit_exact"]) == (0, 250, True)
    assert cli("verify", session).status == 0
    with Image.open(picture) as image:
        assert image.size == (1280, 690)
        assert (np.array(image.convert("RGB"))[150:450, 780:880] == (0, 0x72, 0xB2)).all(2).any()
    run = cli("monitor", session, "--seconds", 0.2, "--eeg", "Cz")
    assert (run.status, "without the input options" in run.err) == (0, True)


def test_bad_usage_is_refused(qapp, cli, tmp_path):
    (taken := tmp_path / "s.xdf").write_text("mine")
    cli("monitor").assert_refused("--device")
    cli("monitor", "--device", "sim", "--record", taken).assert_refused("exists")
    cli("monitor", "--device", "sim", "--screenshot", tmp_path / "a.jpg").assert_refused(".png")
    cli("monitor", "--device", "sim", "--seconds", 0).assert_refused("seconds")
    cli("monitor", taken, "--seconds", 1).assert_refused("not a session")
    assert taken.read_text() == "mine"
    run = cli("monitor", "--device", "sim")
    assert (run.status, "no display" in run.err) == (1, True)


def test_ctrl_c_finishes_the_recording(tmp_path):
    path = tmp_path / "s.xdf"
    command = ["monitor", "--device", "sim", "--record", path, "--seconds", "300"]
    with subprocess.Popen([sys.executable, "-m", "unblink", *command]) as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 40_000):
            threading.Event().wait(0.05)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert Session(path).finished
    assert check_session(Session(path)).outcome.figures["unchecked"] == 0
