"""An Ansys APDL deck of BEAM189 elements, in mm, N, tonnes and seconds."""

import math
from bisect import bisect_left
from collections import defaultdict

import numpy as np

from rodfem.exchange.export.common import (
    Export,
    anchors,
    check_deck,
    comment_text,
    holds_of,
    refuse,
)
from rodfem.exchange.runs import Run, unloaded_runs
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array
from rodfem.model.loads import spread_on_parts
from rodfem.model.model import Model
from rodfem.model.rods import Rod

_MOTIONS = ("UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ")
_LOADS = ("FX", "FY", "FZ", "MX", "MY", "MZ")
BEAM, MASS, SPRINGS = 1, 2, 3  # element types; there is one spring for each motion


class _Deck:
    def __init__(self, model: Model) -> None:
        self.model, self.nodes, self.reals = model, 0, 0
        self.lines: list[str] = []
        self.sections: dict[tuple[object, ...], int] = {}
        self.joints: dict[tuple[object, ...], int] = {}
        self.loads: dict[int, Array] = defaultdict(lambda: np.zeros(6))

    def add(self, *fields: object) -> None:
        self.lines.append(
            ",".join(f"{x + 0.0:.12g}" if isinstance(x, float) else str(x) for x in fields)
        )

    def node(self, position: Array) -> int:
        self.nodes += 1
        self.add("N", self.nodes, *map(float, position))
        return self.nodes

    def joint(self, node: int) -> int:
        """Points of one body that coincide are one node."""
        model = self.model
        key = (
            model.body_of[node],
            *np.round(
                np.subtract(model.positions[node], model.origins[model.body_of[node]])
                / (1e-5 * model.size)
            ),
        )
        if key not in self.joints:
            self.joints[key] = self.node(np.array(model.positions[node]))
        return self.joints[key]

    def section(self, rod: Rod, fraction: float) -> int:
        sizes, kind = rod.section.sizes_at(np.array([fraction]))[0], rod.section.kind
        a, b, wall = sizes[:3].tolist()
        data: tuple[object, ...]
        if kind == s.CIRCLE:
            data = ("CSOLID", a, 24, 4)
        elif kind == s.TUBE:
            data = ("CTUBE", a - wall, a, 24)
        elif kind == s.RECTANGLE:
            data = ("RECT", 2 * a, 2 * b, 8, 8)
        else:
            area, iy, iz, torsion, _, _ = map(float, s.constants(kind, sizes, 0.3))
            scale = float(sizes[s.SCALE]) * (kind == s.TYPED)
            centre = (float(sizes[i]) * scale for i in (s.CENTRE_Y, s.CENTRE_Z))
            data = (
                "ASEC",
                area,
                iy,
                float(sizes[s.IYZ]) * scale**4,
                iz,
                0,
                torsion,
                0,
                0,
                *centre,
                2 * b,
                2 * a,
            )
        if data not in self.sections:
            self.sections[data] = len(self.sections) + 1
            self.add("SECTYPE", len(self.sections), "BEAM", data[0])
            self.add("SECDATA", *data[1:])
        return self.sections[data]

    def rod(self, runs: list[Run], number: int) -> None:
        rod, material = runs[0].rod, runs[0].rod.part.material
        self.lines.append(f"! part {comment_text(rod.part.name)}")
        for label, value in (("EX", material.E), ("PRXY", material.nu), ("DENS", material.density)):
            if value is not None:
                self.add("MP", label, number, float(value))
        self.add("MAT", number)
        last = self.joint(rod.first_node)
        spread = np.add(*spread_on_parts(self.model, self.model.loading)[rod.part.name][:2])
        for run in runs:
            places = run.places(
                math.radians(7.5), rod.length / (100 if rod.section.tapered else 24), 2
            )
            rows, cut = run.at(places), bisect_left(rod.cuts, run.end / rod.length - 1e-7)
            at_cut = abs(rod.cuts[cut] - run.end / rod.length) < 2e-7
            for i in range(1, len(places), 2):
                middle, length = rows[i, : f.TANGENT], places[i + 1] - places[i - 1]
                self.add("SECNUM", self.section(rod, places[i] / rod.length))
                is_joint = at_cut and i == len(places) - 2
                end = (
                    self.joint(rod.first_node + cut)
                    if is_joint
                    else self.node(rows[i + 1, : f.TANGENT])
                )
                nodes = (last, end, self.node(middle))
                self.add(
                    "E",
                    *nodes,
                    self.node(
                        middle + 5 * (length + run.size) * rows[i, f.HEIGHT_AXIS : f.CURVATURE]
                    ),
                )
                for node, share in zip(nodes, (1, 1, 4), strict=True) if spread.any() else ():
                    self.loads[node][:3] += spread * length * share / 6
                last = end

    def lumped(self, kind: int, constants: list[float], *nodes: int) -> None:
        self.reals += 1
        self.add("R", self.reals, *constants)
        self.add("TYPE", kind)
        self.add("REAL", self.reals)
        self.add("E", *nodes)

    def bodies(self) -> None:
        model = self.model
        for name in model.points:  # a node has no freedoms until an element uses it
            self.lumped(MASS, [1e-20] * 6, self.joint(model.node_of[name]))
        for at, mass, _ in model.masses:
            self.lumped(MASS, [mass] * 3, self.joint(model.node_of[at]))
        found = anchors(model, "APDL")
        for first, other in dict.fromkeys(
            (self.joint(found[body][0]), self.joint(i)) for i, body in enumerate(model.body_of)
        ):
            if first != other and model.analysis.type == "nonlinear":
                raise refuse(
                    "APDL",
                    "[[rigid]] in large deflection",
                    "rigid",
                    "Export it as linear, or to calculix.",
                )
            if first != other:
                self.add("CERIG", first, other, "ALL")
        for node, supports in found.values():
            for motion, value, stiffness in (
                x for number in supports for x in holds_of(model, number)
            ):
                if not stiffness:
                    self.add("D", self.joint(node), _MOTIONS[motion], value)
                else:
                    ground = self.node(np.array(model.positions[node]))
                    self.lumped(SPRINGS + motion, [stiffness], self.joint(node), ground)
                    self.add("D", ground, _MOTIONS[motion], 0)
        for load in model.loading.point_loads:
            self.loads[self.joint(model.node_of[load.at])] += (*load.force, *load.moment)
        for node, wrench in self.loads.items():
            for index in np.flatnonzero(wrench):
                self.add("F", node, _LOADS[index], float(wrench[index]))
        if any(model.loading.gravity):
            self.add("ACEL", *(-x for x in model.loading.gravity))


