"""The displacement element of the exact rod, between two nodes that may turn any distance.

Each node carries a rigid arm to the element's middle. The small motion of one arm's tip against the
other's is the element's opening h: a shift and a rotation. Its strain is h - Q[h, h] / 2, where
the bowing Q takes out what bending and twist do in second order; and its stiffness and its shape
between the nodes are the exact ones of the curved rod. An obstacle is an element too: a rigid one,
with both ends on one node.
"""

import numpy as np

from rodfem.kernels import quaternions as q
from rodfem.kernels.blocks import add_six, blend, rows_of
from rodfem.kernels.jit import Array, Indices, helper, inlined, kernel
from rodfem.kernels.lanes import put_six, six_at, total
from rodfem.kernels.sparse import Pattern, add_matrix
from rodfem.kernels.vectors import (
    Axes,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    global_axis,
    put_at,
    scale,
    subtract,
    turned,
    unit,
    vector_at,
)

# Everything along an element is a quartic through these samples of its coordinate.
SAMPLES = 5
PLACES = np.linspace(-1.0, 1.0, SAMPLES)
FIT = np.linalg.inv(np.vander(PLACES, increasing=True))

# Columns of an element, unloaded and in global axes: both arms; its middle; its lengthening for a
# unit strain of heat; the normals of the planes that part it from its neighbours; at each sample
# the centre (from the middle), the width axis and the height axis; at each sample the 6 x 6
# motion for a unit strain, beyond the arms' own; its stiffness; and its bowing.
ARMS, MIDDLE, CHORD, MITRES, SHAPE = 0, 6, 9, 12, 18
BUBBLES = SHAPE + 9 * SAMPLES
STIFFNESS = BUBBLES + 36 * SAMPLES
BOWING = STIFFNESS + 36
ELEMENT_WIDTH = BOWING + 216

# Columns of a pose: both nodes' places, quaternions and turned arms; the turned mitres; the
# quartics of the centre and the two axes, by power; the opening and the strain; and the rate of
# each, 6 x 12, with the motion of the nodes.
NODES, ROTATIONS, TURNED_ARMS, TURNED_MITRES, CURVE = 0, 6, 14, 20, 26
OPENING = CURVE + 9 * SAMPLES
STRAIN, OPENING_RATES = OPENING + 6, OPENING + 12
STRAIN_RATES = OPENING_RATES + 72
POSE_WIDTH = STRAIN_RATES + 72

ZERO = (0.0, 0.0, 0.0)


@helper
def _rotations(pose: Array) -> tuple[q.Rotation, q.Rotation]:
    return q.rotation_at(pose, ROTATIONS), q.rotation_at(pose, ROTATIONS + 4)


@helper
def _blended(a: q.Rotation, b: q.Rotation, share: float, vector: Vector) -> Vector:
    return add_scaled(scale(q.rotate(a, vector), 1.0 - share), share, q.rotate(b, vector))


@helper
def _gap_rate(pose: Array, column: int) -> Vector:
    """How the tips of the arms part, for a unit of one of the twelve motions."""
    side, direction = column // 6, global_axis(column % 3)
    if column % 6 >= 3:
        direction = cross(direction, vector_at(pose, TURNED_ARMS + 3 * side))
    return scale(direction, 2.0 * side - 1.0)


@helper
def _axes_of(rotation: q.Rotation) -> Axes:
    x, y = q.rotate(rotation, (1.0, 0.0, 0.0)), q.rotate(rotation, (0.0, 1.0, 0.0))
    return x, y, cross(x, y)


@helper
def _between(a: Axes, b: Axes, share: float) -> Axes:
    return (
        add_scaled(a[0], share, subtract(b[0], a[0])),
        add_scaled(a[1], share, subtract(b[1], a[1])),
        add_scaled(a[2], share, subtract(b[2], a[2])),
    )


