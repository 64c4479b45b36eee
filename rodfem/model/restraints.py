"""Supports, as linear conditions on the motion of bodies."""

from typing import NamedTuple

import numpy as np

from rodfem.case.spec import MOTIONS
from rodfem.errors import CaseError
from rodfem.kernels.jit import Array
from rodfem.kernels.network import COMPLIANCE, VALUE
from rodfem.kernels.vectors import Vector, subtract
from rodfem.model.model import Model

# Supports whose directions differ by less than this hold the same motion.
INDEPENDENT = 1e-6


class Restraints(NamedTuple):
    bodies: list[int]
    rows: Array  # see kernels/network.py
    # Each entry is (restraint, 6 * support + motion, weight): its share in that reaction.
    shares: list[tuple[int, int, float]]
    redundant: list[list[str]]  # supports that hold one motion between them

    def reactions(self, forces: Array, supports: int) -> Array:
        """(supports, 6), from each restraint's force."""
        totals, values = [0.0] * (6 * supports), forces.tolist()
        for restraint, entry, weight in self.shares:
            totals[entry] += weight * values[restraint]
        return np.array(totals).reshape(supports, 6)


def motion_rows(lever: Vector) -> list[list[float]]:
    """Each motion of a point, from that of a body whose origin lies `lever` behind it."""
    x, y, z = lever
    return [
        [1.0, 0.0, 0.0, 0.0, z, -y],
        [0.0, 1.0, 0.0, -z, 0.0, x],
        [0.0, 0.0, 1.0, y, -x, 0.0],
        [0.0, 0.0, 0.0, 1.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 0.0, 1.0, 0.0],
        [0.0, 0.0, 0.0, 0.0, 0.0, 1.0],
    ]


def rows_at(model: Model, name: str) -> list[list[float]]:
    return motion_rows(subtract(model.position_of(name), model.origins[model.body_at(name)]))


def build_restraints(model: Model) -> Restraints:
    bodies: list[int] = []
    rows: list[list[float]] = []
    shares: list[tuple[int, int, float]] = []
    redundant: list[list[str]] = []
    held: dict[int, dict[int, list[float]]] = {}
    for number, support in enumerate(model.spec.supports):
        body, motions = model.body_at(support.at), rows_at(model, support.at)
        for motion, value in support.held.items():
            held.setdefault(body, {})[6 * number + motion] = [*motions[motion], value, 0.0]
        for motion, stiffness in support.springs.items():
            shares.append((len(rows), 6 * number + motion, 1.0))
            rows.append([*motions[motion], 0.0, 1 / stiffness])
            bodies.append(body)
    for body, own in held.items():
        entries = list(own)
        blend = _independent(model, own) if entries[0] // 6 != entries[-1] // 6 else None
        if blend is None:
            shares += [(len(rows) + i, entry, 1.0) for i, entry in enumerate(entries)]
            rows += own.values()
        else:
            for weights in blend:
                shares += [(len(rows), *pair) for pair in zip(entries, weights, strict=True)]
                rows.append((weights @ np.array(list(own.values()))).tolist())
            redundant.append(_names(model, entries))
        bodies += [body] * (len(rows) - len(bodies))
    return Restraints(bodies, np.array(rows).reshape(-1, COMPLIANCE + 1), shares, redundant)


def _names(model: Model, entries: list[int]) -> list[str]:
    return list(dict.fromkeys(model.spec.supports[entry // 6].at for entry in entries))


def _independent(model: Model, own: dict[int, list[float]]) -> Array | None:
    """Blends of one body's held motions that are independent, or None if they already are."""
    rows = np.array(list(own.values()))
    units = np.array([1.0 if entry % 6 < 3 else model.size for entry in own])
    scaled = rows[:, :6] * units[:, None] / np.repeat([1.0, model.size], 3)
    left, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    kept = left[:, sizes > INDEPENDENT * sizes[0]]
    if kept.shape[1] == len(rows):
        return None
    values = rows[:, VALUE] * units
    clash = np.abs(values - kept @ (kept.T @ values))
    if clash.max() > INDEPENDENT * np.abs(values).max():
        entries = [e for e, size in zip(own, clash, strict=True) if size > 0.1 * clash.max()]
        motions = ", ".join(dict.fromkeys(MOTIONS[entry % 6] for entry in entries))
        raise CaseError(
            f"those at {' and '.join(_names(model, entries)[:4])} hold one rigid body but ask for "
            f"different motions ({motions}). Make them agree, or remove one.",
            "supports",
        )
    return kept.T * units
