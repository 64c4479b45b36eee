"""How the joints of a slotted spring give: the metal there is neither rigid nor a rod.

The ring bends on for a reach under each web, and each web gives as if it ran on into the rings.
The constants are fitted to solid models by benchmarks/solids/slotted_fit.py.
"""

import math
from typing import NamedTuple

import numpy as np

from rodfem.cautions import Caution, caution
from rodfem.geometry.strand import Softening


class Constants(NamedTuple):
    reach: float  # of the ring under a wide web, in ring heights
    reach_bending: float  # the share of its compliance that the ring keeps there
    reach_torsion: float
    warping: float  # the joints keep a flat or tall ring from warping
    ring_indent: float
    ring_depth: float  # how deep the indent reaches, in ring heights
    ring_roll: float  # the length that a web gains in bending at each ring, in ring heights
    end_indent: float
    end_roll: float
    shell: float  # a wide web is curved, which stiffens it


FITTED = Constants(0.726, 0.715, 0.457, 0.919, 0.995, 0.252, 0.282, 0.506, 1.397, 6.24)
NEARLY_RIGID = Softening(1e-4, 1e-4, 1e-4, 1e-4)


class Joints(NamedTuple):
    reach: float  # along the mean circle
    under_web: Softening  # the ring within that reach
    span: Softening
    web: Softening
    end_web: Softening
    seat: Softening  # the end ring under a web, taken as a column of the web's section


def joints(
    radius: float, wall: float, ring: float, slot: float, web: float, span: float, end: float
) -> Joints:
    k = FITTED
    reach = k.reach * ring * np.tanh(web / (2 * k.reach * ring))
    curved = 1 + k.shell * web**4 / (60 * (radius * wall) ** 2)

    def indent(depth: float) -> float:
        """A narrow web sinks in as a punch does: by its width, times a logarithm."""
        return web * np.log1p(depth / web)

    def web_between(rings: int) -> Softening:
        stretch = 1 + rings * k.ring_indent * indent(k.ring_depth * ring) / slot
        roll = 1 + rings * k.ring_roll * ring / slot
        return Softening(stretch, 1.0, roll / curved, roll)

    seat_roll = k.end_roll * indent(end) / end
    return Joints(
        reach,
        Softening(k.reach_bending, 1e-4, k.reach_bending, k.reach_torsion),
        Softening(torsion=1 / (1 + k.warping * abs(ring - wall) / span)),
        web_between(2),
        web_between(1),
        Softening(k.end_indent * indent(end) / end, 1e-4, seat_roll / curved, seat_roll),
    )


def outside_checked_range(
    radius: float, wall: float, ring: float, slot: float, web: float, end: float, webs: int
) -> list[Caution]:
    spacing = math.pi * radius / webs
    ratios = {
        "the number of webs": (webs, 2, 6),
        "wall over mean diameter": (wall / (2 * radius), 0.03, 0.25),
        "ring_height over wall": (ring / wall, 0.25, 3),
        "slot_height over ring_height": (slot / ring, 0.12, 2),
        "end_ring_height over ring_height": (end / ring, 1, 3.5),
        "web_width over half the web spacing": (web / spacing, 0.05, 0.5),
        "the ring's free span over its height": ((spacing - web) / ring, 1, 100),
    }
    return [
        caution("slotted_unchecked", ratio=name, value=value, low=low, high=high)
        for name, (value, low, high) in ratios.items()
        if not 0.98 * low <= value <= 1.02 * high
    ]
