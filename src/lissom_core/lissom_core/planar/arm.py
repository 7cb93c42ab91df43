"""A planar arm's models, assembled from its robot file."""

import math

import numpy as np

from lissom_core.arm import Arm
from lissom_core.arrays import Array
from lissom_core.errors import InputError, MissingBlockError
from lissom_core.planar.kinematics import PlanarKinematics
from lissom_core.protocols import Controller, Plant, Solver
from lissom_core.robot_file import PlanarFile


class PlanarArm(Arm):
    """Rigid links in a plane: the geometry alone, on which the servo and muscle arms build."""

    robot: PlanarFile
    kinematics: PlanarKinematics
    measurement_topic = "joint_angles"
    default_method = "barrier"

    def __init__(self, robot: PlanarFile) -> None:
        super().__init__(robot, PlanarKinematics(robot))
        self.speed_limit = math.radians(robot.motion.max_joint_speed_deg)
        self.lower = self.kinematics.to_values(self.kinematics.lower)
        self.upper = self.kinematics.to_values(self.kinematics.upper)

    def project(self, point: Array) -> Array:
        """Return `point` at the tool's height."""
        return np.array([point[0], point[1], self.robot.tool_offset[2]])

    def _solver(self, method: str | None) -> Solver:
        from lissom_core.planar.barrier import BarrierSolver

        method = self.default_method if method is None else method
        if method in ("barrier", "squares"):
            return BarrierSolver(self.kinematics, method)
        if method == "coil":
            from lissom_core.planar.coil import CoilSolver

            return CoilSolver(self.kinematics, self.robot.elbow)
        raise InputError(
            f"A planar arm has no IK method `{method}`. Use `barrier`, `coil` or `squares`."
        )

    def plant(self, *, imperfect: bool = True) -> Plant:
        """Refuse, as there is nothing to move the joints."""
        raise MissingBlockError(self.robot.source, "servos` or `muscles", "simulation")

    def controller(self) -> Controller:
        """Refuse, as there are no pressures to control."""
        raise MissingBlockError(self.robot.source, "muscles", "pressure control")


def build_planar_arm(robot: PlanarFile) -> PlanarArm:
    """Return the arm for the actuators that the robot file has."""
    # Imported here because both subclass `PlanarArm`.
    if robot.muscles is not None:
        from lissom_core.muscle.arm import MuscleArm

        return MuscleArm(robot)
    if robot.servos is not None:
        from lissom_core.planar.servo_arm import ServoArm

        return ServoArm(robot)
    return PlanarArm(robot)
