"""Cosserat's equations along each element, from the state at its start.

u' = Q(t + e) - t, Q' = Q k x, n' = -f and m' = n x (t + u'), where Q is the rotation from the
reference shape and the strains (e, k) are the compliance times the wrench turned back by Q.
"""

import math

import numpy as np

from rodfem.kernels import collocation as g
from rodfem.kernels import fields as f
from rodfem.kernels import quaternions as q
from rodfem.kernels import wagner
from rodfem.kernels.collocation import END, ROWS, STAGES, START
from rodfem.kernels.jit import Array, Indices, helper, inlined, kernel
from rodfem.kernels.lanes import LANES, new_table, put_six, six_at
from rodfem.kernels.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    global_axis,
    norm,
    put_at,
    put_in,
    scale,
    subtract,
    unit,
    vector_at,
    vector_in,
)

# Columns of a state; a body's has the first two alone.
DISPLACEMENT, ROTATION, FORCE, MOMENT, STATE = 0, 3, 7, 10, 13
# A change of state has a rotation vector, and its moment is less half that vector
# crossed with the moment. That makes the tangent symmetric wherever the loads have a potential.
D_DISPLACEMENT, D_ROTATION, D_FORCE, D_MOMENT, CHANGE = 0, 3, 6, 9, 12
# A loaded stage has the columns of a stage, turned; TANGENT is the stretched one. Then come
# the twist, the section's normal, its force and moment, and the following load.
LOADED_TWIST, LOADED_NORMAL = g.WIDTH, g.WIDTH + 1
LOADED_FORCE, LOADED_MOMENT, LOADED_FOLLOWING, LOADED_WIDTH = range(g.WIDTH + 4, g.WIDTH + 14, 3)

_STRETCH = STATE  # where `rates` keeps each stage's stretch and shear


@helper
def _sweep(stages: Array, spread: Array, is_spread: bool, values: Array, rates: Array) -> None:
    """One fixed-point iteration of an element: force, moment, rotation, then the displacement's
    rate.

    `stages` is (STAGES, WIDTH) and `spread` (STAGES, SPREAD). Updates the states `values`
    (ROWS, STATE), all but their displacement, and `rates` (STAGES, STATE + 3), which are per unit
    of the element's coordinate. All are tables of lanes, with an element in each lane.
    """
    if is_spread:
        for i in range(STAGES):
            load = q.rotate(q.rotation_at(values[i], ROTATION), vector_at(spread[i], g.FOLLOWING))
            load = add(load, vector_at(spread[i], g.DEAD))
            put_at(rates[i], FORCE, scale(load, -stages[i, g.SPEED]))
        g.accumulate(rates, values, FORCE)
    for i in range(STAGES):
        stage = stages[i]
        along = add_scaled(
            vector_at(rates[i], DISPLACEMENT), stage[g.SPEED], vector_at(stage, g.TANGENT)
        )
        put_at(rates[i], MOMENT, cross(vector_at(values[i], FORCE), along))
    g.accumulate(rates, values, MOMENT)
    for i in range(STAGES):
        stage, rotation = stages[i], q.rotation_at(values[i], ROTATION)
        force = q.rotate(q.inverse(rotation), vector_at(values[i], FORCE))
        moment = q.rotate(q.inverse(rotation), vector_at(values[i], MOMENT))
        stretch, bending, _ = wagner.strains(stage, force, moment)
        rates[i, ROTATION], rate = q.compose(rotation, (0.0, scale(bending, 0.5 * stage[g.SPEED])))
        put_at(rates[i], ROTATION + 1, rate)
        put_at(rates[i], _STRETCH, add(stretch, vector_at(spread[i], g.GROWTH)))
    g.accumulate(rates, values, ROTATION)
    g.accumulate(rates, values, ROTATION + 1)  # a quaternion has four columns
    for i in range(STAGES):
        stage, stretch = stages[i], vector_at(rates[i], _STRETCH)
        moved = q.displacement_of(
            q.rotation_at(values[i], ROTATION), add(vector_at(stage, g.TANGENT), stretch)
        )
        put_at(rates[i], DISPLACEMENT, scale(add(moved, stretch), stage[g.SPEED]))


