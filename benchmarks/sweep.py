"""A sweep of the cone's wire and end diameter beside OpenSees, and a million designs to a file."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import peers
import tomlkit
from workload import cone, timed

import rodfem


def case(theory: str = "euler") -> dict:
    own = cone(theory=theory) | {"parameters": {"d": 4, "top": 24}}
    own["section"]["d"], own["parts"]["coil"]["end_diameter"] = "d", "top"
    return own


def sweep(count: int, nudge: float, quantity: str, workers: int, theory: str) -> None:
    share = np.random.default_rng(0).random((2, count)) + nudge
    rodfem.sweep(
        case(theory),
        {"d": 3 + 2 * share[0], "top": 20 + 10 * share[1]},
        [quantity],
        workers=workers,
    )


def main() -> None:
    runs = {
        "stiffness, one core": (65_536, "stiffness", 1, "euler"),
        "stiffness, two cores": (65_536, "stiffness", 2, "euler"),
        "stiffness under curved, one core": (16_384, "stiffness", 1, "curved"),
        "max_von_mises, one core": (1024, "max_von_mises", 1, "euler"),
    }
    calls = {name: lambda x, own=own: sweep(own[0], x, *own[1:]) for name, own in runs.items()}
    times = timed(calls | {"OpenSees": lambda _: peers.opensees_linear(100)}, 5)
    peer = times["OpenSees"][0]
    print(f"| Sweep | µs a design | Speed beside OpenSees ({1e3 * peer:.3g} ms) |\n|---|---|---|")
    for name, (count, *_) in runs.items():
        print(
            f"| {name} | {1e6 * times[name][0] / count:.3g} | {peer * count / times[name][0]:.3g} |"
        )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cone.toml").write_text(tomlkit.dumps(case()))
        command = (
            "sweep cone.toml --vary d=3:5:1000 --vary top=20:30:1000 -q stiffness --out table.csv"
        )
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "rodfem", *command.split()],
            cwd=folder,
            capture_output=True,
            check=True,
        )
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"A million designs to CSV: {time.perf_counter() - start:.0f} s, {peak:.0f} MB")


if __name__ == "__main__":
    main()
