"""What an arm looks like: the parts to draw, and the positions of its URDF's joints."""

from lissom_core.appearance.continuum import ContinuumAppearance
from lissom_core.appearance.parts import Appearance, Form, Part
from lissom_core.appearance.planar import PlanarAppearance
from lissom_core.robot_file import ContinuumFile, RobotFile

__all__ = ["Appearance", "Form", "Part", "build_appearance"]


def build_appearance(robot: RobotFile) -> Appearance:
    """Return the appearance of the arm that a robot file describes."""
    if isinstance(robot, ContinuumFile):
        return ContinuumAppearance(robot)
    return PlanarAppearance(robot)
