"""What a spring designer asks of a coil in contact.

The coil's elements are `chosen` (chosen,), each of so many `turns` (chosen,) about an `axis` (3,).
`elements`, `links` and `nodes` are as in `elements.place`, and `contacts` (contacts, CONTACT_WIDTH)
are those that are closed.
"""

import math

import numpy as np

from rodfem.kernels import quaternions as q
from rodfem.kernels.contact import contacts as t
from rodfem.kernels.contact import elements as e
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    put_at,
    square_to,
    subtract,
    unit,
    vector_at,
)

_IN_A_TURN = 16  # places at which the diameter is taken
# Columns of a node along the coil: its turn; its place, unloaded and loaded; and the integral so
# far of the axis, as the sections have turned it.
_TURN, _UNLOADED, _LOADED, _AXES = 0, 1, 4, 7


@kernel
def axial_loads(
    chosen: Indices, turns: Array, axis: Array, links: Indices, nodes: Array, wrenches: Array,
    rates: Array, contacts: Array, force_rates: Array,
) -> tuple[Array, float, float, float, float]:  # fmt: skip
    """Along the axis: the rate of the force in the longest stretch that bears on nothing else, with
    what passes it from coil to coil. Then, summed over the turns, the rate of the wire's own force
    and the cosine of its lean. Last, the size of its largest force and of its mean moment.

    `wrenches` and their `rates` are (wires, 6), and `force_rates` (contacts,).
    """
    count, up = len(chosen), vector_at(axis, 0)
    through, is_seated = np.zeros(count), np.zeros(count)
    for index in range(len(contacts)):
        a, b = int(contacts[index, t.SLAVE]) - chosen[0], int(contacts[index, t.MASTER]) - chosen[0]
        upward = dot(vector_at(contacts[index], t.NORMAL), up)
        if min(a, b) >= 0 and max(a, b) < count:
            through[a] += force_rates[index] * upward
            through[b] -= force_rates[index] * upward
        elif abs(upward) > 0.5 and (0 <= a < count or 0 <= b < count):
            is_seated[a if 0 <= a < count else b] = 1.0
    so_far, carried, upright, force, moment, start, first, last = 0.0, 0.0, 0.0, 0.0, 0.0, 0, 0, 0
    for index in range(count):
        number, passing = chosen[index], through[index]
        own = q.rotate(q.inverse(q.rotation_at(nodes[links[number, 0]], 3)), up)
        rate = dot(own, vector_at(rates[number], 0))
        through[index], so_far = rate + so_far + 0.5 * passing, so_far + passing
        carried, upright = carried + turns[index] * rate, upright + turns[index] * dot(own, up)
        force = max(force, abs(dot(own, vector_at(wrenches[number], 0))))
        moment += abs(dot(own, vector_at(wrenches[number], 3))) / count
        start = index + 1 if is_seated[index] else start
        if index + 1 - start > last - first:
            first, last = start, index + 1
    return through[first:last], carried, upright, force, moment


@helper
def _at(table: Array, turn: float, column: int) -> Vector:
    """In the nearest row."""
    low, high = 0, len(table) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if table[middle, _TURN] <= turn else (low, middle)
    is_later = table[low, _TURN] + table[high, _TURN] < 2.0 * turn
    return vector_at(table[high if is_later else low], column)


@helper
def _diameter(table: Array, turn: float, span: float, column: int, axis: Vector) -> float:
    """Of the circle through the places at that `turn` and a `span` to each side, seen along the
    unit `axis`."""
    middle = _at(table, turn, column)
    a = square_to(subtract(_at(table, turn - span, column), middle), axis)
    b = square_to(subtract(_at(table, turn + span, column), middle), axis)
    chord, area = subtract(a, b), cross(a, b)
    return math.sqrt(dot(a, a) * dot(b, b) * dot(chord, chord) / max(dot(area, area), 1e-300))


