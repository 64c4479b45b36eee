"""A wire from a STEP or IGES file: its curves, or the centerline of a swept solid."""

import math
import pickle
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from rodfem import units as u
from rodfem.cautions import Caution, Figure, caution
from rodfem.errors import CaseError, needs_package
from rodfem.exchange.cad.chaining import chain, length_of
from rodfem.kernels.jit import Array

_SUPPLY = "Export the sweep's path as a curve instead."
_LEAST_SHARE, _MOST_VOLUME = 0.7, 1.1  # of a whole wire's surface or volume; grinding takes some
_LEAST_AREA = 0.5  # in radii squared; a smaller face of another radius is a chamfer
_LEAST_RUN = 20  # points, or a fifth of a radius; less is the ragged end of an overlap
# In radii:
_FLAT = 1e-3  # a face no longer than this is a disc
_UNEVEN, _LEAST_TAPER = 0.02, 0.005  # a spline surface's radius wavers, here and there and overall
_SAME_LINE, _GAP = 0.02, 0.15  # between the centerlines of two faces, sideways and end to end
_LEAST_LENGTH = 6  # rod theory needs three diameters


class _Tube(NamedTuple):
    area: float
    centres: Array
    radii: Array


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
        curves, volumes, faces = pickle.loads(result.read_bytes())
    return _from_solid(volumes, faces) if faces else (chain(curves), None, [])


def _from_solid(
    volumes: list[float], faces: list[tuple[float, tuple[Array, Array] | None]]
) -> tuple[list[Array], tuple[float, float], list[Caution]]:
    if len(volumes) > 1:
        raise CaseError(f"holds {len(volumes)} solids. Export the wire alone, as one body.")
    tubes = [_Tube(area, *tube) for area, tube in faces if tube]
    tubes = [tube for tube in tubes if length_of(tube.centres) > _FLAT * tube.radii.mean()]
    share = sum(tube.area for tube in tubes) / sum(area for area, _ in faces)
    if share < _LEAST_SHARE:
        raise CaseError(
            f"is not a round wire: only {100 * share:.0f} % of its surface is swept by a "
            f"circle. {_SUPPLY}"
        )
    radius = float(max(tubes, key=lambda tube: tube.area).radii.mean())
    sliver = _LEAST_AREA * radius**2
    tubes = [x for x in tubes if x.area > sliver or abs(x.radii.mean() / radius - 1) < _UNEVEN]
    centres = [tube.centres for tube in tubes]
    pieces = chain(_distinct(centres, _SAME_LINE * radius), _GAP * radius)
    line = np.concatenate(pieces)
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    from scipy.spatial import KDTree

    places = along[KDTree(line).query(np.concatenate(centres))[1]] / along[-1]
    radii = np.concatenate([tube.radii for tube in tubes])
    taper, first = np.polyfit(places, radii, 1)
    if np.abs(radii - first - taper * places).max() > _UNEVEN * radius:
        raise CaseError(
            "is hollow, stepped or unevenly tapered: its diameter runs from "
            f"{2 * radii.min():.4g} to {2 * radii.max():.4g} mm. {_SUPPLY}"
        )
    is_even = abs(taper) < _LEAST_TAPER * radius
    first, last = (radii.mean(),) * 2 if is_even else (first, first + taper)
    if along[-1] < _LEAST_LENGTH * radius:
        raise CaseError("is too stubby for a wire: it is not three diameters long.")
    whole = math.pi * along[-1] * (first**2 + first * last + last**2) / 3
    filled = volumes[0] / whole if volumes else 1.0
    if not _LEAST_SHARE < filled < _MOST_VOLUME:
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

    kept: list[Array] = []
    covered: list[Array] = []
    for line in sorted(lines, key=length_of, reverse=True):
        places = np.linspace(0, 1, min(int(2 * length_of(line) / near) + 2, 2_000_000))
        fine = CubicSpline(np.linspace(0, 1, len(line)), line)(places)
        gaps = KDTree(np.concatenate(covered)).query(fine)[0] if covered else np.inf
        is_new = np.broadcast_to(gaps > near, len(fine))
        edges = np.flatnonzero(np.diff(np.concatenate([[0], is_new, [0]]))).reshape(-1, 2)
        for start, stop in edges[np.diff(edges)[:, 0] > _LEAST_RUN]:
            count = max(len(line) * (stop - start) // len(fine), 4)
            part = fine[np.linspace(start, stop - 1, count).round().astype(int)]
            kept.append(line if stop - start > len(fine) - _LEAST_RUN // 2 else part)
            covered.append(fine[start:stop])
    return kept
