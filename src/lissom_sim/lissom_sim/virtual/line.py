"""A pseudo-terminal with virtual devices behind it, and a cable that can be pulled."""

import contextlib
import os
import tty
from collections.abc import Sequence
from pathlib import Path

from lissom_sim.virtual.device import VirtualDevice


class VirtualLine:
    """A serial port at `path`, a link that outlasts replugging as a by-id path does."""

    def __init__(self, path: Path, devices: Sequence[VirtualDevice]) -> None:
        self.path = path
        self.devices = list(devices)
        self.deaf = False  # the devices receive nothing
        self.mute = False  # the host receives nothing
        self.bytes_received = 0
        self._ends: tuple[int, int] | None = None
        self._pull_mid_frame = False
        self.plug()

    def plug(self) -> None:
        self.unplug()
        # The host's end is kept open too, so that the terminal stays raw between drivers.
        ours, theirs = self._ends = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self.path.symlink_to(os.ttyname(theirs))

    def unplug(self) -> None:
        """Pull the cable. The devices keep their power."""
        if self._ends is not None:
            self.path.unlink(missing_ok=True)
            for end in self._ends:
                os.close(end)
        self._ends, self._pull_mid_frame = None, False

    def unplug_mid_frame(self) -> None:
        """Pull the cable half-way through the next thing that the host sends."""
        self._pull_mid_frame = True

    def advance(self, seconds: float) -> None:
        """Let time pass for the devices, and carry bytes both ways."""
        received = self._receive()
        self.bytes_received += len(received)
        pulled = self._pull_mid_frame and bool(received)
        if pulled:
            received = received[: len(received) // 2]
        heard = b"" if self.deaf else received
        sent = b"".join(device.advance(heard, seconds) for device in self.devices)
        if sent and self._ends is not None and not self.mute:
            with contextlib.suppress(BlockingIOError):  # nobody is reading
                os.write(self._ends[0], sent[: len(sent) // 2] if pulled else sent)
        if pulled:
            self.unplug()

    def _receive(self) -> bytes:
        try:
            return b"" if self._ends is None else os.read(self._ends[0], 4096)
        except BlockingIOError:
            return b""
