"""The factors on a state's forces that make it critical, with its shape frozen."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from rodfem import progress
from rodfem.analysis.cosserat.bracketing import Probe, narrowed
from rodfem.analysis.cosserat.mesh import parts_for
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.analysis.equations import SINGULAR
from rodfem.errors import NoSolutionError
from rodfem.kernels import collocation as g
from rodfem.kernels.jit import Array
from rodfem.kernels.shooting import LOADED_FORCE, LOADED_NORMAL

ROUGH = 1e-6  # a width from which a root only guides the path, and so needs no tight bracket
_SLIGHT = 0.1  # a severity up to which the stress may leap, since that calls for no finer mesh


class _TooFineError(Exception):
    pass


def twists_freely(structure: Structure, point: State, stress: float, dead: State | None) -> bool:
    """Whether some section has no torsional stiffness left, just beyond that stress."""
    if not structure.mesh.stages[..., g.POLAR].any():
        return False
    return Tangent(structure, point, stress * (1 + 1e-4), dead=dead).twists_freely


class Scaling:
    """`point` is refined as the stress calls for it. A root is found to a relative `width`."""

    def __init__(
        self, structure: Structure, point: State, dead: State | None, width: float
    ) -> None:
        self.structure, self.point, self.dead, self.width = structure, point, dead, width
        self._found: list[float] = []
        self._seen: dict[float, Probe] = {}  # neither a count nor a size depends on the mesh
        self._least = 0  # a count only rises with the stress, though rounding makes it flicker
        self._fit_for = 0.0
        self._last: Tangent | None = None
        self._tolerance = max(0.1 * width, 1e-12)
        self._transfers: dict[float, Array] = {}  # integrated at those stresses, on this mesh

    def measured(self, stress: float) -> Probe:
        known = self._interpolated(stress)
        for nudged in (stress, stress * (1 + 1e-11)):  # the first may be exactly critical
            with suppress(NoSolutionError):
                self._last = tangent = Tangent(
                    self.structure, self.point, nudged, tolerance=self._tolerance, dead=self.dead,
                    like=self._last, transfers=known,
                )  # fmt: skip
                if known is None and self._is_smooth(stress):
                    self._transfers[nudged] = tangent.transfers
                return Probe(stress, *tangent.signature(not self.structure.follows))
            known = None
        raise NoSolutionError(SINGULAR)

    def _is_smooth(self, stress: float) -> bool:
        """Whether the transfers' nearest pole, which is Wagner's, lies beyond twice the stress."""
        return self.dead is None and stress * self._weakening < 0.5

    @cached_property
    def _weakening(self) -> float:
        """The most of its torsional stiffness that a unit stress may take from a section."""
        assert self._last
        stages = self._last.loaded
        force, normal = (stages[..., i : i + 3] for i in (LOADED_FORCE, LOADED_NORMAL))
        return float((-np.einsum("esi,esi->es", force, normal) * self.point.mesh.wagner).max())

    def _interpolated(self, stress: float) -> Array | None:
        """Far from a mode of its own, an element changes so smoothly with the stress that a
        polynomial's error is below the product of the relative distances to its nodes."""
        nearest = sorted(self._transfers, key=lambda x: abs(x - stress))
        for nodes in (nearest[:2], nearest[:3], nearest[:4]):
            weights = [math.prod((stress - y) / (x - y) for y in nodes if y != x) for x in nodes]
            error = math.prod(abs(x / stress - 1) for x in nodes)
            if error < self._tolerance and sum(map(abs, weights)) < 4 and self._is_smooth(stress):
                first, *others = (self._transfers[x] for x in nodes)
                gains = (w * (x - first) for w, x in zip(weights[1:], others, strict=True))
                return np.asarray(first + sum(gains))
        return None

    def _refine_for(self, stress: float) -> None:
        structure = self.structure
        while stress > self._fit_for:
            if (parts := parts_for(structure.severity(self.point, stress, dead=self.dead))) is None:
                self._fit_for = stress
            elif parts.sum() > max(3000, 2 * len(structure.mesh)):
                raise _TooFineError
            else:
                self.point, self._transfers = structure.refined(self.point, parts), {}

    def _probe(self, stress: float) -> Probe:
        """With the roots so far taken out of the determinant."""
        if stress not in self._seen:
            self._refine_for(stress)
            self._seen[stress] = self.measured(stress)
        _, count, size = self._seen[stress]
        size -= sum(math.log(abs(stress - x) + self.width * stress) for x in self._found)
        return Probe(stress, max(count, self._least), size)

    def _growth(self, low: float) -> float:
        if self.structure.follows:  # a parity would miss a pair of roots
            return 1.04
        is_slight = self.structure.severity(self.point, 16 * low, dead=self.dead).max() < _SLIGHT
        return 16.0 if is_slight else 2.0

    def _root_between(self, below: Probe, above: Probe) -> tuple[float, Probe]:
        """The first, and a probe beyond it."""
        width, clear = self.width * below.at, 100 * self.width * below.at
        others = [
            self._probe(stress)
            for stress in self._seen
            if not (self.structure.follows or below.at <= stress <= above.at)
            and all(abs(stress - x) > clear for x in self._found)
        ]
        return narrowed(self._probe, below, above, width, others, self.width >= ROUGH)

    def roots(
        self, low: float, most: float, likely: Sequence[float] = (), unstable: int | None = None
    ) -> Iterator[float]:
        """Each stress at which the count changes, once for each change. Those that are `likely` are
        tried on the way. If the count at `low` is known to be `unstable`, it may start from one of
        the first two of them."""
        follows = self.structure.follows
        with suppress(_TooFineError):
            if unstable is not None and not follows:
                short = (x for x in likely[1::-1] if low < x < most)
                low = next((x for x in short if self._probe(x).negatives == unstable), low)
            while low < most:
                stops = (x for x in [*likely, *self._seen] if x > low)
                self._refine_for(high := min(low * self._growth(low), most, *stops))
                below = self._probe(low)
                self._least = 0 if follows else below.negatives
                above = self._probe(high)
                if above.negatives != below.negatives:
                    root, above = self._root_between(below, above)
                    self._found += (gained := [root] * abs(above.negatives - below.negatives))
                    yield from gained
                    if twists_freely(self.structure, self.point, root, self.dead):
                        return
                # A parity flickers too, so its root is left well behind.
                is_left = follows and above.negatives != below.negatives
                low, self._least = above.at * (1 + 1e-7 * is_left), above.negatives * (not follows)
                progress.report(f"searching at {low * self.point.factor:.4g} times the load")
