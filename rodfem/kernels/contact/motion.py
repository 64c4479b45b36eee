"""Motion in time: one stage of the implicit integrator, the modes' exact response, and the range
of stress.

A node's mass is a rigid body. In a stage, the rate of any value is `pace` times its excess over a
`known` part, which the earlier stages give.
"""

import cmath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rodfem.kernels import junctions as j
from rodfem.kernels import quaternions as q
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.sparse import Pattern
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

# Columns of a node's mass, unloaded and about the node: the mass, its first moment, its inertia.
MASS, FIRST_MOMENT, INERTIA, MASS_WIDTH = 0, 1, 4, 13
# Columns of what is spread on a node: a dead force; for each of its components, the unloaded
# first moment; and a wrench that turns with the node.
DEAD, DEAD_MOMENTS, FOLLOWING, SPREAD_WIDTH = 0, 3, 12, 18
_LANES = 64  # times, for the stress


@helper
def _gain(row: Array, at: int, vector: Vector) -> None:
    put_at(row, at, add(vector_at(row, at), vector))


@helper
def _momentum(mass: Array, rotation: q.Rotation, v: Vector, w: Vector) -> tuple[Vector, Vector]:
    """Linear, and angular about the node."""
    moment, own = (
        q.rotate(rotation, vector_at(mass, FIRST_MOMENT)),
        q.rotate(q.inverse(rotation), w),
    )
    spin = (
        dot(vector_at(mass, INERTIA), own),
        dot(vector_at(mass, INERTIA + 3), own),
        dot(vector_at(mass, INERTIA + 6), own),
    )
    return add_scaled(cross(w, moment), mass[MASS], v), add(
        q.rotate(rotation, spin), cross(moment, v)
    )


@helper
def _velocity(step: Array, known: Array, pace: float) -> tuple[Vector, Vector]:
    """`step` is a shift and a rotation vector, from the start of the time step."""
    angle = vector_at(step, 3)
    term = spin = scale(subtract(angle, vector_at(known, 3)), pace)
    for order in range(2, 6):
        term = scale(cross(angle, term), 1.0 / order)
        spin = add(spin, term)
    return scale(subtract(vector_at(step, 0), vector_at(known, 0)), pace), spin


@kernel
def momenta_of(masses: Array, nodes: Array, velocities: Array) -> Array:
    """(nodes, 6): the linear momentum, and the angular one about the node.

    `masses` is (nodes, MASS_WIDTH), `nodes` (nodes, 7) are displacements and quaternions, and
    `velocities` (nodes, 6) are linear and angular.
    """
    out = np.zeros(velocities.shape)
    for i in range(len(nodes)):
        v, w = vector_at(velocities[i], 0), vector_at(velocities[i], 3)
        linear, angular = _momentum(masses[i], q.rotation_at(nodes[i], 3), v, w)
        put_at(out[i], 0, linear)
        put_at(out[i], 3, angular)
    return out


@helper
def _add_spread(out: Array, spread: Array, rotation: q.Rotation) -> None:
    _gain(out, 0, add(vector_at(spread, DEAD), q.rotate(rotation, vector_at(spread, FOLLOWING))))
    _gain(out, 3, q.rotate(rotation, vector_at(spread, FOLLOWING + 3)))
    for i in range(3):
        _gain(
            out,
            3,
            cross(q.rotate(rotation, vector_at(spread, DEAD_MOMENTS + 3 * i)), global_axis(i)),
        )


