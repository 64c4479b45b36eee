"""A wire from a STEP or IGES file: its curves, or the centerline of a swept solid."""

import math
import pickle
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rodfem import units as u
from rodfem.cautions import Caution, Figure, caution
from rodfem.errors import CaseError, needs_package
from rodfem.exchange.cad.chaining import chain, length_of
from rodfem.kernels.jit import Array

_SUPPLY = "Export the sweep's path as a curve instead."


def run_gmsh(script: Path, *files: Path) -> bool:
    with needs_package("gmsh", "STEP or IGES"):
        if find_spec("gmsh") is None:
            raise ImportError
    child = subprocess.run([sys.executable, "-P", script, *files], capture_output=True, check=False)
    if b"cannot open shared object" in child.stderr:
        raise CaseError(
            "gmsh lacks system libraries. On Debian: apt install libglu1-mesa libxcursor1 libxft2 "
            "libxinerama1"
        )
    return child.returncode == 0


def read_cad(path: Path) -> tuple[list[Array], tuple[float, float] | None, list[Caution]]:
    """The pieces in mm; the wire's diameter at both ends, if it is a solid; and any remarks."""
    is_step = path.suffix.lower() in (".step", ".stp")
    data = path.read_bytes()
    if is_step and b"END-ISO-10303-21" not in data[-2000:]:
        problem = "is cut off" if b"ISO-10303-21" in data[:200] else "is not a STEP file"
        raise CaseError(f"{problem}. Export it again as STEP.")
    if not is_step and data.rstrip(b"\r\n\x1a ")[-8:-7] != b"T":
        raise CaseError("is cut off, or is not an IGES file. Export it again.")
    with TemporaryDirectory() as folder:
        # A plain name, since OpenCASCADE cannot open every path on Windows.
        copy, result = Path(folder, "in.step" if is_step else "in.igs"), Path(folder, "out")
        shutil.copyfile(path, copy)
        if not run_gmsh(Path(__file__).with_name("step_process.py"), copy, result):
            raise CaseError("is damaged, or holds no geometry. Export it again.")
        found = pickle.loads(result.read_bytes())
    if found["faces"]:
        return _from_solid(found["volumes"], found["faces"])
    return chain(found["curves"]), None, []


def _from_solid(
    volumes: list[float], faces: list[tuple[float, Any]]
) -> tuple[list[Array], tuple[float, float], list[Caution]]:
    if len(volumes) > 1:
        raise CaseError(f"holds {len(volumes)} solids. Export the wire alone, as one body.")
    tubes: list[Any] = [
        (area, *tube) for area, tube in faces if tube and length_of(tube[0]) > 1e-3 * tube[1].mean()
    ]
    share = sum(tube[0] for tube in tubes) / sum(area for area, _ in faces)
    if share < 0.7:
        raise CaseError(
            f"is not a round wire: only {100 * share:.0f} % of its surface is swept by a "
            f"circle. {_SUPPLY}"
        )
    radius = float(max(tubes, key=lambda tube: tube[0])[2].mean())
    tubes = [
        tube
        for tube in tubes
        if tube[0] > 0.5 * radius**2 or abs(tube[2].mean() / radius - 1) < 0.02
    ]
    pieces = chain(_distinct([tube[1] for tube in tubes], 0.1 * radius), 0.15 * radius)
    line = np.concatenate(pieces)
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    from scipy.spatial import KDTree

    places = along[KDTree(line).query(np.concatenate([tube[1] for tube in tubes]))[1]] / along[-1]
    radii = np.concatenate([tube[2] for tube in tubes])
    gain, first = np.polyfit(places, radii, 1)
    if np.abs(radii - first - gain * places).max() > 0.02 * radius:
        raise CaseError(
            "is hollow, stepped or unevenly tapered: its diameter runs from "
            f"{2 * radii.min():.4g} to "
            f"{2 * radii.max():.4g} mm. {_SUPPLY}"
        )
    first, last = (radii.mean(),) * 2 if abs(gain) < 0.005 * radius else (first, first + gain)
    if along[-1] < 6 * radius:
        raise CaseError("is too stubby for a wire: it is not three diameters long.")
    filled = (
        volumes[0] / (math.pi * along[-1] * (first**2 + first * last + last**2) / 3)
        if volumes
        else 1.0
    )
    if not 0.7 < filled < 1.1:
        raise CaseError(
            f"is not a plain wire: its volume is {100 * filled:.0f} % of the wire's that its "
            f"surface gives. {_SUPPLY}"
        )
    remarks = []
    if abs(filled - 1) > 0.005:
        remarks.append(caution("partial_wire", share=Figure(float(filled), u.SHARE)))
    return pieces, (float(2 * first), float(2 * last)), remarks


def _distinct(lines: list[Array], near: float) -> list[Array]:
    """Faces that share a stretch of wire give its centerline more than once."""
    from scipy.interpolate import CubicSpline
    from scipy.spatial import KDTree

    def dense(line: Array) -> Array:
        count = min(int(10 * length_of(line) / near) + 2, 2_000_000)
        return np.asarray(CubicSpline(np.linspace(0, 1, len(line)), line)(np.linspace(0, 1, count)))

    kept: list[Array] = []
    covered: list[Array] = []
    for line in sorted(lines, key=length_of, reverse=True):
        fine = dense(line)
        is_new = (
            KDTree(np.concatenate(covered)).query(fine)[0] > 0.2 * near
            if covered
            else np.ones(len(fine), bool)
        )
        edges = np.flatnonzero(np.diff(np.concatenate([[0], is_new, [0]]))).reshape(-1, 2)
        for start, stop in edges[np.diff(edges)[:, 0] > 20]:
            whole = stop - start > len(fine) - 10
            count = max(len(line) * (stop - start) // len(fine), 4)
            kept.append(
                line if whole else fine[np.linspace(start, stop - 1, count).round().astype(int)]
            )
            covered.append(fine[start:stop])
    return kept
