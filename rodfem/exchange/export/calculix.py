"""A CalculiX deck of quadratic hexahedra, and running it."""

import os
import shutil
import subprocess
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from rodfem.errors import CaseError, NoSolutionError, shorten
from rodfem.exchange.export.common import (
    Export,
    anchors,
    check_deck,
    comment_text,
    holds_of,
    refuse,
)
from rodfem.exchange.export.solid import slotted_solid, swept_solid
from rodfem.exchange.runs import unloaded_runs
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import norm
from rodfem.model.loads import point_loads, spread_on_parts
from rodfem.model.model import Model

MOST_CELLS = 300_000


def _numbers(*values: float) -> str:
    """CalculiX reads 20 characters of a number at most, and wants a point in a real one."""
    return ",".join(f"{x:.11e}" if isinstance(x, float) else str(x) for x in values)


class _Deck:
    def __init__(self, model: Model) -> None:
        self.model, self.nodes, self.cells = model, 0, 0
        self.lines = [
            f"** {comment_text(model.title)}",
            "** Written by rodfem, in mm, N, tonnes and seconds.",
        ]
        self.step: list[str] = []
        self.faces: dict[int, list[int]] = defaultdict(list)  # by body
        self.forces: dict[int, Array] = defaultdict(lambda: np.zeros(3))

    def add_nodes(self, points: Iterable[Iterable[float]], name: str = "EXTRA") -> int:
        """Returns the first one's number."""
        first, rows = self.nodes + 1, np.array(points, dtype=float).tolist()
        self.lines += [
            f"*NODE,NSET={name}",
            *(_numbers(i, *row) for i, row in enumerate(rows, first)),
        ]
        self.nodes += len(rows)
        return first

    def parts(self) -> None:
        model = self.model
        runs = {chosen[0].rod.part.name: chosen for chosen in unloaded_runs(model)}
        for number, (name, part) in enumerate(model.parts.items(), 1):
            ends = (model.node_of[f"{name}.start"], model.node_of[f"{name}.end"])
            solid = (
                slotted_solid(part, ends) if part.shape == "slotted" else swept_solid(runs[name])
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
            self.lines.append(f"*ELEMENT,TYPE=C3D20R,ELSET=PART{number}")
            for self.cells, cell in enumerate((solid.cells + first).tolist(), self.cells + 1):  # noqa: B020
                self.lines += [_numbers(self.cells, *cell[:15]) + ",", _numbers(*cell[15:])]
            self.lines += [
                f"*MATERIAL,NAME=M{number}",
                "*ELASTIC",
                _numbers(material.E, material.nu),
            ]
            if material.density:
                self.lines += ["*DENSITY", _numbers(material.density)]
                if size := norm(model.loading.gravity):
                    self.step += [
                        "*DLOAD",
                        f"PART{number},GRAV,"
                        + _numbers(size, *(x / size for x in model.loading.gravity)),
                    ]
            self.lines.append(f"*SOLID SECTION,ELSET=PART{number},MATERIAL=M{number}")
            for node, face in solid.faces.items():
                self.faces[model.body_of[node]] += (face + first).tolist()
            spread = np.add(*spread_on_parts(model, model.loading)[name][:2])
            for node, length in enumerate(solid.lengths if spread.any() else (), first):
                self.forces[node] += length * spread

    def bodies(self) -> None:
        """A section that is held, loaded or joined is rigid."""
        model, loads = self.model, point_loads(self.model, self.model.loading)
        joined = Counter(model.body_of)
        for body, (node, supports) in anchors(model, "CalculiX").items():
            chosen = [load for load in loads if model.body_at(load.at) == body]
            if body not in self.faces or not (supports or chosen or joined[body] > 1):
                continue
            shifts = self.add_nodes([model.positions[node]] * 2)
            members = self.faces[body]
            for load in chosen:
                members.append(self.add_nodes([model.position_of(load.at)]))
                self.forces[members[-1]] += load.force
                self.forces[shifts + 1] += load.moment
            self.lines += [f"*NSET,NSET=BODY{body}", *(f"{member}," for member in members)]
            self.lines.append(
                f"*RIGID BODY,NSET=BODY{body},REF NODE={shifts},ROT NODE={shifts + 1}"
            )
            for motion, value, stiffness in (
                x for number in supports for x in holds_of(model, number)
            ):
                if not stiffness:
                    self.step += [
                        "*BOUNDARY",
                        _numbers(
                            shifts + motion // 3, motion % 3 + 1, motion % 3 + 1, float(value)
                        ),
                    ]
                else:
                    self.cells += 1
                    self.lines += [
                        f"*ELEMENT,TYPE=SPRING1,ELSET=SPRING{self.cells}",
                        _numbers(self.cells, shifts + motion // 3),
                    ]
                    self.lines += [
                        f"*SPRING,ELSET=SPRING{self.cells}",
                        str(motion % 3 + 1),
                        _numbers(stiffness),
                    ]
        forces = [
            _numbers(node, i + 1, float(x[i]))
            for node, x in self.forces.items()
            for i in range(3)
            if x[i]
        ]
        self.step += ["*CLOAD", *forces] if forces else []


def calculix_deck(model: Model) -> Export:
    analysis, deck = model.analysis, _Deck(model)
    check_deck(model, "CalculiX")
    if analysis.type == "modal" and model.masses:
        raise refuse("CalculiX", "point masses in vibration", "masses", "Export it to apdl.")
    deck.parts()
    deck.bodies()
    opening = {
        "linear": ["*STEP", "*STATIC"],
        "nonlinear": ["*STEP,NLGEOM,INC=1000", "*STATIC", "0.25,1.0"],
        "modal": ["*STEP", "*FREQUENCY", str(analysis.modes or 10)],
        "buckling": ["*STEP", "*BUCKLE", str(analysis.modes or 3)],
    }[analysis.type]
    last_only = ",FREQUENCY=1000" * (analysis.type == "nonlinear")
    closing = [f"*NODE FILE{last_only}", "U", "*EL FILE", "S", "*END STEP", ""]
    return Export("\n".join(deck.lines + opening + deck.step + closing).encode(), [])


def run_calculix(model: Model, folder: Path) -> Path:
    """Solve the solid model in `folder`, and return its results file."""
    program = os.environ.get("RODFEM_CCX") or shutil.which("ccx")
    if not program or not shutil.which(program):
        raise CaseError(
            "needs CalculiX. Install it (on Debian: apt install calculix-ccx), and put ccx on the "
            "PATH or its path in RODFEM_CCX.",
            "calculix",
        )
    (folder / "job.inp").write_bytes(calculix_deck(model).data)
    child = subprocess.run([program, "job"], cwd=folder, capture_output=True, check=False)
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
