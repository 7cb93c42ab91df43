"""Delay compensation: where the arm will be when a command sent now starts to act."""

import math
from typing import NamedTuple

from lissom_core.arrays import Array
from lissom_core.continuum.dynamics import Dynamics
from lissom_core.continuum.integrators import State
from lissom_core.robot_file.shared import Valves
from lissom_core.valves import ValveBank

LONGEST_STEP = 0.02  # seconds, of the model's integration


class Forecast(NamedTuple):
    """The arm one transport delay from now."""

    coordinates: Array
    velocity: Array
    pressures: Array


class Predictor:
    """Runs the nominal model beside the arm, pulled towards it by each measurement.

    What the model cannot explain gathers in `state.load`, so wrong stiffnesses, friction and
    unknown weights do not bias the forecast.
    """

    def __init__(self, dynamics: Dynamics, valves: Valves, coordinates: Array) -> None:
        """Start on a vented arm that stands still at `coordinates`."""
        self.dynamics = dynamics
        self.valves = ValveBank(valves, dynamics.muscle_count)
        self.state = dynamics.state(coordinates)
        self.state.load[:] = dynamics.holding_force(coordinates)
        self._delay = valves.delay

    def observe(self, measured: Array, step: float, inertia: Array, bandwidth: float) -> None:
        """Let `step` seconds pass, then correct the estimate with the measured coordinates."""
        state, model = self.state, self.dynamics.model
        steps = _steps(step)
        self.dynamics.run(state, self.valves.advance(step, steps), step / steps)
        surprise = measured - state.coordinates
        rate = -math.expm1(-bandwidth * step) / step  # the bandwidth, kept stable at long steps
        # These gains leave every mode stable, from a light pendulum to an overdamped spring.
        impedance = rate * (rate * inertia + 2.0 * model.damping) + model.stiffness
        state.coordinates[:] += rate * step * (2.0 - rate * step) * surprise
        state.velocity[:] += rate * rate * step * surprise
        state.load[:] += rate * step / 3.0 * (impedance @ surprise)

    def forecast(self) -> Forecast:
        """Run the model on through the commands that are still on their way."""
        ahead = State(*[array.copy() for array in self.state])
        steps = _steps(self._delay)
        pressures = self.valves.preview(self._delay, steps)
        self.dynamics.run(ahead, pressures, self._delay / steps)
        return Forecast(ahead.coordinates, ahead.velocity, pressures[-1])

    def change_model(self, dynamics: Dynamics) -> None:
        """Swap the model, and let the load take up the difference in weight."""
        here = self.state.coordinates
        self.state.load[:] += dynamics.holding_force(here) - self.dynamics.holding_force(here)
        self.dynamics = dynamics


def _steps(duration: float) -> int:
    return max(math.ceil(duration / LONGEST_STEP - 1e-6), 1)
