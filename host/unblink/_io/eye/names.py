"""What the columns of eye trackers and their LSL apps are called."""

import re
from collections.abc import Sequence

from ..text.cells import split_unit

# Each form is a heading's letters without its unit and its eye. The first that is there counts.
GAZE = (
    *("gaze{}", "angle{}", "gazepoint{}", "gazepos{}", "gazeposition{}", "gaze2d{}"),
    *("{}pos", "eye{}", "eyegaze{}"),  # MNE; EyeLink's LSL app
    *("bpog{}", "pog{}", "fpog{}"),  # Gazepoint: best, each eye's, and filtered
    *("normpos{}", "gazepointondisplayarea{}", "screen{}", "por{}", "{}coordinate"),
    "{}",  # the LSL apps for Tobii and Neon
)
LID = ("openness", "eyeopenness", "eyelidaperture", "eyeopennessvalue")
PUPIL = ("pupil", "pupilsize", "pupildiameter", "pupilarea", "area")
BLINK = ("blink", "blinks", "blinkid", "inblink", "isblink", "bkid")
VALID = ("valid", "validity", "gazevalid", "gazevalidity", "gazepointvalidity", "worn")
_AMBIGUOUS = ("angle{}", "screen{}", "por{}", "{}coordinate", "{}")
_SIDES = {"left": "left", "l": "left", "right": "right", "r": "right"}
_SYNONYMS = {"azimuth": "anglex", "elevation": "angley"}


def parse(heading: str) -> tuple[str, str]:
    """`leftEyeX [px]` as its form, `eyex`, and its eye: "left", "right" or none."""
    name = re.sub(r"^([LR])(POG)", r"\1_\2", split_unit(heading)[0], flags=re.IGNORECASE)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    form = "".join(word for word in words if word not in _SIDES)
    return _SYNONYMS.get(form, form), next((_SIDES[w] for w in words if w in _SIDES), "")


def validity_forms(gaze_form: str) -> tuple[str, ...]:
    return (gaze_form[:-1] + "v",) if "pog" in gaze_form else VALID


def has_eye_signal(headings: Sequence[str]) -> bool:
    """Whether these can only be an eye tracker's, which a bare x and y need not be."""
    forms = {parse(heading)[0] for heading in headings}
    sure = (form for form in (*GAZE, *LID) if form not in _AMBIGUOUS)
    return any(form.format(axis) in forms for form in sure for axis in "xy")
