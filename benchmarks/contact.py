"""A seated spring beside the coarsest CalculiX solid of it, and its cost with the turns.

All times are processor times, on one core.
"""

import json
import math
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

import rodfem
from rodfem.api.solving import spec_of
from rodfem.exchange.export.calculix import calculix_deck
from rodfem.exchange.export.solid import Coarse
from rodfem.model.model import build_model

CASE = Path(__file__).parent.parent / "tests" / "reference" / "seated" / "ground.toml"
STEPS = json.loads(CASE.with_suffix(".json").read_text())["values"]["steps"]
FORCES = np.array([-step["reactions"]["plate"]["force"][2] for step in STEPS.values()])
# Cells across the wire, and to a turn, coarsest first. From 6 to 6.5, no mesh is left out.
MESHES = [(1, 5), (1, 6), (1, 6.25), (1, 6.5), (1, 7), (1, 8), (1, 12), (2, 8), (2, 12), (2, 24)]
# The fastest of the settings tried that keep its accuracy: each step in one increment, with a
# softer and sooner retry when its contacts chatter.
TUNED = {"0.25,1.0": "1.0,1.0", "0.1,0.1,100,60": "0.1,0.1,10,30"}
WITHIN, PATIENCE, REPEATS = 0.03, 120, 4


def whole_answer(case: dict | Path) -> tuple[float, float, dict]:
    """The time of the solve and of `to_dict()`, and the latter."""
    start = time.process_time()
    result = rodfem.solve(case)
    solved = time.process_time()
    record = result.to_dict()
    return solved - start, time.process_time() - solved, record


def solid(across: int, per_turn: float, is_tuned: bool = False) -> tuple[float, float]:
    """Its time, and its largest error in force; infinite if it does not finish."""
    coarse = Coarse(across, math.tau / per_turn, math.inf)
    deck = calculix_deck(build_model(spec_of(CASE)), coarse).data.decode()
    for usual, faster in TUNED.items() if is_tuned else ():
        assert usual in deck
        deck = deck.replace(usual, faster)
    with tempfile.TemporaryDirectory() as folder:
        # One cell across needs full integration, or it hourglasses.
        Path(folder, "job.inp").write_text(deck.replace("C3D20R", "C3D20") if across == 1 else deck)
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(
            ["timeout", str(PATIENCE), "ccx", "job"], cwd=folder, capture_output=True, check=False,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
        )  # fmt: skip
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        rows = re.findall(r"^ +\d+ +\S+ +\S+ +(\S+)$", Path(folder, "job.dat").read_text(), re.M)
    forces = np.abs(np.array(rows[1::2], float))
    return seconds, np.abs(forces / FORCES - 1).max() if len(forces) == len(FORCES) else math.inf


def pulled(turns: int) -> dict:
    """Close-wound, so every turn starts on the next. It stays straight at any length."""
    case = rodfem.Case(CASE).to_dict()
    coil = {"shape": "helix", "diameter": 20, "pitch": 3, "turns": turns}
    ends = [{"at": "coil.start", "fix": "all"}]
    ends.append({"at": "coil.end", "fix": ["ux", "uy", "rx", "ry", "rz"]})
    loads = [{"at": "coil.end", "force": [0, 0, 2]}]
    kept = {key: case[key] for key in ("material", "section", "analysis")}
    return kept | {"parts": {"coil": coil}, "supports": ends, "loads": loads}


def _progressive(turns: int) -> dict:
    """Ground, with closed ends. Its pitch grows along it, so the turns close one by one, half of
    them by the end."""
    case = rodfem.Case(CASE).to_dict()
    rows = [[0, 3.03], [1, 3.03], [1.25, 3.2], [turns - 1.25, 5], [turns - 1, 3.03], [turns, 3.03]]
    turn, pitch = np.transpose(rows)
    height = float(np.diff(turn) @ (pitch[1:] + pitch[:-1]) / 2)
    case["parts"]["coil"]["table"] = [[*row, 20] for row in rows]
    case["obstacles"]["plate"]["point"] = [0, 0, height - 0.75]
    case["parameters"]["travel"] = 0.875 * (turns - 2.5)
    del case["steps"]
    return case


def pressed(turns: int) -> dict:
    """Held sideways at every third turn, so that it stays straight at any length."""
    case = _progressive(turns)
    for turn in range(2, turns - 1, 3):
        for ahead, motion in ((0, "uy"), (0.25, "ux"), (0.5, "uy")):
            case["supports"].append({"at": f"coil@{(turn + ahead) / turns}", "fix": [motion]})
    return case


def guided(turns: int) -> dict:
    """On a rod instead. A short one stays straight, and a long one buckles and winds round it."""
    case = _progressive(turns)
    rod = {"shape": "cylinder", "point": [0, 0, 0], "axis": [0, 0, 1], "diameter": 16.4}
    case["obstacles"]["rod"] = rod
    return case


SPRINGS = {"pulled": pulled, "pressed": pressed, "guided": guided}


def growth(name: str, turns: str) -> None:
    whole_answer(CASE)
    runs = range(1 if name == "guided" else 5)
    solve, record = np.median([whole_answer(SPRINGS[name](int(turns)))[:2] for _ in runs], axis=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"| {name} | {turns} | {solve + record:.3g} | {peak:.0f} |")


def main() -> None:
    found, ours, rows = whole_answer(CASE)[2], [], []
    for across, per_turn in MESHES:
        name = f"CalculiX, {across} across, {per_turn} a turn"
        seconds, error = solid(across, per_turn)
        if error > WITHIN:
            rows.append((name, seconds, error))
            continue
        usual, tuned = [], []
        for _ in range(REPEATS):  # in turns, so that all meet the same machine
            ours.append(np.mean([whole_answer(CASE)[:2] for _ in range(50)], axis=0))
            usual.append(solid(across, per_turn))
            tuned.append(solid(across, per_turn, True))
        rows += [(name, *np.median(usual, axis=0)), ("the same, tuned", *np.median(tuned, axis=0))]
        break
    solve, record = np.median(ours or [whole_answer(CASE)[:2]], axis=0)
    forces = [-step["reactions"]["plate"]["force"][2] for step in found["steps"].values()]
    print("| Solver | Time, s | Error | Over rodfem's whole answer | Over its solve alone |")
    error = np.abs(forces / FORCES - 1).max()
    print("|---|---|---|---|---|")
    print(f"| rodfem | {solve:.3f} + {record:.3f} for `to_dict()` | {error:.1%} | | |")
    for name, seconds, error in rows:
        shown = f"{error:.1%}" if error < math.inf else "no answer"
        ratios = f"{seconds / (solve + record):.0f} | {seconds / solve:.0f}"
        print(f"| {name} | {seconds:.3g} | {shown} | {ratios} |")
    print("\n| Spring | Turns | Time, s | Peak MB |\n|---|---|---|---|", flush=True)
    for job in [*product(SPRINGS, ("10", "100")), ("pressed", "200")]:
        subprocess.run([sys.executable, __file__, *job], check=True)


if __name__ == "__main__":
    growth(*sys.argv[1:]) if sys.argv[1:] else main()
