"""Which elements are near each other or an obstacle, and how far the rest may safely move."""

import numpy as np

from rodfem.kernels.clearance import (
    DISPLACEMENT,
    POSITION,
    boxes_stay_apart,
    enclose_leaves,
    shortest_line,
)
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.jit import Array, Indices, allocator, helper, kernel
from rodfem.kernels.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    put_at,
    scale,
    square_to,
    subtract,
    unit,
    vector_at,
)

# An element lies within RADIUS of its chord, whose ends are two rows of knots.
RADIUS = 6
_FAR = 1e4  # the ends of an obstacle's axis, in its own coordinate


@helper
def _carried(pose: Array, side: int, motion: Array, point: Vector) -> Vector:
    arm = subtract(point, vector_at(pose, e.NODES + 3 * side))
    return add(vector_at(motion, 0), cross(vector_at(motion, 3), arm))


@allocator
def _knots(surfaces: Array, links: Indices, poses: Array, motion: Array, wires: int) -> Array:
    knots = np.zeros((2 * len(poses), RADIUS + 1))
    for index in range(len(poses)):
        pose = poses[index]
        sag = norm(vector_at(pose, e.CURVE + 18)) + norm(vector_at(pose, e.CURVE + 27))
        for side in range(2):
            knot, point = knots[2 * index + side], e.curve_at(pose, 2.0 * side - 1.0, 0)
            if index >= wires:
                along = (2.0 * side - 1.0) * _FAR
                point = add_scaled(vector_at(pose, e.CURVE), along, vector_at(pose, e.CURVE + 9))
            put_at(knot, POSITION, point)
            put_at(knot, DISPLACEMENT, _carried(pose, side, motion[links[index, side]], point))
            knot[RADIUS] = surfaces[index, u.REACH] + sag
    return knots


@allocator
def _box_tree(knots: Array, surfaces: Array, wires: int, leaves: int) -> Array:
    """As in clearance.py."""
    boxes = np.empty((2 * leaves, 12))
    for leaf in range(leaves):
        is_wire = leaf < wires and surfaces[leaf, u.KIND] != u.HIDDEN
        for column in range(12):
            boxes[leaves + leaf, column] = 1e300
        for i in range(3 if is_wire else 0):
            reach = knots[2 * leaf, RADIUS] + 0.5 * surfaces[leaf, u.MARGIN]
            a, b = knots[2 * leaf, POSITION + i], knots[2 * leaf + 1, POSITION + i]
            for at in (i, 6 + i):
                boxes[leaves + leaf, at] = min(a, b) - reach
                boxes[leaves + leaf, at + 3] = -max(a, b) - reach
                a += knots[2 * leaf, DISPLACEMENT + i]
                b += knots[2 * leaf + 1, DISPLACEMENT + i]
    enclose_leaves(boxes)
    return boxes


@helper
def _may_meet(knots: Array, surfaces: Array, wires: int) -> bool:
    """Whether the wire's displacements differ by as much as its margin."""
    low = high = vector_at(knots[0], DISPLACEMENT)
    margin = 1e300
    for index in range(2 * wires):
        x, y, z = vector_at(knots[index], DISPLACEMENT)
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], x), max(high[1], y), max(high[2], z)
        margin = min(margin, surfaces[index >> 1, u.MARGIN])
    return not norm(subtract(high, low)) < margin


@helper
def _between_wires(knots: Array, a: int, b: int) -> tuple[float, float]:
    """The gap, and by how much the motion closes it at most."""
    line, closing = shortest_line(knots, 2 * a, 2 * b, 0.0), 0.0
    towards = unit(line)
    for i in range(2 * a, 2 * a + 2):
        for j in range(2 * b, 2 * b + 2):
            motion = subtract(vector_at(knots[i], DISPLACEMENT), vector_at(knots[j], DISPLACEMENT))
            closing = max(closing, dot(towards, motion))
    return norm(line) - knots[2 * a, RADIUS] - knots[2 * b, RADIUS], closing


@helper
def _to_obstacle(
    knots: Array, a: int, b: int, surface: Array, pose: Array, motion: Array
) -> tuple[float, float]:
    origin = vector_at(pose, e.CURVE)
    outward, gap, closing = vector_at(pose, e.CURVE + 6), 1e300, 0.0
    if surface[u.KIND] == u.CYLINDER:
        outward = unit(shortest_line(knots, 2 * b, 2 * a, 0.0))
    for i in range(2 * a, 2 * a + 2):
        point = vector_at(knots[i], POSITION)
        moved = subtract(vector_at(knots[i], DISPLACEMENT), _carried(pose, 0, motion, point))
        if surface[u.KIND] == u.BORE:
            direction = unit(vector_at(pose, e.CURVE + 9))
            radial = square_to(subtract(point, origin), direction)
            gap = min(gap, surface[u.REACH] - norm(radial))
            closing = max(closing, norm(square_to(moved, direction)))
        else:
            gap = min(gap, dot(outward, subtract(point, origin)) - surface[u.REACH])
            closing = max(closing, dot(scale(outward, -1.0), moved))
    return gap - knots[2 * a, RADIUS], closing


