"""What a spring designer asks of a coil in contact: its active turns, its twist and its growth."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.states import ContactDeformation
from rodfem.analysis.fields import rotated
from rodfem.kernels import fields as f
from rodfem.kernels.contact.sections import axial_loads
from rodfem.kernels.jit import Array, Indices

_UPRIGHT = math.cos(math.radians(30))  # a coil that leans further has no axial load to speak of


class Coil(NamedTuple):
    active_turns: float | None
    twist: float  # of its end against its start, about the axis
    growth: float  # of the diameter, in the turn where that changes most


def coils_of(state: ContactDeformation) -> dict[str, Coil]:
    return {
        x.rod.part.name: Coil(_active_turns(state, number), *_twist_and_growth(state, *x[1:]))
        for number, x in enumerate(state.point.mesh.coils)
    }


def first_active_turns(state: ContactDeformation) -> float | None:
    """Of the first coil."""
    return _active_turns(state, 0) if state.point.mesh.coils else None


def _twist_and_growth(
    state: ContactDeformation, chosen: Indices, turns: Array, axis: Array
) -> tuple[float, float]:
    point, mesh = state.point, state.point.mesh
    nodes = np.append(mesh.links[chosen, 0], mesh.links[chosen[-1], 1])
    places = mesh.stations[..., : f.TANGENT]
    places = np.concatenate([places[chosen, 0], places[chosen[-1:], -1]])
    arms, states = places - mesh.origins[nodes], point.nodes[nodes]
    turned, axes = rotated(states[:, 3:], np.array([arms, 0 * arms + axis]))
    moved, turn = places + states[:, :3] + turned - arms, np.append(0.0, np.cumsum(turns))
    return (
        float((point.spins[nodes[-1]] - point.spins[nodes[0]]) @ axis),
        _growth(turn, places, moved, axis, axes),
    )


def _active_turns(state: ContactDeformation, number: int) -> float | None:
    """Each turn counts by the share of a little more axial load that its wire would carry. The
    rest passes from coil to coil, or into a seat."""
    if (rates := state.increment.rates) is None:
        return None
    point, (_, chosen, turns, axis) = rates.state, rates.state.mesh.coils[number]
    table = axial_loads(
        chosen, axis, point.mesh.links, point.nodes, point.wrenches, rates.wrenches, point.contacts,
        rates.forces,
    )  # fmt: skip
    _, forces, moments, _, through, is_seated = table
    whole, (upright, _, _, carried, _, _) = turns.sum(), (table @ turns).tolist()
    # The whole load passes the longest stretch that bears on nothing else.
    stops = np.concatenate([[1.0], is_seated, [1.0]]).nonzero()[0]
    longest = (stops[1:] - stops[:-1]).argmax()
    load = median(through[stops[longest] : stops[longest + 1] - 1].tolist() or [0.0])
    radius = point.mesh.lengths.take(chosen).sum() / (math.tau * whole)
    is_axial = forces.max() * radius > 0.5 * moments.sum() / len(chosen)
    if upright < _UPRIGHT * whole or not (is_axial and load):
        return None
    return float(min(max(carried / load, 0), whole))


def _growth(turn: Array, places: Array, moved: Array, axis: Array, axes: Array) -> float:
    """From the local radius: that of the circle through points a quarter of a turn apart, seen
    along the axis, and averaged over a turn. `axes` is the axis as each section has turned it."""
    span = min(0.25, turn[-1] / 2)
    middles = np.linspace(span, turn[-1] - span, math.ceil(16 * turn[-1]))
    starts = (middles - 0.5).clip(0, max(turn[-1] - 1, 0))
    wanted = np.array([middles - span, middles, middles + span, starts, starts + 1])
    at = np.interp(wanted, turn, np.arange(len(turn))).round().astype(int)
    sums = np.zeros_like(axes)
    sums[1:] = np.cumsum((turn[1:] - turn[:-1])[:, None] * (axes[1:] + axes[:-1]), axis=0)
    seen = np.array([0 * sums[at[3]] + axis, sums[at[4]] - sums[at[3]]])[:, None]
    points = np.array([places, moved]).take(at[:3], 1)
    sides = points - points.take([1, 2, 0], 1)
    squares = (sides * sides).sum(3) - (sides * seen).sum(3) ** 2 / (seen * seen).sum(3)
    areas = squares.sum(1) ** 2 / 4 - (squares * squares).sum(1) / 2  # Heron's, doubled and squared
    diameters = np.sqrt(squares.prod(1) / np.maximum(areas, 1e-300))
    count = min(16, len(middles))
    changes = np.convolve(diameters[1] - diameters[0], np.ones(count) / count, "valid")
    return float(changes[np.abs(changes).argmax()])
