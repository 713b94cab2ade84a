"""Which of a user's options are left for the correction, once a file has been opened."""

from collections.abc import Mapping
from typing import cast

from .._io.inputs import InputOptions
from .._io.recording import Recording
from .job import Options, beside_eye_channels

_RENAMED = {"gaze_names": "gaze", "lid_name": "lid", "eeg_names": "eeg", "eog_names": "eog"}


def stated(*groups: Mapping[str, object]) -> set[str]:
    """The names of the options that were given. A zero counts; a switch that is off does not."""
    pairs = (pair for group in groups for pair in group.items())
    return {name for name, value in pairs if value is not None and value is not False}


def reading_choices(options: Mapping[str, object]) -> InputOptions:
    """The options for the input layer, which takes some of the correction's under other names."""
    reading = {name: options[name] for name in InputOptions.__annotations__ if name in options}
    for own, name in _RENAMED.items():
        reading[own] = reading.get(own) or options.get(name)
    reading.setdefault("eye_lag", options.get("lag"))
    return cast(InputOptions, reading)


def aligned_by_signals(given: Recording) -> bool:
    """Such an alignment takes out the camera's lag along with the offset."""
    return given.alignment is not None and given.alignment.method == "signals"


def correction_choices(given: Recording, options: Mapping[str, object]) -> Options:
    """The options that the input layer has not used up."""
    used = InputOptions.__annotations__
    choices = cast(Options, {name: value for name, value in options.items() if name not in used})
    if given.eye_channels:
        choices = beside_eye_channels(given.raw.info, given.eye_channels, choices)
    elif given.eye_series is not None:
        choices |= {"gaze": None, "lid": None}
    if aligned_by_signals(given) and choices.get("live") and choices.get("lag") is None:
        choices["lag"] = 0.0
    return choices