@kernel
def growth_of(
    chosen: Indices, turns: Array, axis: Array, elements: Array, links: Indices, nodes: Array
) -> float:
    """Of the diameter, in the turn where that changes most. It is the mean over a turn of that of
    the circle through points a quarter of a turn apart, seen along that turn's axis."""
    table, up, last = np.zeros((len(chosen) + 1, _AXES + 3)), vector_at(axis, 0), e.ZERO
    for index in range(len(table)):
        side, row = int(index == len(chosen)), table[index]
        element, node = elements[chosen[index - side]], nodes[links[chosen[index - side], side]]
        end, rotation = (
            vector_at(element, e.SHAPE + 9 * (e.SAMPLES - 1) * side),
            q.rotation_at(node, 3),
        )
        swung = q.displacement_of(rotation, add(vector_at(element, e.ARMS + 3 * side), end))
        put_at(row, _UNLOADED, add(vector_at(element, e.MIDDLE), end))
        put_at(row, _LOADED, add(vector_at(row, _UNLOADED), add(vector_at(node, 0), swung)))
        own = q.rotate(rotation, up)
        if index:
            before, length = table[index - 1], turns[index - 1]
            row[_TURN] = before[_TURN] + length
            put_at(row, _AXES, add_scaled(vector_at(before, _AXES), length, add(own, last)))
        last = own
    whole = table[len(chosen), _TURN]
    count, span, most = math.ceil(_IN_A_TURN * whole), min(0.25, whole / 2.0), 0.0
    sums, window = np.zeros(count + 1), min(count, _IN_A_TURN)
    for index in range(count):
        turn = span + (whole - 2.0 * span) * index / max(count - 1, 1)
        start = max(min(turn - 0.5, whole - 1.0), 0.0)
        seen = subtract(_at(table, start + 1.0, _AXES), _at(table, start, _AXES))
        change = _diameter(table, turn, span, _LOADED, unit(seen))
        sums[index + 1] = sums[index] + change - _diameter(table, turn, span, _UNLOADED, up)
        mean = (sums[index + 1] - sums[index + 1 - window]) / window if index + 1 >= window else 0.0
        most = mean if abs(mean) > abs(most) else most
    return most


@kernel
def wrench_on(
    master: int, origin: Vector, contacts: Array, forces: Array
) -> tuple[Vector, Vector, float]:
    """What that element does to the wire by the `forces` (contacts,): a force, and a moment about
    the `origin`. Then their sum."""
    force, moment, whole = e.ZERO, e.ZERO, 0.0
    for index in range(len(forces)):
        contact, size = contacts[index], forces[index]
        if contact[t.MASTER] == master:
            normal, arm = vector_at(contact, t.NORMAL), subtract(vector_at(contact, t.FOOT), origin)
            force, whole = add_scaled(force, size, normal), whole + size
            moment = add_scaled(moment, size, add(cross(arm, normal), vector_at(contact, t.TILT)))
    return force, moment, whole


@kernel
def slip_of(
    first: int, last: int, axis: Array, width: float, elements: Array, links: Indices, nodes: Array,
    contacts: Array, forces: Array,
) -> tuple[float, float]:  # fmt: skip
    """Of the elements from `first` up to `last`, whose wire has that `width`: the sum of the
    `forces` (contacts,) with which they press on each other, and how far at most those that were
    stacked have moved across each other."""
    whole, pressing, most = 0.0, 0.0, 0.0
    for index in range(len(forces)):
        whole += forces[index]
    for index in range(len(contacts)):
        contact, before, now, radial = contacts[index], e.ZERO, e.ZERO, e.ZERO
        a, b = int(contact[t.SLAVE]), int(contact[t.MASTER])
        if forces[index] <= 1e-4 * whole or min(a, b) < first or max(a, b) >= last:
            continue
        for side in range(2):
            number, sign = b if side else a, 1.0 - 2.0 * side
            share = 0.5 + 0.5 * min(max(contact[t.ALONG + side], -1.0), 1.0)
            element, at = elements[number], e.SHAPE + 9 * int(share * (e.SAMPLES - 1) + 0.5)
            place = add(vector_at(element, e.MIDDLE), vector_at(element, at))
            moved = add_scaled(place, 1.0 - share, vector_at(nodes[links[number, 0]], 0))
            moved = add_scaled(moved, share, vector_at(nodes[links[number, 1]], 0))
            before, now = add_scaled(before, sign, place), add_scaled(now, sign, moved)
            tangent = cross(vector_at(element, at + 3), vector_at(element, at + 6))
            radial = radial if side else cross(tangent, vector_at(axis, 0))
        pressing += forces[index]
        if abs(dot(before, radial)) < width / 2.0:  # the turns of a steep cone are meant to pass
            turned = q.rotate(q.rotation_at(nodes[links[a, 0]], 3), radial)
            most = max(most, abs(dot(now, turned) - dot(before, radial)))
    return pressing, most
