"""The arm's real nodes with the driver in the simulator's place, in step with virtual devices."""

import threading
import time

import numpy as np

from lissom_core.robot_file import save_robot, with_values
from lissom_sim.virtual.bench import VIRTUAL, Bench
from rig import STEP, Rig


def patient_robot_file(bench, folder, **changes):
    """Save the bench's robot file such that a stall of the test is not taken for a dead device."""
    robot = bench.robot()
    patience = {f"hardware.devices.{n}.timeout": 10 for n in range(len(robot.hardware.devices))}
    save_robot(with_values(robot, patience | changes), folder / "robot.yaml")
    return folder / "robot.yaml"


class WiredRig(Rig):
    """The driver's threads run on real time, so each tick waits for them to have had their say."""

    def __init__(self, arm, folder, **makers):
        self.bench = Bench(arm, folder, {**VIRTUAL, **makers})
        self._serving = False
        super().__init__(patient_robot_file(self.bench, folder), hardware=True)
        self.driver = self.nodes["driver"].driver
        self._serving = True

    def __exit__(self, *exception):
        self.in_real_time(self.runtime.close)
        self.bench.__exit__()

    def in_real_time(self, action):
        """Let the devices run by themselves, for something that blocks until they answer."""
        done = threading.Event()

        def run():
            while not done.wait(STEP):
                self.bench.step(STEP)

        devices = threading.Thread(target=run)
        devices.start()
        try:
            return action()
        finally:
            done.set()
            devices.join()

    def start(self):
        self.until(lambda: not any(device.problem for device in self.driver.devices))
        assert self.in_real_time(lambda: self.call("zero_encoders")).success
        self.until(lambda: not self.driver.obstacle())
        assert self.call("enable").success
        self.run(0.05)
        return self

    def tick(self):
        super().tick()
        if not self._serving:
            return
        before = [(device, device.reading) for device in self.driver.devices if device.reading]
        heard = self._bytes_heard()
        self.bench.step(STEP)
        if self.arm.has_feedback:
            self._wait(lambda: all(d.reading is not old or d.problem for d, old in before))
        self.drain()
        self._wait(lambda: self._bytes_heard() > heard or self.driver.fault)

    def _bytes_heard(self):
        return sum(line.bytes_received for line in self.bench.lines)

    def _wait(self, condition):
        deadline = time.monotonic() + 1.0
        while time.monotonic() < deadline:
            time.sleep(0.0003)
            for line in self.bench.lines:
                line.advance(0.0)
            if condition():
                return

    def true_tip(self):
        return self.arm.tip(self.bench.plant.coordinates)[:3, 3]

    def errors(self, targets, wait=0.0):
        """Reach each target, and return the true errors in metres, `wait` after each goal ends."""
        errors = []
        for target in targets:
            ended = self.reach(target).wait()
            assert ended.status == 4, ended.result.message
            self.run(wait)
            errors.append(self.true_error(target))
        return np.array(errors)
