"""The process that writes STEP: `step_process.py SHAPES FILE`, with gmsh's OpenCASCADE.

It imports nothing from rodfem.
"""

import math
import pickle
import sys
from typing import Any

import gmsh
import numpy as np

occ = gmsh.model.occ


def _points(net: Any) -> list[int]:
    return [occ.addPoint(*point) for point in net.reshape(-1, 3).tolist()]


def wire(sides: list[Any], caps: list[Any], cuts: list[Any]) -> None:
    """A side is a net (along, across, 3), its weights across, and its knots and degree along. A
    cap is a list of loops, the outer first, each a list of such curves across. The `cuts`
    are cylinders to take away."""
    faces = []
    for net, weights, knots, degree in sides:
        values, counts = np.unique(knots, return_counts=True)
        across = len(weights)
        faces.append(
            occ.addBSplineSurface(
                *(_points(net), across, -1, across - 1, degree, list(weights) * len(net)),
                *([0, 1], values, [across] * 2, counts),
            )
        )
    for loops in caps:
        wires = []
        for loop in loops:
            corners = [occ.addPoint(*curve[0]) for curve, _ in loop]
            edges = []
            for (curve, weights), start, end in zip(
                loop, corners, corners[1:] + corners[:1], strict=True
            ):
                tags = [start, *_points(curve[1:-1]), end]
                edges.append(
                    occ.addBSpline(tags, -1, len(tags) - 1, weights, [0, 1], [len(tags)] * 2)
                )
            wires.append(occ.addCurveLoop(edges))
        faces.append(occ.addPlaneSurface(wires))
    solid = occ.addVolume([occ.addSurfaceLoop(faces, sewing=True)])
    if cuts:
        occ.cut([(3, solid)], [(3, occ.addCylinder(*cut)) for cut in cuts])


def slotted(sizes: dict[str, Any]) -> None:
    (x, y, z), outer = sizes.get("origin", (0, 0, 0)), sizes["outer_diameter"] / 2
    ring, slot, end = (sizes[key] for key in ("ring_height", "slot_height", "end_ring_height"))
    height, step = 2 * end + sizes["rings"] * (ring + slot) + slot, math.pi / sizes["webs"]
    half = sizes["web_width"] / (2 * outer - sizes["wall"])
    cuts = [(3, occ.addCylinder(x, y, z, 0, 0, height, outer - sizes["wall"]))]
    for layer in range(sizes["rings"] + 1):
        for web in range(sizes["webs"]):
            floor = z + end + layer * (ring + slot)
            cuts.append(
                (3, occ.addCylinder(x, y, floor, 0, 0, slot, 2 * outer, angle=2 * (step - half)))
            )
            occ.rotate(cuts[-1:], x, y, z, 0, 0, 1, (2 * web + layer) * step + half)
    occ.cut([(3, occ.addCylinder(x, y, z, 0, 0, height, outer))], cuts)


if __name__ == "__main__":
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    with open(sys.argv[1], "rb") as shapes:
        for shape in pickle.load(shapes):
            slotted(shape) if isinstance(shape, dict) else wire(*shape)
    for dimension in (2, 1, 0):  # what bounds no solid goes
        occ.remove(occ.getEntities(dimension))
    occ.synchronize()
    gmsh.write(sys.argv[2])
