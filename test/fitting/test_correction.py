"""The learned correction: what it learns, where it fades, and that the tip and the IK agree."""

import numpy as np
import pytest
from fit_cases import shipped
from hypothesis import given
from hypothesis import strategies as st

from lissom_core.assembly import build_arm, load_arm
from lissom_core.errors import InputError
from lissom_core.fitting.learning import learn_correction
from lissom_core.robot_file import save_robot, with_values

RANGES = {"trunk_section": (0.2, 0.24), "servo_arm": (0.1, 0.7)}


def warp(tips):
    """An error of a few millimetres that no geometry explains, with a part out of the x-y plane."""
    return 0.003 * np.sin(25.0 * tips[:, [1, 0, 0]] + [0.0, 1.0, 2.0])


def sample(arm, count, seed):
    size = (count, len(arm.kinematics.names))
    values = np.random.default_rng(seed).uniform(*RANGES[arm.robot.name], size)
    return values, arm.kinematics.to_coordinates(values)


@pytest.fixture(scope="module", params=RANGES)
def arm(request, tmp_path_factory):
    """An arm that has learned `warp`, read back from its saved file."""
    plain = build_arm(shipped(request.param))
    values, coordinates = sample(plain, 500, 0)
    tips = plain.tips(coordinates)[:, :3, 3]
    measured = tips + warp(tips)
    measured[::25] += 0.2
    correction, _ = learn_correction(plain.kinematics, values, measured)
    path = tmp_path_factory.mktemp("learned") / "robot.yaml"
    save_robot(with_values(plain.robot, {"correction": correction.model_dump(mode="json")}), path)
    return load_arm(path)


def test_it_predicts_new_poses_despite_outliers(arm):
    _, coordinates = sample(arm, 100, 1)
    plain = arm.kinematics.tips(coordinates)[:, :3, 3]
    left = (plain + warp(plain) - arm.tips(coordinates)[:, :3, 3])[:, :2]
    assert np.linalg.norm(left, axis=1).mean() < 0.2 * np.linalg.norm(warp(plain), axis=1).mean()
    assert arm.tip(coordinates[3]) == pytest.approx(arm.tips(coordinates)[3], abs=1e-9)


def test_it_is_zero_far_from_the_data(arm):
    least, most = RANGES[arm.robot.name]
    values = np.full(len(arm.kinematics.names), least - 0.7 * (most - least))
    assert not arm.correction.offset(values).any()


@given(st.lists(st.floats(-1.0, 2.0), min_size=4, max_size=4))
def test_it_never_exceeds_its_limit(arm, shares):
    least, most = RANGES[arm.robot.name]
    values = least + (most - least) * np.array(shares[: len(arm.kinematics.names)])
    assert np.linalg.norm(arm.correction.offset(values)) <= arm.robot.correction.limit * (1 + 1e-9)


def test_the_solver_puts_the_corrected_tip_on_the_target(arm):
    solver = arm.solver()
    for target in arm.tips(sample(arm, 30, 2)[1])[:, :3, 3]:
        solution = solver.solve(target)
        assert solution.reached, solution.message
        assert np.linalg.norm(arm.tip(solution.coordinates)[:3, 3] - target) < 1e-5
    assert not solver.solve(np.array([2.0, 0.0, 0.0])).reached


def test_a_correction_of_another_arm_is_refused(arm):
    block = arm.robot.correction.model_dump(mode="json")
    with pytest.raises(InputError, match="calibrate again"):
        build_arm(shipped("continuum_arm", {"correction": block}))
    with pytest.raises(InputError, match="one row for each"):
        with_values(arm.robot, {"correction.weights": block["weights"][1:]})
