"""One check for each link of the chain."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unblink_models import peers, reference, replay, toolchain
from unblink_models.integer import IntegerCore
from unblink_models.integer.state import first_difference
from unblink_models.reference.methods import pose
from unblink_models.stream import CoreInput

from ..._core.methods import method_numbered
from ..._core.tree import new_core
from ..._types import Counts, Mask
from ..outcome import Mismatch, Outcome
from .streams import host_blocks, narrowed, run_host, shortened

MOST_COUNTS_APART = 1.0
LEAST_SHARE_EQUAL = 0.99
_NOT_DESCRIBED = (
    "the reference does not describe this core: change unblink_models to match, or use --skip"
)
_PEER_COUNTS_APART = 1e-3
_PEER_FRAMES = 5000
# From ub_settings.c. The Cortex-M4's build holds less lag than the host's, and can only print so.
_DOES_NOT_FIT = "too long for this build"


def _failed(mismatch: Mismatch, sides: tuple[str, str], why: str = "") -> Outcome:
    detail = (
        f"{why}first at sample {mismatch.sample}, {mismatch.channel}: "
        f"{sides[0]} {mismatch.expected}, {sides[1]} {mismatch.actual}"
    )
    return Outcome("failed", detail, mismatch=mismatch)


def _first(
    wrong: Mask, expected: NDArray[Any], actual: NDArray[Any], names: Sequence[str], start: int = 0
) -> Mismatch:
    n, c = map(int, np.argwhere(wrong)[0])
    return Mismatch(start + n, f"channel {names[c]}", expected[n, c].item(), actual[n, c].item())


def check_peer(stream: CoreInput, names: Sequence[str]) -> Outcome:
    """The libraries know no faults, freezing or outliers, so they get a stretch without them."""
    method = method_numbered(stream.settings["method"]).name
    if method not in peers.PEERS:
        return Outcome("skipped", f"no library implements {method}")
    library, run = peers.PEERS[method]
    plain = replace(
        shortened(stream, _PEER_FRAMES), settings={**stream.settings, "outlier_tenths": 0}
    )
    problem = pose(plain)
    channel = int(problem.sound.sum(axis=0).argmax())
    trouble = ~problem.sound[:, channel] | problem.frozen | problem.rescaled
    frames = int(trouble.argmax()) if trouble.any() else trouble.size
    if frames < 2:
        return Outcome("skipped", "the recording starts with no stretch free of faults")
    plain = shortened(plain, frames + problem.timing.delay)

    expected = run(pose(plain), channel)[:, None]
    actual = reference.correct(plain)[:, [channel]]
    apart = np.abs(expected - actual)
    if (wrong := ~(apart <= _PEER_COUNTS_APART)).any():
        return _failed(_first(wrong, expected, actual, [names[channel]]), (library, "float"))
    detail = f"within {apart.max():.1e} counts of {library} over {frames} samples"
    return Outcome("passed", detail, {"most_counts_apart": float(apart.max())})


def check_float(stream: CoreInput, names: Sequence[str]) -> Outcome:
    outcome = compare_with_float(stream, names, run_host(stream)[0])
    if outcome.mismatch:
        return replace(outcome, detail=outcome.detail + float_advice(stream, outcome.mismatch))
    return outcome


def float_advice(stream: CoreInput, first: Mismatch) -> str:
    """For the end of a failure's detail, if it is the reference that has to change.

    Rounding would part only the float model from the core; another algorithm parts both models.
    """
    core = new_core(stream.settings, stream.references)
    so_far = shortened(stream, first.sample + core.delay_frames + 1)
    names = [""] * stream.counts.shape[1]
    return f"; {_NOT_DESCRIBED}" if check_integer(so_far, names).status == "failed" else ""


def compare_with_float(stream: CoreInput, names: Sequence[str], actual: Counts) -> Outcome:
    """`actual` is a core's output."""
    expected = reference.correct(stream)
    if expected.shape != actual.shape:
        return Outcome(
            "failed", f"{len(actual)} frames came out, not {len(expected)}; {_NOT_DESCRIBED}"
        )
    apart, unequal = np.abs(expected - actual), np.rint(expected) != actual
    # A reference channel passes through, and must not flatter the share.
    passed_through = [plus for plus, minus in stream.references if minus < 0]
    equal = 1 - float(np.delete(unequal, passed_through, axis=1).mean())
    figures = {"most_counts_apart": float(apart.max()), "share_equal": equal}
    detail = f"at most {apart.max():.3f} counts apart, {equal:.3%} equal"
    wrong = ~(apart <= MOST_COUNTS_APART)
    if wrong.any() or equal < LEAST_SHARE_EQUAL:
        mismatch = _first(wrong if wrong.any() else unequal, expected, actual, names)
        return replace(_failed(mismatch, ("float", "C"), f"{detail}; "), figures=figures)
    return Outcome("passed", detail, figures)


