"""Inverse kinematics solved together with the limits that the pose's own load sets."""

from dataclasses import replace

import numpy as np

from lissom_core.arrays import Array
from lissom_core.muscle.statics import Statics
from lissom_core.planar.barrier import JUMP, BarrierSolver
from lissom_core.planar.kinematics import PlanarKinematics
from lissom_core.protocols import Solution, Solver

_SETTLED = 1e-6  # radians between the limits used and the limits that result
_MARGIN = 1e-5  # radians kept from a limit, so that a settled pose is surely inside it
_LEAST_ROOM = 1e-3
_MAX_ROUNDS = 60


class LoadedSolver:
    """Continuation from known limits to the pose's own; see `lissom_core.protocols.Solver`.

    A `comparison` solver, if given, replaces the continuation. It knows nothing of the load, so
    a pose of its that cannot be held is drawn back, and the target is not reached.
    """

    def __init__(
        self, kinematics: PlanarKinematics, statics: Statics, comparison: Solver | None = None
    ) -> None:
        self._kinematics = kinematics
        self._statics = statics
        self._barrier = BarrierSolver(kinematics)
        self._comparison = comparison
        self._stroke = np.array([kinematics.lower, kinematics.upper])
        self.violation = statics.violation

    def solve(
        self, position: Array, direction: Array | None = None, previous: Array | None = None
    ) -> Solution:
        """Put the tool at `position`, in a pose that the muscles can hold."""
        if self._comparison is not None:
            return self._holdable(self._comparison.solve(position, direction, previous), position)
        limits = (
            self._stroke if previous is None else self._limits(self._kinematics.finite(previous))
        )
        solution = self._continue(position, direction, previous, limits)
        if not solution.reached and self._barrier.solve(position, direction, previous).reached:
            payload = self._statics.model.payload
            cause = f"The muscles are too weak to hold the arm there with a {payload:g} kg payload."
            solution = replace(solution, message=f"{cause} {solution.message}")
        return self._holdable(solution, position)

    def _continue(
        self, position: Array, direction: Array | None, angles: Array | None, limits: Array
    ) -> Solution:
        """Move the limits towards those of the latest pose, re-solving, until the two agree."""
        stride, last_gap, jumped, on_path = 0.5, None, False, angles is not None
        for _ in range(_MAX_ROUNDS):
            solution = self._barrier.solve(
                position, direction, angles, lower=limits[0], upper=limits[1]
            )
            angles = solution.coordinates
            jumped |= on_path and JUMP in solution.message
            gap = self._limits(angles) - limits
            if np.abs(gap).max() < _SETTLED:
                break
            if last_gap is not None:
                # Aitken's secant stride. A full one oscillates where a pose moves its own limits.
                change = (gap - last_gap).ravel()
                stride *= -(last_gap.ravel() @ change) / (change @ change + 1e-300)
                stride = min(max(stride, 0.05), 1.0)
            limits, last_gap = limits + stride * gap, gap
        message = solution.message.replace(JUMP, "").strip()
        return replace(solution, message=f"{message} {JUMP}".strip() if jumped else message)

    def _limits(self, angles: Array) -> Array:
        limits = np.array(self._statics.limits(angles))
        limits[0] += _MARGIN
        limits[1] -= _MARGIN
        # A joint that can bear its load nowhere is left a sliver, where its muscle is strongest.
        limits[0] = np.minimum(limits[0], self._stroke[1] - _LEAST_ROOM)
        limits[1] = np.maximum(limits[1], limits[0] + _LEAST_ROOM)
        return limits

    def _holdable(self, solution: Solution, position: Array) -> Solution:
        """Draw a pose that cannot be held back towards the straight one, until it can."""
        overload = self.violation(solution.coordinates)
        if overload is None:
            return solution
        held, failed = self._kinematics.rest, solution.coordinates
        if self.violation(held) is not None:
            held = failed
        for _ in range(30):
            middle = (held + failed) / 2
            held, failed = (middle, failed) if self.violation(middle) is None else (held, middle)
        error = float(np.hypot.reduce(self._kinematics.tip(held)[:3, 3] - position))
        message = f"{solution.message} The pose found cannot be held: {overload}.".strip()
        return Solution(held, False, error, solution.method, message)
