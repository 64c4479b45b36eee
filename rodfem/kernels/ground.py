"""The section of a wire whose ends are ground: cut by planes square to the coil's axis."""

import math

import numpy as np

from rodfem.kernels import section as s
from rodfem.kernels.jit import Array, helper
from rodfem.kernels.rod import Rod
from rodfem.kernels.vectors import Vector, dot, vector_at

LEAST_LEFT = 0.05  # of the wire's height, at its tip
WIDEST_CUT = math.acos(1.0 - 2.0 * LEAST_LEFT)
# For a circle's segment, as Chebyshev series in its half angle from WIDEST_CUT to pi: the torsion
# constant over that of an ellipse with its second moments, and how far its shear centre lies from
# its centroid, over its height. They are fitted to sections/ground.py, and a test holds them to it.
SEGMENT = np.array(
    [
        [0.90968, 0.0984, 0.011439, -0.017152, -0.006265, 0.001947,
         0.001931, 0.000399, -0.000198, -0.000181],
        [0.072431, -0.091842, 0.010281, 0.011488, -0.000451, -0.001631,
         -0.000512, 0.000086, 0.000127, 0.000023],
    ]
)  # fmt: skip


@helper
def segment(low: float) -> tuple[float, float, float, float, float, float]:
    """Of the unit circle above `low`: its area, its centroid's height, its second moments about
    the level and the upright axis there, its torsion constant and its shear centre's height."""
    angle, sine = math.acos(low), math.sqrt(1.0 - low * low)
    area, cube = angle - sine * low, sine * sine * sine
    centroid = 2.0 * cube / (3.0 * area)
    level = (area + 2.0 * cube * low) / 4.0 - area * centroid * centroid
    upright = (area - 2.0 * cube * low / 3.0) / 4.0
    x = 2.0 * (angle - WIDEST_CUT) / (math.pi - WIDEST_CUT) - 1.0
    ratio, offset, term, last = 0.0, 0.0, 1.0, x
    for degree in range(SEGMENT.shape[1]):
        ratio, offset = ratio + SEGMENT[0, degree] * term, offset + SEGMENT[1, degree] * term
        term, last = 2.0 * x * term - last, term
    torsion = ratio * 4.0 * level * upright / (level + upright)
    return area, centroid, level, upright, torsion, centroid + offset * (1.0 - low)


@helper
def grind(
    rod: Rod, sizes: Array, place: Vector, width: Vector, height: Vector, straight: Array,
    area: float, out: Array,
) -> float:  # fmt: skip
    """Add to the compliance `out` what grinding adds to the `straight` one. Returns what is
    left of the `area`."""
    up, a, b = vector_at(rod["up"], 0), sizes[s.HALF_WIDTH], sizes[s.HALF_HEIGHT]
    y, z = dot(up, width), dot(up, height)
    lean = math.sqrt(y * y + z * z)
    low, high = rod["planes"][0] - dot(place, up), rod["planes"][1] - dot(place, up)
    side = 1.0 if low > -high else -1.0
    low, y, z = max(low, -high) / (lean * b), side * y / lean, side * z / lean
    if low <= -1.0:
        return area
    shear = s.constants(rod["kind"], sizes, s.poisson(rod))[4]
    if rod["kind"] == s.CIRCLE:
        area, centroid, level, upright, torsion, centre = segment(low)
        area, level, upright, torsion = area * b**2, level * b**4, upright * b**4, torsion * b**4
        centroid, centre = centroid * b, centre * b
    else:
        left, centroid = b * (1.0 - low), 0.5 * b * (1.0 + low)
        area, centre = 2.0 * a * left, centroid
        level, upright = area * left * left / 12.0, area * a * a / 3.0
        torsion = s.rectangle_torsion(max(2.0 * a, left), min(2.0 * a, left))
    thin, wide = 1.0 / (rod["E"] * level), 1.0 / (rod["E"] * upright)
    twisting, shearing = 1.0 / (rod["G"] * torsion), rod["shear"] / (rod["G"] * area * shear)
    entries = (
        rod["stretch"] / (rod["E"] * area) + thin * centroid * centroid,
        thin * z * z + wide * y * y,
        thin * y * y + wide * z * z,
        -thin * centroid * z,
        thin * centroid * y,
        (wide - thin) * y * z,
        twisting,
        shearing + twisting * (centre * z) ** 2,
        shearing + twisting * (centre * y) ** 2,
        twisting * centre * z,
        -twisting * centre * y,
        -twisting * centre * centre * y * z,
    )
    for entry in range(12):
        out[entry] += entries[entry] - straight[entry]
    return area
