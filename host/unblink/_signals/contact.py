"""Whether each electrode is doing its job, judged from a second or more of its signal."""

from typing import NamedTuple

import numpy as np

from .._types import Floats, Mask
from .bands import bridged

GOOD, NO_DATA = "good", "no data"
_FLAT_UV = 0.3  # an amplifier's own noise is about half of this
_MAINS_UV = 20.0
_ALONE = 4.0  # times the median electrode, or the limit
_MAINS_HZ = (50, 60)
# From and to in hertz, and the RMS that neither a brain nor a run of blinks reaches there.
_NOISY_UV = ((15, 95, 30.0), (4, 15, 100.0), (0, 4, 300.0))


class Contact(NamedTuple):
    state: str
    detail: str = ""  # the measurement behind it
    alone: bool = True  # or else other electrodes show it too, as they do a clenched jaw


def contact_states(microvolts: Floats, lead_off: Mask, railed: Mask, rate: float) -> list[str]:
    """The states of `contacts`."""
    return [contact.state for contact in contacts(microvolts, lead_off, railed, rate)]


def contacts(microvolts: Floats, lead_off: Mask, railed: Mask, rate: float) -> list[Contact]:
    """For each channel: good, lead-off, railed, no data, flat, noisy or mains.

    NaN is a lost sample. `lead_off` and `railed` have one flag a channel. Of several seconds,
    the median one counts.
    """
    enough = np.isfinite(microvolts).sum(axis=1) >= max(rate / 2, 2)
    hertz, power = _spectra(microvolts, rate)

    def rms(band: Mask) -> Floats:
        sizes: Floats = np.sqrt(np.median(power[..., band].sum(axis=2), axis=1))
        return sizes

    from_mains = np.abs(hertz - np.c_[list(_MAINS_HZ)])
    found = [Contact(GOOD)] * len(microvolts)
    # Each finding replaces the milder ones before it.
    for mains_hz, distance in zip(_MAINS_HZ, from_mains, strict=True):
        for c in np.flatnonzero((hum := rms(distance <= 2)) > _MAINS_UV):
            found[c] = Contact("mains", f"{hum[c]:.0f} µV RMS at {mains_hz} Hz")
    for low, high, most in _NOISY_UV:
        noise = rms((hertz >= low) & (hertz < high) & (from_mains.min(axis=0) > 4))
        for c in np.flatnonzero(noise > most):
            detail = f"{noise[c]:.0f} µV RMS at {low}-{min(high, rate / 2):.0f} Hz"
            found[c] = Contact(
                "noisy", detail, noise[c] > min(_ALONE * np.median(noise), _ALONE * most)
            )
    flat = rms(hertz >= 0) < _FLAT_UV
    for state, flags in (
        ("flat", flat),
        (NO_DATA, ~enough),
        ("railed", railed),
        ("lead-off", lead_off),
    ):
        for c in np.flatnonzero(flags):
            found[c] = Contact(state)
    return found


def _spectra(rows: Floats, rate: float) -> tuple[Floats, Floats]:
    """Hertz, and each bin's share of the mean square: channels by seconds by bins."""
    size = min(round(rate), rows.shape[1])
    seconds = bridged(rows)[:, : rows.shape[1] // size * size].reshape(len(rows), -1, size)
    ramp, window = np.linspace(-1, 1, size), np.hanning(size + 2)[1:-1]
    level = seconds - seconds.mean(axis=2, keepdims=True)
    level -= (level @ ramp / (ramp @ ramp))[..., None] * ramp
    power = 2 * np.abs(np.fft.rfft(level * window)) ** 2 / (size * window @ window)
    return np.fft.rfftfreq(size, 1 / rate).astype(np.float64), power
