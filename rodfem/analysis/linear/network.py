"""The flexibility of every piece, in every design, ready to be solved under any restraints."""

import copy

import numpy as np

from rodfem.analysis.condensation import Plan, condensed
from rodfem.analysis.equations import (
    SINGULAR,
    SLIGHT_STRETCH,
    SMALL_LIMIT,
    as_matrix,
    solve_inextensible,
    solve_refined,
)
from rodfem.case.schema import Loading
from rodfem.errors import NoSolutionError
from rodfem.kernels import flexibility, network
from rodfem.kernels.jit import Array
from rodfem.kernels.rod import Rods
from rodfem.model.loads import body_loads, loaded_records
from rodfem.model.model import Model
from rodfem.model.restraints import Restraints
from rodfem.varied import common, joined, stack, unstack


class Network:
    def __init__(self, model: Model, loading: Loading) -> None:
        self.model, self.records = model, loaded_records(model, loading)
        self.flexibilities, self.totals = self._integrate(self.records)
        positions, body_of = model.positions, model.body_of
        self._bodies = np.array([(body_of[a], body_of[b]) for a, b in model.piece_nodes])
        self._ends = stack([positions[a] + positions[b] for a, b in model.piece_nodes])
        self._loads = body_loads(model, loading)
        # 1 for each piece that is straight and cannot stretch.
        self.taut = np.zeros(len(model.piece_nodes))
        self._stretch: Array | None = None
        if model.analysis.theory == "kirchhoff":
            self._soften_straight_pieces()

    def _integrate(self, records: list[Rods]) -> tuple[Array, Array]:
        tolerance, matrices, totals = float(self.model.analysis.quadrature_tolerance), [], []
        for rod, record in zip(self.model.rods, records, strict=True):
            law, geometry = rod.law, (rod.strand.curves, rod.panels, rod.firsts)
            shape = (len(record), len(rod.cuts) - 1)
            matrices.append(np.zeros((*shape, 7, 7)))
            totals.append(np.zeros((*shape, flexibility.TOTALS)))
            flexibility.integrate(
                record, *geometry, law.axes, law.compliance, tolerance, matrices[-1], totals[-1]
            )
        return joined(matrices), joined(totals)

    def _soften_straight_pieces(self) -> None:
        lengths = stack(
            [share * rod.length for rod in self.model.rods for share in np.diff(rod.cuts)]
        )
        chords = np.linalg.norm(self._ends[..., 3:] - self._ends[..., :3], axis=2)
        straight = common(chords > (1 - 1e-9) * lengths)
        if straight.any():
            self.taut[straight], records = 1.0, [record.copy() for record in self.records]
            for record in records:
                record["stretch"], record["bending"], record["torsion"] = 1.0, 0.0, 0.0
                record["growth"] = 0.0
            stretch = self._integrate(records)[0]
            bending, axial = (
                np.einsum("dpii->dp", x[:, straight, :3, :3]) for x in (self.flexibilities, stretch)
            )
            self._stretch = np.einsum(
                "d,p,dpij->dpij", SLIGHT_STRETCH * (bending / axial).max(axis=1), self.taut, stretch
            )

    def solve(self, restraints: Restraints, imposed: Array) -> tuple[Array, Array, Array, float]:
        """For each design, or each case of `imposed` motions: the pieces' wrenches, the bodies'
        motions and the holds' forces. Then the error of the solve."""
        model, first_body = self.model, 6 * len(self.taut)
        first_restraint = first_body + 6 * len(model.origins)
        out = np.empty(
            (max(model.designs, len(imposed)), first_restraint + restraints.unknowns + 1)
        )
        origins, sizes = stack(model.origins), stack(model.size)
        if self._stretch is None and out.shape[1] <= SMALL_LIMIT:
            network.solve_designs(
                self.flexibilities, self.totals, self._bodies, self._ends, origins, self._loads,
                restraints.bodies, restraints.rows, imposed, restraints.shares, sizes,
                np.empty(out.shape[1] - 1, np.int64), out,
            )  # fmt: skip
        else:
            # For one design, the plan and its compilation would cost more than they save.
            is_sweep = model.designs > 1 and self._stretch is None
            plan = Plan(self._bodies, len(model.origins), restraints.bodies) if is_sweep else None
            for design, rows in enumerate(np.split(np.arange(len(out)), model.designs)):
                out[rows] = self._solve_large(
                    design, restraints, imposed[rows % len(imposed)], origins, sizes, plan
                )
        errors = unstack(out[:, -1]) if model.designs > 1 else sum(out[:, -1].tolist())
        if not errors < np.inf:
            raise NoSolutionError(SINGULAR)
        sixes = out[:, :first_restraint].reshape(len(out), -1, 6)
        wrenches, motions = sixes[:, : len(self.taut)], sixes[:, len(self.taut) :]
        return wrenches, motions, restraints.of_holds(out[:, first_restraint:-1]), errors

    def _solve_large(
        self, design: int, restraints: Restraints, cases: Array, origins: Array, sizes: Array,
        plan: Plan | None,
    ) -> Array:  # fmt: skip
        def its(table: Array) -> Array:
            return table[design % len(table)]

        systems, table = [], its(self.flexibilities)
        for flexibilities in (
            [table] if self._stretch is None else [table, table + its(self._stretch)]
        ):
            rights = []
            for imposed in cases:
                places, values, right, scales = network.assemble(
                    flexibilities, its(self.totals), self._bodies, its(self._ends), its(origins),
                    its(self._loads), restraints.bodies, its(restraints.rows), imposed,
                    restraints.shares, float(its(sizes)),
                )  # fmt: skip
                rights.append(right)
            if plan and plan.keeps_few:
                factors = condensed(plan, places, values, len(right))
                if quick := factors.solved(places, values, right):
                    return np.append(quick[0] * scales, quick[1])
            systems += [as_matrix(places, values, len(scales)), np.transpose(rights)]
        try:
            solution, error = (solve_refined if self._stretch is None else solve_inextensible)(
                *systems
            )
        except NoSolutionError:
            self.model.require_one_design()
            raise
        return np.column_stack([solution.T * scales, np.full(len(cases), error)])

    def energy_error(self, wrenches: Array) -> float:
        """The relative error that the flexibilities' own errors and rounding leave in the energy.
        A taut piece can carry load with no energy, so it is judged on its own scale."""
        loads, flexibilities = np.ones((len(wrenches), 7)), self.flexibilities[0].copy()
        loads[:, :6], flexibilities[:, :, 6] = wrenches, flexibilities[:, 6]  # heat stores none
        reach = (np.abs(loads) * np.abs(flexibilities.diagonal(0, 1, 2)) ** 0.5).sum(axis=1) ** 2
        stored = np.einsum("pi,pij,pj->p", loads, flexibilities, loads)
        energy = np.maximum(stored, reach * np.maximum(self.taut, 1e-16)).sum()
        error = (self.totals[0, :, flexibility.ERROR] + 4e-16) @ reach
        return float(error / energy) if energy else 0.0

    def unloaded(self) -> "Network":
        other = copy.copy(self)
        other._loads, other.totals = 0 * self._loads, 0 * self.totals
        other.flexibilities = self.flexibilities * (np.arange(7) < 6)
        other._stretch = None if self._stretch is None else self._stretch * (np.arange(7) < 6)
        return other
