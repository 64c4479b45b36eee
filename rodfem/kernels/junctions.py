"""Rigid bodies that have turned far: their loads and restraints, and the equations that join them.

The unknowns are laid out as in network.py: each piece's g, each body's motion, each reaction.
"""

import math

import numpy as np

from rodfem.kernels import chain
from rodfem.kernels import quaternions as q
from rodfem.kernels.blocks import add_product, assign
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.shooting import DISPLACEMENT, FORCE, MOMENT, ROTATION
from rodfem.kernels.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    global_axis,
    put_at,
    scale,
    subtract,
    vector_at,
)

# Columns of a load, and of a hold: one motion of one constraint. LEVER runs from the body's origin.
# A load is multiplied by the load factor if it RISES.
BODY, LEVER = 0, 1
LOAD_FORCE, LOAD_MOMENT, FOLLOWS, RISES = 4, 7, 10, 11
# BASE is -1 for the ground. MOVE is all six of the constraint's imposed motions, in global axes,
# and MOVE_RATE is what a unit of the load factor adds to them.
BASE, BASE_LEVER, IS_ROTARY, AXIS, COMPLIANCE, MOVE, MOVE_RATE = 4, 5, 8, 9, 12, 13, 19

_ZERO = (0.0, 0.0, 0.0)


@helper
def _add_wrench(out: Array, lever: Vector, force: Vector, moment: Vector) -> None:
    put_at(out, 0, add(vector_at(out, 0), force))
    put_at(out, 3, add(vector_at(out, 3), add(moment, cross(lever, force))))


@helper
def _add_column(stiffness: Array, j: int, lever: Vector, force: Vector, moment: Vector) -> None:
    moment = add(moment, cross(lever, force))
    for i in range(3):
        stiffness[i, j] += force[i]
        stiffness[3 + i, j] += moment[i]


@helper
def _lean(stiffness: Array, lever: Vector, force: Vector) -> None:
    """A force on a lever resists the body's turning, or helps it."""
    for i in range(3):
        stiffness[3 + i, 3 + i] += dot(lever, force)
        for j in range(3):
            stiffness[3 + i, 3 + j] -= 0.5 * (lever[i] * force[j] + force[i] * lever[j])


@helper
def _add_load(
    load: Array, rotation: q.Rotation, factor: float, stress: float, right: Array, stiffness: Array
) -> None:
    lever, follows = q.rotate(rotation, vector_at(load, LEVER)), load[FOLLOWS]
    force, moment = vector_at(load, LOAD_FORCE), vector_at(load, LOAD_MOMENT)
    if follows:
        force, moment = q.rotate(rotation, force), q.rotate(rotation, moment)
    factor = factor if load[RISES] else 1.0
    _add_wrench(right[0], lever, scale(force, factor), scale(moment, factor))
    _add_wrench(right[1], lever, scale(force, load[RISES]), scale(moment, load[RISES]))
    force, moment = scale(force, factor * stress), scale(moment, factor * stress)
    _lean(stiffness, lever, force)
    for j in range(3):
        axis = global_axis(j)
        turned = scale(cross(force, axis), follows)
        _add_column(stiffness, 3 + j, lever, turned, scale(cross(moment, axis), follows - 0.5))


@helper
def _held_rotation(
    hold: Array, rotation: q.Rotation, axis: Vector, factor: float
) -> tuple[float, float, Vector, Vector]:
    """A part of the quaternion from the imposed rotation to the body's must vanish. Returns it,
    its rate with the load, its gradient, and that gradient's rate."""
    rate = scale(vector_at(hold, MOVE_RATE + 3), -1.0)
    back = add_scaled(scale(rate, factor), -1.0, vector_at(hold, MOVE + 3))
    w, v = q.compose(rotation, q.exponential(back))
    dw, dv = q.compose(rotation, q.exponential_rate(back, rate))
    gradient, drift = add_scaled(cross(v, axis), w, axis), add_scaled(cross(dv, axis), dw, axis)
    return 2.0 * dot(v, axis), 2.0 * dot(dv, axis), gradient, drift


