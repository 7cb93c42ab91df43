"""Time contenders side by side, and print what holds.

Contenders take turns over several rounds and keep their least CPU time, which counts every thread
of the process, so other load on the machine matters little.
"""

import math
import time

import numpy as np

OPTIMAL = 1.001  # times the best known cost


def timed(call):
    """Return the CPU seconds that a call takes, and its result."""
    began = time.process_time()
    result = call()
    return time.process_time() - began, result


def least_times(calls, rounds, repeats=1):
    """Return the seconds of each named call, timed in batches of `repeats`."""
    least = dict.fromkeys(calls, math.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            began = time.process_time()
            for _ in range(repeats):
                call()
            least[name] = min(least[name], (time.process_time() - began) / repeats)
    return least


def race(cost, solvers, targets, rounds, start=None):
    """Return each IK solver's median seconds, and `cost(target, pose)` for each of its answers.

    A solver has `prepare(target, previous)`, which gives the call to time, and `pose(result)`.
    With `start`, the targets are a path and each solver goes on from its own last answer.
    """
    times = {name: np.full(len(targets), math.inf) for name in solvers}
    costs = {name: np.empty(len(targets)) for name in solvers}
    for _ in range(rounds):
        for name, solver in solvers.items():
            previous = start
            for row, target in enumerate(targets):
                seconds, result = timed(solver.prepare(target, previous))
                times[name][row] = min(times[name][row], seconds)
                pose = solver.pose(result)
                costs[name][row] = cost(target, pose)
                previous = None if start is None else pose
    return {name: float(np.median(seconds)) for name, seconds in times.items()}, costs


def report(title, medians, costs, best):
    """Print the outcome of a `race`, against the `best` known cost of each target."""
    print(f"\n{title}\n{'':18}{'solved':>8}{'optimal':>9}{'median us':>11}{'over Lissom':>13}")
    for name, median in medians.items():
        solved = np.isfinite(costs[name])
        optimal = (solved & (costs[name] <= OPTIMAL * best)).sum()
        ratio = median / medians["Lissom"]
        print(f"{name:18}{solved.sum():8}{optimal:9}{1e6 * median:11.1f}{ratio:13.2f}")


def conclude(verdicts):
    """Print whether each claim holds; return 0 if all do, else 1."""
    print()
    for claim, holds in verdicts.items():
        print(f"{'holds ' if holds else 'MISSED'}  {claim}")
    return 0 if all(verdicts.values()) else 1
