import numpy as np
import pytest
from muscle_trials import muscle_arm

from lissom_core.errors import InputError
from lissom_core.muscle.model import MuscleModel
from lissom_core.muscle.plant import flawed_model

PRESSURES = np.tile([4.2e5, 3.0e5], 6)


def energy(arm, angles, speeds):
    """Sum over rods and the payload, from the kinematics alone. Gravity is along +x."""
    ahead, behind = (arm.kinematics.frames(angles + s * speeds) for s in (1e-6, -1e-6))
    middle, payload = (
        np.array([0.1, 0, 0, 1]),
        np.append(np.add(arm.robot.tool_offset, [0.2, 0, 0]), 1),
    )
    ahead, behind = (np.vstack([f @ middle, f[-1] @ payload]) for f in (ahead, behind))
    masses = np.append(np.full(6, 0.2), arm.robot.payload)
    moving = masses @ (((ahead - behind) / 2e-6) ** 2).sum(axis=1) / 2
    spinning = 0.2 * 0.2**2 / 12 * (speeds.cumsum() ** 2).sum() / 2
    return moving + spinning, -9.81 * masses @ (ahead + behind)[:, 0] / 2


def test_a_vented_undamped_chain_keeps_its_energy():
    arm = muscle_arm({"muscles.damping": 0, "payload": 0.3, "tool_offset": [0.03, 0.05, 0]})
    step, start = 2e-5, np.radians([12, -3, 4, -4, 3, 2])
    angles = arm.statics.model.run(np.zeros((50_001, 12)), step, start)
    speeds = np.gradient(angles, step, axis=0)
    kinetic, potential = np.transpose(
        [energy(arm, angles[row], speeds[row]) for row in range(1, 50_000, 2000)]
    )
    assert kinetic.max() > 0.2
    assert np.ptp(kinetic + potential) < 1e-3 * kinetic.max()


def test_one_link_swings_with_the_period_of_a_rod():
    model = muscle_arm({"links": [0.2], "control": {}, "muscles.damping": 0}).statics.model
    angles = model.run(np.zeros((500, 2)), 0.001, np.array([0.02]))[:, 0]
    assert 0.002 * angles.argmin() == pytest.approx(2 * np.pi * np.sqrt(0.4 / 3 / 9.81), abs=0.002)


def test_holding_pressures_bring_the_ideal_arm_to_their_pose():
    arm, pose = (
        muscle_arm({"payload": 0.2, "muscles.damping": 1.5}),
        np.radians([4, 6, -8, 3, 10, 20]),
    )
    plant = arm.plant(imperfect=False)
    plant.command(arm.statics.holding_pressures(pose))
    plant.advance(30.0)
    assert plant.coordinates == pytest.approx(pose, abs=2e-4)


def driven(keys, duration=0.3):
    plant = muscle_arm(keys).plant()
    plant.command(PRESSURES)
    plant.advance(duration)
    return plant.coordinates


def test_the_integrators_agree():
    reference = driven({"simulation.integrator": "rk4", "simulation.step": 5e-4})
    assert np.abs(reference).max() > 0.02
    assert driven({}) == pytest.approx(reference, abs=1e-4)
    assert driven({"simulation.step": 0.005}) == pytest.approx(reference, abs=1e-3)
    euler = driven({"simulation.integrator": "euler", "simulation.step": 2e-4})
    assert euler == pytest.approx(reference, abs=5e-4)


def test_a_diverging_integrator_is_reported():
    with pytest.raises(InputError, match=r"diverged.*simulation\.step"):
        driven({"simulation.integrator": "euler", "simulation.step": 0.01}, 2.0)


def test_a_run_balances_its_own_inverse_dynamics():
    model, step = MuscleModel(muscle_arm().robot), 2e-4
    pressures = 3.6e5 + 0.4e5 * np.sin(np.arange(3000)[:, None] * step * 6 + np.arange(12))
    angles = model.run(pressures, step, np.zeros(6))
    speeds = np.gradient(angles, step, axis=0)
    rows = (pressures, angles, speeds, np.gradient(speeds, step, axis=0))
    assert np.abs(model.unbalanced_torques(*(r[500:-5:100] for r in rows))).max() < 2e-3


def test_the_angle_depends_on_the_side_it_came_from():
    def gap(hysteresis):
        plant, ends = muscle_arm({"simulation.hysteresis": hysteresis}).plant(), []
        for shift in (1e5, -1e5):
            for last in (shift, 0.0):
                plant.command(np.append(np.full(10, 4e5), [4e5 + last, 4e5 - last]))
                plant.advance(20.0)
            ends.append(plant.coordinates[5])
        return np.degrees(ends[0] - ends[1])

    assert gap(0.02) > 2 and abs(gap(0.0)) < 0.05


def test_each_muscle_is_off_the_model_by_up_to_the_stated_share():
    robot = muscle_arm().robot
    ratios = flawed_model(robot).table[:, :, 100, 2] / MuscleModel(robot).table[:, :, 100, 2]
    assert 0.12 < np.abs(ratios - 1).max() <= 0.15 and np.unique(ratios).size == 12


def test_nothing_moves_during_the_delay_and_readings_come_in_steps():
    plant = muscle_arm({"joint_offset_deg": 2}).plant()
    plant.command(PRESSURES)
    plant.advance(0.03)
    assert not plant.pressures.any()
    plant.advance(0.5)
    counts = np.degrees(plant.measure()) / 0.022
    assert counts == pytest.approx(counts.round(), abs=1e-9)
    assert np.degrees(plant.coordinates - plant.measure()) == pytest.approx(2, abs=0.011)


def test_an_arm_mounted_level_starts_at_rest_on_its_end_stops():
    plant = muscle_arm({"base_pose.rpy_deg": [90, 0, 0]}).plant()
    start = plant.coordinates
    plant.advance(1.0)
    assert -33 < np.degrees(start[0]) < -30
    assert plant.coordinates == pytest.approx(start, abs=1e-3)
