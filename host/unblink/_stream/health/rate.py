"""An amplifier's true rate, from its samples' times on the host's clock."""

from ..chunks import Setup

_TOLERANCE = 2e-4  # any two crystals agree better
_LONGEST_STEP_SECONDS = 2.0  # beyond it the host may have slept, or a clock been set
_HEADSET_DOUBT_SECONDS, _HOSTED_DOUBT_SECONDS = 0.04, 0.2  # of a timestamp
_EMULATED = 0.15  # no oscillator is off by this share


class RateMeter:
    def __init__(self, nominal: float) -> None:
        self._nominal = nominal
        self._last: tuple[int, int, float, float] | None = None
        self._samples, self._host_seconds, self._device_seconds = 0, 0.0, 0.0
        self._hosted = self._on_qemu = False

    def add(self, setup: Setup, sample: int, time: float, device_time: float) -> None:
        """One sample's times. The steps between such samples add up, so their errors cancel."""
        last, self._last = self._last, (setup.segment, sample, time, device_time)
        self._hosted, self._on_qemu = setup.hosted, setup.on_qemu
        if last is None or last[0] != setup.segment:
            return
        samples, seconds, device_seconds = sample - last[1], time - last[2], device_time - last[3]
        steps = samples / self._nominal, seconds, device_seconds
        if all(0 < step < _LONGEST_STEP_SECONDS for step in steps):
            self._samples += samples
            self._host_seconds += seconds
            self._device_seconds += device_seconds

    @property
    def true_rate(self) -> float | None:
        """None unless it surely differs from the nominal one."""
        seconds = self._host_seconds
        far_off = abs(seconds - self._device_seconds) > _EMULATED * self._device_seconds
        if not self._hosted and (far_off or self._on_qemu):
            seconds = self._device_seconds  # an emulator in fast or slow motion keeps its own time
        doubt = _HOSTED_DOUBT_SECONDS if self._hosted else _HEADSET_DOUBT_SECONDS
        ahead = abs(self._samples / self._nominal - seconds)
        if seconds > 0 and self._samples and ahead > max(doubt, _TOLERANCE * seconds):
            return float(f"{self._samples / seconds:.6g}")
        return None


def describe_rate(true_rate: float, nominal: float) -> str:
    return f"{true_rate:g} Hz, {true_rate / nominal - 1:+.2%} from its nominal {nominal:g} Hz"
