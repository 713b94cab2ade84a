"""Run by test_lsl.py, and never outside its namespace. MNE-LSL plays the other side."""

import base64
import json
import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

import unblink
from unblink._device.calibration import guide
from unblink._device.calibration.cues import Cue
from unblink._io.session.reader import Session
from unblink_models.cyton import VirtualCyton

if [name for _, name in socket.if_nameindex()] != ["lo"] or "LSLAPICFG" not in os.environ:
    pytest.skip("this network is not isolated", allow_module_level=True)

from mne_lsl import lsl
from mne_lsl.stream import StreamLSL

OFFSET_UV = 230_000  # beyond the headset's range


def closure(t):
    """A blink every 0.9 s."""
    return np.exp(-(((t % 0.9 - 0.45) / 0.07) ** 2))


def brain(t):
    return 5 * np.sin(2 * np.pi * 10.3 * t)


def eeg(t):
    trigger = 7 * (t % 1 < 0.1)
    return [brain(t) + 200 * closure(t), brain(t) + 50 * closure(t) + OFFSET_UV, trigger, 0 * t]


class Sender:
    """Sends a function of the time on LSL's clock, in chunks, `late` seconds after the fact."""

    def __init__(self, name, kind, rate, channels, signal, late=0.0, declared=None, shift=0.0):
        declared = rate if declared is None else declared
        info = lsl.StreamInfo(name, kind, len(channels), declared, "float64", f"{name}-id")
        info.set_channel_names(list(channels))
        info.set_channel_units(list(channels.values()))
        self.outlet, self.rate, self.signal = lsl.StreamOutlet(info), rate, signal
        self.late, self.shift, self.drop = late, shift, 0
        self.sent = int(lsl.local_clock() * rate)

    def send(self):
        due = int((lsl.local_clock() - self.late) * self.rate)
        self.sent, self.drop = self.sent + self.drop, 0
        if due > self.sent + 1:
            t = np.arange(self.sent, due) / self.rate
            self.outlet.push_chunk(np.column_stack(self.signal(t)).astype(float), t + self.shift)
            self.sent = due


@contextmanager
def sending(*senders):
    done = threading.Event()

    def serve():
        while not done.wait(0.03):
            for sender in senders:
                sender.send()

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield senders
    finally:
        done.set()
        thread.join()
        for sender in senders:
            del sender.outlet


def amplifier(**options):
    channels = {"Fp1": "microvolts", "Cz": "microvolts", "Trigger": "none", "AccX": "g"}
    return Sender("Bob's amp", "EEG", 250, channels, eeg, **options)


def tracker(**options):
    def signal(t):
        hidden = np.where(closure(t) > 0.6, np.nan, 1)
        return [hidden * (900 + 40 * np.sin(t)), hidden * 500, 11 * (1 - closure(t))]

    return Sender("Tracker", "Gaze", 120, {"x": "px", "y": "px", "lid": "mm"}, signal, **options)


TRACKER = ("--gaze", "x,y", "--lid", "lid", "--gaze-scale", 0.03, "--lag-ms", 0)


def on_lsl_clock(times):
    # Both are the system's monotonic clock here, which the product does not assume.
    assert abs(lsl.local_clock() - time.perf_counter()) < 1
    return np.asarray(times)


def joined(blocks, name):
    return np.hstack([getattr(block, name) for block in blocks])


def removed_db(blocks, last_seconds):
    t = on_lsl_clock(joined(blocks, "time"))
    before, after = (
        (joined(blocks, name)[0] * 1e6 - brain(t))[t > t[-1] - last_seconds]
        for name in ("raw", "corrected")
    )
    return 20 * np.log10(before.std() / after.std())