@helper
def _passing(knots: Array, surfaces: Array, a: int, b: int, pose: Array, motion: Array) -> float:
    """How far they move past each other: along each in its lengths, and across in their reach.
    A plane or a bore has nothing that could be passed."""
    if surfaces[b, u.KIND] == u.PLANE or surfaces[b, u.KIND] == u.BORE:
        return 0.0
    start, reach = vector_at(knots[2 * a], POSITION), surfaces[a, u.REACH] + surfaces[b, u.REACH]
    first = subtract(vector_at(knots[2 * a + 1], POSITION), start)
    second = subtract(vector_at(knots[2 * b + 1], POSITION), vector_at(knots[2 * b], POSITION))
    moved = vector_at(knots[2 * a], DISPLACEMENT)
    if surfaces[b, u.KIND] == u.CYLINDER:
        moved = square_to(subtract(moved, _carried(pose, 0, motion, start)), unit(second))
    else:
        moved = subtract(moved, vector_at(knots[2 * b], DISPLACEMENT))
    along, across = 0.0, 1e300
    for chord in (first, second):
        along = max(along, abs(dot(moved, unit(chord))) / max(norm(chord), 0.25 * reach))
        across = min(across, norm(square_to(moved, unit(chord))) / reach)
    return max(along, across)


@helper
def _are_joined(a: Array, b: Array) -> bool:
    for i in range(2):
        if a[u.JUNCTIONS + i] == b[u.JUNCTIONS] or a[u.JUNCTIONS + i] == b[u.JUNCTIONS + 1]:
            return True
    return False


@kernel
def near_pairs(
    surfaces: Array, links: Indices, poses: Array, motion: Array, wires: int, pairs: Indices
) -> tuple[int, float, float]:
    """Fill `pairs` (room, 2), as far as it has room, with the elements that lie within their
    margin. Returns their number, if it has any room; the share of the nodes' `motion` (nodes, 6)
    at which any other pair might meet; and how far any two that might meet move past each other.

    `surfaces` is (elements, SURFACE_WIDTH), `links` (elements, 2) and `poses`
    (elements, POSE_WIDTH). The first `wires` elements are wire, and the rest obstacles.
    """
    knots, leaves = _knots(surfaces, links, poses, motion, wires), 1
    depth = int(len(pairs) > 0 or _may_meet(knots, surfaces, wires))
    while leaves < wires * depth:
        leaves *= 2
    boxes, pending = _box_tree(knots, surfaces, wires, leaves), np.ones((2, 256), np.int64)
    count, safe, passing, wire, obstacle = 0, 1.0, 0.0, 0, wires
    while depth > 0 or obstacle < len(poses):
        if depth > 0:
            depth -= 1
            a, b = pending[0, depth], pending[1, depth]
            if boxes_stay_apart(boxes, a, b, 1.0):
                continue
            for child in range(4 if a < leaves else 0):
                if a != b or child != 2:
                    pending[0, depth], pending[1, depth] = 2 * a + child // 2, 2 * b + child % 2
                    depth += 1
            a, b = a - leaves, b - leaves
            if a < 0 or _are_joined(surfaces[a], surfaces[b]):
                continue
            gap, closing = _between_wires(knots, a, b)
        else:
            a, b = wire, obstacle
            wire, obstacle = (wire + 1, obstacle) if wire + 1 < wires else (0, obstacle + 1)
            if surfaces[a, u.KIND] == u.HIDDEN:
                continue
            gap, closing = _to_obstacle(knots, a, b, surfaces[b], poses[b], motion[links[b, 0]])
        margin = min(surfaces[a, u.MARGIN], surfaces[b, u.MARGIN])
        if gap < margin:
            if count < len(pairs):
                pairs[count, 0], pairs[count, 1] = a, b
            count += 1
        elif closing > gap:
            safe = min(safe, gap / closing)
        if closing > gap and not len(pairs):
            passing = max(passing, _passing(knots, surfaces, a, b, poses[b], motion[links[b, 0]]))
    return count, safe, passing
