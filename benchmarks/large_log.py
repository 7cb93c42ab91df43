"""Measure the memory and CPU time of `lissom shape` on long logs of the nine-cable arm."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

CABLES = [f"section{section}_cable{cable}" for section in (1, 2, 3) for cable in (1, 2, 3)]
BATCH = 10_000


def write_log(path: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    with path.open("w") as file:
        print("time", *CABLES, sep=",", file=file)
        for start in range(0, rows, BATCH):
            time = np.arange(start, min(start + BATCH, rows)) / 100
            lengths = random.uniform(0.16, 0.2, (len(time), len(CABLES)))
            np.savetxt(file, np.column_stack([time, lengths]), fmt="%.6f", delimiter=",")


def measure(rows: int) -> tuple[float, float]:
    """Return the peak resident megabytes and the CPU seconds of one run."""
    with tempfile.TemporaryDirectory() as folder:
        log, output = Path(folder, "log.csv"), Path(folder, "shapes.csv")
        write_log(log, rows)
        main = "from lissom_cli.main import main; main()"
        command = [sys.executable, "-c", main, "shape", "continuum_arm", log, "-o", output]
        with subprocess.Popen(command) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("lissom shape failed")
        with output.open() as file:
            if sum(1 for _ in file) != rows + 1:
                sys.exit("rows are missing")
    return usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, default=[10_000, 100_000, 1_000_000])
    print("rows,peak_mb,cpu_seconds")
    for rows in parser.parse_args().rows:
        print("{},{:.0f},{:.1f}".format(rows, *measure(rows)), flush=True)
