"""A user's route through the real nodes on simulated time: excite, identify, restart, track."""

from contextlib import contextmanager

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.parameter import Parameter

from lissom_cli.bags.recorder import Recorder
from lissom_cli.exciter import ExciterNode
from lissom_cli.logs.options import LogOptions
from lissom_cli.logs.recordings import read_recording
from lissom_core.fitting.excitation import plan_programme
from lissom_core.fitting.identification import identify
from lissom_core.robot_file import save_robot
from lissom_msgs.action import FollowPath
from lissom_ros.conversions import to_vector
from rig import Rig, point_at

CIRCLES = {"continuum_arm": (0.12, 0.56, 0.1), "trunk_section": (0.04, 0.225, 0.06)}
"""Each arm's circle: its radius and its distance from the base in metres, and the tip's speed."""


def add_exciter(rig, duration):
    overrides = [
        Parameter("robot", value=rig.arm.robot.source),
        Parameter("use_sim_time", value=True),
    ]
    programme = plan_programme(rig.arm, duration)
    node = rig.runtime.add(
        ExciterNode, "exciter", programme, namespace=rig.namespace, parameter_overrides=overrides
    )
    rig.until(lambda: node.connected)
    return node


@contextmanager
def exciting(rig, duration, bag):
    """Start the programme and its recording, and yield the node."""
    node = add_exciter(rig, duration)
    topics = [rig.arm.measurement_topic, "pressure_commands", "pressures"]
    with Recorder(node, bag, topics) as recorder:
        rig.until(lambda: len(recorder.counts) == len(topics), timeout=300)
        node.start()
        yield node


def identified(name, folder, duration):
    """Excite a shipped arm, identify it from the bag, and return the fitted file's path."""
    with Rig(name) as rig, exciting(rig, duration, folder / "bag") as node:
        rig.until(lambda: node.ended, timeout=duration + 1)
        assert not node.failure, node.failure
    fit = identify(rig.arm.robot, read_recording(folder / "bag", rig.arm, LogOptions()))
    save_robot(fit.robot, folder / "fitted.yaml")
    return folder / "fitted.yaml"


def circle_errors(robot, plant):
    """Follow a circle with `plant` simulated. Return two RMS errors in metres.

    They are the measured tip's from the moving reference, and the true tip's from the circle.
    """
    radius, height, speed = CIRCLES[plant]
    turn = np.linspace(0.0, 2.0 * np.pi, 121)
    points = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), np.full(121, height)])
    with Rig(robot, plant=plant) as rig:
        rig.reach(points[0]).wait()
        rig.run(1.0)
        truth = rig.listen(PoseStamped, "sim/tip_pose")
        goal = FollowPath.Goal(points=[point_at(point) for point in points], speed=speed)
        result = rig.send(FollowPath, "follow_path", goal).wait(60).result
    assert result.failed_point == -1, result.message
    x, y, z = np.transpose([to_vector(message.pose.position) for message in truth])
    return result.rms_error, np.sqrt(np.mean((np.hypot(x, y) - radius) ** 2 + (z - height) ** 2))