@inlined
def _fill_strain(
    element: Array, first: Axes, second: Axes, gap: Vector, growth: float, pose: Array, work: Array
) -> None:
    """Write the opening, the strain and the rates of both into `pose` (POSE_WIDTH,), from its
    rotations and arms and the `gap` between the arms' tips. `work` (6 or more,) is overwritten."""
    (start, end), mean = _rotations(pose), _between(first, second, 0.5)
    angle = q.rotate(q.inverse(start), q.angle_between(start, end))
    put_at(pose, OPENING + 3, angle)
    arms = vector_at(pose, TURNED_ARMS), vector_at(pose, TURNED_ARMS + 3)
    for i in range(3):
        pose[OPENING + i], at = dot(mean[i], gap), OPENING_RATES + 12 * i
        put_at(pose, at, scale(mean[i], -1.0))
        put_at(pose, at + 3, add_scaled(cross(mean[i], arms[0]), 0.5, cross(first[i], gap)))
        put_at(pose, at + 6, mean[i])
        put_at(pose, at + 9, add_scaled(cross(arms[1], mean[i]), 0.5, cross(second[i], gap)))
        lag = cross(global_axis(i), angle)
        turn = add_scaled(add_scaled(global_axis(i), -0.5, lag), 1.0 / 12.0, cross(lag, angle))
        put_at(pose, at + 36, ZERO)
        put_at(pose, at + 39, scale(turned(first, turn), -1.0))
        put_at(pose, at + 42, ZERO)
        put_at(pose, at + 45, turned(first, turn))
    for i in range(6):
        bowed = blend(pose, OPENING, rows_of(element, BOWING + 36 * i, 6))
        strain = pose[OPENING + i] - (growth * element[CHORD + i] if i < 3 else 0.0)
        pose[STRAIN + i] = strain - 0.5 * total(bowed * six_at(pose, OPENING))
        put_six(work, 0, bowed)
        for at in (OPENING_RATES, OPENING_RATES + 6):
            rates = six_at(pose, at + 12 * i) - blend(work, 0, rows_of(pose, at, 12))
            put_six(pose, at + STRAIN_RATES - OPENING_RATES + 12 * i, rates)


@inlined
def _fill_curve(
    element: Array, first: Axes, second: Axes, tip: Vector, gap: Vector, pose: Array, work: Array
) -> None:
    """Write the quartics of the centre and the section axes into `pose` (POSE_WIDTH,), whose strain
    is known. `tip` is that of the first arm. `work` (9 SAMPLES,) is overwritten."""
    for sample in range(SAMPLES):
        share, at = 0.5 + 0.5 * PLACES[sample], SHAPE + 9 * sample
        axes, bubble, turn = _between(first, second, share), ZERO, ZERO
        if 0 < sample < SAMPLES - 1:
            r, strain = rows_of(element, BUBBLES + 36 * sample, 6), six_at(pose, STRAIN)
            bubble = total(r[0] * strain), total(r[1] * strain), total(r[2] * strain)
            turn = total(r[3] * strain), total(r[4] * strain), total(r[5] * strain)
        centre = turned(axes, add(vector_at(element, at), bubble))
        put_at(work, 9 * sample, add(add_scaled(tip, share, gap), centre))
        for column in (3, 6):
            direction = vector_at(element, at + column)
            direction = turned(axes, add(direction, cross(turn, direction)))
            put_at(work, 9 * sample + column, unit(direction))
    for power in range(SAMPLES):
        for column in (0, 3):  # two sixes cover the nine
            terms = FIT[power, 0] * six_at(work, column)
            for sample in range(1, SAMPLES):
                terms = terms + FIT[power, sample] * six_at(work, 9 * sample + column)
            put_six(pose, CURVE + 9 * power + column, terms)


@kernel
def place(
    elements: Array, links: Indices, nodes: Array, growths: Array, prestrains: Array
) -> tuple[Array, Array]:
    """The poses (elements, POSE_WIDTH) of `elements` (elements, ELEMENT_WIDTH); and the strains
    (wires, 6) of those that are wire, with their `prestrains`.

    `links` (elements, 2) are each one's two `nodes` (nodes, 7), each a displacement and a
    quaternion. `growths` (elements,) are the strains of heat.
    """
    poses, work = np.empty((len(elements), POSE_WIDTH)), np.empty(9 * SAMPLES)
    for index in range(len(elements)):
        element, pose, gap, tip = elements[index], poses[index], ZERO, ZERO
        for side in range(2):
            node, arm = nodes[links[index, side]], vector_at(element, ARMS + 3 * side)
            rotation, origin = q.rotation_at(node, 3), subtract(vector_at(element, MIDDLE), arm)
            swung = q.displacement_of(rotation, arm)
            shift = add(vector_at(node, 0), swung)
            tip, gap = (tip, subtract(shift, tip)) if side else (shift, gap)
            put_at(pose, NODES + 3 * side, add(origin, vector_at(node, 0)))
            q.put_rotation(pose, ROTATIONS + 4 * side, rotation)
            put_at(pose, TURNED_ARMS + 3 * side, add(arm, swung))
            mitre = q.rotate(rotation, vector_at(element, MITRES + 3 * side))
            put_at(pose, TURNED_MITRES + 3 * side, mitre)
        first, second = _axes_of(_rotations(pose)[0]), _axes_of(_rotations(pose)[1])
        _fill_strain(element, first, second, gap, growths[index], pose, work)
        _fill_curve(element, first, second, add(tip, vector_at(element, MIDDLE)), gap, pose, work)
    strains = np.empty(prestrains.shape)
    for index in range(len(strains)):
        put_six(strains[index], 0, six_at(poses[index], STRAIN) + six_at(prestrains[index], 0))
    return poses, strains