@helper
def _sprung_rotation(
    rotation: q.Rotation, axis: Vector, expected: float, moment: float, stiffness: Array
) -> tuple[float, Vector]:
    """The twist about the spring's axis, with the whole turns of the `expected` one, and its
    gradient. The spring's `moment` adds to the stiffness."""
    w, v = rotation
    along, across = dot(v, axis), add_scaled(cross(v, axis), w, axis)
    # The gradient of the logarithm of w + i along, in its real and imaginary parts.
    inverse = 1.0 / (w * w + along * along)
    real = add_scaled(scale(across, along * inverse), -w * inverse, v)
    imaginary = add_scaled(scale(across, w * inverse), along * inverse, v)
    for j in range(3):
        for k in range(3):
            product = real[j] * imaginary[k] + imaginary[j] * real[k]
            stiffness[3 + j, 3 + k] += 0.5 * moment * product
    angle = 2.0 * math.atan2(along, w)
    angle -= 4.0 * math.pi * np.rint((angle - expected) / (4.0 * math.pi))
    return angle, imaginary


@helper
def _couple(stiffness: Array, levers: tuple[Vector, Vector], force: Vector, moment: Vector) -> None:
    """A hold's force and moment turn with its base. `stiffness` (2, 2, 6, 6) is by body, then
    base; so far it has only what a spring gives the body."""
    for j in range(3):
        for i in range(3):
            sprung = stiffness[0, 0, 3 + i, 3 + j]
            stiffness[1, 1, 3 + i, 3 + j], stiffness[0, 1, 3 + i, 3 + j] = sprung, -sprung
        turned = cross(force, global_axis(j))
        _add_column(
            stiffness[0, 1], 3 + j, levers[0], turned, scale(cross(moment, global_axis(j)), 0.5)
        )
        for i in range(3):
            stiffness[1, 1, i, 3 + j] = stiffness[1, 1, 3 + j, i] = -turned[i]
    _lean(stiffness[1, 1], levers[1], force)
    for i in range(6):
        for j in range(6):
            stiffness[1, 0, i, j] = stiffness[0, 1, j, i]


@helper
def _hold(
    hold: Array, bodies: Array, reaction: float, factor: float, stress: float,
    rows: Array, stiffness: Array,
) -> tuple[float, float, Vector]:  # fmt: skip
    """Its gap, and the rates of its gap and its moment with the load. Fills `rows` (3, 6) with a
    unit reaction's wrench on its body, on its base, and about its point."""
    body, base = bodies[int(hold[BODY])], bodies[max(int(hold[BASE]), 0)]
    rotation, lever = q.rotation_at(body, ROTATION), vector_at(hold, LEVER)
    swung = q.displacement_of(rotation, lever)
    lever, shift = add(lever, swung), add(vector_at(body, DISPLACEMENT), swung)
    axis, base_lever = vector_at(hold, AXIS), vector_at(hold, BASE_LEVER)
    if hold[BASE] >= 0:
        carried = q.rotation_at(base, ROTATION)
        shift = subtract(shift, vector_at(base, DISPLACEMENT))
        base_lever, shift = (
            add(base_lever, shift),
            subtract(shift, q.displacement_of(carried, base_lever)),
        )
        axis, rotation = q.rotate(carried, axis), q.compose(rotation, q.inverse(carried))
    force, moment, drift, rate = _ZERO, _ZERO, _ZERO, 0.0
    if not hold[IS_ROTARY]:
        force, rate = axis, -dot(axis, vector_at(hold, MOVE_RATE))
        gap = dot(axis, subtract(shift, vector_at(hold, MOVE))) + factor * rate
    elif hold[COMPLIANCE] > 0.0:
        expected = -reaction * hold[COMPLIANCE]
        gap, moment = _sprung_rotation(rotation, axis, expected, reaction * stress, stiffness[0, 0])
    else:
        gap, rate, moment, drift = _held_rotation(hold, rotation, axis, factor)
    _add_wrench(rows[0], lever, force, moment)
    _add_wrench(rows[2], _ZERO, force, moment)
    pull = scale(force, reaction * stress)
    if hold[BASE] >= 0:
        _add_wrench(rows[1], base_lever, scale(force, -1.0), scale(moment, -1.0))
        _couple(stiffness, (lever, base_lever), pull, scale(moment, reaction * stress))
    _lean(stiffness[0, 0], lever, pull)
    return gap + hold[COMPLIANCE] * reaction, rate, drift


