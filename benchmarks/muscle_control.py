"""Measure the simulated muscle arm's steps against the baseline's, and its recovery."""

import harness  # noqa: F401

# isort: split
import numpy as np
from muscle_trials import SIZES, baseline_arm, flat_out_time, muscle_arm, recovery, steps

from lissom_core.muscle.trial import poised, step_response


def compare_steps():
    print("joint step | overshoot, settling | shared gains, ratio | own gains, ratio | flat out")
    arm = muscle_arm()
    for joint in range(6):
        columns = steps(arm, joint), steps(baseline_arm(), joint), steps(baseline_arm(joint), joint)
        for size, ours, *baselines in zip(SIZES, *columns, strict=True):
            cells = [f"{joint + 1} {np.degrees(size):2.0f}"]
            cells.append(f"{ours.overshoot:.1%} {ours.settling_time:.2f} s")
            for other in baselines:
                ratio = ours.settling_time / other.settling_time
                cells.append(f"{other.overshoot:.1%} {other.settling_time:.2f} s {ratio:.2f}")
            if joint >= 4:
                cells.append(f"{flat_out_time(poised(arm, joint, size), joint, size):.2f} s")
            print(" | ".join(cells), flush=True)


def try_own_gains_elsewhere():
    for joint in range(2, 6):
        response = step_response(baseline_arm(joint), 0, SIZES[2])
        print(
            f"with joint {joint + 1}'s own gains, joint 1's 25 degree step overshoots "
            f"{response.overshoot:.1%} and settles in {response.settling_time:.2f} s"
        )


def vary_the_arm():
    cases = [(f"latency {ms} ms", {}, ms / 1000) for ms in (0, 5, 20, 30)]
    cases += [(f"seed {seed}", {"simulation.seed": seed}, 0.01) for seed in (2, 3, 4)]
    cases += [(f"hysteresis {h}", {"simulation.hysteresis": h}, 0.01) for h in (0.01, 0.03)]
    cases += [("no hysteresis compensation", {"control.hysteresis": 0}, 0.01)]
    for name, keys, latency in cases:
        responses = [r for joint in range(6) for r in steps(muscle_arm(keys), joint, latency)]
        overshoot = max(response.overshoot for response in responses)
        settling = np.mean([response.settling_time for response in responses])
        print(
            f"{name}: overshoot at most {overshoot:.1%}, mean settling {settling:.2f} s", flush=True
        )


def saturate():
    for joint, payload in ((0, 0.0), (2, 0.0), (4, 1.0)):
        saturated, after, usual = recovery(muscle_arm({"payload": payload}), joint)
        print(
            f"joint {joint + 1}, {payload} kg, saturated {saturated:.0%} of the time: back in "
            f"{after.settling_time:.2f} s, usually {usual.settling_time:.2f} s"
        )


if __name__ == "__main__":
    compare_steps()
    try_own_gains_elsewhere()
    saturate()
    vary_the_arm()
