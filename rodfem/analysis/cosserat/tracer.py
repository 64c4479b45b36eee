"""Following the path of equilibrium by arc length, and watching its stability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rodfem import progress
from rodfem.analysis.cosserat.bracketing import Probe, likely_root, narrowed
from rodfem.analysis.cosserat.hanging import hung
from rodfem.analysis.cosserat.mesh import SEVERE, parts_for
from rodfem.analysis.cosserat.newton import Found, Sizes, converge, length
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.analysis.state import BIFURCATION, LIMIT
from rodfem.errors import NoSolutionError
from rodfem.kernels import collocation as g
from rodfem.kernels.jit import Array
from rodfem.kernels.shooting import FORCE, MOMENT
from rodfem.model.mechanisms import freedoms

MOST_ROTATION = 0.5  # radians in one step
MOST_BEND = 0.4  # of the path in one step, as a chord of unit vectors
MOST_GROWTH = 20_000  # elements that the forces alone may call for
FINE = 1e-4  # the relative length of the step in which stability changes
# A round column may buckle to any side, so its bent state is neutral. A foundation with this share
# of the rod's stiffness picks one side in the tangent, and changes no equilibrium.
_FAINT = 1e-6
_MOST_GUESSES = 10  # at where stability changes; then the way there is halved
BRANCH, REJOINED = "branch", "rejoined"


@dataclass
class Increment:
    point: State
    direction: Array  # onward along the path
    sizes: Sizes
    unstable: int  # how many ways it can buckle; for loads with no potential, only odd or even
    event: str = ""  # what happened since the step before
    stride: float = 0.0  # its relative distance from that step
    foundation_stiffness: float = 0.0
    criticals: Sequence[State] = ()  # at its event, one for each way in which stability changed
    rows: Array | None = None  # its elements' states, where they are few enough to keep


class StuckError(Exception):
    pass


class Tracer:
    """Each call of `advance` adds one step, until the load factor is `end`."""

    def __init__(
        self,
        structure: Structure,
        start: Increment | None,
        end: float,
        counts: bool,
        first_load: float,
    ) -> None:
        """`start` is where the step before ended."""
        self.structure, self.end, self.counts = structure, end, counts
        self.size = structure.model.size
        first = Increment(structure.at_rest(), np.zeros(0), Sizes(), 0)
        if start is not None:
            first.point, first.sizes = (
                start.point._replace(factor=0.0),
                start.sizes._replace(factor=0.0),
            )
            first.foundation_stiffness = start.foundation_stiffness
        elif free := freedoms(structure.model):
            first.point = hung(structure, free)
        tangent = Tangent(structure, first.point, foundation_stiffness=first.foundation_stiffness)
        first.direction = tangent.newton()[1]
        first.unstable = self.instability(tangent) if start else 0
        self.steps = [first]
        self._tangent = tangent  # near the last step
        self.found: Found | None = None  # of the last step
        self.reach = first_load  # the next step, as a multiple of the last one's direction
        self._bound: float | None = None  # the way left to a known change of stability
        self._probes: list[Probe] = []  # round that change, by their distance from the last step

    @property
    def done(self) -> bool:
        return self.steps[-1].point.factor == self.end

    @property
    def is_creeping(self) -> bool:
        return self._bound is not None

    def instability(self, tangent: Tangent) -> int:
        return tangent.negatives if self.counts else tangent.parity

    def advance(self) -> Increment:
        for _ in range(80):
            last = self.steps[-1]
            self.reach = min(
                self.reach,
                MOST_ROTATION / max(largest_rotation(last.point, last.direction), 1e-300),
            )
            left, rise = self.end - last.point.factor, self.reach * last.direction[-1]
            lands = rise * (1.0 if self.is_creeping else 1.25) >= left
            if lands:
                self.reach = left / last.direction[-1]
            step, bend = self._try(last, self.reach * last.direction, lands)
            if step is None:
                self.reach *= bend
                if last.sizes.factor and self.reach < 1e-9:
                    break
            elif step.unstable != last.unstable and step.stride > FINE:
                if not self.is_creeping:
                    size = self._tangent.signature(self.counts)[1]
                    self._probes = [Probe(0.0, last.unstable, size)]
                self._bound = step.stride
                self.reach *= self._creep(step, 0.0) / step.stride
            else:
                return self._accept(last, step, bend)
        raise StuckError

    def _try(
        self, last: Increment, stride: Array, lands: bool, free: bool = False
    ) -> tuple[Increment | None, float]:
        """The step and how much the path bent in it; or else None, and how to scale the stride."""
        structure = self.structure
        guess = structure.moved(last.point, stride)
        if lands:
            guess = guess._replace(factor=self.end)
        severity = structure.severity(guess)
        if not severity.max() < 6 * SEVERE:
            return None, min(max(4 * SEVERE / severity.max(), 1e-3), 0.5)
        if (parts := parts_for(severity)) is not None and not free:
            torn = np.linalg.norm(guess.starts[:, FORCE:MOMENT], axis=1).max() > structure.strongest
            if torn or parts.sum() > MOST_GROWTH + 8 * len(structure.mesh):
                raise StuckError
            self._refine(last, parts)
            return None, 1.0
        sizes = last.sizes.grown(last.point, stride, self.size)
        weights = sizes.weights(guess, self.size)
        wanted = length(stride, weights)
        tolerance = (
            1e-9
            if last.foundation_stiffness or self.is_creeping
            else max(min(3e-3 * wanted, 1e-1 * wanted**2), 1e-9)
        )
        found = converge(
            structure,
            guess,
            weights,
            None if lands else stride,
            3e-5 if lands and tolerance > 3e-5 else tolerance,
            last.foundation_stiffness,
        )
        if found is None or found.point.factor > self.end:
            return None, 0.4
        chord = last.point.change_to(found.point)
        taken = length(chord, weights)
        direction = found.slope / math.copysign(
            length(found.slope, weights), found.slope @ (chord * weights**2)
        )
        bend = max(length(chord / taken - other, weights) for other in (stride / wanted, direction))
        unstable = self.instability(found.tangent)
        crossed = unstable != last.unstable and wanted <= FINE and taken < 10 * FINE
        if not (free or crossed) and not (bend < MOST_BEND and taken < 2 * wanted):
            return None, 0.5
        self.found = found
        return Increment(
            found.point, direction, sizes, unstable, "", wanted, last.foundation_stiffness
        ), bend

    def _refine(self, last: Increment, parts: np.ndarray) -> None:
        """Put the last step on a finer mesh; it stays on the path as it was, too."""
        point = self.structure.refined(last.point, parts)
        slope = Tangent(
            self.structure, point, foundation_stiffness=last.foundation_stiffness
        ).newton()[1]
        # Both meshes have the bodies, the reactions and the load in common.
        shared = slice(12 * len(last.point.starts) - len(last.direction), None)
        weights = (
            last.sizes.weights(point, self.size)[shared]
            if last.sizes.factor
            else 1.0 * (np.arange(shared.start, 0) == -1)
        )
        new, old = slope[shared] * weights, last.direction[shared] * weights
        self.steps.append(
            replace(
                last, point=point, direction=slope * (new @ old) / (new @ new), event="", stride=0.0
            )
        )

    def _accept(self, last: Increment, step: Increment, bend: float) -> Increment:
        self.reach = step.stride * min(max(0.7 * MOST_BEND / max(bend, 1e-3), 0.6), 2.5)
        if step.unstable != last.unstable:
            step.event = LIMIT if step.direction[-1] * last.direction[-1] < 0 else BIFURCATION
            self._bound, self.reach = None, 0.01
        elif self._bound is not None:
            self._bound -= step.stride
            self.reach = min(self.reach, max(self._creep(step, step.stride), 0.7 * FINE))
            self._bound = self._bound if self._bound > -FINE else None
        assert self.found
        self._tangent = self.found.tangent
        self.steps.append(step)
        if step.event:
            step.criticals = self._crossing()
        progress.report(
            f"step {len(self.steps) - 1}, at {100 * step.point.factor:.4g} % of the load"
        )
        return step

    def _creep(self, step: Increment, gone: float) -> float:
        """The next stride towards a change of stability: to just short of where the determinant
        should vanish, or else half way. `step` was the last tried, and has been taken if `gone`."""
        assert self.found and self._bound is not None
        new = Probe(step.stride, *self.found.tangent.signature(self.counts))
        apart = [x for x in self._probes if abs(x.at - new.at) > 1e-3 * FINE]
        self._probes = probes = [x._replace(at=x.at - gone) for x in [*apart, new]]
        low = min(probes, key=lambda x: abs(x.at))
        ahead = [x for x in probes if x.at > low.at]
        if not ahead or len(probes) > _MOST_GUESSES:
            return self._bound / 2
        root = likely_root(probes, low, min(ahead), FINE)
        return max(root - 0.35 * FINE, 0.7 * FINE) if root else self._bound / 2

    def _crossing(self) -> list[State]:
        """Where stability changed within the last step, once for each way that it did."""
        before, after = self.steps[-2:]
        chord = before.point.change_to(after.point)
        points: list[State] = []
        reached = before.unstable

        def probe(share: float) -> Probe:
            point = self.structure.moved(before.point, share * chord)
            try:
                tangent = Tangent(
                    self.structure, point, foundation_stiffness=before.foundation_stiffness
                )
                count, size = tangent.signature(self.counts)
                # Rounding makes the count flicker at a root, which must not count twice.
                return Probe(share, sorted((reached, count, after.unstable))[1], size)
            except NoSolutionError:  # exactly critical
                return Probe(share, after.unstable, -math.inf)

        low = probe(0.0)._replace(negatives=before.unstable)
        end = probe(1.0)._replace(negatives=after.unstable)
        while low.negatives != after.unstable:
            share, high = narrowed(probe, low, end, 1e-6, is_rough=True)
            points += [self.structure.moved(before.point, share * chord)] * abs(
                high.negatives - low.negatives
            )
            low, reached = high, high.negatives
        return points

    def switch_branch(self) -> bool:
        """Leave the path at the bifurcation just passed, along the buckling shape."""
        before, after = self.steps[-2:]
        count, tangent = abs(after.unstable - before.unstable), Tangent(self.structure, after.point)
        shapes, rows = tangent.null_shapes(count)
        weights = after.sizes.weights(after.point, self.size)
        # Any slight imperfection has shown its side by now.
        leaning = np.linalg.lstsq((shapes * weights).T, before.direction * weights, rcond=None)[0]
        if length(leaning @ shapes, weights) < 0.02:
            leaning = np.eye(count)[0]
        shape, along = leaning @ shapes, np.tensordot(leaning, rows, 1)[:, : g.STAGES]
        foundation_stiffness = _FAINT * _foundation_like(tangent, along) if count > 1 else 0.0
        start = replace(before, event="", foundation_stiffness=foundation_stiffness, stride=0.0)
        rotation = max(largest_rotation(before.point, shape), np.abs(along[..., 3:6]).max())
        for size in (0.05, 0.01, 2e-3, 4e-4, 1e-4):
            step, _ = self._try(start, shape * size / rotation, lands=False, free=True)
            if step is not None:
                step.event, self.reach, self._bound = BRANCH, 0.5 * step.stride, None
                self.steps[-1] = replace(start, event=BIFURCATION, criticals=after.criticals)
                self.steps.append(step)
                return True
        return False

    def rejoin(self) -> None:
        """Unloading a buckled shape has led through the bifurcation, and on to the mirrored
        branch. Go on from the bifurcation along the unbuckled path instead."""
        structure, (before, after) = self.structure, self.steps[-2:]
        share = before.direction[-1] / (before.direction[-1] - after.direction[-1])
        apex = structure.moved(before.point, share * before.point.change_to(after.point))
        tangent = Tangent(structure, apex, foundation_stiffness=after.foundation_stiffness)
        firm = _foundation_like(tangent, tangent.null_shapes(1)[1][0, :, : g.STAGES])
        slope = Tangent(structure, apex, foundation_stiffness=firm).newton()[1]
        weights = after.sizes.weights(apex, self.size)
        for rise in (self.end - apex.factor) * np.array([0.05, 0.2, 0.01, 1.0]):
            found = converge(structure, structure.moved(apex, rise * slope), weights, None, 1e-9)
            if found and not self.instability(found.tangent):
                if math.isclose(found.point.factor, self.end):
                    found = found._replace(point=found.point._replace(factor=self.end))
                direction = found.slope / length(found.slope, weights)
                self.steps[-1] = Increment(found.point, direction, after.sizes, 0, REJOINED)
                self.found, self.reach, self._bound = found, 0.1, None
                return
        raise StuckError


def largest_rotation(point: State, change: Array) -> float:
    elements, bodies, _ = point.parts_of(change)
    return float(np.sqrt(max(np.square(x[:, 3:6]).sum(axis=1).max() for x in (elements, bodies))))


def _foundation_like(tangent: Tangent, rows: Array) -> float:
    """The stiffness of a foundation that resists this shape as much as the rod itself does."""
    stages = tangent.loaded
    weights, wrenches = stages[..., g.SPEED] * g.WEIGHTS, rows[..., 6:]
    compliance = stages[..., g.COMPLIANCE : g.INERTIA].reshape(*weights.shape, 6, 6)
    energy = np.einsum("es,esi,esij,esj->", weights, wrenches, compliance, wrenches)
    return float(energy / np.sum(weights[..., None] * rows[..., :3] ** 2))