@kernel
def balance(
    bodies: Array, piece_bodies: Indices, piece_levers: Array, piece_states: Array, loads: Array,
    holds: Array, reactions: Array, factor: float, stress: float,
) -> tuple[Array, Array, Array, Array, Array, Array]:  # fmt: skip
    """The bodies' equilibrium at that load factor, with that factor on the stress in the stiffness.

    `bodies` (bodies, 7) are displacements and quaternions. `piece_bodies` (2, pieces), the unloaded
    `piece_levers` (2, pieces, 3) and `piece_states` (2, pieces, STATE) are of the starts, then the
    ends. `loads` (loads, 12) and `holds` (holds, 25) have the columns above, and `reactions`
    (holds,) are the holds'.

    Returns the turned levers (2, pieces, 3); the bodies' stiffness (bodies, 6, 6); the residuals of
    the bodies (bodies, 2, 6) and of the holds (holds, 2), each with its rate with the load; and the
    holds' rows (holds, 3, 6) and stiffness (holds, 2, 2, 6, 6), as in `_hold`.
    """
    levers, stiffness = np.zeros(piece_levers.shape), np.zeros((len(bodies), 6, 6))
    right, gaps = np.zeros((len(bodies), 2, 6)), np.zeros((len(holds), 2))
    rows, held = np.zeros((len(holds), 3, 6)), np.zeros((len(holds), 2, 2, 6, 6))
    for side in range(2):
        for piece in range(piece_bodies.shape[1]):
            body, state, sign = piece_bodies[side, piece], piece_states[side, piece], 1.0 - 2 * side
            lever = q.rotate(
                q.rotation_at(bodies[body], ROTATION), vector_at(piece_levers[side, piece], 0)
            )
            force = scale(vector_at(state, FORCE), sign)
            put_at(levers[side, piece], 0, lever)
            _add_wrench(right[body, 0], lever, force, scale(vector_at(state, MOMENT), sign))
            _lean(stiffness[body], lever, scale(force, stress))
    for index in range(len(loads)):
        body = int(loads[index, BODY])
        _add_load(
            loads[index],
            q.rotation_at(bodies[body], ROTATION),
            factor,
            stress,
            right[body],
            stiffness[body],
        )
    for index in range(len(holds)):
        hold, reaction = holds[index], reactions[index]
        gaps[index, 0], gaps[index, 1], drift = _hold(
            hold, bodies, reaction, factor, stress, rows[index], held[index]
        )
        _add_wrench(right[int(hold[BODY]), 1], _ZERO, _ZERO, scale(drift, reaction))
        for i in range(6):
            right[int(hold[BODY]), 0, i] += reaction * rows[index, 0, i]
            right[max(int(hold[BASE]), 0), 0, i] += reaction * rows[index, 1, i]
    return levers, stiffness, right, gaps, rows, held


@helper
def _fill_carrier(lever: Vector, out: Array, transposed: Array) -> None:
    """The matrix that takes a body's small motion to the point at `lever`."""
    for j in range(6):
        moved = cross(global_axis(j - 3), lever)
        for i in range(6):
            out[i, j] = transposed[j, i] = 1.0 if i == j else moved[i] if i < 3 else 0.0


