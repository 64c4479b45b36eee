"""From one state of the rods and bodies to another. A change is flat: each element's CHANGE
numbers, then each body's six."""

import numpy as np

from rodfem.kernels import quaternions as q
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.shooting import (
    CHANGE,
    D_FORCE,
    D_MOMENT,
    D_ROTATION,
    FORCE,
    MOMENT,
    ROTATION,
    STATE,
    change_pose,
)
from rodfem.kernels.vectors import add, add_scaled, cross, put_at, subtract, vector_at


@helper
def _carry(body: Array, lever: Array, out: Array) -> None:
    """The pose of the point that lay at `lever` from the body's origin."""
    swung = q.displacement_of(q.rotation_at(body, ROTATION), vector_at(lever, 0))
    put_at(out, 0, add(vector_at(body, 0), swung))
    for column in range(ROTATION, FORCE):
        out[column] = body[column]


@kernel
def moved(
    starts: Array, bodies: Array, spins: Array, change: Array, firsts: Indices, which: Indices,
    levers: Array,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """The elements' `starts` (elements, STATE), the `bodies` (bodies, 7) and their `spins`
    (bodies, 3), after the `change`.

    Each piece's first element, in `firsts` (pieces + 1,), is carried by its body. `which`
    (2, pieces) and the unloaded `levers` (2, pieces, 3) are as in `junctions.balance`.
    """
    rods, placed, spun = np.empty(starts.shape), np.empty(bodies.shape), np.empty(spins.shape)
    for row in range(len(starts)):
        state, its, out = starts[row], change[CHANGE * row :], rods[row]
        change_pose(state, its, out)
        moment = vector_at(state, MOMENT)
        moment = add_scaled(moment, 0.5, cross(vector_at(its, D_ROTATION), moment))
        put_at(out, FORCE, add(vector_at(state, FORCE), vector_at(its, D_FORCE)))
        put_at(out, MOMENT, add(moment, vector_at(its, D_MOMENT)))
    for row in range(len(bodies)):
        its = change[CHANGE * len(starts) + 6 * row :]
        change_pose(bodies[row], its, placed[row])
        put_at(spun[row], 0, add(vector_at(spins[row], 0), vector_at(its, D_ROTATION)))
    for piece in range(which.shape[1]):
        _carry(placed[which[0, piece]], levers[0, piece], rods[firsts[piece]])
    return rods, placed, spun


@helper
def _put_change(a: Array, b: Array, out: Array) -> None:
    """From the state `a` to `b`; of the pose alone, if `a` is no more than that."""
    angle = q.angle_between(q.rotation_at(a, ROTATION), q.rotation_at(b, ROTATION))
    put_at(out, 0, subtract(vector_at(b, 0), vector_at(a, 0)))
    put_at(out, D_ROTATION, angle)
    if len(a) == STATE:
        moment = vector_at(a, MOMENT)
        moment = add_scaled(moment, 0.5, cross(angle, moment))
        put_at(out, D_FORCE, subtract(vector_at(b, FORCE), vector_at(a, FORCE)))
        put_at(out, D_MOMENT, subtract(vector_at(b, MOMENT), moment))


@kernel
def put_changes(old: Array, new: Array, out: Array) -> None:
    """Start the flat `out` with the changes that take the states `old` to `new`, both
    (rows, STATE) or (rows, 7)."""
    for row in range(len(old)):
        _put_change(old[row], new[row], out[(old.shape[1] - 1) * row :])


@kernel
def put_gaps(
    starts: Array, bodies: Array, ends: Array, firsts: Indices, which: Indices, levers: Array,
    out: Array,
) -> None:  # fmt: skip
    """Fill `out` (elements, CHANGE), which comes as zeros, with how far each of the `ends`
    (elements, STATE) misses what comes next. The other arguments are as in `moved`."""
    pose = np.empty(FORCE)
    for piece in range(which.shape[1]):
        last = firsts[piece + 1] - 1
        _carry(bodies[which[1, piece]], levers[1, piece], pose)
        for element in range(firsts[piece], last + 1):
            onward = pose if element == last else starts[element + 1]
            _put_change(onward, ends[element], out[element])
