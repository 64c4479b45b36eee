"""Small motion: the modes, each integrated exactly, and the static remainder."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from rodfem import limits
from rodfem.analysis.transient.basis import Basis
from rodfem.analysis.transient.masses import element_masses
from rodfem.analysis.transient.recording import Recorder, Samples
from rodfem.analysis.transient.smallness import Smallness
from rodfem.errors import CaseError
from rodfem.kernels import junctions as j
from rodfem.kernels import sparse
from rodfem.kernels.contact import contacts as t
from rodfem.kernels.contact import motion as m
from rodfem.kernels.jit import Array

MOST_MODES = 300
_PROBES, _CHUNK = 256, 1024
_A_CYCLE = 8  # samples, of the fastest mode that counts
_MOST_A_ROW = 25  # samples, to a row of the history
_LEFT_OUT = 0.01  # of the vibration's strain energy: the modes that hold so little do not count


class SmallMotion:
    """Its shapes are the static response to each pattern, then to the moves' accelerations, then
    the modes. A mode's coordinate is its motion relative to the supports."""

    def __init__(self, basis: Basis) -> None:
        system = self.system = basis.system
        self.basis, self.excitation, self.analysis = basis, system.excitation, system.model.analysis
        self._is_move = np.append(self.excitation.is_move, False)  # last is what is let go
        loads, self._gap_rates = self._pattern_loads()
        self._statics = basis.deflect(loads)
        self._lagging = basis.deflect(basis.times(self._statics * self._is_move[:, None]))
        velocities = system.velocities.reshape(1, -1)
        starts = np.where(self._is_move[:, None], self._lagging, self._statics)
        others = basis.deflect(
            np.vstack([basis.times(velocities), *basis.strikes.reshape(-1, 1, basis.size)])
        )
        basis.start_from(np.vstack([starts, others]))
        self.error = self.mesh_error = self.reach = 0.0

    def _pattern_loads(self) -> tuple[Array, Array]:
        """On the nodes, and in the gaps of the holds."""
        system, state, tangent = self.system, self.system.state, self.system.tangent
        loads, gap_rates = [], []
        for unit, step in zip(np.eye(len(system.steps))[1:], system.steps[1:], strict=True):
            spread, rows, holds = system.acting(unit)
            holds[:, j.MOVE : j.MOVE_RATE] = system.step.holds[:, j.MOVE : j.MOVE_RATE]
            holds[:, j.MOVE_RATE :] = step.holds[:, j.MOVE_RATE :]
            holds[:, j.MOVE : j.MOVE_RATE] -= holds[:, j.MOVE_RATE :]
            load, _, gaps, *_ = m.applied(
                state.nodes, spread, rows, holds, 0 * state.reactions, system.bodies
            )
            sparse.add_forces(
                system.tied, tangent.hold_rows, -tangent.hold_rates * gaps[:, 1], load
            )
            loads.append(load.ravel())
            gap_rates.append(gaps[:, 1])
        return np.array([*loads, system.let_go.ravel()]), np.array(
            [*gap_rates, 0 * state.reactions]
        )

    def _functions(self, times: Array) -> Array:
        return np.column_stack([self.excitation.at(times), np.ones(len(times))])

    def _coordinates(self, wanted: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Some of the `wanted` times at once; and at each the modes' coordinates, less their static
        part, and their rates."""
        basis, damping, knots = self.basis, self.analysis.damping, self.excitation.times
        omegas = np.maximum(basis.omegas, 1e-6 / self.analysis.duration)
        roots = omegas * complex(-damping, math.sqrt(1 - damping**2))
        shares = basis.shares(self._statics)
        moved, static = shares * self._is_move[:, None], shares * ~self._is_move[:, None]
        forcing = static / basis.values + basis.shift * moved
        jump, slope = -self._functions(knots[:1])[0] @ moved, np.zeros(len(shares))
        values = basis.shares(self.system.velocities.reshape(1, -1))[0] - roots.conj() * jump
        times = np.union1d(knots, wanted.clip(knots[0]))
        is_wanted = np.isin(times, wanted.clip(knots[0]))
        for first in range(0, len(times) - 1, _CHUNK):
            chunk, kept = times[first:][: _CHUNK + 1], is_wanted[first:][: _CHUNK + 1].copy()
            functions, spans = self._functions(chunk), np.diff(chunk)
            slopes = np.vstack([slope, np.diff(functions, axis=0) / spans[:, None]])
            found = m.ring(
                roots, values, spans, functions @ forcing, -np.diff(slopes, axis=0) @ moved
            )
            values, slope, kept[0] = found[-1], slopes[-1], kept[0] and not first
            coordinates = found[kept].imag / roots.imag
            rates = found[kept].real + roots.real * coordinates
            yield chunk[kept], coordinates - functions[kept] @ static, rates

    def converge(self) -> None:
        """Add modes until the motion changes by less than the tolerance."""
        basis, duration = self.basis, self.analysis.duration
        probes, count, before = duration * np.linspace(0, 1, _PROBES + 1)[1:] ** 2, 8, None
        while True:
            basis.grow_to(count)
            if not len(basis.values):
                return
            require_few_cycles(basis, limits.MAX_CYCLES)
            times, self._excess, _ = map(
                np.concatenate, zip(*self._coordinates(probes), strict=True)
            )
            now = self._excess @ basis.blends
            whole = now + self._functions(times) @ (self._statics @ basis.krylov.momenta.T)
            self._size = np.linalg.norm(whole, axis=1).max() + 1e-300
            if before is not None:
                now[:, : before.shape[1]] -= before
                self.error = float(np.linalg.norm(now, axis=1).max() / self._size)
            if basis.is_complete or (
                before is not None and (self.error < self.analysis.tolerance or count >= MOST_MODES)
            ):
                break
            before, count = (
                self._excess @ basis.blends,
                min(int(1.4 * basis.krylov.count) + 2, MOST_MODES),
            )
        self.error *= not basis.is_complete
        self.mesh_error = self._mesh_error(times)

    def _mesh_error(self, times: Array) -> float:
        """Lumping lowers a frequency by about its square over that of an element's own, weighed by
        where the mode strains. The lag that this builds up is the error."""
        basis, mesh = self.basis, self.system.mesh
        strains, masses = basis.strains_of(basis.shapes), element_masses(mesh)
        energies = np.sum(strains * basis.wrenches_of(strains), axis=2)
        slowness = np.sum(np.diagonal(np.linalg.inv(mesh.stiffness), 0, 1, 2) * masses, axis=1)
        omegas = basis.omegas
        lags = np.outer(times, omegas * (energies @ slowness) / 24 / 3)
        ringing = np.abs(self._excess) * np.minimum(lags, 2.0)
        return float(np.linalg.norm(ringing, axis=1).max() / self._size)

    def _times(self, rows: Array) -> Array:
        """Enough to catch the peaks, and those of the loads. Damping soon stills the fast modes,
        so the start has more."""
        duration, omegas = self.analysis.duration, self.basis.omegas
        rises = np.sign(np.diff(self.excitation.values, axis=0))
        turns = self.excitation.times[1:-1][(rises[1:] != rises[:-1]).any(axis=1)]
        found = [rows, turns]
        for share in (1.0, 0.02) if len(omegas) else ():
            early = self._excess[
                int(_PROBES * 0.5 * share) * (share == 1) : int(_PROBES * share**0.5)
            ]
            energies = np.cumsum((np.mean(early**2, axis=0) * omegas**2)[::-1])[::-1]
            total = np.max(self._excess**2 @ omegas**2)
            fastest = omegas[energies >= _LEFT_OUT * total].max(initial=0.0)
            count = min(
                _A_CYCLE * fastest / math.tau * duration * share, _MOST_A_ROW * len(rows) * share
            )
            each = math.ceil(count / ((len(rows) - 1) * share))
            found.append(
                np.linspace(0, duration, each * (len(rows) - 1) + 1)[
                    : int(each * len(rows) * share)
                ]
                if each > 1
                else rows
            )
        times = np.unique(np.concatenate(found))
        return np.asarray(times[np.append(np.diff(times) > 1e-10 * duration, True)])

    def _shapes(self) -> Array:
        """(shapes, nodes, 6)"""
        basis, lagging, modes = self.basis, self._lagging, np.zeros((0, self.basis.size))
        if len(basis.values):
            modes, moved = basis.shapes, basis.shares(self._statics) * self._is_move[:, None]
            lagging = lagging - moved * basis.values @ modes
        return np.vstack([self._statics, -lagging, modes]).reshape(-1, basis.size // 6, 6)

    def _blends(self, wanted: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Some times; the share of each shape at those; and that share with the damping, which
        acts inside the structure and so reaches the supports."""
        omegas, nothing = self.basis.omegas, np.zeros((len(wanted), 0))
        lags = 2 * self.analysis.damping / np.where(omegas > 0, omegas, np.inf)
        for times, excess, rates in (
            self._coordinates(wanted) if len(omegas) else [(wanted, nothing, nothing)]
        ):
            if len(times):
                driven = [
                    self._functions(times),
                    self.excitation.accelerations(times),
                    np.zeros((len(times), 1)),
                ]
                yield (
                    times,
                    np.hstack([*driven, excess]),
                    np.hstack([*driven, excess + lags * rates]),
                )

    def record(self, recorder: Recorder) -> str:
        """Returns why the motion is not small, if it is not."""
        system, shapes = self.system, self._shapes()
        tangent, start, mesh, count = system.tangent, system.state, system.mesh, len(shapes)
        watch, rest = Smallness(self.basis, shapes), system.instant(0.0, start)
        gaps = np.sum(tangent.hold_rows * shapes[:, system.tied].reshape(count, -1, 12), axis=2)
        gaps[: len(self._gap_rates)] += self._gap_rates
        nodes = [system.model.node_of[name] for name in recorder.places]
        motions = np.hstack([rest.small_motion(node, shapes) for node in nodes])
        at_rest = np.ravel([rest.motion(node) for node in nodes])
        rows = tangent.balance(start.reactions, 1.0)[3][:, -1]
        seats = 1.0 * (tangent.contacts[:, t.MASTER, None] == range(mesh.wires, len(mesh.links)))
        wrenches = np.vstack([watch.wrenches, start.wrenches.ravel()]).T.astype(np.float32)
        for times, blend, carried in self._blends(self._times(recorder.times)):
            reactions = start.reactions - tangent.hold_rates * (carried @ gaps)
            forces = watch.see(blend)
            stressing = wrenches @ np.vstack([blend.T, np.ones(len(times))], dtype=np.float32)
            figures = (at_rest + blend @ motions, reactions[..., None] * rows)
            pressing: tuple[Any, Array] = (stressing.reshape(-1, 6, len(times)), forces @ seats)
            recorder.add(
                Samples(times, *figures, *pressing, partial(watch.later, blend, reactions))
            )
            self.reach = watch.farthest
            if watch.cause and self.analysis.motion != "small":
                return watch.cause
        return watch.verdict()


def require_few_cycles(basis: Basis, most: int) -> None:
    omegas, duration = basis.omegas, basis.system.model.analysis.duration
    hertz = omegas[omegas > 0].min(initial=math.inf) / math.tau
    if most < hertz * duration < math.inf:
        raise CaseError(
            f"is over the limit of {most:,} cycles of its slowest mode, at {hertz:.4g} Hz. Give at "
            f"most {most / hertz:.3g} s. It is in seconds.",
            "analysis.duration",
        )
