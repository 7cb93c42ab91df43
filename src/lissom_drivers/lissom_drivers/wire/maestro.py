"""The Pololu Maestro's compact protocol. Targets are pulse widths in quarters of a microsecond."""

from collections.abc import Sequence

CHANNELS = 24
LAST_TARGET = (1 << 14) - 1
SET_TARGET, SET_TARGETS, GET_POSITION, GET_ERRORS = 0x84, 0x9F, 0x90, 0xA1
ERRORS = (
    "serial signal error",
    "serial overrun",
    "serial buffer full",
    "serial CRC error",
    "serial protocol error",
    "serial time-out",
    "script stack error",
    "script call stack error",
    "script program counter error",
)


def _channel_byte(channel: int) -> int:
    if not 0 <= channel < CHANNELS:
        raise ValueError(f"a Maestro has channels 0-{CHANNELS - 1}, not {channel}")
    return channel


def _target_bytes(target: int) -> bytes:
    if not 0 <= target <= LAST_TARGET:
        raise ValueError(f"a Maestro takes targets 0-{LAST_TARGET}, not {target}")
    return bytes((target & 0x7F, target >> 7))


def set_target(channel: int, target: int) -> bytes:
    """Set one channel's pulse. Raises ValueError for a channel or target out of range."""
    return bytes((SET_TARGET, _channel_byte(channel))) + _target_bytes(target)


def set_targets(first_channel: int, targets: Sequence[int]) -> bytes:
    """Set the pulses of neighbouring channels at once. Only the Mini Maestros know this."""
    _channel_byte(first_channel + len(targets) - 1)
    head = bytes((SET_TARGETS, len(targets), _channel_byte(first_channel)))
    return head + b"".join(_target_bytes(target) for target in targets)


def get_position(channel: int) -> bytes:
    """Ask for the pulse being sent, which is not the shaft's angle. The answer has two bytes."""
    return bytes((GET_POSITION, _channel_byte(channel)))


def get_errors() -> bytes:
    """Read and clear the error flags. The answer has two bytes."""
    return bytes((GET_ERRORS,))


def errors(answer: bytes) -> list[str]:
    """The errors named by the answer to `get_errors`."""
    flags = int.from_bytes(answer, "little")
    return [name for bit, name in enumerate(ERRORS) if flags >> bit & 1]


def with_crc(command: bytes) -> bytes:
    """A command followed by its CRC-7, for a Maestro that is set to require one."""
    crc = 0
    for byte in command:
        crc ^= byte
        for _ in range(8):
            crc = (crc ^ 0x91 if crc & 1 else crc) >> 1
    return command + bytes((crc,))
