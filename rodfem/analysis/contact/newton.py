"""Finding equilibrium with contact: Newton's method, each step a complementarity problem."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.complementarity import (
    FAINT,
    FIRMEST,
    LOOSEST,
    NEUTRAL,
    Complementarity,
    Equations,
    Scales,
    Step,
)
from rodfem.analysis.contact.symmetry import Symmetry
from rodfem.analysis.contact.tangent import State, Tangent
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.kernels import sparse
from rodfem.kernels.contact.equilibrium import gathered, largest
from rodfem.kernels.jit import Array

ON_THE_WAY = 1e-3  # the last correction of an increment, beside the motion
_NEAR = 3e-3  # or the largest from which the next is foretold
_MOST_ROTATION = 0.25  # radians in one iteration
_MOST_ITERATIONS, _MOST_IN_A_JUMP = 20, 400
_NUDGE, _MOST_MOTION, _GONE = 0.02, 0.25, 1e3  # times the model's size
_PATIENCE, _CREEP = 5, 1e-3  # iterations, and a share of the motion
_LEAST_LAG = 0.02  # the share of a correction that the next is taken to be, at least
_CHATTER = 30  # times the accuracy: samples that pass from master to master may stall it there
_STUBBORN, _USUAL = 12, 1e-5  # after so many iterations, no finer accuracy counts for that
_UNFORESEEN = 0.1  # a change in the contact forces, after which the tangent gives no good rates


class Rates(NamedTuple):
    """With the load factor, while no contact opens or closes."""

    state: State  # at which they hold
    motion: Array
    wrenches: Array
    reactions: Array
    openings: Array  # of every contact that is near
    forces: Array  # of the state's contacts


@dataclass
class Found:
    state: State
    equations: Equations  # from just before the last correction
    step: Step
    scales: Scales
    energy: float
    iterations: int
    was_unstable: bool
    symmetry: Symmetry
    lag: float  # its last correction, over the one before

    def starting(self, step: Bodies) -> "Found | None":
        """The same at the start of the next `step`, if its equations hold there too."""
        state, tangent = self.state._replace(factor=0.0), self.equations.tangent
        if step.conservative != tangent.step.conservative or not self.symmetry.lasts_into(step):
            return None
        equations = self.equations.copied(tangent=tangent.starting(step))
        return replace(self, state=state, equations=equations)

    @property
    def power(self) -> float:
        """The rate of the strain energy."""
        return float(np.vdot(self.rates.wrenches, self.equations.tangent.strains))

    @cached_property
    def rates(self) -> Rates:
        tangent = self.equations.tangent.rising()
        equations, loads, no_gaps = self.equations, tangent.loads(), np.zeros(len(tangent.gaps))
        motion, openings, forces = equations.respond(loads, no_gaps)
        # Give back what a firm foundation took. Without it, a neutral shape would swamp the rates.
        for _ in range(2 * (equations.faintness > FAINT)):
            motion, openings, forces = equations.respond(
                loads + equations.foundation * motion, no_gaps
            )
        _, wrenches, reactions = tangent.carried(motion)
        # Some that are held may have no force, but they have a rate.
        held, table = gathered(tangent.contacts, equations.springs, self.step.forces, forces)
        state = self.state._replace(contacts=held, forces=table[0])
        motion = self.symmetry.centred(self.state, motion, 0.0)
        return Rates(state, motion, wrenches, reactions, openings, table[1])


def converge(
    step: Bodies, state: State, scales: Scales, accuracy: float, may_jump: bool = False,
    like: Found | None = None,
) -> Found | None:  # fmt: skip
    """Where the way is unstable, a firmer foundation damps the iterations as a fluid would. So if
    it `may_jump`, it ends at the stable state to which the real part would snap.

    `like` is the equilibrium that the `state` was taken from. On the same mesh its tangent and
    factors serve for the first iteration; on a finer one, it tells how fast they converge.
    """
    reach, faintness, last = state.mesh.model.size, FAINT, np.inf
    work, tipped, gone = 0.0, 0.0, np.zeros((len(state.nodes), 6))
    symmetry = like.symmetry.at(step, state) if like else Symmetry(step, state)
    lag, trusted, before = like.lag if like else 1.0, _MOST_MOTION * reach, gone
    for iteration in range(_MOST_IN_A_JUMP if may_jump else _MOST_ITERATIONS):
        is_lent = like is not None and not iteration and like.state.nodes is state.nodes
        if like and is_lent:
            tangent = like.equations.tangent.onward(state.factor, like.step.forces)
            equations = like.equations.copied(tangent=tangent)
        else:
            tangent = Tangent(step, state)
            matrix = tangent.matrix()
            symmetry.hold(tangent, matrix[0], work)
            equations = Equations(tangent, matrix, faintness)
        # A spring that rocks on its seat can go round in circles on the overlaps that steps leave.
        exactness = accuracy, LOOSEST / 30 if iteration > _STUBBORN and not tipped else LOOSEST
        if not (solved := _solve(equations, symmetry, faintness, trusted, scales, exactness)):
            return None
        equations, found = solved
        motion, forces = found.motion, found.forces
        shift, rotation = largest(motion, 0), largest(motion, 3)
        size = max(shift, 0.1 * reach * rotation)
        is_damped = equations.faintness > NEUTRAL
        is_unstable, creeps = equations.faintness > max(faintness, NEUTRAL), False
        if is_unstable and iteration and size < 0.03 * scales.motion:
            nudge, forces = _nudge(equations, found, gone + motion * (not tipped), _NUDGE * reach)
            # Coils that lie in a bore can creep round it for ever, and change no force by that.
            creeps = (
                iteration > _PATIENCE
                and motion_size(motion + nudge, reach) < _CREEP * scales.motion
            )
            nudge, forces = (0 * nudge, found.forces) if creeps else (nudge, forces)
            motion, gone, tipped = motion + nudge, gone + nudge, tipped + motion_size(nudge, reach)
            if tipped > _NUDGE * reach / 2 and not may_jump:
                return None
            shift, rotation = largest(motion, 0), largest(motion, 3)
        share = min(_MOST_ROTATION / max(rotation, _MOST_ROTATION), reach / max(size, reach))
        if shift + reach * rotation > 0.1 * tangent.mesh.margin:
            share *= tangent.near(share * motion)[1]
        if iteration > 2 and size > _NEAR * scales.motion and motion is found.motion:
            share = min(share, _unswung(motion, before))
        before = motion if share == 1 else share * motion
        state, (work, energy, force, travel, spin) = tangent.moved(motion, forces, share)
        moved = max(travel, 0.1 * reach * spin)
        grown = Scales(*map(max, scales, (moved, force, energy)))
        size /= grown.motion
        if iteration or equations.faintness > FAINT:
            lag = min(size / last, 1.0) if equations.faintness == FAINT and last else 1.0
        noise = _CHATTER * max(accuracy, _USUAL * (iteration > _STUBBORN))
        stalls = 0.5 * last < size < noise and iteration > 3
        to_come = size * max(lag, _LEAST_LAG)
        is_close = size < accuracy or (size < _NEAR and to_come < min(accuracy, 0.1 * ON_THE_WAY))
        if like and not iteration and not is_lent:
            is_close &= abs(force - tangent.forces.sum()) <= _UNFORESEEN * force
        if share == 1 and not is_lent and (creeps or (not is_damped and (is_close or stalls))):
            if len((lasting := symmetry.at(step, state)).ways) < len(symmetry.ways):
                symmetry = lasting  # as when a seat has tilted: what was held is now driven
                continue
            has_tipped = tipped > _NUDGE * reach / 2
            return Found(
                state, equations, found, grown, energy, iteration + 1, has_tipped, symmetry, lag
            )
        if moved > _GONE * reach:
            return None
        taken = share * max(shift, 0.1 * reach * rotation)
        trusted = min(max(2 * taken, _NUDGE * reach), _MOST_MOTION * reach)
        if tipped:
            gone += share * found.motion
        faintness, last = max(equations.faintness / 100, FAINT), size
    return None


def _solve(
    equations: Equations, symmetry: Symmetry, faintness: float, trusted: float, scales: Scales,
    exactness: tuple[float, float],
) -> tuple[Equations, Step] | None:  # fmt: skip
    """On the faintest foundation, from that one up, on which it is stable and moves no further than
    is `trusted`, unless a support moves it."""
    tangent, best, farthest = equations.tangent, None, np.inf
    while faintness < FIRMEST:
        if faintness != equations.faintness:
            equations = Equations(tangent, equations.matrix, faintness)
        found, growth = Complementarity(equations, scales, *exactness).solve(), 30.0
        faintness = equations.faintness
        if found:
            found = Step(symmetry.centred(tangent.state, found.motion), *found[1:])
            size = motion_size(found.motion, tangent.mesh.model.size)
            if size > 0.9 * farthest and faintness > 1:
                break
            best, farthest, growth = (equations, found), size, 2 * size / trusted
            if size <= trusted:
                break
        faintness = max(growth * faintness, 0.9 * NEUTRAL)
    return best


def _unswung(motion: Array, before: Array) -> float:
    """The share of a step that goes halfway back along the one `before`, if it would undo that."""
    now, then = motion[:, :3], before[:, :3]
    back, square = -np.vdot(now, then), np.vdot(then, then)
    is_swing = back > 0.5 * square and back**2 > 0.25 * square * np.vdot(now, now)
    return float(0.5 * square / back) if is_swing else 1.0


def motion_size(motion: Array, reach: float) -> float:
    return max(largest(motion, 0), 0.1 * reach * largest(motion, 3))


def softest_shapes(equations: Equations, count: int, must_strain: bool) -> Array:
    """(count, nodes, 6), by inverse iteration. `must_strain` passes over free slides."""
    tangent, weights = equations.tangent, equations.foundation
    shapes = np.random.default_rng(0).normal(size=(count, len(tangent.mesh.origins), 6))
    for _ in range(8):
        loads = [tangent.elastic_loads(x) if must_strain else weights * x for x in shapes]
        shapes = np.array([equations.motion(x) for x in loads]) * np.sqrt(weights)
        basis = np.linalg.qr(shapes.reshape(count, -1).T)[0]
        shapes = basis.T.reshape(shapes.shape) / np.sqrt(weights)
    return np.ascontiguousarray(shapes)


def _nudge(equations: Equations, step: Step, lean: Array, most: float) -> tuple[Array, Array]:
    """Along the way in which it is unstable, to the side to which it leans, until a contact closes.
    A perfect structure would else stay balanced. With the forces, that contact's made positive."""
    tangent, forces = equations.tangent, step.forces.copy()
    shape = softest_shapes(equations, 1, False)[0]
    weighted = equations.foundation * shape
    if np.vdot(weighted, equations.motion(weighted)) < 1.05 * np.vdot(weighted, shape):
        return 0 * shape, forces  # the foundation alone sets its motion, so it is neutral
    side = np.copysign(1.0, np.vdot(weighted, lean))
    shape *= most * side / motion_size(shape, tangent.mesh.model.size)
    closing = -sparse.stretches(tangent.nodes, tangent.rows, shape)
    gaps = np.where((forces == 0) & (closing > 1e-6 * most), step.gaps.clip(0), np.inf)
    shares = gaps / np.abs(closing).clip(1e-100)
    if (share := shares.min(initial=1.0)) < 1:
        forces[shares <= share * 1.01] = 1e-9 * forces.max()
    return np.asarray(share * shape), forces
