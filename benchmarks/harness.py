"""What the benchmarks that run nodes share: DDS on 127.0.0.1, and the tests' rigs on the path."""

import os
import sys
from pathlib import Path

from lissom_ros.network import use_loopback

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
use_loopback()
sys.path.insert(0, str(Path(__file__).parents[1] / "test"))


def cpu_seconds(pid):
    """Return the processor time that a process has used, in all its threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_megabytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
