"""The judgement itself: it finds each fault, and finds none in sound recordings."""

import numpy as np
import pytest

import unblink
from unblink._core.methods import DEFAULT_METHOD
from unblink._io.eye.columns import Choices
from unblink._io.eye.files import read_track
from unblink._io.inputs import open_input
from unblink._signals.plausible import lid_range
from unblink._stream.chunks import Setup
from unblink._stream.health.rate import RateMeter
from unblink._stream.health.signals import Second, SignalJudge
from unblink_models.wearer.recording import Scenario, simulate

METHODS = sorted({"eye", DEFAULT_METHOD})
ONSET = 27  # between two blinks


def correct(raw, rate, eye, method, **settings):
    if eye and "openness" in eye.signals:
        settings["lid_range"] = lid_range(eye.signals["openness"])
    signals = tuple(eye.signals) if eye else ()
    corrector = unblink.Corrector(
        unblink.Settings(rate=rate, channels=len(raw), method=method, signals=signals, **settings)
    )
    return np.hstack([corrector.process(raw * 1e-6, eye), corrector.flush()]) * 1e6


def judge(names, rate, raw, corrected, eye, lag=0.03, needs_camera=True):
    """Each second's health, and the faults."""
    signals, length = SignalJudge(names, rate), round(rate)
    signals.begin([*eye.signals] if eye else [], needs_camera and bool(eye))
    healths = []
    for start in range(0, raw.shape[1] - length + 1, length):
        part = slice(start, start + length)
        seen = eye and eye.between(start / rate, part.stop / rate)
        seen = None if seen is None else unblink.EyeSamples(seen.time - lag, **seen.signals)
        after = None if corrected is None else corrected[:, part]
        healths.append(signals.judge(Second.of(start, raw[:, part], after, seen)))
    return healths, signals.ledger.faults()


def judge_wearer(wearer, raw=None, eye=None, method="eye"):
    raw = wearer.recorded[:8] if raw is None else raw
    eye = eye or unblink.EyeSamples(wearer.camera_time, **wearer.camera)
    return judge(wearer.channels[:8], 250, raw, correct(raw, 250, eye, method), eye)


@pytest.fixture(scope="module")
def wearer():
    return simulate(Scenario(seconds=55, seed=3))


@pytest.mark.parametrize("seed", range(10))
def test_no_false_alarm_on_a_simulated_wearer(seed):
    scenario = Scenario(
        seconds=60,
        seed=100 + seed,
        drift_uv=3000 * (seed % 2),
        mains_uv=10,
        long_closure_rate=0.03 * (seed % 3 == 0),
        stare=(20, 45) if seed == 7 else None,
        camera_rate=(60, 30, 200)[seed % 3],
        camera_noise=1 + seed % 4,
        camera_loss=0.02 * (seed % 5),
    )
    for method in METHODS:
        healths, faults = judge_wearer(simulate(scenario), method=method)
        assert faults == ()
        assert healths[-1].correction.state == "working"
        assert all(seen.ok for seen in (healths[-1].camera, *healths[-1].electrodes.values()))


@pytest.mark.parametrize("method", METHODS)
def test_no_false_alarm_on_real_recordings_with_a_camera(data, method):
    webcam = open_input(data / "eeg-eyelid/ear_eog_raw.fif", {}).raw
    eye = unblink.EyeSamples(webcam.times, openness=webcam.get_data("EAR-avg_ear")[0])
    raw = webcam.get_data("EEG-E8") * 1e6
    corrected = correct(raw, 100, eye, method, lag=0.12, input_highpass=0.5)
    healths, faults = judge(["Fp2"], 100, raw, corrected, eye, 0.12)
    assert faults == ()
    assert sum(health.correction.state == "working" for health in healths) > 400

    table = np.genfromtxt(data / "eog-gaze/EOG_S1.txt", delimiter=",", names=True)
    raw, rate = table["EOG"][None] * 1e3, 250 / 3
    eye = unblink.EyeSamples(np.arange(raw.size) / rate, gaze_x=table["GAZE_INTERPOLATED"])
    healths, faults = judge(["ear"], rate, raw, correct(raw, rate, eye, method, lag=0.024), eye)
    assert faults == ()
    assert sum(health.correction.state == "working" for health in healths) > 800


