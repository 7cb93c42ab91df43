"""The robot file: its schema, and reading, changing and writing it."""

from lissom_core.robot_file.continuum import ContinuumFile
from lissom_core.robot_file.files import RobotFile, load_robot, parse_robot, save_robot, with_values
from lissom_core.robot_file.planar import PlanarFile

__all__ = [
    "ContinuumFile",
    "PlanarFile",
    "RobotFile",
    "load_robot",
    "parse_robot",
    "save_robot",
    "with_values",
]
