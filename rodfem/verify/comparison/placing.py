"""Finding how another model lies against the rod, and whether it is the same part at all."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from rodfem.errors import CaseError
from rodfem.kernels.jit import Array
from rodfem.verify.comparison.wire import INSIDE, Places, Wire

UNITS = {"mm": 1.0, "m": 1000.0, "in": 25.4, "cm": 10.0}
SAMPLE, FEW = 2000, 30


class Pose(NamedTuple):
    """A point of the case lies at (turn @ point + shift) / unit in the other model."""

    unit: float
    turn: Array
    shift: Array

    def back(self, positions: Array) -> Array:
        return np.asarray((positions * self.unit - self.shift) @ self.turn)


def misfit(wire: Wire, places: Places) -> str:
    """Why these nodes are not of this wire; or nothing."""
    on, near = places.depth <= INSIDE, places.depth < 1.6
    if on.mean() < (0.1 if len(on) > FEW else 0.9) or not on.any():
        return f"only {100 * on.mean():.0f} % of its nodes lie in the wire"
    clear = wire.nearness(places.take(near)) > 2
    clear = (
        clear if clear.any() else np.ones(near.sum(), bool)
    )  # a stubby part is all near its ends
    beside = clear & (places.depth[near] > INSIDE)
    if beside.sum() > (0.03 if not clear.all() else 0.3) * clear.sum():
        return f"{100 * beside.sum() / clear.sum():.0f} % of the nodes near the wire miss it"
    reach = float(np.quantile(places.depth[on], 0.99))
    if 0.1 < reach < 0.94 and on.sum() > 200:
        return f"its nodes reach only {100 * reach:.0f} % of the way to the wire's surface"
    return ""


def coverage(wire: Wire, points: Array) -> float:
    """The share of the centerline that has nodes near it."""
    line = wire.centerline[:: len(wire.centerline) // 500 + 1]
    reach = max(
        max(wire.sizes),
        0.03 * float(np.ptp(line, axis=0).max()),
        5 * wire.solution.model.length / max(len(points), 100),
    )
    return float(np.mean(KDTree(points).query(line)[0] < reach))


def _sample(positions: Array) -> Array:
    return positions[np.random.default_rng(0).permutation(len(positions))[:SAMPLE]]


def find_poses(
    wire: Wire, positions: Array, unit: float | None, given: tuple[Array, Array] | None
) -> list[Pose]:
    """Every way that the nodes fit; a symmetric part has several. They stay as they lie if they
    can."""
    sample, units = _sample(positions), [unit] if unit else list(UNITS.values())
    if not unit and np.ptp(sample) > 0:  # the unit that gives the likeliest size comes first
        size = np.linalg.norm(np.ptp(wire.centerline, axis=0)) / np.linalg.norm(
            np.ptp(sample, axis=0)
        )
        units = sorted(
            (x for x in units if x == 1 or 0.1 < size / x < 4), key=lambda x: abs(np.log(size / x))
        )
    reasons = []
    for scale in units:
        pose = Pose(scale, *(given or (np.eye(3), np.zeros(3))))
        reasons.append(misfit(wire, wire.locate(pose.back(sample))))
        if not reasons[-1] and (
            given
            or np.mean(wire.locate(pose.back(sample)).depth <= INSIDE) > 0.9
            or coverage(wire, pose.back(sample)) > 0.8
        ):
            return [pose]
    for scale in units[:2] if given is None and len(sample) > FEW else ():
        for candidates in (_turned_in_place(scale), _aligned(wire, sample, scale)):
            if poses := [pose for pose in candidates if _fits(wire, pose.back(sample))]:
                return poses
    if "" in reasons:
        return [Pose(units[reasons.index("")], np.eye(3), np.zeros(3))]
    theirs, ours = (
        " × ".join(f"{x:.4g}" for x in np.ptp(x, axis=0))
        for x in (positions * units[0], wire.centerline)
    )
    elsewhere = (
        ", and no other position is found, which takes nodes all along the wire"
        if given is None
        else ""
    )
    raise CaseError(
        f"does not fit the case's geometry: {reasons[0]}{elsewhere}. Its nodes span {theirs} "
        "mm, and the "
        f"centerline {ours} mm. Check the sizes, the hand and the unit; or give --rotate and "
        "--shift."
    )


def twins(wire: Wire, positions: Array, pose: Pose) -> Iterator[Pose]:
    """The other poses in which a symmetric wire fills the same space, as end for end."""
    line, sample = wire.centerline, _sample(positions)
    ends = np.array([wire.tables[0][0, :12], wire.tables[-1][-1, :12]]).reshape(2, 4, 3)
    turns = [x.turn for x in _turned_in_place(1.0)]
    turns += [
        Rotation.align_vectors(ends[1, 1:] * np.array([[-1], [side], [-side]]), ends[0, 1:])[
            0
        ].as_matrix()
        for side in (1, -1)
    ]
    for turn in turns:
        twin = Pose(
            pose.unit, pose.turn @ turn, pose.shift + pose.turn @ (line[-1] - turn @ line[0])
        )
        if _fits(wire, twin.back(sample)):
            yield twin


def _fits(wire: Wire, points: Array) -> bool:
    places = wire.locate(points)
    on = places.depth <= INSIDE
    return on.mean() > 0.3 and not misfit(wire, places) and coverage(wire, points[on]) > 0.95


def _turned_in_place(unit: float) -> Iterator[Pose]:
    return (
        Pose(unit, turn.round() + 0.0, np.zeros(3))
        for turn in Rotation.create_group("O").as_matrix()
    )


def _aligned(wire: Wire, sample: Array, unit: float) -> Iterator[Pose]:
    """From many starts, the nodes are drawn onto the centerline; the best are then fitted to the
    surface."""
    points, line = sample[:400] * unit, wire.centerline[:: len(wire.centerline) // 4000 + 1]
    tree, size = KDTree(line), max(wire.sizes)
    theirs, ours = (
        np.linalg.svd(x - x.mean(axis=0), full_matrices=len(x) < 3)[2] for x in (sample, line)
    )
    theirs, ours = (axes * np.linalg.det(axes) for axes in (theirs, ours))
    flips = [np.diag(signs) for signs in ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1))]
    spins = Rotation.from_rotvec(
        np.concatenate([np.outer(np.arange(6) * np.pi / 6, axis) for axis in np.eye(3)[[0, 2]]])
    )
    starts = [theirs.T @ flip @ spin @ ours for flip in flips for spin in spins.as_matrix()]
    found = []
    for turn in [*Rotation.create_group("O").as_matrix(), *starts]:
        shift = points.mean(axis=0) - turn @ line.mean(axis=0)
        for _ in range(25):
            distances, nearest = tree.query((points - shift) @ turn)
            kept = distances <= max(np.quantile(distances, 0.7), size)
            here, there = line[nearest[kept]], points[kept]
            left, _, right = np.linalg.svd(
                (there - there.mean(axis=0)).T @ (here - here.mean(axis=0))
            )
            turn = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
            shift = there.mean(axis=0) - turn @ here.mean(axis=0)
        uncovered = KDTree((sample * unit - shift) @ turn).query(line[:: len(line) // 200 + 1])[0]
        found.append((np.minimum(distances, 2 * size).mean() + uncovered.mean(), turn, shift))
    tried: list[Array] = []
    for _, turn, shift in sorted(found, key=lambda entry: entry[0]):
        if len(tried) < 6 and all(np.abs(turn - other).max() > 0.5 for other in tried):
            tried.append(turn)
            pose = _polished(wire, sample, Pose(unit, turn, shift), 1.0)
            # A coil fits almost as well when screwed along itself, and axes are seldom askew.
            square = pose.turn.round() + 0.0
            if 1e-6 < np.abs(pose.turn - square).max() < 0.3:
                shift = pose.shift + (pose.turn - square) @ line.mean(axis=0)
                yield _polished(wire, sample, Pose(unit, square, shift), 0.0)
            yield pose


def _polished(wire: Wire, sample: Array, pose: Pose, may_turn: float) -> Pose:
    middle, size = wire.centerline.mean(axis=0), min(wire.sizes)
    reach = float(np.ptp(wire.centerline, axis=0).max())

    def moved(x: Array) -> Pose:
        turn = pose.turn @ Rotation.from_rotvec(may_turn * x[:3] * size / reach).as_matrix()
        return Pose(pose.unit, turn, pose.shift + (pose.turn - turn) @ middle + x[3:] * size)

    def gaps(x: Array) -> Array:
        return np.asarray(wire.locate(moved(x).back(sample), everywhere=True).gap / size)

    def slopes(x: Array) -> Array:
        here = gaps(x)
        return np.array([gaps(x + step) - here for step in 1e-5 * np.eye(6)]).T / 1e-5

    x = np.zeros(6)
    for scale in (0.3, 0.02, 0.002):  # nodes on mounts count less and less
        if scale < 0.01 and np.median(gaps(x)) > 0.02:
            break
        x = least_squares(
            gaps,
            x,
            slopes,
            loss="cauchy",
            f_scale=scale,
            max_nfev=12 if scale > 0.01 else 40,
            xtol=1e-5,
            ftol=1e-5,
        ).x
    return moved(x)
