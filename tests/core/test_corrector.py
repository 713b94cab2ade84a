"""The streaming API."""

import sys
import threading
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest

from core_helpers import METHODS, run_whole, settings_for
from unblink import Corrector, EyeSamples, InputError, Settings
from unblink._core.corrector import MISSING, to_counts
from unblink._io.simulated import camera_samples
from unblink_models.wearer import Scenario, simulate

SIGNALS = ("gaze_x", "gaze_y", "openness")
WEARER = simulate(Scenario(seconds=20, seed=3, drift_uv=5000, camera_loss=0.03))
VOLTS, EYE = WEARER.recorded[:3] * 1e-6, camera_samples(WEARER)


def fresh(method="eye", **changes):
    return Corrector(settings_for(WEARER, 3, method=method, **changes))


@pytest.mark.parametrize("method", METHODS)
def test_output_does_not_depend_on_the_blocks(method):
    whole, cut = fresh(method), fresh(method)
    expected = whole.process(VOLTS, EYE)
    edges = [0, 0, 1, 2, *np.sort(np.random.default_rng(0).integers(3, 5000, 300)), 5000]
    parts = [cut.process(VOLTS[:, a:b], EYE.between(a / 250, b / 250)) for a, b in pairwise(edges)]
    np.testing.assert_array_equal(np.hstack(parts), expected)
    assert cut.state_hash() == whole.state_hash()


@pytest.mark.parametrize("method", METHODS)
def test_output_uses_nothing_from_the_future(method):
    early = fresh(method).process(VOLTS[:, :3000], EYE.between(0, 2999.01 / 250))
    np.testing.assert_array_equal(early, fresh(method).process(VOLTS, EYE)[:, : early.shape[1]])


@pytest.mark.parametrize("rate", [60, 250 / 3, 250, 256, 2000])
@pytest.mark.parametrize("lag", [0, 0.024, 0.5])
def test_the_delay_is_the_lag_plus_at_most_60_ms(rate, lag):
    assert (
        lag <= Corrector(Settings(rate=rate, channels=1, lag=lag)).delay / rate <= lag + 0.06 + 1e-6
    )


@pytest.mark.parametrize("length", [0, 5, 500])
@pytest.mark.parametrize("method", ["eye", "lms"])
def test_without_a_camera_the_input_comes_out_unchanged(method, length):
    counts = np.random.default_rng(1).integers(-(2**23), 2**23, (3, length))
    corrector = fresh(method)
    out = np.hstack([corrector.process_counts(counts), corrector.flush_counts()])
    np.testing.assert_array_equal(out, counts)


@pytest.mark.parametrize("signals", [s for n in (1, 2, 3) for s in combinations(SIGNALS, n)])
@pytest.mark.parametrize("method", METHODS)
def test_any_subset_of_signals_removes_its_own_artifact(method, signals):
    wearer = simulate(
        Scenario(seconds=60, seed=5, camera_noise=0, blink_rate=0.5 * ("openness" in signals))
    )
    truth = dict(zip(SIGNALS, (*5 * wearer.gaze, 200 * wearer.closure), strict=True))
    artifact = sum(truth[name] for name in signals)[None]
    eye = EyeSamples(wearer.camera_time, **{name: wearer.camera[name] for name in signals})
    corrector = Corrector(settings_for(wearer, method=method, signals=signals))
    left = run_whole(corrector, artifact * 1e-6, eye) * 1e6
    assert left[0, 7500:].std() < 0.25 * artifact.std()


@pytest.mark.parametrize("method", METHODS)
def test_a_restored_corrector_carries_on_bit_for_bit(method):
    first, second = fresh(method), fresh(method)
    first.process(VOLTS[:, :2003], EYE)
    second.process(VOLTS[:, :77], EYE)
    second.restore_state(first.save_state())
    assert second.state_hash() == first.state_hash()
    np.testing.assert_array_equal(second.process(VOLTS[:, 2003:]), first.process(VOLTS[:, 2003:]))
    assert second.save_state() == first.save_state()


def test_a_version_1_state_still_restores():
    corrector = Corrector(Settings(rate=250, channels=1))
    stored = (Path(__file__).parent / "corrector-v1.state").read_bytes()
    corrector.restore_state(stored)
    assert corrector.save_state() == stored


