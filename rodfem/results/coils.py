"""What a spring designer asks of a coil in contact: its active turns, its twist and its growth."""

import math
from statistics import median
from typing import NamedTuple

from rodfem.analysis.contact.states import ContactDeformation
from rodfem.kernels.contact.coils import axial_loads, growth_of
from rodfem.kernels.jit import Array, Indices

_UPRIGHT = math.cos(math.radians(30))  # a coil that leans further has no axial load to speak of


class Coil(NamedTuple):
    active_turns: float | None
    twist: float  # of its end against its start, about the axis
    growth: float  # of the diameter, in the turn where that changes most


def coils_of(state: ContactDeformation) -> dict[str, Coil]:
    return {
        x.rod.part.name: Coil(_active_turns(state, number), *_twist_and_growth(state, *x[1:4]))
        for number, x in enumerate(state.point.mesh.coils)
    }


def first_active_turns(state: ContactDeformation) -> float | None:
    """Of the first coil."""
    return _active_turns(state, 0) if state.point.mesh.coils else None


def _twist_and_growth(
    state: ContactDeformation, chosen: Indices, turns: Array, axis: Array
) -> tuple[float, float]:
    point, mesh = state.point, state.point.mesh
    start, end = point.spins[mesh.links[chosen[0], 0]], point.spins[mesh.links[chosen[-1], 1]]
    growth = growth_of(chosen, turns, axis, mesh.elements, mesh.links, point.nodes)
    return float((end - start) @ axis), growth


def _active_turns(state: ContactDeformation, number: int) -> float | None:
    """Each turn counts by the share of a little more axial load that its wire would carry. The
    rest passes from coil to coil, or into a seat."""
    if (rates := state.increment.rates) is None:
        return None
    point, (_, chosen, turns, axis, whole, radius) = rates.state, rates.state.mesh.coils[number]
    through, carried, upright, force, moment = axial_loads(
        chosen, turns, axis, point.mesh.links, point.nodes, point.wrenches, rates.wrenches,
        point.contacts, rates.forces,
    )  # fmt: skip
    load = median(through.tolist() or [0.0])
    if upright < _UPRIGHT * whole or not (force * radius > 0.5 * moment and load):
        return None
    return float(min(max(carried / load, 0), whole))
