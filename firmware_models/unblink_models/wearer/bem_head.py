"""The thesis's head (2.3, 4.4): brain, skull, scalp, and two eyes enclosed in the scalp.

The scalp is a sphere. The skull follows it, but draws back behind the face to leave room for
the eyes. Coordinates are metres from the centre: right, front, up; the nasion is straight ahead.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from . import head, montage
from .conductor import Conductor, Tissue, even_directions, triangulate

Floats = NDArray[np.float64]

SCALP_M, SKULL_M, BRAIN_M, EYE_M = 0.092, 0.085, 0.079, 0.012
CONDUCTIVITY = {"scalp": 0.3, "skull": 0.04, "brain": 0.25, "eye": 1.0}
EYES = {"left eye": (-0.031, 0.066, -0.012), "right eye": (0.031, 0.066, -0.012)}
_BRAIN_DIPOLES = 10
_FACE_DEPTH_M = 0.034
# A closing lid joins the cornea to the forehead: a dipole at the eye's front, up and forwards.
_LID_OFFSET_M = np.array([0, 0.005, 0.003])
_LID_DIRECTION = np.array([0, 0.6, 0.8])
# With the thesis's screen this gives its 1:3 of brain to eye movement at Fpz.
_UPWARD_AT_FPZ_UV_PER_DEGREE = 5.0
_BLINK_ABOVE_EYE_UV = 400.0


def _denser_in_front(count: int, factor: float) -> Floats:
    """A conformal map, so the triangles keep their shape."""
    right, front, up = even_directions(count).T
    pull = (factor**2 - 1) / (factor**2 + 1)
    squeeze = np.sqrt(1 - pull**2)
    warped = np.column_stack([right * squeeze, front + pull, up * squeeze])
    directions: Floats = warped / (1 + pull * front)[:, None]
    return directions


def _cranium(directions: Floats, radius: float) -> Floats:
    def ramp(values: Floats, start: float, stop: float) -> Floats:
        rise: Floats = (1 - np.cos(np.pi * np.clip((values - start) / (stop - start), 0, 1))) / 2
        return rise

    face = ramp(directions[:, 1], 0.1, 0.7) * ramp(directions[:, 2], 0.5, -0.1)
    places: Floats = directions * (radius - _FACE_DEPTH_M * face)[:, None]
    return places


def tissues(fineness: float = 1.0) -> dict[str, Tissue]:
    """`fineness` multiplies the number of vertices."""
    skin = _denser_in_front(round(300 * fineness), 1.5)
    bone = _denser_in_front(round(170 * fineness), 1.2)
    ball = even_directions(round(40 * fineness))
    surfaces = {
        "brain": (_cranium(bone, BRAIN_M), bone, "skull"),
        "skull": (_cranium(bone, SKULL_M), bone, "scalp"),
        **{name: (EYE_M * ball + centre, ball, "scalp") for name, centre in EYES.items()},
        "scalp": (SCALP_M * skin, skin, None),
    }
    return {
        name: Tissue(vertices, triangulate(directions), CONDUCTIVITY[name.split()[-1]], inside)
        for name, (vertices, directions, inside) in surfaces.items()
    }


@cache
def _solved() -> tuple[Conductor, dict[str, int]]:
    directions = montage.directions()
    conductor = Conductor(tissues(), SCALP_M * np.array(list(directions.values())))
    return conductor, {name: row for row, name in enumerate(directions)}


def _against_ears(field: Floats, channels: Sequence[str]) -> Floats:
    rows = _solved()[1]
    ears = field[[rows[name] for name in montage.EARS]].mean(axis=0)
    referenced: Floats = field[[rows[name] for name in channels]] - ears
    return referenced


@cache
def _eye_fields() -> Floats:
    """Both eyes together: electrodes by (centre, lid) by axes."""
    fields = [
        _solved()[0].lead_field(name, np.array([centre, centre + _LID_OFFSET_M]))
        for name, centre in EYES.items()
    ]
    both: Floats = np.sum(fields, axis=0)
    return both


def ocular_potential(
    channels: Sequence[str], gaze: Floats, closure: Floats, rng: np.random.Generator
) -> Floats:
    """Microvolts, channels by samples."""
    field = _against_ears(_eye_fields(), [*channels, "Fpz", "EOG1"])
    movement = field[:-2, 0] * np.degrees(_UPWARD_AT_FPZ_UV_PER_DEGREE) / field[-2, 0, 2]
    blink = field[:, 1] @ _LID_DIRECTION
    eye_strength, lid_strength = rng.uniform(0.8, 1.2, 2)
    potential: Floats = eye_strength * movement @ head.eye_rotation(gaze)
    potential += np.outer(lid_strength * _BLINK_ABOVE_EYE_UV * blink[:-2] / blink[-1], closure)
    return potential


def brain_potential(
    channels: Sequence[str], samples: int, rate: float, rng: np.random.Generator
) -> Floats:
    """Microvolts from dipoles at random places in the outer fifth of the brain's upper half.

    Each has three independent components, so that it turns as well as swells.
    """
    directions = rng.normal(size=(_BRAIN_DIPOLES, 3))
    directions[:, 2] = np.abs(directions[:, 2])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    places = _cranium(directions, BRAIN_M) * rng.uniform(0.8, 0.88, (_BRAIN_DIPOLES, 1))
    field = _solved()[0].lead_field("brain", places).reshape(-1, 3 * _BRAIN_DIPOLES)
    # Scaled on one montage, so that an electrode reads the same in every cap.
    typical = np.linalg.norm(_against_ears(field, montage.Cap().eeg), axis=1).mean()
    sources = head.brain_sources(np.repeat(places[:, 1], 3), samples, rate, rng)
    potential: Floats = head.BRAIN_RMS_UV / typical * _against_ears(field, channels) @ sources
    return potential
