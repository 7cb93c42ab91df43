"""Draw a circle with the tip. Start `lissom up continuum_arm` first."""

import math
import sys

from lissom_ros.client import ArmClient
from lissom_ros.network import use_loopback
from lissom_ros.runtime import Runtime

angles = [2 * math.pi * step / 72 for step in range(73)]
circle = [(0.1 * math.cos(angle), 0.1 * math.sin(angle), 0.45) for angle in angles]

use_loopback()  # leave this out if the arm runs on another machine
with Runtime(sys.argv) as runtime:
    succeeded, result = ArmClient(runtime, patience=30.0).follow_path(circle, speed=0.1)
print(f"{result.message} RMS error along the path: {1e3 * result.rms_error:.2f} mm.")
sys.exit(not succeeded)