@helper
def _settle(
    stages: Array, spread: Array, is_spread: bool, tolerance: float, values: Array, each: Array,
    rates: Array, before: Array,
) -> bool:  # fmt: skip
    """Iterate from the start in the last row of `values`. True if every lane settles. `each` is
    `values` as floats, `before` (7, LANES) is overwritten, and the rest is as in `_sweep`."""
    for row in range(START):
        for column in range(STATE):
            values[row, column] = values[START, column]
    for i in range(STAGES):
        stage, start = stages[i], q.rotation_at(values[START], ROTATION)
        moved = q.displacement_of(start, vector_at(stage, g.TANGENT))
        put_at(rates[i], DISPLACEMENT, scale(moved, stage[g.SPEED]))
    unsettled, end, half = 2**LANES - 1, each[END], each[3]
    for sweep in range(60):
        for lane in range(LANES):
            before[0, lane] = end[ROTATION, lane]
            put_in(before, 1, lane, vector_in(end, ROTATION + 1, lane))
            put_in(before, 4, lane, vector_in(half, ROTATION + 1, lane))
        _sweep(stages, spread, is_spread, values, rates)
        for lane in range(LANES):
            first = vector_in(each[START], ROTATION + 1, lane)
            a, b = vector_in(end, ROTATION + 1, lane), vector_in(half, ROTATION + 1, lane)
            # In a plane, the scalar part and the vector part settle by turns.
            change = abs(end[ROTATION, lane] - before[0, lane])
            change += norm(subtract(a, vector_in(before, 1, lane)))
            change += norm(subtract(b, vector_in(before, 4, lane)))
            size = norm(subtract(a, first)) + norm(subtract(b, first))
            if change <= tolerance * size + 1e-15 * norm(first) + 1e-14 * (sweep == 59):
                unsettled &= ~(1 << lane)
        if not unsettled:
            break
    g.accumulate(rates, values, DISPLACEMENT)
    return not unsettled


@kernel
def shoot(
    stages: Array, starts: Array, parts: Indices, spread: Array, is_spread: bool, tolerance: float
) -> tuple[Array, bool]:
    """The states (elements, ROWS, STATE), and whether every element's iteration settled.

    `stages` is (elements, STAGES, WIDTH). Each row of `starts` (runs, STATE) begins a run of that
    many `parts` (runs,): elements that follow on from each other. `spread` is
    (elements or 1, STAGES, SPREAD), and all zero unless `is_spread`.
    """
    states, before = np.empty((len(stages), ROWS, STATE)), np.empty((7, LANES))
    (values, each), rates = new_table(ROWS, STATE), new_table(STAGES, STATE + 3)[0]
    its_stages, each_stage = new_table(STAGES, g.INERTIA)
    its_spread, each_spread = new_table(STAGES, g.SPREAD)
    # A lane takes the next run once it is through with one. With none left it repeats itself,
    # and one that never had any repeats the first element.
    elements, ends = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    taken, first, done, settled = 0, 0, 0, True
    while done < len(stages):
        for lane in range(LANES):
            goes_on = elements[lane] < ends[lane]
            start = states[elements[lane] - 1, END] if goes_on else starts[taken % len(starts)]
            if not goes_on and taken < len(starts):
                elements[lane], first, taken = first, first + parts[taken], taken + 1
                ends[lane] = first
            elif not goes_on and done:
                continue
            for column in range(STATE):
                each[START, column, lane] = start[column]
            g.put_lane(each_stage, lane, stages[elements[lane]])
            if is_spread:
                g.put_lane(each_spread, lane, spread[elements[lane]])
        settled &= _settle(
            its_stages, its_spread, is_spread, tolerance, values, each, rates, before
        )
        for lane in range(LANES):
            if elements[lane] < ends[lane]:
                g.take_lane(each, 0, lane, states[elements[lane]])
                elements[lane], done = elements[lane] + 1, done + 1
    return states, settled


@inlined
def _rotate_block(
    stage: Array, first: int, stride: int, rows: tuple[Vector, Vector, Vector], out: Array
) -> None:
    """By the rotation matrix that has these `rows`."""
    a, b = g.times(stage, first, stride, rows[0]), g.times(stage, first, stride, rows[1])
    c = g.times(stage, first, stride, rows[2])
    for i in range(3):
        put_at(out, first + stride * i, (dot(rows[i], a), dot(rows[i], b), dot(rows[i], c)))


