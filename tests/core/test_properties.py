"""Hostile input through the C core, under ASan, UBSan and its own overflow checks."""

import struct
import subprocess
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from core_helpers import METHODS
from unblink import Settings
from unblink._check.verify.links import check_integer
from unblink._check.verify.streams import make_stream, run_host
from unblink._core import binding
from unblink_models import replay, toolchain
from unblink_models.integer.state import seal

FULL = binding.COUNT_MAX
CHECKED = ["-O1", "-Werror", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
KINDS = ("full-scale", "square", "constant", "railed", "beyond", "quiet")


@pytest.fixture(scope="module")
def sanitized():
    return replay.native([*CHECKED, "-DUB_CHECKED", "-DUB_PORTABLE", "-DUB_MAX_DELAY_FRAMES=1150"])


def hostile(rng, kind, count, top):
    if kind == "full-scale":
        return rng.integers(1 - top, top, count)
    if kind == "square":
        return (top - 1) * (-1) ** (np.arange(count) // rng.integers(1, 200))
    if kind == "constant":
        return np.full(count, rng.choice([0, top - 1, 1 - top, top // 100]))
    if kind == "railed":
        return rng.choice([top, -top - 1], count)
    if kind == "beyond":
        return rng.choice([2**31 - 1, -(2**31)], count)
    return top // 8 + rng.integers(-3, 4, count) * (top >> 12)


def patchwork(rng, count, top):
    parts = np.array_split(np.arange(count), rng.integers(1, 7))
    return np.concatenate([hostile(rng, rng.choice(KINDS), part.size, top) for part in parts])


def hostile_stream(seed, method, frames=3000, channels=6):
    rng = np.random.default_rng([seed, METHODS.index(method)])
    eog = ((0, (1, 2), 3, (2, 0))[: rng.integers(5)]) if method in ("lms", "fusion") else ()
    rate = rng.choice([60, 83.333, 250, 1000, 2048])
    table = Settings(rate=rate, channels=channels, method=method, eog=eog)
    counts = np.array([patchwork(rng, frames, FULL) for _ in range(channels)], np.int32)
    stream = make_stream(table, counts, None, start_us=2**32 - int(frames / rate * 5e5))
    extremes = {
        name: int(rng.choice(values))
        for name, values in binding.SETTINGS.items()
        if name not in ("method", "rate_mhz", "channels", "signals", "lms_spacing_us")
    }

    gaps = rng.choice([0, 1, 3000, 16_667, 200_000], frames, p=[0.1, 0.1, 0.4, 0.39, 0.01])
    times = stream.times_us[0] - 50_000 + np.cumsum(gaps)
    eye = np.zeros(frames, binding.EYE_SAMPLE)
    eye["time_us"] = times.astype(np.uint32)
    eye["opening"] = patchwork(rng, frames, 2 ** rng.integers(13, 31))
    eye["gaze_x"], eye["gaze_y"] = (patchwork(rng, frames, 2**15 - 1) for _ in range(2))
    eye["valid"] = np.repeat(rng.choice(4, frames, p=[0.1, 0.1, 0.1, 0.7]), rng.integers(1, 30))[
        :frames
    ]
    return replace(
        stream,
        settings=stream.settings | extremes | {"signals": int(rng.choice([7, rng.integers(1, 8)]))},
        faults=rng.random(stream.counts.shape) < rng.choice([0, 0.001]),
        frozen=np.repeat(rng.random(frames // 100) < 0.1, 100),
        eye_times_us=times,
        eye=eye,
    )


@pytest.mark.parametrize("method", METHODS)
def test_nothing_overflows_and_both_builds_agree(sanitized, method):
    for seed in range(60):
        stream = hostile_stream(seed, method)
        checked, (corrected, state) = replay.run(sanitized, stream), run_host(stream)
        np.testing.assert_array_equal(checked.corrected, corrected, f"seed {seed}")
        assert checked.state == state, f"seed {seed}"
        assert -FULL - 1 <= corrected.min() <= corrected.max() <= FULL
        binding.Core(stream.settings, stream.references).restore(state)  # every field is in range


@pytest.mark.parametrize("method", METHODS)
def test_the_vector_loops_give_the_plain_cs_bits(method):
    room = ["-DUB_CHECKED", "-DUB_MAX_CHANNELS=45", "-DUB_MAX_DELAY_FRAMES=1150"]
    plain, tuned = replay.native(["-O1", "-DUB_PORTABLE", *room]), replay.native([*CHECKED, *room])
    for seed in range(20):
        stream = hostile_stream(seed, method, 2000, channels=(8, 16, 21, 8, 45)[seed % 5])
        if seed % 2:  # off the rails, as a fault sends its neighbours through the plain C too
            counts = stream.counts.clip(1 - FULL, FULL - 1) >> seed // 4 * 3
            stream = replace(stream, counts=counts)
        expected, actual = replay.run(plain, stream), replay.run(tuned, stream)
        np.testing.assert_array_equal(actual.corrected, expected.corrected, f"seed {seed}")
        assert actual.state == expected.state == run_host(stream)[1], f"seed {seed}"


@pytest.mark.parametrize("method", METHODS)
def test_unbounded_integers_give_the_same_bits(method):
    for seed in range(10):
        outcome = check_integer(hostile_stream(seed, method, 1500), "abcdef")
        assert outcome.status == "passed", (seed, outcome.detail)


@pytest.mark.parametrize("method", METHODS)
def test_the_cortex_m4s_assembly_gives_the_plain_cs_bits(sanitized, method):
    cortex_m4 = replay.cortex_m4()
    for seed in range(24):
        stream = hostile_stream(seed, method, 2000, channels=4 + seed % 5)
        if seed % 2:  # small enough for the quick paths, most of the time
            stream = replace(stream, counts=stream.counts >> seed // 2 + 5)
        stream = replace(stream, settings=stream.settings | {"lag_us": 20_000})
        device, plain = replay.run(cortex_m4, stream), replay.run(sanitized, stream)
        np.testing.assert_array_equal(device.corrected, plain.corrected, f"seed {seed}")
        assert device.state == plain.state == run_host(stream)[1], f"seed {seed}"


@pytest.mark.parametrize("method", ["eye", "lms", "fusion"])
def test_looking_at_the_state_between_frames_changes_nothing(method):
    stream = hostile_stream(5, method, 900)
    core, pieces = binding.Core(stream.settings, stream.references), []
    due = np.searchsorted(stream.eye_times_us, stream.times_us, "right")
    for n, (first, last) in enumerate(pairwise([0, *due])):
        frame = np.s_[n : n + 1]
        core.freeze(stream.frozen[n])
        times, faults = stream.times_us[frame].astype(np.uint32), stream.faults[frame].view("u1")
        pieces.append(core.run(times, stream.counts[frame], faults, stream.eye[first:last]))
        core.hash()
    corrected, state = run_host(stream)
    np.testing.assert_array_equal(np.concatenate(pieces), corrected)
    assert core.save() == state


@pytest.mark.parametrize("method", ["eye", "eye-classic", "lms"])
def test_a_bad_channel_leaves_the_others_untouched(method):
    for seed, kind in enumerate(KINDS):
        stream = hostile_stream(seed, method)
        counts, faults = stream.counts.copy(), stream.faults.copy()
        counts[:, 4] = hostile(np.random.default_rng(seed), kind, len(counts), FULL)
        faults[1000:2000, 4] = True
        (before, _), (after, _) = map(
            run_host, (stream, replace(stream, counts=counts, faults=faults))
        )
        np.testing.assert_array_equal(np.delete(before, 4, 1), np.delete(after, 4, 1))


@pytest.mark.parametrize("method", METHODS)
def test_where_the_clock_wraps_makes_no_difference(method):
    stream = hostile_stream(1, method)
    eye = stream.eye.copy()
    eye["time_us"] += 2**31
    later = replace(
        stream, times_us=stream.times_us + 2**31, eye_times_us=stream.eye_times_us + 2**31, eye=eye
    )
    assert run_host(later)[1] == run_host(stream)[1]


@pytest.mark.parametrize("method", METHODS)
def test_the_filter_converges_again_after_hostile_input(method):
    stream = hostile_stream(2, method, 4000)
    settings = Settings(rate=100, channels=6, method=method, lag=0, memory=5, lms_memory=5)
    plain = make_stream(settings, stream.counts.T, None)
    core = binding.Core(plain.settings)
    eye = stream.eye.copy()
    eye["time_us"] = plain.times_us
    core.run(plain.times_us.astype(np.uint32), plain.counts, None, eye)

    times = 40_000_000 + 10_000 * np.arange(90_000)
    eye = np.zeros(times.size, binding.EYE_SAMPLE)
    gaze = 1000 * np.repeat(np.random.default_rng(0).normal(size=900), 100)
    eye["time_us"], eye["gaze_x"], eye["opening"], eye["valid"] = times, gaze, 2**14, 3
    counts = np.repeat(2 * eye["gaze_x"][:, None], 6, axis=1).astype(np.int32)
    left = core.run(times.astype(np.uint32), counts, None, eye)[-5000:]
    # fusion learns above 3 Hz, where the weights of the slow terms hardly show.
    assert left.std(axis=0).max() < (0.3 if method == "fusion" else 0.1) * counts.std()


@pytest.mark.parametrize("method", METHODS)
def test_a_forged_state_is_refused_or_harmless(sanitized, method):
    rng, stream = np.random.default_rng(0), hostile_stream(3, method, 600)
    state, answers = run_host(stream)[1], set()
    for _ in range(60):
        body = bytearray(state[:-4])
        for place in 4 * rng.integers(
            20, min(len(body) // 4, 9999 if method == "fusion" else 900), rng.integers(1, 5)
        ):
            word = rng.integers(-(2**31), 2**31) >> rng.integers(32)
            struct.pack_into("<i", body, place, word)
        answers.add(replay.run(sanitized, stream, seal(bytes(body))).printed.strip())
    assert {"no error", "the saved state is damaged or incomplete"} <= answers


@pytest.mark.parametrize("method", ["eye", "eye-classic"])
def test_every_build_saturates_a_forged_covariance_alike(sanitized, method):
    """No input takes it there: a true covariance only shrinks below its cap."""
    stream = hostile_stream(4, method, 300, channels=8)
    stream = replace(stream, settings=stream.settings | {"lag_us": 20_000, "signals": 7})
    fresh = binding.Core(stream.settings).save()
    first = fresh.index(struct.pack("<q", 2**58 if method == "eye" else 2**56))
    vectors = replay.native(["-O1"])
    for seed in range(4):
        body = bytearray(fresh[:-4])
        entries = np.random.default_rng(seed).integers(-(2**58), 2**58, 28) >> 2 * seed
        body[first : first + entries.nbytes] = entries.astype("<i8").tobytes()
        plain, *tuned = (
            replay.run(build, stream, seal(bytes(body)))
            for build in (sanitized, vectors, replay.cortex_m4())
        )
        assert plain.printed.strip() == "no error"
        assert [run.state for run in tuned] == [plain.state] * 2


def test_the_core_needs_no_heap_float_or_division_helper(tmp_path):
    sources = sorted(toolchain.c_sources().glob("core/*.c"))
    flags = [*toolchain.WARNINGS, "-Werror", "-ffreestanding", "-c"]
    subprocess.run([*toolchain.CORTEX_M4, *flags, *sources], cwd=tmp_path, check=True)
    for source in sources:
        listing = ["arm-none-eabi-nm", "-u", "-j", tmp_path / f"{source.stem}.o"]
        names = subprocess.run(listing, capture_output=True, text=True, check=True).stdout.split()
        allowed = {"memset", "memcpy"} | (
            {"__aeabi_ldivmod"} if source.stem == "ub_plan" else set()
        )
        assert {name for name in names if not name.startswith("ub_")} <= allowed, source.name
