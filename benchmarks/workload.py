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


def timed(call: Callable[[float], Any], seconds: float = 1.0) -> tuple[float, Any]:
    """The median time of `call(nudge)` after a first run, and that first run's answer."""
    start = time.perf_counter()
    answer, times = call(0.0), []
    if time.perf_counter() - start > 20 * seconds:
        return time.perf_counter() - start, answer
    stop = time.perf_counter() + seconds
    while len(times) < 3 or time.perf_counter() < stop:
        start = time.perf_counter()
        call(1e-6 * (len(times) + 1))
        times.append(time.perf_counter() - start)
    return float(np.median(times)), answer


def print_rows(rows: list[tuple[str, float, float]], peer: str) -> None:
    """Each row is a name, a time and a relative error."""
    (peer_time,) = [seconds for name, seconds, _ in rows if name == peer]
    print(f"| Solver | Time, ms | Error | Speed beside {peer} |\n|---|---|---|---|")
    for name, seconds, error in rows:
        print(f"| {name} | {1e3 * seconds:.4g} | {abs(error):.1e} | {peer_time / seconds:.3g} |")
