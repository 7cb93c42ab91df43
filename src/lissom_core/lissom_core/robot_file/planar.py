"""The keys of a planar arm."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from lissom_core.robot_file.fields import OneOrEach, check_count
from lissom_core.robot_file.shared import ArmFile


class PlanarFile(ArmFile):
    """A chain of rigid links that turn about parallel axes."""

    kind: Literal["planar"]
    links: tuple[Annotated[float, Field(ge=0.001, le=10)], ...] = Field(min_length=1, max_length=200)
    """Link lengths in metres, base first."""
    joint_limit_deg: OneOrEach[Annotated[float, Field(gt=0, le=180)]]
    """How far a joint turns either way: one limit, or one for each joint."""
    joint_offset_deg: OneOrEach[Annotated[float, Field(ge=-180, le=180)]] = (0.0,)
    """A joint's true angle when it reads zero."""

    @model_validator(mode="after")
    def _check_counts(self) -> "PlanarFile":
        check_count("joint_limit_deg", self.joint_limit_deg, len(self.links), "joints")
        check_count("joint_offset_deg", self.joint_offset_deg, len(self.links), "joints")
        return self