@kernel
def load_stages(stages: Array, spread: Array, states: Array) -> Array:
    """The loaded stages (elements, STAGES, LOADED_WIDTH), about which `vary` linearises.

    They are the `stages` (elements, STAGES, WIDTH), turned and stretched by the `states`
    (elements, ROWS, STATE). `spread` is (elements or 1, STAGES, SPREAD).
    """
    loaded = np.empty((len(stages), STAGES, LOADED_WIDTH))
    for element in range(len(stages)):
        for i in range(STAGES):
            stage, state, out = stages[element, i], states[element, i], loaded[element, i]
            rotation = q.rotation_at(state, ROTATION)
            force = vector_at(state, FORCE)
            moment = vector_at(state, MOMENT)
            normal, back = vector_at(stage, g.TANGENT), q.inverse(rotation)
            x, y, z = global_axis(0), global_axis(1), global_axis(2)
            rows = (q.rotate(back, x), q.rotate(back, y), q.rotate(back, z))
            for block in range(4):
                _rotate_block(
                    stage, g.COMPLIANCE + 18 * (block // 2) + 3 * (block % 2), 6, rows, out
                )
            _rotate_block(stage, g.INERTIA, 3, rows, out)
            acting = spread[element % len(spread), i]
            stretch, _, out[LOADED_TWIST] = wagner.strains(
                stage, q.rotate(back, force), q.rotate(back, moment)
            )
            tangent = add(add(normal, stretch), vector_at(acting, g.GROWTH))
            put_at(out, g.TANGENT, q.rotate(rotation, tangent))
            put_at(out, LOADED_NORMAL, q.rotate(rotation, normal))
            for column in range(g.SPEED, g.COMPLIANCE):
                out[column] = stage[column]
            put_at(out, LOADED_FOLLOWING, q.rotate(rotation, vector_at(acting, g.FOLLOWING)))
            put_at(out, LOADED_FORCE, force)
            put_at(out, LOADED_MOMENT, moment)
    return loaded


@helper
def _put_with_wagner(stages: Array, stress: float, out: Array) -> bool:
    is_spent = False
    for i in range(STAGES):
        stage = out[i]
        for column in range(LOADED_WIDTH):
            stage[column] = stages[i, column]
        if stage[g.POLAR] != 0.0:
            normal = vector_at(stage, LOADED_NORMAL)
            tension = stress * dot(vector_at(stage, LOADED_FORCE), normal)
            is_spent = is_spent or tension * stage[g.POLAR] * stage[g.TWISTING] <= -1.0
            wagner.linearise(stage, normal, tension, stage[LOADED_TWIST])
    return is_spent


@kernel
def with_wagner(loaded: Array, stress: float) -> tuple[Array, bool]:
    """`loaded` (elements, STAGES, LOADED_WIDTH), with Wagner's term in its compliances, for that
    factor on the forces; and whether some section is then left with no torsional stiffness."""
    out, is_spent = np.empty(loaded.shape), False
    for element in range(len(loaded)):
        is_spent |= _put_with_wagner(loaded[element], stress, out[element])
    return out, is_spent


@helper
def change_pose(pose: Array, change: Array, out: Array) -> None:
    turn = q.exponential(vector_at(change, D_ROTATION))
    put_at(out, DISPLACEMENT, add(vector_at(pose, DISPLACEMENT), vector_at(change, D_DISPLACEMENT)))
    q.put_rotation(out, ROTATION, q.compose(turn, q.rotation_at(pose, ROTATION)))


@kernel
def changed(poses: Array, changes: Array) -> Array:
    """New `poses` (rows, 7) after their `changes` (rows, 6)."""
    out = np.empty(poses.shape)
    for row in range(len(poses)):
        change_pose(poses[row], changes[row], out[row])
    return out


@kernel
def blended(tables: Array, elements: Indices, weights: Array) -> Array:
    """(tables, places, columns), interpolated in `tables` (tables, elements, ROWS, columns).

    Each place lies in one of `elements` (places,), whose rows have the `weights` (places, ROWS).
    """
    out = np.zeros((len(tables), len(elements), tables.shape[3]))
    whole = tables.shape[3] // 6 * 6
    for table in range(len(tables)):
        for place in range(len(elements)):
            rows, share = tables[table, elements[place]], weights[place]
            for at in range(0, whole, 6):
                total = share[0] * six_at(rows[0], at)
                for row in range(1, ROWS):
                    total = total + share[row] * six_at(rows[row], at)
                put_six(out[table, place], at, total)
            for column in range(whole, tables.shape[3]):
                for row in range(ROWS):
                    out[table, place, column] += share[row] * rows[row, column]
    return out


@kernel
def put_states(stations: Array, states: Array, has_wagner: bool) -> Array:
    """Write the displacement, section forces and tension of `states` (stations, STATE) into
    unloaded `stations` (stations, STATION_WIDTH). Returns the unit quaternions (stations, 4)."""
    rotations = np.zeros((len(states), 4))
    for row in range(len(states)):
        station, state = stations[row], states[row]
        q.put_rotation(rotations[row], 0, q.rotation_at(state, ROTATION))
        back = q.inverse(q.rotation_at(rotations[row], 0))
        force, moment = (
            q.rotate(back, vector_at(state, FORCE)),
            q.rotate(back, vector_at(state, MOMENT)),
        )
        for i in range(3):
            axis = vector_at(station, f.TANGENT + 3 * i)
            station[f.FORCE + i], station[f.MOMENT + i] = dot(axis, force), dot(axis, moment)
        put_at(station, f.DISPLACEMENT, vector_at(state, DISPLACEMENT))
        station[f.TENSION] = station[f.FORCE] if has_wagner else 0.0
    return rotations


@kernel
def rotation_vectors(rotations: Array, spins: Array) -> Array:
    """(rows, 3), of quaternions (rows, 4), with the whole turns that `spins` (rows, 3) has counted.

    Near a whole turn the axis is ill defined, so there the turns are added along the spin.
    """
    out = np.empty(spins.shape)
    for row in range(len(out)):
        rotation, spin = q.rotation_at(rotations[row], 0), vector_at(spins[row], 0)
        angle = q.angle_between((1.0, (0.0, 0.0, 0.0)), rotation)
        if dot(spin, spin) > 1.0:
            about = unit(angle if dot(rotation[1], rotation[1]) > 0.25 else spin)
            whole = math.floor(dot(subtract(spin, angle), about) / math.tau + 0.5)
            angle = add_scaled(angle, math.tau * whole, about)
        put_at(out[row], 0, angle)
    return out
