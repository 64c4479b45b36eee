"""Running CalculiX on a block of hexahedra."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from rodfem.exchange.hexahedra import Block


def node_set(name: str, numbers: np.ndarray) -> str:
    return f"*NSET,NSET={name}\n" + "".join(f"{n + 1},\n" for n in np.unique(numbers) if n >= 0)


def run(mesh: Block, E: float, nu: float, rest: str) -> str:
    """The .dat file that the deck writes."""
    lines = ["*NODE,NSET=NALL"]
    lines += [f"{i},{x:.12g},{y:.12g},{z:.12g}" for i, (x, y, z) in enumerate(mesh.points, 1)]
    lines.append("*ELEMENT,TYPE=C3D20R,ELSET=EALL")
    for number, cell in enumerate(mesh.cells + 1, 1):
        lines += [",".join(map(str, [number, *cell[:15]])) + ",", ",".join(map(str, cell[15:]))]
    lines += ["*MATERIAL,NAME=M", "*ELASTIC", f"{E},{nu}", "*SOLID SECTION,ELSET=EALL,MATERIAL=M"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text("\n".join(lines) + "\n" + rest)
        environment = {**os.environ, "OMP_NUM_THREADS": "1"}
        subprocess.run(["ccx", "job"], cwd=folder, env=environment, capture_output=True, check=True)
        return Path(folder, "job.dat").read_text()
