"""A continuum arm's models, assembled from its robot file."""

import numpy as np

from lissom_core.arm import Arm
from lissom_core.continuum.kinematics import ContinuumKinematics
from lissom_core.errors import InputError
from lissom_core.protocols import Controller, Plant, Solver
from lissom_core.robot_file import ContinuumFile


class ContinuumArm(Arm):
    """Sections of constant curvature, measured by cables and moved by muscles."""

    robot: ContinuumFile
    kinematics: ContinuumKinematics
    measurement_topic = "cable_lengths"

    def __init__(self, robot: ContinuumFile) -> None:
        super().__init__(robot, ContinuumKinematics(robot))
        self.speed_limit = robot.motion.max_cable_speed
        self.pressure_names = robot.pressure_names
        strokes = np.array([section.stroke for section in robot.sections])
        if robot.cable_routing == "through":
            strokes = strokes.cumsum(axis=0)
        strokes += [[section.length_offset] for section in robot.sections]
        cables = [len(section.cable_angles_deg) for section in robot.sections]
        self.lower, self.upper = np.repeat(strokes, cables, axis=0).T.copy()

    def _solver(self, method: str | None) -> Solver:
        from lissom_core.continuum.ik import ContinuumSolver

        if method not in (None, "barrier"):
            raise InputError(f"A continuum arm has no IK method `{method}`. Use `barrier`.")
        return ContinuumSolver(self.robot)

    def plant(self, *, imperfect: bool = True) -> Plant:
        """Return the simulated arm."""
        from lissom_core.continuum.plant import ContinuumPlant

        return ContinuumPlant(self.robot, imperfect=imperfect)

    def controller(self) -> Controller:
        """Return the pressure controller."""
        from lissom_core.continuum.controller import ContinuumController

        return ContinuumController(self.robot)
