"""Whether a linear answer lies past buckling: a quick estimate, for any shape and supports.

Each rod is a chain of rigid links, with its compliance lumped at the stations between them. A
small motion turns the forces, and that loads the chain again. Where the second motion outgrows
the first, the structure buckles. It needs no kernel that a linear run does not compile anyway.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rodfem.analysis.equations import as_matrix, solver
from rodfem.analysis.fields import steps_per_panel
from rodfem.analysis.linear.deformation import LinearDeformation
from rodfem.errors import NoSolutionError
from rodfem.kernels import fields as f
from rodfem.kernels import flexibility, network
from rodfem.kernels.jit import Array
from rodfem.model.loads import is_loaded, point_loads, spread_on_parts

# A shallow arch snaps at a fifth of the load that its unloaded shape suggests.
_FAR_OFF = 0.15
_THINNING = 2  # of the stations
_MOST_TRIALS = 60
_STRAIGHT = 1e-6  # rotations this small beside the motion are rounding error
# Where each entry of a compliance in kernels/section.py stands, for (N, Vy, Vz, T, My, Mz).
_ROWS, _COLUMNS = [0, 4, 5, 4, 5, 5, 3, 1, 2, 1, 2, 2], [0, 4, 5, 0, 0, 4, 3, 1, 2, 3, 3, 1]
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(0, 2, 1).reshape(3, 9)


def _crossing(vectors: Array) -> Array:
    """The matrices that cross these vectors with another."""
    return (vectors @ _CROSS).reshape(-1, 3, 3)


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("sij,sj->si", matrices, vectors))


class _Chains:
    """The stations of all pieces in one row, and the wrenches that act on the bodies."""

    def __init__(self, state: LinearDeformation) -> None:
        model, self.state = state.model, state
        steps = [-(-x // _THINNING) for x in steps_per_panel(model.rods)]
        tables, laws, pieces, following = [], [], [], []
        spread = spread_on_parts(model, state.loading)
        for number, rod in enumerate(model.rods):
            tables.append(table := state.stations_of(number, steps[number]))
            laws.append(rod.compliances_at(table[:, f.ARC_LENGTH] / rod.length))
            pieces.append(rod.piece_of(table[:, f.PANEL].astype(int)))
            following.append(np.tile(spread[rod.part.name].following, (len(table), 1)))
        stations, law = np.concatenate(tables), np.concatenate(laws)
        self.piece = np.concatenate(pieces)
        self.firsts = np.searchsorted(self.piece, np.arange(len(model.piece_nodes)))
        self.lasts = np.append(self.firsts[1:], len(stations)) - 1
        self.lengths = np.diff(stations[:, f.ARC_LENGTH], append=0.0)  # of the link after each
        self.lengths[self.lasts] = 0.0
        self.angles = stations[:, f.ROTATION : f.ARC_LENGTH]
        self.places, self.shifts = (stations[:, i : i + 3] for i in (f.POSITION, f.DISPLACEMENT))
        axes = np.zeros((len(stations), 6, 6))
        axes[:, :3, :3] = axes[:, 3:, 3:] = stations[:, f.TANGENT : f.CURVATURE].reshape(-1, 3, 3)
        local = np.zeros_like(axes)
        local[:, _ROWS, _COLUMNS] = local[:, _COLUMNS, _ROWS] = law[:, :12]
        weights = (self.lengths + np.roll(self.lengths, 1)) / 2
        self.compliances = axes.transpose(0, 2, 1) @ local @ axes * weights[:, None, None]
        self.wrenches = np.einsum("si,sij->sj", stations[:, f.FORCE : f.DISPLACEMENT], axes)
        self.tangents = axes[:, 0, :3]
        self.wagner = stations[:, f.FORCE] * law[:, 12] / np.maximum(weights, 1e-300)
        self.following = np.concatenate(following) * self.lengths[:, None]
        self.bodies = np.array(model.body_of)[np.array(model.piece_nodes)]
        self._gather_body_loads()

    def _gather_body_loads(self) -> None:
        """Each is a body, a node, a wrench, and the body whose rotation it follows, if any."""
        state, model = self.state, self.state.model
        loads = [
            (model.body_at(x.at), model.node_of[x.at], x.force + x.moment, x.follow)
            for x in point_loads(model, state.loading)
        ]
        rows: list[tuple[int, int, ArrayLike, int]] = [
            (body, node, wrench, body if follow else -1) for body, node, wrench, follow in loads
        ]
        for constraint, wrench in zip(model.constraints, state.reactions, strict=True):
            (body, base), node = model.bodies_of(constraint), model.node_of[constraint.at]
            rows.append((body, node, tuple(wrench), -1 if constraint.base is None else base))
            if constraint.base is not None:
                rows.append((base, node, tuple(-x for x in wrench), base))
        for (start, end), first, last in zip(
            model.piece_nodes, self.firsts, self.lasts, strict=True
        ):
            rows.append((model.body_of[start], start, self.wrenches[first], -1))
            rows.append((model.body_of[end], end, -self.wrenches[last], -1))
        self.loaded, nodes, wrenches, self.leaders = map(np.array, zip(*rows, strict=True))
        lever = _crossing(np.array(model.positions)[nodes] - np.array(model.origins)[self.loaded])
        force, moment = _crossing(wrenches[:, :3]), _crossing(wrenches[:, 3:])
        self.leaning = force @ lever
        self.turning = -np.concatenate([force, moment + lever @ force], axis=1)
        self.turning[self.leaders < 0] = 0.0

    def running(self, steps: Array) -> Array:
        """The sum of `steps` before each station, within its piece."""
        sums = np.cumsum(steps, axis=0) - steps
        return np.asarray(sums - sums[self.firsts][self.piece])


class _Feedback:
    """The second motion for any first one, on the shape that a `share` of the load gives. A
    motion is each station's rotation and lumped strains, then each body's rotation."""

    def __init__(self, chains: _Chains, share: float) -> None:
        self.chains, state = chains, chains.state
        places = chains.places + share * chains.shifts
        self.ends = np.hstack([places[chains.firsts], places[chains.lasts]])
        self.origins = np.array(state.model.origins) + share * state.body_motions[:, :3]
        links = np.roll(places, -1, axis=0) - places
        links[chains.lasts] = 0.0
        self.links = _crossing(links)
        forces = chains.wrenches[:, :3]
        self.pulled = _crossing(forces + np.roll(forces, -1, axis=0)) @ self.links / 2
        self.carriers = np.tile(np.eye(6), (len(places), 1, 1))
        self.carriers[:, 3:, :3] = -_crossing(places - places[chains.firsts][chains.piece])
        self.straining = chains.compliances @ self.carriers
        self.force = _crossing(chains.wrenches[:, :3])
        self.turned = np.concatenate([self.force, _crossing(chains.wrenches[:, 3:])], axis=1)
        self.following = _crossing(chains.following)
        self.flexibilities = np.zeros((len(chains.firsts), 7, 7))
        self.flexibilities[:, :6, :6] = np.add.reduceat(
            self.carriers.transpose(0, 2, 1) @ self.straining, chains.firsts
        )
        if state.model.analysis.theory == "kirchhoff":  # so that a taut piece is not singular
            self.flexibilities[:, :3, :3] += 1e-9 * np.einsum(
                "pii,jk->pjk", self.flexibilities[:, :3, :3], np.eye(3)
            )
        self.totals = np.zeros((len(chains.firsts), flexibility.TOTALS))
        entries, values, _, scales = self._equations(np.zeros((len(self.origins), 6)))
        self._solve = solver(as_matrix(entries, values, len(scales)))

    def _equations(self, on_bodies: Array) -> tuple[np.ndarray, Array, Array, Array]:
        restraints = self.chains.state.restraints
        return network.assemble(
            self.flexibilities, self.totals, self.chains.bodies, self.ends, self.origins, on_bodies,
            restraints.bodies, restraints.rows[0], np.zeros(len(restraints.holds)),
            restraints.shares, float(self.chains.state.model.size),
        )  # fmt: skip

    def __call__(self, motion: Array) -> Array:
        chains, count = self.chains, len(self.links)
        along, spins = motion[: 9 * count].reshape(count, 9), motion[9 * count :].reshape(-1, 3)
        angles, stretch, bending = along[:, :3], along[:, 3:6], along[:, 6:]
        stretch, of_links = stretch * chains.state.model.size, angles + bending / 2
        added = _times(self.following, of_links)
        force = chains.running(added)
        swung = _times(self.force, stretch) - _times(self.pulled, of_links)
        moment = chains.running(swung - _times(self.links, force + added / 2))
        wrench = np.hstack([force, moment])
        self.totals[:, flexibility.END_FORCE : flexibility.END_FORCE + 3] = force[chains.lasts]
        self.totals[:, flexibility.END_MOMENT : flexibility.END_MOMENT + 3] = moment[chains.lasts]
        wrench += _times(self.turned, angles)
        twist = chains.wagner * np.einsum("si,si->s", chains.tangents, bending)
        wrench[:, 3:] -= twist[:, None] * chains.tangents
        strains = _times(chains.compliances, wrench)
        self.flexibilities[:, :6, 6] = np.add.reduceat(
            np.einsum("sij,si->sj", self.carriers, strains), chains.firsts
        )
        loads = _times(chains.turning, spins[chains.leaders])
        loads[:, 3:] += _times(chains.leaning, spins[chains.loaded])
        on_bodies = np.zeros((len(spins), 6))
        np.add.at(on_bodies, chains.loaded, loads)
        _, _, right, scales = self._equations(on_bodies)
        sixes = (self._solve(right) * scales)[: 6 * (len(self.ends) + len(spins))].reshape(-1, 6)
        strains += _times(self.straining, sixes[chains.piece])
        spins = sixes[len(self.ends) :, 3:]
        angles = spins[chains.bodies[chains.piece, 0]] + chains.running(strains[:, 3:])
        strains[:, :3] /= chains.state.model.size
        return np.append(np.hstack([angles + strains[:, 3:] / 2, strains]), spins)

    def second_order(self) -> float:
        """About the share by which the forces, acting on the deflected shape, change the linear
        answer's rotations."""
        chains, size = self.chains, self.chains.state.model.size
        if np.abs(chains.angles).max() <= _STRAIGHT * np.abs(chains.shifts).max() / size:
            return 0.0
        strains = _times(chains.compliances, chains.wrenches) / np.repeat([size, 1.0], 3)
        first = np.append(np.hstack([chains.angles, strains]), chains.state.body_motions[:, 3:])
        projection = self._projected(first, 1)
        start = np.eye(len(projection))[0]
        return float(
            np.linalg.norm(np.linalg.solve(np.eye(len(start)) - projection, start) - start)
        )

    def gain(self) -> float:
        """The largest real eigenvalue: one over the buckling factor."""
        trial = self(np.random.default_rng(0).normal(size=9 * len(self.links) + self.origins.size))
        values = np.linalg.eigvals(self._projected(trial, 2))
        return float(values.real[np.abs(values.imag) < 0.2 * values.real].max(initial=0.0))

    def _projected(self, trial: Array, least: int) -> Array:
        """The feedback, on the basis that Arnoldi's method grows from `trial`."""
        basis, projection = np.zeros((0, len(trial))), np.zeros((_MOST_TRIALS + 1, _MOST_TRIALS))
        largest, left, count = 0.0, np.linalg.norm(trial), 0
        # Tension gives large negative eigenvalues, beside which a positive one is slow to show.
        while left > 1e-12 * largest and count < min(least + 7 * largest**0.5, _MOST_TRIALS):
            basis = np.vstack([basis, trial / left])
            trial = self(basis[-1])
            projection[: count + 1, count] = basis @ trial
            trial -= projection[: count + 1, count] @ basis
            left = projection[count + 1, count] = np.linalg.norm(trial)
            count += 1
            largest = np.abs(np.linalg.eigvals(projection[:count, :count])).max()
        return projection[: max(count, 1), : max(count, 1)]


class Screening(NamedTuple):
    buckling_share: float | None = None  # about where it buckles, if that is before the full load
    second_order: float = 0.0


def screen(state: LinearDeformation) -> Screening:
    if not is_loaded(state.model, state.loading):
        return Screening()
    chains = _Chains(state)
    try:
        unloaded = _Feedback(chains, 0.0)
        return Screening(_buckling_share(chains, unloaded.gain()), unloaded.second_order())
    except (NoSolutionError, np.linalg.LinAlgError):  # a load so absurd that the shape is lost
        return Screening()


def _buckling_share(chains: _Chains, gain: float) -> float | None:
    """The shape counts: a squat spring shortens so fast that it never buckles."""
    if gain < _FAR_OFF:
        return None
    last, last_excess, share = 0.0, -1.0, min(1 / gain, 1.0)
    for _ in range(8):  # the secant method, for the share whose own gain is 1
        excess = share * _Feedback(chains, share).gain() - 1
        slope = (excess - last_excess) / (share - last)
        if excess < 0 and (share == 1.0 or slope <= 0):
            return None
        if abs(excess) < 5e-3 or slope <= 0:
            break
        last, last_excess, share = share, excess, min(max(share - excess / slope, share / 4), 1)
    return share
