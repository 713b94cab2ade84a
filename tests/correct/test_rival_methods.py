"""Each rival, on a mixture made for what it assumes."""

from dataclasses import replace
from functools import partial

import mne
import numpy as np
import padasip
import pytest
from meegkit.utils.asr import geometric_median
from scipy import linalg, signal
from sklearn.linear_model import LogisticRegression

from unblink import correct_raw
from unblink._correct.rivals import events, markov, methods, separation
from unblink._correct.rivals.methods import (
    bayes,
    hurst,
    mwf,
    opticat,
    particle,
    rls,
    sgeyesub,
    spatial,
)
from unblink._correct.rivals.recording import RivalInput, Unsuitable, centred
from unblink._correct.rivals.running import estimate
from unblink._correct.rivals.tree_bayes import TreeBayes

RATE, SECONDS = 125, 48
TIMES = np.arange(RATE * SECONDS) / RATE
PEAKS = np.arange(2.0, SECONDS - 2, 4.1)
BLINKS = np.exp(-(((TIMES - PEAKS[:, None]) / 0.1) ** 2)).sum(axis=0)
FALL_OFF = np.array([1, 0.8, 0.5, 0.3, 0.2, 0.1])


def noise(seed, rows=1, band=None):
    white = np.random.default_rng(seed).normal(size=(rows, TIMES.size))
    if band:
        white = signal.sosfilt(signal.butter(2, band, "bandpass", fs=RATE, output="sos"), white)
    return white / white.std(axis=1, keepdims=True)


def mixed(sources, seed=0):
    return 5 * np.random.default_rng(seed).normal(size=(6, len(sources))) @ sources


def rhythms(count=4):
    return np.vstack([noise(i, band=(8 + 6 * i, 12 + 6 * i)) for i in range(count)])


def recording(brain, artifact, eog=(), **more):
    eog = np.array(eog).reshape(-1, TIMES.size)
    given = {"eog": eog, "eog_electrodes": eog[:0], "drifts": False} | more
    return RivalInput(rate=RATE, eeg=brain + artifact, **given)


def error_db(name, given, artifact, part=slice(None)):
    """What is left of the artifact, and any harm, over the artifact."""
    found = estimate(methods.load(name), given)
    return 10 * np.log10(np.var(centred(found - artifact)[:, part]) / np.var(centred(artifact)))


def blinking(brain, **more):
    artifact = np.outer(200 * FALL_OFF, BLINKS)
    return recording(brain, artifact, **more), artifact


@pytest.mark.parametrize("name", ["mlr", "rare", "gratton"])
def test_regression_finds_the_weights_of_a_clean_eog(name):
    eog = 50 * noise(9, 2, (0.5, 5))
    artifact = np.column_stack([FALL_OFF, FALL_OFF[::-1] - 0.5]) @ eog
    assert error_db(name, recording(mixed(rhythms()), artifact, eog), artifact) < -30


def test_mlr_equals_mnes_regression(data):
    raw = mne.io.read_raw(data / "eeg-eog/eeglab_data.set", preload=True, verbose="error")
    raw.set_channel_types({"EOG1": "eog", "EOG2": "eog"}, verbose="error")
    raw.set_eeg_reference([], verbose="error")
    theirs = mne.preprocessing.EOGRegression().fit(raw).apply(raw)
    with pytest.warns(UserWarning, match="monopolar"):
        ours = correct_raw(raw, method="mlr")
    print("largest difference, volts:", np.abs(ours.get_data() - theirs.get_data()).max())
    np.testing.assert_allclose(ours.get_data(), theirs.get_data(), rtol=0, atol=1e-15)
    assert np.abs(ours.get_data() - raw.get_data()).max() > 1e-5


def test_rare_beats_mlr_when_the_brain_is_autoregressive():
    brain, eog = 5 * signal.lfilter([1], [1, -1.6, 0.62], noise(1, 6)), 20 * noise(2, 1, (0.2, 20))
    artifact = np.outer(FALL_OFF, eog)
    given = recording(brain, artifact, eog)
    assert error_db("rare", given, artifact) < min(error_db("mlr", given, artifact) - 10, -30)


