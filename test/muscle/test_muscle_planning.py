import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from muscle_trials import both_plans, edge_targets, held_error, muscle_arm

from lissom_core.errors import InputError
from lissom_core.planar.barrier import BarrierSolver

LOADED = muscle_arm({"payload": 0.5})


def follow(solver, start, end, count):
    solutions = [solver.solve(np.array(start))]
    for point in np.linspace(start, end, count)[1:]:
        solutions.append(solver.solve(point, previous=solutions[-1].coordinates))
    assert all(solution.reached for solution in solutions)
    return np.array([solution.coordinates for solution in solutions])


@pytest.mark.parametrize("payload", [0.0, 0.5, 1.0])
def test_targets_at_the_edge_of_the_muscles_strength_are_solved(payload):
    arm = muscle_arm({"payload": payload})
    solver = arm.solver()
    for target in edge_targets(arm, 60, 2):
        pose = solver.solve(target).coordinates
        assert np.linalg.norm(arm.tip(pose)[:3, 3] - target) < 1e-6
        assert solver.violation(pose) is None


def test_the_pose_is_the_barriers_optimum_under_its_own_limits():
    for target in edge_targets(LOADED, 10, 3):
        pose = LOADED.solver().solve(target).coordinates
        lower, upper = LOADED.live_limits(pose)
        again = BarrierSolver(LOADED.kinematics).solve(target, None, pose, lower=lower, upper=upper)
        assert again.coordinates == pytest.approx(pose, abs=2e-4)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_arm_holds_planned_poses_that_fixed_limits_get_wrong(seed):
    arm = muscle_arm({"payload": 0.5, "simulation.seed": seed})
    for side in (1, -1):
        far = arm.solver().solve(np.array([0.7, 0.7 * side, 0.0]))
        aware, fixed = both_plans(arm, arm.tip(0.97 * far.coordinates)[:3, 3])
        assert aware.reached and fixed.reached
        assert held_error(arm, aware.coordinates) < 0.002
        assert held_error(arm, fixed.coordinates) > 0.005


def test_a_path_is_continuous_and_keeps_its_curl():
    poses = follow(LOADED.solver(), [1.17, 0.05, 0.0], [1.10, 0.32, 0.0], 100)
    assert np.degrees(np.abs(np.diff(poses, axis=0)).max()) < 1
    assert (poses[:, 1:].sum(axis=1) > 0).all()


def test_where_the_load_ends_a_branch_the_shape_changes_gradually():
    poses = follow(muscle_arm().solver(), [1.17, -0.25, 0.0], [1.17, 0.25, 0.0], 201)
    assert np.degrees(np.abs(np.diff(poses, axis=0)).max()) < 4


def test_a_target_that_only_the_load_forbids_says_so():
    solution = LOADED.solver().solve(np.array([0.9, 0.6, 0.0]))
    assert not solution.reached and "payload of 0.5 kg" in solution.message


def test_the_sum_of_squares_does_not_pass_off_a_pose_that_cannot_be_held():
    target = np.array([1.10, 0.32, 0.0])
    solution = LOADED.solver("squares").solve(target)
    assert not solution.reached and "cannot be held" in solution.message
    assert LOADED.solver().solve(target).reached


def test_a_direction_is_met_too():
    pose = LOADED.tip(np.radians([-4, 0, 5, 8, 10, 12]))
    solution = LOADED.solver().solve(pose[:3, 3], pose[:3, 0])
    assert solution.reached and LOADED.tip(solution.coordinates) == pytest.approx(pose, abs=1e-5)


@settings(max_examples=40)
@given(st.floats(-2, 2), st.floats(-2, 2), st.sampled_from([None, "squares", "coil"]))
def test_any_target_gets_a_pose_that_can_be_held_and_its_true_error(x, y, method):
    target = np.array([x, y, 0.0])
    solution = LOADED.solver(method).solve(target, previous=np.full(6, 0.3))
    assert LOADED.statics.violation(solution.coordinates) is None
    miss = np.linalg.norm(LOADED.tip(solution.coordinates)[:3, 3] - target)
    assert solution.error == pytest.approx(miss, abs=1e-6)
    assert solution.reached or solution.message


@pytest.mark.parametrize("count", [1, 2, 3, 10])
def test_any_number_of_links_is_solved(count):
    arm = muscle_arm({"links": [0.2] * count, "control": {}, "hardware": None})
    assert arm.solver().solve(arm.tip(np.linspace(0.01, 0.1, count))[:3, 3]).reached


def test_a_target_that_is_not_finite_is_refused():
    with pytest.raises(InputError, match="not finite"):
        LOADED.solver().solve(np.array([np.nan, 0.0, 0.0]))
