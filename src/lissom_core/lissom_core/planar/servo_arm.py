"""A planar arm of hobby servos, which have backlash and give no feedback."""

import numpy as np

from lissom_core.arrays import Array
from lissom_core.planar.arm import PlanarArm
from lissom_core.planar.servo_calibration import ServoCalibration
from lissom_core.planar.servo_plant import APPROACH_SIGN, ServoPlant
from lissom_core.protocols import Plant
from lissom_core.robot_file import PlanarFile
from lissom_core.robot_file.fields import each

# The run-up over the stated backlash: room for a worn gear, and for a servo that is still on its
# way when the command turns round.
RUN_UP = 1.5


class ServoArm(PlanarArm):
    """Solves by the coil method, and ends every direct move from the same side."""

    has_feedback = False
    default_method = "coil"

    def __init__(self, robot: PlanarFile) -> None:
        super().__init__(robot)
        self.servos = robot.require(robot.servos, "servos", "a servo arm")
        self.calibration = ServoCalibration(self.servos, self.kinematics.size)
        backlash = np.radians(each(self.servos.backlash_deg, self.kinematics.size))
        self._take_up = APPROACH_SIGN[self.servos.approach] * backlash

    def approach(self, start: Array, goal: Array) -> list[Array]:
        """Stop short of `goal` by more than the backlash, so that every joint ends alike.

        Without feedback a joint's place in its play is unknown, so even one that is already at
        its goal backs off and returns.
        """
        run_up = np.clip(
            goal - RUN_UP * self._take_up, self.kinematics.lower, self.kinematics.upper
        )
        stages = [run_up, goal] if self._take_up.any() else [goal]
        if self.servos.order == "together":
            return stages
        stops = [start]
        for joint in reversed(range(self.kinematics.size)):
            for stage in stages:
                if stage[joint] != stops[-1][joint]:
                    stops.append(stops[-1].copy())
                    stops[-1][joint] = stage[joint]
        return stops[1:] or [goal]

    def plant(self, *, imperfect: bool = True) -> Plant:
        """Return the simulated servos; without backlash unless `imperfect`."""
        return ServoPlant(self.kinematics, self.servos, imperfect=imperfect)
