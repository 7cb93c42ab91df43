"""Robot files from which identification can start, however rough the given one is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lissom_core.arrays import Array
from lissom_core.errors import InputError
from lissom_core.fitting.alignment import align, base_entry, is_near, pose_keys
from lissom_core.fitting.estimation import robust_mean
from lissom_core.fitting.first_guess import first_guess
from lissom_core.fitting.free_run import FreeRun
from lissom_core.fitting.geometry import geometry_of
from lissom_core.fitting.mechanics import mechanics_of
from lissom_core.fitting.parameters import Entry, is_held
from lissom_core.fitting.pneumatics import valve_entries, valves_of
from lissom_core.fitting.recording import Recording, Series
from lissom_core.fitting.wiring import Wiring, promising, wiring_keys
from lissom_core.robot_file import RobotFile, with_values

_FACTORS = (1.0, 0.1, 0.3, 3.0, 10.0)


@dataclass(frozen=True)
class Starts:
    """Guesses for one trimmed recording, which leave alone what `hold` names."""

    recording: Recording
    hold: Sequence[str]

    def guess(self, robot: RobotFile) -> RobotFile:
        """Return the better of the file and its first guess at stiffness and damping."""
        if self.recording.values:
            guess = first_guess(robot, FreeRun(self.recording).with_start(robot), self.hold)
            return min(robot, guess, key=self._error)
        # The tip does not give the shape, so two common factors stand in for the linear solves.
        mechanics = mechanics_of(robot)
        if not self._holds(mechanics.stiffnesses() + mechanics.dampings()):
            robot = min(
                (with_values(robot, mechanics.scaled(factor, factor)) for factor in _FACTORS),
                key=self._travel_error,
            )
            scaled = mechanics_of(robot).scaled
            robot = min((with_values(robot, scaled(1.0, f)) for f in _FACTORS), key=self._error)
        return robot

    def others(self, robot: RobotFile, *, moving_base: bool) -> list[RobotFile]:
        """Return guesses with the muscles in their likeliest order, at each likely base pose."""
        placed = [robot]
        if moving_base and not self._holds([base_entry(np.eye(4), 1.0, trusted=True)]):
            robot, length = self.guess(robot), geometry_of(robot).length
            for recording in (self._unbending(), self.recording):
                moved = _aligned(_aligned(robot, recording), recording)  # gravity turns with it
                pose = moved.base_pose.matrix()
                if not any(is_near(other.base_pose.matrix(), pose, length) for other in placed):
                    placed.append(moved)
        return [self.guess(self._rewired(self.guess(option))) for option in placed]

    def exchanged(self, guess: RobotFile, fitted: RobotFile) -> RobotFile | None:
        """Return `guess` with a fit's two lags exchanged: the valves' and the arm's own.

        Two lags in series answer alike in either order, so an optimiser that sees no pressures
        can settle on the wrong one.
        """
        mechanics, valves = mechanics_of(guess), valves_of(fitted)
        guessed, relaxation = mechanics.relaxation(), mechanics_of(fitted).relaxation()
        if not (guessed and relaxation) or self._holds(
            mechanics.dampings() + valve_entries(fitted)[:2]
        ):
            return None
        lags = {"lag": valves.lag, "vent_lag": valves.vent_lag or valves.lag}
        shorter = min(lags.values())
        keys = {
            f"valves.{k}": min(max(lag - shorter + relaxation, 1e-3), 10.0)
            for k, lag in lags.items()
        }
        return with_values(guess, mechanics.scaled(1.0, shorter / guessed) | keys)

    def _rewired(self, robot: RobotFile) -> RobotFile:
        orders = mechanics_of(robot).orders()
        parts = [choices for name, choices in orders.items() if not is_held(name, self.hold)]

        @cache
        def error(wiring: Wiring) -> float:
            return self._error(with_values(robot, wiring_keys(parts, wiring)))

        return with_values(robot, wiring_keys(parts, promising(parts, error, 1)[0]))

    def _unbending(self) -> Recording:
        """Return the recording with all pressures equal, which shows the arm's axis alone."""
        drive = self.recording.drive
        even = Series(
            drive.time, np.repeat(drive.rows.mean(axis=1)[:, None], drive.rows.shape[1], 1)
        )
        return replace(self.recording, commands=even, chambers=None)

    def _error(self, robot: RobotFile) -> float:
        return robust_mean(np.linalg.norm(_coarse_errors(robot, self.recording), axis=1))

    def _travel_error(self, robot: RobotFile) -> float:
        """Compare only how far the tip travels, which holds whatever the layout."""
        measured = self.recording.motion.rows
        predicted = measured + _coarse_errors(robot, self.recording)
        return float(abs(np.log(predicted.var(axis=0).sum() / measured.var(axis=0).sum() + 1e-30)))

    def _holds(self, entries: list[Entry]) -> bool:
        return any(is_held(p.name, self.hold) for entry in entries for p in entry.parameters)


def _coarse_errors(robot: RobotFile, recording: Recording) -> Array:
    """Return a quick run's errors, which are huge where it diverges."""
    try:
        run = FreeRun(recording, step=mechanics_of(robot).coarse_step).with_start(robot)
        return np.nan_to_num(run.errors(robot)[0], nan=1e9).clip(-1e9, 1e9)
    except InputError:
        return 1e9 * (1.0 + recording.motion.rows)


def _aligned(robot: RobotFile, recording: Recording) -> RobotFile:
    measured, errors = recording.motion.rows, _coarse_errors(robot, recording)
    if np.abs(errors).max() > 50.0:
        return robot
    move = align(measured + errors, measured, np.eye(4))
    return with_values(robot, pose_keys(move @ robot.base_pose.matrix()))
