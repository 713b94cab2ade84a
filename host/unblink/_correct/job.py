"""From a recording and a user's options to what the core is given."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypedDict

import mne
import numpy as np

from .._core import binding
from .._core.eye import EyeSamples
from .._core.methods import DEFAULT_METHOD, EOG_METHODS, METHODS, method_named
from .._core.settings import Settings, limits
from .._errors import InputError
from .._io.eye.channels import eye_in_channels
from .._io.eye.columns import Choices
from .._signals import plausible
from .._signals.channels import Eog, find_eeg, find_eog
from .._signals.lag import Lag, estimate_lag
from .._signals.words import counted
from .._types import Floats
from .highpass import detect_highpass
from .outcome import Outcome
from .sources import Sources, channel_rows, eog_gains

_NOTICEABLE_LAG_S = 0.025
NO_LAG_FOUND = "the eye signals match the EEG at no lag within 500 ms, so little may be removed"
_TWO_LIDS = "give the lid either as --lid or as --blinks-from, not both"
_NO_CAMERA = "the lag was ignored: there is no camera"


class NoEyeSignalError(InputError):
    """There is nothing to learn from. Whoever read the file may know why."""


class Options(TypedDict, total=False):
    """The choices of `unblink correct`. `correct_raw` describes them."""

    method: str | None
    live: bool
    lag: float | None
    eeg: Sequence[str] | None
    eog: Sequence[str] | None
    gaze: Sequence[str] | None
    lid: str | None
    blinks_from: str | None
    highpass: float | None


@dataclass(frozen=True)
class Job:
    settings: Settings
    channels: list[str]  # the first of `rows`; the EOG references follow
    rows: list[Floats]  # in volts; see `channel_rows`
    references: list[str]
    eye: EyeSamples | None  # offline, already moved by the lag
    lag: Lag | None
    lag_source: str | None  # "given", "estimated" or "assumed"
    warnings: list[str]
    sources: Sources = field(default_factory=Sources)
    outcome: Outcome | None = None  # once the core has run

    @property
    def samples(self) -> int:
        return self.rows[0].size

    def volts(self, part: slice = slice(None)) -> Floats:
        """A copy of that part of every row."""
        return np.array([row[part] for row in self.rows])


def prepare(raw: mne.io.BaseRaw, eye: EyeSamples | None, options: Options) -> Job:
    check_names(options)
    rate, (slowest, fastest) = raw.info["sfreq"], limits("rate")
    if not slowest <= rate <= fastest:
        raise InputError(
            f"the recording's rate is {rate:g} Hz; resample it to {slowest:g} to {fastest:g} Hz"
        )
    if eye is not None and (options.get("gaze") or options.get("lid")):
        raise InputError("give the eye signals either as a table (--eye) or as --gaze and --lid")
    eye, options, notes = with_own_eye(raw, eye, options)
    eog = find_eog(raw.info, as_names(options.get("eog")), as_names(options.get("eeg")))
    blinks_from = _blink_source(raw.info, options)
    has_eye = eye is not None or blinks_from is not None
    method, from_eog = _choose_method(options, has_eye, eog)
    fused = METHODS[method].reads_eeg
    taken = {e.plus for e in eog if e.minus is None and from_eog}
    channels = find_eeg(raw.info, as_names(options.get("eeg")), taken)

    rows, highpass = channel_rows(raw, channels), options.get("highpass")
    settings = Settings(
        rate=rate,
        channels=len(channels),
        method=method,
        input_highpass=(raw.info["highpass"] or 0.0) if highpass is None else highpass,
    )
    notes += plausible.check_volts(rows, rate, channels, "EEG")
    job = Job(settings, channels, rows, [], None, None, None, notes)
    if from_eog:
        job = _with_any_eog(job, raw, eog, has_eye) if fused else _with_eog(job, raw, eog)
    if not has_eye or (from_eog and not fused):
        ignored = [
            "the lag was ignored: EOG is sampled with the EEG" if from_eog else _NO_CAMERA
        ] * bool(options.get("lag"))
        settings = replace(job.settings, signals=(), lag=0.0 if fused else job.settings.lag)
        return replace(job, settings=settings, warnings=job.warnings + ignored)
    if blinks_from is not None:
        return _with_template(job, raw, blinks_from, eye, options)
    assert eye is not None
    return _with_eye(job, eye, options)


def with_own_eye(
    raw: mne.io.BaseRaw, eye: EyeSamples | None, options: Options
) -> tuple[EyeSamples | None, Options, list[str]]:
    """Where no eye samples are given, those in the channels of `raw`; the options; and warnings."""
    chosen = Choices(as_names(options.get("gaze")) or (), options.get("lid"))
    if eye is not None or not (found := eye_in_channels(raw, chosen, "the recording")):
        return eye, options, []
    return found[0].eye.whole(), beside_eye_channels(raw.info, found[1], options), found[0].warnings


def beside_eye_channels(info: mne.Info, taken: list[str], options: Options) -> Options:
    """The options once the eye samples have been read from channels, which are then no EEG."""
    named = options.get("gaze") or options.get("lid")
    if options.get("lid") and options.get("blinks_from"):
        raise InputError(_TWO_LIDS)
    if named and options.get("eog") and options.get("method") == "lms":
        raise InputError("lms takes either --eog or the eye signals (--gaze, --lid), not both")
    eeg = as_names(options.get("eeg"))
    if eeg or named:
        eeg = find_eeg(info, eeg, {*taken})
    return options | {"gaze": None, "lid": None, "eeg": eeg}


def check_names(options: Options) -> None:
    if unknown := set(options) - set(Options.__annotations__):
        raise TypeError(f"unknown option {min(unknown)!r}")


def as_names(given: Sequence[str] | None) -> Sequence[str] | None:
    return [given] if isinstance(given, str) else given


def _choose_method(options: Options, has_eye: bool, eog: list[Eog]) -> tuple[str, bool]:
    """The method, and whether it learns from the EOG."""
    eye_named = options.get("gaze") or options.get("lid") or options.get("blinks_from")
    method = options.get("method") or DEFAULT_METHOD
    if method_named(method).needs_eye and not has_eye:
        raise NoEyeSignalError(f"no eye signal: method {method} needs --eye, --gaze or --lid")
    if METHODS[method].reads_eeg and (has_eye or eog or options.get("method")):
        return method, bool(eog)
    if not has_eye and not eog:
        raise NoEyeSignalError(
            "no eye signal and no EOG: give an eye table with --eye, "
            "or name channels with --gaze, --lid or --eog; "
            f"--method {DEFAULT_METHOD} corrects from the EEG alone"
        )
    from_eog = METHODS[method].takes_eog and (not has_eye or bool(options.get("eog")))
    if from_eog and eye_named:
        raise InputError(
            f"{method} takes either --eog or the eye signals (--gaze, --lid, --blinks-from), "
            "not both"
        )
    if from_eog and len(eog) > binding.MAX_REFERENCES:
        raise InputError(
            f"{method} takes at most {binding.MAX_REFERENCES} EOG references, not {len(eog)}; "
            "choose channels or pairs with --eog A-B,C-D"
        )
    return method, from_eog


def _with_eog(job: Job, raw: mne.io.BaseRaw, eog: list[Eog]) -> Job:
    sources = Sources(eog=eog)
    volts = sources.eog_volts(raw)
    notes = plausible.check_eog(eog, volts, job.rows, job.settings.rate)
    return _add_references(job, sources, volts, notes)


def _with_any_eog(job: Job, raw: mne.io.BaseRaw, eog: list[Eog], has_eye: bool) -> Job:
    """For a method that weighs each channel by its own size, so that the EOG's unit is free."""
    eog = eog[: int(limits("channels")[1]) - len(job.rows)]
    volts, rate = Sources(eog=eog).eog_volts(raw), job.settings.rate
    gains = eog_gains(volts, job.rows, rate)
    flat = [str(reference) for reference, gain in zip(eog, gains, strict=True) if not gain]
    if len(flat) == len(eog) and not has_eye:
        raise NoEyeSignalError(f"no eye signal: the EOG ({plausible.brief_list(flat)}) is flat")
    used = np.flatnonzero(gains)
    sources = Sources(eog=[eog[i] for i in used], eog_gains=gains[used].tolist())
    volts = volts[used] * gains[used, None]
    notes = [f"flat EOG: {plausible.brief_list(flat)}"] * bool(flat)
    names = list(map(str, sources.eog))
    notes += plausible.note_missing(plausible.count_missing(volts), names, "EOG")
    return _add_references(job, sources, volts, notes)