@inlined
def ridge(pose: Array, along: float, y: float, z: float) -> tuple[Vector, Vector, Vector]:
    """The point at (y, z) in the section, and its first two derivatives along the element."""
    point, first, second = ZERO, ZERO, ZERO
    for at in range(CURVE + 9 * (SAMPLES - 1), CURVE - 1, -9):
        term = vector_at(pose, at)
        if y != 0.0 or z != 0.0:
            term = add_scaled(term, y, vector_at(pose, at + 3))
            term = add_scaled(term, z, vector_at(pose, at + 6))
        second = add_scaled(scale(first, 2.0), along, second)
        first = add_scaled(point, along, first)
        point = add_scaled(term, along, point)
    return point, first, second


@helper
def curve_at(pose: Array, along: float, column: int) -> Vector:
    """Column 0 is the centre, 3 the width axis and 6 the height axis."""
    value = ZERO
    for at in range(CURVE + 9 * (SAMPLES - 1), CURVE - 1, -9):
        value = add_scaled(vector_at(pose, at + column), along, value)
    return value


@inlined
def fill_row(
    element: Array, pose: Array, along: float, point: Vector, force: Vector, moment: Vector,
    row: Array, on_strain: Array,
) -> None:  # fmt: skip
    """The twelve nodal loads that do the work of a wrench at `point`, in the section at `along`;
    and the part of it that acts on the strain.

    These are written into `row` (12 or more,) and `on_strain` (6,).
    """
    is_rigid = element[STIFFNESS] == 0.0
    share = 0.0 if is_rigid else 0.5 + 0.5 * along
    for side in range(2):
        weight, arm = share if side else 1.0 - share, subtract(point, vector_at(pose, 3 * side))
        put_at(row, 6 * side, scale(force, weight))
        put_at(row, 6 * side + 3, scale(add(moment, cross(arm, force)), weight))
    put_six(on_strain, 0, 0.0)
    if not (is_rigid or abs(along) == 1.0):
        _add_straining(element, pose, along, point, force, moment, row, on_strain)


@helper
def _add_straining(
    element: Array, pose: Array, along: float, point: Vector, force: Vector, moment: Vector,
    row: Array, on_strain: Array,
) -> None:  # fmt: skip
    share, (first, second) = 0.5 + 0.5 * along, _rotations(pose)
    moment = add(moment, cross(subtract(point, curve_at(pose, along, 0)), force))
    force = _blended(q.inverse(first), q.inverse(second), share, force)
    moment = _blended(q.inverse(first), q.inverse(second), share, moment)
    for sample in range(1, SAMPLES - 1):
        weight = 0.0
        for power in range(SAMPLES - 1, -1, -1):
            weight = weight * along + FIT[power, sample]
        for i in range(3 if abs(weight) > 1e-12 else 0):
            at = BUBBLES + 36 * sample + 6 * i
            work = force[i] * six_at(element, at) + moment[i] * six_at(element, at + 18)
            add_six(on_strain, 0, weight * work)
    for first_column in (0, 6):
        add_six(
            row, first_column, blend(on_strain, 0, rows_of(pose, STRAIN_RATES + first_column, 12))
        )


@kernel
def shape_functions(elements: Array, poses: Array) -> Array:
    """(elements, SAMPLES, 6, 12): each sample's small motion, from that of the nodes.

    `elements` is (elements, ELEMENT_WIDTH), and `poses` (elements or more, POSE_WIDTH).
    """
    out, on_strain = np.zeros((len(elements), SAMPLES, 6, 12)), np.zeros(6)
    for index in range(len(elements)):
        for sample in range(SAMPLES):
            element, pose, along = elements[index], poses[index], PLACES[sample]
            for i in range(6):
                centre, row = curve_at(pose, along, 0), out[index, sample, i]
                fill_row(
                    element, pose, along, centre, global_axis(i), global_axis(i - 3), row, on_strain
                )
    return out


