"""The proposed control law: pressure feed-forward and a PI scheduled on dP/dq."""

import math

import numpy as np

from lissom_core.arrays import Array
from lissom_core.kernel import kernel
from lissom_core.muscle.chain import (
    ANGLE,
    DAMPING,
    FRICTION,
    LIMIT,
    LOAD,
    LOOP,
    SPEED,
    Chain,
    joint_torque,
    loop_curve,
    mass_moments,
    rigid_terms,
    turn,
)
from lissom_core.muscle.model import MuscleModel
from lissom_core.muscle.predictor import Predictor
from lissom_core.muscle.surface import Bounds, lowest_pair, run_out_angle, stiffness_at
from lissom_core.robot_file.fields import each
from lissom_core.valves import Response, valve_response

# Rows of the reference, after ANGLE and SPEED. Its acceleration is the setpoint's own (TREND) plus
# what closes any gap to the setpoint (CATCH_UP). The DUE rows lag as the pressures do.
_CATCH_UP, _TREND, _LAST_VELOCITY, _DUE_ANGLE, _DUE_SPEED, _JUMP, _BANDWIDTH = range(2, 9)

_TREND_TIME = 0.03  # seconds over which the setpoint's acceleration is averaged
_LEAST_GAIN = 0.2  # the share of the feedback gains that is left under the heaviest payload
_SMALL_JUMP = math.radians(5.0)
_SHAPE = 2.6  # of the filter s^3 + a s^2 + a s + 1, which then overshoots by less than 1 %


@kernel
def _follow(
    reference: Array, j: int, goal: float, velocity: float, step: float, lag: float, fastest: float
) -> None:
    """Move a joint's reference on: with a smooth setpoint, and smoothly after one that jumps."""
    trend, catch_up = reference[_TREND, j], reference[_CATCH_UP, j]
    gap = reference[ANGLE, j] - (goal - step * velocity + 0.5 * step**2 * trend)
    rate = reference[SPEED, j] - (velocity - step * trend)
    # The valves' flow limits the jerk, so the pace goes with the cube root of the jump.
    jump = max(abs(gap), reference[_JUMP, j] * math.exp(-step), _SMALL_JUMP)
    pace = min(reference[_BANDWIDTH, j] * (_SMALL_JUMP / jump) ** (1 / 3), fastest)
    parts = int(20.0 * pace * step) + 1
    for _ in range(parts):
        catch_up -= step / parts * pace * (_SHAPE * (catch_up + pace * rate) + pace**2 * gap)
        rate += step / parts * catch_up
        gap += step / parts * rate
    reference[ANGLE, j], reference[SPEED, j] = goal + gap, velocity + rate
    reference[_CATCH_UP, j], reference[_JUMP, j] = catch_up, jump
    share = step / (step + lag)
    reference[_DUE_ANGLE, j] += share * (reference[ANGLE, j] - reference[_DUE_ANGLE, j])
    reference[_DUE_SPEED, j] += share * (reference[SPEED, j] - reference[_DUE_SPEED, j])


@kernel
def _reachable(
    pressure: float, gains: tuple[float, float], highest: float, valve: Response
) -> Bounds:
    """Return the pressures that a valve can be overdriven to, within its range and its flow."""
    fill_lag, vent_lag, fill_rate, vent_rate = valve
    return (
        pressure - min(pressure, vent_rate * vent_lag) / gains[1],
        pressure + min(highest - pressure, fill_rate * fill_lag) / gains[0],
    )