@pytest.mark.parametrize(
    ("name", "options", "humming"),
    [
        ("eeg-eog/eeglab_data.set", {}, 0),
        ("formats/uci/eeg-eye-state.csv", {"rate": 128}, 0),
        ("formats/muse/recording_2018-06-06-14.42.27.csv", {}, 1),  # 24 uV RMS at TP9
        ("formats/openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", {}, 8),  # 77 to 237 uV
    ],
)
def test_real_blinks_spikes_and_clenched_jaws_are_no_fault(data, name, options, humming):
    raw = open_input(data / name, options).raw.pick("eeg")
    _, faults = judge(raw.ch_names, raw.info["sfreq"], raw.get_data() * 1e6, None, None)
    assert {fault.state for fault in faults} <= {"mains"}
    assert len({fault.channel for fault in faults}) == humming


@pytest.mark.parametrize(
    "name",
    ["tobii/P1_very_long_blinks.tsv", "tobii/P1_squints.tsv", "neon", "pupil-invisible/gaze.csv"],
)
def test_real_trackers_long_blinks_are_no_fault(data, wearer, name):
    eye = read_track(data / "eye-trackers" / name, Choices()).eye.whole()
    eye = unblink.EyeSamples(eye.time - eye.time[0], **eye.signals)
    raw = wearer.clean[7:8, : int(eye.time[-1] * 250)]
    assert judge(["Oz"], 250, raw, None, eye)[1] == ()


def jitter(values):
    return np.random.default_rng(0).normal(0, 0.01, values.size)


# What each of gaze and openness becomes, and the fault that is to be found.
CAMERA_FAULTS = {
    "frozen": (lambda v: v[ONSET * 60], lambda v: v[ONSET * 60], "camera frozen"),
    "covered": (lambda v: np.nan, lambda v: np.nan, "camera: no eye"),
    "no pupil": (lambda v: np.nan, lambda v: v, "pupil lost"),
    "no lid": (lambda v: v, lambda v: np.nan, "lid lost"),
    "shifted": (lambda v: v + 12, lambda v: v, "camera slipped"),
    "on the cheek": (lambda v: 3 + 10 * jitter(v), lambda v: 1 + jitter(v), "camera slipped"),
    "on the brow": (lambda v: np.nan, lambda v: 0.0, "camera slipped"),
}


@pytest.mark.parametrize("kind", CAMERA_FAULTS)
def test_a_cameras_fault_is_found_and_dated(wearer, kind):
    gaze, lid, name = CAMERA_FAULTS[kind]
    signals = {
        signal: np.where(wearer.camera_time > ONSET, (lid if signal == "openness" else gaze)(v), v)
        for signal, v in wearer.camera.items()
    }
    healths, faults = judge_wearer(wearer, eye=unblink.EyeSamples(wearer.camera_time, **signals))
    blind = kind in ("frozen", "covered", "on the cheek", "on the brow")
    assert {fault.name for fault in faults} == {name, *["not correcting"] * blind}
    assert all(ONSET - 2 <= fault.onset <= ONSET + 6 for fault in faults)
    assert healths[-1].correction.ok is not blind