def test_gratton_gives_blinks_their_own_factor():
    gaze = 15 * np.sin(2 * np.pi * 0.11 * TIMES)
    artifact = np.outer(FALL_OFF, 0.8 * gaze + 80 * BLINKS)
    given = recording(mixed(rhythms()), artifact, gaze + 400 * BLINKS)
    assert error_db("gratton", given, artifact) < -25
    assert error_db("mlr", given, artifact) > -12


def test_gratton_keeps_a_response_that_reaches_the_eog():
    onsets = np.arange(RATE, TIMES.size - RATE, RATE + 7)
    response = np.convolve(np.isin(np.arange(TIMES.size), onsets), np.hanning(60))[: TIMES.size]
    eye = 20 * noise(3, 1, (0.5, 5))[0]
    brain, artifact = mixed(rhythms()) + 40 * response, np.outer(FALL_OFF, eye)
    given = recording(brain, artifact, eye + 10 * response, trials={"tone": onsets})
    weights = np.linalg.lstsq(centred(given.eog).T, methods.load("gratton")(given).T)[0][0]
    biased = np.linalg.lstsq(centred(given.eog).T, methods.load("mlr")(given).T)[0][0]
    assert np.abs(weights - FALL_OFF).max() < 0.03 < 0.08 < np.abs(biased - FALL_OFF).min()


def test_rls_follows_a_delayed_eog_and_equals_padasip():
    eog = 50 * noise(4, 1, (0.5, 20))
    artifact = np.outer(FALL_OFF, signal.lfilter([0.2, 0.7, 0.1], 1, eog))
    given = recording(mixed(rhythms()), artifact, eog)
    assert error_db("rls", given, artifact, slice(10 * RATE, None)) < -30
    taps = np.array([np.r_[np.zeros(k), centred(eog)[0]][: TIMES.size] for k in range(rls.TAPS)])
    forgetting = 1 - 1 / (rls.MEMORY_S * RATE)
    peer = padasip.filters.FilterRLS(rls.TAPS, mu=forgetting, eps=1 / rls.START_VARIANCE, w="zeros")
    theirs = peer.run(centred(given.eeg)[0], taps.T)[0]
    np.testing.assert_allclose(rls.artifact(given)[0], theirs, atol=1e-6)


@pytest.mark.parametrize(("name", "count"), [("pca", 1), ("pca3", 3)])
def test_pca_removes_large_orthogonal_sources(name, count):
    axes = np.linalg.qr(np.c_[np.ones(6), np.random.default_rng(0).normal(size=(6, 5))])[0][:, 1:]
    eyes = np.array([[150], [100], [60]])[:count] * noise(5, count, (0.5, 5))
    brain, artifact = 10 * axes[:, count:] @ rhythms(5 - count), axes[:, :count] @ eyes
    given = recording(brain, artifact, eyes[: name == "pca"])
    assert error_db(name, given, artifact) < -30


@pytest.mark.parametrize("name", ["sobi", "joyce", "cca"])
def test_second_order_methods_part_gaussian_sources_by_their_spectra(name):
    eye = noise(6, 1, (0.3, 2))
    brain, artifact = mixed(rhythms()), np.outer(15 * FALL_OFF, eye)
    given = recording(brain, artifact, eye + 0.3 * noise(7))
    assert error_db(name, given, artifact) < -25
    assert error_db("pca", given, artifact) > -15


@pytest.mark.parametrize("name", ["jade", "fastica"])
def test_ica_parts_white_sources_by_their_distributions(name):
    rng = np.random.default_rng(0)
    eye = rng.laplace(size=(1, TIMES.size))
    brain, artifact = mixed(rng.uniform(-2, 2, (4, TIMES.size))), np.outer(15 * FALL_OFF, eye)
    given = recording(brain, artifact, eye + 0.3 * noise(7))
    assert error_db(name, given, artifact) < -22
    assert error_db("sobi", given, artifact) > -15


