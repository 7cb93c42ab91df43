"""A continuum arm's IK problem written out for CasADi, with exact derivatives, for Ipopt.

It shares the limits' and masses' numbers with Lissom and none of its kernels, so it also serves to
check Lissom's answers.
"""

import math
from functools import partial

import casadi
import numpy as np

from lissom_core.continuum.ik import NEARNESS, REACHED
from lissom_core.continuum.inertia import PLACES, SHARES

# The cost is its own barrier and needs no bounds: Ipopt shortens a step that leaves its domain.
OPTIONS = {"print_level": 0, "sb": "yes", "max_iter": 200, "tol": 1e-4, "constr_viol_tol": 1e-7}


def arc(length, x, y):
    """Return the rotation and the offset of an arc's end."""
    squared = x * x + y * y + 1e-16
    angle = casadi.sqrt(squared)
    sine, versine = casadi.sin(angle) / angle, 2 * casadi.sin(angle / 2) ** 2 / squared
    turn = casadi.skew(casadi.vertcat(-y, x, 0))
    rotation = casadi.SX.eye(3) + sine * turn + versine * turn @ turn
    return rotation, length * casadi.vertcat(versine * x, versine * y, sine)


def tool_and_weight(masses, pose):
    """Return the tool's position and direction, and the generalised forces of weight."""
    axes, origin, moment = casadi.SX.eye(3), casadi.SX.zeros(3), casadi.SX.zeros(3)
    for section, (spread, plate) in enumerate(zip(masses.spread, masses.plates, strict=True)):
        own = casadi.SX.zeros(3)
        for place, share in zip(PLACES, SHARES, strict=True):
            rotation, offset = arc(*casadi.vertsplit(place * pose[3 * section : 3 * section + 3]))
            own += (plate if place == 1 else share * spread) * offset
        moment += (spread + plate) * origin + axes @ own
        axes, origin = axes @ rotation, origin + axes @ offset
    tool = origin + axes @ masses.tool
    work = casadi.dot(moment + masses.payload * tool, casadi.DM(masses.gravity))
    return tool, axes[:, 2], casadi.gradient(work, pose)


class Problem:
    """Targets are a position, followed by a direction if `directed`."""

    def __init__(self, solver, directed):
        bounds, self.directed = solver.limits.bounds, directed
        self.pose = pose = casadi.SX.sym("pose", solver.kinematics.size)
        tool, direction, weight = tool_and_weight(bounds.masses, pose)
        usage = sparse(bounds.rows) @ pose + bounds.offset
        usage[-len(bounds.weight_rows) :] -= sparse(bounds.weight_rows) @ weight
        squares = casadi.vertcat(
            usage**2, (pose[1::3] ** 2 + pose[2::3] ** 2) / bounds.max_bends**2
        )
        self.barrier = casadi.sum1(squares - casadi.log(1 - squares))
        self.metric = (bounds.rows[: len(solver.kinematics.names)] ** 2).sum(axis=0)
        self.reached = casadi.vertcat(tool, direction) if directed else tool
        self.scales = np.repeat([1.0, 0.25 * solver.span], 3)[: self.reached.numel()]
        self._evaluate = casadi.Function("evaluate", [pose], [self.barrier, self.reached])

    def cost(self, target, pose):
        """Return a pose's barrier cost, or infinity if it is off the target or past a limit."""
        barrier, reached = self._evaluate(pose)
        miss = np.linalg.norm(self.scales * (reached.full().ravel() - target))
        return float(barrier) if miss <= REACHED and math.isfinite(barrier) else math.inf


def sparse(matrix):
    return casadi.sparsify(casadi.DM(matrix), 1e-12)


class Ipopt:
    """`start(target)` gives the pose that a cold solve begins at."""

    def __init__(self, problem, start):
        pose, self._start = problem.pose, start
        target, across = casadi.SX.sym("target", 3), casadi.SX.sym("across", 3, 2)
        anchor, nearness = casadi.SX.sym("anchor", pose.numel()), casadi.SX.sym("nearness")
        miss = problem.reached[:3] - target
        if problem.directed:
            # A direction has two degrees of freedom, and a third row would make Ipopt's singular.
            miss = casadi.vertcat(miss, across.T @ problem.reached[3:])
        program = {
            "x": pose,
            "p": casadi.vertcat(target, across[:], anchor, nearness),
            "f": problem.barrier + nearness * casadi.sum1(problem.metric * (pose - anchor) ** 2),
            "g": miss,
        }
        options = {
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "oracle_options": {"cse": True},
            "ipopt": OPTIONS,
        }
        self._solve = partial(casadi.nlpsol("ik", "ipopt", program, options), lbg=0, ubg=0)

    def prepare(self, target, previous):
        start = self._start(target) if previous is None else previous
        across = np.linalg.svd(target[None, -3:])[2][1:]
        nearness = 0.0 if previous is None else NEARNESS
        parameters = np.concatenate([target[:3], across.ravel(), start, [nearness]])
        return partial(self._solve, x0=casadi.DM(start), p=casadi.DM(parameters))

    def pose(self, result):
        return result["x"].full().ravel()
