"""The goal of following targets that keep coming."""

import functools

import numpy as np

from lissom_core.arrays import Array
from lissom_core.motion.mover import Ending, Goal, Mover, Outcome, Steps, check_finite

SOLVE_PERIOD = 0.03  # seconds at least between two IK solutions


class Stream(Goal):
    """Chases the newest target, or the nearest pose to it, and ends once the arm is there."""

    def __init__(self) -> None:
        self._newest: Array | None = None

    def aim(self, position: Array) -> None:
        """Take a target in `base_link`. Raises LissomError if it is not finite."""
        check_finite(position, "The target")
        self._newest = position

    def run(self, mover: Mover) -> Steps[Outcome]:
        """Solve each new target from the last solution, so that the pose changes continuously."""
        mover.take_over(self)
        pose, solved, since = mover.present(), None, SOLVE_PERIOD
        while self._newest is not None or mover.setpoints.source is not None:
            if self._newest is not None and since >= SOLVE_PERIOD:
                target, self._newest, since = self._newest, None, 0.0
                # Solving a repeated target again would let the pose creep through its null space.
                if solved is None or not np.array_equal(target, solved):
                    solve = functools.partial(mover.planner.pose, target, None, pose)
                    pose = (yield from mover.think(solve)).coordinates
                    mover.target = solved = target
                mover.setpoints.pursue(mover.arm.kinematics.to_values(pose), mover.measured)
            since += mover.step
            yield
        return Outcome(Ending.SUCCEEDED, "The setpoint has arrived.")
