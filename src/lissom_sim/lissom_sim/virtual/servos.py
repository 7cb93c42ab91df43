"""Virtual servo controllers. Like the real ones, they keep their last pulses when the host dies."""

from lissom_core.robot_file.hardware import DeviceSettings
from lissom_drivers.wire import maestro, sc16a
from lissom_sim.virtual.device import VirtualDevice

_CRC_ERROR, _PROTOCOL_ERROR = 1 << 3, 1 << 4


class VirtualSc16a(VirtualDevice):
    """Outputs are positions. Every channel starts in the middle."""

    def __init__(self, settings: DeviceSettings) -> None:
        super().__init__(settings)
        self.reset()

    def reset(self) -> None:
        self.outputs = dict.fromkeys(range(1, sc16a.CHANNELS + 1), 731.0)
        self._command = b""

    def advance(self, received: bytes, seconds: float) -> bytes:
        return b"".join(self._take(byte) for byte in received)

    def _take(self, byte: int) -> bytes:
        channel = byte - sc16a.PREFIX
        if self._command == bytes((sc16a.PREFIX,)) and channel in self.outputs:
            self._command = b""
            return bytes((byte, *divmod(int(self.outputs[channel]), 64)))
        self._command = (self._command if channel < 0 else b"") + bytes((byte,))
        if len(self._command) == 4:
            start, high, low, _speed = self._command
            self._command = b""
            if start - sc16a.PREFIX in self.outputs:
                self.outputs[start - sc16a.PREFIX] = min(high * 64 + low, sc16a.LAST_POSITION)
        return b""


class VirtualMaestro(VirtualDevice):
    """Outputs are in quarters of a microsecond. Channels are set to Ignore, so they start off."""

    def __init__(self, settings: DeviceSettings) -> None:
        super().__init__(settings)
        self._crc = bool(settings.options.get("crc"))
        self.reset()

    def reset(self) -> None:
        self.outputs, self.errors = {}, 0
        self._command = b""

    def advance(self, received: bytes, seconds: float) -> bytes:
        return b"".join(self._take(byte) for byte in received)

    def _length(self) -> int:
        if self._command[0] == maestro.SET_TARGETS:
            return 3 + 2 * sum(self._command[1:2])
        return {maestro.SET_TARGET: 4, maestro.GET_POSITION: 2}.get(self._command[0], 1)

    def _take(self, byte: int) -> bytes:
        if byte & 0x80 and self._command:
            self.errors |= _PROTOCOL_ERROR
            self._command = b""
        self._command += bytes((byte,))
        length = self._length()
        if len(self._command) < length + self._crc:
            return b""
        whole, self._command = self._command, b""
        if self._crc and maestro.with_crc(whole[:length]) != whole:
            self.errors |= _CRC_ERROR
            return b""
        return self._obey(whole[0], whole[1:length])

    def _obey(self, command: int, data: bytes) -> bytes:
        if command == maestro.GET_ERRORS:
            errors, self.errors = self.errors, 0
            return errors.to_bytes(2, "little")
        if command == maestro.GET_POSITION:
            return round(self.outputs.get(data[0], 0)).to_bytes(2, "little")
        if command not in (maestro.SET_TARGET, maestro.SET_TARGETS):
            self.errors |= _PROTOCOL_ERROR
            return b""
        first, *targets = data[1:] if command == maestro.SET_TARGETS else data
        for channel, (low, high) in enumerate(zip(targets[::2], targets[1::2], strict=True), first):
            self.outputs[channel] = high << 7 | low
        return b""
