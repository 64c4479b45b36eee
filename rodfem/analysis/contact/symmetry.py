"""Motions of all the wire as one that change nothing, as a spring's slide and spin between smooth
plates. Nothing resists or drives them, so they are held: the wire's mean motion in them is nil."""

import numpy as np

from rodfem.analysis.contact.surfaces import obstacle_axes
from rodfem.analysis.contact.tangent import State, Tangent
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.fields import crossed, rotated
from rodfem.kernels import junctions as j
from rodfem.kernels.jit import Array
from rodfem.model.loads import spread_on_parts

_FREE = 1e-6
_SPIN = 5.0  # on the bound of what unbalanced forces do to a spin's stiffness


class Symmetry:
    def __init__(self, step: Bodies, state: State) -> None:
        self.size, self.mesh = step.model.size, state.mesh
        mesh, self._units = state.mesh, np.repeat([1, step.model.size], 3)
        self._is_wire = np.ones(len(mesh.origins), bool)
        self._is_wire[mesh.links[mesh.wires :, 0]] = False
        self._centre = (mesh.origins + state.nodes[:, :3])[self._is_wire].mean(axis=0)
        self.ways = np.zeros((0, 6))  # orthonormal, with rotations times the size
        joined = (self._is_wire[list(step.model.bodies_of(x))].all() for x in step.model.joints)
        if mesh.loose_groups and all(joined) and self._is_wire[mesh.links[: mesh.wires]].all():
            conditions = self._conditions(step, state) / self._units
            conditions /= np.linalg.norm(conditions, axis=1, keepdims=True) + 1e-300
            padded = np.vstack([conditions, np.zeros((6, 6))])
            _, sizes, ways = np.linalg.svd(padded, full_matrices=False)
            self.ways = ways[sizes < _FREE]

    def _conditions(self, step: Bodies, state: State) -> Array:
        """Wrenches about the centre, on none of which such a motion works."""
        model, mesh = step.model, self.mesh
        arms, bodies = (
            mesh.origins + state.nodes[:, :3] - self._centre,
            step.holds[:, j.BODY].astype(int),
        )
        rows = step.balance_of(state.nodes[: len(model.origins)], state.reactions, state.factor)[3]
        is_support = (step.holds[:, j.BASE] < 0) & self._is_wire[bodies]
        rows = rows[is_support, 0]
        forces, places, moments = (
            list(rows[:, :3]),
            list(arms[bodies[is_support]]),
            list(rows[:, 3:]),
        )
        on_wire = step.loads[self._is_wire[step.loads[:, j.BODY].astype(int)]]
        loads = [*on_wire[:, j.LOAD_FORCE : j.LOAD_MOMENT]]
        for loading in (step.before, step.loading) if step.is_spread else ():
            spread = spread_on_parts(model, loading).values()
            loads += map(np.array, [loading.gravity, *(x for load in spread for x in load[:2])])
        kept = [*loads, *on_wire[:, j.LOAD_MOMENT : j.FOLLOWS]]  # directions that must not turn
        for obstacle, body in zip(
            model.obstacles.values(), mesh.links[mesh.wires :, 0], strict=True
        ):
            *axes, arm = rotated(
                state.nodes[body, 3:],
                np.vstack([obstacle_axes(obstacle), obstacle.point - mesh.origins[body]]),
            )
            is_plane = obstacle.shape == "plane"
            forces += axes[1 + is_plane :]
            places += [arms[body] + arm] * (2 - is_plane)
            moments += [0 * arm] * (2 - is_plane)
            kept.append(axes[2 * is_plane])
        pushes = np.reshape(forces + loads, (-1, 3))
        levers = np.reshape(places + [np.zeros(3)] * len(loads), (-1, 3))
        turns = np.reshape(moments + [np.zeros(3)] * len(loads), (-1, 3)) + crossed(levers, pushes)
        units = np.array([x / np.linalg.norm(x) for x in kept if x.any()]).reshape(-1, 1, 3)
        tilts = crossed(units, np.eye(3)).reshape(-1, 3)
        tilts[np.linalg.norm(tilts, axis=1) < 0.1] = 0.0
        twists = on_wire[:, j.LOAD_MOMENT : j.FOLLOWS]
        return np.block([[pushes, turns], [0 * tilts, tilts], [0 * twists, twists]])

    def hold(self, tangent: Tangent, blocks: Array, work: float) -> None:
        """By firm springs at one node. Parts that may spin against each other get faint ones: out
        of balance, after a step that did this `work`, such a spin would seem unstable."""
        mesh, diagonal = self.mesh, tangent.pattern.firsts[tangent.pattern.ranks]
        if len(self.ways):
            node = mesh.links[mesh.wires // 2, 0]
            rows, place = (
                self.ways / self._units,
                mesh.origins[node] + tangent.state.nodes[node, :3],
            )
            rows[:, :3] += crossed(rows[:, 3:], place - self._centre)
            rows *= self._units**2
            blocks[diagonal[node]] += (
                mesh.stiffness[mesh.wires // 2, :3, :3].trace() * 1e-3 * rows.T @ rows
            ).ravel()
        spins = np.abs(self.ways[:, 3:]).max(initial=0) > 0.1
        if mesh.model.obstacles and mesh.loose_groups > spins:
            energy = abs(np.vdot(tangent.state.wrenches, tangent.strains))
            springs = _SPIN * np.sqrt(energy * (work + 1e-5 * energy)) / len(diagonal)
            blocks.reshape(-1, 6, 6)[diagonal, 3:, 3:] += springs * mesh.spin_axes

    def centred(self, state: State, motion: Array, so_far: float = 1.0) -> Array:
        """The `motion`, with what brings the mean of it and of the state's motion to nil."""
        if not len(self.ways):
            return motion
        whole = motion + so_far * np.hstack([state.nodes[:, :3], state.spins])
        shares = self._is_wire / np.count_nonzero(self._is_wire)
        drift = self.ways @ (shares @ whole * self._units) @ self.ways / self._units
        drifts = np.tile(drift, (len(motion), 1))
        drifts[:, :3] += crossed(drift[3:], self.mesh.origins + state.nodes[:, :3] - self._centre)
        return np.asarray(motion - drifts * self._is_wire[:, None])
