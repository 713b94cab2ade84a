import ctypes
import subprocess
import sys
import time

import numpy as np
import pytest

import unblink
from unblink._core.settings import ADS1299_COUNT_VOLTS
from unblink._io.session.reader import Session
from unblink_models.cyton import VirtualCyton
from unblink_models.headset.worlds import RecordedWearer

SWEEP = np.random.default_rng(0).uniform(-187_000, 187_000, (8, 5000))


def board(**options):
    return VirtualCyton(RecordedWearer(SWEEP, 250, np.empty(0), {}), **options)


def test_brainflow_reads_the_same_values():
    shim = pytest.importorskip("brainflow.board_shim")
    with board() as cyton:
        parameters = shim.BrainFlowInputParams()
        parameters.serial_port = cyton.port
        driver = shim.BoardShim(shim.BoardIds.CYTON_BOARD, parameters)
        driver.prepare_session()
        try:
            driver.start_stream()
            deadline = time.monotonic() + 30
            while driver.get_board_data_count() < 300 and time.monotonic() < deadline:
                time.sleep(0.05)
            theirs = driver.get_board_data()[:, :300]
        finally:
            driver.release_session()
        with unblink.connect(f"cyton:{cyton.port}") as device:
            ours = np.hstack([block.raw for block in device.stream(1.2, streams=["raw"])])
    assert np.array_equal(theirs[0], np.arange(300) % 256)
    np.testing.assert_allclose(ours * 1e6, theirs[1:9], rtol=0, atol=1e-6)
    np.testing.assert_allclose(ours * 1e6, SWEEP[:, :300], rtol=0, atol=0.012)


def test_a_session_has_its_gaps_and_verifies(cli, tmp_path):
    def radio(sample, sent):
        return b"" if 300 <= sample < 303 or 500 <= sample < 756 else sent

    path = tmp_path / "cyton.xdf"
    with VirtualCyton(radio=radio, daisy=True) as cyton:
        run = cli(
            *("record", "--device", f"cyton:{cyton.port}", "-o", path, "--seconds", 4.4),
            *("--eog", "1,F7-F8", "--channels", "Fp1,Fp2,F7,F8,Fz,Cz,Pz,Oz", "--json"),
        )
        truth = np.vstack([cyton.counts(first, 250) for first in range(0, 1250, 250)])
    assert run.status == 0
    assert "Daisy" in run.err
    session = Session(path)
    assert [(gap.start, gap.length) for gap in session.gaps] == [(300, 3), (500, 256)]
    assert session.setups[0].settings["references"] == ["Fp1", "F7-F8"]
    for chunk in session.chunks():
        assert np.array_equal(chunk.raw, truth[chunk.start : chunk.stop])
    assert run.json["checked"] == 1100 - 259
    assert cli("verify", path).status == 0


def test_the_host_computes_what_a_corrector_does_and_stops_the_board():
    with VirtualCyton(seed=1) as cyton:
        with unblink.connect(f"cyton:{cyton.port}", eog=["Fp1"], method="lms") as device:
            blocks = list(device.stream(2))
        deadline = time.monotonic() + 30
        while cyton.streaming and time.monotonic() < deadline:
            time.sleep(0.01)
        assert not cyton.streaming
    raw, corrected = (np.hstack([getattr(b, n) for b in blocks]) for n in ("raw", "corrected"))
    settings = unblink.Settings(rate=250, channels=8, method="lms", eog=[0], signals=())
    expected = unblink.Corrector(settings).process(raw)
    assert np.array_equal(corrected[:, : expected.shape[1]], expected)
    assert np.abs(corrected - raw).max() > 100 * ADS1299_COUNT_VOLTS


def test_a_host_that_stands_still_loses_nothing_and_restarts_nothing():
    """As under load. The emulated board is in this process, and stands still with it."""
    with board() as cyton, unblink.connect(f"cyton:{cyton.port}") as device:
        stream = device.stream(3.5, streams=["raw"])
        blocks = [stream.read()]
        ctypes.PyDLL(None).usleep(2_400_000)  # holds the interpreter's lock
        blocks += stream
    assert (stream.status.lost, stream.status.reconnections) == (0, 0)
    raw = np.hstack([block.raw for block in blocks])
    np.testing.assert_allclose(raw * 1e6, SWEEP[:, :875], rtol=0, atol=0.012)


def test_a_board_that_is_switched_off_and_on_carries_on():
    with board() as cyton, unblink.connect(f"cyton:{cyton.port}") as device:
        stream = device.stream(streams=["raw"])
        while stream.read().start < 250:
            pass
        cyton.powered = False
        while stream.status.connected:
            stream.read(0.05)
        cyton.powered = True
        block = next(block for block in stream if block.gap)
        assert block.gap.length >= 2 * 250 - 25
        assert np.allclose(block.raw[:, 0] * 1e6, SWEEP[:, 0], rtol=0, atol=0.012)
        assert stream.status.reconnections == 1


def test_a_counter_that_restarts_in_a_silence_does_not_move_the_samples():
    counters = {}

    def radio(sample, sent):
        counters[sample] = sent[1]
        return b"" if 400 <= sample < 1020 else sent

    with board(radio=radio) as cyton, unblink.connect(f"cyton:{cyton.port}") as device:
        block = next(block for block in device.stream(8, streams=["raw"]) if block.gap)
    assert counters[1020] != 1020 % 256
    sample = np.abs(SWEEP[0] - block.raw[0, 0] * 1e6).argmin()
    assert block.start == pytest.approx(sample, abs=3)


def test_refusals(cli, tmp_path):
    path = tmp_path / "x.xdf"
    with board() as cyton:
        record = ("record", "--device", f"cyton:{cyton.port}", "-o", path)
        cli(*record).assert_refused("--eog", "--eye-stream")
        cli(*record, "--eog", "9").assert_refused("unknown channel '9'")
        cli(*record, "--channels", "a,b").assert_refused("8 different names")
        cli(*record, "--eog", "1", "--method", "eye").assert_refused("lms")
        cyton.powered = False
        run = cli(*record, "--eog", "1")
        assert run.status == 1
        assert "switch it on" in run.err
    cli("record", "--device", "sim", "-o", path, "--eog", "1").assert_refused("unblink config")
    assert not path.exists()


def test_emulate_offers_a_cyton_and_a_camera(cli):
    command = [sys.executable, "-m", "unblink", "emulate", "--board", "cyton", "--camera"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            port, url = (emulator.stdout.readline().strip() for _ in range(2))
            info = cli("info", "--device", f"cyton:{port}", "--camera", url, "--json").json
        finally:
            emulator.terminate()
    assert (info["board"], info["firmware"], info["rate"]) == ("OpenBCI Cyton", "v3.1.2", 250)
    assert url.startswith(info["camera_source"])
    assert emulator.returncode == 0
