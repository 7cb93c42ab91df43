"""Run a long set-up command, keeping its output in a log and showing what it is doing."""

import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TextIO

from machine import SetupError

# Lines of `pip install --verbose` that begin a step, and what to call that step.
_STEPS = {
    re.compile(r"\s+Running command .*install backend dependencies"): "Fetching the build tools",
    re.compile(r"\s+Compiling (\w+)$"): r"Compiling \1",
    re.compile(r"Collecting "): "Fetching ROS 2 and the other dependencies",
    re.compile(r"Installing collected packages"): "Installing",
}
_QUIET_SECONDS = 20.0


class Progress:
    """Writes each step to standard error, with the time since set-up began."""

    def __init__(self) -> None:
        self._start = self._last_line = time.monotonic()
        self._step = ""

    def step(self, name: str) -> None:
        """Announce a step, unless it is the present one."""
        if name != self._step:
            self._step = name
            self._write(name)

    def run(self, command: Sequence[str], log: Path, env: Mapping[str, str], lock: TextIO) -> None:
        """Run a command to its end. It shares `lock`, which so outlives a killed parent.

        Raises:
            SetupError: If it fails, with the end of its output.
        """
        with subprocess.Popen(
            command,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            pass_fds=[lock.fileno()],
        ) as process:
            reader = threading.Thread(target=self._follow, args=(process.stdout, log), daemon=True)
            reader.start()
            try:
                while reader.is_alive():
                    reader.join(1.0)
                    if time.monotonic() - self._last_line > _QUIET_SECONDS:
                        self._write("  still working")
            except KeyboardInterrupt:
                process.terminate()
                raise
        if process.returncode:
            ending = "\n".join(line[:300] for line in log.read_text().splitlines()[-60:])
            raise SetupError(f"{ending}\n\nThat is the end of {log}. Mend the cause and run again.")

    def _follow(self, lines: Iterable[str], log: Path) -> None:
        with log.open("w", buffering=1) as file:
            for line in lines:
                file.write(line)
                for pattern, name in _STEPS.items():
                    if match := pattern.match(line):
                        self.step(match.expand(name))

    def _write(self, text: str) -> None:
        self._last_line = time.monotonic()
        print(f"[{self._last_line - self._start:3.0f} s] {text}", file=sys.stderr, flush=True)