def test_ngca_finds_three_non_gaussian_sources_among_gaussian_ones():
    rng = np.random.default_rng(0)
    eyes = np.vstack([6 * BLINKS, rng.choice([-1, 1], TIMES.size), rng.uniform(-2, 2, TIMES.size)])
    artifact = mixed(eyes, 1)
    assert error_db("ngca", recording(mixed(noise(1, 3)), artifact), artifact) < -22


def test_hurst_removes_the_component_with_the_published_exponent():
    rng = np.random.default_rng(0)
    sparse = rng.normal(size=TIMES.size) * (rng.random(TIMES.size) < 0.03)
    eye = signal.lfilter([1], [1, -0.45], sparse)[None]
    rough = np.diff(rng.uniform(-2, 2, (4, TIMES.size + 1)))
    assert 0.58 < hurst.exponents(eye, RATE)[0] < 0.64
    artifact = np.outer(60 * FALL_OFF, eye)
    assert error_db("hurst", recording(mixed(rough), artifact), artifact) < -22


@pytest.mark.parametrize("name", ["spatial", "fop", "blind-ica"])
def test_blinks_with_one_topography_are_removed_without_any_reference(name):
    given, artifact = blinking(mixed(noise(1, 5, (3, 30))))
    assert error_db(name, given, artifact) < -25


def test_parallel_analysis_counts_the_components():
    rng = np.random.default_rng(0)
    for rank in (1, 2, 3):
        axes, courses = (np.linalg.qr(rng.normal(size=(n, rank)))[0] for n in (20, 200))
        assert spatial.parallel_analysis(60 * axes @ courses.T + rng.normal(size=(20, 200))) == rank


@pytest.mark.parametrize("name", ["event-ica", "wiener", "wavelet"])
def test_event_driven_methods_remove_blinks_and_touch_nothing_else(name):
    given, artifact = blinking(mixed(rhythms()), eye={"openness": 1 - BLINKS})
    assert error_db(name, given, artifact) < -18
    far = np.abs(TIMES - PEAKS[:, None]).min(axis=0) > 0.5
    assert not methods.load(name)(given)[:, far].any()


def test_emd_removes_a_slow_mode():
    eye = np.sin(2 * np.pi * 0.7 * TIMES)
    artifact = np.outer(100 * FALL_OFF, eye)
    brain = np.outer(np.full(6, 10), np.sin(2 * np.pi * 10.3 * TIMES))
    assert error_db("emd", recording(brain, artifact, eye), artifact) < -22


def test_asr_removes_rare_bursts_from_a_spatially_correlated_brain():
    burst = np.sin(2 * np.pi * 2 * TIMES) * np.exp(-(((TIMES % 16 - 9) / 0.8) ** 2))
    artifact = np.outer(400 * FALL_OFF, burst)
    given = recording(mixed(noise(1, 3, (1, 30))) + noise(2, 6), artifact)
    assert error_db("asr", given, artifact) < -18


def test_asr_prints_nothing_when_its_medians_do_not_converge(monkeypatch, capsys):
    monkeypatch.setattr("meegkit.asr.geometric_median", partial(geometric_median, max_iter=1))
    brain = mixed(noise(1, 3, (1, 30))) + noise(2, 6)
    assert np.isfinite(methods.load("asr")(recording(brain, np.zeros_like(brain)))).all()
    assert capsys.readouterr().out == ""


