"""Each fault ends in the safe state at the device's terminals. Times are the device's own."""

import numpy as np
import pytest
from desk import Desk, documented, shipped, vented
from test_board_firmware import needs_simavr

from lissom_core.errors import InputError
from lissom_sim.virtual.board import VirtualBoard
from lissom_sim.virtual.emulated_board import EmulatedBoard

DEADLINE = 0.3


@pytest.fixture(params=[VirtualBoard, pytest.param(EmulatedBoard, marks=needs_simavr)])
def either_board(request, tmp_path):
    with Desk(shipped("continuum_arm"), tmp_path, lissom_board=request.param) as desk:
        yield desk.start().pressurise()


@pytest.fixture
def desk(tmp_path):
    with Desk(shipped("continuum_arm"), tmp_path) as desk:
        yield desk.start()


@pytest.fixture
def modbus(tmp_path):
    with Desk(documented("trunk_section", "Modbus"), tmp_path, step=0.001) as desk:
        yield desk.start().pressurise(0.5e5)


def time_to_vent(desk):
    return desk.until(lambda: vented(desk.bench), DEADLINE)


def assert_stays_vented(desk):
    for _ in range(20):
        desk.drive(1e5)
        desk.run(0.01)
        assert vented(desk.bench)


def test_unplugging_mid_frame_vents_and_replugging_leaves_the_arm_stopped(either_board):
    desk = either_board
    desk.line.unplug_mid_frame()
    assert time_to_vent(desk) <= 0.21
    assert "was lost" in desk.driver.fault
    with pytest.raises(InputError, match="serial port"):
        desk.driver.enable(desk.time)
    desk.line.plug()
    desk.until(lambda: not desk.driver.obstacle())
    assert_stays_vented(desk)
    assert desk.values == pytest.approx(desk.true_values(), abs=5e-4)
    desk.driver.enable(desk.time)
    desk.pressurise()


@pytest.mark.parametrize(("cut", "cause"), [("mute", "is silent"), ("deaf", "no valid command")])
def test_silence_either_way_vents(either_board, cut, cause):
    desk = either_board
    setattr(desk.line, cut, True)
    assert time_to_vent(desk) <= 0.21
    desk.run(0.02)
    assert cause in desk.driver.fault
    setattr(desk.line, cut, False)
    assert_stays_vented(desk)


def test_after_a_board_reset_the_arm_must_be_zeroed_again(either_board):
    desk = either_board
    desk.run(0.1)
    desk.device.reset()
    desk.run(0.01)
    assert "was reset" in desk.driver.fault
    samples = desk.samples
    assert_stays_vented(desk)
    assert desk.samples == samples
    with pytest.raises(InputError, match="call zero_encoders"):
        desk.driver.enable(desk.time)
    desk.run(0.2)
    desk.start().pressurise()


def test_a_reset_while_unplugged_is_noticed(desk):
    desk.line.unplug()
    desk.device.reset()
    desk.run(0.1)
    desk.line.plug()
    desk.until(lambda: "has no zero" in desk.driver.obstacle())


def test_a_board_that_hears_nothing_from_the_start_is_noticed(tmp_path):
    with Desk(shipped("trunk_section"), tmp_path) as desk:
        desk.zero()
        desk.line.deaf = True
        desk.driver.enable(desk.time)
        desk.until(lambda: "do not reach it" in desk.driver.fault, DEADLINE)


def test_other_firmware_is_named_and_never_driven(tmp_path):
    newer = type("Newer", (VirtualBoard,), {"protocol": 2})
    with Desk(shipped("trunk_section"), tmp_path, lissom_board=newer) as desk:
        desk.run(3.5)
        with pytest.raises(InputError, match="speaks protocol 2, not 1"):
            desk.driver.enable(desk.time)


def test_nothing_is_sent_to_a_board_that_is_still_in_its_bootloader(tmp_path):
    with Desk(shipped("trunk_section"), tmp_path) as desk:
        desk.line.mute = True
        desk.run(2.0)
        assert desk.line.bytes_received == 0 and "not answered yet" in desk.driver.obstacle()
        desk.line.mute = False
        desk.start().pressurise()


@needs_simavr
def test_lost_edges_stop_the_arm_and_void_the_zero(tmp_path):
    with Desk(shipped("trunk_section"), tmp_path, lissom_board=EmulatedBoard) as desk:
        desk.start().pressurise().bench.slip["section1_cable2"] = 0.012  # 100 edges in 2 ms
        time_to_vent(desk)
        assert "section1_cable2 lost counts" in desk.driver.fault
        assert "has no zero" in desk.driver.obstacle()


@pytest.mark.parametrize("rig", ["desk", "modbus"])
def test_a_hung_control_loop_vents(request, rig):
    desk = request.getfixturevalue(rig).pressurise()
    desk.alive = False
    time_to_vent(desk)
    desk.alive = True
    assert "stalled" in desk.driver.fault
    assert_stays_vented(desk)


def test_a_jumping_encoder_vents(desk):
    desk.pressurise().bench.slip["section2_cable3"] = 0.03
    time_to_vent(desk)
    assert "section2_cable3 jumped" in desk.driver.fault


def test_an_encoder_that_creeps_out_of_range_vents_and_blocks_enabling(desk):
    desk.pressurise(0.1e5)
    while not desk.driver.fault and desk.time < 2:
        desk.bench.slip["section3_cable1"] = -0.05 * desk.time
        desk.step()
    assert desk.values[6] == pytest.approx(0.12 - 0.015, abs=0.001)
    time_to_vent(desk)
    with pytest.raises(InputError, match=r"section3_cable1 reads 0\.10.* outside its range"):
        desk.driver.enable(desk.time)


