"""Ritz modes about the state at time zero, grown from the static response to what acts on it."""

import math

import numpy as np

from rodfem.analysis.contact.complementarity import Equations
from rodfem.analysis.dynamics.spectrum import Krylov
from rodfem.analysis.transient.system import System
from rodfem.errors import CaseError
from rodfem.kernels.chain import block_products
from rodfem.kernels.contact import motion as m
from rodfem.kernels.jit import Array
from rodfem.model.mechanisms import freedoms

_FAINT = 1e-7  # of the usual foundation: here it is in the answer
_HELD = 1e-2  # of the stiffest element's compliance
_RIGID = 1e-4  # of the shift: a squared frequency below this is a rigid mode's


class Basis:
    """A motion is a flat array, of six numbers for each node. What no support holds is given a
    `shift`, as `regular_shift` has it. A mass that strikes is taken along."""

    def __init__(self, system: System) -> None:
        self.system, tangent, model = system, system.tangent, system.model
        self.size, self.reach, nodes = 6 * len(system.masses), model.size, system.state.nodes
        units = [m.momenta_of(system.masses, nodes, np.tile(x, (len(nodes), 1))) for x in np.eye(6)]
        self._mass = np.stack(units, axis=1)
        self.strikes = np.zeros((len(model.dynamics.impacts), len(nodes), 6))
        for strike, impact in zip(self.strikes, model.dynamics.impacts, strict=True):
            (body, lever), way, mass = (
                system.lever_to(impact.at, nodes),
                impact.way(model.loading.gravity),
                impact.mass,
            )
            strike[body] = np.append(way, np.cross(lever, way))
            self._mass[body] += mass * np.outer(strike[body], strike[body])
        is_loose = model.analysis.contact or freedoms(model)
        self.shift = system.below_slowest if is_loose else 0.0
        self.springs = (tangent.forces > 0) / tangent.compliances
        self.equations = self.factored()
        self.values, self.blends = np.zeros(0), np.zeros((0, 0))

    def factored(self, wrenches: Array | None = None) -> Equations:
        """With the stress of the state, or else of these `wrenches`."""
        tangent, state = self.system.tangent, self.system.state
        blocks, skew = tangent.matrix(
            None if wrenches is None else state._replace(wrenches=wrenches)
        )
        blocks[tangent.pattern.firsts[tangent.pattern.ranks]] += self.shift * self._mass.reshape(
            -1, 36
        )
        equations = Equations(tangent, (blocks, skew), _FAINT, 0.0)
        equations.factor(self.springs)
        return equations

    def times(self, motions: Array) -> Array:
        return block_products(self._mass, np.ascontiguousarray(motions))

    def deflect(self, momenta: Array) -> Array:
        motions = [self.equations.motion(x.reshape(-1, 6).copy()) for x in momenta]
        return np.array(motions).reshape(momenta.shape)

    def struck_reach(self) -> float:
        """About how far the impacts will move it."""
        model, reach = self.system.model, 0.0
        for number, (strike, impact) in enumerate(
            zip(self.strikes, model.dynamics.impacts, strict=True), 1
        ):
            compliance = float(np.vdot(strike, self.equations.motion(strike)))
            if compliance * self.system.mesh.stiffest[0] < _HELD:
                raise CaseError(
                    "strikes along a motion that is held. Free that motion, or turn the velocity.",
                    f"impacts[{number}]",
                )
            weight = math.hypot(*model.loading.gravity)
            speed = math.sqrt(np.dot(impact.velocity, impact.velocity) + 2 * weight * impact.gap)
            time = min(math.sqrt(impact.mass * compliance), model.analysis.duration)
            reach = max(reach, (speed + weight * time) * time)
        return reach

    def start_from(self, motions: Array) -> None:
        moving = motions[np.sum(motions * self.times(motions), axis=1) > 0]
        self.krylov = Krylov(self, moving, self.system.step.conservative)
        self.is_complete = not len(moving)

    def grow_to(self, count: int) -> None:
        while not self.is_complete and self.krylov.count < count:
            self.is_complete = not self.krylov.grow()
        if self.krylov.count:
            values, blends = self.krylov.ritz()
            is_real = np.abs(values) > 1e-14 * np.abs(values[0])
            self.values, self.blends = values[is_real], blends[is_real]

    @property
    def omegas(self) -> Array:
        """Each mode's circular frequency; 0 for a rigid or an unstable one."""
        squares = 1 / self.values - self.shift
        return np.sqrt(np.where(squares > _RIGID * self.shift, squares, 0.0))

    @property
    def shapes(self) -> Array:
        """Each mode as the static response to its own inertia, so its forces are in balance."""
        return np.asarray(self.blends @ self.krylov.images / self.values[:, None])

    def shares(self, motions: Array) -> Array:
        """(motions, modes)"""
        return np.asarray(motions @ self.krylov.momenta.T @ self.blends.T)

    def strains_of(self, motions: Array) -> Array:
        """(motions, elements, 6)"""
        mesh, rates = self.system.mesh, self.system.tangent.strain_rates
        ends = motions.reshape(len(motions), len(self._mass), 6)[:, mesh.links[: mesh.wires]]
        return np.asarray(
            (rates @ ends.reshape(len(motions), mesh.wires, 12).transpose(1, 2, 0)).transpose(
                2, 0, 1
            )
        )

    def wrenches_of(self, strains: Array) -> Array:
        return np.asarray(
            (self.system.mesh.stiffness @ strains.transpose(1, 2, 0)).transpose(2, 0, 1)
        )
