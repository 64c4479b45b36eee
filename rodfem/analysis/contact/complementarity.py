"""The linearised equations with their contacts, each of which either presses or gapes."""

import os
from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.tangent import Tangent
from rodfem.kernels import collocation as g
from rodfem.kernels.contact import sparse
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.jit import Array

_GUESSES, _MOST_ITERATIONS = int(os.environ.get("G", 10)), 60
_ROUNDING = 1e-14  # of the stiffest element: the least foundation that a node can feel
STATS = {"f": 0, "qp": 0, "ipm": 0}


class Equations:
    """The tangent on a faint elastic foundation, which holds what nothing else does. It is in no
    residual, so it changes no equilibrium. Its `faintness` is beside the rods' softest way."""

    def __init__(self, tangent: Tangent, matrix: tuple[Array, Array], faintness: float) -> None:
        self.tangent, (blocks, skew), mesh = tangent, matrix, tangent.mesh
        self.faintness, self._matrix = faintness, matrix
        size, count = mesh.model.size, len(mesh.origins)
        stiffness = faintness / (mesh.cuts.summaries[:, g.BENDING] @ mesh.lengths * size**2 * count)
        stiffness = max(stiffness, _ROUNDING * mesh.stiffness[:, :3, :3].max())
        self.foundation = np.full((count, 6), stiffness)
        self.foundation[:, 3:] *= mesh.surfaces[: mesh.wires, u.MARGIN].mean() ** 2
        self._blocks = blocks.copy()
        self._blocks[tangent.pattern.firsts[tangent.pattern.ranks], ::7] += self.foundation
        self._skewed = (
            np.flatnonzero(skew.any(axis=(1, 2))) if not tangent.step.conservative else []
        )
        self._skew = skew[self._skewed]

    def factor(self, springs: Array) -> int:
        """With these rates in the contacts. Returns how many eigenvalues are negative."""
        STATS["f"] += 1
        tangent, self.springs, self._factors = self.tangent, springs, self._blocks.copy()
        sparse.add_springs(tangent.pattern, self._factors, tangent.nodes, tangent.rows, springs)
        negatives = sparse.factor(tangent.pattern, self._factors)
        if len(self._skewed):  # Woodbury's formula adds the part that is not symmetric
            loads = np.zeros((len(self._skewed), 6, *self.foundation.shape))
            loads[np.arange(len(loads)), :, self._skewed] = self._skew.swapaxes(1, 2)
            images = np.array([self._substitute(x) for x in loads.reshape(-1, *loads.shape[2:])])
            coupling = np.eye(len(images)) + images[:, self._skewed].reshape(len(images), -1)
            self._images = np.linalg.solve(coupling, images.reshape(len(images), -1))
        return negatives

    def undamped(self, faintness: float) -> "Equations":
        """Factored with the same contacts, on that foundation."""
        equations = Equations(self.tangent, self._matrix, faintness)
        equations.factor(self.springs)
        return equations

    def _substitute(self, loads: Array) -> Array:
        return sparse.substitute(self.tangent.pattern, self._factors, loads)

    def motion(self, loads: Array) -> Array:
        motion = self._substitute(loads)
        if len(self._skewed):
            motion -= (motion[self._skewed].ravel() @ self._images).reshape(motion.shape)
        return motion

    def respond(self, loads: Array, gaps: Array) -> tuple[Array, Array, Array]:
        """The motion, how far it opens each contact, and their forces, from these `gaps`."""
        tangent, loads = self.tangent, loads.copy()
        sparse.add_forces(tangent.nodes, tangent.rows, -self.springs * gaps, loads)
        motion = self.motion(loads)
        opening = sparse.stretches(tangent.nodes, tangent.rows, motion)
        return motion, opening, -self.springs * (gaps + opening)


class Scales(NamedTuple):
    """How large the motion, the sum of the contact forces and the strain energy have been."""

    motion: float
    force: float
    energy: float


