"""Finding equilibrium near a guess, and how large a change is."""

import math
from typing import NamedTuple

import numpy as np

from rodfem.analysis.cosserat.structure import State, Structure, ends_of
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.errors import NoSolutionError
from rodfem.kernels import shooting as k
from rodfem.kernels.jit import Array

MOST_ITERATIONS = 12


class Sizes(NamedTuple):
    """How large the motion, the forces and the load factor have been. A change is measured against
    these, so that no unit and no size of load is special."""

    motion: float = 0.0
    force: float = 0.0
    factor: float = 0.0

    def grown(self, point: State, change: Array, size: float) -> "Sizes":
        """To cover `point` after `change`; `size` is the model's."""
        elements, bodies, reactions = point.parts_of(change)
        levers, compliances = _levers(size), point.mesh.compliances
        wrenches = (point.starts[:, k.FORCE :] + elements[:, 6:]) * levers
        bending = np.sqrt(np.square(wrenches).sum(axis=1))
        moved = np.concatenate(
            [point.starts[:, :3] + elements[:, :3], point.bodies[:, :3] + bodies[:, :3]]
        )
        turned = np.concatenate(
            [2 * point.starts[:, 4:7] + elements[:, 3:6], point.spins + bodies[:, 3:]]
        )
        motion = np.sqrt((np.vdot(moved, moved) / size**2 + np.vdot(turned, turned)) / len(moved))
        compliance = compliances.sum()
        # The floors keep rounding error from being the measure where one of the two is nil, or
        # both are, as when a load goes straight into a support.
        held = 0.0 if self.factor else 1e-6 * size * np.abs(reactions).max(initial=0.0)
        return Sizes(
            max(self.motion, motion, 1e-4 * bending @ compliances, held * compliance, 1e-150),
            max(
                self.force,
                np.sqrt(bending @ bending / len(bending)),
                1e-4 * motion / compliance,
                held,
                1e-150,
            ),
            max(self.factor, abs(point.factor + change[-1]), 1e-150),
        )

    def weights(self, point: State, size: float) -> Array:
        """Times a change, these give a vector whose length is that change's relative size."""
        count, levers = len(point.starts), _levers(size)
        weights = np.zeros(k.CHANGE * count + 6 * len(point.bodies) + len(point.reactions) + 1)
        elements, bodies, _ = point.parts_of(weights)
        elements[:, :6] = bodies[:] = 1 / (levers * self.motion * (count + len(bodies)) ** 0.5)
        elements[:, 6:], weights[-1] = levers / (self.force * count**0.5), 1 / self.factor
        return weights


def _levers(size: float) -> Array:
    return np.array([size, size, size, 1.0, 1.0, 1.0])


def length(change: Array, weights: Array) -> float:
    weighted = change * weights
    return math.sqrt(weighted.dot(weighted))


class Found(NamedTuple):
    point: State
    slope: Array  # the change for a unit of load
    tangent: Tangent  # from just before the last correction


def converge(
    structure: Structure,
    point: State,
    weights: Array,
    across: Array | None,
    tolerance: float,
    foundation_stiffness: float = 0.0,
) -> Found | None:
    """Correct `point` square to the change `across`, or else at its own load, until the last
    correction is within `tolerance`."""
    normal, last = None if across is None else across * weights**2, np.inf
    for _ in range(MOST_ITERATIONS):
        try:
            with np.errstate(all="ignore"):
                tangent = Tangent(
                    structure,
                    point,
                    foundation_stiffness=foundation_stiffness,
                    tolerance=1e-4 if tolerance > 1e-5 else max(tolerance / 2, 1e-10),
                )
                change, slope = tangent.newton()
                if normal is not None:
                    change -= slope * ((normal @ change) / (normal @ slope))
                size = length(change, weights)
        except NoSolutionError:
            return None
        if not size < min(1.5 * last, 2.0):
            return Found(point, slope, tangent) if size < 1e-6 else None  # rounding error is left
        point = structure.moved(point, change)
        if size <= tolerance or 0.5 * last < size < 1e-8:
            return Found(point, slope, tangent)
        last = size
    return None


def polish(
    structure: Structure, found: Found, sizes: Sizes, tolerance: float
) -> tuple[State, float]:
    """Correct a converged point with halved elements. The correction is the error estimate; while
    it is above `tolerance`, the halves take over."""
    point, _, tangent = found
    weights = sizes.weights(point, structure.model.size)
    for attempt in range(4):
        change = tangent.correction_for(point, ends_of(structure.halved_states(point)[1::2]))
        error, point = length(change, weights), structure.moved(point, change)
        if error <= tolerance or attempt == 3 or len(point.mesh) > 10_000:
            break
        finer = structure.refined(point) if attempt else point
        weights = sizes.weights(finer, structure.model.size)
        again = converge(structure, finer, weights, None, 1e-10, tangent.setting[3])
        if again is None:
            break
        point, _, tangent = again
    return point, error