@kernel
def sample_rotations(elements: Array, poses: Array) -> Array:
    """(elements, SAMPLES, 4): each sample's quaternion. The arguments are as in
    `shape_functions`."""
    out, bubble = np.zeros((len(elements), SAMPLES, 4)), np.zeros(3)
    for index in range(len(elements)):
        (w, first), (other_w, second) = _rotations(poses[index])
        for sample in range(SAMPLES):
            share, at = 0.5 + 0.5 * PLACES[sample], BUBBLES + 36 * sample + 18
            for i in range(3):
                bubble[i] = 0.0
                for j in range(6):
                    bubble[i] += elements[index, at + 6 * i + j] * poses[index, STRAIN + j]
            blend = (w + share * (other_w - w), add_scaled(first, share, subtract(second, first)))
            q.put_rotation(
                out[index, sample], 0, q.compose(blend, q.exponential(vector_at(bubble, 0)))
            )
    return out


@inlined
def add_lean(matrix: Array, at: int, stride: int, arm: Vector, force: Vector) -> None:
    """The second derivative, with a node's rotation, of `force` times the tip of an `arm`. It goes
    into a flat `matrix`."""
    for i in range(3):
        matrix[at + stride * i + i] -= dot(arm, force)
        for j in range(3):
            matrix[at + stride * i + j] += 0.5 * (arm[i] * force[j] + force[i] * arm[j])


@helper
def _fill_material(matrix: Array, element: Array, bowed: Array, pose: Array, work: Array) -> None:
    """The stiffness between the strain's rates, and `bowed` (36,) between the opening's. `work`
    (72,) is overwritten."""
    for half in range(0, 12, 6):
        opening = rows_of(pose, OPENING_RATES + half, 12)
        strain = rows_of(pose, STRAIN_RATES + half, 12)
        for i in range(0, 36, 6):
            put_six(work, i, blend(bowed, i, opening))
            put_six(work, 36 + i, blend(element, STIFFNESS + i, strain))
        opening, strain = rows_of(work, 0, 6), rows_of(work, 36, 6)
        for a in range(12):
            row = blend(pose[OPENING_RATES + a :: 12], 0, opening)
            put_six(matrix[a], half, row + blend(pose[STRAIN_RATES + a :: 12], 0, strain))


@helper
def _add_geometric(matrix: Array, pose: Array, force: Vector, moment: Vector) -> None:
    """For the wrench that works on the opening."""
    rotations = _rotations(pose)
    halves = (scale(q.rotate(rotations[0], force), 0.5), scale(q.rotate(rotations[1], force), 0.5))
    gap = add(vector_at(pose, NODES + 3), vector_at(pose, TURNED_ARMS + 3))
    gap = subtract(gap, add(vector_at(pose, NODES), vector_at(pose, TURNED_ARMS)))
    moment = add_scaled(moment, 0.5, cross(vector_at(pose, OPENING + 3), moment))
    moment = q.rotate(rotations[0], moment)
    for side in range(2):
        at, pull = 13 * (6 * side + 3), scale(add(halves[0], halves[1]), 2.0 * side - 1.0)
        add_lean(matrix[0], at, 12, vector_at(pose, TURNED_ARMS + 3 * side), pull)
        add_lean(matrix[0], at, 12, halves[side], gap)
    for column in range(12):
        for side in range(2):
            coupling = cross(halves[side], _gap_rate(pose, column))
            for j in range(3):
                matrix[6 * side + 3 + j, column] += coupling[j]
                matrix[column, 6 * side + 3 + j] += coupling[j]
    for i in range(3):
        coupling = cross(moment, global_axis(i))
        for j in range(3):
            matrix[3 + i, 9 + j] -= 0.5 * coupling[j]
            matrix[9 + j, 3 + i] -= 0.5 * coupling[j]


@kernel
def add_elements(
    pattern: Pattern, blocks: Array, elements: Array, links: Indices, poses: Array, wrenches: Array
) -> None:
    """Add the elements' tangent stiffness to `blocks` (blocks, 36), in place.

    `wrenches` (wires, 6) act on the strains of the first `wires` elements; the rest are obstacles.
    `elements`, `links` and `poses` are as in `place`.
    """
    matrix, bowed, work = np.zeros((12, 12)), np.zeros(36), np.zeros(72)
    for index in range(len(wrenches)):
        element, pose, wrench = elements[index], poses[index], wrenches[index]
        for at in range(0, 36, 6):
            put_six(bowed, at, -1.0 * blend(wrench, 0, rows_of(element, BOWING + at, 36)))
        _fill_material(matrix, element, bowed, pose, work)
        put_six(work, 0, six_at(wrench, 0) + blend(pose, OPENING, rows_of(bowed, 0, 6)))
        _add_geometric(matrix, pose, vector_at(work, 0), vector_at(work, 3))
        add_matrix(pattern, blocks, links[index], matrix)
