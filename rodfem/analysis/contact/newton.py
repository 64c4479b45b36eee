"""Finding equilibrium with contact: Newton's method, each step a complementarity problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.complementarity import Equations, Scales, Step, solve_contacts
from rodfem.analysis.contact.tangent import State, Tangent
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.kernels.contact import sparse
from rodfem.kernels.jit import Array

FAINT = 1e-4  # the foundation, beside the rods' own stiffness
_NEUTRAL = 3e-2  # a state that needs no firmer one is as good as stable
_MOST_ROTATION = 0.25  # radians in one iteration
_MOST_ITERATIONS, _MOST_IN_A_JUMP = 14, 400
_CHATTER = 30  # times the accuracy: samples that pass from master to master may stall it there
TRACE = False


class Rates(NamedTuple):
    """With the load factor, while no contact opens or closes."""

    motion: Array
    wrenches: Array
    reactions: Array
    openings: Array  # of every contact that is near
    forces: Array  # of those that are closed


@dataclass
class Found:
    state: State
    equations: Equations  # from just before the last correction
    step: Step
    scales: Scales
    energy: float
    iterations: int
    was_unstable: bool

    @cached_property
    def rates(self) -> Rates:
        tangent = self.equations.tangent
        motion, openings, forces = self.equations.respond(tangent.loads(1), 0 * tangent.gaps)
        wrenches = tangent.wrenches_of(tangent.strains_of(motion) - tangent.heating)
        reactions = tangent.reactions(motion, 1)
        return Rates(motion, wrenches, reactions, openings, forces[self.step.forces > 0])


def converge(
    step: Bodies, state: State, scales: Scales, accuracy: float, may_jump: bool = False
) -> Found | None:
    """Where the way is unstable, a firmer foundation damps the iterations as a fluid would. So if
    it `may_jump`, it ends at the stable state to which the real part would snap."""
    faintness, last, was_unstable = FAINT, np.inf, False
    reach, work = state.mesh.model.size, 0.0
    for iteration in range(_MOST_IN_A_JUMP if may_jump else _MOST_ITERATIONS):
        tangent = Tangent(step, state)
        matrix = tangent.matrix()
        tangent.steady_spin(matrix[0], work)
        while True:
            equations = Equations(tangent, matrix, faintness)
            found = solve_contacts(equations, scales, accuracy)
            if found and not (found.negatives and step.conservative):
                break
            if faintness > 1e12:
                return None
            faintness = max(5 * faintness, 0.2 * _NEUTRAL)
        motion, is_damped = found.motion, faintness > _NEUTRAL
        size = motion_size(motion, reach)
        if is_damped and iteration and size < 0.1 * scales.motion:
            if not may_jump and size < accuracy * scales.motion:
                return None
            if may_jump:
                nudge = _nudge(equations, found, 0.02 * reach)
                motion, was_unstable = motion + nudge, was_unstable or nudge.any()
        rotation = np.abs(motion[:, 3:]).max()
        share = min(_MOST_ROTATION / max(rotation, _MOST_ROTATION), reach / max(size, reach))
        share *= tangent.near(share * motion)[1]
        before, state = state, tangent.moved(motion, found.forces, share)
        straining = tangent.strains_of(share * motion)
        work = abs(np.vdot(state.wrenches - before.wrenches, straining))
        energy = np.vdot(state.wrenches, tangent.strains + straining) / 2
        grown = Scales(
            max(
                scales.motion,
                np.abs(state.nodes[:, :3]).max(),
                0.1 * reach * np.abs(state.spins).max(),
            ),
            max(scales.force, state.forces.sum()),
            max(scales.energy, energy),
        )
        size /= grown.motion
        if TRACE:
            print(
                f"   f={state.factor:.4f} it={iteration} size={size:.1e} share={share:.2f} faint={faintness:.0e} work={work:.1e} fac={__import__('sys').modules['rodfem.analysis.contact.complementarity'].STATS['f']} n={len(found.forces)} act={len(state.forces)} F={state.forces.sum():.5g}"
            )
        stalls = 0.5 * last < size < _CHATTER * accuracy and iteration > 3
        if share == 1 and not is_damped and (size < accuracy or stalls):
            return Found(state, equations, found, grown, energy, iteration + 1, was_unstable)
        if np.abs(state.nodes[:, :3]).max() > 1e3 * reach:
            return None
        faintness, last = max(faintness / 25, FAINT), size
    return None


def motion_size(motion: Array, reach: float) -> float:
    return float(max(np.abs(motion[:, :3]).max(), 0.1 * reach * np.abs(motion[:, 3:]).max()))


def softest_shapes(equations: Equations, count: int, must_strain: bool) -> Array:
    """(count, nodes, 6), by inverse iteration. If they `must_strain`, free slides are passed over."""
    tangent, weights = equations.tangent, equations.foundation
    shapes = np.random.default_rng(0).normal(size=(count, *weights.shape))
    for _ in range(8):
        loads = [tangent.elastic_loads(x) if must_strain else weights * x for x in shapes]
        shapes = np.array([equations.motion(x) for x in loads]) * np.sqrt(weights)
        shapes = np.linalg.qr(shapes.reshape(count, -1).T)[0].T.reshape(shapes.shape) / np.sqrt(
            weights
        )
    return np.ascontiguousarray(shapes)


def _nudge(equations: Equations, step: Step, most: float) -> Array:
    """Along the softest way to move, as far as the open contacts let it. A perfect structure would
    else stay balanced where it is unstable."""
    tangent, reach = equations.tangent, equations.tangent.mesh.model.size
    shape = softest_shapes(equations, 1, False)[0]
    weighted = equations.foundation * shape
    if np.vdot(weighted, equations.motion(weighted)) < 1.05 * np.vdot(weighted, shape):
        return 0 * shape  # the foundation alone sets its motion, so it is neutral
    shape /= motion_size(shape, reach)
    shape *= most * np.copysign(1.0, np.sum(shape * equations.foundation * step.motion))
    closing = -sparse.stretches(tangent.nodes, tangent.rows, shape)
    blocked = (step.forces == 0) & (closing > step.gaps + 1e-2 * most)
    return np.asarray(
        shape * ((step.gaps + 1e-2 * most)[blocked] / closing[blocked]).min(initial=1)
    )
