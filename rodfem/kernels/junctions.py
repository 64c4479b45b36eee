"""Rigid bodies that have turned far: their loads and restraints, and the equations that join them.

The unknowns are laid out as in network.py: each piece's g, each body's motion, each reaction.
"""

import cmath
import math

import numpy as np

from rodfem.kernels import chain
from rodfem.kernels import quaternions as q
from rodfem.kernels.blocks import add_product, assign
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.shooting import DISPLACEMENT, FORCE, MOMENT, ROTATION
from rodfem.kernels.vectors import Vector, add, add_scaled, cross, dot, put_at, scale, vector_at

# Columns of a load, and of a hold: one motion of one support. LEVER runs from the body's origin.
BODY, LEVER = 0, 1
LOAD_FORCE, LOAD_MOMENT, FOLLOWS = 4, 7, 10
MOTION, VALUE, TARGET, COMPLIANCE = 4, 5, 6, 9  # TARGET is its support's whole imposed rotation

_ZERO = (0.0, 0.0, 0.0)


@helper
def _axis(i: int) -> Vector:
    return 1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2)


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
    _add_wrench(right[0], lever, scale(force, factor), scale(moment, factor))
    _add_wrench(right[1], lever, force, moment)
    force, moment = scale(force, factor * stress), scale(moment, factor * stress)
    _lean(stiffness, lever, force)
    for j in range(3):
        axis = _axis(j)
        turned = scale(cross(force, axis), follows)
        _add_column(stiffness, 3 + j, lever, turned, scale(cross(moment, axis), follows - 0.5))


@helper
def _held_turn(
    hold: Array, rotation: q.Rotation, factor: float
) -> tuple[float, float, Vector, Vector]:
    """A part of the quaternion from the imposed rotation to the body's must vanish. Returns it,
    its rate with the load, its gradient, and that gradient's rate."""
    i, target = int(hold[MOTION]) - 3, vector_at(hold, TARGET)
    w, v = q.compose(rotation, q.exponential(scale(target, -factor)))
    dw, dv = q.compose((w, v), (0.0, scale(target, -0.5)))
    axis = _axis(i)
    return (
        2.0 * v[i],
        2.0 * dv[i],
        add_scaled(cross(v, axis), w, axis),
        add_scaled(cross(dv, axis), dw, axis),
    )


@helper
def _sprung_turn(
    hold: Array, rotation: q.Rotation, reaction: float, stress: float, stiffness: Array
) -> tuple[float, Vector]:
    """The twist about the spring's axis, with its whole turns, and its gradient."""
    i, (w, v) = int(hold[MOTION]) - 3, rotation
    z, across = complex(w, v[i]), add_scaled(cross(v, _axis(i)), w, _axis(i))
    slope = (
        complex(-v[0], across[0]) / z,
        complex(-v[1], across[1]) / z,
        complex(-v[2], across[2]) / z,
    )
    for j in range(3):
        for k in range(3):
            stiffness[3 + j, 3 + k] += 0.5 * stress * reaction * (slope[j] * slope[k]).imag
    angle = 2.0 * cmath.phase(z)
    angle -= 4.0 * math.pi * np.rint((angle + reaction * hold[COMPLIANCE]) / (4.0 * math.pi))
    return angle, (slope[0].imag, slope[1].imag, slope[2].imag)