@pytest.mark.parametrize(("share", "state"), [(0.95, "working"), (0, "not correcting")])
def test_a_method_that_needs_no_camera_is_judged_anew_when_the_camera_dies(wearer, share, state):
    alive, late = wearer.camera_time < ONSET, np.arange(55 * 250) > ONSET * 250
    signals = {name: values[alive] for name, values in wearer.camera.items()}
    raw, eye = wearer.recorded[:8], unblink.EyeSamples(wearer.camera_time[alive], **signals)
    corrected = raw - np.where(late, share, 0.95) * wearer.artifact[:8]
    healths, _ = judge(wearer.channels[:8], 250, raw, corrected, eye, needs_camera=False)
    assert healths[-1].correction.state == state
    assert healths[-1].correction.detail.endswith("without the camera")
    assert any(health.correction.ok for health in healths[ONSET:]) == bool(share)


@pytest.mark.parametrize("state", ["noisy", "wandering", "flat", "mains"])
def test_an_electrodes_fault_is_found_dated_and_forgotten(wearer, state):
    raw, part = wearer.recorded[:8].copy(), slice(ONSET * 250, (ONSET + 12) * 250)
    noise, times = np.random.default_rng(0).normal(0, 1, 3000), np.arange(3000) / 250
    raw[2, part] = {
        "noisy": raw[2, part] + 60 * noise,
        "wandering": raw[2, part] + 300 * noise.cumsum(),
        "flat": 7.0,
        "mains": raw[2, part] + 50 * np.sin(2 * np.pi * 49.9 * times),
    }[state]
    healths, (fault,) = judge_wearer(wearer, raw)
    assert fault.name == f"{state.replace('wandering', 'noisy')} F7"
    assert (fault.onset, fault.duration) == pytest.approx((ONSET, 12), abs=1)
    assert [healths[t].electrodes["F7"].ok for t in (ONSET - 1, ONSET, ONSET + 5, -1)] == [
        *(True, None, False, True)
    ]


def test_the_corrections_verdict_expires_while_the_eyes_are_still():
    healths, faults = judge_wearer(simulate(Scenario(seconds=45, seed=1, stare=(20, 45))))
    assert (healths[19].correction.ok, healths[-1].correction.state, faults) == (
        True,
        "waiting",
        (),
    )


@pytest.mark.parametrize(
    ("share", "early", "late"),
    [(0.98, "working", "working"), (0.6, "learning", "working"), (0, "learning", "not correcting")],
)
def test_the_correction_is_judged_by_what_it_removes(wearer, share, early, late):
    raw, eye = wearer.recorded[:8], unblink.EyeSamples(wearer.camera_time, **wearer.camera)
    corrected = raw - share * wearer.artifact[:8]
    healths, _ = judge(wearer.channels[:8], 250, raw, corrected, eye)
    assert (healths[15].correction.state, healths[-1].correction.state) == (early, late)
    if share == 0.6:  # with EOG as well, where no camera tells when the eyes moved
        for health in (healths[-1], judge(wearer.channels[:8], 250, raw, corrected, None)[0][-1]):
            assert health.correction.detail == "8 dB removed"


@pytest.mark.parametrize(
    ("board", "host_pace", "device_pace", "expected"),
    [
        ("nrf52840", 1.02, 1, 255),
        ("nrf52840", 1.02, 1.02, 255),
        ("nrf52840", 0.999, 1, 249.75),
        ("nrf52840", 1.0001, 1, None),
        ("native", 8, 1, None),
        ("mps2-an386", 0.93, 1, None),
        ("mps2-an386", 1.1, 1, None),
        ("mps2-an386", 0.93, 1.02, 255),
    ],
)
def test_the_true_rate_is_the_hosts_unless_that_is_an_emulators_pace(
    board, host_pace, device_pace, expected
):
    meter, rng = RateMeter(250), np.random.default_rng(0)
    setup = Setup(0, {}, [], [], {}, {"board": board})
    for sample in [*range(0, 50_000, 10), *range(300_000, 350_000, 10)]:  # the host slept between
        time = (sample - 249_000 * (sample > 50_000)) / 250 / host_pace + rng.normal(0, 0.002)
        meter.add(setup, sample, time, sample / 250 / device_pace)
    assert meter.true_rate == (expected and pytest.approx(expected, abs=0.01))
