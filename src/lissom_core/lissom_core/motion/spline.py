"""Timed points, joined as ros2_controllers joins them: linear, cubic or quintic."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lissom_core.arrays import Array


class Waypoint(NamedTuple):
    """Values at a time, with as many derivatives as were given."""

    time: float
    values: Array
    velocity: Array | None = None
    acceleration: Array | None = None


def _hermite(order: int) -> Array:
    """Return the matrix from `order` derivatives at each end of [0, 1] to the coefficients."""
    powers = [np.polynomial.Polynomial.basis(power) for power in range(2 * order)]
    conditions = [[p.deriv(k)(end) for p in powers] for end in (0, 1) for k in range(order)]
    return np.linalg.inv(np.array(conditions, dtype=np.float64))


_HERMITE = {order: _hermite(order) for order in (1, 2, 3)}


class Spline:
    """A `Trajectory` through waypoints at rising times. Each piece uses what both ends give."""

    def __init__(self, points: Sequence[Waypoint]) -> None:
        self._points = points
        self._times = [point.time for point in points]
        self.duration = self._times[-1]

    def sample(self, time: float) -> tuple[Array, Array]:
        """Return the values and their velocity."""
        index = bisect.bisect_right(self._times, time)
        if index in (0, len(self._points)):
            values = self._points[max(index - 1, 0)].values
            return values, np.zeros(values.size)
        ends = self._points[index - 1 : index + 1]
        span = ends[1].time - ends[0].time
        known = [_derivatives(end, span) for end in ends]
        order = min(map(len, known))
        coefficients = _HERMITE[order] @ np.array(known[0][:order] + known[1][:order])
        exponents = np.arange(2 * order)
        powers = ((time - ends[0].time) / span) ** exponents
        return powers @ coefficients, (exponents[1:] * powers[:-1]) @ coefficients[1:] / span


def _derivatives(point: Waypoint, span: float) -> list[Array]:
    if point.velocity is None:
        return [point.values]
    if point.acceleration is None:
        return [point.values, point.velocity * span]
    return [point.values, point.velocity * span, point.acceleration * span**2]
