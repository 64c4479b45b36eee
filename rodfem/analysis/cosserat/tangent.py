"""The equations linearised about a state, ready to solve and to count."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from rodfem.analysis.condensation import Condensed, condensed
from rodfem.analysis.cosserat import signs
from rodfem.analysis.cosserat.structure import Balance, State, Structure, ends_of
from rodfem.analysis.equations import DENSE_LIMIT, SINGULAR, Matrix, as_matrix, solver
from rodfem.analysis.fields import rotated
from rodfem.errors import NoSolutionError
from rodfem.kernels import chain, elimination, junctions
from rodfem.kernels import collocation as g
from rodfem.kernels import shooting as k
from rodfem.kernels.jit import Array
from rodfem.kernels.response import deflected
from rodfem.kernels.variation import ENDS, MOTIONS, WHOLE, Kept, vary

_FEW = 48  # unknowns: so few cost less to solve than to hand to LAPACK
_UNIT_STARTS = np.eye(k.CHANGE)[:, None].copy()
_NO_LOADS = np.zeros((0, 0, g.STAGES, 6))


class Tangent:
    """K + `stress` times the geometric stiffness - `omega_squared` times the mass.

    With a `dead` state, `stress` scales only what the forces have gained since then. The
    foundation is a faint one. `tolerance` is that of the iteration in each element. What is
    the same is taken from one that is `like` it. One that is given its elements' `transfers` can
    only be counted, and no section of it may twist freely.
    """

    states: Array
    _unstressed: Array

    def __init__(
        self,
        structure: Structure,
        point: State,
        stress: float = 1.0,
        omega_squared: float = 0.0,
        foundation_stiffness: float = 0.0,
        tolerance: float = 1e-12,
        dead: State | None = None,
        like: "Tangent | None" = None,
        transfers: Array | None = None,
    ) -> None:
        self.structure, self.point, self.tolerance, mesh = structure, point, tolerance, point.mesh
        if like and like.point is point:
            self.states, self._unstressed = like.states, like._unstressed
        else:
            self.states = structure.states(point, max(1e-4 * tolerance, 1e-13))
            self._unstressed = k.load_stages(
                mesh.stages, structure.spread_at(mesh, point.factor), self.states
            )
        self.loaded, self.ends = self._unstressed, ends_of(self.states)
        stress = stress if point.factor or point.starts[:, k.FORCE :].any() else 0.0
        self.setting = (
            stress,
            float(structure.spread_follows),
            omega_squared,
            foundation_stiffness,
        )
        self.levers, stiffness, self._right, self._gaps, rows, held = structure.balance(
            point, self.ends, stress
        )
        if dead is not None and stress not in (0, 1):
            unscaled = self._keep_unscaled(structure.on_mesh(dead, mesh), stress)
            stiffness, held = stiffness + unscaled.stiffness, held + unscaled.held
        # With no warping stiffness, every twist of such a section buckles at once. It counts as 1.
        self.twists_freely = False
        if transfers is None:
            if stress:
                self.loaded, self.twists_freely = k.with_wagner(self.loaded, stress)
            is_bare = not (omega_squared or foundation_stiffness or structure.is_spread or dead)
            starts = _UNIT_STARTS[k.D_FORCE * is_bare :]
            transfers = vary(self.loaded, self.setting, starts, _NO_LOADS, tolerance, ENDS)
        self.transfers, firsts = transfers, mesh.firsts
        self.blocks, self._sign, self._size = chain.condense(
            transfers, self.loaded, self.states, stress, firsts, structure.spring
        )
        if omega_squared and structure.model.masses:
            stiffness -= omega_squared * structure.body_masses(point.bodies)
        places, values = junctions.join(
            self.blocks, firsts, structure.spring, structure.piece_bodies, self.levers,
            stiffness, structure.holds, rows, held, structure.restraints.shares, structure.scales,
        )  # fmt: skip
        if not math.isfinite(values.sum()):
            raise NoSolutionError("the equations are singular. Check the supports and the units.")
        self._entries = places, values
        self._chains = self.blocks, firsts, structure.piece_bodies, self.levers, structure.scales

    @cached_property
    def _matrix(self) -> Matrix:
        return as_matrix(*self._entries, len(self.structure.scales))

    @cached_property
    def _solver(self) -> Callable[[Array], Array]:
        return solver(self._matrix)

    def _solve(self, rights: Array) -> Array:
        if not self.is_small:
            return np.ascontiguousarray(self._solver(rights.T).T)
        if not math.isfinite((solution := elimination.solved(*self._entries, rights)).sum()):
            raise NoSolutionError(SINGULAR)
        return solution

    def _solve_once(self, rights: Array) -> Array:
        """Where no more solves will follow, a large network's pivoted factors do not pay."""
        structure = self.structure
        if self._is_large and structure.conservative and structure.plan.keeps_few:
            found = [self._condensed.solved(*self._entries, x, self.tolerance) for x in rights]
            if all(found):
                return np.array([x[0] for x in found if x])
        return self._solve(rights)

    def _keep_unscaled(self, dead: State, stress: float) -> Balance:
        """Take the share of the `dead` forces out of `stress` again: in the stages at once, and at
        the bodies by the stiffness that this returns."""
        structure, states = self.structure, self.structure.states(dead)
        loaded = k.load_stages(dead.mesh.stages, structure.spread_at(dead.mesh, 0.0), states)
        self.loaded = self.loaded.copy()
        self.loaded[..., k.LOADED_FORCE :] += (1 / stress - 1) * loaded[..., k.LOADED_FORCE :]
        return structure.balance(
            dead._replace(bodies=self.point.bodies), ends_of(states), 1 - stress
        )

    def solve(
        self, gaps: Array, on_bodies: Array, on_restraints: Array | None = None, once: bool = False
    ) -> Array:
        """Changes (cases, flat) that close `gaps` (cases, elements, CHANGE) and carry the loads."""
        loads = on_bodies.reshape(len(gaps), -1)
        if on_restraints is not None:
            loads = np.concatenate([loads, on_restraints], axis=1)
        terms, rights = chain.sweep_back(*self._chains, gaps, np.ascontiguousarray(loads))
        solutions = self._solve_once(rights) if once else self._solve(rights)
        return chain.sweep_on(*self._chains, gaps, terms, solutions)

    def _ends_under(self, loads: Array) -> Array:
        starts = np.zeros((len(loads), 1, k.CHANGE))
        return vary(self.loaded, self.setting, starts, loads, self.tolerance, ENDS)[:, :, 0]

    @property
    def spread_loads(self) -> Array:
        """What a unit of the load factor adds, as `vary` takes it."""
        loads = np.zeros((1, *self.loaded.shape[:2], g.SPREAD))
        if self.structure.is_spread:
            dead, following, growth = np.split(self.structure.spreads(self.point.mesh)[1], 3, 2)
            rotations = self.states[:, : g.STAGES, k.ROTATION : k.FORCE]
            loads[..., :3] = dead + rotated(rotations, following) if following.any() else dead
            loads[..., g.GROWTH :] = rotated(rotations, growth) if growth.any() else 0.0
        return loads

    def newton(self) -> Array:
        """Two changes: towards equilibrium at this load, and along the path for a unit of load."""
        gaps = self.structure.gaps(self.point, self.ends, 2)
        if self.structure.is_spread:
            gaps[1:] = self._ends_under(self.spread_loads)
        changes = self.solve(gaps, self._right.transpose(1, 0, 2), self._gaps.T, once=True)
        changes[1, -1] = 1.0
        return changes

    def load_parts(self) -> tuple[Array, Array]:
        """The changes for the loads alone and for the imposed motions alone, and their rows."""
        spread = np.concatenate([self.spread_loads, 0 * self.spread_loads])
        on_bodies, imposed = self._right[:, 1], self._gaps[:, 1]
        gaps = np.ascontiguousarray(self._ends_under(spread))
        changes = self.solve(
            gaps, np.array([on_bodies, 0 * on_bodies]), np.array([0 * imposed, imposed])
        )
        return changes, self.rows_of(changes, spread)

    def correction_for(self, point: State, ends: Array) -> Array:
        """Newton's change for a nearby `point`, whose elements end at `ends`."""
        right, gaps = self.structure.balance(point, ends)[2:4]
        return self.solve(self.structure.gaps(point, ends), right[None, :, 0], gaps[None, :, 0])[0]

    def respond(self, loads: Array, on_bodies: Array, kept: Kept = WHOLE) -> tuple[Array, Array]:
        """The changes, and their rows, under `loads` (cases, elements, STAGES, 6) per length."""
        changes = self.solve(np.ascontiguousarray(self._ends_under(loads)), on_bodies)
        return changes, self.rows_of(changes, loads, kept)

    @property
    def is_small(self) -> bool:
        return len(self.structure.scales) <= _FEW

    def deflect(self, per_length: Array, loads: Array) -> Array:
        """Only the motions of `respond`, faster, for one that `is_small`; see `deflected`."""
        motions = deflected(
            self.loaded, self.setting, self.tolerance, ENDS, MOTIONS, *self._chains, *self._entries,
            per_length, np.ascontiguousarray(loads),
        )  # fmt: skip
        if not math.isfinite(motions[0].sum()):
            raise NoSolutionError(SINGULAR)
        return motions

    def rows_of(self, changes: Array, loads: Array = _NO_LOADS, kept: Kept = WHOLE) -> Array:
        """(cases, elements, ROWS, CHANGE), or what is `kept` of that."""
        starts = np.ascontiguousarray(self.point.parts_of(changes)[0])
        return vary(self.loaded, self.setting, starts, loads, self.tolerance, kept)

    @cached_property
    def _condensed(self) -> Condensed:
        return condensed(self.structure.plan, *self._entries, len(self.structure.scales))

    @property
    def _is_large(self) -> bool:
        return len(self.structure.scales) > DENSE_LIMIT

    @cached_property
    def negatives(self) -> int:
        """How many eigenvalues of the symmetric part are negative."""
        pieces, restraints = len(self.point.mesh.lasts), self.structure.restraints.unknowns
        gone, matrix = self._condensed[2:] if self._is_large else (0, self._matrix)
        at_bodies = gone + signs.negative_count(matrix, restraints) - 6 * pieces
        return chain.count_negatives(self.blocks) + at_bodies + self.twists_freely

    @cached_property
    def _determinant(self) -> tuple[float, float]:
        return signs.determinant(self._matrix)

    def signature(self, counts: bool) -> tuple[int, float]:
        """The `negatives` if it `counts`, or else the `parity`. Then the logarithm of the matching
        determinant, but for a constant; that has no poles."""
        count = self.negatives if counts else self.parity
        if counts and self._is_large:
            found = self._condensed
            return count, self._size + found.log_determinant + signs.determinant(found.left)[1]
        return count, self._size + self._determinant[1]

    @property
    def parity(self) -> int:
        """1 if the whole tangent has an odd number of negative eigenvalues."""
        flips = self._sign * self._determinant[0] < 0
        return (int(flips) + self.structure.restraints.unknowns + self.twists_freely) % 2

    def null_shapes(self, count: int) -> tuple[Array, Array]:
        """Where the tangent is nearly singular: that many changes that it hardly resists."""
        mesh, size = self.point.mesh, self.structure.model.size
        weights = np.repeat([1 / size, 1.0], 3)
        shapes = np.random.default_rng(0).normal(size=(count, len(mesh), g.STAGES, 6))
        for _ in range(3):
            on_bodies = np.zeros((count, len(self.point.bodies), 6))
            changes, rows = self.respond(shapes * weights, on_bodies)
            flat = (rows[:, :, : g.STAGES, :6] * weights).reshape(count, -1)
            mixing = np.linalg.pinv(np.linalg.qr(flat.T, mode="r"), 1e-15).T
            shapes = (mixing @ flat).reshape(shapes.shape)
        shifts = shapes[..., :3].reshape(count, -1)
        mixing = plainest(shifts) @ mixing
        return mixing @ changes, np.tensordot(mixing, rows, 1)


def plainest(shapes: Array) -> Array:
    """A rotation of orthonormal `shapes` (count, values), after which each peaks at one value, and
    the later ones vanish there. So a repeated mode lies along the axes where it can."""
    mixing = np.eye(len(shapes))
    for i in range(len(shapes)):
        rest = mixing[i:] @ shapes
        sizes = np.linalg.norm(rest, axis=0) if rest[1:].size else np.abs(rest[0])
        peak = rest[:, np.argmax(sizes > (1 - 1e-6) * sizes.max())]
        rotation = np.linalg.qr(peak[:, None], mode="complete")[0].T if peak[1:].size else np.eye(1)
        mixing[i:] = np.sign(rotation[0] @ peak or 1.0) * rotation @ mixing[i:]
    return mixing
