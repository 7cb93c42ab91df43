"""One object that hands out an arm's models, whatever its kind."""

from abc import ABC, abstractmethod
from functools import cached_property

from lissom_core.arrays import Array
from lissom_core.correction import CorrectedSolver, TipCorrection
from lissom_core.errors import InputError
from lissom_core.protocols import Controller, Kinematics, Plant, Solver
from lissom_core.robot_file import RobotFile


class Arm(ABC):
    """An arm as its robot file describes it. `lissom_core.assembly.build_arm` makes one."""

    measurement_topic: str
    """`cable_lengths` or `joint_angles`."""
    pressure_names: tuple[str, ...] = ()
    """Empty for an arm without valves."""
    has_feedback: bool = True
    """False where the measured values are only the commands echoed."""
    lower: Array
    """The least of each value, whatever the load."""
    upper: Array
    """The greatest of each value, whatever the load."""
    speed_limit: float
    """The fastest that a value may be asked to change, in metres or radians a second."""

    def __init__(self, robot: RobotFile, kinematics: Kinematics) -> None:
        self.robot = robot
        self.kinematics = kinematics
        self.correction: TipCorrection | None = None
        """The learned offset of the tip, which `tip`, `tips` and `solver` include."""
        if robot.correction is not None:
            if len(robot.correction.widths) != len(kinematics.names):
                raise InputError(
                    f"{robot.source}: `correction` was learned for an arm with "
                    f"{len(robot.correction.widths)} cables or joints, but this one has "
                    f"{len(kinematics.names)}. Remove the block, or calibrate again."
                )
            self.correction = TipCorrection(robot.correction)

    @cached_property
    def base_pose(self) -> Array:
        """`base_link` in `world`."""
        return self.robot.base_pose.matrix()

    def tip(self, coordinates: Array, values: Array | None = None) -> Array:
        """Return the best estimate of `tool0`'s pose in `base_link`.

        Give the `values` too if the coordinates come from a measurement. They can say more, such
        as how taut the tendons are, and a learned correction uses that.
        """
        pose = self.kinematics.tip(coordinates)
        if self.correction is not None:
            values = self.kinematics.to_values(coordinates) if values is None else values
            pose[:3, 3] += self.correction.offset(values)
        return pose

    def tips(self, coordinates: Array, values: Array | None = None) -> Array:
        """Return `tip` for each row."""
        poses = self.kinematics.tips(coordinates)
        if self.correction is not None:
            values = self.kinematics.to_values(coordinates) if values is None else values
            poses[:, :3, 3] += self.correction.offsets(values)
        return poses

    def solver(self, method: str | None = None) -> Solver:
        """Return an IK solver for `tip`; without `method`, the arm's default.

        Raises:
            InputError: if this arm has no such method.
        """
        solver = self._solver(method)
        if self.correction is None:
            return solver
        return CorrectedSolver(solver, self.kinematics, self.correction)

    def summary(self) -> list[str]:
        """Return lines on what follows from the robot file, for `lissom check` to print."""
        return []

    def live_limits(self, coordinates: Array) -> tuple[Array, Array] | None:
        """Return each value's range under a pose's load, if the arm has such ranges."""
        return None

    def project(self, point: Array) -> Array:
        """Return the point nearest to `point` in the space or plane that the tool moves in."""
        return point

    def approach(self, start: Array, goal: Array) -> list[Array]:
        """Return the coordinates to stop at in turn, ending with `goal`, on a direct move."""
        return [goal]

    @abstractmethod
    def _solver(self, method: str | None) -> Solver:
        """Return a solver for the kinematics alone."""

    @abstractmethod
    def plant(self, *, imperfect: bool = True) -> Plant:
        """Return a simulated arm: with the `simulation` block's flaws, or just as modelled.

        Raises:
            MissingBlockError: if the robot file has geometry alone.
        """

    @abstractmethod
    def controller(self) -> Controller:
        """Return a pressure controller.

        Raises:
            MissingBlockError: if the arm has no muscles or valves.
        """
