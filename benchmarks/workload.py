"""The cone that every benchmark solves, and how it is timed."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

E, G, WIRE, DENSITY = 206000.0, 79230.0, 4.0, 7850.0
AREA, INERTIA = math.pi * WIRE**2 / 4, math.pi * WIRE**4 / 64


def cone(turns: float = 10, force: float = 1.0, nudge: float = 0.0, **analysis: Any) -> dict:
    """A `nudge` changes every number, so that nothing can be remembered from the last call."""
    k = 1 + nudge
    coil = {"diameter": 40 * k, "end_diameter": 24 * k, "pitch": 8 * k, "turns": turns / k}
    return {
        "material": {"E": E * k, "G": G, "density": DENSITY},
        "section": {"shape": "circle", "d": WIRE * k},
        "parts": {"coil": {"shape": "helix", **coil}},
        "supports": [{"at": "coil.start", "fix": "all"}],
        "loads": [{"at": "coil.end", "force": [0, 0, force * k]}] if force else [],
        "analysis": {"theory": "euler", **analysis},
    }


def cone_points(per_turn: int, turns: int = 10) -> np.ndarray:
    share = np.linspace(0, 1, turns * per_turn + 1)
    radius, angle = 20 - 8 * share, 2 * np.pi * turns * share
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 8 * turns * share])


def timed(
    calls: dict[str, Callable[[float], Any]], rounds: int = 7
) -> dict[str, tuple[float, Any]]:
    """The median time of each `call(nudge)` after a first run, and that first run's answer.

    The calls take turns, so that a busy spell of the machine slows all alike.
    """
    answers = {name: call(0.0) for name, call in calls.items()}
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            stop = time.perf_counter() + 0.15
            while (start := time.perf_counter()) < stop and sum(times[name]) < 10:
                call(1e-7 * (len(times[name]) + 1))
                times[name].append(time.perf_counter() - start)
    return {name: (float(np.median(times[name])), answers[name]) for name in calls}


def print_table(results: dict[str, tuple[float, Any]], exact: float, peer: str) -> None:
    print(f"| Solver | Time, ms | Error | Speed beside {peer} |\n|---|---|---|---|")
    for name, (seconds, answer) in results.items():
        error = "" if "curved" in name else f"{abs(answer / exact - 1):.0e}"  # another theory
        print(f"| {name} | {1e3 * seconds:.4g} | {error} | {results[peer][0] / seconds:.3g} |")