def _add_references(job: Job, sources: Sources, volts: Floats, notes: list[str]) -> Job:
    """Beyond the core's limit, references go in as ordinary channels."""
    places = range(len(job.rows), len(job.rows) + len(volts))
    return replace(
        job,
        settings=replace(
            job.settings, channels=places.stop, eog=tuple(places[: binding.MAX_REFERENCES])
        ),
        rows=[*job.rows, *volts],
        references=[str(reference) for reference in sources.eog],
        sources=sources,
        warnings=job.warnings + notes,
    )


def _blink_source(info: mne.Info, options: Options) -> Eog | None:
    if not (name := options.get("blinks_from")):
        return None
    if options.get("live"):
        raise InputError("--blinks-from fits each blink once it is over, so it cannot run --live")
    if options.get("lid"):
        raise InputError(_TWO_LIDS)
    return find_eog(info, [name])[0]


def _with_template(
    job: Job, raw: mne.io.BaseRaw, source: Eog, eye: EyeSamples | None, options: Options
) -> Job:
    """The fitted lid is on the EEG's clock already, so only the gaze has a lag."""
    from .blink_template import fit_lid, with_gaze

    rate, volts = job.settings.rate, Sources(eog=[source]).eog_volts(raw)
    notes = plausible.check_volts(volts, rate, [str(source)], "EOG")
    lid, blinks = fit_lid(volts[0], rate)
    if not blinks:
        raise InputError(f"found no blink in {source}; choose a channel just above an eye")
    if eye is not None and "openness" in eye.signals:
        notes.append(f"the blinks in {source} were used in place of those that the tracker shows")
    lag = lag_source = None
    if eye is not None and set(eye.signals) - {"openness"}:
        duration = job.samples / rate
        gaze = EyeSamples(eye.time, **{n: v for n, v in eye.signals.items() if n != "openness"})
        gaze, gaze_notes = plausible.usable_eye(gaze, duration)
        lag, lag_source, lag_notes = _choose_lag(job, gaze, options)
        lid = with_gaze(lid, lag.remove(gaze, duration))
        notes += gaze_notes + lag_notes
    elif options.get("lag"):
        notes.append(f"the lag was ignored: {source} is sampled with the EEG")
    job = _with_eye(job, lid, options | {"lag": 0.0})
    fitted = f"{counted(blinks, 'blink')} fitted in {source}"
    return replace(
        job,
        references=[fitted if name == "openness" else name for name in job.references],
        lag=lag,
        lag_source=lag_source,
        warnings=list(dict.fromkeys(job.warnings + notes)),
    )


