"""A rod's stations as smooth runs, which can be sampled anywhere."""

import math
from typing import Any

import numpy as np

from rodfem.analysis.cosserat.states import Stations
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array
from rodfem.model.model import Model
from rodfem.model.rods import Rod


class Run:
    """A stretch with no joint, corner or jump in curvature. Its columns are those of a station."""

    def __init__(self, rod: Rod, stations: Array) -> None:
        from scipy.interpolate import CubicSpline

        self.rod, self.stations, along = rod, stations, stations[:, f.ARC_LENGTH]
        self.start, self.end = float(along[0]), float(along[-1])
        self.at: Any = CubicSpline(along, stations)

    @property
    def size(self) -> float:
        """The section's largest dimension."""
        return 2 * max(map(self.rod.section.largest, (s.HALF_WIDTH, s.HALF_HEIGHT)))

    def places(self, angle: float, length: float = math.inf, parts: int = 1) -> Array:
        """Arc lengths, so that a step turns or twists by at most `angle`; each in equal `parts`."""
        along = self.stations[:, f.ARC_LENGTH]
        bend = np.linalg.norm(self.stations[:, f.CURVATURE : f.FORCE], axis=1)
        density = np.maximum(
            (bend + abs(self.rod.part.twist) / self.rod.length) / angle,
            1 / min(length, self.end - self.start),
        )
        counted = np.append(0.0, np.cumsum(np.diff(along) * (density[1:] + density[:-1]) / 2))
        steps = math.ceil(counted[-1] - 1e-6)
        edges = np.interp(np.linspace(0, counted[-1], steps + 1), counted, along)
        return np.asarray(
            np.interp(np.arange(parts * steps + 1) / parts, np.arange(steps + 1), edges)
        )


def runs_of(rod: Rod, stations: Array) -> list[Run]:
    """`stations` may have more columns than a station's own."""
    breaks = np.flatnonzero(np.diff(stations[:, f.ARC_LENGTH]) <= 1e-12 * rod.length) + 1
    pieces = np.split(stations, breaks)
    return [Run(rod, part) for part in pieces if np.ptp(part[:, f.ARC_LENGTH]) > 1e-7 * rod.length]


def unloaded_runs(model: Model) -> list[list[Run]]:
    """Of each rod that is drawn."""
    places = Stations(model)
    return [runs_of(rod, part) for rod, part in zip(places.rods, places.unloaded, strict=True)]


def joined(values: list[Array]) -> Array:
    """Those of each run, end to end, without the repeats where they meet."""
    return np.concatenate([values[0][:1], *(x[1:] for x in values)])


def swept(runs: list[Run], places: list[Array]) -> list[Array]:
    """For each run (places, 3, 3): the centre, and the width and height axes. Near a corner the
    axes lean, so that the two runs meet in one mitre."""
    frames = [
        run.at(part)[:, : f.CURVATURE].reshape(-1, 4, 3)
        for run, part in zip(runs, places, strict=True)
    ]
    leaning = [frame[:, [0, 2, 3]] for frame in frames]
    for i in range(1, len(runs)):
        sides = ((i - 1, -1), (i, 0))
        normal = frames[i - 1][-1, 1] + frames[i][0, 1]
        if normal @ normal < 0.05:  # it doubles back, and has no mitre
            continue
        ends = [frames[run][end] for run, end in sides]
        mitre = np.mean(
            [x[2:] - np.outer(x[2:] @ normal / (x[1] @ normal), x[1]) for x in ends], axis=0
        )
        for (run, end), part in zip(sides, ends, strict=True):
            reach = min(runs[run].end - runs[run].start, 8 * runs[run].size / (normal @ normal) * 4)
            fade = np.clip(1 - np.abs(places[run] - places[run][end]) / reach, 0, 1)
            leaning[run][:, 1:] += fade[:, None, None] * (mitre - part[2:])
        leaning[i][0] = leaning[i - 1][-1]
    return leaning
