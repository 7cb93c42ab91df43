"""The hardware block: scales, ports, shared lines, and what is refused."""

import errno
import math
import os
import re
import time
from pathlib import Path

import numpy as np
import pytest
import serial
from desk import Desk, documented, shipped, vented

from lissom_core.errors import InputError
from lissom_drivers import devices
from lissom_drivers.driver import Driver
from lissom_drivers.port import Port, PortError, advice
from lissom_drivers.wiring import wire, zero_values
from lissom_sim.virtual.device import VirtualDevice
from lissom_sim.virtual.line import VirtualLine

BOARD = "hardware.devices.0."


def test_scale_direction_and_counter_wrap(tmp_path):
    changes = {
        BOARD + "encoders.section1_cable1": {"channel": 1, "scale": 1e-6},
        BOARD + "encoders.section1_cable2": {"channel": 7, "scale": 2e-6, "reversed": True},
    }
    with Desk(shipped("trunk_section", **changes), tmp_path) as desk:
        desk.bench.stuck |= {"section1_cable1", "section1_cable2"}
        desk.device.shafts |= {1: 123, 7: -45}
        desk.zero()
        for _ in range(10):
            desk.device.shafts[1] += 10_000
            desk.device.shafts[7] -= 4_000
            desk.run(0.02)
        assert desk.values == pytest.approx([0.18 + 0.1, 0.18 + 0.08, 0.181])


def test_fitted_offsets_do_not_move_the_zero():
    arm = shipped("muscle_arm", joint_offset_deg=2)
    assert set(zero_values(arm).values()) == {0.0}
    changes = {"sections.1.length_offset": 0.004, BOARD + "encoders.section2_cable1.zero_at": None}
    arm = shipped("continuum_arm", cable_routing="through", **changes)
    assert zero_values(arm)["section2_cable1"] == pytest.approx(0.24)


def test_valves_and_pressure_sensors_are_scaled_for_each_channel(tmp_path):
    valve = {"channel": 12, "range_bar": [0, 10], "signal": [0.2, 1.0]}
    with Desk(
        shipped("trunk_section", **{BOARD + "valves.section1_pressure3": valve}), tmp_path
    ) as desk:
        desk.start().drive([0.5e5, 0.6e5, 0.75e5])
        desk.run(1.0)
        duties = [desk.device.outputs[channel] for channel in (1, 2, 3, 12)]
        assert duties == pytest.approx([0.25, 0.3, 0.0, 0.26], abs=1 / 4095)
        assert desk.device.inputs[1] == pytest.approx(1.7, abs=0.01)
        assert list(desk.pressures.values()) == pytest.approx([0.5e5, 0.6e5, 0.75e5], abs=400)
        desk.driver.stop()
        with pytest.raises(InputError, match=r"section1_pressure3 still reads 0\.75 bar"):
            desk.driver.start_zeroing()


def test_analog_joint_sensors_need_no_zero(tmp_path):
    sensors = {f"joint{n}": {"channel": 9 + n, "range_deg": [45, -45]} for n in range(1, 7)}
    changes = {
        BOARD + "encoders": {},
        BOARD + "pressure_sensors": {},
        BOARD + "angle_sensors": sensors,
    }
    with Desk(shipped("muscle_arm", **changes), tmp_path) as desk:
        desk.bench.stuck.add("joint2")
        desk.device.inputs[11] = 1.25
        desk.until(lambda: not desk.driver.obstacle())
        assert desk.values == pytest.approx([0, math.radians(22.5), 0, 0, 0, 0], abs=0.002)


def test_an_arm_with_encoders_alone_is_measured_but_never_enabled(tmp_path):
    with Desk(shipped("trunk_section"), tmp_path) as desk:
        desk.driver.links[0].close()
        bare = {BOARD + "valves": {}, BOARD + "pressure_sensors": {}, "sections.0.muscles": None}
        desk.driver = Driver(shipped("trunk_section", valves=None, **bare), str(desk.line.path))
        desk.callback(desk.driver.links[0].close)
        desk.zero()
        desk.bench.slip["section1_cable3"] = 0.012
        desk.run(0.05)
        assert desk.values == pytest.approx([0.181, 0.181, 0.193])
        with pytest.raises(InputError, match="nothing to drive"):
            desk.driver.enable(desk.time)


