"""Builds the Lissom board's firmware from the C files beside this one, and flashes it."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from lissom_core.errors import LissomError

SOURCES = Path(__file__).parent
TOOL_TIMEOUT = 120.0  # seconds; avrdude 7.1 can spin for ever on a port that it cannot use
_FLAGS = ("-mmcu=atmega2560", "-DF_CPU=16000000UL", "-std=gnu11", "-O2", "-Wall", "-Wextra")


class ToolError(LissomError):
    """A compiler or programmer is missing, or failed."""


def run_tool(*command: str | Path, packages: str) -> None:
    """Run a build tool. Raises ToolError, naming the Debian `packages` that it needs."""
    install = f"On Debian or Ubuntu: sudo apt install {packages}"
    if shutil.which(command[0]) is None:
        raise ToolError(f"{command[0]} is not installed. {install}")
    try:
        result = subprocess.run(
            command, capture_output=True, errors="replace", timeout=TOOL_TIMEOUT, check=False
        )
    except subprocess.TimeoutExpired:
        raise ToolError(f"{command[0]} did not finish in {TOOL_TIMEOUT:g} s.") from None
    if result.returncode:
        hint = install if ".h: No such file" in result.stderr else ""
        raise ToolError(f"{command[0]} failed:\n{result.stderr}{hint}".strip())


def build(form: str = "ihex") -> bytes:
    """The firmware image, as Intel HEX (`ihex`) or raw (`binary`). Raises ToolError."""
    with tempfile.TemporaryDirectory() as folder:
        elf, image = Path(folder, "board.elf"), Path(folder, "board.image")
        sources = sorted(SOURCES.glob("*.c"))
        run_tool("avr-gcc", *_FLAGS, *sources, "-o", elf, packages="gcc-avr avr-libc")
        run_tool("avr-objcopy", "-O", form, elf, image, packages="binutils-avr")
        return image.read_bytes()


def flash(image: bytes, port: str) -> None:
    """Write an Intel HEX image through the Mega's bootloader, and verify it. Raises ToolError."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "board.hex")
        file.write_bytes(image)
        target = ("-p", "atmega2560", "-c", "wiring", "-P", port, "-b", "115200")
        run_tool("avrdude", *target, "-D", "-U", f"flash:w:{file}:i", packages="avrdude")
