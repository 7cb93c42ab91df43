"""Choose a pose for a target, and a way there."""

import itertools

import numpy as np

from lissom_core.arm import Arm
from lissom_core.arrays import Array
from lissom_core.motion.trajectory import Chain, Glide, Trajectory
from lissom_core.protocols import Solution


class Planner:
    """Plans in free space, where the way to a pose is the straight line in coordinates."""

    def __init__(self, arm: Arm) -> None:
        self.arm = arm
        self.solver = arm.solver()

    def pose(self, position: Array, direction: Array | None, previous: Array) -> Solution:
        """Return the pose for a target in `base_link`, near the `previous` coordinates."""
        return self.solver.solve(position, direction, previous)

    def route(self, start: Array, goal: Array) -> Trajectory:
        """Return a motion between two sets of coordinates, from rest to rest."""
        stops = [start, *self.arm.approach(start, goal)]
        return Chain([Glide(self.arm, np.array(leg)) for leg in itertools.pairwise(stops)])
