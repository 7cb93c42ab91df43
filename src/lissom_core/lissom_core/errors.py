"""The exceptions that Lissom raises. Their text is written for the user to read."""


class LissomError(Exception):
    """Base of every error that Lissom raises on purpose."""


class InputError(LissomError):
    """A file, option or argument cannot be used. Commands exit with 2."""


class MissingBlockError(InputError):
    """The robot file lacks an optional block that this job needs."""

    def __init__(self, source: str, block: str, purpose: str) -> None:
        super().__init__(
            f"{source}: {purpose} needs the `{block}` block. Add it as docs/robot-file.md shows."
        )
        self.block = block


class GoalError(LissomError):
    """A valid request could not be met. Commands exit with 1."""
