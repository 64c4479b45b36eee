"""The whole command, cold and warm, beside a process that loads one cached numba function."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BASELINE = "import numba\n@numba.njit(cache=True)\ndef f(x):\n    return x + 1\nf(1.0)\n"
CASES = Path(__file__).resolve().parent.parent / "cases"
OTHERS = {
    "large deflection": "benchmarks/bend_45.toml",
    "buckling": "examples/slender_coil.toml",
    "modes": "benchmarks/fv2.toml",
    "contact": "../tests/reference/seated/ground.toml",
    "motion in time": "motion/sudden_mass.toml",
    "motion with contact": "motion/struck_coil.toml",
}


def seconds(cache: Path, *arguments: str) -> float:
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    start, command = time.perf_counter(), [sys.executable, *arguments]
    subprocess.run(command, cwd=cache.parent, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def solving(case: str) -> tuple[str, ...]:
    return "-m", "rodfem", "solve", str(CASES / case)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "baseline.py").write_text(BASELINE)
        cache, commands = Path(folder, "linear"), (("baseline.py",), solving("thesis_helix.toml"))
        runs = [[seconds(cache, *command) for command in commands] for _ in range(12)]
        baseline, warm = (statistics.median(column) for column in zip(*runs[1:], strict=True))
        print(f"First run {runs[0][1]:.1f} s.")
        print(
            f"Warm run {warm:.2f} s, {warm / baseline:.2f} times the baseline's {baseline:.2f} s."
        )
        for name, case in OTHERS.items():
            own = shutil.copytree(cache, Path(folder, name))
            first, second = (seconds(own, *solving(case)) for _ in range(2))
            print(f"Then {name} compiles for {first - second:.1f} s.", flush=True)
        print(f"All at once: {seconds(Path(folder, 'all'), '-m', 'rodfem', 'compile'):.0f} s.")


if __name__ == "__main__":
    main()
