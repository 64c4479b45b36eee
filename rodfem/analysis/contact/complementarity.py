"""The linearised equations with their contacts, each of which either presses or gapes."""

import math
from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.tangent import Copyable, Tangent
from rodfem.kernels import sparse
from rodfem.kernels.contact import closing
from rodfem.kernels.contact.equilibrium import largest
from rodfem.kernels.jit import Array, Indices

FAINT = 1e-4  # the usual foundation, beside the rods' softest way
NEUTRAL = 3e-2  # a state that needs no firmer one is as good as stable
FIRMEST = 1e12
LOOSEST = 1e-3  # the overlap that a step may leave, beside the motion
_ROUNDING = 1e-14  # of the stiffest element: the least foundation that a node can feel
_UNTOUCHED = 1e-7  # of the model's size: an overlap that is the rounding of the shape
_HARMLESS = 0.1  # of the overlap that is allowed: shutting such a contact only makes others chatter
# Of the deepest overlap nearby. Shutting that one lifts most of the others clear, unless no contact
# pulls: then they are spreading.
_DEEP, _SPREADING = 0.99, 0.5
_GUESSES, _MOST_ITERATIONS = 16, 60
_ASTRAY = 1.5  # times as many wrong as two guesses before; from no forces, no fewer is astray
_UNFACTORED = np.zeros(0)


class Equations(Copyable):
    """The tangent on a faint elastic foundation, which holds what nothing else does. It is in no
    residual, so it changes no equilibrium."""

    springs = _UNFACTORED  # the contacts' rates

    def __init__(
        self,
        tangent: Tangent,
        matrix: tuple[Array, Array],
        faintness: float,
        least: float = _ROUNDING,
    ) -> None:
        self.tangent, self.matrix = tangent, matrix
        self._least = least * tangent.mesh.stiffest[0]
        skew = matrix[1]
        self._skewed = np.flatnonzero(skew.any(axis=(1, 2))) if len(skew) else ()
        self._found_on(faintness)

    def _found_on(self, faintness: float) -> None:
        """Its `foundation` is the springs on the six motions of each node."""
        mesh, self.faintness = self.tangent.mesh, faintness
        self.foundation = max(faintness * mesh.softest, self._least) * mesh.unit_springs

    def factor(self, springs: Array) -> int:
        """With these rates in the contacts. Returns how many eigenvalues are negative."""
        tangent, self.springs, nodes = self.tangent, springs, len(self.tangent.pattern.ranks)
        pattern, blocks, self.negatives = sparse.factor_with_springs(
            tangent.pattern, tangent.edges, self.matrix[0], self.foundation, tangent.nodes,
            tangent.rows, springs,
        )  # fmt: skip
        self._factors, tangent.mesh.factored = (pattern, blocks), len(blocks)
        if len(self._skewed):  # Woodbury's formula adds the part that is not symmetric
            loads = np.zeros((len(self._skewed), 6, nodes, 6))
            loads[np.arange(len(loads)), :, self._skewed] = self.matrix[1][self._skewed].swapaxes(
                1, 2
            )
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
            self._found_on(max(6 * self.faintness, 0.9 * NEUTRAL))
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
        contacts = self.tangent.nodes, self.tangent.rows, self.springs, gaps
        motion = self.motion(closing.pressed(*contacts, loads))
        return motion, *closing.opened(*contacts, motion)


class Scales(NamedTuple):
    """How large the motion, the sum of the contact forces and the strain energy have been."""

    motion: float
    force: float
    energy: float


class Step(NamedTuple):
    motion: Array
    forces: Array
    gaps: Array  # that are left


