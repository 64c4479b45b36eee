"""A state on a finer mesh, and the error of the coarser one."""

import numpy as np

from rodfem.analysis.contact.mesh import ContactMesh
from rodfem.analysis.contact.newton import Found, converge
from rodfem.analysis.contact.start import exempt_corners
from rodfem.analysis.contact.tangent import Shape, State
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.fields import crossed
from rodfem.kernels import junctions as j
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.contact import touch as t
from rodfem.kernels.contact.equilibrium import largest
from rodfem.kernels.jit import Indices

_MOST_ROTATION, _MOST_FORCE = 0.12, 0.1  # that an element may take; the second over EI / h²
UNMOVED = 1e-6  # of the model's size
_MOST_HALVINGS = 4
_WORK = 0.06  # over the tolerance: the most elements that are worth halving again
_MOST_ELEMENTS = 16_000
_LEAST_TRAVEL = 0.01  # of the thickness: less is the flattening of a contact, and is not judged
_HALVES = np.eye(2).repeat(3, axis=1)  # of a wrench or a strain
# Where a sample's force goes among the samples of the element's two halves.
_SPLIT = np.zeros((e.SAMPLES, 2 * e.SAMPLES))
_SPLIT[[0, 0, 4, 4, 1, 3], [0, 1, 8, 9, 2, 7]] = 0.5
_SPLIT[[1, 1, 2, 2, 2, 2, 3, 3], [1, 3, 3, 4, 5, 6, 6, 8]] = 0.25


def strained_parts(found: Found) -> Indices | None:
    """How to split the elements that are bent or loaded too far for their length, if any are."""
    mesh, strains = found.state.mesh, found.equations.tangent.strains
    forces = np.sqrt(np.square(found.state.wrenches) @ _HALVES[0])
    squares = np.maximum(
        np.square(strains) @ _HALVES[1] / _MOST_ROTATION**2,
        forces * mesh.cuts.compliances * mesh.lengths / (4 * _MOST_FORCE),
    )
    if squares.max() < 1 or mesh.wires > _MOST_ELEMENTS or mesh.depth >= _MOST_HALVINGS:
        return None
    return np.asarray(1 + (squares > 0.36))


def refined(step: Bodies, state: State, parts: Indices | None = None) -> State:
    """With each element in 1 or 2 `parts`; by default, in halves."""
    old, shape = state.mesh, Shape(step, state)
    new = old.split(parts)
    if (new.surfaces[:, u.ENDS : u.TO_TIP] == u.CORNER).any() and not new.is_surveyed:
        exempt_corners(step, new)
    new.is_surveyed = True
    parts = old.cuts.parts_in(new.cuts)
    firsts, halved = np.cumsum(parts) - parts, parts == 2
    nodes, spins = np.zeros((len(new.origins), 7)), np.zeros((len(new.origins), 3))
    ends = np.column_stack([new.links[firsts, 0], new.links[firsts + parts - 1, 1]])
    for table, source in ((nodes, state.nodes), (spins, state.spins)):
        table[: len(step.model.origins)] = source[: len(step.model.origins)]
        table[ends] = source[old.links[: old.wires]]
    middles = new.links[firsts[halved], 1]
    nodes[middles, :3] = shape.curves(np.zeros(1))[halved, 0, 0] - new.origins[middles]
    nodes[middles, 3:] = shape.rotations[halved, e.SAMPLES // 2]
    spins[middles] = spins[ends[halved]].mean(axis=1)
    wrenches = state.wrenches.repeat(parts, axis=0)
    arms = old.middles[: old.wires].repeat(parts, axis=0) - new.middles[: new.wires]
    wrenches[:, 3:] += crossed(arms, wrenches[:, :3])
    moved = State(
        new, nodes, spins, wrenches, state.reactions, state.contacts, state.forces, state.factor
    )
    return _with_contacts_split(moved, old, firsts, halved)


def _with_contacts_split(
    state: State, old: ContactMesh, firsts: Indices, halved: np.ndarray
) -> State:
    """Only their keys and forces are kept up, as a first guess."""
    contacts, obstacles = state.contacts.copy(), len(old.links) - old.wires
    firsts = np.append(firsts, state.mesh.wires + np.arange(obstacles))
    halved = np.append(halved, np.zeros(obstacles, bool))
    sample, feature = np.divmod(contacts[:, t.SLOT].astype(int), t.SLOTS_A_SAMPLE)
    numbers = contacts[:, :2].astype(int)
    is_split = halved[numbers[:, 0]] & (sample < e.SAMPLES)
    onward = halved[numbers] & (contacts[:, t.ALONG : t.GAP] > 0)
    onward[is_split, 0] = False
    contacts[:, :2] = firsts[numbers] + onward
    shares = _SPLIT[sample[is_split]]
    rows, places = np.nonzero(shares)
    split = contacts[is_split][rows]
    split[:, t.SLAVE] += places // e.SAMPLES
    split[:, t.SLOT] = places % e.SAMPLES * t.SLOTS_A_SAMPLE + feature[is_split][rows]
    forces = state.forces[is_split][rows] * shares[rows, places]
    return state._replace(
        contacts=np.vstack([contacts[~is_split], split]),
        forces=np.append(state.forces[~is_split], forces),
    )


def polished(step: Bodies, coarse: Found) -> tuple[list[Found], float]:
    """The answer on ever finer meshes, from that one to the finest that it needs; and its error."""
    tolerance, founds, error = step.model.analysis.tolerance, [coarse], np.inf
    for _ in range(_MOST_HALVINGS):
        last = founds[-1]
        found = converge(
            step, refined(step, last.state), last.scales, final_accuracy(step), True, last
        )
        if found is None:
            break
        founds.append(found)
        error = difference(step, last, found) / 3  # halving takes three quarters of it away
        if error <= tolerance or found.state.mesh.wires > min(_WORK / tolerance, _MOST_ELEMENTS):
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
    change = abs(fine.energy - coarse.energy) / max(fine.energy, least)
    moves = step.holds[:, j.MOVE : j.MOVE_RATE] + step.holds[:, j.MOVE_RATE :]
    rows = fine.equations.tangent.holds[:, -1]
    travels, rates = np.sum(rows * moves, axis=1), fine.rates
    before, work = (travels @ x.state.reactions for x in (coarse, fine))
    pace = largest(rates.motion, 0) / fine.scales.motion + 1e-300
    steepness = abs(travels @ rates.reactions) / pace
    return float(max(change, abs(work - before) / max(abs(work), steepness, least)))
