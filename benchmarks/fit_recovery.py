"""How well, and how fast, identification recovers a simulated trunk from a one-minute log."""

import sys
import time
from dataclasses import replace

import harness  # noqa: F401

# isort: split
from fit_cases import record, shipped, unlike_trunk, worst_error

from lissom_core.fitting.identification import identify

NOISE = 0.0002  # metres, on top of the encoders' 0.12 mm pulses
LOGS = {
    "commands, pressures, lengths": {"tips": None},
    "commands, lengths": {"tips": None, "chambers": None},
    "commands, tip": {"values": None, "chambers": None},
}


def main():
    seeds = range(1, 1 + int(sys.argv[1]) if sys.argv[1:] else 6)
    given = shipped("trunk_section")
    print("log                           arm  stiffness  damping  lag ms  delay ms  CPU s")
    for seed in seeds:
        truth = unlike_trunk(seed)
        recording = record(truth, 60.0, noise=NOISE, seed=seed, planned_for=given)
        for name, left_out in LOGS.items():
            began = time.process_time()
            fitted = identify(given, replace(recording, **left_out)).robot
            print(
                f"{name:29} {seed:3} {worst_error(fitted, truth, 'stiffness'):10.1%} "
                f"{worst_error(fitted, truth, 'damping'):8.1%} "
                f"{1e3 * abs(fitted.valves.lag - truth.valves.lag):7.1f} "
                f"{1e3 * abs(fitted.valves.delay - truth.valves.delay):9.1f} "
                f"{time.process_time() - began:6.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
