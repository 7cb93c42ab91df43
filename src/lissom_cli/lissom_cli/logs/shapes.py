"""From a log of lengths or angles to the arm's shape in each row."""

import logging
from collections.abc import Callable

import numpy as np

from lissom_cli.logs.progress import progress_bar
from lissom_cli.logs.reader import Log
from lissom_cli.logs.writer import Columns, batches, tip_columns
from lissom_core.arm import Arm
from lissom_core.arrays import Array
from lissom_core.continuum.arm import ContinuumArm
from lissom_core.errors import InputError

SLACK_SHARE = 0.003  # of a section's rest length; a misfit below this passes as noise

_log = logging.getLogger("lissom.logs")


def write_shapes(arm: Arm, log: Log, write: Callable[[Columns], None]) -> None:
    """Write the tip and the shape for each row, after checking them all.

    Raises:
        InputError: if some row's cable lengths fit no shape.
    """
    values = log.values
    assert values is not None
    if isinstance(arm, ContinuumArm):
        _check_arc_lengths(arm, log, values)
        _warn_of_slack(arm, log, values)
    with progress_bar("Writing shapes") as progress:
        for rows in batches(len(log)):
            coordinates = arm.kinematics.to_coordinates(values[rows])
            coordinates[np.isnan(values[rows]).any(axis=1)] = np.nan
            shape = arm.kinematics.describe(coordinates)
            shape = {k: np.where(np.isnan(coordinates[:, 0]), np.nan, v) for k, v in shape.items()}
            time = {} if log.time is None else {"time": log.time[rows]}
            write(time | tip_columns(arm, coordinates, values[rows]) | shape)
            progress(rows.stop / len(log))


def _check_arc_lengths(arm: ContinuumArm, log: Log, values: Array) -> None:
    least = [section.stroke[0] / 10 for section in arm.robot.sections]
    for rows in batches(len(log)):
        lengths = arm.kinematics.to_coordinates(values[rows])[:, ::3]
        for index, section in np.argwhere(lengths < least)[:1]:
            raise InputError(
                f"{log.table.place(rows.start + index, f'section{section + 1}_cable1')}: these "
                f"cables make section {section + 1} {lengths[index, section]:.3g} m long. "
                "Check `cable_routing`: with `through`, a length counts from the base."
            )


def _warn_of_slack(arm: ContinuumArm, log: Log, values: Array) -> None:
    sections = arm.robot.sections
    counts = [len(section.cable_angles_deg) for section in sections]
    if max(counts) <= 3:
        return
    starts = np.cumsum([0, *counts[:-1]])
    worst = np.concatenate(
        [
            np.maximum.reduceat(np.abs(arm.kinematics.misfit(values[rows])), starts, axis=1)
            for rows in batches(len(log))
        ]
    )
    for number, (section, misfit) in enumerate(zip(sections, worst.T, strict=True), start=1):
        slack = misfit > SLACK_SHARE * section.rest_length + arm.robot.encoder_resolution
        if slack.any():
            _log.warning(
                f"{log.table.place(int(slack.argmax()))}: no arc fits the cables of section "
                f"{number}; one may be slack. {slack.sum():,} of {len(log):,} rows are off, by up "
                f"to {1e3 * np.nanmax(misfit):.1f} mm."
            )
