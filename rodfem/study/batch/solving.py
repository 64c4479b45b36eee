"""A batch of designs with one topology, through the kernels, and their quantities."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from rodfem.analysis.fields import least_steps
from rodfem.case.reader import split_quantity
from rodfem.case.spec import MOTIONS, REACTIONS
from rodfem.kernels import batch as k
from rodfem.kernels import law
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array, Indices
from rodfem.model.loads import only_drive
from rodfem.model.model import Model
from rodfem.model.restraints import build_restraints
from rodfem.sections import laws
from rodfem.study.batch.inputs import Varied
from rodfem.study.columns import Columns

MOST_UNKNOWNS = 400
_STRESSES = ("max_von_mises", "safety_factor")


def can_batch(model: Model, quantities: Sequence[str]) -> bool:
    known = (*MOTIONS, *REACTIONS, *_STRESSES, "stiffness", "mass", "length")
    restraints = build_restraints(model)
    small = (
        6 * (len(model.piece_nodes) + len(model.origins)) + len(restraints.bodies) <= MOST_UNKNOWNS
    )
    plain = not restraints.redundant and all(len(rods) == 1 for rods in model.rods_of.values())
    named = all(
        name in known and (not at or at in model.node_of)
        for at, name in map(split_quantity, quantities)
    )
    return model.spec.analysis.type == "linear" and small and plain and named


def groups_of(keys: Array) -> Iterator[Indices]:
    """The rows that are alike."""
    if not keys.shape[1] or (keys == keys[0]).all():
        yield np.arange(len(keys))
        return
    order = np.lexsort(keys.T)
    yield from np.split(order, np.flatnonzero((np.diff(keys[order], axis=0) != 0).any(axis=1)) + 1)


class Batch:
    """A design that it cannot vouch for gets NaN, and is left to the ordinary solver."""

    def __init__(self, model: Model, columns: Columns, quantities: Sequence[str]) -> None:
        self.model, self.spec = model, model.spec
        self.varied = varied = Varied(model, columns)
        self.tolerance, self.wants_stress = (
            model.spec.analysis.quadrature_tolerance,
            any(split_quantity(x)[1] in _STRESSES for x in quantities),
        )
        self.cuts = np.concatenate(
            [*(rod.cuts for rod in model.rods), np.zeros(len(self.spec.points))]
        )
        self.layout = np.zeros((len(model.rods), k.LAW_SHAPE + 4), np.int64)
        for i, rod in enumerate(model.rods):
            plain = (
                rod.section.is_round
                and len(rod.cuts) == 2
                and not varied.rods["tapered"][:, i].any()
            )
            self.layout[i, : k.LAW] = (
                *varied.first_segments[i : i + 2],
                rod.first_node,
                rod.first_piece,
                len(rod.cuts) - 1,
                not plain,
            )
        unknowns = 6 * (len(model.piece_nodes) + len(model.origins)) + len(varied.holds)
        self.solutions = np.full((varied.count, unknowns), np.nan)
        self.measures = np.full((varied.count, len(model.rods), 2), np.nan)
        self.peaks = np.full((varied.count, len(model.rods)), np.nan)
        if (sound := np.flatnonzero(varied.sound)).size:
            for group, bends in self._by_law(sound):
                self._solve(group, bends)
        varied.sound &= self._same_welds() & np.isfinite(self.solutions).all(axis=1)

    def _curves(self, group: Indices) -> Array:
        curves = self.varied.curves
        return curves if len(curves) in (1, len(group)) else curves[group]

    def _by_law(self, sound: Indices) -> Iterator[tuple[Indices, Array | None]]:
        """Designs that share the laws of all their sections, with the bends of the first."""
        if not (self.wants_stress or self.spec.analysis.theory == "curved"):
            yield sound, None
            return
        rods = self.varied.rods[sound]
        bends, keys = k.largest_bends(rods, self._curves(sound), self.layout, self.tolerance), []
        for i, rod in enumerate(self.model.rods):
            sizes, nu = rods["sizes"][:, i, :, :3], self._nu(rods[:, i])
            if rod.section.kind == s.CIRCLE:
                tight = bends[:, i, 2] * sizes[:, :, 0].max(axis=1)
                keys += [laws.band_of(nu), tight > 0, laws.MARGIN * tight > laws.MAX_TIGHTNESS / 2]
            elif rod.section.kind != s.TYPED:
                turned = rod.section.is_round | (rods["twist_rate"][:, i] != 0)
                tight = np.where(turned[:, None], bends[:, i, 2:], bends[:, i, :2]) * sizes[
                    :, :, :2
                ].max(axis=1)
                # Coarse on purpose: the law of the tightest design covers the others.
                ranges = np.floor(
                    np.log2(laws.MAX_TIGHTNESS / laws.MARGIN / np.maximum(tight, 1e-9))
                )
                keys += [nu, *(sizes / sizes[:, :, :1]).reshape(-1, 6).T, *ranges.T]
        for group in groups_of(np.array(keys, dtype=float).reshape(-1, len(sound)).T.round(12)):
            yield sound[group], bends[group]

    @staticmethod
    def _nu(records: np.ndarray) -> Array:
        return np.asarray(np.clip(records["E"] / (2 * records["G"]) - 1, *laws.NU_RANGE))

    def _laws(self, rods: np.ndarray, bends: Array | None) -> tuple[Array, list[laws.Law]]:
        axes, found = np.zeros((len(rods), len(self.model.rods), 3, 4)), []
        for i, rod in enumerate(self.model.rods):
            own, nu = laws.STRAIGHT, self._nu(rods[:, i])
            if bends is not None:
                sizes = rods["sizes"][:, i]
                tight = (bends[:, i] * sizes[:, :, :1].max(axis=1) / sizes[0, :, 0].max()).max(
                    axis=0
                )
                own = rod.law_for(
                    sizes[0],
                    float(nu[0]),
                    tight,
                    bool(rods["twist_rate"][:, i].any()),
                    bool(np.ptp(nu) > 0),
                )
                rods["curved"][:, i] = (
                    (bends[:, i, 2] > 0)
                    & rod.section.has_curved_law
                    & (self.spec.analysis.theory == "curved")
                )
            axes[:, i] = own.axes
            if rod.section.kind == s.CIRCLE and len(own.compliance) > 1:
                axes[:, i, 0, law.MIDDLE] -= (
                    nu  # a circle's first variable is 0, so this makes it nu
                )
            found.append(own)
        return axes, found

    def _packed(self, series: list[Array]) -> tuple[Indices, Array]:
        layout = self.layout.copy()
        layout[:, k.LAW] = np.cumsum([0, *(own.size for own in series[:-1])])
        layout[:, k.LAW_SHAPE :] = [(*own.shape[:3], own.shape[-1]) for own in series]
        return layout, np.concatenate([own.ravel() for own in series])

    def _solve(self, group: Indices, bends: Array | None) -> None:
        model, varied = self.model, self.varied
        rods, curves, positions = varied.rods[group], self._curves(group), varied.positions[group]
        axes, found = self._laws(rods, bends)
        layout, series = self._packed([own.compliance for own in found])
        body_of = np.array(model.body_of)
        network = (
            np.array(model.piece_nodes),
            body_of,
            np.unique(body_of, return_index=True)[1],
            model.size,
        )
        held = np.array(
            [(model.node_of[self.spec.supports[i].at], motion) for i, motion in varied.holds]
        )
        self.solutions[group], self.measures[group] = k.solve_designs(
            rods, curves, layout, self.cuts, (axes, series), network,
            (varied.load_nodes, varied.loads[group]), (held, varied.restraints[group]),
            positions, self.tolerance,
        )  # fmt: skip
        varied.positions[group] = positions
        if self.wants_stress and all(rod.section.has_stress for rod in model.rods):
            layout, series = self._packed([own.stress for own in found])
            layout[:, k.SURVEYED] = 1
            self.peaks[group] = k.peak_stresses(
                rods, curves, layout, self.cuts, (axes, series), self.solutions[group],
                least_steps(model.rods), self.tolerance,
            )  # fmt: skip

    def _same_welds(self) -> np.ndarray:
        """Ends that coincide in the model's own design still do, and no others have come to."""
        same, positions = np.ones(self.varied.count, bool), self.varied.positions
        for a, b in combinations(self.model.ends, 2):
            gaps = np.linalg.norm(positions[:, a.node] - positions[:, b.node], axis=1)
            reach = min(a.weld_reach, b.weld_reach)
            same &= (
                gaps < 0.1 * reach
                if np.linalg.norm(np.subtract(a.position, b.position)) <= reach
                else gaps > 100 * reach
            )
        return same

    def _motion(self, node: int) -> Array:
        model, positions = self.model, self.varied.positions
        first = 6 * (len(model.piece_nodes) + model.body_of[node])
        motion = self.solutions[:, first : first + 6].copy()
        motion[:, :3] += np.cross(
            motion[:, 3:],
            positions[:, node] - positions[:, model.body_of.index(model.body_of[node])],
        )
        return motion

    def _at(self, node: int) -> tuple[Array, Array]:
        """The reactions there, and the imposed motions."""
        varied, (reactions, moves) = self.varied, np.zeros((2, self.varied.count, 6))
        for i, (support, motion) in enumerate(varied.holds):
            if self.model.node_of[self.spec.supports[support].at] == node:
                reactions[:, motion] += self.solutions[:, i - len(varied.holds)]
                moves[:, motion] += varied.restraints[:, i, 0]
        return reactions, moves

    @cached_property
    def _stiffness(self) -> Array:
        varied, drive = self.varied, only_drive(self.model)
        if drive is None:
            return np.full(varied.count, np.nan)
        node, half = (
            self.model.node_of[drive.at],
            slice(3 * drive.is_rotary, 3 * drive.is_rotary + 3),
        )
        reactions, moves = self._at(node)
        loads = varied.loads[:, varied.load_nodes == node].sum(axis=1)
        driving = (moves if drive.is_move else loads)[:, half]
        every = (
            varied.loads,
            varied.restraints[:, :, :1],
            varied.rods["per_length"],
            varied.gravity[:, None],
        )
        alone = sum(np.abs(x).sum(axis=(1, 2)) for x in every) <= np.abs(driving).sum(axis=1) * (
            1 + 1e-12
        )
        square = np.sum(driving**2, axis=1)
        if drive.is_move:
            return np.where(alone, np.sum(reactions[:, half] * driving, axis=1) / square, np.nan)
        motion = self._motion(node)
        work = np.sum(motion[:, half] * driving, axis=1)
        moves_at_all = work > 1e-9 * np.sqrt(square) * np.linalg.norm(motion[:, half], axis=1)
        rigid = self.spec.analysis.theory == "kirchhoff" and not all(
            rod.bends[2] for rod in self.model.rods
        )
        held = any(
            self.spec.supports[i].at == drive.at
            and drive.vector[m % 3]
            and m // 3 == drive.is_rotary
            for i, m in varied.holds
        )
        return np.where(
            alone & moves_at_all & ~((rigid or held) & (work < 1e-9 * work.max())),
            square / work,
            np.nan,
        )

    def measure(self, quantity: str) -> Array:
        (at, name), varied = split_quantity(quantity), self.varied
        if name in MOTIONS:
            values = self._motion(self.model.node_of[at])[:, MOTIONS.index(name)]
        elif name in REACTIONS:
            values = self._at(self.model.node_of[at])[0][:, REACTIONS.index(name)]
        elif name == "mass":
            values = np.sum(varied.rods["density"] * self.measures[..., 1], axis=1) + sum(
                varied.masses
            )
        elif name == "safety_factor":
            values = np.min(
                [
                    varied.strength(rod.part) / self.peaks[:, i]
                    for i, rod in enumerate(self.model.rods)
                ],
                axis=0,
            )
        else:
            values = (
                self._stiffness
                if name == "stiffness"
                else self.peaks.max(axis=1)
                if name in _STRESSES
                else self.measures[..., 0].sum(axis=1)
            )
        return np.where(varied.sound & np.isfinite(values), values, np.nan)