class Step(NamedTuple):
    motion: Array
    forces: Array
    gaps: Array
    negatives: int


def solve_contacts(equations: Equations, scales: Scales, accuracy: float) -> Step | None:
    """First by guessing which contacts are closed. If a few guesses fail, by Mehrotra's interior
    point method, whose iterations do not grow in number with the contacts."""
    STATS["qp"] += 1
    tangent = equations.tangent
    loads, gaps, compliances = tangent.loads(), tangent.gaps, tangent.compliances

    thickness = min(rod.section.thickness for rod in tangent.mesh.model.rods)

    def settled(motion: Array, forces: Array, left: Array, negatives: int) -> Step | None:
        moved = np.abs(motion[:, :3]).max()
        length, force = max(scales.motion, moved), max(scales.force, forces[forces > 0].sum())
        allowed = min(max(1e-2 * moved / length, 0.1 * accuracy), 1e-3)
        length = min(length, max(thickness, 0.1 * moved))
        if (
            -left.min(initial=0.0) <= allowed * length
            and -forces[forces < 0].sum() <= 10 * allowed * force
            and np.abs(forces) @ np.abs(left) <= allowed**1.5 * length * force
        ):
            return Step(
                motion, np.where(forces * compliances > left, forces, 0.0).clip(0), left, negatives
            )
        return None

    closed = (tangent.forces > 0) | (gaps < 1e-9 * scales.motion)
    changes, is_near = [], closed | (gaps < 0.02 * thickness)
    for guess in range(_GUESSES):
        negatives = equations.factor(closed / compliances)
        motion, opening, forces = equations.respond(loads, gaps)
        left = np.where(closed, 0.0, gaps + opening)
        if not np.isfinite(motion.sum()):
            return None
        if step := settled(motion, forces, left, negatives):
            return step
        if negatives and tangent.step.conservative:
            is_near[:] = True
            if not guess and tangent.forces.any():
                return Step(motion, forces, left, negatives)
            break
        is_near |= closed | (gaps + 1.5 * opening < 0)
        changes.append(np.count_nonzero(closed != (closed := gaps + opening < 0)))
        if guess > 1 and min(changes[-2:]) >= changes[-3]:
            break

    STATS["ipm"] += 1
    overlap, pull = -left.min(), -forces.min()
    pressed = np.abs(forces[forces != 0]).mean() if forces.any() else overlap / compliances.max()
    slack = max(overlap, 0.01 * np.abs(opening).max())
    # Those that no guess came near to closing stay out, until they overlap.
    near = np.flatnonzero(is_near)
    forces, left = forces[near].clip(0) + 0.1 * max(pull, pressed), left[near].clip(0) + slack
    springs, aims = np.zeros((2, len(gaps)))
    for _ in range(_MOST_ITERATIONS):
        springs[near], aims[near] = 1 / (compliances[near] + left / forces), left
        negatives, product = equations.factor(springs), forces @ left / len(near)
        if negatives and tangent.step.conservative:
            return Step(motion, springs, gaps, negatives)
        for is_corrector in (False, True):
            motion, opening, new_forces = equations.respond(loads, gaps - aims)
            new_left = gaps + opening + compliances * new_forces
            if not is_corrector and (step := settled(motion, new_forces, new_left, negatives)):
                return step
            more, wider = new_forces[near] - forces, new_left[near] - left
            share = 1 / max(-(more / forces).min(), -(wider / left).min(), 1.0)
            reached = (forces + share * more) @ (left + share * wider) / len(near)
            aims[near] = left + (reached**3 / product**2 - more * wider) / forces
        if not product > 0:
            break
        forces, left = forces + 0.995 * share * more, left + 0.995 * share * wider
        if len(late := np.flatnonzero((new_left < 0) & (springs == 0))):
            near, wide = np.append(near, late), np.maximum(-new_left[late], np.median(left))
            forces, left = np.append(forces, product / wide), np.append(left, wide)
    return None
