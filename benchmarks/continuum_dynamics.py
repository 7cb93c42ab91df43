"""The continuum arm's tip pose and dynamics beside SoRoMoX's, on the same arms in one run.

No compilation is timed. An error is the tip's greatest distance from the same library's own
converged run. Each solver gets the quickest step that keeps it within `ACCURACY`.
"""

import math
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from comparison import conclude, least_times, timed
from soromox_twin import TURN, Twin

from lissom_core.continuum.dynamics import Dynamics
from lissom_core.continuum.kinematics import ContinuumKinematics
from lissom_core.continuum.model import build_model
from lissom_core.robot_file import load_robot

CONFIG = Path(__file__).resolve().parents[1] / "config"
ACCURACY = 1e-4  # metres, just under one encoder pulse
TIMES = np.linspace(0.0, 1.0, 51)
STEPS = [TIMES[1] / parts for parts in (1, 2, 3, 4, 5, 7, 10, 14, 20, 28, 40, 80, 160, 320, 640)]
IMPLICIT_STEPS = [0.05 / 2**halvings for halvings in range(6)]
NEWTON_TOLERANCES = (1.0, 0.1, 0.01)
# The explicit solvers, each with the greatest product of step and decay rate that it is stable at.
EXPLICIT = {"Euler": 2.0, "Tsit5": 3.5}


class Entry(NamedTuple):
    run: partial
    step: float
    error: float


class Motion:
    """An arm that starts vented and still, with each pressure swinging at its own rate."""

    def __init__(self, name):
        robot = load_robot(CONFIG / f"{name}.yaml")
        model = build_model(robot)
        masses = model.masses
        spread = masses._replace(spread=masses.spread + masses.plates, plates=0 * masses.plates)
        self.dynamics = Dynamics(model._replace(masses=spread))
        self.kinematics = ContinuumKinematics(robot)
        self.start = self.dynamics.equilibrium(np.zeros(self.dynamics.muscle_count))
        self._rates = np.random.default_rng(0).uniform(0.5, 1.5, self.dynamics.muscle_count)
        self.default_step = robot.simulation.step
        self._peak = 0.6 * robot.valves.max_pressure

    def pressures(self, time, library=np):
        return self._peak * library.sin(math.pi * self._rates * time) ** 2

    def run(self, step):
        """Return Lissom's coordinates at `TIMES`."""
        stride = round(TIMES[1] / step)
        instants = step * np.arange(stride * (TIMES.size - 1) + 1)
        state = self.dynamics.state(self.start)
        return self.dynamics.run(state, self.pressures(instants[:, None]), step)[::stride]

    def distance(self, path, other):
        """Return how far apart the tips of two runs get."""
        if not np.abs(path).max() < 1e3:
            return math.inf
        offsets = (self.kinematics.tips(path) - self.kinematics.tips(other))[:, :3, 3]
        return float(np.linalg.norm(offsets, axis=1).max())

    def fastest_decay(self, path):
        """Return the rate in 1/s of the stiffest mode along a run, which bounds explicit steps."""
        inertias = [self.dynamics.inertia(pose, 0 * pose)[0] for pose in path]
        return np.abs(
            np.linalg.eigvals(np.linalg.inv(inertias) @ self.dynamics.model.damping)
        ).max()

    def coarsest(self, run, steps, converged, accuracy=ACCURACY):
        """Return the entry for the first step that is accurate enough, or else for the last."""
        for step in steps:
            if (error := self.distance(run(step), converged)) <= accuracy:
                break
        return Entry(partial(run, step), step, error)


