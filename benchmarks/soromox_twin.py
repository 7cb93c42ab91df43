"""A Lissom arm as a SoRoMoX rod with the same masses, springs, dampers and quadrature.

The rod keeps three strains a section: two curvatures and the stretch. It is a thread, since Lissom
leaves out the inertia of the cross-section's rotation, and it has no end plates.
"""

import math
import os

import numpy as np

# Worker threads only add CPU time to matrices this small.
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")
os.environ.setdefault("JAX_PLATFORMS", "cpu")
os.environ.setdefault("JAX_ENABLE_X64", "1")
os.environ.setdefault("JAX_CPU_ENABLE_ASYNC_DISPATCH", "0")
os.environ.setdefault("EQX_ON_ERROR", "nan")  # no calls back into Python from a compiled run

import diffrax
import jax
import jax.numpy as jnp
from soromox.systems import PCS, LinkSpec, PCSStructure

RADIUS = 1e-4  # metres
TURN = np.eye(4)[[2, 0, 1, 3]]  # SoRoMoX's backbone runs along x, and Lissom's along z


class Twin:
    def __init__(self, model):
        self._model, count = model, model.masses.spread.size
        # Coordinates less their rest values, for a unit of each kept strain.
        self._basis = np.kron(np.diag(model.rest[::3]), [[0, 0, 1], [0, 1, 0], [-1, 0, 0]])
        links = [
            LinkSpec.circular(
                length=length,
                radius=RADIUS,
                density=mass / (math.pi * RADIUS**2 * length),
                reference_strain=[0, 0, 0, 1, 0, 0],
                stiffness=self._in_strains(model.stiffness, section),
                damping=self._in_strains(model.damping, section),
            )
            for section, (length, mass) in enumerate(
                zip(model.rest[::3], model.masses.spread, strict=True)
            )
        ]
        kept = jnp.array([False, True, True, True, False, False] * count)
        self._rod = PCS.from_links(
            links,
            structure=PCSStructure(num_gauss_points=3, strain_selector=kept),
            gravity=jnp.array(TURN[:3, :3] @ model.masses.gravity),
            base_pose=jnp.array([0.0, 0, 0, 1, 0, 0, 0]),
        )

    def _in_strains(self, matrix, section):
        own = slice(3 * section, 3 * section + 3)
        return np.pad((self._basis.T @ matrix @ self._basis)[own, own], (1, 2))

    def strains(self, coordinates):
        return jnp.array(np.linalg.solve(self._basis, coordinates - self._model.rest))

    def tip_functions(self):
        """Return SoRoMoX's two ways to the tip's pose, compiled with the rod as a constant."""
        rod, length = self._rod, self._model.rest[::3].sum()
        ways = {
            "forward_kinematics": lambda q: rod.forward_kinematics(q, length),
            "forward_kinematics_tips": lambda q: rod.forward_kinematics_tips(q)[-1],
        }
        example = self.strains(self._model.rest)
        return {name: jax.jit(way).lower(example).compile() for name, way in ways.items()}

    def simulator(self, solver, pressures, start, times):
        """Return a compiled run of a Diffrax solver, which gives the coordinates at `times`.

        It takes the step, and an implicit solver also the tolerance of its Newton iterations.
        `pressures(time, jnp)` drives it.
        """
        push = self._basis.T @ self._model.actuation
        term = diffrax.ODETerm(
            lambda t, y, _: self._rod.forward_dynamics(t, y, (push @ pressures(t, jnp),))
        )
        state = jnp.concatenate([self.strains(start), jnp.zeros(start.size)])

        @jax.jit
        def solve(step, tolerance=None):
            options, steps = {}, diffrax.ConstantStepSize()
            if tolerance is not None:
                options["root_finder"] = diffrax.VeryChord(rtol=tolerance, atol=tolerance)
                # No error is too large, so only a failure of Newton's method shortens a step.
                steps = diffrax.PIDController(rtol=1e6, atol=1e6, dtmax=step)
            return diffrax.diffeqsolve(
                term,
                getattr(diffrax, solver)(**options),
                0.0,
                times[-1],
                step,
                state,
                saveat=diffrax.SaveAt(ts=times),
                stepsize_controller=steps,
                adjoint=diffrax.ForwardMode(),  # keeps nothing for a backward pass
                max_steps=100_000,
                throw=False,
            ).ys[:, : start.size]

        return lambda *setting: np.asarray(solve(*setting)) @ self._basis.T + self._model.rest