def test_a_bad_state_is_refused_and_changes_nothing():
    corrector, other = fresh(), fresh(lag=0.1)
    corrector.process(VOLTS, EYE)
    good = corrector.save_state()
    flipped = good[:900] + bytes([good[900] ^ 1]) + good[901:]
    newer = good[:4] + b"\2" + good[5:]
    for state, cause in [
        (b"", "not a corrector"),
        (good[:-9], "damaged"),
        (flipped, "damaged"),
        (newer, "newer release"),
        (other.save_state(), "other settings"),
    ]:
        with pytest.raises(InputError, match=cause):
            corrector.restore_state(state)
        assert corrector.save_state() == good


@pytest.mark.parametrize("method", ["eye", "eye-classic", "lms"])
def test_frozen_weights_correct_but_do_not_learn(method):
    """What is subtracted then depends on the eyes alone."""
    removed = []
    for later in (VOLTS[:, 4000:], VOLTS[::-1, 4000:] * 2):
        corrector = fresh(method)
        corrector.process(VOLTS[:, :4000], EYE)
        corrector.frozen = True
        removed.append(later - run_whole(corrector, later, None)[:, corrector.delay :])
    assert removed[0].std(axis=1).min() > 1e-6
    np.testing.assert_allclose(*removed, atol=3e-8)


def test_nan_and_lead_off_pass_through():
    holed = VOLTS.copy()
    holed[1, 3000:3100] = np.nan
    np.testing.assert_array_equal(np.isnan(run_whole(fresh(), holed, EYE)), np.isnan(holed))
    counts = np.rint(VOLTS * 4e7).astype(int)
    out = fresh().process_counts(counts, EYE, lead_off=np.isnan(holed))
    np.testing.assert_array_equal(out[1, 3000:3100], counts[1, 3000:3100])


def test_512_channels_at_the_longest_delay_give_what_one_does():
    volts = np.repeat(VOLTS[:1, :3000], 512, axis=0)
    one, many = (
        Corrector(Settings(rate=2000, channels=n, lag=0.5)).process(volts[:n], EYE)
        for n in (1, 512)
    )
    assert (many == one).all()


def test_the_core_runs_without_the_gil():
    corrector = fresh()
    times, frames = np.arange(400_000, dtype=np.uint32), np.zeros((400_000, 3), np.int32)
    interval, events, started = sys.getswitchinterval(), [], threading.Event()

    def work():
        started.set()
        for _ in range(50):  # nothing else in this loop gives the GIL up
            if not events:
                corrector._core.run(times, frames, None, corrector._eye)
        events.append("worker")

    sys.setswitchinterval(1000)
    try:
        worker = threading.Thread(target=work)
        worker.start()
        started.wait()
        events.append("main")
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert events == ["main", "worker"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"rate": 30}, "rate is 30"),
        ({"rate": float("nan")}, "rate is nan"),
        ({"channels": 0}, "channels"),
        ({"method": "ica"}, "unknown method"),
        ({"signals": ()}, "no eye signal"),
        ({"signals": ("pupil",)}, "pupil"),
        ({"eog": (0,)}, "only lms"),
        ({"method": "lms", "eog": (2,)}, "references"),
        ({"method": "lms", "lms_taps": 4, "lms_spacing": 0.02}, "taps span"),
        ({"lid_range": (1, 1)}, "lid_range"),
    ],
)
def test_bad_settings_are_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        Corrector(Settings(**{"rate": 250, "channels": 2} | changes))


def test_bad_blocks_are_named():
    with pytest.raises(InputError, match="3 channels by samples"):
        fresh().process(VOLTS.T)
    with pytest.raises(InputError, match="integers"):
        fresh().process_counts(VOLTS)
    with pytest.raises(InputError, match="lack gaze_x, gaze_y"):
        fresh().process(VOLTS, EyeSamples([0], openness=[1]))
    with pytest.raises(InputError, match="backwards"):
        EyeSamples([1, 0], openness=[1, 1])


def test_volts_become_the_nearest_count_within_the_range_or_missing():
    most = 2**23 - 1
    cases = {0.5: 0, 1.5: 2, -2.5: -2, -0.51: -1, most + 0.6: most, -1e300: -most}
    volts = np.array([[*cases, np.nan, np.inf, -np.inf]]) / 4
    assert to_counts(volts, 0.25).tolist() == [[*cases.values(), MISSING, MISSING, MISSING]]


@pytest.mark.parametrize("shape", [(19, 7), (1, 7), (7, 1), (7, 0), (0, 7)])
def test_volts_become_counts_in_any_shape_and_order(shape):
    volts = np.random.default_rng(0).normal(0, 100, shape)
    volts.flags.writeable = False
    for table in (volts, volts.T, volts[::-1, ::2], volts.astype(">f8")):
        assert np.array_equal(to_counts(table, 0.25), np.rint(table * 4))