def tip_pose(motion, twin):
    poses, ways = motion.run(1e-3), twin.tip_functions()
    gap = max(
        np.abs(
            TURN.T @ np.asarray(way(twin.strains(pose))) @ TURN - motion.kinematics.tip(pose)
        ).max()
        for way in ways.values()
        for pose in poses
    )
    strains = twin.strains(poses[-1])
    calls = {"Lissom": partial(motion.kinematics.tip, poses[-1])}
    calls |= {name: lambda way=way: way(strains).block_until_ready() for name, way in ways.items()}
    times = least_times(calls, rounds=20, repeats=200)
    print(f"\nTip pose of three sections; the entries agree to {gap:.1e}")
    print(f"{'':26}{'us':>8}{'over Lissom':>13}")
    for name, seconds in times.items():
        print(f"{name:26}{1e6 * seconds:8.2f}{seconds / times['Lissom']:13.1f}")
    return {
        "tip pose: agrees with SoRoMoX": gap < 1e-9,
        "tip pose: twice as fast": 2 * times["Lissom"] <= min(times[name] for name in ways),
    }


def peer_entries(motion, twin, decay):
    """Return SoRoMoX's converged run, and each solver's best entry."""
    build = partial(twin.simulator, pressures=motion.pressures, start=motion.start, times=TIMES)
    runs = {solver: build(solver) for solver in EXPLICIT}
    converged = runs["Tsit5"](min(0.7 * EXPLICIT["Tsit5"] / decay, 5e-4))
    # The steps begin beyond the bound of stability, since a short run may get away with that.
    shares = 1.2 * 0.9 ** np.arange(40)
    entries = {
        solver: motion.coarsest(runs[solver], (shares * bound / decay).tolist(), converged)
        for solver, bound in EXPLICIT.items()
    }
    # A long step that Newton's method fails at is slower than a short one, so all are timed.
    implicit = build("Kvaerno3")
    tried = [
        motion.coarsest(lambda step, t=tolerance: implicit(step, t), [longest], converged)
        for longest in IMPLICIT_STEPS
        for tolerance in NEWTON_TOLERANCES
    ]
    entries["Kvaerno3"] = min(tried, key=lambda e: (e.error > ACCURACY, timed(e.run)[0]))
    return converged, entries


def dynamics(title, motion, twin):
    ours = motion.run(5e-6)
    theirs, peers = peer_entries(motion, twin, motion.fastest_decay(ours))
    times = least_times({name: entry.run for name, entry in peers.items()}, rounds=2)
    rival = min(times, key=times.get)
    entries = {
        "Lissom": motion.coarsest(motion.run, STEPS, ours),
        "Lissom, matched": motion.coarsest(motion.run, STEPS, ours, peers[rival].error),
        "Lissom, default": motion.coarsest(motion.run, [motion.default_step], ours),
    }
    times |= least_times({n: e.run for n, e in (entries | {rival: peers[rival]}).items()}, rounds=9)
    entries |= peers

    gap, travel = motion.distance(ours, theirs), motion.distance(ours, ours[:1])
    print(f"\nDynamics of {title}: the tip moves {1e3 * travel:.0f} mm, and the converged runs")
    print(f"agree to {1e3 * gap:.1e} mm. The matched run is held to {rival}'s own error.")
    print(
        f"{'':18}{'step ms':>9}{'error mm':>10}{'CPU ms':>10}{'real time':>11}{'over Lissom':>13}"
    )
    for name, (_, step, error) in entries.items():
        print(
            f"{name:18}{1e3 * step:9.3g}{1e3 * error:10.2g}{1e3 * times[name]:10.2f}"
            f"{TIMES[-1] / times[name]:11.1f}{times[name] / times['Lissom']:13.1f}"
        )
    return {
        f"{title}: agrees with SoRoMoX": gap < 0.01 * ACCURACY,
        f"{title}: all runs within {1e3 * ACCURACY:g} mm": all(
            entry.error <= ACCURACY for entry in entries.values()
        ),
        f"{title}: 20 times faster": 20 * times["Lissom"] <= times[rival],
        f"{title}: 100 times real time by default": 100 * times["Lissom, default"] <= TIMES[-1],
    }


def main() -> int:
    """Print the comparisons; return 0 if every target holds, else 1."""
    one, three = Motion("trunk_section"), Motion("continuum_arm")
    twin = Twin(three.dynamics.model)
    verdicts = tip_pose(three, twin) | dynamics("three sections", three, twin)
    return conclude(verdicts | dynamics("one section", one, Twin(one.dynamics.model)))


if __name__ == "__main__":
    sys.exit(main())
