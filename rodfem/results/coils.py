"""What a spring designer asks of a coil in contact: its active turns, its twist and its growth."""

import math
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.states import ContactDeformation
from rodfem.analysis.fields import crossed, rotated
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
    places = np.vstack([mesh.stations[chosen, 0], mesh.stations[chosen[-1:], -1]])[:, : f.TANGENT]
    arms = places - mesh.origins[nodes]
    moved = places + point.nodes[nodes, :3] + rotated(point.nodes[nodes, 3:], arms) - arms
    turn = np.append(0.0, np.cumsum(turns))
    return (
        float((point.spins[nodes[-1]] - point.spins[nodes[0]]) @ axis),
        _growth(turn, places, moved, axis, rotated(point.nodes[nodes, 3:], axis)),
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
    stops = [-1, *is_seated.nonzero()[0].tolist(), len(chosen)]
    first, last = max(pairwise(stops), key=lambda ends: ends[1] - ends[0])
    load = median(through[first + 1 : last].tolist() or [0.0])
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
    at = [
        np.interp(middles + x, turn, np.arange(len(turn))).round().astype(int)
        for x in (-span, 0, span)
    ]
    sums = np.cumsum(np.diff(turn)[:, None] * (axes[1:] + axes[:-1]), axis=0)
    starts = np.clip(middles - 0.5, 0, max(turn[-1] - 1, 0))
    leaning = np.column_stack(
        [np.diff(np.interp([starts, starts + 1], turn, np.append(0, x)), axis=0)[0] for x in sums.T]
    )
    leaning /= np.linalg.norm(leaning, axis=1, keepdims=True)
    diameters = []
    for points, along in ((places, axis), (moved, leaning)):
        first, middle, last = (crossed(points[i], along) for i in at)
        sides = np.linalg.norm([middle - first, last - middle, last - first], axis=2)
        twice_area = np.linalg.norm(crossed(middle - first, last - first), axis=1)
        diameters.append(sides.prod(axis=0) / np.maximum(twice_area, 1e-300))
    count = min(16, len(middles))
    changes = np.convolve(diameters[1] - diameters[0], np.ones(count) / count, "valid")
    return float(changes[np.abs(changes).argmax()])