def glances(seed):
    """Degrees: a jump every 2 s, so that there is rest between them."""
    targets = np.random.default_rng(seed).normal(0, 10, SECONDS // 2).repeat(2 * RATE)
    return np.convolve(np.roll(targets, RATE), np.ones(5) / 5, "same")


def test_mwf_removes_marked_artifacts_whose_field_changes_in_time():
    late = np.roll(BLINKS, 3)
    artifact = np.outer(200 * FALL_OFF, BLINKS) + np.outer(100 * FALL_OFF[::-1], late)
    given = recording(mixed(rhythms()), artifact, eye={"openness": 1 - BLINKS})
    assert error_db("mwf", given, artifact) < -25


def test_mwfs_delays_part_blinks_from_rhythms_in_a_single_channel():
    artifact = 40 * BLINKS[None]
    given = recording(10 * rhythms(2)[1:], artifact, eye={"openness": 1 - BLINKS})
    assert error_db("mwf", given, artifact) < -12


def test_mwfs_filter_equals_the_one_from_a_generalised_eigendecomposition():
    rest = mixed(noise(1, 6))
    marked = mixed(noise(2, 6)) + mixed(3 * noise(3, 2), 1)
    ratios, axes = linalg.eigh(*(rows @ rows.T for rows in (marked, rest)))
    published = axes @ np.diag(np.maximum(ratios - 1, 0) / ratios) @ np.linalg.inv(axes)
    np.testing.assert_allclose(mwf.wiener(marked, rest), published.T, atol=1e-9)


@pytest.mark.parametrize("classes", ["tracker", "eog"])
def test_sgeyesub_removes_both_axes_of_gaze_and_the_blinks(classes):
    x, y = glances(1), glances(2)
    artifact = mixed(np.array([x, y, 30 * BLINKS]), 1)
    given = {
        "tracker": {"eye": {"gaze_x": x, "gaze_y": y, "openness": 1 - BLINKS}},
        "eog": {"eog": noise(8, 2) + np.array([10 * x, 10 * y + 900 * BLINKS])},
    }[classes]
    given = recording(mixed(rhythms(3)) + 0.1 * noise(9, 6), artifact, **given)
    assert error_db("sgeyesub", given, artifact) < -25


def test_sgeyesubs_classifier_equals_scikit_learns_elastic_net():
    one, other = (noise(seed, 6)[:, :4000] for seed in (1, 2))
    one[:3] += [[1], [-0.5], [0.2]]
    ours = sgeyesub.classifier(one, other, np.eye(6))
    penalty = sgeyesub.RIDGE + sgeyesub.LASSO
    peer = LogisticRegression(
        C=1 / (8000 * penalty), l1_ratio=sgeyesub.LASSO / penalty, solver="saga", random_state=0
    )
    theirs = peer.fit(np.hstack([one, other]).T, np.repeat([1, 0], 4000)).coef_[0]
    np.testing.assert_allclose(ours, theirs, atol=1e-3)
    assert list(ours != 0) == [True] * 3 + [False] * 3


def test_opticat_removes_the_eyes_turn_and_the_small_spike_at_its_onset():
    targets = np.random.default_rng(0).uniform(2, 8, 200) * np.resize([1, -1], 200)
    gaze = np.convolve(targets.repeat(30), np.ones(4) / 4, "same")
    onsets = np.diff((np.abs(np.gradient(gaze)) > 0.3).astype(int), prepend=0) == 1
    spikes = np.outer(3 * FALL_OFF[::-1], np.convolve(onsets, [0, 1, -1, 0, 0], "same"))
    artifact = np.outer(10 * FALL_OFF, gaze) + spikes
    brain = mixed(noise(1, 4, (1, 10)) * noise(2, 4, (0.5, 2)), 3) + 0.05 * noise(4, 6)
    left = artifact - opticat.artifact(recording(brain, artifact, eye={"gaze_x": gaze}))
    assert centred(left).var() < 1e-3 * artifact.var()
    assert abs(np.sum(np.diff(left) * np.diff(spikes))) < 0.05 * np.sum(np.diff(spikes) ** 2)


def test_opticat_trains_half_on_saccade_onsets():
    rows, onsets = np.zeros((1, TIMES.size)), [1000, 2000]
    rows[0, onsets] = 3
    training = opticat.overweighted(rows, onsets, RATE)
    np.testing.assert_array_equal(training, [[*rows[0], *[-1, -1, 2] * (TIMES.size // 3)]])


@pytest.mark.parametrize("name", ["bayes", "particle"])
def test_bayesian_filters_follow_blinks_like_their_examples_without_a_reference(name):
    half = TIMES.size // 2
    eog = 300 * BLINKS * (TIMES < SECONDS / 2)
    given, artifact = blinking(2 * noise(1, 6), eog=eog, calibrated_by=half)
    assert error_db(name, given, artifact, slice(half, None)) < -17


def test_more_particles_come_closer_to_the_exact_filter():
    artifact = 40 * BLINKS[None, ::4]
    eeg = artifact + 5 * noise(1)[:, ::4]
    model = markov.fit(eeg, artifact)
    exact = np.array([np.sum(chances * model.levels) for chances in bayes.beliefs(model, eeg)])
    few, many = (np.std(particle.mean_level(model, eeg, n) - exact) for n in (30, 10_000))
    assert many < min(few / 5, 0.05 * exact.std())


def test_ica_bayes_knows_the_eyes_from_the_simulator_alone():
    given, artifact = blinking(mixed(noise(1, 5, (1, 25))))
    assert error_db("ica-bayes", given, artifact) < -25
    assert not methods.load("ica-bayes")(replace(given, eeg=given.eeg - artifact)).any()


def test_the_tree_classifier_learns_what_no_single_feature_tells():
    features = noise(1, 4)
    labels = features[1] * features[3] > 0
    classifier = TreeBayes(features[:, ::2], labels[::2])
    assert classifier.parents[1] == 3 or classifier.parents[3] == 1
    assert np.mean((classifier.probability(features[:, 1::2]) > 0.5) == labels[1::2]) > 0.95


@pytest.mark.parametrize("name", methods.CAUSAL)
def test_a_causal_method_learns_nothing_from_the_future(name):
    half, later = TIMES.size // 2, TIMES > 40
    eog = 300 * BLINKS + noise(3)
    given, _ = blinking(mixed(noise(1, 6, (1, 30))), eog=eog, calibrated_by=half)
    # Without a mean, as every rival is let off the recording's offset.
    upheaval = np.zeros_like(given.eeg)
    upheaval[:, later] = centred(100 * noise(5, 6, (2, 10))[:, later])
    found = [methods.load(name)(replace(given, eeg=given.eeg + more)) for more in (0, upheaval)]
    before, changed = (rows[:, half : 39 * RATE] for rows in found)
    assert before.std() > 5
    np.testing.assert_allclose(changed, before, atol=1e-6)


def test_the_joint_diagonaliser_undoes_a_rotation():
    rng = np.random.default_rng(0)
    for size in (2, 7, 12):
        turn = np.linalg.qr(rng.normal(size=(size, size)))[0]
        found = separation.diagonaliser([turn * rng.normal(size=size) @ turn.T for _ in range(4)])
        np.testing.assert_allclose(np.abs(found @ turn).max(axis=1), 1, atol=1e-8)


@pytest.mark.parametrize("source", ["lid", "pupil", "eog", "inverted eog", "eeg"])
def test_blinks_are_found_in_whatever_there_is(source):
    given = {
        "lid": {"eye": {"openness": 7 * (1 - BLINKS) + 0.1 * noise(3)[0]}},
        "pupil": {"eye": {"gaze_x": np.where(BLINKS > 0.6, np.nan, 0.0)}},
        "eog": {"eog": 300 * BLINKS + 5 * noise(3)},
        "inverted eog": {"eog": -300 * BLINKS + 5 * noise(3)},
        "eeg": {},
    }[source]
    found = events.find_blinks(blinking(mixed(rhythms()), **given)[0])
    np.testing.assert_allclose([blink.peak / RATE for blink in found], PEAKS, atol=0.05)


def test_a_glance_is_not_a_blink():
    given, _ = blinking(mixed(rhythms()), eye={"gaze_y": 20 * BLINKS})
    assert not events.find_blinks(given)


def test_no_blink_is_found_in_plain_eeg_or_a_still_lid():
    plain = recording(3 * mixed(noise(1, 4, (1, 20))), 0)
    assert not events.find_blinks(plain)
    for lid in (np.ones(TIMES.size), 1 + 0.01 * noise(1)[0]):
        assert not events.find_blinks(replace(plain, eye={"openness": lid}))


@pytest.mark.parametrize("name", methods.NAMES)
def test_one_channel_without_a_reference_is_refused_with_a_reason(name):
    with pytest.raises(Unsuitable, match=r"^needs "):
        estimate(methods.load(name), recording(10 * noise(1), 0))
