"""What planning needs to know of an arm. This is the one place here that asks for its kind."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lissom_core.appearance import build_appearance
from lissom_core.arm import Arm
from lissom_core.arrays import Array
from lissom_core.obstacles.body import Body
from lissom_core.planar.servo_plant import APPROACH_SIGN
from lissom_core.robot_file import ContinuumFile, PlanarFile
from lissom_core.robot_file.fields import each

ARCS = 8  # pieces in a section
LINK_PIECES = 24  # in a planar arm, as long as each link gets one to four
TOOL_RADIUS = 0.45  # of the body's, as the tool is drawn


@dataclass(frozen=True)
class Anatomy:
    """An arm's body, its limits and its free play."""

    body: Body
    shortest: Array
    """The least length of each capsule."""
    room: Callable[[Array], Array]
    """For rows of coordinates, the share of half its range that is left before each limit."""
    stride: int
    """The coordinates in a section or joint."""
    play: Array
    """How far each coordinate can be from its setpoint plus `lean`, either way."""
    lean: Array


def build_anatomy(arm: Arm) -> Anatomy:
    """Describe an arm, under its robot file's payload."""
    radius = build_appearance(arm.robot).body_radius
    if isinstance(arm.robot, ContinuumFile):
        return _continuum(arm.robot, radius)
    return _planar(arm, arm.robot, radius)


def _continuum(robot: ContinuumFile, radius: float) -> Anatomy:
    from lissom_core.obstacles.continuum_room import continuum_room

    size = 3 * len(robot.sections)
    columns = np.repeat(np.arange(size).reshape(-1, 3), ARCS, axis=0)
    fixed = np.vstack([np.zeros(columns.shape), robot.tool_offset])
    shares = np.full(columns.shape, 1 / ARCS)
    body = Body(columns, shares, fixed, False, np.eye(3), _radii(radius, len(columns)))
    lengths = [s.stroke[0] if robot.extensible else s.rest_length for s in robot.sections]
    shortest = np.append(np.repeat(lengths, ARCS) / ARCS, np.linalg.norm(robot.tool_offset))
    return Anatomy(body, shortest, continuum_room(robot), 3, np.zeros(size), np.zeros(size))


def _planar(arm: Arm, robot: PlanarFile, radius: float) -> Anatomy:
    size = len(robot.links)
    split = min(max(LINK_PIECES // size, 1), 4)
    columns = np.repeat(np.arange(size), 3 * split).reshape(-1, 3)
    shares, fixed = np.zeros(columns.shape), np.zeros((len(columns) + 1, 3))
    shares[::split, 1] = 1.0
    root = np.eye(3)[[1, 2, 0]]
    fixed[:-1, 0], fixed[-1] = np.repeat(robot.links, split) / split, root @ robot.tool_offset
    body = Body(columns, shares, fixed, True, root, _radii(radius, len(columns)))

    play = lean = np.zeros(size)
    if robot.servos is not None:
        play = np.radians(each(robot.servos.backlash_deg, size)) / 2
        lean = APPROACH_SIGN[robot.servos.approach] * play
    return Anatomy(body, np.linalg.norm(fixed, axis=1), _joint_room(arm, robot), 1, play, lean)


def _joint_room(arm: Arm, robot: PlanarFile) -> Callable[[Array], Array]:
    lower, upper = arm.kinematics.to_coordinates(np.array([arm.lower, arm.upper]))
    middle, half = (upper + lower) / 2, (upper - lower) / 2

    def room(poses: Array) -> Array:
        left: Array = 1.0 - np.abs(poses - middle) / half
        return left

    if robot.muscles is None or robot.valves is None:
        return room
    from lissom_core.obstacles.muscle_room import muscle_room

    loaded = muscle_room(robot)
    return lambda poses: np.concatenate([room(poses), loaded(poses)], axis=1)


def _radii(radius: float, pieces: int) -> Array:
    return np.append(np.full(pieces, radius), TOOL_RADIUS * radius)