@helper
def _put_block(
    places: Indices, values: Array, used: int, row: int, column: int, block: Array
) -> int:
    for i in range(6):
        for j in range(6):
            places[0, used], places[1, used], values[used] = row + i, column + j, block[i, j]
            used += 1
    return used


@kernel
def join(
    blocks: Array,
    firsts: Indices,
    spring: Array,
    piece_bodies: Indices,
    levers: Array,
    stiffness: Array,
    holds: Array,
    rows: Array,
    held: Array,
    shares: Array,
    scales: Array,
) -> tuple[Indices, Array]:
    """The scaled tangent's entries, which may repeat: their places (2, n) and values (n,).

    `blocks` (elements, 11, 6, 6), `firsts` (pieces + 1,) and `spring` (6,) are as in
    `chain.condense`. `piece_bodies` and `holds` are as `balance` takes them; `levers`, `stiffness`,
    `rows` and `held` as it returns them. A row of `shares` (shares, 3) is a restraint, a hold and
    its weight. `scales` (unknowns,) is the unit of each unknown.
    """
    pieces = len(firsts) - 1
    first_body = 6 * pieces
    first_restraint = first_body + 6 * len(stiffness)
    room = 36 * (5 * pieces + len(stiffness))
    for index in range(len(holds)):
        room += 144 if holds[index, BASE] >= 0 else 0
    for index in range(len(shares)):
        room += 25 if holds[int(shares[index, 1]), BASE] >= 0 else 13
    places, values, used = np.zeros((2, room), np.int64), np.zeros(room), 0
    work, own = np.zeros((6, 6, 6)), stiffness.copy()
    carrier, back, block, inner, unit, relief = work[0], work[1], work[2], work[3], work[4], work[5]
    for i in range(6):
        unit[i, i], relief[i, i] = 1.0, -spring[i]
    for piece in range(pieces):
        head, at = blocks[firsts[piece]], 6 * piece
        assign(block, -1.0, head[chain.F])
        used = _put_block(places, values, used, at, at, block)
        for side in range(2):
            body, sign = first_body + 6 * piece_bodies[side, piece], 2.0 * side - 1.0
            _fill_carrier(vector_at(levers[side, piece], 0), carrier, back)
            assign(block, 0.0, unit)
            add_product(block, sign, unit if side else head[chain.A], carrier)
            used = _put_block(places, values, used, at, body, block)
            assign(block, 0.0, unit)
            add_product(block, sign, back, unit if side else head[chain.B])
            used = _put_block(places, values, used, body, at, block)
            assign(inner, 0.0, unit)
            add_product(inner, 1.0, relief if side else head[chain.G], carrier)
            add_product(own[piece_bodies[side, piece]], 1.0, back, inner)
    for index in range(len(holds)):
        ends = (first_body + 6 * int(holds[index, BODY]), first_body + 6 * int(holds[index, BASE]))
        for pair in range(4 if holds[index, BASE] >= 0 else 0):
            a, b = pair // 2, pair % 2
            used = _put_block(places, values, used, ends[a], ends[b], held[index, a, b])
        if holds[index, BASE] < 0:
            add_product(own[int(holds[index, BODY])], 1.0, unit, held[index, 0, 0])
    for body in range(len(stiffness)):
        at = first_body + 6 * body
        used = _put_block(places, values, used, at, at, own[body])
    for index in range(len(shares)):
        at, hold = first_restraint + int(shares[index, 0]), int(shares[index, 1])
        places[0, used], places[1, used], values[used] = at, at, -holds[hold, COMPLIANCE]
        used += 1
        for i in range(12 if holds[hold, BASE] >= 0 else 6):
            column = first_body + 6 * int(holds[hold, BASE * (i // 6)]) + i % 6
            places[0, used] = places[1, used + 1] = at
            places[1, used] = places[0, used + 1] = column
            values[used] = values[used + 1] = -shares[index, 2] * rows[hold, i // 6, i % 6]
            used += 2
    for entry in range(used):
        values[entry] *= scales[places[0, entry]] * scales[places[1, entry]]
    return places, values
