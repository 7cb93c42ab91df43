"""The `correction` block: a learned offset of the tip."""

from typing import Annotated

from pydantic import Field, model_validator

from lissom_core.robot_file.fields import Block

Bounded = Annotated[float, Field(ge=-1e6, le=1e6)]


class Correction(Block):
    """What `lissom calibrate --learn` adds to the model's tip: a sum of Gaussian bumps."""

    widths: tuple[Annotated[float, Field(ge=1e-9, le=1e9)], ...] = Field(min_length=1)
    """The bumps' standard deviation along each cable length or joint angle."""
    fade: float = Field(ge=1e-6, le=1e6)
    """The correction is whole within this many widths of a centre, and zero from three times it."""
    limit: float = Field(gt=0, le=10)
    """Metres that the correction never exceeds."""
    centres: tuple[tuple[Bounded, ...], ...] = Field(min_length=1, max_length=5000)
    """The lengths or angles at the middle of each bump."""
    weights: tuple[tuple[Bounded, Bounded, Bounded], ...]
    """Each bump's height in metres, along x, y and z of `base_link`."""

    @model_validator(mode="after")
    def _check_sizes(self) -> "Correction":
        if len(self.weights) != len(self.centres):
            raise ValueError("`weights` must have one row for each row of `centres`")
        if any(len(centre) != len(self.widths) for centre in self.centres):
            raise ValueError("each row of `centres` must have as many numbers as `widths`")
        return self