def test_five_modbus_devices_share_one_connection_and_keep_their_zero(tmp_path):
    with Desk(documented("trunk_section", "Modbus"), tmp_path, step=0.0005) as desk:
        assert [len(link.devices) for link in desk.driver.links] == [5]
        desk.bench.slip = dict.fromkeys(desk.arm.kinematics.names, 0.02)
        desk.run(0.1)
        assert desk.values == pytest.approx([0.201] * 3)
        desk.start().pressurise(0.6e5).run(1.0)
        assert desk.values == pytest.approx(desk.true_values(), abs=4e-4)
        assert desk.pressures["section1_pressure2"] == pytest.approx(0.6e5, rel=0.01)
        assert desk.bench.devices[4].registers()[1] > 16384 / 2  # reversed, so wrapped


def test_devices_on_two_ports_work_as_one_arm(tmp_path):
    hardware = documented("trunk_section", "Modbus").robot.hardware.model_dump(mode="json")
    hardware["devices"][0]["port"] = "/dev/ttyUSB1"
    arm = shipped("trunk_section", hardware=hardware)
    assert [link.path for link in wire(arm, "other")] == ["/dev/ttyUSB1", "other"]
    with Desk(arm, tmp_path) as desk:
        desk.start().pressurise()
        desk.bench.lines[1].unplug()
        desk.until(lambda: vented(desk.bench), 0.05)


def test_the_sc16a_is_never_sent_more_than_its_line_carries_and_the_newest_wins(tmp_path):
    with Desk(shipped("servo_arm"), tmp_path, step=0.0005) as desk:
        desk.start()
        before = desk.line.bytes_received
        for angle in np.linspace(0, math.pi / 4, 2000):  # 2000 commands a second
            desk.drive(angle * np.array([1, -1, 2, -2]))
            desk.step()
        assert 600 < desk.line.bytes_received - before <= 9600 / 10
        desk.until(lambda: [*desk.device.outputs.values()][:4] == [366, 1097, 0, 1462], 0.05)


@pytest.mark.parametrize("options", [{}, {"crc": True}, {"crc": True, "mini": True}])
def test_a_maestro_gets_its_targets_in_each_mode(tmp_path, options):
    robot = documented("servo_arm", "Maestro").robot.model_dump(mode="json")
    robot["hardware"]["devices"][0]["options"] = options
    arm = shipped("servo_arm", servos=robot["servos"], hardware=robot["hardware"])
    with Desk(arm, tmp_path) as desk:
        desk.start().drive(np.radians([90, 45, 0, -90]))
        desk.run(0.5)
        assert desk.device.outputs == {0: 2000, 1: 4000, 2: 6000, 3: 10000}
        assert not desk.driver.fault


def test_a_port_that_takes_no_bytes_holds_nothing_up(tmp_path):
    line = VirtualLine(tmp_path / "port", [])
    port = Port(str(line.path), 9600)
    port.write(bytes(1 << 20))  # would never return if it waited
    assert not port.drained()
    port.close()
    line.unplug()