def test_an_eye_stream_that_arrives_late_is_aligned_and_corrects(cli, tmp_path):
    path = tmp_path / "lsl.xdf"
    with sending(amplifier(), tracker(late=0.2, declared=0)):
        run = cli("record", "--device", "lsl:Bob's amp", "-o", path, "--seconds", 8, *TRACKER)
    assert run.status == 0, run.err
    assert "using LSL stream 'Tracker'" in run.err
    assert "left out: AccX" in run.err
    session = Session(path)
    blocks = list(session.blocks())
    assert (session.info.channels, session.samples, session.gaps) == (("Fp1", "Cz"), 2000, [])
    t = on_lsl_clock(joined(blocks, "time"))
    exact = np.rint(t * 250) / 250
    assert np.abs(t - exact).max() < 1e-3
    np.testing.assert_allclose(joined(blocks, "raw") * 1e6, eeg(exact)[:2], atol=0.06, rtol=0)

    seen = np.concatenate([block.eye.time for block in blocks])
    lid, x = (np.concatenate([b.eye.signals[n] for b in blocks]) for n in ("openness", "gaze_x"))
    np.testing.assert_allclose(lid, 11 * (1 - closure(seen)), atol=0.15)
    assert np.nanstd(x - 1.2 * np.sin(seen)) < 0.01
    assert removed_db(blocks, 2) > 15
    assert {marker.text for marker in session.markers} == {"7"}
    assert 7 <= len(session.markers) <= 8
    assert cli("verify", path).status == 0


def test_an_eog_stream_at_another_rate_with_loss_and_markers():
    eog = Sender("Eyes", "EOG", 400, {"VEOG": "-3"}, lambda t: [0.4 * closure(t)], late=0.1)
    markers = lsl.StreamOutlet(lsl.StreamInfo("Task", "Markers", 1, 0, "string", "task"))
    with (
        sending(amplifier(declared=500), eog) as (source, _),
        unblink.connect("lsl:eeg", marker_stream="Task", method="lms") as device,
    ):
        assert any("declares 500 Hz" in warning for warning in device.warnings)
        stream, blocks = device.stream(5), []
        for block in stream:
            if not blocks:
                source.drop, marked = 3, lsl.local_clock()
                markers.push_sample(["<go> \N{GREEK SMALL LETTER MU}"], marked)
            blocks.append(block)
    assert (stream.info.channels, stream.info.rate) == (("Fp1", "Cz", "VEOG"), 250)
    assert (stream.status.lost, stream.status.gaps, stream.status.bit_exact) == (3, 1, True)
    t = on_lsl_clock(joined(blocks, "time"))
    assert np.abs(joined(blocks, "raw")[2] * 1e6 - 400 * closure(t))[50:].max() < 5
    assert removed_db(blocks, 2) > 15
    (marker,) = [m for block in blocks for m in block.markers if m.text != "7"]
    assert marker.text == "<go> \N{GREEK SMALL LETTER MU}"
    assert abs(marker.time - marked) < 1e-3


def test_record_publishes_to_an_mne_lsl_client(cli, tmp_path):
    """The source is a Cyton, with a tracker that stamps in Unix time."""
    path = tmp_path / "cyton.xdf"

    def listen():
        client = StreamLSL(30, name="Unblink EEG").connect(timeout=60)
        inlets = [
            lsl.StreamInlet(lsl.resolve_streams(30, name=f"Unblink {part}")[0])
            for part in ("Eye", "Markers")
        ]
        for inlet in inlets:
            inlet.open_stream(30)
        task.push_sample(["cue"])
        marker = inlets[1].pull_sample(30)
        eye = [np.array(part) for part in inlets[0].pull_chunk(30, 60)]
        while client.n_new_samples < 100:
            time.sleep(0.05)
        volts, stamps = client.get_data(0.4)
        described = (client.info.copy(), client.get_channel_units(), inlets[0].get_sinfo(30))
        client.disconnect()
        return described, volts, stamps, eye, marker

    task = lsl.StreamOutlet(lsl.StreamInfo("Cues", "Markers", 1, 0, "string", "cues"))
    unix = time.time() - lsl.local_clock()
    with sending(tracker(shift=unix)), VirtualCyton() as cyton, ThreadPoolExecutor() as pool:
        heard = pool.submit(listen)
        run = cli(
            *("record", "--device", f"cyton:{cyton.port}", "-o", path, "--seconds", 10, "--lsl"),
            *("--eye-stream", "Tracker", "--marker-stream", "Cues", *TRACKER),
        )
        assert run.status == 0, run.err
        (info, units, eye_info), values, stamps, eye, marker = heard.result(60)
    assert "aligned by its arrival" in run.err
    session = Session(path)
    assert (tuple(info.ch_names), info["sfreq"]) == (session.info.channels, 250)
    assert set(info.get_channel_types()) == {"eeg"}
    assert {int(power) for _, power in units} == {-6}
    blocks = list(session.blocks())
    t = on_lsl_clock(joined(blocks, "time"))
    at = np.abs(t[:, None] - stamps).argmin(axis=0)
    assert np.abs(t[at] - stamps).max() < 1e-3
    np.testing.assert_allclose(values, joined(blocks, "corrected")[:, at] * 1e6, rtol=2e-7)

    assert eye_info.get_channel_names() == ["gaze_x", "gaze_y", "openness"]
    seen = np.concatenate([block.eye.time for block in blocks])
    lid = np.concatenate([block.eye.signals["openness"] for block in blocks])
    np.testing.assert_allclose(eye[0][:, 2], np.interp(eye[1], seen, lid), atol=0.05)
    assert marker[0] == ["cue"]
    assert abs(marker[1] - session.markers[0].time) < 1e-3


