"""The Cytron SC16A servo controller's protocol: 9600 baud, no checksum, no reply to a move."""

BAUD = 9600
CHANNELS = 32  # with a second board chained to the first
LAST_POSITION = 1463  # positions from 0 span pulses of 0.5-2.5 ms
FASTEST = 0  # this speed turns the controller's own ramp off
PREFIX = 0x40


def _channel_byte(channel: int) -> int:
    if not 1 <= channel <= CHANNELS:
        raise ValueError(f"the SC16A has channels 1-{CHANNELS}, not {channel}")
    return PREFIX + channel


def move(channel: int, position: int, speed: int = FASTEST) -> bytes:
    """Send a servo to a position (0-1463) at a speed (0-63). Raises ValueError outside those."""
    if not (0 <= position <= LAST_POSITION and 0 <= speed <= 63):
        raise ValueError(f"the SC16A takes no position {position} at speed {speed}")
    return bytes((_channel_byte(channel), position >> 6, position & 0x3F, speed))


def query(channel: int) -> bytes:
    """Ask for the position that a channel is being sent. The answer has three bytes."""
    return bytes((PREFIX, _channel_byte(channel)))


def position(channel: int, answer: bytes) -> int | None:
    """The position in the answer to `query`, or None if it cannot be one."""
    if len(answer) != 3 or answer[0] != _channel_byte(channel) or max(answer[1:]) > 0x3F:
        return None
    value = answer[1] << 6 | answer[2]
    return value if value <= LAST_POSITION else None
