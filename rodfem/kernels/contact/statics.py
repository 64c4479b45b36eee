"""An element's exact static stiffness and shape, from the compliance at its stages.

Strains are twists about the element's middle, which add up along it.
"""

import numpy as np
from numpy.polynomial import legendre

from rodfem.kernels import collocation as g
from rodfem.kernels.blocks import add_six, blend, invert, rows_of
from rodfem.kernels.contact import elements as e
from rodfem.kernels.jit import Array, helper, kernel
from rodfem.kernels.lanes import put_six, six_at
from rodfem.kernels.vectors import Vector, add_scaled, vector_at

_GAUSS = g.NODES[: g.STAGES]
TO_LEGENDRE = np.linalg.inv(legendre.legvander(_GAUSS, g.STAGES - 1))
_TO_STAGES = np.vander(_GAUSS, e.SAMPLES, increasing=True) @ e.FIT
# The integral from the start to each stage, and then to each sample.
_RUNNING = legendre.legvander(np.append(_GAUSS, e.PLACES), g.STAGES) @ legendre.legint(
    TO_LEGENDRE, lbnd=-1
)


@helper
def _carry(twists: Array, first: int, arm: Vector) -> None:
    """Move the six twists in the columns of a flat 6 x 6 matrix to the tip of an `arm`."""
    for i in range(3):
        a, b = (i + 1) % 3, (i + 2) % 3
        turns = six_at(twists, first + 18 + 6 * a), six_at(twists, first + 18 + 6 * b)
        add_six(twists, first + 6 * i, arm[b] * turns[0] - arm[a] * turns[1])


@helper
def _fill_rate(stage: Array, arm: Vector, faint: float, rate: Array, work: Array) -> None:
    """The compliance about the middle, for a unit of the element's coordinate. Both it and `work`
    are (36,)."""
    for at in range(36):
        work[at] = stage[g.SPEED] * (stage[g.COMPLIANCE + at] + faint * (at < 18 and at % 7 == 0))
    _carry(work, 0, (-arm[0], -arm[1], -arm[2]))
    for i in range(6):
        for j in range(6):
            rate[6 * i + j] = work[6 * j + i]
    _carry(rate, 0, (-arm[0], -arm[1], -arm[2]))


@helper
def _integrate(rates: Array, row: int, out: Array, first: int) -> None:
    for at in range(0, 36, 6):
        whole = _RUNNING[row, 0] * six_at(rates[0], at)
        for stage in range(1, g.STAGES):
            whole = whole + _RUNNING[row, stage] * six_at(rates[stage], at)
        put_six(out, first + at, whole)


@helper
def _add_bowing(
    element: Array, stage: Array, weight: float, running: Array, rate: Array, twist: Array
) -> None:
    """The second term of Magnus's series for the opening, and Wagner's shortening. `twist` (6,) is
    overwritten."""
    x, y, z = vector_at(stage, g.TANGENT)
    put_six(twist, 0, x * six_at(rate, 18) + y * six_at(rate, 24) + z * six_at(rate, 30))
    for i in range(3):
        a, b = 6 * ((i + 1) % 3), 6 * ((i + 2) % 3)
        leaning = stage[g.TANGENT + i] * stage[g.POLAR] / stage[g.SPEED]
        for k in range(6):
            u, v, r, s = running[a + k], running[b + k], running[18 + a + k], running[18 + b + k]
            turn_a, turn_b = six_at(rate, 18 + a), six_at(rate, 18 + b)
            shift = r * six_at(rate, b) - s * six_at(rate, a) + u * turn_b - v * turn_a
            at = e.BOWING + 36 * i + 6 * k
            add_six(element, at, weight * (shift - leaning * twist[k] * six_at(twist, 0)))
            add_six(element, at + 108, weight * (r * turn_b - s * turn_a))


@helper
def _make_symmetric(matrix: Array, first: int) -> None:
    for i in range(6):
        for j in range(i):
            mean = 0.5 * (matrix[first + 6 * i + j] + matrix[first + 6 * j + i])
            matrix[first + 6 * i + j] = matrix[first + 6 * j + i] = mean


@kernel
def fill_statics(elements: Array, stages: Array, faints: Array) -> None:
    """Fill the nil BUBBLES, STIFFNESS and BOWING of the first `wires` `elements`
    (elements, ELEMENT_WIDTH), in place, from their SHAPE and their `stages` (wires, STAGES, WIDTH).
    `faints` (wires,) is added to their compliance in stretch and shear."""
    rates, work, blocks = np.zeros((g.STAGES, 36)), np.zeros((2, 36)), np.zeros((2, 6, 6))
    for index in range(len(stages)):
        element = elements[index]
        for stage in range(g.STAGES):
            arm = e.ZERO
            for sample in range(e.SAMPLES):
                arm = add_scaled(
                    arm, _TO_STAGES[stage, sample], vector_at(element, e.SHAPE + 9 * sample)
                )
            _fill_rate(stages[index, stage], arm, faints[index], rates[stage], work[0])
        _integrate(rates, len(_RUNNING) - 1, blocks[0, 0], 0)
        invert(blocks[0], blocks[1])
        for at in range(0, 36, 6):
            put_six(element, e.STIFFNESS + at, six_at(blocks[1, 0], at))
        _make_symmetric(element, e.STIFFNESS)
        for stage in range(g.STAGES):
            for at in range(0, 36, 6):
                put_six(rates[stage], at, blend(rates[stage], at, rows_of(element, e.STIFFNESS, 6)))
        for stage in range(g.STAGES):
            _integrate(rates, stage, work[0], 0)
            _add_bowing(
                element, stages[index, stage], g.WEIGHTS[stage], work[0], rates[stage], work[1]
            )
        for at in range(e.BOWING, e.ELEMENT_WIDTH, 36):
            _make_symmetric(element, at)
        for sample in range(e.SAMPLES):
            first = e.BUBBLES + 36 * sample
            _integrate(rates, g.STAGES + sample, element, first)
            for at in range(first, first + 36, 7):
                element[at] -= 0.5 + 0.5 * e.PLACES[sample]
            _carry(element, first, vector_at(element, e.SHAPE + 9 * sample))
