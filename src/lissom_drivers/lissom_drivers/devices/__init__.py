"""The devices that a robot file can name. Each is imported only when it is used."""

from importlib.metadata import EntryPoint, entry_points

from lissom_drivers.device import Device

ENTRY_POINTS = "lissom.devices"
BUILT_IN = {
    "lissom_board": "lissom_drivers.devices.board:Board",
    "maestro": "lissom_drivers.devices.servos:Maestro",
    "modbus_encoder": "lissom_drivers.devices.modbus:ModbusEncoder",
    "modbus_input": "lissom_drivers.devices.modbus:ModbusInput",
    "modbus_output": "lissom_drivers.devices.modbus:ModbusOutput",
    "sc16a": "lissom_drivers.devices.servos:Sc16a",
}


def device_types() -> list[str]:
    """The built-in types and those that other installed packages add."""
    return sorted({*BUILT_IN, *entry_points(group=ENTRY_POINTS).names})


def device_class(name: str) -> type[Device]:
    """The class for a device's `type`. Raises KeyError if there is none, or ImportError."""
    place = BUILT_IN.get(name) or entry_points(group=ENTRY_POINTS)[name].value
    found: type[Device] = EntryPoint(name, place, ENTRY_POINTS).load()
    return found
