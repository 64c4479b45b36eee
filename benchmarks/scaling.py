"""Time and peak memory as a case grows, each in a process of its own (Linux or macOS)."""

import itertools
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from workload import cone, cone_points

import rodfem

SIZES = {
    "turns": (20, 200, 2000),
    "spline points": (100, 1000, 10_000),
    "parts": (100, 1000, 10_000),
}


def case_of(kind: str, size: int) -> dict:
    if kind == "turns":
        return cone(size, 1e-3, theory="curved")
    case, points = cone(force=1e-3, theory="curved"), cone_points(20, size // 20).tolist()
    if kind == "spline points":
        return case | {"parts": {"coil": {"shape": "spline", "points": points}}}
    lines = [{"shape": "line", "start": a, "end": b} for a, b in itertools.pairwise(points)]
    parts = {f"p{number}": line for number, line in enumerate(lines[:-1])} | {"coil": lines[-1]}
    return case | {"parts": parts, "supports": [{"at": "p0.start", "fix": "all"}]}


def measure(kind: str, size: int) -> None:
    rodfem.solve(case_of(kind, SIZES[kind][0])).to_dict()
    case, start = case_of(kind, size), time.perf_counter()
    result = rodfem.solve(case)
    solved = time.perf_counter()
    result.to_dict()
    finished = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        result.write_vtk(Path(folder, "shape.vtu"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    times = f"{1e3 * (solved - start):.3g} | {1e3 * (finished - start):.0f}"
    print(f"| {size:,} {kind} | {times} | {peak:.0f} |")


if __name__ == "__main__" and len(sys.argv) > 1:
    measure(sys.argv[1], int(sys.argv[2]))
elif __name__ == "__main__":
    print(
        "| Case | Solve, ms | With stress and checks, ms | Peak MB, with VTK |\n|---|---|---|---|",
        flush=True,
    )
    for kind, sizes in SIZES.items():
        for size in sizes:
            subprocess.run([sys.executable, __file__, kind, str(size)], check=True)
