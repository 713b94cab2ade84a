"""What the electrodes pick up: two dipole eyes in a uniform conductor, the lids, and the brain."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Floats = NDArray[np.float64]

# Metres from the head's centre: right, front, up.
ELECTRODES = {
    "Fp1": (-0.029, 0.084, 0.000),
    "Fp2": (0.029, 0.084, 0.000),
    "F7": (-0.070, 0.043, -0.005),
    "F8": (0.070, 0.043, -0.005),
    "Fz": (0.000, 0.060, 0.067),
    "Cz": (0.000, 0.000, 0.090),
    "Pz": (0.000, -0.063, 0.064),
    "Oz": (0.000, -0.090, 0.005),
}
_EOG_PAIRS = {
    "VEOG": ((-0.032, 0.088, -0.012), (-0.032, 0.086, -0.066)),
    "HEOG": ((0.068, 0.066, -0.038), (-0.068, 0.066, -0.038)),
}
EOG_NAMES = tuple(_EOG_PAIRS)
_EARS = ((-0.080, -0.010, -0.040), (0.080, -0.010, -0.040))
_EYES = ((-0.032, 0.068, -0.040), (0.032, 0.068, -0.040))
_BLINK_DIRECTION = np.array([0, 0.5, 0.87])
_UPWARD_AT_FP1_UV_PER_DEGREE = 7.0
_BLINK_AT_FP1_UV = 250.0
BRAIN_RMS_UV = 12.0


def _lead_field(places: Floats) -> Floats:
    """Potential at each place for a unit dipole in both eyes: places by dipole axes."""
    offsets = places[:, None] - np.array(_EYES)
    field: Floats = np.sum(offsets / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3, axis=1)
    return field


def eye_rotation(gaze: Floats) -> Floats:
    """How far a unit dipole along the line of sight is from pointing straight ahead."""
    # The eyes point at the place on a flat screen that the two angles name.
    towards = np.stack(
        [np.tan(np.radians(gaze[0])), np.ones(gaze.shape[1]), np.tan(np.radians(gaze[1]))]
    )
    turned: Floats = towards / np.linalg.norm(towards, axis=0) - [[0], [1], [0]]
    return turned


def ocular_potential(gaze: Floats, closure: Floats, rng: np.random.Generator) -> Floats:
    """Microvolts at the electrodes, against the linked ears, then at the two EOG pairs."""
    scalp = _lead_field(np.array(list(ELECTRODES.values()))) - _lead_field(np.array(_EARS)).mean(0)
    pairs = [np.subtract(*_lead_field(np.array(pair))) for pair in _EOG_PAIRS.values()]
    field = np.vstack([scalp, *pairs])
    turned = eye_rotation(gaze)
    movement = field * np.degrees(_UPWARD_AT_FP1_UV_PER_DEGREE) / field[0, 2]
    blink = field @ _BLINK_DIRECTION
    eye_strength, lid_strength = rng.uniform(0.8, 1.2, 2)
    potential: Floats = eye_strength * movement @ turned
    potential += np.outer(lid_strength * _BLINK_AT_FP1_UV * blink / blink[0], closure)
    return potential


def brain_sources(forward_m: Floats, samples: int, rate: float, rng: np.random.Generator) -> Floats:
    """Unit variance. Power falls exponentially with frequency; alpha grows towards the back."""
    size = fft.next_fast_len(samples, real=True)
    hertz = fft.rfftfreq(size, 1 / rate)
    sources = np.empty((len(forward_m), samples))
    for source, alpha in zip(sources, np.interp(forward_m, [-0.09, 0.09], [6, 1]), strict=True):
        power = np.exp(-hertz / 12) + alpha * np.exp(-(((hertz - 10) / 1.2) ** 2))
        power[0] = 0
        white = fft.rfft(rng.normal(size=size))
        source[:] = fft.irfft(white * np.sqrt(power / power.mean()), size)[:samples]
    return sources


def brain_potential(samples: int, rate: float, rng: np.random.Generator) -> Floats:
    """Microvolts in the rows of `ocular_potential`.

    Neighbouring electrodes are correlated, and a bipolar EOG sees a fifth of what is behind it.
    """
    places = np.array(list(ELECTRODES.values()))
    sources = brain_sources(places[:, 1], samples, rate, rng)
    mixing = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / 0.05)
    scalp = BRAIN_RMS_UV * mixing / np.linalg.norm(mixing, axis=1, keepdims=True) @ sources
    return np.vstack([scalp, 0.2 * scalp[0], 0.2 * (scalp[3] - scalp[2])])