@kernel
def _commands(
    chain: Chain, future: Array, pressures: Array, reference: Array, setpoint: Array,
    velocity: Array, step: float, settings: tuple[float, float, float, float, float, float, float],
    valve: Response,
) -> Array:  # fmt: skip
    """Return the valve commands for the predicted state and pressures. Uses up `future`."""
    moments, table, joints = chain
    kp, swing, lead, lag, tension, highest, fastest = settings
    count = setpoint.size
    inertia, bias, commands = np.empty((count, count)), np.empty(count), np.empty(2 * count)
    rigid_terms(moments, future, inertia, bias)
    accelerations = np.empty(count)
    for j in range(count):
        bias[j] -= future[LOAD, j]
        most = (
            0.05 * min(reference[_BANDWIDTH, j], fastest) ** 2
        )  # more is a jump in velocity, not a trend
        trend = min(max((velocity[j] - reference[_LAST_VELOCITY, j]) / step, -most), most)
        reference[_TREND, j] += (trend - reference[_TREND, j]) * step / (step + _TREND_TIME)
        reference[_LAST_VELOCITY, j] = velocity[j]
        speed = velocity[j] + lead * reference[_TREND, j]
        goal = setpoint[j] + 0.5 * lead * (velocity[j] + speed)
        # A goal is cut back to where the muscle runs out, so the way back starts from the arm.
        for muscle in range(2):
            sign = 1.0 - 2.0 * muscle
            arm = loop_curve(table, joints, future, j, muscle)[3]
            needed = sign * bias[j] - joints[FRICTION, j] * future[LOOP + muscle, j] * arm
            end = run_out_angle(table, j, muscle, needed, joints[LIMIT, j], highest, 1.0)
            if sign * goal > end:
                goal, speed, reference[_TREND, j] = sign * end, 0.0, 0.0
        _follow(reference, j, goal, speed, step, lag, fastest)
        accelerations[j] = (
            reference[_TREND, j]
            + reference[_CATCH_UP, j]
            + 2.0 * swing * (reference[_DUE_SPEED, j] - future[SPEED, j])
            + swing**2 * (reference[_DUE_ANGLE, j] - future[ANGLE, j])
        )
    # Multiplying a pressure's error by these shortens the valve's lag to `lag`.
    gains = (
        max(math.expm1(-step / lag) / math.expm1(-step / valve[0]), 1.0),
        max(math.expm1(-step / lag) / math.expm1(-step / valve[1]), 1.0),
    )
    for j in range(count):
        # The stiffness over the surface's slope in pressure is dP/dq, so `kp` is scheduled on it.
        stiffness = joint_torque(table, joints, future, pressures, j)[1]
        torque = bias[j] + joints[DAMPING, j] * reference[SPEED, j]
        torque += kp * stiffness * (reference[_DUE_ANGLE, j] - future[ANGLE, j])
        for k in range(count):
            torque += inertia[j, k] * accelerations[k]
        turn(chain, future, j, reference[ANGLE, j] - future[ANGLE, j])
        one, two = loop_curve(table, joints, future, j, 0), loop_curve(table, joints, future, j, 1)
        # What one valve cannot deliver in time, the other makes up.
        first, second = pressures[2 * j], pressures[2 * j + 1]
        pair = lowest_pair(
            one, two, torque, tension, _reachable(first, gains, highest, valve),
            _reachable(second, gains, highest, valve),
        )  # fmt: skip
        for muscle in range(2):
            gap = pair[muscle] - pressures[2 * j + muscle]
            commands[2 * j + muscle] = pressures[2 * j + muscle] + gap * gains[0 if gap > 0 else 1]
    return commands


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
        # Gains made for a payload's inertia would shake the arm if the payload were let go.
        bare = mass_moments(model.robot, model.muscles, 0.0)
        share = max(float(bare[:-1].real.sum() / model.moments[:-1].real.sum()), _LEAST_GAIN)
        self._observer_gains = share * control.observer_bandwidth, share * control.ki
        self._settings = (
            control.kp,
            share * control.swing_bandwidth,
            self._predictor.horizon + lag,
            lag,
            model.muscles.co_contraction,
            highest,
            control.step_bandwidth,
        )
        stiffness = [
            sum(stiffness_at(model.table, joint, muscle, 0.0, highest / 2) for muscle in (0, 1))
            for joint in range(model.size)
        ]
        natural = np.sqrt(stiffness / model.rigid_terms(np.zeros(model.size))[0].diagonal())
        self._reference[_BANDWIDTH] = np.clip(
            each(control.step_pace, model.size) * natural, 0.5, 1000.0
        )

    def demand(self, setpoint: Array, velocity: Array, angles: Array, step: float) -> Array:
        """Return the pressures to ask for, which may be outside the valves' range."""
        future, pressures = self._predictor.predict(angles, step, *self._observer_gains)
        return _commands(
            self._model.chain, future, pressures, self._reference, setpoint, velocity, step,
            self._settings, self._valve,
        )  # fmt: skip

    def sent(self, pressures: Array) -> None:
        """Note what was sent in the end."""
        self._predictor.command(pressures)
