import math

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped, Quaternion
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState

from lissom_msgs.action import FollowPath, Reach
from lissom_ros.conversions import to_rotation, to_stamp
from rig import Rig, point_at, pose_at

HERE, THERE = np.array([0.2, 0.1, 0.5]), np.array([-0.2, 0.0, 0.45])


@pytest.fixture(scope="module", params=["", "left_"], ids=["plain", "prefixed"])
def rig(request):
    with Rig(tf_prefix=request.param) as running:
        yield running


@pytest.fixture(scope="module")
def plain():
    with Rig() as running:
        yield running


def test_a_goal_in_world_succeeds_with_feedback(rig):
    sent = rig.reach([0.2, -0.1, 0.5], "world")  # the arm hangs upside down from z = 1
    ended = sent.wait()
    assert ended.status == GoalStatus.STATUS_SUCCEEDED
    assert ended.result.error <= 0.002
    assert rig.true_error(HERE) < 0.004
    assert sent.feedback[0].error > 0.1
    assert [f.progress for f in sent.feedback] == sorted(f.progress for f in sent.feedback)


def test_base_link_is_known_only_behind_its_prefix(rig):
    base = rig.nodes["motion"].frames.base
    assert rig.reach(HERE, base).wait().status == GoalStatus.STATUS_SUCCEEDED
    assert "unknown" in rig.reach(HERE, "right_base_link").wait().result.message


@pytest.mark.parametrize(
    ("position", "frame", "fields", "reason"),
    [
        ([0, math.nan, 0.5], "", {}, "not finite"),
        ([math.inf, 0, 0.5], "world", {}, "not finite"),
        (THERE, "camera", {}, "'camera' is unknown"),
        ([0, 0, 2], "", {}, "out of reach"),
        (THERE, "", {"tolerance": -1.0}, "tolerance"),
    ],
)
def test_a_bad_goal_fails_with_a_reason_and_nothing_moves(plain, position, frame, fields, reason):
    setpoints = plain.listen(JointState, "setpoint")
    ended = plain.reach(position, frame, **fields).wait()
    plain.run(0.1)
    assert ended.status == GoalStatus.STATUS_ABORTED
    assert reason in ended.result.message
    assert not setpoints


def test_a_cancelled_goal_stops_short(plain):
    sent = plain.reach(THERE)
    plain.run(0.3)
    sent.cancel()
    assert sent.wait().status == GoalStatus.STATUS_CANCELED
    plain.run(1.5)
    stopped = plain.true_tip()
    plain.run(0.3)
    assert plain.true_error(stopped) < 0.003
    assert plain.true_error(THERE) > 0.05


def test_a_new_goal_replaces_the_old(plain):
    first = plain.reach(THERE)
    plain.run(0.3)
    second = plain.reach(HERE)
    assert first.wait().status == GoalStatus.STATUS_ABORTED
    assert "Replaced" in first.wait().result.message
    assert second.wait().status == GoalStatus.STATUS_SUCCEEDED


def test_the_tool_can_be_pointed(plain):
    tips = plain.listen(PoseStamped, "sim/tip_pose", keep=1)
    goal = Reach.Goal(target=pose_at(HERE), use_direction=True)
    x, y, z, w = Rotation.from_euler("y", 90, degrees=True).as_quat()
    goal.target.pose.orientation = Quaternion(x=x, y=y, z=z, w=w)
    assert plain.send(Reach, "reach", goal).wait().status == GoalStatus.STATUS_SUCCEEDED
    assert to_rotation(tips[-1].pose.orientation)[:, 2] == pytest.approx([1, 0, 0], abs=0.03)


def test_the_newest_streamed_target_wins_and_ends_a_goal(plain):
    targets, sent = plain.publisher(PoseStamped, "target_pose"), plain.reach([0, 0.3, 0.4])
    plain.run(0.1)
    for position in [*np.linspace(HERE, THERE, 20), [math.nan, 0, 0]]:
        targets.publish(pose_at(position))
        plain.run(0.02)
    assert "Replaced" in sent.wait().result.message
    plain.until(lambda: plain.true_error(THERE) < 0.002, timeout=5)


def test_an_old_target_moves_nothing(plain):
    plain.run(3.0)
    setpoints, old = plain.listen(JointState, "setpoint"), pose_at(HERE)
    old.header.stamp = to_stamp(plain.time - 2.5)
    plain.publisher(PoseStamped, "target_pose").publish(old)
    plain.run(0.2)
    assert not setpoints


def test_a_goal_can_be_cancelled_while_the_clock_stands_still(plain):
    sent = plain.reach(HERE)
    sent.cancel()
    plain.settle(sent.ended.done)
    assert sent.ended.result().status == GoalStatus.STATUS_CANCELED


def test_a_path_is_followed_at_its_speed(plain):
    goal = FollowPath.Goal(points=[point_at(THERE), point_at(THERE + 0.06)], speed=0.05)
    sent = plain.send(FollowPath, "follow_path", goal)
    plain.until(lambda: sent.feedback and sent.feedback[-1].progress > 0)
    assert plain.until(sent.ended.done) == pytest.approx(0.06 * math.sqrt(3) / 0.05 + 0.5, abs=0.5)
    ended = sent.wait()
    assert (ended.status, ended.result.failed_point) == (GoalStatus.STATUS_SUCCEEDED, -1)
    assert 0 < ended.result.rms_error < 0.005


@pytest.mark.parametrize("bad", [[0, 0, 3], [0, math.nan, 0]])
def test_a_path_names_its_first_bad_point(plain, bad):
    goal = FollowPath.Goal(points=[point_at(p) for p in (HERE, bad, THERE, bad)])
    ended = plain.send(FollowPath, "follow_path", goal).wait()
    assert (ended.status, ended.result.failed_point) == (GoalStatus.STATUS_ABORTED, 1)
