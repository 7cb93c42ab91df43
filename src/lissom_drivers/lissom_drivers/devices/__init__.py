"""The devices that a robot file can name."""

from importlib.metadata import entry_points

from lissom_drivers.device import Device
from lissom_drivers.devices.board import Board
from lissom_drivers.devices.modbus import ModbusEncoder, ModbusInput, ModbusOutput
from lissom_drivers.devices.servos import Maestro, Sc16a

ENTRY_POINTS = "lissom.devices"
BUILT_IN: dict[str, type[Device]] = {
    "lissom_board": Board,
    "maestro": Maestro,
    "modbus_encoder": ModbusEncoder,
    "modbus_input": ModbusInput,
    "modbus_output": ModbusOutput,
    "sc16a": Sc16a,
}


def device_types() -> list[str]:
    """The built-in types and those that other installed packages add."""
    return sorted({*BUILT_IN, *entry_points(group=ENTRY_POINTS).names})


def device_class(name: str) -> type[Device]:
    """The class for a device's `type`. Raises KeyError if there is none."""
    found: type[Device] = BUILT_IN.get(name) or entry_points(group=ENTRY_POINTS)[name].load()
    return found
