"""Cosserat's equations, linearised about a loaded state: small changes along each element."""

import numpy as np

from rodfem.kernels import collocation as g
from rodfem.kernels.collocation import END, ROWS, STAGES, START
from rodfem.kernels.jit import Array, helper, kernel
from rodfem.kernels.lanes import LANES, new_table, none_positive
from rodfem.kernels.shooting import (
    CHANGE,
    D_DISPLACEMENT,
    D_FORCE,
    D_MOMENT,
    D_ROTATION,
    LOADED_FOLLOWING,
    LOADED_FORCE,
    LOADED_MOMENT,
)
from rodfem.kernels.vectors import (
    add,
    add_scaled,
    cross,
    dot,
    put_at,
    scale,
    subtract,
    vector_at,
)

# The factor on the state's stress; 1 if it has a following load; the squared circular frequency;
# and the stiffness per length of a faint elastic foundation.
Setting = tuple[float, float, float, float]

# What `vary` keeps of each element: its first row, how many rows, and how many columns.
Kept = tuple[int, int, int]
ENDS, MOTIONS, WHOLE = (END, 1, CHANGE), (0, STAGES, D_FORCE), (0, ROWS, CHANGE)

_STRETCH = CHANGE


@helper
def _force_sweep(
    stages: Array, setting: Setting, loads: Array, values: Array, rates: Array
) -> None:
    """Integrate the change of force, under inertia, the foundation and the loads. The arrays are as
    in `_solve_element`; the force columns of `values` and `rates` are written."""
    stress, following, omega_squared, foundation_stiffness = setting
    for i in range(STAGES):
        stage = stages[i]
        pull = scale(
            vector_at(values[i], D_DISPLACEMENT),
            omega_squared * stage[g.MASS] - foundation_stiffness,
        )
        turned = cross(vector_at(values[i], D_ROTATION), vector_at(stage, LOADED_FOLLOWING))
        pull = add(add_scaled(pull, stress * following, turned), vector_at(loads[i], 0))
        put_at(rates[i], D_FORCE, scale(pull, -stage[g.SPEED]))
    g.accumulate(rates, values, D_FORCE)


@helper
def _sweep(stages: Array, setting: Setting, loads: Array, values: Array, rates: Array) -> None:
    """Integrate the changes of moment and rotation, then update the displacement's rate. The arrays
    are as in `_solve_element`; `values` and `rates` are written."""
    stress, omega_squared = setting[0], setting[2]
    for i in range(STAGES):
        stage, angle = stages[i], vector_at(values[i], D_ROTATION)
        tangent, force = vector_at(stage, g.TANGENT), vector_at(stage, LOADED_FORCE)
        rate = subtract(cross(vector_at(values[i], D_FORCE), tangent), vector_at(loads[i], 3))
        rate = add_scaled(rate, 0.5 * stress, cross(angle, cross(tangent, force)))
        if omega_squared != 0.0:
            rate = add_scaled(rate, -omega_squared, g.times(stage, g.INERTIA, 3, angle))
        leaning = cross(force, vector_at(rates[i], D_DISPLACEMENT))
        leaning = add_scaled(
            leaning, 0.5, cross(vector_at(stage, LOADED_MOMENT), vector_at(rates[i], D_ROTATION))
        )
        put_at(rates[i], D_MOMENT, add_scaled(scale(rate, stage[g.SPEED]), stress, leaning))
    g.accumulate(rates, values, D_MOMENT)
    for i in range(STAGES):
        stage, angle = stages[i], scale(vector_at(values[i], D_ROTATION), stress)
        force = add(vector_at(values[i], D_FORCE), cross(vector_at(stage, LOADED_FORCE), angle))
        moment = add_scaled(
            vector_at(values[i], D_MOMENT), 0.5, cross(vector_at(stage, LOADED_MOMENT), angle)
        )
        put_at(rates[i], D_ROTATION, scale(g.strain(stage, 1, force, moment), stage[g.SPEED]))
        stretch = g.strain(stage, 0, force, moment)
        put_at(rates[i], _STRETCH, add(stretch, vector_at(loads[i], g.GROWTH)))
    g.accumulate(rates, values, D_ROTATION)
    for i in range(STAGES):
        stage = stages[i]
        moved = cross(vector_at(values[i], D_ROTATION), vector_at(stage, g.TANGENT))
        put_at(
            rates[i],
            D_DISPLACEMENT,
            scale(add(moved, vector_at(rates[i], _STRETCH)), stage[g.SPEED]),
        )


