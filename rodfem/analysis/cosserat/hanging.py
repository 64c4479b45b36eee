"""A structure that only its load holds, as its weight holds a pendulum."""

import numpy as np

from rodfem.analysis.cosserat.newton import Sizes, converge
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.errors import NoSolutionError
from rodfem.kernels import collocation as g
from rodfem.kernels import shooting as k
from rodfem.kernels.jit import Array
from rodfem.model.mechanisms import Freedom, mechanism

MOST_SWING = 0.2  # radians; a part that must swing further has more likely lost a support
_FIRST_LOAD = 1e-3  # a share of the load, and the most that it may bend the rods, in radians
_FAINT = 1e-6  # beside the rods' stiffness
_NEUTRAL = 1e6  # a flexibility this many times that of a pendulum is none that the load sets


def hung(structure: Structure, freedoms: list[Freedom]) -> State:
    """Equilibrium under a small share of the load. With none, the equations are singular."""
    try:
        point = _settled(structure, freedoms)
    except (NoSolutionError, np.linalg.LinAlgError):
        point = None
    if point is None:
        raise mechanism(structure.model, freedoms[0])
    return point


def _settled(structure: Structure, freedoms: list[Freedom]) -> State | None:
    rest, mesh = structure.at_rest(), structure.mesh
    size, compliance = max(x.size for x in freedoms), mesh.compliances.sum()
    foundation = _FAINT / (compliance * size**2 * mesh.summaries[:, g.LENGTH].sum())
    change = Tangent(structure, rest, foundation_stiffness=foundation).newton()[1]
    elements, bodies, reactions = rest.parts_of(change)
    elements[:, : k.D_FORCE] = bodies[:] = 0.0  # a guess of the forces alone
    moment = size * max(
        np.abs(x).max(initial=0.0) for x in (elements[:, k.D_FORCE : k.D_MOMENT], reactions)
    )
    if not 0 < moment < np.inf:
        return None
    change *= _FIRST_LOAD / max(1.0, moment * compliance)
    guess = structure.moved(rest, change)
    sizes = Sizes().grown(rest, change, structure.model.size)._replace(motion=MOST_SWING)
    found = converge(structure, guess, sizes.weights(guess, structure.model.size), None, 1e-10)
    if found is None or np.linalg.norm(found.point.spins, axis=1).max() > MOST_SWING:
        return None
    flexibilities = _flexibilities(found.tangent, freedoms) * moment * guess.factor / size**2
    is_stable = flexibilities.min() > 0 and flexibilities.max() < _NEUTRAL
    return found.point if is_stable else None


def _flexibilities(tangent: Tangent, freedoms: list[Freedom]) -> Array:
    """The eigenvalues of the flexibility in the free motions."""
    origins, loads = np.array(tangent.structure.model.origins), []
    for links, origin, size, motions in freedoms:
        bodies = [min(link) for link in links]
        wrenches = np.zeros((len(motions), len(origins), 6))
        wrenches[:, bodies] = motions * np.repeat([1.0, size], 3)
        wrenches[..., 3:] += np.cross(origin - origins, wrenches[..., :3])
        loads.append(wrenches)
    wrenches = np.concatenate(loads)
    changes = tangent.solve(np.zeros((len(wrenches), len(tangent.ends), k.CHANGE)), wrenches)
    work = np.einsum("ibj,kbj->ik", wrenches, tangent.point.parts_of(changes)[1])
    return np.asarray(np.linalg.eigvalsh(work + work.T) / 2)
