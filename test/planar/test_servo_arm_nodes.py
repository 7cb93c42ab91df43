import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from sensor_msgs.msg import JointState

from rig import Rig


@pytest.fixture(scope="module")
def rig():
    with Rig("servo_arm") as rig:
        yield rig


def reach(rig, target):
    ended = rig.reach(target).wait()
    assert ended.status == GoalStatus.STATUS_SUCCEEDED, ended.result.message
    return ended.result


def test_a_reach_ends_in_the_published_pose_and_admits_to_no_feedback(rig):
    setpoints = rig.listen(JointState, "setpoint", keep=1)
    result = reach(rig, [0.35, 0.05, 0])
    counts = rig.arm.calibration.to_counts(np.array(setpoints[-1].position))
    # The published angles are 0.04 % small, which takes the third servo across a half count.
    assert counts == pytest.approx([959, 569, 469, 569], abs=1)
    assert np.degrees(setpoints[-1].position) == pytest.approx([-28.03, 20, 32.31, 20], abs=0.03)
    assert "no feedback" in result.message


def test_the_true_tip_repeats_from_any_direction(rig):
    target = [0.3, 0.16, 0]
    for start in ([0.2, 0.3, 0], [0.35, 0.0, 0], [0.302, 0.163, 0]):
        reach(rig, start)
        reach(rig, target)
        assert rig.true_error(target) < 0.001


def test_the_result_says_when_the_barrier_solver_took_over(rig):
    assert "barrier solver took over" in reach(rig, [-0.2, 0, 0]).message
    assert rig.true_error([-0.2, 0, 0]) < 0.001
