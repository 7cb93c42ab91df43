"""The `hardware` block: which devices drive and sense the arm."""

from lissom_core.robot_file.fields import Block


class Hardware(Block):
    """The arm's devices."""
