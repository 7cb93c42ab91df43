"""A serial port that never waits, and that explains why it cannot be opened."""

import contextlib
import errno
import os
import termios
from pathlib import Path

import serial

from lissom_core.errors import LissomError

# termios.error is not an OSError, and a lost port raises either.
_LOSSES = (OSError, termios.error)


class PortError(LissomError):
    """A serial port could not be opened, or was lost."""


def advice(path: str, number: int | None, detail: str) -> str:
    """What to do about a port that failed to open with this errno."""
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        present = ", ".join(map(str, sorted(Path("/dev/serial/by-id").glob("*")))) or "none"
        return (
            f"the serial port {path} does not exist. Plug the device in, or name its port with "
            f"--port or in the robot file's hardware block (USB serial ports now: {present})"
        )
    if number in (errno.EACCES, errno.EPERM):
        return (
            f"you may not open the serial port {path}. Run `sudo usermod -aG dialout $USER`, "
            "then log out and in again"
        )
    if number in (errno.EBUSY, errno.EAGAIN):
        return (
            f"the serial port {path} is in use. Close the other driver or serial monitor; "
            f"`fuser -v {path}` names it"
        )
    return f"{path} does not work as a serial port ({detail}). Check the path and the baud rate"


class Port:
    """An open port. Raises PortError if it cannot be opened, and from any call once it is lost."""

    def __init__(self, path: str, baud: int) -> None:
        self.path = path
        self._unsent = b""
        try:
            self._serial = serial.Serial(path, baud, timeout=0, exclusive=True)
        except (*_LOSSES, ValueError) as error:
            raise PortError(advice(path, getattr(error, "errno", None), str(error))) from error
        # FTDI adapters otherwise hold each answer back for 16 ms. Other ports refuse the setting.
        with contextlib.suppress(ValueError, NotImplementedError, *_LOSSES):
            self._serial.set_low_latency_mode(True)

    def fileno(self) -> int:
        return self._serial.fileno()

    def read(self) -> bytes:
        """All that has arrived."""
        received = b""
        try:
            while chunk := self._serial.read(4096):
                received += chunk
        except _LOSSES as error:
            raise self._lost() from error
        return received

    def write(self, frame: bytes) -> None:
        """Start sending. What the system does not take at once goes out through `drained`."""
        self._unsent += frame
        try:
            # pyserial's own write spins while the buffer is full.
            self._unsent = self._unsent[os.write(self.fileno(), self._unsent) :]
        except BlockingIOError:
            pass
        except _LOSSES as error:
            raise self._lost() from error

    def drained(self) -> bool:
        """Whether all that was written has left the system's buffer."""
        if self._unsent:
            self.write(b"")
        try:
            return not self._unsent and not self._serial.out_waiting
        except _LOSSES as error:
            raise self._lost() from error

    def close(self) -> None:
        # Closing waits for unsent bytes, which a dead device never takes.
        with contextlib.suppress(*_LOSSES):
            if self._serial.out_waiting:
                self._serial.reset_output_buffer()
        with contextlib.suppress(*_LOSSES):
            self._serial.close()

    def _lost(self) -> PortError:
        return PortError(f"the serial port {self.path} was lost. Check its cable")