def check_integer(stream: CoreInput, names: Sequence[str]) -> Outcome:
    core = new_core(stream.settings, stream.references)
    model = IntegerCore(stream.settings, stream.references)
    due = np.searchsorted(stream.eye_times_us, stream.times_us, "right").tolist()
    seen = written = 0
    for frames, actual in host_blocks(stream, core):
        rows = []
        for n in frames:
            model.frozen = bool(stream.frozen[n])
            for i in range(seen, due[n]):
                model.see(
                    int(stream.times_us[n] - stream.eye_times_us[i]), *stream.eye[i].item()[1:]
                )
            seen = due[n]
            rows.append(model.step(stream.counts[n].tolist(), stream.faults[n].tolist()))
        ready = [row for row in rows if row is not None]
        if len(ready) != len(actual):
            return Outcome("failed", f"{len(actual)} frames came out, not {len(ready)}")
        expected = np.array(ready).reshape(actual.shape)
        if (wrong := expected != actual).any():
            return _failed(_first(wrong, expected, actual, names, written), ("model", "C"))
        written += len(actual)
        if difference := first_difference(model, core.save()):
            name, own, other = difference
            return _failed(Mismatch(written, f"state {name}", own, other), ("model", "C"))
    return Outcome("passed", f"every bit of {written} frames and of the state")


def check_cortex_m4(stream: CoreInput, names: Sequence[str]) -> Outcome:
    stream, kept = narrowed(stream, range(len(names)), replay.MCU_CHANNELS)
    try:
        device = replay.run(replay.cortex_m4(), stream)
    except toolchain.MissingToolError as error:
        return Outcome("skipped", str(error))
    except toolchain.ToolError as error:
        return Outcome("skipped" if _DOES_NOT_FIT in str(error) else "failed", str(error))

    expected, state = run_host(stream)
    sides = ("host", "Cortex-M4")
    if expected.shape != device.corrected.shape:
        return Outcome("failed", f"{len(device.corrected)} frames came out, not {len(expected)}")
    if (wrong := expected != device.corrected).any():
        return _failed(_first(wrong, expected, device.corrected, [names[c] for c in kept]), sides)
    if state != device.state:
        pairs = zip(np.frombuffer(state, "<u4"), np.frombuffer(device.state, "<u4"), strict=False)
        i, own, other = next((i, int(a), int(b)) for i, (a, b) in enumerate(pairs) if a != b)
        return _failed(Mismatch(len(expected), f"state word {i}", own, other), sides)
    mean, worst = float(device.instructions.mean()), float(device.instructions.max())
    some = f" of {len(kept)} channels" if len(kept) < len(names) else ""
    detail = f"every bit{some}, on QEMU; {mean:,.0f} instructions a frame"
    return Outcome("passed", detail, {"mean_instructions": mean, "worst_instructions": worst})


LINKS: dict[str, Callable[[CoreInput, Sequence[str]], Outcome]] = {
    "library-float": check_peer,
    "float-fixed": check_float,
    "integer-host": check_integer,
    "host-cortex-m4": check_cortex_m4,
}
