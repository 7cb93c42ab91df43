"""The mover, the regulator and the simulated arm in one loop, without ROS."""

import itertools

import numpy as np

from lissom_bringup.share import find_robot
from lissom_core.assembly import build_arm
from lissom_core.motion.mover import Mover
from lissom_core.regulator import Regulator
from lissom_core.robot_file import load_robot, with_values

STEP = 0.01


class Loop:
    """`keys` change the robot file; `latency` is in steps that the controller knows nothing of."""

    def __init__(self, robot="continuum_arm", keys=None, latency=0):
        self.arm = build_arm(with_values(load_robot(find_robot(robot)), keys or {}))
        self.plant, self.mover = self.arm.plant(), Mover(self.arm)
        self.mover.patience = 60.0
        self.regulator = Regulator(self.arm)
        self.time = 0.0
        self.commands = [np.zeros(len(self.arm.pressure_names))] * (latency + 1)
        self.setpoints, self.tips = [], []
        self._latency = latency
        self.steps = itertools.repeat(STEP)

    def tick(self):
        step = next(self.steps)
        self.plant.advance(step)
        self.time += step
        measured, setpoints = self.plant.measure(), self.mover.setpoints
        self.commands.append(self.regulator.update(measured, self.time))
        self.plant.command(self.commands[-1 - self._latency])
        if self.mover.update(measured, self.time):
            self.regulator.follow(setpoints.values, setpoints.velocity, self.time)
        if setpoints.values is not None:
            self.setpoints.append(setpoints.values)
        self.tips.append(self.arm.tip(self.plant.coordinates)[:3, 3])

    def run(self, duration):
        end = self.time + duration - 1e-9
        while self.time < end:
            self.tick()

    def finish(self, goal, timeout=60.0):
        self.mover.submit(goal)
        deadline = self.time + timeout
        while goal.outcome is None:
            assert self.time < deadline, "the goal never ended"
            self.tick()
        return goal.outcome

    def error(self, target):
        return float(np.linalg.norm(self.tips[-1] - target))
