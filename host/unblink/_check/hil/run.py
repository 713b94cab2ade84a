"""Replays recordings through a headset, and runs every check."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter

from ..._core import identity, tree
from ..._correct.job import Options
from ..._device.blocking import Device
from ..._device.headset.device import Headset
from ..._device.link.transport import LinkError
from ..._device.resolve import connect_headset
from ..._errors import InputError, UnblinkError
from ..._io.inputs import InputOptions
from ..._types import Progress
from ..outcome import GIVE_SOURCE, Outcome
from ..skipping import SKIPPED
from . import budgets, exact, quality
from .cases import Case, load_case
from .golden import SUFFIX, Golden, check_golden, golden_path, read_golden
from .inject import Injector, Played
from .result import HilResult

SKIPPABLE = ("host", "float", "golden", "quality", "instructions", "memory", "real-time")


@dataclass(frozen=True)
class Trial:
    """A case and its golden file, which need not exist."""

    case: Case
    golden_path: Path
    golden: Golden | None


def load_trials(
    paths: Iterable[Path],
    folder: Path | None,
    reading: InputOptions,
    options: Options,
    seconds: float | None,
) -> list[Trial]:
    """Golden files among `paths` are passed over, as a wildcard brings them along."""
    recordings = [path for path in dict.fromkeys(paths) if not path.name.endswith(SUFFIX)]
    if not recordings:
        raise InputError("these are golden files; give the recordings that they belong to")
    if folder and not folder.is_dir():
        raise InputError(f"there is no folder {folder} for the golden files")
    goldens = {golden_path(path, folder): path for path in recordings}
    if len(goldens) < len(recordings):
        raise InputError(f"recordings of the same name cannot share {folder} for golden files")
    trials = []
    for place, path in goldens.items():
        golden = read_golden(place)
        blessed = next(iter(golden.cores), None) if golden else None
        trials.append(Trial(load_case(path, reading, options, seconds, blessed), place, golden))
    return trials


def run_trials(
    trials: Sequence[Trial],
    address: str,
    real_time: bool,
    progress: Progress,
    skip: Collection[str] = (),
) -> Iterator[HilResult]:
    """A result for each, even if the headset cannot be reached."""
    total, done = sum(trial.case.samples for trial in trials), 0

    def advance(samples: int) -> None:
        nonlocal done
        done += samples
        progress(done / total)

    with ExitStack() as stack:
        device, trouble = None, ""
        try:
            device = stack.enter_context(Device(connect_headset(address)))
        except InputError:
            raise
        except UnblinkError as error:
            trouble = str(error)
        for trial in trials:
            if device is None:
                yield HilResult(trial.case, address, {"device": Outcome("failed", trouble)})
                continue
            result = replay(device, trial, real_time, advance, skip)
            if result.checks["device"].figures.get("unreachable"):
                device, trouble = None, f"not replayed, as the headset fell silent in {result.name}"
            yield result


def replay(
    device: Device,
    trial: Trial,
    real_time: bool = False,
    advance: Callable[[int], None] = lambda _: None,
    skip: Collection[str] = (),
) -> HilResult:
    headset, case = device._async, trial.case
    assert isinstance(headset, Headset)
    injector, run, began = Injector(headset, real_time, advance), device._thread.run, perf_counter()
    try:
        try:
            run(injector.begin())
            played = [run(injector.play(stretch)) for stretch in case.stretches]
        except BaseException:
            with suppress(UnblinkError):  # the first failure says more
                run(injector.restore())
            raise
        run(injector.restore())
    except UnblinkError as error:
        stopped = headset.emulator.failure() if headset.emulator else None
        detail = f"{stopped}, after sample {injector.reached}" if stopped else str(error)
        figures: dict[str, float] = {"reached": injector.reached}
        figures["unreachable"] = int(isinstance(error, LinkError))
        checks = {"device": Outcome("failed", detail, figures)}
        return _name_cores(
            HilResult(case, device.name, checks, perf_counter() - began, injector.info), trial
        )
    bare = HilResult(case, device.name, {}, perf_counter() - began, injector.info)
    return _name_cores(_judge(bare, trial, played, real_time, skip), trial)


def _name_cores(result: HilResult, trial: Trial) -> HilResult:
    """Says where the headset's core or the golden file's is not the host's, and what to do."""
    ours, methods, info = tree.identities(), trial.case.methods, result._device_info
    checks, notes = dict(result.checks), []

    def note(other: str | None, subject: str, advice: str, *affected: str) -> None:
        if other:
            notes.append(f"{subject} another core ({other}); {advice}")
            for name in affected:
                if name in checks and checks[name].status == "failed":
                    detail = f"{subject} another core; {checks[name].detail}"
                    checks[name] = replace(checks[name], detail=detail)

    if info:
        other = identity.difference(identity.stated(info), ours, methods)
        note(other, "the headset runs", GIVE_SOURCE, "device", "host", "float")
    if trial.golden:
        other = identity.difference(trial.golden.cores, ours, methods)
        advice = "give run and bless the same --source, and bless again if the change was meant"
        note(other, "the golden file is from", advice, "golden")
    return replace(result, checks=checks, _notes=notes)


def _judge(
    result: HilResult,
    trial: Trial,
    played: Sequence[Played],
    real_time: bool,
    skip: Collection[str],
) -> HilResult:
    case = trial.case
    limits = trial.golden.limits_for(case) if trial.golden else {}
    corrected = [theirs.corrected for theirs in played]
    host = [stretch.on_host(p.hashes) for stretch, p in zip(case.stretches, played, strict=True)]
    result = replace(result, _corrected=corrected, _expected=[own for own, _ in host])
    duration = case.samples / case.rate
    speed = duration / result.seconds
    took = f"{duration:.1f} s replayed in {result.seconds:.1f} s ({speed:.1f} x real time)"
    against_host = exact.check_host(case, played, host)
    board = result._device_info["board"]
    judges: dict[str, Callable[[], Outcome]] = {
        "device": lambda: Outcome("passed", took, {"speed": round(speed, 2)}),
        "host": lambda: against_host,
        "float": lambda: exact.check_bound(case, played),
        "golden": lambda: _check_golden(result, trial, against_host),
        "quality": lambda: quality.check_quality(quality.measure(case, corrected), limits),
        "instructions": lambda: budgets.check_instructions(case, played, limits),
        "memory": lambda: budgets.check_memory(played, limits),
    }
    if real_time:
        judges["real-time"] = lambda: budgets.check_real_time(case, played, board)
    checks = {name: SKIPPED if name in skip else judge() for name, judge in judges.items()}
    return replace(result, checks=checks)


def _check_golden(result: HilResult, trial: Trial, against_host: Outcome) -> Outcome:
    """Where the host's core still gives the golden output, it knows the very values."""
    case, golden = trial.case, trial.golden
    if golden is None:
        return Outcome(
            "skipped", f"there is no {trial.golden_path}; make it with unblink hil bless"
        )
    outcome = check_golden(case, result._corrected, golden)
    if outcome.mismatch is None:
        return outcome
    host_is_golden = check_golden(case, result._expected, golden).status == "passed"
    if host_is_golden and (first := against_host.mismatch):
        sides = f"golden {first.expected}, device {first.actual}"
        detail = f"{exact.place(case, first)}: {sides}; the host's core is still as blessed"
        return replace(outcome, detail=detail, mismatch=first)
    advice = "the host's core has changed too, so if that was meant, run unblink hil bless"
    return replace(outcome, detail=f"{outcome.detail}; {advice}")
