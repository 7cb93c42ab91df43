"""The tracking error on a circle before and after excite, identify and a restart, in simulation."""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
sys.path.insert(0, str(Path(__file__).parents[1] / "test" / "fitting"))

from fit_route import CIRCLES, circle_errors, identified

from lissom_ros.network import use_loopback


def main():
    use_loopback()
    for name in sys.argv[1:] or CIRCLES:
        with tempfile.TemporaryDirectory() as folder:
            before = circle_errors(name, name)
            after = circle_errors(identified(name, Path(folder), 60.0), name)
        kinds = ("measured tip from the moving reference", "true tip from the circle")
        for kind, old, new in zip(kinds, before, after, strict=True):
            print(f"{name}, {kind}: {1e3 * old:.2f} mm -> {1e3 * new:.2f} mm RMS", flush=True)


if __name__ == "__main__":
    main()
