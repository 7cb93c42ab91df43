"""Hobby servo controllers. They report the pulse that they send, never the shaft's angle."""

import itertools
import math
from abc import abstractmethod
from collections import deque
from collections.abc import Generator, Mapping
from typing import ClassVar

from lissom_core.robot_file.hardware import DeviceSettings
from lissom_drivers.device import Bank, Device, Dialogue, Exchange, Option, Reading, Signals
from lissom_drivers.wire import maestro, sc16a

Question = Generator[Exchange, bytes, float | None]

_REMEMBERED = 10  # turns by which a controller's answer may lag its commands
_AGREEMENT = 0.005  # of the signal's whole span


class ServoController(Device):
    """Each turn sends what changed and reads one channel back.

    Reading back tells where to start without a jump, and shows that the controller is alive and
    obeys. To hold the arm, nothing is sent.
    """

    def __init__(self, settings: DeviceSettings) -> None:
        super().__init__(settings)
        channels = sorted(servo.channel for servo in settings.servos.values())
        self._asking = itertools.cycle(channels)
        self._recent = {channel: deque[float](maxlen=_REMEMBERED) for channel in channels}
        self._sent: dict[int, float] = {}
        self._unread = set(channels)

    @abstractmethod
    def send(self, signals: Signals) -> Dialogue:
        """Move these channels."""

    @abstractmethod
    def read_back(self, channel: int) -> Question:
        """The signal that a channel is sent, NaN if it is off, or None without a good answer."""

    def connected(self, now: float) -> None:
        super().connected(now)
        self._sent, self._unread = {}, set(self._recent)

    def turn(self) -> Dialogue:
        demand = self.demand or {}
        changed = {ch: value for ch, value in demand.items() if value != self._sent.get(ch)}
        if changed:
            yield from self.send(changed)
            self._sent = self._sent | changed
        for channel, recent in self._recent.items():
            if channel in demand:
                recent.append(demand[channel])
            else:
                recent.clear()
        channel = next(self._asking)
        signal = yield from self.read_back(channel)
        if signal is None:
            return
        if not self._recent[channel]:
            self._sent = self._sent | {channel: signal}
            self._unread.discard(channel)
        elif len(self._recent[channel]) == _REMEMBERED:
            self._compare(channel, signal)
        self.heard(None if self._unread else Reading(self.now, self._sent))

    def _compare(self, channel: int, signal: float) -> None:
        recent, (low, high) = self._recent[channel], self.banks["servos"].limits
        slack = _AGREEMENT * (high - low)
        if not min(recent) - slack <= signal <= max(recent) + slack:
            self._unread = set(self._recent)
            self.reading = None
            self.trip(
                f"{self.name} channel {channel} is at {signal:g}, not {recent[-1]:g}. It was "
                "reset, the line is noisy, or its own limits are narrower than the robot file's"
            )


class Sc16a(ServoController):
    """The Cytron SC16A. Signals are its positions, 0-1463."""

    baud = sc16a.BAUD
    period = 0.02
    banks: ClassVar[Mapping[str, Bank]] = {
        "servos": Bank(range(1, sc16a.CHANNELS + 1), limits=(0.0, sc16a.LAST_POSITION))
    }

    def send(self, signals: Signals) -> Dialogue:
        for channel, position in signals.items():
            yield Exchange(sc16a.move(channel, round(position)))

    def read_back(self, channel: int) -> Question:
        return sc16a.position(channel, (yield Exchange(sc16a.query(channel), 3)))


class Maestro(ServoController):
    """The Pololu Maestro. Signals are pulse widths in quarters of a microsecond."""

    baud = 115_200
    period = 0.02
    banks: ClassVar[Mapping[str, Bank]] = {
        "servos": Bank(range(maestro.CHANNELS), limits=(256.0, 16_320.0))
    }
    options: ClassVar[Mapping[str, Option]] = {"crc": Option(), "mini": Option()}

    def send(self, signals: Signals) -> Dialogue:
        targets = {channel: round(pulse) for channel, pulse in sorted(signals.items())}
        first = min(targets)
        if self.option["mini"] and max(targets) - first + 1 == len(targets):
            yield self._exchange(maestro.set_targets(first, list(targets.values())))
            return
        for channel, target in targets.items():
            yield self._exchange(maestro.set_target(channel, target))

    def read_back(self, channel: int) -> Question:
        flags = yield self._exchange(maestro.get_errors(), 2)
        if len(flags) != 2:
            return None
        if errors := maestro.errors(flags):
            self.trip(f"{self.name} reports a {', '.join(errors)}")
        pulse = yield self._exchange(maestro.get_position(channel), 2)
        return (int.from_bytes(pulse, "little") or math.nan) if len(pulse) == 2 else None

    def _exchange(self, command: bytes, answer_length: int = 0) -> Exchange:
        return Exchange(maestro.with_crc(command) if self.option["crc"] else command, answer_length)
