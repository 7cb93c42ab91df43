"""The proposed control law: pressure feed-forward and a PI scheduled on dP/dq."""

import math

import numpy as np

from lissom_core.arrays import Array
from lissom_core.kernel import kernel
from lissom_core.muscle.chain import (
    ANGLE,
    DAMPING,
    LIMIT,
    LOAD,
    SPEED,
    Chain,
    joint_torque,
    rigid_terms,
)
from lissom_core.muscle.model import MuscleModel
from lissom_core.muscle.predictor import Predictor
from lissom_core.muscle.surface import lowest_pair, run_out_angle, stiffness_at
from lissom_core.valves import Response, valve_response

# Rows of the reference, after ANGLE and SPEED. Its acceleration is the setpoint's own (TREND) plus
# what closes any gap to the setpoint (CATCH_UP). The DUE rows lag as the pressures do.
_CATCH_UP, _TREND, _LAST_VELOCITY, _DUE_ANGLE, _DUE_SPEED, _BANDWIDTH = range(2, 8)

_TREND_TIME = 0.03  # seconds over which the setpoint's acceleration is averaged
_PACE = 1.6  # a joint follows a jump at this multiple of its natural frequency


@kernel
def _follow(
    reference: Array, j: int, goal: float, velocity: float, step: float, lag: float
) -> None:
    """Move a joint's reference on: with a smooth setpoint, and smoothly after one that jumps."""
    pace, trend = reference[_BANDWIDTH, j], reference[_TREND, j]
    # The gap decays as a triple pole, solved exactly so that any step is stable.
    gap = reference[ANGLE, j] - (goal - step * velocity + 0.5 * step**2 * trend)
    rate = reference[SPEED, j] - (velocity - step * trend)
    linear = rate + pace * gap
    square = 0.5 * (reference[_CATCH_UP, j] + pace * (rate + linear))
    decay = math.exp(-pace * step)
    value, slope = gap + step * (linear + step * square), linear + 2.0 * step * square
    reference[ANGLE, j] = goal + decay * value
    reference[SPEED, j] = velocity + decay * (slope - pace * value)
    reference[_CATCH_UP, j] = decay * (2.0 * square - pace * (2.0 * slope - pace * value))
    share = step / (step + lag)
    reference[_DUE_ANGLE, j] += share * (reference[ANGLE, j] - reference[_DUE_ANGLE, j])
    reference[_DUE_SPEED, j] += share * (reference[SPEED, j] - reference[_DUE_SPEED, j])


@kernel
def _wanted_pressures(
    chain: Chain, future: Array, pressures: Array, reference: Array, setpoint: Array,
    velocity: Array, step: float, settings: tuple[float, float, float, float, float, float],
) -> Array:  # fmt: skip
    """Return the pressures that the muscles should have once the next command has acted."""
    moments, table, joints = chain
    kp, swing, lead, lag, tension, highest = settings
    count = setpoint.size
    inertia, bias, wanted = np.empty((count, count)), np.empty(count), np.empty(2 * count)
    rigid_terms(moments, future, inertia, bias)
    accelerations = np.empty(count)
    for j in range(count):
        bias[j] -= future[LOAD, j]
        most = 0.1 * reference[_BANDWIDTH, j] ** 2  # more is a jump in velocity, not a trend
        trend = min(max((velocity[j] - reference[_LAST_VELOCITY, j]) / step, -most), most)
        reference[_TREND, j] += (trend - reference[_TREND, j]) * step / (step + _TREND_TIME)
        reference[_LAST_VELOCITY, j] = velocity[j]
        speed = velocity[j] + lead * reference[_TREND, j]
        goal = setpoint[j] + 0.5 * lead * (velocity[j] + speed)
        # A goal is cut back to where the muscle runs out, so the way back starts from the arm.
        for muscle in range(2):
            sign = 1.0 - 2.0 * muscle
            end = run_out_angle(table, j, muscle, sign * bias[j], joints[LIMIT, j], highest, 1.0)
            if sign * goal > end:
                goal, speed, reference[_TREND, j] = sign * end, 0.0, 0.0
        _follow(reference, j, goal, speed, step, lag)
        accelerations[j] = (
            reference[_TREND, j]
            + reference[_CATCH_UP, j]
            + 2.0 * swing * (reference[_DUE_SPEED, j] - future[SPEED, j])
            + swing**2 * (reference[_DUE_ANGLE, j] - future[ANGLE, j])
        )
    for j in range(count):
        # The stiffness over the surface's slope in pressure is dP/dq, so `kp` is scheduled on it.
        stiffness = joint_torque(table, joints, future, pressures, j)[1]
        torque = bias[j] + joints[DAMPING, j] * reference[SPEED, j]
        torque += kp * stiffness * (reference[_DUE_ANGLE, j] - future[ANGLE, j])
        for k in range(count):
            torque += inertia[j, k] * accelerations[k]
        wanted[2 * j], wanted[2 * j + 1] = lowest_pair(
            table, j, reference[ANGLE, j], torque, tension, highest
        )
    return wanted


@kernel
def _overdrive(wanted: Array, pressures: Array, step: float, lag: float, valve: Response) -> None:
    """Turn wanted pressures into the commands that close on them with a time constant of `lag`."""
    for i in range(wanted.size):
        gap = wanted[i] - pressures[i]
        own_lag = valve[0] if gap > 0.0 else valve[1]
        gain = max(math.expm1(-step / lag) / math.expm1(-step / own_lag), 1.0)
        # Past its flow limit a valve moves no faster.
        reach = min(max(gain * gap, -valve[3] * valve[1]), valve[2] * valve[0])
        wanted[i] = pressures[i] + (reach if abs(reach) > abs(gap) else gap)


class ScheduledLaw:
    """Feed-forward from the torque surface, with feedback on the predicted state."""

    def __init__(self, model: MuscleModel, angles: Array, pressures: Array) -> None:
        self._predictor = Predictor(model, angles, pressures)
        self._reference = np.zeros((_BANDWIDTH + 1, model.size))
        self._reference[ANGLE] = self._reference[_DUE_ANGLE] = angles
        self.retune(model)

    def retune(self, model: MuscleModel) -> None:
        """Take the gains and the payload of another model."""
        self._model, control = model, model.robot.control
        self._predictor.retune(model)
        self._valve = valve_response(model.valves)
        highest = model.valves.max_pressure
        lag = min(control.pressure_lag, model.valves.lag)
        self._settings = (
            control.kp,
            control.swing_bandwidth,
            self._predictor.horizon + lag,
            lag,
            model.muscles.co_contraction,
            highest,
        )
        stiffness = [
            sum(stiffness_at(model.table, joint, muscle, 0.0, highest / 2) for muscle in (0, 1))
            for joint in range(model.size)
        ]
        natural = np.sqrt(stiffness / model.rigid_terms(np.zeros(model.size))[0].diagonal())
        self._reference[_BANDWIDTH] = np.clip(_PACE * natural, 0.5, control.step_bandwidth)

    def demand(self, setpoint: Array, velocity: Array, angles: Array, step: float) -> Array:
        """Return the pressures to ask for, which may be outside the valves' range."""
        future, pressures = self._predictor.predict(angles, step)
        wanted = _wanted_pressures(
            self._model.chain, future, pressures, self._reference, setpoint, velocity, step,
            self._settings,
        )  # fmt: skip
        _overdrive(wanted, pressures, step, self._settings[3], self._valve)
        return wanted

    def sent(self, pressures: Array) -> None:
        """Note what was sent in the end."""
        self._predictor.command(pressures)