@helper
def _solve_element(
    stages: Array,
    setting: Setting,
    loads: Array,
    forced: bool,
    tolerance: float,
    values: Array,
    rates: Array,
) -> None:
    """Solve one element's collocation equations by fixed-point iteration.

    `stages` (STAGES, LOADED_WIDTH) are loaded ones, and `loads` is (STAGES, SPREAD).
    `values` (ROWS, CHANGE) comes with the start in its last row, and is left with the changes.
    `rates` (STAGES, CHANGE + 3) is overwritten. These three are tables of lanes, one for each case.
    """
    stress, following, omega_squared, foundation_stiffness = setting
    dynamic = omega_squared != 0.0 or foundation_stiffness != 0.0
    for row in range(START):
        for column in range(CHANGE):
            values[row, column] = values[START, column]
    for i in range(STAGES):
        moved = cross(vector_at(values[START], D_ROTATION), vector_at(stages[i], g.TANGENT))
        put_at(rates[i], D_DISPLACEMENT, scale(moved, stages[i, g.SPEED]))
        put_at(rates[i], D_ROTATION, scale(moved, 0.0))
    last_rotation = last_shift = vector_at(rates[0], D_ROTATION)
    for sweep in range(60):
        if dynamic:
            g.accumulate(rates, values, D_DISPLACEMENT)
        if dynamic or following != 0.0 or (forced and sweep == 0):
            _force_sweep(stages, setting, loads, values, rates)
        _sweep(stages, setting, loads, values, rates)
        if stress == 0.0 and not dynamic:
            break
        # Judged on rates near the end, which hold no rigid motion to hide the change.
        rotation = vector_at(rates[STAGES - 2], D_ROTATION)
        shift = vector_at(rates[STAGES - 2], _STRETCH)
        a, b = subtract(rotation, last_rotation), subtract(shift, last_shift)
        size = dot(rotation, rotation) + dot(shift, shift)
        if sweep and none_positive(dot(a, a) + 1e-6 * dot(b, b) - tolerance**2 * size):
            break
        last_rotation, last_shift = rotation, shift
    g.accumulate(rates, values, D_DISPLACEMENT)


@kernel
def vary(
    loaded: Array, setting: Setting, starts: Array, loads: Array, tolerance: float,
    kept: Kept,
) -> Array:  # fmt: skip
    """The changes (cases, elements, rows, columns), as far as they are `kept`.

    `loaded` (elements, STAGES, LOADED_WIDTH) is from `load_stages`. `starts` is
    (cases, elements, CHANGE), or (cases, 1, CHANGE) if all elements start alike. `loads`, a force
    and a moment per length, is (cases, elements, STAGES, 6) or empty. Three more columns may hold a
    strain of heat.
    """
    out, forced = np.empty((len(starts), len(loaded), kept[1], kept[2])), len(loads) > 0
    (values, each), rates = new_table(ROWS, CHANGE), new_table(STAGES, CHANGE + 3)[0]
    its_loads, each_load = new_table(STAGES, g.SPREAD)
    for first in range(0, len(starts), LANES):
        cases = min(LANES, len(starts) - first)
        for element in range(len(loaded)):
            for lane in range(cases if element < starts.shape[1] else 0):
                for column in range(CHANGE):
                    each[START, column, lane] = starts[first + lane, element, column]
            for lane in range(cases if forced else 0):
                g.put_lane(each_load, lane, loads[first + lane, element])
            _solve_element(loaded[element], setting, its_loads, forced, tolerance, values, rates)
            for lane in range(cases):
                g.take_lane(each, kept[0], lane, out[first + lane, element])
    return out
