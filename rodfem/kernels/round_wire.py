"""The flexibility of a panel of plain round wire, which needs no section axes."""

from rodfem.kernels import curve as c
from rodfem.kernels.gauss import ORDER, WEIGHTS
from rodfem.kernels.jit import Array, helper
from rodfem.kernels.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    put_at,
    put_in,
    scale,
    subtract,
    vector_in,
)


@helper
def integrate_round(
    samples: Array, compliances: Array, origin: Vector, densities: Array, out: Array
) -> None:
    """Fill `out` and `densities` as flexibility.py does, with no known load. With r the
    lever and h = r x t, each block is a multiple of 1 plus outer products of t, r and h."""
    zero = (0.0, 0.0, 0.0)
    ff = ff_beside = mm = mm_beside = lever = fm_x = fm_y = fm_z = zero
    for node in range(ORDER):
        entries, speed, weight = compliances[node], samples[c.SPEED, node], WEIGHTS[node]
        shear, bend = entries[7] * speed, entries[1] * speed
        stretch, twist = entries[0] * speed - shear, entries[6] * speed - bend
        t = vector_in(samples, c.TANGENT, node)
        r = subtract(vector_in(samples, c.POSITION, node), origin)
        h, (xx, yy, zz) = cross(r, t), _squares(r)
        pushing = add_scaled(scale(_squares(t), stretch), twist, _squares(h))
        pushing = add_scaled(add(pushing, (shear, shear, shear)), bend, (yy + zz, xx + zz, xx + yy))
        turning = add_scaled((bend, bend, bend), twist, _squares(t))
        put_in(densities, 0, node, pushing)
        put_in(densities, 3, node, turning)
        beside = add_scaled(
            add_scaled(scale(_pairs(t), stretch), twist, _pairs(h)), -bend, _pairs(r)
        )
        ff, ff_beside = add_scaled(ff, weight, pushing), add_scaled(ff_beside, weight, beside)
        mm = add_scaled(mm, weight, turning)
        mm_beside = add_scaled(mm_beside, weight * twist, _pairs(t))
        lever, (x, y, z) = add_scaled(lever, weight * bend, r), scale(h, weight * twist)
        fm_x, fm_y, fm_z = add_scaled(fm_x, x, t), add_scaled(fm_y, y, t), add_scaled(fm_z, z, t)
    put_at(out[0], 3, add(fm_x, (0.0, -lever[2], lever[1])))
    put_at(out[1], 3, add(fm_y, (lever[2], 0.0, -lever[0])))
    put_at(out[2], 3, add(fm_z, (-lever[1], lever[0], 0.0)))
    for first, diagonal, beside in ((0, ff, ff_beside), (3, mm, mm_beside)):
        out[first, first], out[first + 1, first + 1], out[first + 2, first + 2] = diagonal
        out[first + 1, first + 2], out[first, first + 2], out[first, first + 1] = beside
    for i in range(6):
        for j in range(i):
            out[i, j] = out[j, i]


@helper
def _squares(a: Vector) -> Vector:
    return a[0] * a[0], a[1] * a[1], a[2] * a[2]


@helper
def _pairs(a: Vector) -> Vector:
    return a[1] * a[2], a[0] * a[2], a[0] * a[1]
