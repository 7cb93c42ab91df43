"""The tracking error on a circle before and after excite, identify and a restart, in simulation."""

import tempfile
from pathlib import Path

import harness  # noqa: F401

# isort: split
from fit_route import circle_errors, identified

ARM = "continuum_arm"
CIRCLES = [(0.1, 0.55, 0.05), (0.1, 0.55, 0.1), (0.1, 0.55, 0.2), (0.12, 0.56, 0.1)]
"""The radius and the distance from the base in metres, and the tip's speed."""


def main():
    print("RMS in mm, before -> after: true tip from the circle; measured tip from the reference")
    with tempfile.TemporaryDirectory() as folder:
        fitted = identified(ARM, Path(folder), 60.0)
        for radius, height, speed in CIRCLES:
            runs = [circle_errors(robot, ARM, radius, height, speed) for robot in (ARM, fitted)]
            errors = [f"{1e3 * old:.2f} -> {1e3 * new:.2f}" for old, new in zip(*runs, strict=True)]
            print(f"radius {radius} m at {speed} m/s: {'; '.join(errors)}", flush=True)


if __name__ == "__main__":
    main()
