"""How far the controller relies on its model."""

import math

_AVERAGING_TIME = 0.5  # seconds; long beside the miss that a quick step causes
_TOLERATED_MISS = math.radians(0.25)
_FALL_RATE = 2.0  # a second
_RECOVERY_TIME = 30.0  # seconds
_LEAST = 0.08


class Trust:
    """A factor on the feedback gains, which falls while the model keeps missing the measurements.

    Gains that suit the model shake an arm that is far from it, as when commands come very late
    or a heavy payload is dropped. Less gain ends that, and then returns slowly.
    """

    def __init__(self) -> None:
        self._value = 1.0
        self._mean_miss = 0.0

    def update(self, miss: float, step: float) -> float:
        """Take the last miss in radians, and return the factor, which is at most 1."""
        self._mean_miss += (miss - self._mean_miss) * step / (step + _AVERAGING_TIME)
        excess = min(self._mean_miss / _TOLERATED_MISS - 1.0, 1.0)
        rate = -_FALL_RATE * excess if excess > 0.0 else 1.0 / _RECOVERY_TIME
        self._value = min(max(self._value * math.exp(rate * step), _LEAST), 1.0)
        return self._value
