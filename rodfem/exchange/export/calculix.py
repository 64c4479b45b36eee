"""A CalculiX deck of quadratic hexahedra, and running it."""

import os
import shutil
import subprocess
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain, product
from pathlib import Path

import numpy as np

from rodfem.case.schema import Loading
from rodfem.errors import CaseError, NoSolutionError, shorten
from rodfem.exchange.export import touching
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
from rodfem.exchange.export.solid import Coarse, slotted_solid, swept_solid
from rodfem.exchange.export.touching import Skin
from rodfem.exchange.runs import joined, unloaded_runs
from rodfem.kernels.jit import Array, Indices
from rodfem.model.loads import point_loads
from rodfem.model.mechanisms import freedoms
from rodfem.model.model import Model

MOST_CELLS = 300_000
_PENALTY = 0.5  # the contact pressure for an overlap of one thickness, over the modulus
_FAINT = 3e-2  # the springs that hold a free slide, beside the wire's softest way


def _numbers(*values: float) -> str:
    """CalculiX reads 20 characters of a number at most, and wants a point in a real one."""
    return ",".join(f"{x:.11e}" if isinstance(x, float) else str(x) for x in values)


class _Deck:
    def __init__(self, model: Model, coarse: Coarse | None) -> None:
        self.model, self.coarse, self.nodes, self.cells = model, coarse, 0, 0
        self.skins: list[list[Skin]] = []  # of each part, in chunks, where there is contact
        self.lines = [
            f"** {comment_text(model.title)}",
            "** Written by rodfem, in mm, N, tonnes and seconds.",
        ]
        self.faces: dict[int, list[int]] = defaultdict(list)  # by body
        self.lengths: dict[str, tuple[int, Array]] = {}  # a part's first node, and each one's share
        self.shifts: dict[int, int] = {}  # by body: the node of its shift; the next has its turn
        self.loaded: dict[str, int] = {}  # by point
        self.restraints = Restraints({}, [], [])
        self.applied: set[Freedom] = set()

    def add_nodes(self, points: Iterable[Iterable[float]], name: str = "EXTRA") -> int:
        """Returns the first one's number."""
        first, rows = self.nodes + 1, np.array(points, dtype=float).tolist()
        self.lines += [
            f"*NODE,NSET={name}",
            *(_numbers(i, *row) for i, row in enumerate(rows, first)),
        ]
        self.nodes += len(rows)
        return first

    def add_cells(self, cells: Indices, name: str) -> None:
        self.lines.append(f"*ELEMENT,TYPE=C3D20R,ELSET={name}")
        for self.cells, cell in enumerate(cells.tolist(), self.cells + 1):  # noqa: B020
            self.lines += [_numbers(self.cells, *cell[:15]) + ",", _numbers(*cell[15:])]

    def contact(self) -> None:
        """Frictionless, by a penalty. Faint springs hold what nothing else does."""
        model, wire_nodes = self.model, self.nodes
        welds = Counter(model.linked[end.node] for end in model.ends)
        joints = [
            (*x.position, 3 * x.thickness) for x in model.ends if welds[model.linked[x.node]] > 1
        ]
        thickness = min(x.section.thickness for x in model.rods)
        pairs = list(touching.meetings(self.skins, joints, thickness))
        for number, (name, obstacle) in enumerate(model.obstacles.items(), 1):
            mine = dict(zip(model.parts, self.skins, strict=True)).get(obstacle.part)
            wire = Skin(*map(np.concatenate, zip(*(mine or chain(*self.skins)), strict=True)))
            points, cells, _ = touching.obstacle_block(obstacle, wire.centres)
            self.lines.append(f"** obstacle {comment_text(name)}")
            first = self.add_nodes(points)
            pairs.append(
                touching.against(obstacle, touching.skin_of(points, cells, self.cells + 1), wire)
            )
            self.add_cells(cells + first, f"OBSTACLE{number}")
            self.lines.append(f"*SOLID SECTION,ELSET=OBSTACLE{number},MATERIAL=M1")
            self.faces[model.body_at(name)] += range(first, self.nodes + 1)
        penalty = min(x.part.material.E / x.section.thickness for x in model.rods) * _PENALTY
        self.lines += [
            "*SURFACE INTERACTION,NAME=SMOOTH",
            "*SURFACE BEHAVIOR,PRESSURE-OVERCLOSURE=LINEAR",
        ]
        self.lines.append(_numbers(float(penalty)))
        for number, pair in enumerate(pairs, 1):
            for role, skin in zip(("SLAVE", "MASTER"), pair, strict=True):
                self.lines.append(f"*SURFACE,NAME={role}{number},TYPE=ELEMENT")
                self.lines += [f"{cell},S{side + 1}" for cell, side in skin.faces.tolist()]
            self.lines.append("*CONTACT PAIR,INTERACTION=SMOOTH,TYPE=SURFACE TO SURFACE")
            self.lines.append(f"SLAVE{number},MASTER{number}")
        if freedoms(model):
            turning = sum(
                x.length * x.compliances_at(np.zeros(1))[0, [1, 2, 6]].sum() for x in model.rods
            )
            count = 7 * len(model.parts)
            for node, axis in product(
                np.linspace(1, wire_nodes, count + 2)[1:-1].astype(int), "123"
            ):
                rate = _FAINT / (turning * model.size**2 * count)
                self.lumped("SPRING1", "SPRING", int(node), axis, _numbers(float(rate)))

    def parts(self) -> None:
        model = self.model
        runs = {chosen[0].rod.part.name: chosen for chosen in unloaded_runs(model)}
        for number, (name, part) in enumerate(model.parts.items(), 1):
            ends = (model.node_of[f"{name}.start"], model.node_of[f"{name}.end"])
            heated = name in heat_of(model, model.loading)
            is_slotted = part.shape == "slotted"
            solid = (
                slotted_solid(part, ends)
                if is_slotted
                else swept_solid(runs[name], heated, self.coarse)
            )
            if self.cells + len(solid.cells) > MOST_CELLS:
                raise refuse(
                    "CalculiX",
                    f"over {MOST_CELLS:,} elements",
                    f"parts.{name}",
                    "Export it to apdl.",
                )
            self.lines.append(f"** part {comment_text(name)}")
            first, material = self.add_nodes(solid.points, "SOLID"), part.material
            if model.analysis.contact:
                centerline = joined([run.stations[:, :3] for run in runs[name]])
                skin = touching.skin_of(solid.points, solid.cells, self.cells + 1)
                self.skins.append([skin] if is_slotted else touching.chunks_of(skin, centerline))
            self.add_cells(solid.cells + first, f"PART{number}")
            self.lines += [
                f"*MATERIAL,NAME=M{number}",
                "*ELASTIC",
                _numbers(material.E, material.nu),
            ]
            if material.density:
                self.lines += ["*DENSITY", _numbers(material.density)]
            if heated:
                self.lines += ["*EXPANSION,ZERO=0.", _numbers(material.expansion or 0.0)]
            self.lines.append(f"*SOLID SECTION,ELSET=PART{number},MATERIAL=M{number}")
            for node, face in solid.faces.items():
                self.faces[model.body_of[node]] += (face + first).tolist()
            self.lines += [f"*NSET,NSET=NODES{number},GENERATE", _numbers(first, self.nodes)]
            self.lengths[name] = first, solid.lengths

    def bodies(self) -> None:
        """A section that is held, loaded or joined is rigid."""
        model, shared = self.model, Counter(self.model.body_of)
        points = dict.fromkeys(load.at for load in point_loads(model, model.loading))
        held = {body for x in model.constraints for body in model.bodies_of(x)}
        for body, node in anchors(model, "CalculiX").items():
            chosen = [at for at in points if model.body_at(at) == body]
            if not (body in held or chosen or (body in self.faces and shared[body] > 1)):
                continue
            self.shifts[body] = shift = self.add_nodes([model.positions[node]] * 2)
            self.loaded |= {at: self.add_nodes([model.position_of(at)]) for at in chosen}
            if members := self.faces[body] + [self.loaded[at] for at in chosen]:
                self.lines += [f"*NSET,NSET=BODY{body}", *(f"{member}," for member in members)]
                self.lines.append(
                    f"*RIGID BODY,NSET=BODY{body},REF NODE={shift},ROT NODE={shift + 1}"
                )

        if model.obstacles:
            self.lines += [
                "** the .dat file lists the force on each obstacle",
                "*NSET,NSET=OBSTACLES",
            ]
            self.lines += [f"{self.shifts[model.body_at(name)]}," for name in model.obstacles]

    def freedom(self, body: int, motion: int) -> Freedom:
        return self.shifts[body] + motion // 3, motion % 3

    def gauge(self) -> Freedom:
        node = self.add_nodes([(0, 0, 0)])
        self.lines += ["*BOUNDARY", _numbers(node, 2, 3)]
        return node, 0

    def lumped(self, kind: str, card: str, node: int, *data: str) -> None:
        self.cells += 1
        self.lines += [f"*ELEMENT,TYPE={kind},ELSET=E{self.cells}", _numbers(self.cells, node)]
        self.lines += [f"*{card},ELSET=E{self.cells}", *data]

    def equation(self, terms: dict[Freedom, float]) -> None:
        self.lines += ["*EQUATION", str(len(terms))]
        self.lines += [_numbers(node, axis + 1, x) for (node, axis), x in terms.items()]

    def restrain(self) -> None:
        self.restraints = restraints_of(self.model, "CalculiX", self.freedom, self.gauge)
        for (node, axis), stiffness in self.restraints.springs:
            self.lumped("SPRING1", "SPRING", node, str(axis + 1), _numbers(stiffness))
        for terms in self.restraints.equations:
            self.equation(terms)

    def masses(self) -> None:
        """Their weight is a load. A rotary inertia is a mass on a gauge of that rotation."""
        for at, mass, inertia in self.model.masses:
            self.lumped("MASS", "MASS", self.loaded[at], _numbers(float(mass)))
            for axis in (axis for axis in range(3) if inertia[axis]):
                gauge = self.gauge()
                self.equation({gauge: 1.0, self.freedom(self.model.body_at(at), 3 + axis): -1.0})
                self.lumped("MASS", "MASS", gauge[0], _numbers(float(inertia[axis])))

    def load(self, loading: Loading) -> None:
        """A load that ends is set to zero, which ramps it off."""
        model = self.model
        for (node, axis), move in self.restraints.moves(loading).items():
            self.lines += ["*BOUNDARY", _numbers(node, axis + 1, axis + 1, move)]
        forces: dict[int, Array] = defaultdict(lambda: np.zeros(3))
        for name, per_length in per_length_of(model, loading).items():
            first, lengths = self.lengths[name]
            for node, length in enumerate(lengths if per_length.any() else (), first):
                forces[node] += length * per_length
        for load in point_loads(model, loading):
            forces[self.loaded[load.at]] += load.force
            forces[self.shifts[model.body_at(load.at)] + 1] += load.moment
        self.applied |= {(node, i) for node, x in forces.items() for i in range(3) if x[i]}
        self.lines += ["*CLOAD"] * bool(self.applied)
        self.lines += [_numbers(n, i + 1, float(forces[n][i])) for n, i in sorted(self.applied)]
        heat = heat_of(model, loading)
        # Axis by axis, since gravity in a new direction would be added to the old.
        axes = [i for i in range(3) if any(step.gravity[i] for step in model.steps)]
        for number, (name, part) in enumerate(model.parts.items(), 1):
            for i in axes if part.material.density else ():
                gravity = _numbers(float(loading.gravity[i]), *np.eye(3)[i].tolist())
                self.lines += ["*DLOAD", f"PART{number},GRAV,{gravity}"]
            if name in heat:
                self.lines += ["*TEMPERATURE", f"NODES{number},{_numbers(heat[name])}"]

    def step(self, opening: list[str], loading: Loading | None) -> None:
        if loading and loading.step:
            self.lines.append(f"** step {comment_text(loading.step)}")
        self.lines += opening
        if loading:
            self.load(loading)
        last_only = ",FREQUENCY=1000" if "NLGEOM" in opening[0] else ",FREQUENCY=1"
        if self.model.obstacles:
            self.lines += [f"*NODE PRINT,NSET=OBSTACLES{last_only}", "RF"]
        self.lines += [f"*NODE FILE,NSET=SOLID{last_only}", "U", "*EL FILE", "S", "*END STEP"]


