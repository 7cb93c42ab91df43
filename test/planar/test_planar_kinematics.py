import numpy as np
import pytest
from chains import chain, tool
from pydantic import ValidationError

from lissom_core.errors import InputError, MissingBlockError

LINKS = [0.3, 0.1, 0.2]


def test_the_tool_offset_turns_with_the_last_link():
    arm = chain(LINKS, 90, tool_offset=[0.05, 0.02, 0.01])
    pose = arm.tip(np.radians([90, -90, 90]))
    assert pose[:3, 3] == pytest.approx([0.1 - 0.02, 0.3 + 0.2 + 0.05, 0.01])
    assert pose[:3, 0] == pytest.approx([0, 1, 0])


def test_each_frame_sits_at_its_joint_and_turns_with_it():
    frames = chain(LINKS, 90).kinematics.frames(np.radians([90, -90, 90]))
    assert frames[:, :2, 3] == pytest.approx(np.array([[0, 0], [0, 0.3], [0.1, 0.3]]))
    assert frames[:, :2, 0] == pytest.approx(np.array([[0, 1], [1, 0], [0, 1]]))


def test_rows_of_poses_match_single_poses():
    arm, rows = chain(LINKS, 90), np.random.default_rng(0).uniform(-1, 1, (5, 3))
    for angles, pose in zip(rows, arm.tips(rows), strict=True):
        assert pose == pytest.approx(arm.tip(angles))
        assert pose[:3, 3] == pytest.approx(tool(LINKS, angles))
    assert arm.tips(np.empty((0, 3))).shape == (0, 4, 4)


def test_the_jacobian_matches_finite_differences():
    kinematics = chain(LINKS, 90, tool_offset=[0.05, 0.02, 0.01]).kinematics
    angles = np.array([0.4, -0.7, 0.2])
    for column, nudge in zip(kinematics.jacobian(angles).T, 1e-6 * np.eye(3), strict=True):
        change = (kinematics.tip(angles + nudge) - kinematics.tip(angles - nudge)) / 2e-6
        spin = change[:3, :3] @ kinematics.tip(angles)[:3, :3].T
        assert column == pytest.approx([*change[:3, 3], 0, 0, spin[1, 0]], abs=1e-8)


def test_offsets_lie_between_readings_and_true_angles():
    arm = chain(LINKS, 30, joint_offset_deg=[10, 0, -5])
    true = arm.kinematics.to_coordinates(np.radians([1, 2, 3]))
    assert np.degrees(true) == pytest.approx([11, 2, -2])
    assert np.degrees(arm.kinematics.to_values(true)) == pytest.approx([1, 2, 3])
    assert np.degrees(arm.upper) == pytest.approx([30, 30, 30])
    assert arm.solver().violation(np.radians([39, 0, 0])) is None
    assert "joint3 at 31.00" in arm.solver().violation(np.radians([0, 0, 26]))


def test_geometry_alone_names_the_block_that_a_job_needs():
    arm = chain(LINKS, 30)
    with pytest.raises(MissingBlockError, match="servos"):
        arm.plant()
    with pytest.raises(MissingBlockError, match="muscles"):
        arm.controller()
    with pytest.raises(InputError, match="no IK method `newton`"):
        arm.solver("newton")


@pytest.mark.parametrize(
    ("servos", "complaint"),
    [
        ({"direction": [1, -1]}, "servos.direction` has 2 numbers"),
        ({"min_count": [0, 2000, 0]}, "exceed `min_count` for joint2"),
        ({"offset_deg": 95}, "outside its servo's travel"),
        ({"direction": 0}, "direction"),
    ],
)
def test_servo_settings_that_cannot_work_are_refused(servos, complaint):
    with pytest.raises(ValidationError, match=complaint):
        chain(LINKS, 90, servos=servos)
