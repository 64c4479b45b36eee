"""The thesis helix beside a CalculiX solid of it, and a comparison with a million nodes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from workload import cone, timed

import rodfem

HELIX = Path(__file__).parent.parent / "cases" / "thesis_helix.toml"
COMPARE = """
import resource, rodfem, sys, time
sys.path.insert(0, sys.argv[2])
from workload import cone
start = time.perf_counter()
answer = rodfem.compare(cone(), sys.argv[1], tolerance=0.99)
seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(f"{answer['nodes']:,} nodes: {seconds:.1f} s, {peak / 1024:.0f} MB")
"""


def write_nodes(path: Path, count: int) -> None:
    """Spread through the cone's wire, with the centerline's motion and the section's peak
    stress."""
    along, rng = rodfem.solve(cone()).along("coil"), np.random.default_rng(0)
    at, angle = rng.integers(len(along["position"]), size=count), rng.uniform(0, 7, (count, 1))
    across = np.cos(angle) * along["width_axis"][at] + np.sin(angle) * along["height_axis"][at]
    points = along["position"][at] + np.minimum(rng.uniform(0, 3, (count, 1)), 2) * across
    moved = np.linalg.norm(along["displacement"][at], axis=1)
    names = ["Node Number", *(f"{axis} Location (mm)" for axis in "XYZ"), "Total Deformation (mm)"]
    heading = "\t".join([*names, "Equivalent (von-Mises) Stress (MPa)"])
    rows = np.column_stack([np.arange(count), points, moved, along["von_mises"][at]])
    np.savetxt(path, rows, ["%d"] + ["%.4e"] * 5, "\t", header=heading, comments="")


def main() -> None:
    case = rodfem.Case(HELIX).to_dict()
    ((seconds, _),) = timed({"rod": lambda _: rodfem.solve(case)["max_von_mises"]}).values()
    with tempfile.TemporaryDirectory() as folder:
        rodfem.export(case, "calculix", Path(folder, "job.inp"))
        start = time.perf_counter()
        subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, check=True)
        solid = time.perf_counter() - start
        print(
            f"With stress: rodfem {1e3 * seconds:.2g} ms, CalculiX {solid:.2g} s, "
            f"{solid / seconds:.0f} times"
        )
        write_nodes(nodes := Path(folder, "nodes.txt"), 1_000_000)
        subprocess.run([sys.executable, "-c", COMPARE, nodes, Path(__file__).parent], check=True)


if __name__ == "__main__":
    main()