def test_a_missing_busy_or_forbidden_port_says_what_to_do(tmp_path):
    arm = shipped("servo_arm")
    with pytest.raises(PortError, match=r"nowhere does not exist\. Plug the device in"):
        Driver(arm, str(tmp_path / "nowhere")).open(time.monotonic())
    (tmp_path / "text").touch()
    with pytest.raises(PortError, match="does not work as a serial port"):
        Port(str(tmp_path / "text"), 9600)
    line = VirtualLine(tmp_path / "port", [])
    with serial.Serial(str(line.path), exclusive=True), pytest.raises(PortError, match="in use"):
        Port(str(line.path), 9600)
    assert "usermod -aG dialout" in advice("/dev/ttyUSB0", errno.EACCES, "")
    if os.geteuid():  # root may open anything
        line.path.chmod(0)
        with pytest.raises(PortError, match="dialout"):
            Port(str(line.path), 9600)
    line.unplug()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hardware": None}, "needs the `hardware` block"),
        ({"hardware.port": None}, "give a `port`"),
        ({BOARD + "type": "lissom_bord"}, "Did you mean `lissom_board`"),
        ({BOARD + "type": "sc16a"}, "sc16a has no `valves`"),
        ({BOARD + "options": {"crc": True}}, "has no option `crc`"),
        ({BOARD + "valves": {}}, "no device has a valve for section1_pressure1"),
        ({BOARD + "valves.section1_pressure1.channel": 2}, "are both on channel 2"),
        ({BOARD + "valves.section1_pressure1.channel": 13}, "are on 1 to 12"),
        ({BOARD + "valves.section1_pressure1.signal": [0, 10]}, "must lie in 0 to 1"),
        ({BOARD + "valves.section1_pressure1.signal": [1, 0]}, "so that zero vents"),
        (
            {BOARD + "valves.section1_pressure1.range_bar": [0, 1]},
            "below `valves.max_pressure_bar`",
        ),
        ({BOARD + "valves.section1_pressure1.range_bar": [2, 2]}, "two different numbers"),
        ({BOARD + "encoders.section1_cable1.scale": None}, "either `scale` or `counts_per_turn`"),
        ({BOARD + "encoders.section1_cabel4": {"channel": 4, "scale": 1}}, "no `section1_cabel4`"),
        (
            {BOARD + "angle_sensors.section1_cable1": {"channel": 9, "range_deg": [0, 1]}},
            "more than one sensor for section1_cable1",
        ),
    ],
)
def test_wrong_wiring_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=re.escape(message)) as error:
        wire(shipped("trunk_section", **changes))
    assert "trunk_section.yaml" in str(error.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"address": 1}, "have the address 1"),
        ({"baud": 9600}, "need one `baud`"),
        ({"options": {"wrap": 0}}, "`wrap` must lie in 2 to"),
    ],
)
def test_a_line_that_cannot_work_is_refused(change, message):
    hardware = documented("trunk_section", "Modbus").robot.hardware.model_dump(mode="json")
    hardware["devices"][2] |= change
    with pytest.raises(InputError, match=message):
        wire(shipped("trunk_section", hardware=hardware))


def test_servo_values_beyond_the_controller_are_refused():
    with pytest.raises(InputError, match="of joint1 must lie in 0 to 1463"):
        wire(shipped("servo_arm", servos__max_count=10_000))


class VirtualValveBox(VirtualDevice):
    def reset(self):
        self.outputs = dict.fromkeys(range(1, 5), 0)

    def advance(self, received, seconds):
        if received:
            self.outputs = dict(enumerate(map(int, received.split()[1:]), start=1))
        return b"OK\n" if received else b""


def test_the_documented_new_device_installs_and_drives_the_arm(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/new-device.md").read_text()
    (tmp_path / "valve_box.py").write_text(page.split("```python\n")[1].split("```")[0])
    (info := tmp_path / "my_lab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my_lab\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[lissom.devices]\nvalve_box = valve_box:ValveBox\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "valve_box" in devices.device_types()

    hardware = shipped("trunk_section").robot.hardware.model_dump(mode="json")
    valves = hardware["devices"][0].pop("valves")
    hardware["devices"].insert(0, {"type": "valve_box", "port": "box", "valves": valves})
    with Desk(
        shipped("trunk_section", hardware=hardware), tmp_path, valve_box=VirtualValveBox
    ) as desk:
        desk.start().pressurise(1e5).run(0.5)
        assert desk.device.outputs == {1: 500, 2: 500, 3: 500, 4: 0} and desk.values.min() > 0.22
        desk.line.mute = True
        desk.until(lambda: vented(desk.bench), 0.3)
