"""The lag is followed. Time is the test's own here, so minutes take a second or two."""

import asyncio
from types import SimpleNamespace

import av
import numpy as np
import pytest
from benchmarks import live_camera
from test_camera_clocks import arrive, stamp

import unblink
from unblink._core.corrector import to_counts
from unblink._core.eye import quantise_eye
from unblink._core.settings import core_settings
from unblink._device.camera.watching import Watcher
from unblink._device.hosted.correction import HostCorrection
from unblink._device.hosted.hosting import Hosting
from unblink._stream.checker import Checker
from unblink._stream.chunks import Chunk, Setup
from unblink._track.still import Framing
from unblink_models.eye_frames import Renderer
from unblink_models.headset.worlds import Wearer
from unblink_models.mjpeg_camera import jpeg
from unblink_models.wearer import Scenario, simulate

SETTINGS = unblink.Settings(rate=250, channels=8, method="fusion", lag=0)


def follow(seconds, lag_at, eyes_reach=1):
    made = simulate(Scenario(seconds=seconds, seed=2, camera_lag=0))
    stamps = np.maximum.accumulate(made.camera_time + lag_at(made.camera_time))
    _, samples = quantise_eye(unblink.EyeSamples(stamps, **made.camera), SETTINGS)
    return correct((made.clean + eyes_reach * made.artifact)[:8] * 1e-6, stamps, samples)


def correct(volts, stamps, samples):
    """The lag in use after each second, the chunks that came out, and their check."""
    counts, seconds = to_counts(volts.T, SETTINGS.count_volts), volts.shape[1] // 250
    seconds_of = [(stamps[p], samples[p]) for p in np.array_split(range(len(stamps)), seconds)]
    hosting, feed = Hosting({}), iter(seconds_of)
    hosting.camera = SimpleNamespace(
        read=lambda: next(feed, None), saver=None, connected=True, address=SimpleNamespace(name="")
    )
    setup = Setup(0, core_settings(SETTINGS), [], [SETTINGS.count_volts] * 8, {}, {})
    chunks, checker, lags = [], Checker(), []

    def deliver(chunk, *_):
        chunks.append(chunk)
        checker.add(chunk)

    info = unblink.StreamInfo("", tuple("abcdefgh"), 250)
    correction = HostCorrection(hosting, info, deliver, checker.offer, print)
    correction.read_eye()
    for start in range(0, len(counts), 250):
        correction.read_eye()
        raw = np.ascontiguousarray(counts[start : start + 250])
        time = np.arange(start, start + 250) / 250
        correction.take(Chunk(start, setup, raw, None, np.zeros_like(raw, "u1"), None), time, time)
        if estimate := correction._follower._estimate:
            estimate.result()
        asyncio.run(correction.follow_lag())
        lags.append(hosting.lag if hosting.lag_from == "signals" else np.nan)
    correction.flush()
    correction.close()
    return np.array(lags), chunks, checker


def test_a_lag_that_drifts_and_jumps_is_followed_and_replays():
    def lag_at(time):
        return np.where(time < 50, 0.45 + 0.0002 * time, -0.12)  # then the EEG is the later one

    lags, chunks, checker = follow(90, lag_at)
    truth = lag_at(np.arange(1, 91))
    assert lags[15:49] == pytest.approx(truth[15:49], abs=0.012)
    assert lags[80:] == pytest.approx(truth[80:], abs=0.012)
    assert (checker.checked, checker.first_difference) == (90 * 250, None)
    times = np.hstack([(c.start + c.eye["step"]) / 250 - c.eye["age_us"] / 1e6 for c in chunks])
    assert np.diff(times).min() > -1e-5


def test_no_lag_is_claimed_for_eeg_that_the_eyes_do_not_reach():
    assert np.isnan(follow(40, lambda _: 0.1, eyes_reach=0)[0]).all()


def test_frames_with_jitter_a_stall_and_an_unknown_lag_do_within_2_db_of_eye_samples():
    wearer, times = Wearer(blink_rate=0.4, camera_lag=0), np.arange(0, 40, 1 / 60)
    raw = wearer.render(0, 40_000)["inputs"][::4].T * SETTINGS.count_volts
    stamps, _ = stamp(arrive(times + 0.09, live_camera.JITTER, held=(26, 26.6)))
    (x, y), closure = wearer.eyes(times)
    renderer, watcher = Renderer(), Watcher(Framing())
    decoder = av.CodecContext.create("mjpeg", "r")
    frames = (decoder.decode(av.Packet(jpeg(f)))[0] for f in map(renderer.frame, x, y, closure))
    samples = np.concatenate([watcher.track(*seen)[1] for seen in zip(stamps, frames, strict=True)])
    corrected = np.vstack([c.corrected for c in correct(raw, stamps, samples)[1]]).T
    given = unblink.Corrector(SETTINGS).process(raw, live_camera.true_eyes(wearer, 40)[0])
    ours, theirs = (
        live_camera.blinks_removed_db(wearer, raw, eeg)
        for eeg in (corrected * SETTINGS.count_volts, given)
    )
    print(f"{ours:.1f} dB from frames, {theirs:.1f} from eye samples")
    assert ours > theirs - 2 > 20
