import numpy as np
import pytest
from muscle_trials import SIZES, baseline_arm, muscle_arm, recovery, steps

from lissom_core.errors import InputError
from lissom_core.muscle.trial import StepResponse, Trial, step_response
from lissom_core.robot_file import with_values

POSE = np.radians([3, -6, 8, -10, 12, 15])


def settled(arm, latency=0.01):
    trial = Trial(arm, latency)
    trial.move(POSE, 1.5)
    trial.hold(POSE, 1.5)
    return trial


def worst_degrees(angles, goal=POSE):
    return np.degrees(np.abs(angles - goal).max())


def test_a_step_response_is_measured_as_defined():
    response = StepResponse(np.radians([0, 5, 11, 9.6, 9.4, 9.6, 10]), np.radians(10))
    assert (response.overshoot, response.settling_time) == pytest.approx((0.1, 0.05))
    assert StepResponse(np.radians([0, 10, 9]), np.radians(10)).settling_time == np.inf


@pytest.mark.parametrize("joint", range(6))
def test_steps_settle_in_half_the_baselines_time_without_overshoot(joint):
    for ours, baseline in zip(
        steps(muscle_arm(), joint), steps(baseline_arm(), joint), strict=True
    ):
        assert ours.overshoot <= 0.05 and baseline.overshoot <= 0.05
        assert ours.settling_time <= baseline.settling_time / 2 < np.inf


@pytest.mark.parametrize("joint", [2, 3, 4, 5])
def test_a_baseline_tuned_for_one_joint_alone_is_slower_in_sum(joint):
    ours, baseline = (steps(arm, joint) for arm in (muscle_arm(), baseline_arm(joint)))
    assert max(response.overshoot for response in baseline) <= 0.05
    total, baseline_total = (sum(r.settling_time for r in side) for side in (ours, baseline))
    assert total < 0.7 * baseline_total < np.inf


def test_half_a_minute_of_saturation_winds_nothing_up():
    saturated, after, usual = recovery(muscle_arm(), 0)
    assert saturated > 0.9
    assert after.settling_time <= 2 * usual.settling_time and after.overshoot <= 0.05


@pytest.mark.parametrize("payload", [0.0, 1.0])
def test_a_saturated_joint_neither_swings_nor_drags_the_others_off(payload):
    angles = Trial(muscle_arm({"payload": payload})).hold(np.radians([30, 0, 0, 0, 0, 0]), 7.0)
    assert worst_degrees(angles[-200:, 0], angles[-1, 0]) < 0.3 and angles[-1, 0] < np.radians(20)
    assert worst_degrees(angles[-200:, 1:], 0.0) < 0.3


@pytest.mark.parametrize("latency", [0.0, 0.005, 0.02])
def test_another_latency_than_the_models_is_borne(latency):
    for joint in (0, 5):
        response = step_response(muscle_arm(), joint, SIZES[1], latency)
        assert response.overshoot <= 0.05 and response.settling_time < (0.3 if joint else 1.1)


def test_a_latency_far_past_the_models_does_not_leave_the_arm_shaking():
    assert worst_degrees(settled(muscle_arm(), 0.1).hold(POSE, 12.0)[-200:]) < 1


def test_dropping_more_than_the_arms_own_mass_does_not_leave_it_shaking():
    trial = settled(muscle_arm({"payload": 1.5}))
    trial.plant.payload = 0.0
    assert worst_degrees(trial.hold(POSE, 12.0)[300:]) < 5


def test_uneven_steps_are_borne():
    arm, random = muscle_arm(), np.random.default_rng(0)
    plant, controller, angles = arm.plant(), arm.controller(), []
    for step in random.choice([0.0, 1e-4, 0.005, 0.01, 0.015, 0.03], 500):
        plant.advance(step)
        plant.command(controller.update(POSE, 0 * POSE, plant.measure(), step))
        angles.append(plant.coordinates)
    assert worst_degrees(np.array(angles[-100:])) < 0.1


def test_the_setpoints_velocity_removes_the_lag():
    def worst_error(share):
        trial = Trial(muscle_arm())
        trial.hold(0 * POSE, 1.0)
        tick = trial.tick
        trial.tick = lambda setpoint, velocity: tick(setpoint, share * velocity)
        return worst_degrees(trial.move(POSE, 1.5), 0.0)

    assert worst_error(1.0) < 0.3 and worst_error(0.0) > 1.5


@pytest.mark.parametrize(("declared", "true"), [(0.0, 0.5), (0.5, 0.0)])
def test_a_payload_may_be_picked_up_or_let_go_unannounced(declared, true):
    trial = settled(muscle_arm({"payload": declared}))
    trial.plant.payload = true
    assert worst_degrees(trial.hold(POSE, 6.0)[-100:]) < 0.3


@pytest.mark.parametrize(
    "keys",
    [
        {"control.kp": 0.4, "control.ki": 5},
        {"payload": 0.5},
        {"muscles.co_contraction": 50},
        {"control.latency": 0.02},
        {"control.method": "baseline"},
    ],
)
def test_retuning_makes_no_jump(keys):
    trial = settled(muscle_arm())
    before = trial.command
    trial.controller.retune(with_values(trial.arm.robot, keys))
    trial.tick(POSE)
    assert np.abs(trial.command - before).max() < 0.25e5
    assert worst_degrees(trial.hold(POSE, 2.0)) < (5 if "control.method" in keys else 0.6)


def test_a_restart_takes_up_the_slack_without_moving_the_arm():
    trial = Trial(muscle_arm({"joint_offset_deg": 3}))
    trial.tick(0 * POSE)
    assert trial.command.max() < 0.5e5
    assert worst_degrees(trial.hold(0 * POSE, 2.0), 0.0) < 0.6
    assert trial.plant.pressures.min() > 3e5


def test_one_false_reading_is_soon_forgotten():
    trial = settled(muscle_arm())
    trial.plant.command(trial.controller.update(POSE, 0 * POSE, POSE + np.eye(6)[1] * 3, 0.01))
    assert worst_degrees(trial.hold(POSE, 5.0)[-100:]) < 0.1


@pytest.mark.parametrize("count", [1, 3, 9])
def test_the_default_gains_serve_other_arms(count):
    arm = muscle_arm({"links": [0.15] * count, "control": {}, "hardware": None})
    goal = np.resize(POSE, count) / 2
    assert worst_degrees(Trial(arm).hold(goal, 5.0)[-50:], goal) < 0.1


@pytest.mark.parametrize("method", ["scheduled", "baseline"])
def test_wild_input_gives_pressures_in_range_or_an_error(method):
    controller = muscle_arm({"control.method": method}).controller()
    random = np.random.default_rng(1)
    for scale in np.repeat([0.5, 3.0, 1e5], 100):
        pressures = controller.update(*random.normal(0, scale, (3, 6)), random.uniform(0, 0.3))
        assert pressures.min() >= 0 and pressures.max() <= 6e5
    with pytest.raises(InputError, match="not finite"):
        controller.update(POSE, POSE, POSE * np.nan, 0.01)