@kernel
def applied(
    nodes: Array, spread: Array, loads: Array, holds: Array, reactions: Array, bodies: int
) -> tuple[Array, Array, Array, Array, Array]:
    """What the loads and the holds do to the nodes; then, as `balance` gives them, the bodies'
    stiffness, and the holds' gaps, rows and stiffness. `spread` may have no rows.

    The first is (nodes, 6). `nodes` (nodes, 7) starts with the `bodies`, and `spread` is
    (nodes, SPREAD_WIDTH). `loads`, `holds` and `reactions` are as in `junctions.balance`.
    """
    _, stiffness, right, gaps, rows, held = j.balance(
        nodes[:bodies], np.zeros((2, 0), np.int64), np.zeros((2, 0, 3)), np.zeros((2, 0, 13)),
        loads, holds, reactions, 1.0, 1.0,
    )  # fmt: skip
    out = np.zeros((len(nodes), 6))
    for i in range(len(spread)):
        _add_spread(out[i], spread[i], q.rotation_at(nodes[i], 3))
    for i in range(6 * bodies):
        out[i // 6, i % 6] += right[i // 6, 0, i % 6]
    return out, stiffness, gaps, rows, held


@kernel
def unbalanced(
    outer: Array, masses: Array, nodes: Array, steps: Array, known: Array, pace: float,
    tied: Indices, rows: Array, gaps: Array, hold_rates: Array,
) -> Array:  # fmt: skip
    """(nodes, 6): the `outer` loads (nodes, 6), less the inertia, and with what closes the holds'
    gaps.

    `masses`, `nodes`, `steps` and `known` are as in `corrected`. Each hold has two nodes in `tied`
    (holds, 2) and a stiffness in `hold_rates` (holds,). `rows` (holds, 3, 6) and `gaps` (holds, 2)
    are from `applied`.
    """
    out = outer.copy()
    for i in range(len(nodes)):
        v, w = _velocity(steps[i], known[0, i], pace)
        linear, angular = _momentum(masses[i], q.rotation_at(nodes[i], 3), v, w)
        _gain(out[i], 0, scale(subtract(vector_at(known[1, i], 0), linear), pace))
        _gain(
            out[i],
            3,
            add_scaled(cross(linear, v), pace, subtract(vector_at(known[1, i], 3), angular)),
        )
    for index in range(len(tied)):
        for column in range(12):
            row = rows[index, column // 6, column % 6]
            out[tied[index, column // 6], column % 6] -= hold_rates[index] * gaps[index, 0] * row
    return out


@kernel
def add_inertia(
    pattern: Pattern, blocks: Array, masses: Array, nodes: Array, factor: float
) -> None:
    """Add that `factor` times the mass to `blocks` (blocks, 36), in place. `masses` and `nodes` are
    as in `momenta_of`."""
    for i in range(len(nodes)):
        block, rotation = blocks[pattern.firsts[pattern.ranks[i]]], q.rotation_at(nodes[i], 3)
        for k in range(6):
            linear, angular = _momentum(masses[i], rotation, global_axis(k), global_axis(k - 3))
            _gain(block, 6 * k, scale(linear, factor))
            _gain(block, 6 * k + 3, scale(angular, factor))


@kernel
def corrected(
    motion: Array, start: Array, steps: Array, known: Array, pace: float, masses: Array
) -> tuple[Array, Array]:
    """Add a small `motion` (nodes, 6) to the `steps` (nodes, 6), in place.

    A step is a shift and a rotation vector from the `start` (nodes, 7). `known` (2, nodes, 6) is of
    the steps and of the momenta, and `masses` is (nodes, MASS_WIDTH). Returns the moved nodes
    (nodes, 7); and (2, nodes, 6), their velocities and momenta.
    """
    nodes, moving = np.zeros(start.shape), np.zeros(known.shape)
    for i in range(len(start)):
        angle, turn = vector_at(steps[i], 3), vector_at(motion[i], 3)
        lag = cross(angle, turn)
        _gain(steps[i], 0, vector_at(motion[i], 0))
        _gain(steps[i], 3, add_scaled(add_scaled(turn, -0.5, lag), 1.0 / 12.0, cross(angle, lag)))
        rotation = q.compose(q.exponential(vector_at(steps[i], 3)), q.rotation_at(start[i], 3))
        put_at(nodes[i], 0, add(vector_at(start[i], 0), vector_at(steps[i], 0)))
        q.put_rotation(nodes[i], 3, rotation)
        v, w = _velocity(steps[i], known[0, i], pace)
        linear, angular = _momentum(masses[i], rotation, v, w)
        put_at(moving[0, i], 0, v)
        put_at(moving[0, i], 3, w)
        put_at(moving[1, i], 0, linear)
        put_at(moving[1, i], 3, angular)
    return nodes, moving


@kernel
def ring(
    roots: NDArray[Any], values: NDArray[Any], spans: Array, forces: Array, kicks: Array
) -> NDArray[Any]:
    """(spans + 1, modes), complex: z' = root z + force, exactly, from these `values`. The `forces`
    (spans + 1, modes) change linearly over each span, at whose start z gains its `kicks`.

    `roots` and `values` are (modes,) and complex, `spans` (spans,) are intervals of time, and
    `kicks` is (spans, modes).
    """
    out, last = np.zeros((len(spans) + 1, len(roots)), np.complex128), -1.0
    weights = np.zeros((3, len(roots)), np.complex128)
    for i in range(len(roots)):
        out[0, i] = values[i]
    for step in range(len(spans)):
        span = spans[step]
        for i in range(len(roots) if abs(span - last) > 1e-9 * span else 0):
            x, second = roots[i] * span, 0j
            for order in range(12, 1, -1):  # (exp(x) - 1 - x) / x², which cancels for a small x
                second = (1.0 + x * second) / order
            if abs(x) > 0.2:
                second = (cmath.exp(x) - 1.0 - x) / (x * x)
            first = 1.0 + x * second
            weights[0, i], weights[1, i] = 1.0 + x * first, span * (first - second)
            weights[2, i], last = span * second, span
        for i in range(len(roots)):
            driven = weights[1, i] * forces[step, i] + weights[2, i] * forces[step + 1, i]
            out[step + 1, i] = weights[0, i] * (out[step, i] + kicks[step, i]) + driven
    return out


@helper
def _most(a: Any, b: Any) -> Any:
    return a if a > b else b


@helper
def _six(row: NDArray[Any]) -> tuple[float, ...]:
    return row[0], row[1], row[2], row[3], row[4], row[5]


@helper
def _stress(rows: tuple[float, ...], w: NDArray[Any], time: Any) -> float:
    first = rows[0] * w[0, time] + rows[1] * w[1, time] + rows[2] * w[2, time]
    return first + rows[3] * w[3, time] + rows[4] * w[4, time] + rows[5] * w[5, time]


@kernel
def widen(
    wrenches: NDArray[Any], owners: Indices, operators: NDArray[Any], bounds: NDArray[Any]
) -> NDArray[Any]:
    """The square of the peak von Mises stress (times,), from the elements' `wrenches`
    (elements, 6, times), in single precision.

    Each station lies in the element that `owners` (stations,) names. The `operators`
    (stations, fibres, 3, 6) give its normal, shear and hoop stress. `bounds` (stations, fibres, 4)
    are widened in place to the least and most normal stress, and the least and most shear.
    """
    count = wrenches.shape[2]
    padded = (count + _LANES - 1) // _LANES * _LANES
    w, peaks = np.zeros((6, padded), np.float32), np.zeros(padded, np.float32)
    lanes = np.zeros((4, _LANES), np.float32)  # one running minimum would not be vectorised
    for station in range(len(owners)):
        for i in range(6):
            for time in range(padded):
                w[i, time] = wrenches[owners[station], i, min(time, count - 1)]
        for fibre in range(operators.shape[1]):
            rows, known = operators[station, fibre], bounds[station, fibre]
            a, b, c = _six(rows[0]), _six(rows[1]), _six(rows[2])
            for i in range(4):
                for lane in range(_LANES):
                    lanes[i, lane] = known[i]
            for block in range(padded // _LANES):
                for lane in range(_LANES):
                    at = np.uint64(block * _LANES + lane)
                    normal, shear, hoop = _stress(a, w, at), _stress(b, w, at), _stress(c, w, at)
                    square = (
                        normal * (normal - hoop) + hoop * hoop + np.float32(3.0) * shear * shear
                    )
                    peaks[at] = _most(square, peaks[at])
                    lanes[0, lane], lanes[1, lane] = (
                        -_most(-normal, -lanes[0, lane]),
                        _most(normal, lanes[1, lane]),
                    )
                    lanes[2, lane], lanes[3, lane] = (
                        -_most(-shear, -lanes[2, lane]),
                        _most(shear, lanes[3, lane]),
                    )
            for lane in range(_LANES):
                known[0], known[1] = (
                    -_most(-known[0], -lanes[0, lane]),
                    _most(known[1], lanes[1, lane]),
                )
                known[2], known[3] = (
                    -_most(-known[2], -lanes[2, lane]),
                    _most(known[3], lanes[3, lane]),
                )
    return peaks[:count]
