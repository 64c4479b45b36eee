"""The linearised equations with their contacts, each of which either presses or gapes."""

from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.tangent import Tangent
from rodfem.kernels import sparse
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.jit import Array, Indices

FAINT = 1e-4  # the usual foundation, beside the rods' softest way
NEUTRAL = 3e-2  # a state that needs no firmer one is as good as stable
FIRMEST = 1e12
_ROUNDING = 1e-14  # of the stiffest element: the least foundation that a node can feel
_GUESSES, _MOST_ITERATIONS = 10, 60


class Equations:
    """The tangent on a faint elastic foundation, which holds what nothing else does. It is in no
    residual, so it changes no equilibrium."""

    def __init__(
        self,
        tangent: Tangent,
        matrix: tuple[Array, Array],
        faintness: float,
        least: float = _ROUNDING,
    ) -> None:
        self.tangent, (self._blocks, skew), self.faintness = tangent, matrix, faintness
        self._is_filled = sparse.filled(self._blocks)
        self._skewed = np.flatnonzero(skew.any(axis=(1, 2)) & (not tangent.step.conservative))
        self._skew, mesh = skew[self._skewed], tangent.mesh
        self._softest = 1 / (mesh.cuts.compliances.sum() * mesh.model.size**2 * len(mesh.origins))
        self._least = least * mesh.stiffest[0]
        self._arms = np.repeat([1.0, mesh.surfaces[: mesh.wires, u.MARGIN].mean() ** 2], 3)

    @property
    def foundation(self) -> Array:
        """The springs on the six motions of each node."""
        return np.asarray(max(self.faintness * self._softest, self._least) * self._arms)

    def factor(self, springs: Array) -> int:
        """With these rates in the contacts. Returns how many eigenvalues are negative."""
        tangent, self.springs, nodes = self.tangent, springs, len(self.tangent.pattern.ranks)
        self._factors = sparse.with_springs(
            tangent.pattern, self._blocks, self._is_filled, self.foundation, tangent.nodes,
            tangent.rows, springs,
        )  # fmt: skip
        self.negatives = sparse.factor(*self._factors, nodes)
        if len(self._skewed):  # Woodbury's formula adds the part that is not symmetric
            loads = np.zeros((len(self._skewed), 6, nodes, 6))
            loads[np.arange(len(loads)), :, self._skewed] = self._skew.swapaxes(1, 2)
            images = np.array([self._substitute(x) for x in loads.reshape(-1, *loads.shape[2:])])
            coupling = np.eye(len(images)) + images[:, self._skewed].reshape(len(images), -1)
            self._images = np.linalg.solve(coupling, images.reshape(len(images), -1))
        return self.negatives

    @property
    def is_unstable(self) -> bool:
        """Where the loads have no potential, the count does not tell."""
        return bool(self.negatives) and self.tangent.step.conservative

    def steady(self) -> None:
        """Make the foundation just firm enough for it to be stable."""
        while self.is_unstable and self.faintness < FIRMEST:
            self.faintness = max(6 * self.faintness, 0.9 * NEUTRAL)
            self.factor(self.springs)

    def _substitute(self, loads: Array) -> Array:
        return sparse.substitute(*self._factors, loads)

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


class Complementarity:
    """Solved first by guessing which contacts are closed. If a few guesses fail, by Mehrotra's
    interior point method, whose iterations do not grow in number with the contacts."""

    def __init__(self, equations: Equations, scales: Scales, accuracy: float) -> None:
        self.equations, self.scales, self.accuracy = equations, scales, accuracy
        tangent = self.tangent = equations.tangent
        self.loads, self.gaps, self.compliances = tangent.loads(), tangent.gaps, tangent.compliances

    def _settled(self, motion: Array, forces: Array, left: Array) -> Step | None:
        """If it is as exact as so large a step needs. `left` are the gaps after it."""
        moved = np.abs(motion[:, :3]).max()
        length = max(self.scales.motion, moved)
        allowed = min(max(1e-2 * moved / length, 0.1 * self.accuracy), 1e-3)
        length = min(length, max(self.tangent.mesh.thickness, 0.1 * moved))
        if -left.min(initial=0.0) > allowed * length:
            return None
        kept = np.where(forces * self.compliances > left, forces, 0.0).clip(0)
        force = max(self.scales.force, kept.sum())
        if np.abs(forces - kept).sum() > 10 * allowed * force:
            return None
        is_tight = np.abs(forces) @ np.abs(left) <= allowed**1.5 * length * force
        return Step(motion, kept, left) if is_tight else None

    def solve(self) -> Step | None:
        equations, gaps, changes = self.equations, self.gaps, []
        closed = (self.tangent.forces > 0) | (gaps < 1e-9 * self.scales.motion)
        is_near = closed | (gaps < 0.02 * self.tangent.mesh.thickness)
        for guess in range(_GUESSES):
            equations.factor(closed / self.compliances)
            if not guess and self.tangent.forces.any():
                equations.steady()
            if guess and equations.is_unstable:
                break
            motion, opening, forces = equations.respond(self.loads, gaps)
            left = np.where(closed, 0.0, gaps + opening)
            if not np.isfinite(motion.sum()):
                return None
            if step := self._settled(motion, forces, left):
                if equations.is_unstable:
                    equations.steady()
                    return self.solve() if equations.faintness < FIRMEST else None
                return step
            before, closed = closed, gaps + opening < 0
            is_near |= gaps + 1.5 * opening < 0
            changes.append(np.count_nonzero(closed != before))
            if guess > 1 and min(changes[-2:]) >= changes[-3]:
                break
        overlap, pull = -left.min(), -forces.min()
        pressed = (
            np.abs(forces[forces != 0]).mean() if forces.any() else overlap / self.compliances.max()
        )
        near = np.flatnonzero(is_near)
        return self._from_inside(
            near,
            forces[near].clip(0) + 0.1 * max(pull, pressed),
            left[near].clip(0) + max(overlap, 0.01 * np.abs(opening).max()),
        )

    def _from_inside(self, near: Indices, forces: Array, left: Array) -> Step | None:
        """The contacts that are `near` have both a force and a gap, whose product is led to nil.
        The others join them once they overlap, but not in a wild step that is not taken."""
        equations, (springs, aims, opened) = self.equations, np.zeros((3, len(self.gaps)))
        for _ in range(_MOST_ITERATIONS):
            springs[near], aims[near] = 1 / (self.compliances[near] + left / forces), left
            equations.factor(springs)
            equations.steady()
            product = forces @ left / len(near)
            for is_corrector in (False, True):
                motion, opening, new_forces = equations.respond(self.loads, self.gaps - aims)
                new_left = self.gaps + opening + self.compliances * new_forces
                if not is_corrector and (step := self._settled(motion, new_forces, new_left)):
                    return step
                more, wider = new_forces[near] - forces, new_left[near] - left
                share = 1 / max(-(more / forces).min(), -(wider / left).min(), 1.0)
                reached = (forces + share * more) @ (left + share * wider) / len(near)
                aims[near] = left + (reached**3 / product**2 - more * wider) / forces
            if not 1e-100 < product < 1e100:
                break
            forces, left = forces + 0.995 * share * more, left + 0.995 * share * wider
            opened += share * (opening - opened)
            if len(late := np.flatnonzero((self.gaps + opened < 0) & (springs == 0))):
                near = np.append(near, late)
                wide = np.maximum(-(self.gaps + opened)[late], np.median(left))
                forces, left = np.append(forces, product / wide), np.append(left, wide)
        return None
