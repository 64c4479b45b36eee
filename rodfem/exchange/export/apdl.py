"""An Ansys APDL deck of BEAM189 elements, in mm, N, tonnes and seconds."""

import math
from bisect import bisect_left
from collections import defaultdict

import numpy as np

from rodfem.case.schema import Loading
from rodfem.exchange.export.common import (
    Export,
    buckling_load,
    check_deck,
    comment_text,
    heat_of,
    is_large,
    per_length_of,
    refuse,
    static_steps,
)
from rodfem.exchange.export.large_motion import check_large_motion
from rodfem.exchange.export.restraints import Freedom, Restraints, anchors, restraints_of
from rodfem.exchange.runs import Run, unloaded_runs
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array
from rodfem.model.model import Model
from rodfem.model.rods import Rod

_MOTIONS = ("UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ")
_LOADS = ("FX", "FY", "FZ", "MX", "MY", "MZ")
BEAM, MASS, SPRINGS = 1, 2, 3  # element types; there is one spring for each motion


class _Deck:
    def __init__(self, model: Model) -> None:
        self.model, self.reals = model, 0
        self.positions: list[Array] = []
        self.lines: list[str] = []
        self.sections: dict[tuple[object, ...], int] = {}
        self.shared: dict[tuple[object, ...], int] = {}
        # By part: each node's share of its length.
        self.lengths: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        self.restraints = Restraints({}, [], [])
        self.applied: set[Freedom] = set()

    def add(self, *fields: object) -> None:
        self.lines.append(
            ",".join(f"{x + 0.0:.12g}" if isinstance(x, float) else str(x) for x in fields)
        )

    def node(self, position: Array) -> int:
        self.positions.append(position)
        self.add("N", len(self.positions), *map(float, position))
        return len(self.positions)

    def node_for(self, node: int) -> int:
        """Points of one body that coincide are one node."""
        model = self.model
        key = (
            model.body_of[node],
            *np.round(
                np.subtract(model.positions[node], model.origins[model.body_of[node]])
                / (1e-5 * model.size)
            ),
        )
        if key not in self.shared:
            self.shared[key] = self.node(np.array(model.positions[node]))
        return self.shared[key]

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
        properties = {"EX": material.E, "PRXY": material.nu, "DENS": material.density}
        if rod.part.name in heat_of(self.model, self.model.loading):
            properties["ALPX"] = material.expansion
        for label, value in properties.items():
            if value is not None:
                self.add("MP", label, number, float(value))
        self.add("MAT", number)
        last = self.node_for(rod.first_node)
        for run in runs:
            places = run.places(
                math.radians(7.5), rod.length / (100 if rod.section.tapered else 24), 2
            )
            rows, cut = run.at(places), bisect_left(rod.cuts, run.end / rod.length - 1e-7)
            at_cut = abs(rod.cuts[cut] - run.end / rod.length) < 2e-7
            for i in range(1, len(places), 2):
                middle, length = rows[i, : f.TANGENT], places[i + 1] - places[i - 1]
                self.add("SECNUM", self.section(rod, places[i] / rod.length))
                is_shared = at_cut and i == len(places) - 2
                end = (
                    self.node_for(rod.first_node + cut)
                    if is_shared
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
                for node, share in zip(nodes, (1, 1, 4), strict=True):
                    self.lengths[rod.part.name][node] += length * share / 6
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
            self.lumped(MASS, [1e-20] * 6, self.node_for(model.node_of[name]))
        for at, mass, inertia in model.masses:
            constants = [mass] * 3 + list(map(float, inertia))
            self.lumped(MASS, constants, self.node_for(model.node_of[at]))
        anchor = {body: self.node_for(node) for body, node in anchors(model, "APDL").items()}
        for first, other in dict.fromkeys(
            (anchor[body], self.node_for(i)) for i, body in enumerate(model.body_of)
        ):
            if first != other:
                self.add("CERIG", first, other, "ALL")
        self.restraints = restraints_of(
            model, "APDL", lambda body, motion: (anchor[body], motion), self.gauge
        )
        for motion in sorted({motion for (_, motion), _ in self.restraints.springs}):
            self.add("ET", SPRINGS + motion, "COMBIN14", "", motion + 1)
        for (node, motion), stiffness in self.restraints.springs:
            ground = self.node(self.positions[node - 1])
            self.lumped(SPRINGS + motion, [stiffness], node, ground)
            self.add("D", ground, _MOTIONS[motion], 0)
        for equation in self.restraints.equations:
            for i, ((node, motion), factor) in enumerate(equation.items()):
                self.add("CE", "HIGH" if i else "NEXT", 0, node, _MOTIONS[motion], factor)

    def gauge(self) -> Freedom:
        node = self.node(np.zeros(3))
        self.lumped(MASS, [1e-20] * 6, node)
        for motion in _MOTIONS[1:]:
            self.add("D", node, motion, 0)
        return node, 0

    def load(self, loading: Loading) -> None:
        model = self.model
        if loading.step:
            self.lines.append(f"! step {comment_text(loading.step)}")
        for (node, motion), move in self.restraints.moves(loading).items():
            self.add("D", node, _MOTIONS[motion], move)
        wrenches: dict[int, Array] = defaultdict(lambda: np.zeros(6))
        for name, per_length in per_length_of(model, loading).items():
            for node, length in self.lengths[name].items():
                wrenches[node][:3] += length * per_length
        for load in loading.point_loads:
            wrenches[self.node_for(model.node_of[load.at])] += (*load.force, *load.moment)
        # A load that ends is set to zero, which ramps it off; a deleted one would go at once.
        self.applied |= {(node, i) for node, x in wrenches.items() for i in range(6) if x[i]}
        for node, index in sorted(self.applied):
            self.add("F", node, _LOADS[index], float(wrenches[node][index]))
        if any(any(step.gravity) for step in model.steps):
            self.add("ACEL", *(-x for x in loading.gravity))
        for name, heat in heat_of(model, loading).items():
            self.add("ESEL", "S", "MAT", "", list(model.parts).index(name) + 1)
            self.add("ESEL", "R", "TYPE", "", BEAM)
            self.add("BFE", "ALL", "TEMP", 1, heat)
            self.add("ALLSEL")

    def solve(self) -> None:
        model, kind, steps = self.model, self.model.analysis.type, static_steps(self.model)
        self.lines += ["/SOLU", "ANTYPE,STATIC" if steps or kind != "modal" else "ANTYPE,MODAL"]
        if is_large(model):
            self.lines += ["NLGEOM,ON", "AUTOTS,ON", "NSUBST,20,1000,10"]
        for loading in steps:
            self.load(loading)
            self.add("SOLVE")
        if kind in ("linear", "nonlinear"):
            return
        if steps:  # a linear perturbation of the state that they reach
            perturb = "PERTURB,MODAL" if kind == "modal" else "PERTURB,BUCKLE,,,PARKEEP"
            self.lines += ["FINISH", "/SOLU", "ANTYPE,STATIC,RESTART,,,PERTURB", perturb]
            self.add("SOLVE", "ELFORM")
        if kind == "buckling" or not steps:
            self.load(buckling_load(model))
        modes = model.analysis.modes or 10
        if kind == "modal":
            self.lines += [f"MODOPT,LANB,{modes}", f"MXPAND,{modes}", "SOLVE"]
            return
        if not steps:
            self.lines += ["PSTRES,ON", "SOLVE", "FINISH", "/SOLU", "ANTYPE,BUCKLE"]
        self.lines += [f"BUCOPT,LANB,{modes}", f"MXPAND,{modes}", "SOLVE"]

    def listing(self, name: str) -> None:
        self.lines.append("/POST1")
        if self.model.analysis.type in ("linear", "nonlinear"):
            # The beams' nodes alone: grounds and gauges are no part of the wire.
            self.lines += ["SET,LAST", "RSYS,0", f"ESEL,S,TYPE,,{BEAM}", "NSLE,S,ACTIVE"]
            listing = ["/FORMAT,,E,18,10", "NLIST,ALL,,,COORD", "PRNSOL,U,COMP"]
        else:
            self.lines += ["FILE,,rstp"] * is_large(self.model)
            listing = ["SET,LIST"]
        self.lines += [f"/OUTPUT,{name},lis", *listing, "/OUTPUT", "ALLSEL"]


def apdl_deck(model: Model, stem: str) -> Export:
    deck, kind = _Deck(model), model.analysis.type
    check_deck(model, "APDL")
    if model.analysis.contact:
        raise refuse("APDL", "contact", "analysis.contact", "Export it to calculix.")
    for rod in (rod for rod in model.rods if rod.strand.planes):
        raise refuse(
            "APDL", "ground ends", f"parts.{rod.part.name}.grind", "Export it to calculix."
        )
    for part in (part for part in model.parts.values() if part.shape == "slotted"):
        raise refuse(
            "APDL",
            "a slotted spring's joints",
            f"parts.{part.name}",
            "Export it to calculix or step.",
        )
    check_large_motion(model, "APDL")
    heated = heat_of(model, model.loading)
    if kind == "buckling" and is_large(model) and heated:
        cure = "Put all loads in one step."
        raise refuse("APDL", "heat in buckling under a dead load", "loads", cure)
    deck.lines += [
        f"! {comment_text(model.title)}",
        "! Written by rodfem, in mm, N, tonnes and seconds.",
        "FINISH",
        "/CLEAR,NOSTART",
        "/PREP7",
    ]
    deck.lines += [f"ET,{BEAM},BEAM189", f"ET,{MASS},MASS21"]
    deck.lines += ["TREF,0"] * bool(heated)
    deck.add("TYPE", BEAM)
    for number, runs in enumerate(unloaded_runs(model), 1):
        deck.rod(runs, number)
    deck.bodies()
    name = "".join(c if c.isascii() and c.isalnum() else "_" for c in stem)[:30]
    deck.add("FINISH")
    deck.solve()
    deck.add("FINISH")
    deck.listing(name)
    deck.add("FINISH")
    remarks = [f"Ansys writes its results to {name}.lis."]
    if model.analysis.theory != "timoshenko":
        remarks.append(
            "BEAM189 is a Timoshenko beam, so it differs a little from the "
            f"{model.analysis.theory} theory."
        )
    return Export(("\n".join(deck.lines) + "\n").encode(), remarks)
