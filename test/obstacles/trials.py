"""Plan a cluttered problem and check the plan, or run it on the simulated arm."""

import time
from typing import NamedTuple

import numpy as np
from dense_check import poses_of, scene_gap, self_gap

from lissom_bringup.share import find_robot
from lissom_core.assembly import build_arm
from lissom_core.errors import GoalError
from lissom_core.motion.joint_trajectory import FollowTrajectory, Tolerances
from lissom_core.motion.mover import Mover
from lissom_core.motion.reach import Reach
from lissom_core.motion.spline import Waypoint
from lissom_core.obstacles.scene import Scene
from lissom_core.regulator import Regulator
from lissom_core.robot_file import load_robot, with_values

STEP = 0.01


def patient_arm(robot, **keys):
    """Return an arm whose planning time a loaded machine cannot use up. `__` in a key is a dot."""
    values = {"motion.planning_time": 120} | {k.replace("__", "."): v for k, v in keys.items()}
    return build_arm(with_values(load_robot(find_robot(str(robot))), values))


class Plan(NamedTuple):
    seconds: float  # of CPU time, for the pose, the path, the smoothing and the timing
    failure: str = ""
    poses: np.ndarray | None = None  # every 2 ms
    gap: float = np.nan
    self_gap: float = np.nan


def plan(mover, problem):
    started = time.process_time()
    try:
        planner = mover.scene_planner(problem.scene)
        way = planner.way(problem.target, None, problem.start, lambda: False)
        trajectory = planner.route(problem.start, way.solution.coordinates, way.legs)
    except GoalError as error:
        return Plan(time.process_time() - started, str(error))
    seconds, poses = time.process_time() - started, poses_of(mover.arm, trajectory)
    gaps = scene_gap(mover.arm, problem.entries, poses), self_gap(mover.arm, poses[::10])
    return Plan(seconds, "", poses, *gaps)


class Simulation:
    """The mover, the regulator if the arm has valves, and the imperfect plant."""

    def __init__(self, arm):
        self.arm, self.plant, self.mover = arm, arm.plant(), Mover(arm)
        self.mover.patience = 120.0
        self.regulator = Regulator(arm) if arm.pressure_names else None
        self.time, self.true_poses, self.setpoints = 0.0, [], []

    def tick(self):
        self.plant.advance(STEP)
        self.time += STEP
        measured, setpoints = self.plant.measure(), self.mover.setpoints
        if self.regulator:
            self.plant.command(self.regulator.update(measured, self.time))
        if self.mover.update(measured, self.time):
            self.setpoints.append(setpoints.values)
            if self.regulator:
                self.regulator.follow(setpoints.values, setpoints.velocity, self.time)
            else:
                self.plant.command(setpoints.values)
        self.true_poses.append(self.plant.coordinates)

    def until(self, condition, timeout=90.0):
        deadline = self.time + timeout
        while not condition():
            assert self.time < deadline, "still waiting"
            self.tick()

    def run(self, duration):
        end = self.time + duration
        self.until(lambda: self.time >= end)

    def finish(self, goal):
        self.mover.submit(goal)
        self.until(goal.ended)
        return goal.outcome

    def trajectory(self, *poses, seconds=3.0):
        """Return the goal of stopping at each of some coordinates in turn."""
        rows, still = self.arm.kinematics.to_values(np.array(poses)), 0 * self.arm.lower
        points = [Waypoint(seconds * (i + 1), row, still) for i, row in enumerate(rows)]
        return FollowTrajectory(self.arm, points, None, Tolerances.defaults(self.arm))

    def error(self, target):
        return float(np.linalg.norm(self.arm.tip(self.plant.coordinates)[:3, 3] - target))

    def gap(self, entries):
        """Return the least gap that the true body has had since the records were cleared."""
        return scene_gap(self.arm, entries, np.array(self.true_poses))

    def attempt(self, problem):
        """Go to the start in free space unless already there, then reach through the scene."""
        if not np.array_equal(problem.start, self.plant.coordinates):
            self.mover.set_scene(Scene())
            self.finish(self.trajectory(problem.start))
            self.run(1.0)
        self.true_poses.clear()
        self.mover.set_scene(problem.scene)
        return self.finish(Reach(problem.target))
