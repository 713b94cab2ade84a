"""What `fusion` removes and what it leaves alone, live, on wearers with a real camera's errors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, signal

from core_helpers import run_whole, settings_for
from unblink import Corrector, EyeSamples
from unblink._check.verify.links import check_float, check_integer
from unblink._check.verify.streams import host_blocks, make_stream
from unblink._core import binding
from unblink._core.corrector import to_counts
from unblink._io.simulated import camera_samples
from unblink._signals.bands import band_pass
from unblink_models.wearer import Scenario, simulate

SCENARIO = Scenario(seconds=120, seed=21, drift_uv=5000, camera_loss=0.01).with_real_errors()
RATE = 250
SCORED = np.arange(120 * RATE) >= 40 * RATE
EEG = np.s_[:8]
GAZE, LID = ("gaze_x", "gaze_y"), ("openness",)


@pytest.fixture(scope="module")
def wearer():
    return simulate(SCENARIO)


def fused(wearer, microvolts, eye=None, **changes):
    """The output, its flags, and what it rested on at the end."""
    corrector = Corrector(settings_for(wearer, len(microvolts), **{"method": "fusion"} | changes))
    first = corrector.process(microvolts * 1e-6, eye or camera_samples(wearer))
    flagged, basis = corrector.flagged, corrector.basis
    return np.hstack([first, corrector.flush()]) * 1e6, np.r_[flagged, corrector.flagged], basis


def snr_db(wearer, corrected, when=SCORED, rows=(0,)):
    rows, rate = list(rows), wearer.scenario.rate
    brain, error = (
        band_pass(x, rate) for x in (wearer.brain[rows], corrected[rows] - wearer.clean[rows])
    )
    return 10 * np.log10(np.mean(brain[:, when] ** 2) / np.mean(error[:, when] ** 2))


def test_it_removes_the_single_blinks_that_eye_leaves(wearer):
    blinks = SCORED & (wearer.closure > 0.2)
    ours, eyes = (fused(wearer, wearer.recorded[EEG], method=m)[0] for m in ("fusion", "eye"))
    assert snr_db(wearer, eyes, blinks, range(8)) < 0
    assert snr_db(wearer, ours, blinks, range(8)) > 6  # blanking them would give 0
    assert snr_db(wearer, ours) > snr_db(wearer, eyes) + 8


@pytest.mark.parametrize(
    ("signals", "eog", "least_db", "basis"),
    [
        (GAZE + LID, (8, 9), 10, ("camera", "eog", "eeg")),
        (GAZE, (), 7, ("camera", "eeg")),
        (LID, (8, 9), 4, ("camera", "eog", "eeg")),
        ((), (8, 9), 4, ("eog", "eeg")),
        ((), (), 3, ("eeg",)),
    ],
)
def test_it_works_with_what_there_is_and_says_which(wearer, signals, eog, least_db, basis):
    recorded = wearer.recorded[: 8 + len(eog)]
    corrected, _, said = fused(wearer, recorded, signals=signals, eog=eog)
    assert snr_db(wearer, recorded) < -8
    assert snr_db(wearer, corrected) > least_db
    assert said == basis
    np.testing.assert_allclose(corrected[8:], recorded[8:], atol=0.012)


@pytest.mark.parametrize("scale", [0.05, 8])
def test_the_eogs_scale_hardly_matters(wearer, scale):
    scaled = wearer.recorded.copy()
    scaled[8:] = scale * (scaled[8:] - scaled[8:, :1])
    usual, other = (
        snr_db(wearer, fused(wearer, x, signals=(), eog=(8, 9))[0])
        for x in (wearer.recorded, scaled)
    )
    assert other > usual - 1.5


def test_monopolar_eog_takes_little_brain_signal_with_it(wearer):
    monopolar = wearer.recorded.copy()
    monopolar[8:] += wearer.brain[[0, 3]]
    ours, theirs = (
        snr_db(wearer, fused(wearer, monopolar, signals=(), eog=(8, 9), method=method)[0])
        for method in ("fusion", "lms")
    )
    assert ours > max(theirs + 2, 3)


@pytest.mark.parametrize("dry_uv", [0, 50])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_nothing_is_subtracted_without_evidence(seed, dry_uv):
    wearer = simulate(replace(SCENARIO, seed=seed, dry_uv=dry_uv))
    corrected, flagged, _ = fused(wearer, wearer.clean[EEG])
    assert snr_db(wearer, corrected, np.s_[:], range(8)) > 35
    assert flagged.mean() < 0.01


def test_flags_cover_the_blinks_and_spare_the_rest(wearer):
    corrected, flagged, _ = fused(wearer, wearer.recorded[EEG])
    near = ndimage.maximum_filter1d(wearer.closure > 0.1, int(1.5 * RATE))
    assert flagged[SCORED & (wearer.closure > 0.2)].mean() > 0.99
    assert flagged[SCORED & ~near].mean() < 0.01

    # An unflagged sample owes nothing to the EEG: a pulse there comes through whole, and alone.
    start = np.flatnonzero(SCORED & ~ndimage.maximum_filter1d(flagged, RATE))[0] // 10 * 10
    pulse = np.zeros_like(corrected)
    pulse[0, start : start + 10] = 30
    change = fused(wearer, wearer.recorded[EEG] + pulse)[0] - corrected
    np.testing.assert_allclose(change[:, : start + 10], pulse[:, : start + 10], atol=0.03)


def test_one_channel_keeps_its_alpha_through_a_blink(wearer):
    corrected, _, _ = fused(wearer, wearer.recorded[:1])
    alpha = signal.butter(2, (9, 30), "bandpass", fs=RATE, output="sos")
    kept, true = (
        signal.sosfiltfilt(alpha, x[0])[SCORED & (wearer.closure > 0.2)]
        for x in (corrected, wearer.clean)
    )
    assert kept @ true / (true @ true) > 0.55


def test_when_the_camera_dies_the_eeg_takes_over(wearer):
    corrected, _, basis = fused(wearer, wearer.recorded[EEG], camera_samples(wearer).between(0, 38))
    assert basis == ("eeg",)
    assert snr_db(wearer, corrected) > 3


@pytest.mark.parametrize("camera", [True, False])
@pytest.mark.parametrize("fault", ["railed", "flat", "noisy", "wandering", "popping"])
def test_a_bad_electrode_does_not_spread(wearer, fault, camera):
    rng, spoilt, count = np.random.default_rng(0), wearer.recorded[EEG].copy(), SCORED.sum()
    spoilt[1, SCORED] = {
        "railed": 1e6,
        "flat": spoilt[1, 40 * RATE],
        "noisy": spoilt[1, SCORED] + rng.normal(0, 500, count),
        "wandering": spoilt[1, SCORED] + np.cumsum(rng.normal(0, 30, count)),
        "popping": spoilt[1, SCORED]
        + np.cumsum(rng.normal(0, 1000, count) * (rng.random(count) < 0.002)),
    }[fault]
    others, signals = [0, *range(2, 8)], (GAZE + LID) * camera
    sound, bad = (fused(wearer, x, signals=signals)[0] for x in (wearer.recorded[EEG], spoilt))
    assert snr_db(wearer, bad, rows=others) > snr_db(wearer, sound, rows=others) - 3


def test_alpha_with_the_eyes_shut_is_kept(wearer):
    shut = (wearer.camera_time > 80) & (wearer.camera_time < 110)
    camera = {
        n: np.where(shut, 0 if n == "openness" else np.nan, v) for n, v in wearer.camera.items()
    }
    recorded, during = wearer.recorded[EEG].copy(), np.s_[80 * RATE : 110 * RATE]
    recorded[:, during] = wearer.clean[EEG, during] + np.outer(
        np.linspace(0.3, 1, 8), 30 * np.sin(np.arange(30 * RATE) * 2 * np.pi * 10.5 / RATE)
    )
    corrected, flagged, _ = fused(wearer, recorded, EyeSamples(wearer.camera_time, **camera))
    still = np.s_[84 * RATE : 108 * RATE]
    assert flagged[still].mean() < 0.05
    assert band_pass(corrected - recorded, RATE)[:, still].std() < 1


def test_frozen_it_corrects_as_well_but_learns_nothing(wearer):
    corrector = Corrector(settings_for(wearer, 8, method="fusion"))
    volts, eye = wearer.recorded[EEG] * 1e-6, camera_samples(wearer)
    corrector.frozen = True
    np.testing.assert_allclose(run_whole(corrector, volts, eye), volts, atol=1.2e-8)
    assert corrector.basis == ()
    corrector.frozen = False
    run_whole(corrector, volts, eye)
    corrector.frozen = True
    assert snr_db(wearer, run_whole(corrector, volts, eye) * 1e6, np.s_[RATE:]) > 10


def test_offsets_are_kept(wearer):
    for signals in (GAZE + LID, ()):
        corrected, _, _ = fused(wearer, wearer.recorded[EEG], signals=signals)
        assert np.abs(np.mean(corrected - wearer.clean[EEG], axis=1)).max() < 30


@pytest.mark.parametrize(("rate", "channels"), [(60, 8), (2048, 8), (128, 520)])
def test_it_works_at_the_limits(rate, channels):
    wearer = simulate(replace(SCENARIO, seconds=60, rate=rate))
    rng = np.random.default_rng(0)
    mixing = np.vstack([np.eye(8), rng.dirichlet(np.ones(8), 512)])[:channels]
    noise = rng.normal(0, 3, (channels, wearer.closure.size)) * (channels > 8)
    noise[0] = 0
    corrector = Corrector(settings_for(wearer, channels, method="fusion"))
    recorded = (mixing @ wearer.recorded[EEG] + noise) * 1e-6
    corrected = run_whole(corrector, recorded, camera_samples(wearer)) * 1e6
    assert snr_db(wearer, corrected, np.s_[25 * rate :]) > 7


@pytest.mark.parametrize(("signals", "eog"), [((), ()), (LID, ((8, 9),)), (GAZE + LID, (8, 9))])
def test_both_models_follow_the_core_with_each_kind_of_source(wearer, signals, eog):
    settings = settings_for(wearer, 10, method="fusion", signals=signals, eog=eog)
    counts = to_counts(wearer.recorded[:, : 20 * RATE] * 1e-6, settings.count_volts)
    stream = make_stream(settings, counts, camera_samples(wearer))
    for check in (check_float, check_integer):
        outcome = check(stream, wearer.channels)
        assert outcome.status == "passed", outcome.detail


def test_the_vector_loops_give_the_plain_cs_bits_once_the_camera_is_trusted(wearer):
    """Hostile input seldom gets that far. Later an electrode is railed, and the camera dies."""
    settings = settings_for(wearer, 45, method="fusion")
    rng = np.random.default_rng(0)
    mixed = rng.dirichlet([0.3] * 8, 45) @ wearer.recorded[EEG, : 60 * RATE]
    counts = to_counts(rng.normal(mixed, 3) * 1e-6, settings.count_volts)
    counts[9, 30 * RATE : 32 * RATE] = binding.COUNT_MAX
    stream = make_stream(settings, counts, camera_samples(wearer).between(0, 40))
    cores = [binding.Core(stream.settings, vectors=vectors) for vectors in (False, True)]
    plain, tuned = (np.vstack([out for _, out in host_blocks(stream, core)]) for core in cores)
    np.testing.assert_array_equal(tuned, plain)
    assert cores[0].save() == cores[1].save()