@kernel
def balance(
    bodies: Array,
    piece_bodies: Indices,
    piece_levers: Array,
    piece_states: Array,
    loads: Array,
    holds: Array,
    shares: Array,
    reactions: Array,
    factor: float,
    stress: float,
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """At that load factor, and with that factor on the stress in the stiffness.

    The piece arrays are (2, pieces, ...), starts then ends. A row of `shares` is a restraint, a
    hold and its weight. Returns: the turned levers; each body's stiffness; each body's and each
    restraint's residual and rate with the load; and for each hold its row, and the wrench of
    a unit reaction.
    """
    levers, stiffness = np.zeros(piece_levers.shape), np.zeros((len(bodies), 6, 6))
    right, gaps = np.zeros((len(bodies), 2, 6)), np.zeros((len(reactions), 2))
    rows, units = np.zeros((len(holds), 6)), np.zeros((len(holds), 6))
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
    for index in range(len(shares)):
        restraint, number, weight = int(shares[index, 0]), int(shares[index, 1]), shares[index, 2]
        hold, reaction = holds[number], weight * reactions[restraint]
        body, motion = int(hold[BODY]), int(hold[MOTION])
        rotation, force, moment, drift = q.rotation_at(bodies[body], ROTATION), _ZERO, _ZERO, _ZERO
        swung = q.displacement_of(rotation, vector_at(hold, LEVER))
        lever, rate = add(vector_at(hold, LEVER), swung), -hold[VALUE]
        if motion < 3:
            force = _axis(motion)
            gap = bodies[body, DISPLACEMENT + motion] + swung[motion] + factor * rate
            _lean(stiffness[body], lever, scale(force, reaction * stress))
        elif hold[COMPLIANCE] > 0.0:
            gap, moment = _sprung_turn(hold, rotation, reaction, stress, stiffness[body])
        else:
            gap, rate, moment, drift = _held_turn(hold, rotation, factor)
        gaps[restraint, 0] += weight * (gap + hold[COMPLIANCE] * reaction)
        gaps[restraint, 1] += weight * rate
        put_at(units[number], 0, force)
        put_at(units[number], 3, moment)
        put_at(rows[number], 0, force)
        put_at(rows[number], 3, add(moment, cross(lever, force)))
        _add_wrench(right[body, 0], lever, scale(force, reaction), scale(moment, reaction))
        _add_wrench(right[body, 1], lever, _ZERO, scale(drift, reaction))
    return levers, stiffness, right, gaps, rows, units


@helper
def _fill_carrier(lever: Vector, out: Array, transposed: Array) -> None:
    """The matrix that takes a body's small motion to the point at `lever`."""
    for j in range(6):
        moved = cross(_axis(j - 3), lever)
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
    heads: Array,
    spring: Array,
    piece_bodies: Indices,
    levers: Array,
    stiffness: Array,
    holds: Array,
    rows: Array,
    shares: Array,
    scales: Array,
) -> tuple[Indices, Array]:
    """The scaled tangent's entries. `heads` are the chain's blocks at each piece's start."""
    first_body = 6 * len(heads)
    first_restraint = first_body + 6 * len(stiffness)
    room = 36 * (7 * len(heads) + len(stiffness)) + 13 * len(shares)
    places, values, used = np.zeros((2, room), np.int64), np.zeros(room), 0
    work = np.zeros((6, 6, 6))
    carrier, back, block, inner, unit, relief = work[0], work[1], work[2], work[3], work[4], work[5]
    for i in range(6):
        unit[i, i], relief[i, i] = 1.0, -spring[i]
    for piece in range(len(heads)):
        head, at = heads[piece], 6 * piece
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
            assign(block, 0.0, unit)
            assign(inner, 0.0, unit)
            add_product(inner, 1.0, relief if side else head[chain.G], carrier)
            add_product(block, 1.0, back, inner)
            used = _put_block(places, values, used, body, body, block)
    for body in range(len(stiffness)):
        at = first_body + 6 * body
        used = _put_block(places, values, used, at, at, stiffness[body])
    for index in range(len(shares)):
        hold, weight = int(shares[index, 1]), shares[index, 2]
        at, body = first_restraint + int(shares[index, 0]), first_body + 6 * int(holds[hold, BODY])
        for i in range(13):
            row, column = (at, body + i) if i < 6 else (body + i - 6, at) if i < 12 else (at, at)
            places[0, used], places[1, used] = row, column
            values[used] = -weight * rows[hold, i % 6] if i < 12 else -holds[hold, COMPLIANCE]
            used += 1
    for entry in range(used):
        values[entry] *= scales[places[0, entry]] * scales[places[1, entry]]
    return places, values


@kernel
def add_piece_loads(
    terms: Array, firsts: Indices, piece_bodies: Indices, levers: Array, right: Array
) -> None:
    """Add the chains' load terms to `right` (cases, unknowns)."""
    pieces = len(firsts) - 1
    for case in range(len(terms)):
        for piece in range(pieces):
            head, body = terms[case, firsts[piece]], 6 * (pieces + piece_bodies[0, piece])
            for i in range(6):
                right[case, 6 * piece + i] += head[i]
            lever = vector_at(levers[0, piece], 0)
            _add_wrench(right[case, body:], lever, vector_at(head, 6), vector_at(head, 9))


@kernel
def piece_ends(solution: Array, piece_bodies: Indices, levers: Array) -> Array:
    """(cases, pieces, 12): each piece's motion at its start, and its g."""
    pieces = piece_bodies.shape[1]
    ends = np.zeros((len(solution), pieces, 12))
    for case in range(len(solution)):
        for piece in range(pieces):
            out, body = ends[case, piece], 6 * (pieces + piece_bodies[0, piece])
            angle = vector_at(solution[case], body + 3)
            swung = cross(angle, vector_at(levers[0, piece], 0))
            put_at(out, 0, add(vector_at(solution[case], body), swung))
            put_at(out, 3, angle)
            for i in range(6):
                out[6 + i] = solution[case, 6 * piece + i]
    return ends
