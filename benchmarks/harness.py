"""Imported first, this keeps DDS on 127.0.0.1 and puts the tests' rigs and cases on the path."""

import os
import sys
from pathlib import Path

from lissom_ros.network import use_loopback

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
use_loopback()
TESTS = Path(__file__).resolve().parents[1] / "test"
sys.path += sorted({str(module.parent) for module in TESTS.rglob("*.py")})


def cpu_seconds(pid):
    """Return the processor time that a process has used, in all its threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_megabytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
