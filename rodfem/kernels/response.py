"""A small network's motion under loads, in one call, since vibration asks for it over and over."""

import numpy as np

from rodfem.kernels import chain, elimination
from rodfem.kernels.collocation import STAGES
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.shooting import CHANGE
from rodfem.kernels.variation import Kept, Setting, vary


@helper
def _copy(source: Array, out: Array) -> None:
    """As much as fits."""
    for i in range(min(len(source), len(out))):
        out[i] = source[i]


@kernel
def deflected(
    loaded: Array, setting: Setting, tolerance: float, ends: Kept, motions: Kept, blocks: Array,
    firsts: Indices, bodies: Indices, levers: Array, scales: Array, places: Indices, values: Array,
    per_length: Array, loads: Array,
) -> Array:  # fmt: skip
    """The motions under `loads`. Both are (cases, size): six numbers at each stage, then six for
    each body. `per_length` (6 stages,) spreads the stages' loads.

    The other arguments are those of `vary`, `chain.sweep_back` and `elimination.solved`. `ends` and
    `motions` are ENDS and MOTIONS: as constants, each would have `vary` compiled again.
    """
    cases, elements, along = len(loads), len(loaded), len(per_length)
    spread, on_bodies = np.empty((cases, along)), np.empty((cases, loads.shape[1] - along))
    for case in range(cases):
        for i in range(along):
            spread[case, i] = loads[case, i] * per_length[i]
        _copy(loads[case, along:], on_bodies[case])
    at_stages = spread.reshape(cases, elements, STAGES, 6)
    from_rest = vary(loaded, setting, np.zeros((cases, 1, CHANGE)), at_stages, tolerance, ends)
    gaps = from_rest.reshape(cases, elements, CHANGE)
    terms, rights = chain.sweep_back(blocks, firsts, bodies, levers, scales, gaps, on_bodies)
    solutions = elimination.solved(places, values, rights)
    changes = chain.sweep_on(blocks, firsts, bodies, levers, scales, gaps, terms, solutions)
    starts, out = terms.reshape(cases, CHANGE * elements), np.empty(loads.shape)
    for case in range(cases):
        _copy(changes[case], starts[case])
        _copy(changes[case, CHANGE * elements :], out[case, along:])
    moved = vary(loaded, setting, terms, at_stages, tolerance, motions).reshape(cases, along)
    for case in range(cases):
        _copy(moved[case], out[case])
    return out
