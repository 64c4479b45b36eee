"""The first load factor at which wire touches wire, as every point moves along a straight line.

The wire is a chain of links, each a section swept between two knots. A tree of boxes finds the
links that come close; separating axes then tell how long each pair stays apart.
"""

import math

import numpy as np

from rodfem.kernels.jit import Array, Indices, allocator, helper, kernel
from rodfem.kernels.vectors import (
    Vector,
    add_scaled,
    dot,
    global_axis,
    norm,
    subtract,
    unit,
    vector_at,
)

# Columns of a knot. Its section is a rectangle (BOXY 1) or an ellipse. BODY is the joint that it
# lies on, or -1. The link from a knot runs to the next, if that is on the same ROD.
POSITION, DISPLACEMENT, WIDTH_AXIS, HEIGHT_AXIS = 0, 3, 6, 9
HALF_WIDTH, HALF_HEIGHT, BOXY, ROD, BODY = range(12, 17)
KNOT_WIDTH = 17

NEVER = 2.0
# Closer than this share of the smaller half size counts as touching.
TOUCH = 2e-3


@helper
def _place(knots: Array, index: int, factor: float) -> Vector:
    knot = knots[index]
    return add_scaled(vector_at(knot, POSITION), factor, vector_at(knot, DISPLACEMENT))


@helper
def _reach(knot: Array, axis: Vector) -> float:
    y = knot[HALF_WIDTH] * dot(axis, vector_at(knot, WIDTH_AXIS))
    z = knot[HALF_HEIGHT] * dot(axis, vector_at(knot, HEIGHT_AXIS))
    return abs(y) + abs(z) if knot[BOXY] > 0.0 else math.sqrt(y * y + z * z)


@helper
def shortest_line(knots: Array, a: int, b: int, factor: float) -> Vector:
    """From the centerline of link `a` to that of link `b`."""
    start_a, start_b = _place(knots, a, factor), _place(knots, b, factor)
    u = subtract(_place(knots, a + 1, factor), start_a)
    v = subtract(_place(knots, b + 1, factor), start_b)
    w = subtract(start_b, start_a)
    uu, uv, vv = dot(u, u) + 1e-300, dot(u, v), dot(v, v) + 1e-300
    uw, vw, skew = dot(u, w), dot(v, w), uu * vv - uv * uv
    on_a = min(max((uw * vv - vw * uv) / skew, 0.0), 1.0) if skew > 1e-12 * uu * vv else 0.5
    on_b = min(max((on_a * uv - vw) / vv, 0.0), 1.0)
    on_a = min(max((on_b * uv + uw) / uu, 0.0), 1.0)
    return add_scaled(add_scaled(w, on_b, v), -on_a, u)


@helper
def _apart_until(knots: Array, a: int, b: int, factor: float, axis: Vector, touch: float) -> float:
    """The factor up to which link `b` stays beyond link `a` along the unit vector `axis`."""
    until = NEVER
    for i in range(a, a + 2):
        for j in range(b, b + 2):
            gap = dot(axis, subtract(_place(knots, j, factor), _place(knots, i, factor)))
            gap -= _reach(knots[i], axis) + _reach(knots[j], axis)
            if gap <= touch:
                return factor
            motion = subtract(vector_at(knots[i], DISPLACEMENT), vector_at(knots[j], DISPLACEMENT))
            closing = dot(axis, motion)
            if closing > 0.0:
                until = min(until, factor + (gap - 0.5 * touch) / closing)
    return until


@helper
def _touch_factor(knots: Array, a: int, b: int, limit: float) -> float:
    touch = TOUCH * min(
        min(knots[a, HALF_WIDTH], knots[a, HALF_HEIGHT]),
        min(knots[b, HALF_WIDTH], knots[b, HALF_HEIGHT]),
    )
    factor = 0.0
    for _ in range(200):
        line, until = shortest_line(knots, a, b, factor), factor
        for trial in range(7):
            link = a if trial % 2 else b
            if trial == 0:
                axis = unit(line)
            elif trial < 3:
                axis = unit(subtract(_place(knots, link + 1, factor), _place(knots, link, factor)))
            else:
                axis = vector_at(knots[link], WIDTH_AXIS if trial < 5 else HEIGHT_AXIS)
            if dot(axis, line) < 0.0:
                axis = (-axis[0], -axis[1], -axis[2])
            until = max(until, _apart_until(knots, a, b, factor, axis, touch))
            if until > limit:
                return NEVER
        if until == factor:
            break
        factor = until
    return factor


@helper
def _is_link(knots: Array, index: int, rod: float) -> bool:
    return 0 <= index < len(knots) - 1 and knots[index, ROD] == rod == knots[index + 1, ROD]


