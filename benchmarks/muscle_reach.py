"""Measure the simulated muscle arm's plans under load, and its tip error through the real nodes."""

import harness  # noqa: F401

# isort: split
import numpy as np
from muscle_trials import both_plans, edge_targets, errors_through_nodes, held_error, muscle_arm

from rig import Rig

SUCCEEDED = 4
HELD = 0.003  # metres


def solve_cold():
    for payload in (0.0, 0.5, 1.0, 3.0):
        arm = muscle_arm({"payload": payload})
        solver = arm.solver()
        solved = sum(solver.solve(target).reached for target in edge_targets(arm, 500, 1))
        limits = np.degrees(arm.statics.lone_limits()).round(1)
        print(f"{payload} kg: {solved} of 500 targets solved; each joint alone holds {limits}")


def hold_under_load():
    errors = []
    for seed in range(1, 6):
        arm = muscle_arm({"payload": 0.5, "simulation.seed": seed})
        # The furthest that the arm can go towards points on a wide arc, and a little short of it.
        for angle in np.radians([-80, -60, -45, -30, 30, 45, 60, 80]):
            far = arm.solver().solve(np.array([np.cos(angle), np.sin(angle), 0.0]))
            target = arm.tip(0.97 * far.coordinates)[:3, 3]
            errors.append([held_error(arm, plan.coordinates) for plan in both_plans(arm, target)])
    for name, column in zip(("load-dependent", "fixed"), np.transpose(errors), strict=True):
        print(
            f"{name} limits, 0.5 kg: {(column < HELD).sum()} of {column.size} poses held; "
            f"worst miss {1000 * column.max():.2f} mm"
        )


def reach_through_nodes():
    with Rig("muscle_arm") as rig:
        statuses, errors = np.transpose(errors_through_nodes(rig, 50, 1))
    print(
        f"{(statuses == SUCCEEDED).sum()} of 50 goals succeeded; true tip error "
        f"{1000 * errors.mean():.2f} mm on average, {1000 * errors.max():.2f} mm at worst"
    )


if __name__ == "__main__":
    solve_cold()
    hold_under_load()
    reach_through_nodes()
