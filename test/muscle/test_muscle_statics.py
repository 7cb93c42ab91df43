import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from muscle_trials import muscle_arm

from lissom_core.errors import InputError, MissingBlockError
from lissom_core.muscle.force_law import FestoLaw, force
from lissom_core.muscle.segment import Segment

ARM = muscle_arm({"payload": 0.3, "muscles.strength2": 0.9})
POSES = st.lists(st.floats(-0.52, 0.52), min_size=6, max_size=6).map(np.array)


def muscle_torques(angles, pressures):
    """The net torques from the force law and the geometry, without the table."""
    model = ARM.statics.model
    segment = model.segments[0]
    one = force(model.law, segment.contraction(angles), pressures[::2]) * segment.moment_arm(angles)
    two = force(model.law, segment.contraction(-angles), pressures[1::2])
    return one - 0.9 * two * segment.moment_arm(-angles)


def test_the_built_in_law_gives_the_published_forces():
    pulls = force(FestoLaw(0.25, 0.17), np.array([0, 0.05, 0.10, 0.15, 0.2]), 6e5)
    assert pulls == pytest.approx([399, 213, 114, 29, 0], abs=0.6)


@given(st.floats(-0.5, 0.5), st.floats(0.02, 0.05), st.floats(0.02, 0.05), st.floats(0, 0.02))
def test_the_moment_arm_is_the_rate_of_shortening(angle, before, after, distance):
    segment = Segment(complex(-0.18, before), complex(distance, after), 0.5, 0.15)
    rate = (segment.length(angle - 1e-6) - segment.length(angle + 1e-6)) / 2e-6
    assert segment.moment_arm(angle) == pytest.approx(rate, abs=1e-8)


def test_the_full_stroke_is_the_muscles_working_range():
    segment = ARM.statics.model.segments[0]
    assert segment.length(0.0) == pytest.approx(0.19)
    assert segment.moment_arm(0.0) == pytest.approx(0.0225)
    assert segment.contraction(np.radians([-30, 30])) == pytest.approx([0, 0.15], abs=0.002)


def test_a_level_arm_needs_the_textbook_torques():
    model = muscle_arm({"base_pose.rpy_deg": [90, 0, 0], "payload": 0.5}).statics.model
    beyond = np.arange(6, 0, -1)
    expected = 9.81 * 0.2 * beyond * (0.2 * beyond / 2 + 0.5)
    assert model.gravity_torques(np.zeros(6)) == pytest.approx(expected)


@given(POSES, st.sampled_from([0.0, 15.0, 500.0]))
def test_holding_pressures_balance_gravity(pose, tension):
    while ARM.statics.violation(pose):
        pose = 0.8 * pose
    pressures = ARM.statics.holding_pressures(pose, tension)
    needed = ARM.statics.model.gravity_torques(pose)
    assert muscle_torques(pose, pressures) == pytest.approx(needed, abs=2e-3)
    assert pressures.min() >= 0 and pressures.max() <= 6e5
    if tension == 0:
        assert not pressures.reshape(6, 2).min(axis=1).any()


def test_co_contraction_is_the_opposing_muscles_tension():
    pose, model = np.full(6, 0.03), ARM.statics.model
    opposing = ARM.statics.holding_pressures(pose, 15.0)[1::2]
    tension = 0.9 * force(model.law, model.segments[0].contraction(-pose), opposing)
    assert tension == pytest.approx(15.0, abs=0.02)


@given(POSES)
def test_a_limit_is_where_the_muscle_runs_out(pose):
    lower, upper = ARM.live_limits(pose)
    needed = ARM.statics.model.gravity_torques(pose)
    for limit, pressures in ((upper, [6e5, 0.0]), (lower, [0.0, 6e5])):
        available = 0.75 * muscle_torques(limit, np.tile(pressures, 6))
        inside = np.abs(limit) < np.radians(29.99)
        assert available[inside] == pytest.approx(needed[inside], abs=2e-3)


@given(POSES)
def test_a_pose_is_refused_just_when_it_is_outside_its_limits(pose):
    lower, upper = ARM.live_limits(pose)
    inside = ((lower <= pose) & (pose <= upper)).all()
    assert (ARM.solver().violation(pose) is None) == inside


def test_a_payload_shrinks_the_limits():
    pose = np.radians([5, 4, 3, 3, 3, 3])
    light, heavy = (muscle_arm({"payload": kg}).live_limits(pose)[1] for kg in (0.0, 1.0))
    assert (heavy <= light).all() and (heavy[:4] < light[:4] - np.radians(3)).all()


def test_a_violation_names_the_joint_and_the_cause():
    assert "joint1 at 20.0 degrees is past its load" in ARM.statics.violation(np.eye(6)[0] * 0.349)
    flat = muscle_arm({"base_pose.rpy_deg": [0, 0, 0]}).statics
    assert "joint6 at 34.4 degrees is past its limit of 30" in flat.violation(np.eye(6)[5] * 0.6)
    assert ARM.statics.violation(np.full(6, np.nan)) is not None


def test_the_summary_warns_of_an_arm_that_cannot_hold_itself():
    assert "cannot be held" not in " ".join(ARM.summary())
    assert "cannot be held: joint1" in muscle_arm({"base_pose.rpy_deg": [90, 0, 0]}).summary()[-1]


def test_without_valves_the_geometry_still_serves():
    arm = muscle_arm({"valves": None})
    assert arm.solver().solve(np.array([0.9, 0.6, 0.0])).reached
    assert arm.live_limits(np.zeros(6)) is None
    with pytest.raises(MissingBlockError, match="`valves`"):
        arm.plant()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"muscles.mass": [0.2, 0.2]}, "`mass` has 2 numbers"),
        ({"control.step_pace": [1, 2]}, "`step_pace` has 2 numbers"),
        ({"joint_limit_deg": 90}, "crosses the joint's axis"),
    ],
)
def test_impossible_muscles_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        muscle_arm(keys).summary()
