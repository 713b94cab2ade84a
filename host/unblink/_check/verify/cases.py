"""What is verified: built-in scenarios, or a recording."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from unblink_models.stream import CoreInput
from unblink_models.wearer import Scenario, simulate

from ..._core import binding
from ..._core.corrector import make_core, to_counts
from ..._core.methods import EOG_METHODS, METHODS, method_named
from ..._core.settings import ADS1299_COUNT_VOLTS, Settings
from ..._correct.choices import correction_choices
from ..._correct.job import Options, prepare
from ..._correct.passes import job_counts
from ..._errors import InputError
from ..._io.inputs import InputOptions, open_input
from ..._io.simulated import camera_samples
from ..skipping import SKIPPED
from .links import LINKS
from .result import Check
from .streams import make_stream

_WRAP_US = 2**32


@dataclass(frozen=True)
class VerifyCase:
    name: str
    method: str
    stream: CoreInput
    channels: Sequence[str]
    links: Sequence[str] = tuple(LINKS)
    warnings: Sequence[str] = ()

    def checks(self, skip: Collection[str] = ()) -> Iterator[Check]:
        for link in self.links:
            outcome = SKIPPED if link in skip else LINKS[link](self.stream, self.channels)
            yield Check(self.name, self.method, link, outcome)


@dataclass(frozen=True)
class _Recipe:
    scenario: Scenario
    channels: tuple[int, ...] = (0, 3, 5)
    signals: tuple[str, ...] = tuple(binding.SIGNALS)
    eog: tuple[int | tuple[int, int], ...] = ()
    highpass: float = 0.0
    faults: bool = False
    only_float: bool = False


_ROUGH = Scenario(seconds=40, drift_uv=20_000, mains_uv=30, camera_loss=0.05, long_closure_rate=0.1)
SCENARIOS = {
    "headset": _Recipe(Scenario(seconds=20, drift_uv=5000), channels=tuple(range(8))),
    "faults": _Recipe(replace(_ROUGH, seed=1, camera_lag=0.12), faults=True),
    "60-hz": _Recipe(replace(_ROUGH, seed=2, rate=60, camera_rate=25, mains_uv=0)),
    "2-khz": _Recipe(replace(_ROUGH, seed=3, seconds=6, rate=2000, camera_rate=500), (0,)),
    "lid-only": _Recipe(Scenario(seconds=30, seed=4, rate=100), (0,), ("openness",), highpass=0.5),
    "gaze-y-only": _Recipe(Scenario(seconds=30, seed=5, rate=128), (0,), ("gaze_y",)),
    "eog": _Recipe(replace(_ROUGH, seed=6), (0, 2, 3, 8), (), (3, (1, 2)), faults=True),
    "eight-hours": _Recipe(
        replace(
            _ROUGH, seed=7, seconds=8 * 3600, stare=(3 * 3600, 4 * 3600), long_closure_rate=0.01
        ),
        channels=(0, 3),
        only_float=True,
    ),
}


def scenario_cases(name: str | None, method: str | None) -> Iterator[VerifyCase]:
    """One scenario, or all of the short ones."""
    if name is not None and name not in SCENARIOS:
        raise InputError(f"unknown scenario {name!r}; choose {', '.join(SCENARIOS)}")
    for title, recipe in SCENARIOS.items():
        if title == name or (name is None and not recipe.only_float):
            asked = [method] if method else list(METHODS)
            methods = [m for m in asked if method_named(m).takes_eog or not recipe.eog]
            if name and not methods:
                raise InputError(
                    f"the scenario {name} has only EOG, so its method is {EOG_METHODS}"
                )
            yield from _simulated(title, recipe, methods)


def _simulated(name: str, recipe: _Recipe, methods: list[str]) -> Iterator[VerifyCase]:
    wearer = simulate(recipe.scenario)
    counts = to_counts(wearer.recorded[list(recipe.channels)] * 1e-6, ADS1299_COUNT_VOLTS)
    eye, names = camera_samples(wearer), [wearer.channels[c] for c in recipe.channels]
    del wearer  # gigabytes, for the longest
    for method in methods:
        settings = Settings(
            rate=recipe.scenario.rate,
            channels=len(names),
            method=method,
            signals=recipe.signals,
            eog=recipe.eog,
            lag=recipe.scenario.camera_lag,
            input_highpass=recipe.highpass,
        )
        stream = make_stream(settings, counts, eye, start_us=_WRAP_US - 3_000_000)
        links = ["float-fixed"] if recipe.only_float else list(LINKS)
        yield VerifyCase(
            name, method, _with_faults(stream) if recipe.faults else stream, names, links
        )


def _with_faults(stream: CoreInput) -> CoreInput:
    """Railed input, lead-off, a pop, a frozen stretch, a dead camera and a change of lid scale."""
    time, eye_time = (
        (times - stream.times_us[0]) / 1e6 for times in (stream.times_us, stream.eye_times_us)
    )
    counts, faults, eye = stream.counts.copy(), stream.faults.copy(), stream.eye.copy()
    counts[(time > 12) & (time < 14), -1] = binding.COUNT_MAX
    faults[(time > 16) & (time < 17), 0] = True
    counts[time > 19, 1] += 100_000
    eye["opening"][eye_time > 33] *= 3
    alive = (eye_time < 27) | (eye_time > 30)
    return replace(
        stream,
        counts=counts,
        faults=faults,
        frozen=(time > 22) & (time < 25),
        eye_times_us=stream.eye_times_us[alive],
        eye=eye[alive],
    )


def recording_cases(path: Path, reading: InputOptions, options: Options) -> Iterator[VerifyCase]:
    """The recording as `correct` would prepare it, for the named method or all that apply."""
    given = open_input(path, reading)
    raw, eye, options = given.raw, given.eye, correction_choices(given, options)
    first = prepare(raw, eye, options)
    alone = options.get("method") or first.eye is None
    others = [] if alone else [name for name in METHODS if name != first.settings.method]
    for job in (first, *(prepare(raw, eye, options | {"method": method}) for method in others)):
        if raw.n_times <= make_core(job.settings).delay_frames:
            raise InputError(f"{path} is too short to verify: it has {raw.n_times} samples")
        stream = make_stream(job.settings, job_counts(job), job.eye)
        names = job.channels + [str(reference) for reference in job.sources.eog]
        notes = [*given.warnings, *job.warnings] if job is first else []
        yield VerifyCase(path.name, job.settings.method, stream, names, warnings=notes)
