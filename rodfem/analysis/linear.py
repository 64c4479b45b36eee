"""Small deflection: one exact force-based element for each piece of rod."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from rodfem.analysis.equations import (
    SLIGHT_STRETCH,
    as_matrix,
    solve_inextensible,
    solve_system,
)
from rodfem.analysis.fields import Field, make_fields, steps_per_panel
from rodfem.analysis.state import Deformation
from rodfem.errors import NoSolutionError
from rodfem.kernels import fields, flexibility, network
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.vectors import add, cross, subtract
from rodfem.model.loads import body_loads
from rodfem.model.mechanisms import require_held
from rodfem.model.model import Model
from rodfem.model.restraints import build_restraints, rows_at
from rodfem.model.rods import Rod


class Network:
    """The flexibility of every piece, ready to be solved under any restraints and loads."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.flexibilities, self.totals = self._integrate(stretch_only=False)
        positions, body_of = model.positions, model.body_of
        self._bodies = np.array([(body_of[a], body_of[b]) for a, b in model.piece_nodes])
        self._ends = np.array([positions[a] + positions[b] for a, b in model.piece_nodes])
        self._origins = np.array(model.origins)
        # 1 for each piece that is straight and cannot stretch.
        self.taut = np.zeros(len(self.totals))
        self._softened = None
        if model.spec.analysis.theory == "kirchhoff":
            self._soften_straight_pieces()

    def _integrate(self, stretch_only: bool) -> tuple[Array, Array]:
        tolerance, results = self.model.spec.analysis.quadrature_tolerance, []
        for rod in self.model.rods:
            record = rod.record
            if stretch_only:
                record = record.copy()
                record["stretch"], record["bending"], record["torsion"] = 1.0, 0.0, 0.0
            results.append(flexibility.integrate(*rod.kernel_arguments(record), tolerance))
        if len(results) == 1:
            return results[0]
        return np.concatenate([r[0] for r in results]), np.concatenate([r[1] for r in results])

    def _soften_straight_pieces(self) -> None:
        lengths = np.concatenate([np.diff(rod.cuts) * rod.length for rod in self.model.rods])
        chords = np.linalg.norm(self._ends[:, 3:] - self._ends[:, :3], axis=1)
        straight = chords > (1 - 1e-9) * lengths
        if straight.any():
            self.taut[straight] = 1.0
            stretch = self._integrate(stretch_only=True)[0]
            bending, axial = (
                np.einsum("pii->p", table[straight, :3, :3])
                for table in (self.flexibilities, stretch)
            )
            factor = SLIGHT_STRETCH * (bending / axial).max()
            self._softened = self.flexibilities + factor * self.taut[:, None, None] * stretch

    def solve(
        self, loads: Array, bodies: list[int], rows: Array, moves: Array | None = None
    ) -> tuple[Array, float]:
        """Wrenches, motions and restraint forces, in one vector; and the error of the solve.

        With `moves` (restraints, cases), those motions are imposed in place of every load.
        """
        systems: list[Any] = []
        for table in (self.flexibilities, self._softened):
            if table is not None:
                places, values, right, scales = network.assemble(
                    *(table, self.totals, self._bodies, self._ends, self._origins, loads),
                    *(np.array(bodies, dtype=np.int64), rows, self.model.size),
                )
                if moves is not None:
                    right = np.zeros((len(right), moves.shape[1]))
                    right[-len(moves) :] = -moves * scales[-len(moves) :, None]
                if self._softened is None:
                    return solve_system(places, values, right, scales)
                systems += [as_matrix(places, values, len(scales)), right]
        solution, error = solve_inextensible(*systems)
        return (solution.T * scales).T, error


class LinearDeformation(Deformation):
    def __init__(self, model: Model) -> None:
        require_held(model)
        self.model, self.network = model, Network(model)
        self.restraints = restraints = build_restraints(model)
        solution, self._solve_error = self.network.solve(
            body_loads(model), restraints.bodies, restraints.rows
        )
        first_body = 6 * len(model.piece_nodes)
        first_restraint = first_body + 6 * len(model.origins)
        self.wrenches = solution[:first_body].reshape(-1, 6)
        self.body_motions = solution[first_body:first_restraint].reshape(-1, 6)
        self.reactions = restraints.reactions(solution[first_restraint:], len(model.spec.supports))

    def motion(self, node: int) -> list[float]:
        body = self.model.body_of[node]
        x, y, z, rx, ry, rz = self.body_motions[body].tolist()
        lever = subtract(self.model.positions[node], self.model.origins[body])
        return [*add((x, y, z), cross((rx, ry, rz), lever)), rx, ry, rz]

    @cached_property
    def fields(self) -> list[Field]:
        rods = [rod for rod in self.model.rods if not rod.strand.hidden]
        pairs = zip(rods, steps_per_panel(rods), strict=True)
        return make_fields(rods, [self._stations(rod, steps) for rod, steps in pairs])

    def _stations(self, rod: Rod, steps: Indices) -> Array:
        nodes = range(rod.first_node, rod.first_node + len(rod.cuts) - 1)
        starts = np.hstack([self.wrenches[rod.pieces], [self.motion(node) for node in nodes]])
        return fields.march(*rod.kernel_arguments(), steps, starts, True)

    @cached_property
    def error(self) -> float:
        net = self.network
        integration = network.energy_error(net.flexibilities, net.totals, self.wrenches, net.taut)
        return integration + self._solve_error + max(rod.error for rod in self.model.rods)

    def stiffness_matrix(self, at: str) -> Array | None:
        """At point `at`, with any support on its body taken off. None if an entry is infinite."""
        model, body = self.model, self.model.body_at(at)
        kept = [i for i, other in enumerate(self.restraints.bodies) if other != body]
        rows = np.vstack([self.restraints.rows[kept], np.pad(rows_at(model, at), ((0, 0), (0, 2)))])
        bodies = [self.restraints.bodies[i] for i in kept] + [body] * 6
        try:
            forces, _ = self.network.solve(
                np.zeros((len(model.origins), 6)), bodies, rows, np.eye(len(rows))[:, -6:]
            )
        except NoSolutionError:
            return None
        matrix = (forces[-6:] + forces[-6:].T) / 2
        return matrix if math.isfinite(matrix.sum()) else None
