"""A state on a finer mesh, and the error of the coarser one."""

from collections.abc import Iterator

import numpy as np

from rodfem.analysis.contact.complementarity import Scales
from rodfem.analysis.contact.newton import Found, converge
from rodfem.analysis.contact.start import exempt_corners
from rodfem.analysis.contact.tangent import Shape, State
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.kernels import junctions as j
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.contact.contacts import COMPLIANCE
from rodfem.kernels.contact.equilibrium import largest
from rodfem.kernels.contact.splitting import split_contacts, split_state, strained_halves
from rodfem.kernels.jit import Indices

UNMOVED = 1e-6  # of the model's size
_MOST_HALVINGS = 4
_WORK = 0.06  # over the tolerance: the most elements that are worth halving again
_MOST_ELEMENTS = 16_000
_LEAST_TRAVEL = 0.01  # of the thickness: less is the flattening of a contact, and is not judged


def strained_parts(found: Found) -> Indices | None:
    """How to split the elements that are bent or loaded too far for their length, if any are."""
    mesh, strains = found.state.mesh, found.equations.tangent.strains
    if mesh.wires > _MOST_ELEMENTS or mesh.depth >= _MOST_HALVINGS:
        return None
    is_due, parts = strained_halves(
        strains, found.state.wrenches, mesh.cuts.compliances, mesh.lengths
    )
    return parts if is_due else None


def refined(step: Bodies, state: State, parts: Indices | None = None) -> State:
    """With each element in 1 or 2 `parts`; by default, in halves."""
    old, shape = state.mesh, Shape(step, state)
    new = old.split(parts)
    if not new.is_surveyed and (new.surfaces[:, u.ENDS : u.SHORTEST] == u.CORNER).any():
        exempt_corners(step, new)
    new.is_surveyed = True
    counts = np.ones(len(old.links) + 1, np.int64)  # an obstacle stays one element
    counts[1 : old.wires + 1] = 2 if parts is None else parts
    firsts = counts.cumsum() - 1
    moved = split_state(
        firsts, len(step.model.origins), old.elements, old.links, new.elements, new.links,
        shape.poses, shape.rotations, state.nodes, state.spins, state.wrenches,
    )  # fmt: skip
    pressing = split_contacts(firsts, state.contacts, state.forces)
    return State(new, *moved, state.reactions, *pressing, state.factor)


def is_worth_halving(state: State) -> bool:
    return state.mesh.wires <= min(_WORK / state.mesh.model.analysis.tolerance, _MOST_ELEMENTS)


def halvings(step: Bodies, state: State, scales: Scales, like: Found | None) -> Iterator[Found]:
    """That state on ever finer meshes, while it converges and they are worth their cost."""
    for _ in range(_MOST_HALVINGS):
        like = converge(step, refined(step, state), scales, final_accuracy(step), True, like)
        if like is None:
            return
        yield like
        state, scales = like.state, like.scales
        if not is_worth_halving(state):
            return


def polished(step: Bodies, coarse: Found) -> tuple[list[Found], float]:
    """The answer on ever finer meshes, from that one to the finest that it needs; and its error,
    which is 1 if no finer one converges."""
    founds, error = [coarse], 1.0
    for found in halvings(step, coarse.state, coarse.scales, coarse):
        error = difference(step, founds[-1], found) / 3  # halving takes three quarters of it away
        founds.append(found)
        if error <= step.model.analysis.tolerance:
            break
    return founds, error


def final_accuracy(step: Bodies) -> float:
    return min(max(0.1 * step.model.analysis.tolerance, 1e-8), 1e-3)


def difference(step: Bodies, coarse: Found, fine: Found) -> float:
    """In the strain energy, which stands for the travel of any load, and in the force of any move.
    Where the curve is steep, as at solid, that force is judged by the travel that would make it."""
    if fine.scales.motion < UNMOVED * step.model.size:
        return 0.0
    mesh = fine.state.mesh
    unstrained = UNMOVED**2 / mesh.cuts.compliances.sum()  # as when a loose spring only rocks
    least = max(
        1e-6 * fine.scales.energy, _LEAST_TRAVEL * mesh.thickness * fine.scales.force, unstrained
    )
    first, second = (
        x.energy + 0.5 * x.state.forces**2 @ x.state.contacts[:, COMPLIANCE] for x in (coarse, fine)
    )
    change = abs(second - first) / max(second, least)
    moves = step.holds[:, j.MOVE : j.MOVE_RATE] + step.holds[:, j.MOVE_RATE :]
    rows = fine.equations.tangent.holds[:, -1]
    travels, rates = np.sum(rows * moves, axis=1), fine.rates
    before, work = (travels @ x.state.reactions for x in (coarse, fine))
    pace = largest(rates.motion, 0) / fine.scales.motion + 1e-300
    steepness = abs(travels @ rates.reactions) / pace
    return float(max(change, abs(work - before) / max(abs(work), steepness, least)))