class Complementarity:
    """Solved first by guessing which contacts are closed. If a few guesses fail, by Mehrotra's
    interior point method, whose iterations do not grow in number with the contacts."""

    def __init__(
        self, equations: Equations, scales: Scales, accuracy: float, loosest: float = LOOSEST
    ) -> None:
        self.equations, self.scales = equations, scales
        self.accuracy, self._loosest = accuracy, loosest
        tangent = self.tangent = equations.tangent
        self.loads, self.gaps, self.compliances = tangent.loads(), tangent.gaps, tangent.compliances

    def _settled(self, motion: Array, opening: Array, forces: Array) -> Step | None:
        """If it is as exact as so large a step needs."""
        moved = largest(motion, 0)
        length = max(self.scales.motion, moved)
        allowed = min(max(1e-2 * moved / length, 0.1 * self.accuracy), self._loosest)
        length = min(length, max(self.tangent.mesh.thickness, 0.1 * moved))
        misfit = closing.misfit(self.gaps, opening, forces, self.compliances)
        self._left, kept, self._overlap, real, false, slack = misfit
        self._harmless = _HARMLESS * allowed * length
        force, self._is_lost = max(self.scales.force, real), moved == math.inf
        if self._is_lost or self._overlap > allowed * length or false > 10 * allowed * force:
            return None
        return Step(motion, kept, self._left) if slack <= allowed**1.5 * length * force else None

    def _first_guess(self, is_pressed: bool) -> Array:
        tangent, motion = self.tangent, self.scales.motion
        if not is_pressed:
            return (self.gaps < 1e-9 * motion) / self.compliances
        harmless = 0.1 * _HARMLESS * self.accuracy * min(motion, tangent.mesh.thickness)
        left = self.gaps + tangent.forces * self.compliances
        return self._next_guess(left, tangent.forces, harmless, _DEEP)[0]

    def _next_guess(
        self, left: Array, forces: Array, harmless: float, share: float
    ) -> tuple[Array, int]:
        nodes, count = self.tangent.nodes, len(self.loads)
        return closing.next_guess(nodes, count, left, forces, self.compliances, harmless, share)

    def solve(self) -> Step | None:
        equations, gaps, changes, mesh = self.equations, self.gaps, [], self.tangent.mesh
        is_pressed = bool(np.count_nonzero(self.tangent.forces))
        if not (is_pressed or self.loads.any() or (gaps < -_UNTOUCHED * mesh.model.size).any()):
            equations.factor(0 * gaps)
            return Step(self.loads, 0 * gaps, gaps)
        is_lent, openings = equations.springs is not _UNFACTORED, []
        springs = first = equations.springs if is_lent else self._first_guess(is_pressed)
        for guess in range(_GUESSES):
            if guess or not is_lent:
                equations.factor(springs)
            if not guess and is_pressed:
                equations.steady()
            if guess and equations.is_unstable:
                break
            motion, opening, forces = equations.respond(self.loads, gaps)
            if step := self._settled(motion, opening, forces):
                if equations.is_unstable:
                    equations.steady()
                    equations.springs = _UNFACTORED
                    return self.solve() if equations.faintness < FIRMEST else None
                return step
            if self._is_lost:
                return None
            share = _DEEP if np.count_nonzero(forces < 0) else _SPREADING
            springs, wrong = self._next_guess(self._left, forces, self._harmless, share)
            openings.append(opening)
            changes.append(wrong)
            astray = guess > 2 and min(changes[-2:]) >= _ASTRAY**is_pressed * changes[-3]
            if astray and self._overlap > self._harmless:
                break
        overlap, pull = self._overlap, -forces.min()
        pressed = (
            np.abs(forces[forces != 0]).mean() if forces.any() else overlap / self.compliances.max()
        )
        near = np.flatnonzero(
            (first > 0)
            | (gaps < 0.02 * mesh.thickness)
            | (gaps + 1.5 * np.min(openings, axis=0) < 0)
        )
        starts = [[0.1 * max(pull, pressed)], [max(overlap, 0.01 * np.abs(opening).max())]]
        return self._from_inside(near, np.maximum([forces[near], self._left[near]], 0) + starts)

    def _sharpened(self, step: Step) -> Step:
        """Open contacts push a little from inside, which would blur the rates. So they lose their
        springs, if it is as stable without."""
        equations = self.equations
        blurred, negatives = equations.springs, equations.negatives
        if equations.factor((step.forces > 0) / self.compliances) != negatives:
            equations.factor(blurred)
            return step
        return self._settled(*equations.respond(self.loads, self.gaps)) or step

    def _from_inside(self, near: Indices, inside: Array) -> Step | None:
        """The contacts that are `near` have both a force and a gap `inside` (2, near), whose
        product is led to nil. The others join them once they overlap, but not in a wild step that
        is not taken."""
        equations, (springs, aims, opened) = self.equations, np.zeros((3, len(self.gaps)))
        for _ in range(_MOST_ITERATIONS):
            springs[near], aims[near] = (
                1 / (self.compliances[near] + inside[1] / inside[0]),
                inside[1],
            )
            equations.factor(springs)
            equations.steady()
            product = inside[0] @ inside[1] / len(near)
            for is_corrector in (False, True):
                motion, opening, forces = equations.respond(self.loads, self.gaps - aims)
                if not is_corrector and (step := self._settled(motion, opening, forces)):
                    return self._sharpened(step)
                left = self.gaps + opening + self.compliances * forces
                share = closing.toward(near, inside, forces, left, aims)
            if not 1e-100 < product < 1e100:
                break
            inside += 0.995 * share * (np.array([forces[near], left[near]]) - inside)
            opened += share * (opening - opened)
            if len(late := ((self.gaps + opened < 0) & (springs == 0)).nonzero()[0]):
                wide = np.maximum(-(self.gaps + opened)[late], np.median(inside[1]))
                near, inside = np.append(near, late), np.hstack([inside, [product / wide, wide]])
        return None
