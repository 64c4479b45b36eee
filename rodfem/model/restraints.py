"""Constraints, as linear conditions on the motion of bodies.

A hold is one motion of one constraint. A restraint is an unknown of the equations: one hold's
force or, where holds repeat each other, one of the independent blends of their forces.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rodfem.case.schema import EVERY_MOTION, MOTIONS, STILL, Constraint, Six
from rodfem.errors import CaseError
from rodfem.geometry.segments import ZERO
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.network import COMPLIANCE
from rodfem.kernels.vectors import Axes, Vector, cross, subtract
from rodfem.model.model import Model
from rodfem.varied import common, stack

# Holds whose directions differ by less than this hold the same motion.
INDEPENDENT = 1e-6


class Restraints(NamedTuple):
    holds: list[tuple[int, int]]  # the number of the constraint, and the motion
    bodies: Indices  # (holds, 2): as Model.bodies_of
    rows: Array  # (designs, holds, columns); see kernels/network.py
    shares: Array  # each row is a restraint, a hold and its weight
    redundant: list[list[int]]  # constraints that hold one motion between them

    @property
    def unknowns(self) -> int:
        return int(self.shares[-1, 0]) + 1 if self.holds else 0

    def imposed(self, moves: Mapping[int, Six]) -> Array:
        """(designs, holds)"""
        return stack(
            [moves[number][motion] if number in moves else 0.0 for number, motion in self.holds]
        )

    def of_restraints(self, gaps: Array) -> Array:
        """(restraints, cases), from the holds' (holds, cases)."""
        if not self.redundant:
            return gaps
        totals = np.zeros((self.unknowns, gaps.shape[1]))
        restraints, holds = self.shares.T[:2].astype(int)
        np.add.at(totals, restraints, gaps[holds] * self.shares[:, 2:])
        return totals

    def of_holds(self, forces: Array) -> Array:
        """(cases, holds), from the restraints' (cases, restraints)."""
        if not self.redundant:
            return forces
        totals = np.zeros((len(self.holds), len(forces)))
        (restraints, holds) = self.shares.T[:2].astype(int)
        np.add.at(totals, holds, (forces[:, restraints] * self.shares[:, 2]).T)
        return totals.T


def motion_rows(lever: Vector, axes: Axes) -> list[Six]:
    """Each motion of a point, from that of a body whose origin lies `lever` behind it."""
    return [axis + cross(lever, axis) for axis in axes] + [ZERO + axis for axis in axes]


# One clamp on the first node is the commonest case by far, and always the same.
_CLAMP = Constraint("", "", None, EVERY_MOTION)[2:]
_CLAMPED = Restraints(
    [(0, motion) for motion in EVERY_MOTION],
    np.zeros((6, 2), np.int64),
    np.eye(6, COMPLIANCE + 1)[None],
    np.array([(motion, motion, 1.0) for motion in EVERY_MOTION]),
    [],
)


def build_restraints(model: Model) -> Restraints:
    if [(model.node_of[x.at], *x[2:]) for x in model.constraints] == [(0, *_CLAMP)]:
        return _CLAMPED
    holds: list[tuple[int, int]] = []
    bodies, rows, linked = [], [], model.linked if model.joints else model.body_of
    clusters: dict[int, list[int]] = {}
    for number, constraint in enumerate(model.constraints):
        node, pair = model.node_of[constraint.at], model.bodies_of(constraint)
        motions, against = motion_rows(model.lever_to(node), constraint.axes), [STILL] * 6
        if constraint.base is not None:
            lever = subtract(model.positions[node], model.origins[pair[1]])
            against = [tuple(-x for x in row) for row in motion_rows(lever, constraint.axes)]
        for motion in constraint.resisted:
            if motion in constraint.held:
                clusters.setdefault(linked[node], []).append(len(holds))
            holds.append((number, motion))
            bodies.append(pair)
            compliance = 0.0 if motion in constraint.held else 1 / constraint.springs[motion]
            rows.append((*motions[motion], *against[motion], compliance))
    table = stack(rows) if rows else np.zeros((1, 0, COMPLIANCE + 1))
    shares = np.arange(len(holds), dtype=float).repeat(3).reshape(-1, 3)
    shares[:, 2] = 1.0
    restraints = Restraints(holds, np.array(bodies, np.int64).reshape(-1, 2), table, shares, [])
    for cluster in clusters.values():
        if holds[cluster[0]][0] != holds[cluster[-1]][0]:
            restraints = _blended(model, restraints, cluster)
    return restraints


def _blended(model: Model, restraints: Restraints, cluster: list[int]) -> Restraints:
    """With independent blends in place of the holds of `cluster`, if those repeat each other."""
    holds = [restraints.holds[hold] for hold in cluster]
    units = stack([1.0 if motion < 3 else model.size for _, motion in holds])
    halves = restraints.rows[:, cluster, :COMPLIANCE] * units[..., None]
    halves = halves / stack([([1.0] * 3 + [model.size] * 3) * 2])
    members, columns = np.unique(restraints.bodies[cluster].ravel(), return_inverse=True)
    blocks = np.zeros((len(halves), len(cluster), len(members), 6))
    for side in (0, 1):
        blocks[:, np.arange(len(cluster)), columns[side::2]] += halves[..., 6 * side : 6 * side + 6]
    scaled = blocks.reshape(len(halves), len(cluster), -1)
    sizes = np.linalg.svd(scaled, compute_uv=False)
    if (rank := common((sizes > INDEPENDENT * sizes[:, :1]).sum(axis=1))) == len(cluster):
        return restraints
    kept, unit = np.linalg.svd(common(scaled), full_matrices=False)[0][:, :rank], common(units)
    for loading in model.steps:
        values = common(restraints.imposed(loading.moves)[:, cluster]) * unit
        clash = np.abs(values - kept @ (kept.T @ values))
        if clash.max() > INDEPENDENT * np.abs(values).max():
            raise _clashing(model, [holds[i] for i in np.flatnonzero(10 * clash > clash.max())])
    blends = [
        (restraints.unknowns + i, hold, weight)
        for i, weights in enumerate(kept.T * unit)
        for hold, weight in zip(cluster, weights, strict=True)
    ]
    shares = np.vstack([restraints.shares[~np.isin(restraints.shares[:, 1], cluster)], blends])
    shares[:, 0] = np.unique(shares[:, 0], return_inverse=True)[1]
    numbers = list(dict.fromkeys(number for number, _ in holds))
    return restraints._replace(shares=shares, redundant=[*restraints.redundant, numbers])


def _clashing(model: Model, holds: list[tuple[int, int]]) -> CaseError:
    names = list(dict.fromkeys(model.constraints[number].at for number, _ in holds))
    motions = ", ".join(dict.fromkeys(MOTIONS[motion] for _, motion in holds))
    return CaseError(
        f"those at {' and '.join(names[:4])} hold one rigid body but ask for different motions "
        f"({motions}). Make them agree, or remove one.",
        "supports",
    )