@helper
def _joined(knots: Array, a: int, b: int) -> bool:
    if knots[a, ROD] == knots[b, ROD] and abs(a - b) <= 1:
        return True
    for i in range(a, a + 2):
        for j in range(b, b + 2):
            if knots[i, BODY] >= 0.0 and knots[i, BODY] == knots[j, BODY]:
                return True
    return False


@helper
def _belongs_to_a_joint(knots: Array, a: int, b: int, factor: float) -> bool:
    """Wire overlaps itself inside every corner and joint: from there, closer pairs lead to it."""
    distance = norm(shortest_line(knots, a, b, factor))
    for _ in range(1000):
        next_a, next_b = a, b
        for i in range(a - 1, a + 2):
            for j in range(b - 1, b + 2):
                if _is_link(knots, i, knots[a, ROD]) and _is_link(knots, j, knots[b, ROD]):
                    if _joined(knots, i, j):
                        return True
                    trial = norm(shortest_line(knots, i, j, factor))
                    if trial < distance:
                        distance, next_a, next_b = trial, i, j
        if next_a == a and next_b == b:
            break
        a, b = next_a, next_b
    return False


@helper
def _enclose(knot: Array, box: Array) -> None:
    margin = TOUCH * min(knot[HALF_WIDTH], knot[HALF_HEIGHT])
    for axis in range(3):
        reach = margin + _reach(knot, global_axis(axis))
        for loaded in range(2):
            at, place = (
                6 * loaded + axis,
                knot[POSITION + axis] + loaded * knot[DISPLACEMENT + axis],
            )
            box[at], box[at + 3] = min(box[at], place - reach), min(box[at + 3], -place - reach)


@helper
def enclose_leaves(boxes: Array) -> None:
    """Fill the branches of a tree of `boxes` (2 leaves, 12), whose second half is its leaves."""
    for node in range(len(boxes) // 2 - 1, 0, -1):
        for column in range(12):
            boxes[node, column] = min(boxes[2 * node, column], boxes[2 * node + 1, column])


@allocator
def _box_tree(knots: Array, links: Indices, leaves: int) -> Array:
    """Node n has children 2n and 2n + 1. A row holds, unloaded and then loaded, the least
    coordinates and the negated greatest ones."""
    boxes = np.zeros((2 * leaves, 12))
    for leaf in range(leaves):
        for column in range(12):
            boxes[leaves + leaf, column] = 1e300
        for end in range(2 if leaf < len(links) else 0):
            _enclose(knots[links[leaf] + end], boxes[leaves + leaf])
    enclose_leaves(boxes)
    return boxes


@helper
def boxes_stay_apart(boxes: Array, a: int, b: int, limit: float) -> bool:
    first, last, always, ever = 0.0, limit, 0.0, 0.0
    for side in range(6):  # mostly this settles it, and with no branch to guess wrongly
        before = boxes[a, side] + boxes[b, (side + 3) % 6]
        after = boxes[a, 6 + side] + boxes[b, 6 + (side + 3) % 6]
        always, ever = max(always, min(before, after)), max(ever, before, after)
    if always > 0.0 or ever <= 0.0:
        return always > 0.0
    for side in range(6):
        before = boxes[a, side] + boxes[b, (side + 3) % 6]
        after = boxes[a, 6 + side] + boxes[b, 6 + (side + 3) % 6]
        if before > 0.0:
            first = max(first, before / (before - after))
        elif after > 0.0:
            last = min(last, before / (before - after))
    return first > last


@kernel
def first_touch(knots: Array, links: Indices) -> tuple[float, int, int]:
    """The least load factor at which two of `links` touch, or NEVER if above 1; and those two.

    `knots` is (knots, KNOT_WIDTH). `links` (links,) holds each link's first knot, and the two are
    returned as such knots, or as -1.
    """
    leaves = 1
    while leaves < len(links):
        leaves *= 2
    boxes = _box_tree(knots, links, leaves)
    pending = np.zeros((2, 256), np.int64)
    pending[0, 0] = pending[1, 0] = 1
    best, best_a, best_b, depth = NEVER, -1, -1, 1
    while depth > 0 and best > 0.0:
        depth -= 1
        a, b = pending[0, depth], pending[1, depth]
        # A touch that is hardly earlier is not worth the search.
        limit = min(1.0, 0.999 * best - 1e-6)
        if boxes_stay_apart(boxes, a, b, max(limit, 0.0)):
            continue
        if a < leaves:
            for child in range(4):
                if a != b or child != 2:
                    pending[0, depth], pending[1, depth] = 2 * a + child // 2, 2 * b + child % 2
                    depth += 1
            continue
        a, b = links[a - leaves], links[b - leaves]
        if not _joined(knots, a, b):
            factor = _touch_factor(knots, a, b, limit)
            if factor < best and not _belongs_to_a_joint(knots, a, b, factor):
                best, best_a, best_b = factor, a, b
    return best, best_a, best_b
