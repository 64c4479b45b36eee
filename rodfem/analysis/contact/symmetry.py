"""Motions of all the wire as one that change nothing, as a spring's slide and spin between smooth
plates. Nothing resists or drives them, so they are held: the wire's mean motion in them is nil."""

import numpy as np

from rodfem.analysis.contact.surfaces import obstacle_axes
from rodfem.analysis.contact.tangent import Copyable, State, Tangent
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.geometry.segments import ZERO
from rodfem.kernels import junctions as j
from rodfem.kernels import quaternions as q
from rodfem.kernels.contact.equilibrium import centred, strayed
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import (
    Vector,
    add,
    cross,
    global_axis,
    norm,
    subtract,
    unit,
)
from rodfem.model.loads import spread_on_parts

_FREE = 1e-6
_SPIN = 5.0  # on the bound of what unbalanced forces do to a spin's stiffness


class Symmetry(Copyable):
    def __init__(self, step: Bodies, state: State) -> None:
        self.mesh, size, count = state.mesh, step.model.size, len(step.model.origins)
        self.ways = np.zeros((0, 6))  # orthonormal, with rotations times the size
        self._projector, self._watched = np.zeros((6, 6)), np.zeros((count, 7))
        self._centre = self.mesh.wire_shares @ (self.mesh.origins + state.nodes[:, :3])
        self._arms, self._bodies = self.mesh.origins - self._centre, state.nodes[:count]
        if self.mesh.is_adrift:
            units = np.array([1, 1, 1, size, size, size])
            conditions = np.array(self._conditions(step, state)) / units
            conditions /= np.sqrt(np.square(conditions).sum(axis=1, keepdims=True)) + 1e-300
            _, sizes, ways = np.linalg.svd(conditions, full_matrices=False)
            self.ways = ways[sizes < _FREE]
            self._projector = (self.ways * units).T @ (self.ways / units)
            self._watched[:, :3] /= size
            self._springs = self._firm_springs()
        self._spins = bool(np.abs(self.ways[:, 3:]).max(initial=0.0) > 0.1)

    def at(self, step: Bodies, state: State) -> "Symmetry":
        """For a later state of its step. It keeps its ways until what they depend on has moved."""
        if strayed(state.nodes, self._bodies, self._watched) > 1e-3 * _FREE:
            return Symmetry(step, state)
        if state.mesh is self.mesh:
            return self
        return self.copied(mesh=state.mesh, _arms=state.mesh.origins - self._centre)

    def lasts_into(self, step: Bodies) -> bool:
        """Whether it holds in the next step too: loads on the wire may end a symmetry."""
        is_pushed = self.mesh.wire_shares[step.loads[:, j.BODY].astype(int)].any()
        return not (self.mesh.is_adrift and (is_pushed or step.is_spread))

    def _conditions(self, step: Bodies, state: State) -> list[tuple[float, ...]]:
        """Six or more wrenches about the centre, on none of which such a motion works. What they
        depend on gets watched."""
        model, mesh, count = step.model, self.mesh, len(step.model.origins)
        arms, is_wire = (
            (self._arms[:count] + state.nodes[:count, :3]).tolist(),
            mesh.wire_shares > 0,
        )
        rows = step.balance_of(state.nodes[:count], state.reactions, state.factor)[3]
        wrenches: list[tuple[float, ...]] = [ZERO + ZERO] * 6
        for hold, row in zip(step.holds.tolist(), rows[:, 0].tolist(), strict=True):
            if hold[j.BASE] < 0 and is_wire[int(hold[j.BODY])]:
                self._watched[int(hold[j.BODY])] = 1.0
                wrenches.append((*row[:3], *add(row[3:], cross(arms[int(hold[j.BODY])], row[:3]))))
        on_wire = [x for x in step.loads.tolist() if is_wire[int(x[j.BODY])]]
        forces = [x[j.LOAD_FORCE : j.LOAD_MOMENT] for x in on_wire]
        for loading in (step.before, step.loading) if step.is_spread else ():
            spread = spread_on_parts(model, loading).values()
            forces += [loading.gravity, *(x for load in spread for x in load[:2])]
        moments = [x[j.LOAD_MOMENT : j.FOLLOWS] for x in on_wire]
        wrenches += [(*x, *ZERO) for x in forces] + [(*ZERO, *x) for x in moments]
        kept: list[Vector] = [*forces, *moments]  # directions that must not turn
        bodies = mesh.links[mesh.wires :, 0].tolist()
        for obstacle, body in zip(model.obstacles.values(), bodies, strict=True):
            rotation, is_plane = (
                q.rotation_at(state.nodes[body].tolist(), 3),
                obstacle.shape == "plane",
            )
            self._watched[body, 3 * is_plane :] = 1.0  # a plane's shift changes nothing
            lever = q.rotate(rotation, subtract(obstacle.point, model.origins[body]))
            axes = [q.rotate(rotation, x) for x in obstacle_axes(obstacle).tolist()]
            wrenches += [x + cross(add(arms[body], lever), x) for x in axes[1 + is_plane :]]
            kept.append(axes[2 * is_plane])
        tilts = (cross(unit(x), global_axis(i)) for x in kept for i in range(3))
        return wrenches + [ZERO + x for x in tilts if norm(x) >= 0.1]

    def _firm_springs(self) -> Array:
        """(36,): against each way, at one node. A spin is held by its rotation alone, or holding it
        would shift a wire that is free to slide."""
        mixes, sizes, _ = np.linalg.svd(self.ways[:, 3:])
        rows, size = mixes.T @ self.ways, self.mesh.model.size
        rows[: np.count_nonzero(sizes > _FREE)] *= [0, 0, 0, size, size, size]
        rate = self.mesh.stiffness[self.mesh.wires // 2, :3, :3].trace() * 1e-3
        return np.asarray(rate * rows.T @ rows).ravel()

    def hold(self, tangent: Tangent, blocks: Array, work: float) -> None:
        """By firm springs at one node. Parts that may spin against each other get faint ones: out
        of balance, after a step that did this `work`, such a spin would seem unstable."""
        mesh, (ranks, firsts, _) = self.mesh, tangent.pattern
        if len(self.ways):
            blocks[firsts[ranks[mesh.links[mesh.wires // 2, 0]]]] += self._springs
        if mesh.model.obstacles and mesh.loose_groups > self._spins:
            energy = abs(np.vdot(tangent.state.wrenches, tangent.strains))
            springs = _SPIN * np.sqrt(energy * (work + 1e-5 * energy)) / len(ranks)
            blocks.reshape(-1, 6, 6)[firsts[:-1], 3:, 3:] += springs * mesh.spin_axes

    def centred(self, state: State, motion: Array, so_far: float = 1.0) -> Array:
        """The `motion`, with what brings the mean of it and of the state's motion to nil."""
        if not len(self.ways):
            return motion
        shares = self.mesh.wire_shares
        return centred(
            motion, state.nodes, state.spins, so_far, shares, self._arms, self._projector
        )