def _with_eye(job: Job, eye: EyeSamples, options: Options) -> Job:
    duration = job.samples / job.settings.rate
    eye, notes = plausible.usable_eye(eye, duration)
    if options.get("eog") and not METHODS[job.settings.method].takes_eog:
        notes.append(f"the EOG was not used; only --method {EOG_METHODS} learns from it")
    settings = replace(job.settings, signals=tuple(eye.signals))
    if "openness" in eye.signals:
        settings = replace(settings, lid_range=plausible.lid_range(eye.signals["openness"]))

    lag, source, lag_notes = _choose_lag(job, eye, options)
    if options.get("live"):
        settings = replace(settings, lag=lag.middle)
    else:
        settings, eye = replace(settings, lag=0.0), lag.remove(eye, duration)
    if METHODS[settings.method].models_highpass and options.get("highpass") is None:
        found = detect_highpass(job.rows, settings, eye)
        if found and options.get("live"):
            notes.append(f"the EEG looks high-passed near {found:g} Hz; give --highpass {found:g}")
        elif found:
            settings = replace(settings, input_highpass=found)
    return replace(
        job,
        settings=settings,
        references=[*job.references, *eye.signals],
        eye=eye,
        lag=lag,
        lag_source=source,
        warnings=job.warnings + notes + lag_notes,
    )


def _choose_lag(job: Job, eye: EyeSamples, options: Options) -> tuple[Lag, str, list[str]]:
    given, live = options.get("lag"), options.get("live")
    if given is not None:
        duration = job.samples / job.settings.rate
        least, most = limits("lag") if live else (-duration, duration)
        if not least <= given <= most:
            raise InputError(
                f"a lag of {given * 1e3:g} ms is outside {least * 1e3:g} to {most * 1e3:g} ms"
            )
        return Lag(given), "given", []

    found = estimate_lag(job.rows, job.settings.rate, eye)
    if live:
        # A search looks ahead, which the headset cannot. It only advises here.
        assumed, notes = job.settings.lag, []
        if found and abs(found.middle - assumed) > _NOTICEABLE_LAG_S:
            notes = [f"the camera's lag looks like {found.middle * 1e3:.0f} ms; give --lag-ms"]
        return Lag(assumed), "assumed", notes
    if found is None:
        return Lag(0.0), "assumed", [NO_LAG_FOUND]
    return found, "estimated", []
