import shlex
import sys

import numpy as np
import pytest
from scipy import signal

import unblink
from unblink._core.wire import FRAME_EYE
from unblink._monitor import display
from unblink._monitor.filters import Filtered
from unblink._monitor.history import History, Ring
from unblink._monitor.spectra import spectra
from unblink._monitor.traces import envelope
from unblink._signals.contact import contact_states
from unblink._stream.chunks import Chunk, Setup

RATE = 250
SETUP = Setup(0, {"lag_us": 0}, [], [1e-8, 1e-8], {}, {})
TIMES = np.arange(10 * RATE) / RATE
NOISE = np.random.default_rng(0).normal(0, 10, (2, len(TIMES)))


def new_history():
    return History(unblink.StreamInfo("test", ("A", "B"), RATE))


def add(history, start, raw, corrected=None):
    raw, corrected = (
        np.rint(x.T * 100).astype(np.int32) for x in (raw, raw if corrected is None else corrected)
    )
    chunk = Chunk(
        start, SETUP, raw, corrected, np.zeros(raw.shape, np.uint8), np.empty(0, FRAME_EYE)
    )
    time = np.arange(start, chunk.stop) / RATE
    history.add(unblink.Block(time, time, chunk))


def test_a_ring_forgets_the_old_and_never_shows_it_in_a_gap():
    ring = Ring((), 5)
    ring.write(0, np.arange(7.0))
    np.testing.assert_array_equal(ring.read(1, 8), [np.nan, 2, 3, 4, 5, 6, np.nan])
    ring.write(9, np.array([9.0]))
    np.testing.assert_array_equal(ring.read(5, 10), [5, 6, np.nan, np.nan, 9])
    ring.write(10**9, np.array([1.0]))
    assert np.isfinite(ring.read(10**9 - 9, 10**9 + 1)).sum() == 1


@pytest.mark.parametrize("hertz", [60, 1000, 2000])
def test_the_eyes_traces_span_the_window_however_fast_the_tracker(hertz):
    history, counts = new_history(), np.zeros((50, 2), np.int32)
    eye = np.zeros(hertz // 5, FRAME_EYE)
    places = np.arange(len(eye)) * RATE / hertz
    eye["step"] = np.minimum(np.ceil(places), 49)
    eye["age_us"] = np.maximum(eye["step"] - places, 0) * 1e6 / RATE
    for start in range(0, len(TIMES), 50):
        chunk = Chunk(start, SETUP, counts, counts, counts.astype(np.uint8), eye)
        history.add(unblink.Block(TIMES[start : start + 50], TIMES[start : start + 50], chunk))
    shown = history.eye(0, len(TIMES))[0]
    assert np.diff(shown, prepend=0, append=len(TIMES)).max() < RATE / 50


def test_the_envelope_keeps_spikes_and_gaps():
    row = np.zeros(40)
    row[13], row[35] = 99, np.nan
    np.testing.assert_array_equal(envelope(row, 10), [0, 0, 0, 99, 0, 0, np.nan, np.nan])


def test_display_filters_do_not_depend_on_the_frames_nor_ring_after_a_gap():
    wanted = 20 * np.sin(2 * np.pi * 10 * TIMES)
    rows = np.tile(wanted + 80 * np.sin(2 * np.pi * 50 * TIMES) + 5000, (2, 1))
    history = new_history()
    stepwise = Filtered(history, 0.5, 50)
    for start in [*range(0, 1000, 10), *range(1100, 2500, 10)]:
        add(history, start, rows[:, start : start + 10] + 9000 * (start > 1000))
        stepwise.read(0, 1)
    shown = stepwise.read(0, 2500)
    np.testing.assert_allclose(shown, Filtered(history, 0.5, 50).read(0, 2500), atol=1e-6)
    assert np.isnan(shown[..., 1000:1100]).all()
    assert np.nanmax(np.abs(shown)) < 110
    assert np.abs(shown[0, 0, 2000:] - wanted[2000:]).max() < 2


def test_spectra_agree_with_scipy():
    history = new_history()
    add(history, 0, NOISE * 3 + 900, NOISE)
    hertz, power = spectra(history, [0, 1], len(TIMES))
    expected = signal.welch(NOISE, RATE, nperseg=2 * RATE, detrend="linear")[1].mean(axis=0)
    assert hertz[20] == 10
    np.testing.assert_allclose(power[:, 1:-1], [9 * expected[1:-1], expected[1:-1]], rtol=0.01)


def test_eog_counts_in_the_spectra_only_when_it_is_shown_alone():
    history = History(unblink.StreamInfo("test", ("Fp1", "VEOG"), RATE))
    add(history, 0, NOISE[0] * np.c_[[1, 10]], NOISE[0] * np.c_[[0.5, 10]])
    eeg, eog, both = (spectra(history, shown, len(TIMES))[1] for shown in ([0], [1], [0, 1]))
    np.testing.assert_array_equal(both, eeg)
    assert eog.sum(axis=1) / eeg.sum(axis=1) == pytest.approx([100, 400], rel=0.01)


def test_the_low_pass_keeps_alpha_and_takes_out_muscle():
    alpha, muscle = (20 * np.sin(2 * np.pi * hertz * TIMES) for hertz in (10, 80))
    history = new_history()
    add(history, 0, np.array([alpha, muscle]))
    shown = Filtered(history, None, None, 30).read(500, 2500)[0]
    assert shown.std(axis=1) == pytest.approx([alpha.std(), 0], abs=0.15)


def test_contact_states():
    noise, hum = NOISE[0, :RATE], 40 * np.sin(2 * np.pi * 59.9 * TIMES[:RATE])
    blink = 400 * np.hanning(RATE)
    rows = np.array([noise + blink, noise, noise, noise * 0 + 7, noise + hum, noise * np.nan])
    states = contact_states(rows, np.arange(6) == 1, np.arange(6) == 2, RATE)
    assert states == ["good", "lead-off", "railed", "flat", "mains", "no data"]


def test_a_display_that_qt_cannot_use_is_a_reason_and_not_a_crash(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    assert "cannot open a window" in display.why_no_window()
    monkeypatch.setattr(display, "find_spec", lambda name: None)
    assert (
        f"{shlex.quote(sys.executable)} -m pip install 'unblink[monitor]'"
        in display.why_no_window()
    )


def test_without_a_display_the_demo_writes_its_report(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.chdir(tmp_path)
    run = cli("demo")
    assert (run.status, "no display" in run.err, "SNR after" in run.out) == (0, True, True)
    assert (tmp_path / "unblink-demo.html").stat().st_size > 10_000
