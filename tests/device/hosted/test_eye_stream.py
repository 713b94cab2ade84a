"""Whatever the eye does as its stream begins. Time is the test's own, and LSL is not loaded."""

from types import SimpleNamespace

import numpy as np
import pytest

import unblink
from unblink._core.corrector import to_counts
from unblink._core.eye import quantise_eye
from unblink._core.settings import core_settings
from unblink._device.calibration.fit import fit_calibration
from unblink._device.hosted.correction import HostCorrection
from unblink._device.hosted.hosting import Hosting
from unblink._device.hosted.lsl_sources import LslEye
from unblink._io.eye.columns import Choices
from unblink._io.eye.files import read_track
from unblink._io.xdf.streams import LslStream
from unblink._signals.series import Series
from unblink._stream.chunks import Chunk, Setup
from unblink._stream.timeline import BlockAssembler

BLINKS = np.cumsum(np.random.default_rng(0).uniform(0.6, 1.4, 30))  # 2.56, 3.17, 4.42, 5.75 s, ..
LAG = 0.11
INFO = unblink.StreamInfo("amplifier", ("Fp1",), 250)


def closure(t):
    return np.exp(-(((t[:, None] - BLINKS) / 0.07) ** 2)).sum(axis=1)


def openness(t):
    return 11 * (1 - closure(t - LAG))


def lid_range_after(first_second):
    trial = LslStream(
        name="Lid",
        kind="gaze",
        rate=120,
        labels=["openness"],
        types=[""],
        units=["mm"],
        stamps=Series.of(np.arange(first_second.size) / 120),
        columns=[Series.of(first_second)],
        factors=[""],
        clock="host",
    )
    inlet = SimpleNamespace(trial=lambda: trial, offer=trial, source="Lid", warnings=[])
    return LslEye(inlet, Choices()).lid_range


def stream(hosting, begin, seconds, eye_ahead=0.1):
    """The blocks of a stream whose first eye sample is `eye_ahead` s before its first of EEG."""
    stamps = begin - eye_ahead + np.arange(120 * (seconds + 2)) / 120
    eye = unblink.EyeSamples(stamps, openness=openness(stamps))
    lid_range = hosting.use_stream(
        lambda: (stamps, quantise_eye(eye, settings)[1]),
        lid_range_after(openness(stamps[0] - np.arange(128, 0, -1) / 120)),
    )
    settings = unblink.Settings(
        rate=250, channels=1, method="eye", signals=("openness",), lid_range=lid_range
    )
    described = {"channels": INFO.channels, "device": INFO.device}
    setup = Setup(0, core_settings(settings), [], [settings.count_volts], described, described)
    timeline = BlockAssembler(INFO, 250 * seconds)
    correction = HostCorrection(hosting, INFO, timeline.add, timeline.offer, print)
    correction.read_eye()
    for start in range(0, 250 * (seconds + 1), 125):
        own_time = np.arange(start, start + 125) / 250
        raw = to_counts(200e-6 * closure(begin + own_time)[:, None], settings.count_volts)
        raw += np.random.default_rng(start).integers(-20, 20, raw.shape, np.int32)
        chunk = Chunk(start, setup, raw, None, np.zeros_like(raw, np.uint8), None)
        correction.take(chunk, begin + own_time, own_time)
    return list(iter(timeline.take, None))


@pytest.mark.parametrize(
    "begin", [3.9, 2.78, 4.54], ids=["eye open", "in mid-blink", "after a blink's first fifth"]
)
def test_a_calibration_holds_from_the_next_start_however_each_began(tmp_path, begin):
    hosting, path = Hosting({}), tmp_path / "calibration.json"
    blocks = stream(hosting, begin, 12)
    found, state = fit_calibration(INFO, blocks, [], hosting.eye_map)
    hosting.keep(found, state, blocks[0]._chunk.setup, path)
    assert (found.lag_ms, found.removed_db > 35) == (LAG * 1000, True)
    for again, eye_ahead in [(19.0, 0.1), (19.26, 0.9), (19.37, 0), (19.3, -0.05)]:
        blocks = stream(Hosting({"calibration": path}), again, 2, eye_ahead)
        raw, left = (
            np.hstack([getattr(b, name)[0] for b in blocks])[75:] for name in ("raw", "corrected")
        )
        assert 20 * np.log10(raw.std() / left.std()) > 35


def test_no_second_of_a_real_trackers_partial_blinks_is_taken_for_the_lids_range(data):
    track = read_track(data / "eye-trackers/tobii/P1_partial_blinks.tsv", Choices())
    seconds = track.eye.whole().signals["openness"].reshape(-1, 120)
    assert {lid_range_after(second) for second in seconds} == {(0.0, 1.0)}


def test_a_lid_in_a_large_unit_or_below_zero_still_gets_its_range():
    blink = closure(np.linspace(2, 3, 120))
    assert lid_range_after(5000 - 1000 * blink) == pytest.approx((0, 5000), rel=0.01)
    assert lid_range_after(-blink) == pytest.approx((-1, 0), abs=0.01)
