"""A device's clock in terms of the host's."""

from collections import deque

import numpy as np

_READINGS = 160
_MEMORY_SECONDS = 10.0
_JITTER_SECONDS = 2e-4  # what even the quickest exchange is unsure by
_LIKELY_DRIFT = 0.02
_JUMP_SECONDS = 0.5


class ClockMap:
    """host = offset + slope * device, fitted to readings of the device's clock.

    A reading lies somewhere between the host's times before and after it. One that took longer
    than the quickest was held up on one of its two ways, and counts for that much less.
    """

    def __init__(self) -> None:
        self._readings: deque[tuple[float, float, float]] = deque(maxlen=_READINGS)
        self.offset = 0.0
        self.slope = 1.0

    def __len__(self) -> int:
        return len(self._readings)

    def add(self, before: float, device_time: float, after: float) -> None:
        if not before - _JUMP_SECONDS < self.to_host(device_time) < after + _JUMP_SECONDS:
            self._readings.clear()  # one clock stood still, as the host's does while it sleeps
        self._readings.append((device_time, (before + after) / 2, after - before))
        device, host, trips = np.array(self._readings).T
        doubt = (trips - trips.min()) / 2 + _JITTER_SECONDS
        weights = np.exp((host - host[-1]) / _MEMORY_SECONDS) / doubt**2
        device_mean, host_mean = (weights @ values / weights.sum() for values in (device, host))
        spread = device - device_mean
        prior = _LIKELY_DRIFT**-2  # holds the slope near 1 while the readings span too little
        self.slope = float(
            (weights @ (spread * (host - host_mean)) + prior) / (weights @ spread**2 + prior)
        )
        self.offset = float(host_mean - self.slope * device_mean)

    def to_host(self, device_time: float) -> float:
        return self.offset + self.slope * device_time
