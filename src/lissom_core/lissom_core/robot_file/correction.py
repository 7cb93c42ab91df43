"""The `correction` block: a learned offset of the tip."""

from lissom_core.robot_file.fields import Block


class Correction(Block):
    """What `lissom calibrate --learn` adds to the model's tip."""