def calculix_deck(model: Model, coarse: Coarse | None = None) -> Export:
    analysis, deck, steps = (
        model.analysis,
        _Deck(model, coarse or (Coarse() if model.analysis.contact else None)),
        static_steps(model),
    )
    check_deck(model, "CalculiX")
    check_large_motion(model, "CalculiX")
    if analysis.type == "modal" and steps and any(any(x.inertia) for x in model.masses):
        what = "rotary inertia in vibration under load, since its axes would not turn"
        raise refuse("CalculiX", what, "masses", "Export it to apdl.")
    if analysis.type == "buckling" and heat_of(model, model.loading):
        raise refuse("CalculiX", "heat in buckling", "loads", "Put it in one step, for apdl.")
    moves = (any(move) for loading in model.steps for move in loading.moves.values())
    if analysis.type == "buckling" and steps and any(moves):
        what = "a move in buckling that has steps, since it would lose the dead load"
        raise refuse("CalculiX", what, "supports", "Load it by forces, or export to apdl.")
    if analysis.contact and analysis.type != "nonlinear":
        what = f"contact in a {analysis.type} analysis"
        raise refuse("CalculiX", what, "analysis.type", 'Export it as "nonlinear".')
    for rod in (rod for rod in model.rods if rod.strand.tension):
        key = f"parts.{rod.part.name}.initial_tension"
        raise refuse("CalculiX", "initial tension", key, "Set it to 0, and take it off the load.")
    deck.parts()
    if analysis.contact:
        deck.contact()
    deck.bodies()
    deck.restrain()
    if analysis.type == "modal":
        deck.masses()
    if heat_of(model, model.loading):
        deck.lines += ["*INITIAL CONDITIONS,TYPE=TEMPERATURE", "SOLID,0."]
    large = ["*STEP,NLGEOM,INC=1000", "*STATIC", "0.25,1.0"]
    if analysis.contact:  # by default, points that chatter at the edge of a contact stall it
        large += ["*CONTROLS,PARAMETERS=CONTACT", "0.1,0.1,100,60"]
        large += ["*CONTROLS,PARAMETERS=FIELD", "0.05,0.05,,,0.1"]
    for loading in steps:
        deck.step(large if is_large(model) else ["*STEP", "*STATIC"], loading)
    opening = "*STEP,PERTURBATION" if steps else "*STEP"
    if analysis.type == "modal":
        frequency = [opening, "*FREQUENCY", str(analysis.modes or 10)]
        deck.step(frequency, None if steps else model.loading)
    if analysis.type == "buckling":
        deck.step([opening, "*BUCKLE", str(analysis.modes or 3)], buckling_load(model))
    return Export("\n".join([*deck.lines, ""]).encode(), [])


def run_calculix(model: Model, folder: Path) -> Path:
    """Solve the solid model in `folder`, and return its results file."""
    program = shutil.which(os.environ.get("RODFEM_CCX") or "ccx")
    if not program:
        raise CaseError(
            "needs CalculiX. Install it (on Debian: apt install calculix-ccx), and put ccx on the "
            "PATH or its path in RODFEM_CCX.",
            "calculix",
        )
    (folder / "job.inp").write_bytes(calculix_deck(model).data)
    command = [os.path.abspath(program), "job"]
    try:
        child = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    except OSError as error:
        problem = f"cannot start {program} ({error.strerror}). Put the path of ccx in RODFEM_CCX."
        raise CaseError(problem, "calculix") from None
    output = child.stdout.decode(errors="replace")
    if child.returncode or "*ERROR" in output or not (folder / "job.frd").exists():
        said = (
            " ".join(output[output.find("*ERROR") :].split())
            if "*ERROR" in output
            else f"exit status {child.returncode}"
        )
        raise NoSolutionError(
            f"CalculiX failed ({shorten(said, 120)}). Export the deck to look into it.", "calculix"
        )
    return folder / "job.frd"
