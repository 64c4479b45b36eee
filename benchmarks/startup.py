"""The whole command, cold and warm, beside a process that loads one cached numba function."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BASELINE = "import numba\n@numba.njit(cache=True)\ndef f(x):\n    return x + 1\nf(1.0)\n"
CASE = Path(__file__).parent.parent / "cases" / "thesis_helix.toml"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "baseline.py").write_text(BASELINE)
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)

        def seconds(*arguments: str) -> float:
            start, command = time.perf_counter(), [sys.executable, *arguments]
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            return time.perf_counter() - start

        commands = (("baseline.py",), ("-m", "rodfem", "solve", str(CASE.absolute())))
        runs = [[seconds(*command) for command in commands] for _ in range(12)]
    baseline, warm = (statistics.median(column) for column in zip(*runs[1:], strict=True))
    print(f"First run {runs[0][1]:.1f} s.")
    print(f"Warm run {warm:.2f} s, {warm / baseline:.2f} times the baseline's {baseline:.2f} s.")


if __name__ == "__main__":
    main()
