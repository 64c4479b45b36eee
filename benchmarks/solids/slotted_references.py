"""Solid-model rates of slotted springs: `python slotted_references.py OUT.csv`. Needs `ccx`.

The load is axial and the end is guided, so half a web spacing with two planes of symmetry is exact.
Each spring is solved on two meshes, and the finer is kept with its change from the coarser.
"""

import csv
import math
import sys

import ccx
import numpy as np
from scipy.stats import qmc

from rodfem.exchange.hexahedra import block, graded, with_midpoints

E, NU = 200000, 0.3
COUNT = 220


def solid_rate(spring: dict[str, float], fineness: float) -> float:
    wall, ring, slot = spring["wall"], spring["ring_height"], spring["slot_height"]
    radius, sector = (spring["outer_diameter"] - wall) / 2, math.pi / spring["webs"]
    half = spring["web_width"] / 2 / radius

    def chain(spans: list[tuple[float, float]]) -> np.ndarray:
        edges = [np.zeros(1)]
        for length, cells in spans:
            start = edges[-1][-1]
            edges.append(graded(start, start + length, round(cells * fineness), 0.8)[1:])
        return np.concatenate(edges)

    span_cells = min(6 + (sector - 2 * half) * radius / ring / 2, 12)
    angles = chain([(half, 2), (sector - 2 * half, span_cells), (half, 2)])
    end = [(spring["end_ring_height"], 3)]
    heights = chain(end + [(slot, 2), (ring, 3)] * int(spring["rings"]) + [(slot, 2)] + end)
    radii = (
        radius - wall / 2 + graded(0, wall, round(min(1.5 + wall / ring / 2, 3) * fineness), 0.4)
    )
    r, a, z = np.meshgrid(*map(with_midpoints, (radii, angles, heights)), indexing="ij")
    layer, within = np.divmod(z[1::2, 1::2, 1::2] - end[0][0], ring + slot)
    in_slot = (layer >= 0) & (layer <= spring["rings"]) & (within < slot)
    in_web = np.abs(a[1::2, 1::2, 1::2] - sector * (layer % 2)) < half
    mesh = block(np.stack([r * np.cos(a), r * np.sin(a), z], axis=-1), ~in_slot | in_web)
    numbers = mesh.numbers
    output = ccx.run(
        mesh,
        E,
        NU,
        ccx.node_set("BASE", numbers[:, :, 0])
        + ccx.node_set("TOP", numbers[:, :, -1])
        + ccx.node_set("SIDES", numbers[:, [0, -1], 1:-1])
        + "*TRANSFORM,NSET=SIDES,TYPE=C\n0,0,0,0,0,1\n*STEP\n*STATIC\n*BOUNDARY\n"
        + "BASE,1,3\nTOP,1,2\nTOP,3,3,1.0\nSIDES,2,2\n"
        + "*NODE PRINT,NSET=TOP,TOTALS=ONLY\nRF\n*END STEP\n",
    )
    return float(output.split()[-1]) * 2 * spring["webs"]


def springs() -> list[dict[str, float]]:
    """Spread evenly over the proportions, at a mean diameter of 50."""

    def between(low: float, high: float, share: float) -> float:
        return low * (high / low) ** share

    found = []
    for x in qmc.Sobol(7, seed=1).random(256):
        webs, wall = (2, 2, 2, 3, 3, 4, 4, 6)[int(8 * x[0])], round(between(1.5, 12.5, x[1]), 2)
        ring, spacing = round(wall * between(0.25, 3, x[2]), 2), math.pi * 25 / webs
        web = round(spacing * between(0.05, 0.5, x[3]), 2)
        if ring <= spacing - web:
            found.append(
                {
                    "outer_diameter": 50 + wall,
                    "wall": wall,
                    "ring_height": ring,
                    "slot_height": round(ring * between(0.12, 2, x[4]), 2),
                    "rings": 1 + int(6 * x[5]),
                    "webs": webs,
                    "web_width": web,
                    "end_ring_height": round(ring * between(1, 3.5, x[6]), 2),
                }
            )
    return found[:COUNT]


if __name__ == "__main__":
    with open(sys.argv[1], "w", newline="", buffering=1) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*springs()[0], "rate", "mesh_change"])
        for spring in springs():
            coarse, fine = solid_rate(spring, 1.2), solid_rate(spring, 1.8)
            writer.writerow([*spring.values(), f"{fine:.6g}", f"{fine / coarse - 1:.4f}"])