def apdl_deck(model: Model, stem: str) -> Export:
    deck, kind = _Deck(model), model.analysis.type
    check_deck(model, "APDL")
    for part in (part for part in model.parts.values() if part.shape == "slotted"):
        raise refuse(
            "APDL",
            "a slotted spring's joints",
            f"parts.{part.name}",
            "Export it to calculix or step.",
        )
    deck.lines += [
        f"! {comment_text(model.title)}",
        "! Written by rodfem, in mm, N, tonnes and seconds.",
        "/PREP7",
    ]
    deck.lines += [f"ET,{BEAM},BEAM189", f"ET,{MASS},MASS21"]
    for motion in sorted({motion for support in model.supports for motion in support.springs}):
        deck.add("ET", SPRINGS + motion, "COMBIN14", "", motion + 1)
    deck.add("TYPE", BEAM)
    for number, runs in enumerate(unloaded_runs(model), 1):
        deck.rod(runs, number)
    deck.bodies()
    modes = model.analysis.modes or 10
    steps = {
        "linear": ["ANTYPE,STATIC"],
        "nonlinear": ["ANTYPE,STATIC", "NLGEOM,ON", "AUTOTS,ON", "NSUBST,20,1000,10"],
        "modal": ["ANTYPE,MODAL", f"MODOPT,LANB,{modes}", f"MXPAND,{modes}"],
        "buckling": [
            "ANTYPE,STATIC",
            "PSTRES,ON",
            "SOLVE",
            "FINISH",
            "/SOLU",
            "ANTYPE,BUCKLE",
            f"BUCOPT,LANB,{modes}",
        ],
    }[kind]
    name = "".join(c if c.isascii() and c.isalnum() else "_" for c in stem)[:30]
    static = kind in ("linear", "nonlinear")
    listing = (
        ["SET,LAST", "/FORMAT,,E,18,10", "NLIST,ALL", "PRNSOL,U,COMP"] if static else ["SET,LIST"]
    )
    deck.lines += [
        "FINISH",
        "/SOLU",
        *steps,
        "SOLVE",
        "FINISH",
        "/POST1",
        f"/OUTPUT,{name},lis",
        *listing,
        "/OUTPUT",
        "FINISH",
    ]
    remarks = [f"Ansys writes its results to {name}.lis."]
    if model.analysis.theory != "timoshenko":
        remarks.append(
            "BEAM189 is a Timoshenko beam, so it differs a little from the "
            f"{model.analysis.theory} theory."
        )
    return Export(("\n".join(deck.lines) + "\n").encode(), remarks)