@pytest.mark.parametrize(
    ("robot", "name", "pascals"),
    [("continuum_arm", "section2_cable2", 1.9e5), ("muscle_arm", "joint3", 3.4e5)],
)
def test_a_frozen_encoder_vents(tmp_path, robot, name, pascals):
    with Desk(shipped(robot), tmp_path) as desk:
        desk.start().bench.stuck.add(name)
        pressures = np.full(len(desk.arm.pressure_names), 0.2e5)
        pressures[[1, 4]] = pascals  # the first of these moves a sound encoder
        desk.drive(pressures)
        assert 0.5 < desk.until(lambda: desk.driver.fault) < 0.55
        assert f"{name} stayed frozen" in desk.driver.fault
        time_to_vent(desk)


def test_stiffening_a_joint_without_moving_it_is_no_fault(tmp_path):
    with Desk(shipped("muscle_arm", simulation__stiffness_error=0), tmp_path) as desk:
        desk.start().pressurise(3e5).run(1.0)
        assert abs(desk.values).max() < 1e-3 and not desk.driver.fault


def test_a_full_stroke_at_full_speed_is_no_fault(desk):
    for pressure in (4e5, 0.0):
        desk.drive(pressure * np.array([1, 1, 1, 1, 0.6, 0.6, 0, 0, 0.8]))
        desk.run(1.5)
    assert not desk.driver.fault


def test_a_runaway_regulator_vents(modbus):
    modbus.run(0.3)
    modbus.bench.stuck |= set(modbus.arm.kinematics.names)
    modbus.bench.plant.valves.pressures[1] = 2.2e5
    time_to_vent(modbus)
    assert "section1_pressure2 reads 2." in modbus.driver.fault


def test_a_silent_modbus_encoder_vents_to_4_ma_not_0(modbus):
    modbus.line.devices.pop()
    time_to_vent(modbus)
    assert "modbus_encoder 5 is silent" in modbus.driver.fault
    assert [modbus.device.outputs[channel] for channel in (1, 2, 3, 4)] == [4000, 4000, 4000, 0]


def test_one_lost_modbus_answer_is_no_fault(modbus):
    modbus.line.mute = True
    modbus.run(0.02)
    modbus.line.mute = False
    modbus.run(0.3)
    assert not modbus.driver.fault
    assert sum(device.statistics.get("answers lost", 0) for device in modbus.driver.devices) == 1


def test_an_unplugged_modbus_output_holds_until_the_driver_is_back(modbus):
    modbus.line.unplug_mid_frame()
    modbus.run(0.4)
    assert "was lost" in modbus.driver.fault and modbus.device.outputs[1] == 8000
    modbus.line.plug()
    modbus.until(lambda: modbus.driver.links[0].port is not None)
    time_to_vent(modbus)
    assert_stays_vented(modbus)


@pytest.fixture(params=["sc16a", "maestro"])
def servos(request, tmp_path):
    arm = shipped("servo_arm") if request.param == "sc16a" else documented("servo_arm", "Maestro")
    with Desk(arm, tmp_path, step=0.001) as desk:
        desk.start().drive([0.4, -0.3, 0.2, 0.1])
        desk.run(0.4)
        yield desk


@pytest.mark.parametrize("fault", ["unplug_mid_frame", "mute"])
def test_a_servo_arm_holds_through_a_fault_and_is_enabled_without_a_jump(servos, fault):
    held = dict(servos.device.outputs)
    if fault == "mute":
        servos.line.mute = True
    else:
        servos.line.unplug_mid_frame()
    servos.until(lambda: servos.driver.fault, DEADLINE)
    servos.line.mute = False
    servos.line.plug()
    servos.drive([-1, 1, -1, 1])
    servos.run(1.0)
    assert servos.device.outputs == held
    assert servos.driver.enable(servos.time) == pytest.approx([0.4, -0.3, 0.2, 0.1], abs=0.002)
    servos.run(0.4)
    assert servos.device.outputs == held and not servos.driver.fault


def test_a_reset_servo_controller_is_noticed_and_not_sent_back(servos):
    servos.device.reset()
    fresh = dict(servos.device.outputs)
    servos.until(lambda: "It was reset" in servos.driver.fault, DEADLINE)
    servos.run(0.3)
    assert servos.device.outputs == fresh


def test_a_maestro_needs_a_zero_while_it_is_off_and_its_errors_stop_the_arm(tmp_path):
    with Desk(documented("servo_arm", "Maestro"), tmp_path) as desk:
        desk.until(lambda: "joint1 is sent no pulse" in desk.driver.obstacle())
        desk.start().run(0.1)
        assert desk.device.outputs == dict.fromkeys(range(4), 6000)
        desk.device.errors = 1 << 1
        desk.until(lambda: "serial overrun" in desk.driver.fault, DEADLINE)


def test_overpressure_vents_the_arm_and_bars_enabling_while_it_lasts(modbus):
    def stuck():
        modbus.bench.plant.valves.pressures[0] = 2e5
        return modbus.driver.fault and vented(modbus.bench)

    assert modbus.until(stuck) <= DEADLINE
    assert "section1_pressure1" in modbus.driver.fault
    with pytest.raises(InputError, match="above the limit"):
        modbus.driver.enable(modbus.time)
    modbus.until(lambda: not modbus.driver.obstacle())
