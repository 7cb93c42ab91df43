"""Choose the models for a robot file, by its kind."""

from pathlib import Path

from lissom_core.arm import Arm
from lissom_core.robot_file import ContinuumFile, RobotFile, load_robot


def build_arm(robot: RobotFile) -> Arm:
    """Return the arm that a validated robot file describes."""
    # Imported here so that an arm loads only its own kernels.
    if isinstance(robot, ContinuumFile):
        from lissom_core.continuum.arm import ContinuumArm

        return ContinuumArm(robot)
    from lissom_core.planar.arm import build_planar_arm

    return build_planar_arm(robot)


def load_arm(path: Path | str) -> Arm:
    """Read a robot file and return its arm.

    Raises:
        InputError: if the file cannot be read or is not valid.
    """
    return build_arm(load_robot(path))