def test_tobiis_app_in_screen_units_and_a_trigger_that_idles_at_minus_one():
    def screen(t):
        hidden = np.where(closure(t) > 0.4, np.nan, 1)
        return [hidden * (0.5 + 0.1 * np.sin(t)), hidden * 0.4] * 2

    def amplified(t):
        return [eeg(t)[0], np.where(t % 1 < 0.1, 7, -1)]

    eyes = dict.fromkeys(("left_x", "left_y", "right_x", "right_y"), "screencoords")
    amp = Sender("actiCHamp", "EEG", 250, {"Fp1": "microvolts", "Markers": "none"}, amplified)
    with (
        sending(amp, Sender("Tobii", "Gaze", 120, eyes, screen)),
        unblink.connect("lsl:actiCHamp", lag=0) as device,
    ):
        assert any("screen units" in warning for warning in device.warnings)
        blocks = list(device.stream(3))
    seen = np.concatenate([block.eye.time for block in blocks])
    lid, x = (np.concatenate([b.eye.signals[n] for b in blocks]) for n in ("openness", "gaze_x"))
    assert np.nanstd(x - 4 * np.sin(seen)) < 0.01
    assert np.corrcoef(lid, closure(seen))[0, 1] < -0.95
    assert {marker.text for block in blocks for marker in block.markers} == {"7"}


def test_refusals_name_the_cause(cli, tmp_path):
    record = ("record", "-o", tmp_path / "x.xdf", "--device")
    with sending(amplifier(), tracker()):
        run = cli(*record, "lsl:Bob")
        assert run.status == 1
        assert "no LSL stream 'Bob'" in run.err
        assert "Bob's amp" in run.err
        cli(*record, "lsl:Bob's amp", "--gaze", "u,v").assert_refused("column 'u'", "x, y, lid")
    assert not (tmp_path / "x.xdf").exists()


def test_a_trackers_lag_and_weights_are_kept_in_a_file(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(guide, "make_cues", lambda: [Cue(0, 0, False, 12)])
    moments = np.cumsum(np.random.default_rng(0).uniform(0.6, 1.4, 200)) + lsl.local_clock()

    def lid(t):  # at uneven times, as even ones would fit many lags
        return np.exp(-(((t[:, None] - moments) / 0.07) ** 2)).sum(axis=1)

    senders = (
        Sender("Amp", "EEG", 250, {"Fp1": "microvolts"}, lambda t: [brain(t) + 200 * lid(t)]),
        Sender("Lid", "Gaze", 120, {"lid": "mm"}, lambda t: [11 * (1 - lid(t - 0.11))]),
    )
    path = tmp_path / "calibration.json"
    with sending(*senders):
        run = cli(
            *("calibrate", "--device", "lsl:Amp", "--lid", "lid", "--method", "eye"),
            *("--calibration", path, "--no-window", "--json"),
        )
        assert run.json["lag_ms"] == pytest.approx(110, abs=5), run.err
        with unblink.connect("lsl:Amp", lid="lid", method="eye", calibration=path) as device:
            assert device.settings()["lag_ms"] == run.json["lag_ms"]
            blocks = list(device.stream(2))
    stored = json.loads(path.read_text())
    assert blocks[0]._snapshots[0].state == base64.b64decode(stored["state"])
    # test_eye_stream.py has over 35 dB for each kind of start; here LSL's clocks add their error.
    assert removed_db(blocks, 1.7) > 25
    assert run.json["removed_db"] > 20
