"""Modbus RTU requests and their answers, framed by pymodbus but tied to no port.

pymodbus's own client waits on the line. These functions let the link share a bus without waiting.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu import register_message as registers

_FRAMER = FramerRTU(DecodePDU(is_server=False))
_REFUSED = 0x80
_REFUSALS = {1: "illegal function", 2: "illegal register", 3: "illegal value", 4: "device failure"}


@dataclass(frozen=True)
class Request:
    """A request's bytes, and how long a good answer to it is."""

    frame: bytes
    answer_length: int


@dataclass(frozen=True)
class Answer:
    """The registers that were read (none after a write), or why the device refused."""

    values: tuple[int, ...] = ()
    refusal: str = ""


def _read(request: ModbusPDU) -> Request:
    return Request(_FRAMER.buildFrame(request), 5 + 2 * request.count)


def read_holding(device: int, first: int, count: int) -> Request:
    """Function 03."""
    return _read(registers.ReadHoldingRegistersRequest(dev_id=device, address=first, count=count))


def read_input(device: int, first: int, count: int) -> Request:
    """Function 04."""
    return _read(registers.ReadInputRegistersRequest(dev_id=device, address=first, count=count))


def write(device: int, first: int, values: Sequence[int]) -> Request:
    """Function 06 for one register, 16 for several."""
    single = len(values) == 1
    kind = (
        registers.WriteSingleRegisterRequest if single else registers.WriteMultipleRegistersRequest
    )
    return Request(_FRAMER.buildFrame(kind(dev_id=device, address=first, registers=[*values])), 8)


def answer(request: Request, received: bytes) -> Answer | None:
    """What the bytes say, or None if they are damaged or answer some other request."""
    device, function = request.frame[:2]
    if len(received) < 5 or received[0] != device:
        return None
    if not FramerRTU.check_CRC(received[:-2], int.from_bytes(received[-2:], "big")):
        return None
    if received[1] == function | _REFUSED:
        return Answer(refusal=_REFUSALS.get(received[2], f"exception {received[2]}"))
    if received[1] != function or len(received) != request.answer_length:
        return None
    if function > 4:
        return Answer() if received[:6] == request.frame[:6] else None
    if received[2] != len(received) - 5:
        return None
    try:
        return Answer(tuple(_FRAMER.decoder.decode(received[1:-2]).registers))
    except ModbusException:
        return None
