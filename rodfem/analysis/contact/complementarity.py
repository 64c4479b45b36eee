"""The linearised equations with their contacts, each of which either presses or gapes."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.tangent import Copyable, Tangent
from rodfem.analysis.equations import woodbury_images
from rodfem.kernels import sparse
from rodfem.kernels.contact import closing
from rodfem.kernels.jit import Array, Indices

FAINT = 1e-4  # the usual foundation, beside the rods' softest way
NEUTRAL = 3e-2  # a state that needs no firmer one is as good as stable
FIRMEST = 1e12
LOOSEST = 1e-3  # the overlap that a step may leave, beside the motion
_ROUNDING = 1e-14  # of the stiffest element: the least foundation that a node can feel
_UNTOUCHED = 1e-7  # of the model's size: an overlap that is the rounding of the shape
_MOST_ITERATIONS = 60
_ASTRAY = 1.5  # times as many wrong as two guesses before; from no forces, no fewer is astray
_UNFACTORED, _NO_ROWS = np.zeros(0), np.zeros((0, 0))

# The first arguments of `sparse.factor_with_springs`.
_Assembly = tuple[sparse.Pattern, Indices, Array, float, Array, Indices, Array]


class _Guess(NamedTuple):
    """The last one."""

    will_do: bool
    motion: Array
    openings: Array
    forces: Array
    real_forces: Array
    gaps: Array  # that are left
    overlap: float
    least_openings: Array  # of all guesses


class Equations(Copyable):
    """The tangent on a faint elastic foundation, which holds what nothing else does. It is in no
    residual, so it changes no equilibrium."""

    springs = _UNFACTORED  # the contacts' rates
    # What the factors leave out of the matrix: loads (any, nodes, 6), each times the motion's
    # product with its weights (any, 6 nodes).
    _loads = _weights = _images = _NO_ROWS

    def __init__(
        self,
        tangent: Tangent,
        matrix: tuple[Array, Array],
        faintness: float,
        least: float = _ROUNDING,
    ) -> None:
        self.tangent, self.matrix = tangent, matrix
        self._least = least * tangent.mesh.stiffest.item(0)
        self._found_on(faintness)
        if len(skew := matrix[1]) and len(bodies := np.flatnonzero(skew.any(axis=(1, 2)))):
            loads, units = np.zeros((2, len(bodies), 6, len(tangent.pattern.ranks), 6))
            each = np.arange(len(bodies)), slice(None), bodies
            loads[each], units[each] = skew[bodies].swapaxes(1, 2), np.eye(6)
            self.add_products(loads.reshape(6 * len(bodies), -1, 6), units)

    def add_products(self, loads: Array, weights: Array) -> None:
        self._loads, self._weights = loads, weights.reshape(len(loads), -1)

    def _found_on(self, faintness: float) -> None:
        mesh, self.faintness = self.tangent.mesh, faintness
        self._rate = max(faintness * mesh.softest, self._least)

    @property
    def foundation(self) -> Array:
        """The springs on the six motions of each node."""
        return self._rate * self.tangent.mesh.unit_springs

    def _assembly(self) -> _Assembly:
        tangent = self.tangent
        return (
            tangent.pattern, tangent.edges, self.matrix[0], self._rate, tangent.mesh.unit_springs,
            tangent.nodes, tangent.rows,
        )  # fmt: skip

    def factor(self, springs: Array) -> int:
        """With these rates in the contacts. Returns how many eigenvalues are negative."""
        self._take(springs, sparse.factor_with_springs(*self._assembly(), springs))
        return self.negatives

    def _take(self, springs: Array, factors: sparse.Factors) -> None:
        self.springs, self._factors = springs, factors
        firsts, rows, blocks, self.negatives = factors
        self._filled = sparse.Pattern(self.tangent.pattern.ranks, firsts, rows), blocks
        self.tangent.mesh.factored = len(blocks)
        if len(self._loads):
            solve = partial(sparse.substitute, *self._filled)
            self._images = woodbury_images(solve, self._loads, self._weights)

    def guess_on(self, loads: Array, limits: tuple[float, ...], astray: float) -> _Guess:
        """From its springs, as in `closing.guessed`. It gives up at factors that are unstable."""
        gaps, compliances = self.tangent.gaps, self.tangent.compliances
        wrongs, least = np.zeros(closing.GUESSES + 1, np.int64), gaps + math.inf
        while True:
            end, springs, factors, response, kept, left, overlap = closing.guessed(
                *self._assembly(), self.springs, self._factors, self._weights, self._images, gaps,
                compliances, loads, limits, astray, wrongs, least,
            )  # fmt: skip
            if springs is not self.springs:
                self._take(springs, factors)
            if end != closing.PAUSED or self.is_unstable:
                return _Guess(end == closing.SETTLED, *response, kept, left, overlap, least)

    @property
    def is_unstable(self) -> bool:
        """Where the loads have no potential, the count does not tell."""
        return bool(self.negatives) and self.tangent.step.conservative

    def steady(self) -> None:
        """Make the foundation just firm enough for it to be stable."""
        while self.is_unstable and self.faintness < FIRMEST:
            self._found_on(max(6 * self.faintness, 0.9 * NEUTRAL))
            self.factor(self.springs)

    def motion(self, loads: Array) -> Array:
        return self.respond(loads, _UNFACTORED)[0]

    def respond(self, loads: Array, gaps: Array) -> tuple[Array, Array, Array]:
        """The motion, how far it opens each contact, and their forces, from these `gaps`."""
        tangent = self.tangent
        return closing.responded(
            *self._filled, self._weights, self._images, tangent.nodes, tangent.rows,
            self.springs, gaps, loads,
        )  # fmt: skip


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
        tangent, self.accuracy = equations.tangent, accuracy
        self.tangent, self.loads = tangent, tangent.loads()
        self.gaps, self.compliances = tangent.gaps, tangent.compliances
        self._limits = scales.motion, scales.force, tangent.mesh.thickness, 0.1 * accuracy, loosest

    def _settled(self, motion: Array, opening: Array, forces: Array) -> Step | None:
        """If it is as exact as so large a step needs."""
        will_do, kept, left, *_ = closing.judged(
            self.tangent.nodes, self.gaps, self.compliances, self._limits, motion, opening, forces
        )
        return Step(motion, kept, left) if will_do else None

    def _first_guess(self, is_pressed: bool) -> Array:
        tangent, motion = self.tangent, self.scales.motion
        if not is_pressed:
            return (self.gaps < 1e-9 * motion) / self.compliances
        length = 0.1 * self.accuracy * min(motion, tangent.mesh.thickness)
        return closing.first_guess(
            tangent.nodes, len(self.loads), self.gaps, tangent.forces, self.compliances, length
        )

    def solve(self) -> Step | None:
        equations, gaps, mesh = self.equations, self.gaps, self.tangent.mesh
        is_pressed = bool(np.count_nonzero(self.tangent.forces))
        if not (is_pressed or self.loads.any() or (gaps < -_UNTOUCHED * mesh.model.size).any()):
            equations.factor(0 * gaps)
            return Step(self.loads, 0 * gaps, gaps)
        if equations.springs is _UNFACTORED:
            equations.factor(self._first_guess(is_pressed))
        if is_pressed:
            equations.steady()
        first, astray = equations.springs, _ASTRAY**is_pressed
        guess = equations.guess_on(self.loads, self._limits, astray)
        will_do, motion, opening, forces, kept, left, overlap, least = guess
        if will_do and equations.is_unstable:
            equations.steady()
            equations.springs = _UNFACTORED
            return self.solve() if equations.faintness < FIRMEST else None
        if will_do or overlap == math.inf:
            return Step(motion, kept, left) if will_do else None
        with np.errstate(all="ignore"):
            pull, pushes = -forces.min(), np.abs(forces[forces != 0])
            pressed = pushes.mean() if len(pushes) else overlap / self.compliances.max()
            nearest = gaps + 1.5 * least
            near = np.flatnonzero((first > 0) | (gaps < 0.02 * mesh.thickness) | (nearest < 0))
            starts = [[0.1 * max(pull, pressed)], [max(overlap, 0.01 * np.abs(opening).max())]]
            return self._from_inside(near, np.maximum([forces[near], left[near]], 0) + starts)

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
