"""Cosserat's equations, linearised about a loaded state: small changes along each element."""

import numpy as np

from rodfem.kernels import collocation as g
from rodfem.kernels.collocation import END, ROWS, STAGES, START
from rodfem.kernels.jit import Array, helper, kernel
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
from rodfem.kernels.vectors import add, add_scaled, cross, dot, put_at, scale, subtract, vector_at

# The factor on the state's stress; 1 if it has a following load; the squared circular frequency;
# and the stiffness per length of a faint elastic foundation.
Setting = tuple[float, float, float, float]

_STRETCH = CHANGE


@helper
def _force_sweep(
    stages: Array, setting: Setting, loads: Array, values: Array, rates: Array
) -> None:
    stress, following, omega_squared, foundation_stiffness = setting
    for i in range(STAGES):
        stage = stages[i]
        load = scale(
            vector_at(values[i], D_DISPLACEMENT),
            omega_squared * stage[g.MASS] - foundation_stiffness,
        )
        turned = cross(vector_at(values[i], D_ROTATION), vector_at(stage, LOADED_FOLLOWING))
        load = add(add_scaled(load, stress * following, turned), vector_at(loads[i], 0))
        put_at(rates[i], D_FORCE, scale(load, -stage[g.SPEED]))
    g.accumulate(rates, D_FORCE, values, D_FORCE)


@helper
def _sweep(stages: Array, setting: Setting, loads: Array, values: Array, rates: Array) -> None:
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
    g.accumulate(rates, D_MOMENT, values, D_MOMENT)
    for i in range(STAGES):
        stage, angle = stages[i], scale(vector_at(values[i], D_ROTATION), stress)
        force = add(vector_at(values[i], D_FORCE), cross(vector_at(stage, LOADED_FORCE), angle))
        moment = add_scaled(
            vector_at(values[i], D_MOMENT), 0.5, cross(vector_at(stage, LOADED_MOMENT), angle)
        )
        put_at(rates[i], D_ROTATION, scale(g.strain(stage, 1, force, moment), stage[g.SPEED]))
        stretch = g.strain(stage, 0, force, moment)
        if loads.shape[1] > g.GROWTH:
            stretch = add(stretch, vector_at(loads[i], g.GROWTH))
        put_at(rates[i], _STRETCH, stretch)
    g.accumulate(rates, D_ROTATION, values, D_ROTATION)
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
    stress, following, omega_squared, foundation_stiffness = setting
    dynamic = omega_squared != 0.0 or foundation_stiffness != 0.0
    for i in range(STAGES):
        moved = cross(vector_at(values[START], D_ROTATION), vector_at(stages[i], g.TANGENT))
        put_at(rates[i], D_DISPLACEMENT, scale(moved, stages[i, g.SPEED]))
        put_at(rates[i], D_ROTATION, (0.0, 0.0, 0.0))
    last_rotation = last_shift = (0.0, 0.0, 0.0)
    for sweep in range(60):
        if dynamic:
            g.accumulate(rates, D_DISPLACEMENT, values, D_DISPLACEMENT)
        if dynamic or following != 0.0 or (forced and sweep == 0):
            _force_sweep(stages, setting, loads, values, rates)
        _sweep(stages, setting, loads, values, rates)
        if stress == 0.0 and not dynamic:
            break
        # Judged on rates near the end, which hold no rigid motion to hide the change.
        rotation = vector_at(rates[STAGES - 2], D_ROTATION)
        shift = vector_at(rates[STAGES - 2], _STRETCH)
        a, b = subtract(rotation, last_rotation), subtract(shift, last_shift)
        if sweep and dot(a, a) + 1e-6 * dot(b, b) <= tolerance**2 * (
            dot(rotation, rotation) + dot(shift, shift)
        ):
            break
        last_rotation, last_shift = rotation, shift
    g.accumulate(rates, D_DISPLACEMENT, values, D_DISPLACEMENT)


@kernel
def vary(
    loaded: Array, setting: Setting, starts: Array, loads: Array, tolerance: float, whole: bool
) -> Array:
    """The changes (cases, elements, rows, CHANGE): in all ROWS if `whole`, else at the end alone.

    `starts` is (cases, elements, CHANGE), or (cases, 1, CHANGE) if all elements start alike.
    `loads`, a force and a moment per length, is (cases, elements, STAGES, 6) or empty. Three
    more columns may hold a strain of heat.
    """
    out = np.empty((len(starts), len(loaded), ROWS if whole else 1, CHANGE))
    values = np.zeros((ROWS, CHANGE))
    rates = np.zeros((STAGES, CHANGE + 3))
    none = np.zeros((STAGES, 6))
    forced, dynamic = len(loads) > 0, setting[2] != 0.0 or setting[3] != 0.0
    for element in range(len(loaded)):
        for case in range(len(starts)):
            start, acts = starts[case, element if starts.shape[1] > 1 else 0], forced or dynamic
            for column in range(CHANGE):
                acts = acts or (column >= D_ROTATION and start[column] != 0.0)
                for row in range(ROWS):
                    values[row, column] = start[column]
            if acts:
                its_loads = loads[case, element] if forced else none
                _solve_element(
                    loaded[element], setting, its_loads, forced, tolerance, values, rates
                )
            for row in range(out.shape[2]):
                for column in range(CHANGE):
                    out[case, element, row, column] = values[row if whole else END, column]
    return out
