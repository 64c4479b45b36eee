"""Cosserat's equations, linearised about a loaded state: small changes along each element."""

import numpy as np

from rodfem.kernels import collocation as g
from rodfem.kernels.collocation import END, ROWS, STAGES, START
from rodfem.kernels.jit import Array, helper, kernel
from rodfem.kernels.lanes import LANES, load, none_positive, store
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
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    scale,
    subtract,
    vector_at,
)

# The factor on the state's stress; 1 if it has a following load; the squared circular frequency;
# and the stiffness per length of a faint elastic foundation.
Setting = tuple[float, float, float, float]

_STRETCH = CHANGE


@helper
def _at(table: Array, row: int, first: int) -> Vector:
    """Here each number is four, one for each case: see lanes.py."""
    return load(table, row, first), load(table, row, first + 1), load(table, row, first + 2)


@helper
def _put(table: Array, row: int, first: int, vector: Vector) -> None:
    store(table, row, first, vector[0])
    store(table, row, first + 1, vector[1])
    store(table, row, first + 2, vector[2])


@helper
def _accumulate(rates: Array, values: Array, column: int) -> None:
    """As `shooting._accumulate`, for three columns."""
    for row in range(START):
        total = scale(_at(rates, 0, column), g.RUNNING[row, 0])
        for stage in range(1, STAGES):
            total = add_scaled(total, g.RUNNING[row, stage], _at(rates, stage, column))
        _put(values, row, column, add(_at(values, START, column), total))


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
            _at(values, i, D_DISPLACEMENT),
            omega_squared * stage[g.MASS] - foundation_stiffness,
        )
        turned = cross(_at(values, i, D_ROTATION), vector_at(stage, LOADED_FOLLOWING))
        pull = add(add_scaled(pull, stress * following, turned), _at(loads, i, 0))
        _put(rates, i, D_FORCE, scale(pull, -stage[g.SPEED]))
    _accumulate(rates, values, D_FORCE)


