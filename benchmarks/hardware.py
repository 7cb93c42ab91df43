"""The hardware path's figures, on virtual devices. Needs gcc-avr, avr-libc and libsimavr-dev."""

import random
import tempfile
from pathlib import Path

import harness  # noqa: F401

# isort: split
from desk import Desk, documented, shipped, vented
from test_board_firmware import Host
from test_driver_node import targets
from wired_rig import WiredRig

from lissom_sim.virtual.emulated_board import EmulatedBoard


def counts_exactly(rate, seconds=0.5):
    """Nine encoders at once, while the board takes a command and sends a report every 10 ms."""
    host, rng = Host(EmulatedBoard), random.Random(rate)
    shafts = host.board.shafts
    host.run(0.01)
    reports = []
    for _ in range(round(seconds / 0.01)):
        for n in range(1, 10):  # up to 1 % apart, so that edges fall at every phase
            edges = rate // 100 + rng.randint(0, rate // 10_000)
            shafts[n] = shafts.get(n, 0) + (-1) ** n * edges
        reports += host.run(0.01, host.command())
    on_time, last = len(reports) >= seconds / 0.01 - 1, host.run(0.03)[-1]
    exact = last.counts == tuple(count % 65536 for count in shafts.values())
    assert exact or any(last.missed), "counts were lost and the board did not say so"
    return exact and on_time and not any(last.missed) and last.pressurised


def pulse_rate():
    rate = 20_000
    assert counts_exactly(rate)
    while counts_exactly(rate + 2000):
        rate += 2000
    print(f"Counted without loss: {rate} edges a second on each of nine encoders")


def fault_times(folder):
    faults = {
        "unplugged mid-frame": lambda desk: desk.line.unplug_mid_frame(),
        "board not heard": lambda desk: setattr(desk.line, "mute", True),
        "host not heard": lambda desk: setattr(desk.line, "deaf", True),
        "board reset": lambda desk: desk.device.reset(),
        "control loop hung": lambda desk: setattr(desk, "alive", False),
    }
    for name, cause in faults.items():
        with Desk(shipped("continuum_arm"), folder, lissom_board=EmulatedBoard) as desk:
            cause(desk.start().pressurise())
            print(f"Vented, {name}: {1e3 * desk.until(lambda: vented(desk.bench)):.0f} ms")
    with WiredRig(shipped("continuum_arm"), folder) as rig:
        rig.start().errors(targets(rig.arm, 1))
        rig.runtime.executor.remove_node(rig.nodes["control"])
        print(f"Vented, no valid command: {1e3 * rig.until(lambda: vented(rig.bench)):.0f} ms")


def reaching(folder):
    cases = {
        "continuum_arm, board": (shipped("continuum_arm"), 20),
        "muscle_arm, board": (shipped("muscle_arm"), 10),
        "trunk_section, Modbus": (documented("trunk_section", "Modbus"), 5),
        "servo_arm, SC16A": (shipped("servo_arm"), 5),
        "servo_arm, Maestro": (documented("servo_arm", "Maestro"), 5),
    }
    for name, (arm, count) in cases.items():
        with WiredRig(arm, folder) as rig:
            errors = 1e3 * rig.start().errors(targets(arm, count))
        print(f"{name}: {count} targets, mean {errors.mean():.2f} mm, worst {errors.max():.2f} mm")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        pulse_rate()
        fault_times(Path(scratch))
        reaching(Path(scratch))