@helper
def _sweep(stages: Array, setting: Setting, loads: Array, values: Array, rates: Array) -> None:
    """Integrate the changes of moment and rotation, then update the displacement's rate. The arrays
    are as in `_solve_element`; `values` and `rates` are written."""
    stress, omega_squared = setting[0], setting[2]
    for i in range(STAGES):
        stage, angle = stages[i], _at(values, i, D_ROTATION)
        tangent, force = vector_at(stage, g.TANGENT), vector_at(stage, LOADED_FORCE)
        rate = subtract(cross(_at(values, i, D_FORCE), tangent), _at(loads, i, 3))
        rate = add_scaled(rate, 0.5 * stress, cross(angle, cross(tangent, force)))
        if omega_squared != 0.0:
            rate = add_scaled(rate, -omega_squared, g.times(stage, g.INERTIA, 3, angle))
        leaning = cross(force, _at(rates, i, D_DISPLACEMENT))
        leaning = add_scaled(
            leaning, 0.5, cross(vector_at(stage, LOADED_MOMENT), _at(rates, i, D_ROTATION))
        )
        _put(rates, i, D_MOMENT, add_scaled(scale(rate, stage[g.SPEED]), stress, leaning))
    _accumulate(rates, values, D_MOMENT)
    for i in range(STAGES):
        stage, angle = stages[i], scale(_at(values, i, D_ROTATION), stress)
        force = add(_at(values, i, D_FORCE), cross(vector_at(stage, LOADED_FORCE), angle))
        moment = add_scaled(
            _at(values, i, D_MOMENT), 0.5, cross(vector_at(stage, LOADED_MOMENT), angle)
        )
        _put(rates, i, D_ROTATION, scale(g.strain(stage, 1, force, moment), stage[g.SPEED]))
        stretch = g.strain(stage, 0, force, moment)
        _put(rates, i, _STRETCH, add(stretch, _at(loads, i, g.GROWTH)))
    _accumulate(rates, values, D_ROTATION)
    for i in range(STAGES):
        stage = stages[i]
        moved = cross(_at(values, i, D_ROTATION), vector_at(stage, g.TANGENT))
        _put(
            rates,
            i,
            D_DISPLACEMENT,
            scale(add(moved, _at(rates, i, _STRETCH)), stage[g.SPEED]),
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
    """Solve one element's collocation equations by fixed-point iteration, for LANES cases.

    `stages` (STAGES, LOADED_WIDTH) are loaded ones, and `loads` is (STAGES, SPREAD, LANES).
    `values` (ROWS, CHANGE, LANES) comes with the start in every row, and is left with the changes.
    `rates` (STAGES, CHANGE + 3, LANES) is overwritten.
    """
    stress, following, omega_squared, foundation_stiffness = setting
    dynamic = omega_squared != 0.0 or foundation_stiffness != 0.0
    for i in range(STAGES):
        moved = cross(_at(values, START, D_ROTATION), vector_at(stages[i], g.TANGENT))
        _put(rates, i, D_DISPLACEMENT, scale(moved, stages[i, g.SPEED]))
        _put(rates, i, D_ROTATION, scale(moved, 0.0))
    last_rotation = last_shift = _at(rates, 0, D_ROTATION)
    for sweep in range(60):
        if dynamic:
            _accumulate(rates, values, D_DISPLACEMENT)
        if dynamic or following != 0.0 or (forced and sweep == 0):
            _force_sweep(stages, setting, loads, values, rates)
        _sweep(stages, setting, loads, values, rates)
        if stress == 0.0 and not dynamic:
            break
        # Judged on rates near the end, which hold no rigid motion to hide the change.
        rotation = _at(rates, STAGES - 2, D_ROTATION)
        shift = _at(rates, STAGES - 2, _STRETCH)
        a, b = subtract(rotation, last_rotation), subtract(shift, last_shift)
        size = dot(rotation, rotation) + dot(shift, shift)
        if sweep and none_positive(dot(a, a) + 1e-6 * dot(b, b) - tolerance**2 * size):
            break
        last_rotation, last_shift = rotation, shift
    _accumulate(rates, values, D_DISPLACEMENT)


@kernel
def vary(
    loaded: Array, setting: Setting, starts: Array, loads: Array, tolerance: float, whole: bool
) -> Array:
    """The changes (cases, elements, rows, CHANGE): in all ROWS if `whole`, else at the end alone.

    `loaded` (elements, STAGES, LOADED_WIDTH) is from `load_stages`. `starts` is
    (cases, elements, CHANGE), or (cases, 1, CHANGE) if all elements start alike. `loads`, a force
    and a moment per length, is (cases, elements, STAGES, 6) or empty. Three more columns may hold a
    strain of heat.
    """
    out = np.empty((len(starts), len(loaded), ROWS if whole else 1, CHANGE))
    values, rates = np.zeros((ROWS, CHANGE, LANES)), np.zeros((STAGES, CHANGE + 3, LANES))
    its_loads, forced = np.zeros((STAGES, g.SPREAD, LANES)), len(loads) > 0
    for element in range(len(loaded)):
        for first in range(0, len(starts), LANES):
            cases = min(LANES, len(starts) - first)
            for lane in range(LANES):
                case = first + min(lane, cases - 1)
                for column in range(CHANGE):
                    values[START, column, lane] = starts[case, element % starts.shape[1], column]
                for stage in range(STAGES if forced else 0):
                    for column in range(loads.shape[3]):
                        its_loads[stage, column, lane] = loads[case, element, stage, column]
            for row in range(START):
                for column in range(CHANGE):
                    store(values, row, column, load(values, START, column))
            _solve_element(loaded[element], setting, its_loads, forced, tolerance, values, rates)
            for lane in range(cases):
                for row in range(out.shape[2]):
                    for column in range(CHANGE):
                        out[first + lane, element, row, column] = values[
                            row if whole else END, column, lane
                        ]
    return out
