"""What is kept of a motion as it goes by, in a memory that does not grow with its length."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rodfem import progress
from rodfem.analysis.contact.mesh import carriers_to
from rodfem.analysis.contact.tangent import State
from rodfem.analysis.cosserat.large import put_wrench
from rodfem.analysis.fields import Field, place_name
from rodfem.analysis.transient.system import System
from rodfem.kernels import fields as f
from rodfem.kernels import stress
from rodfem.kernels.contact import motion as m
from rodfem.kernels.contact.contacts import MASTER
from rodfem.kernels.jit import Array
from rodfem.model.rods import Rod

_MOST_NUMBERS = 5_000_000  # in the table
_FIBRES = 32  # round a section
_CANDIDATES = 3  # for the peak stress, which the fibres only sample
_PRESSES = 1e-6  # of the largest force so far


class Samples(NamedTuple):
    times: Array
    motions: Array  # (times, 6 for each place)
    reactions: Array  # (times, holds, 6)
    wrenches: Array  # (elements, 6, times)
    pressing: Array  # (times, obstacles and then impacts): the sum of their contact forces
    state_at: Callable[[int], Callable[[], State]]  # to be worked out if it is wanted


class Fibres:
    """The least and the most stress of points round the wire, at the ends of the elements."""

    def __init__(self, system: System) -> None:
        mesh, tables, self.places = system.mesh, [], []
        is_end = np.ones(mesh.wires, bool)
        is_end[mesh.smooth - 1] = False
        for rod in mesh.model.rods:
            if rod.section.has_stress and not (rod.strand.hidden or rod.strand.stress_capped):
                chosen = np.arange(mesh.wires)[mesh.cuts.elements_of(rod)]
                owners = np.append(chosen, chosen[is_end[chosen]])
                stations = mesh.stations[owners, -1 * (np.arange(len(owners)) >= len(chosen))]
                tables.append((owners, self._operators(rod, stations, mesh.middles[owners])))
                self.places += [(rod, x) for x in (stations[:, f.ARC_LENGTH] / rod.length).tolist()]
        width = max((x.shape[-1] for _, x in tables), default=1)
        self._owners = np.concatenate([np.zeros(0, np.int64), *(x for x, _ in tables)])
        parts = [x[..., np.arange(width) % x.shape[-1]] for _, x in tables]
        self._operators_of = np.ascontiguousarray(
            np.concatenate([np.zeros((0, 3, 6, width)), *parts]).transpose(0, 3, 1, 2), np.float32
        )
        self.bounds = np.empty((len(self._owners), width, 4), np.float32)
        self.bounds[..., ::2], self.bounds[..., 1::2] = np.inf, -np.inf

    @staticmethod
    def _operators(rod: Rod, stations: Array, middles: Array) -> Array:
        """(stations, 3, 6, fibres): the stresses for a unit of each part of an element's wrench."""
        count = rod.section.outline_at(np.zeros(1)).shape[1]
        points = np.arange(
            0, count, 1 if rod.section.typed_outline is not None else stress.AROUND // _FIBRES
        )
        wrenches = carriers_to(stations[:, : f.TANGENT] - middles).swapaxes(1, 2).reshape(-1, 6)
        table = stations.repeat(6, axis=0)
        put_wrench(table, wrenches[:, :3], wrenches[:, 3:])
        rings = np.concatenate(list(Field(rod, table).stresses_at(points)))
        return np.asarray(
            rings[..., stress.NORMAL :].reshape(len(stations), 6, -1, 3).transpose(0, 3, 1, 2)
        )

    def add(self, wrenches: Array) -> Array:
        """Returns the peak von Mises stress at each time."""
        single = np.ascontiguousarray(wrenches, np.float32)
        return np.sqrt(m.widen(single, self._owners, self._operators_of, self.bounds), dtype=float)

    @cached_property
    def ranges(self) -> Array:
        """(2, 2, stations, fibres): for shear, then normal stress, the amplitude and the mean."""
        low, high = (np.moveaxis(self.bounds[..., x], 2, 0).astype(float) for x in ([2, 0], [3, 1]))
        return np.stack([high - low, np.abs(high + low)], axis=1) / 2

    @cached_property
    def widest(self) -> tuple[float, str]:
        """The range, with shear and normal stress combined as by von Mises; and its place."""
        ranges = 2 * np.hypot(3**0.5 * self.ranges[0, 0], self.ranges[1, 0]).max(axis=1)
        return float(ranges.max()), place_name(*self.places[int(ranges.argmax())])


class Parting(NamedTuple):
    """Of an obstacle or a striking mass, once it has pressed."""

    first: float | None = None  # when it first lets go
    last: float | None = None  # and when it last does
    times: int = 0
    apart: float = 0.0  # for how long in all


class Recorder:
    """Its columns are six for each place, six for each that is supported, the force on each
    obstacle and of each impact, and the peak stress."""

    def __init__(self, system: System, rows: int) -> None:
        model, analysis = system.model, system.model.analysis
        self.system, self.places, self.fibres = system, list(model.places), Fibres(system)
        self.motion_columns = {name: 6 * i for i, name in enumerate(self.places)}
        held = {model.places[x.at]: x.at for x in reversed(model.supports)}
        self.reaction_columns = {x: 6 * i for i, x in enumerate(held.values(), len(self.places))}
        pressers = len(model.obstacles) + len(model.dynamics.impacts)
        width = 6 * (len(self.places) + len(held)) + pressers + 1
        self.times = np.linspace(0, analysis.duration, max(min(rows, _MOST_NUMBERS // width), 2))
        self.table, self.filled = np.zeros((len(self.times), width)), 0
        self.extremes = np.array([[np.inf], [-np.inf]]).repeat(width, axis=1)  # the least, the most
        self.extreme_times = np.zeros((2, width))
        holding = [model.constraints[number] for number, _ in system.step.restraints.holds]
        self._totals = np.array(
            [[x.base is None and model.places[x.at] == place for x in holding] for place in held],
            float,
        ).reshape(len(held), len(holding))
        self.last_reactions = np.zeros((len(holding), 6))  # of each hold
        self._frame_times = np.linspace(0, analysis.duration, analysis.frames + 1)
        self.frames: list[tuple[float, Callable[[], State]]] = []
        self.stressed: list[tuple[float, float, Callable[[], State]]] = []  # stress, time and state
        self.partings, self._is_apart = [Parting()] * pressers, np.zeros(pressers, bool)
        masters = system.state.contacts[:, MASTER] - system.mesh.wires
        self._has_pressed = np.isin(np.arange(pressers), masters[system.state.forces > 0])
        self._last: tuple[Array, Array] = np.zeros(0), np.zeros((0, width))

    def add(self, samples: Samples) -> None:
        times, peaks = samples.times, self.fibres.add(samples.wrenches)
        self.last_reactions = samples.reactions[-1]
        reactions = (self._totals @ samples.reactions).reshape(len(times), -1)
        rows = np.column_stack([samples.motions, reactions, samples.pressing, peaks])
        for side, (pick, sign) in enumerate(((np.argmin, -1), (np.argmax, 1))):
            values = rows[at := pick(rows, axis=0), np.arange(rows.shape[1])]
            is_new = sign * (values - self.extremes[side]) > 1e-9 * np.abs(values)
            self.extremes[side, is_new], self.extreme_times[side, is_new] = (
                values[is_new],
                times[at[is_new]],
            )
        self._note_partings(times, samples.pressing)
        self._keep_states(samples, peaks)
        times, rows = np.append(self._last[0], times), np.vstack([self._last[1], rows])
        due = self.times[self.filled : np.searchsorted(self.times, times[-1] * (1 + 1e-9), "right")]
        places = np.interp(due, times, np.arange(len(times)))
        below = places.astype(int)
        above, share = np.minimum(below + 1, len(times) - 1), (places - below)[:, None]
        self.table[self.filled :][: len(due)] = rows[below] + share * (rows[above] - rows[below])
        self.filled, self._last = self.filled + len(due), (times[-1:], rows[-1:])
        progress.report(f"at {times[-1]:.4g} s of {self.times[-1]:g} s")

    def _keep_states(self, samples: Samples, peaks: Array) -> None:
        times = samples.times
        due = self._frame_times[len(self.frames) :]
        for time in due[due <= times[-1] * (1 + 1e-9)]:
            nearest = int(np.abs(times - time).argmin())
            self.frames.append((float(times[nearest]) * bool(time), samples.state_at(nearest)))
        tops = np.flatnonzero(np.diff(np.sign(np.diff(peaks, prepend=-1, append=-1) - 1e-300)) < 0)
        for top in tops[np.argsort(-peaks[tops], kind="stable")[:_CANDIDATES]].tolist():
            if len(self.stressed) < _CANDIDATES or peaks[top] > self.stressed[-1][0]:
                self.stressed.append((float(peaks[top]), float(times[top]), samples.state_at(top)))
                self.stressed = sorted(self.stressed, key=lambda x: -x[0])[:_CANDIDATES]

    def _note_partings(self, times: Array, pressing: Array) -> None:
        spans = np.diff(times, prepend=self._last[0] if len(self._last[0]) else 0.0)
        for i, forces in enumerate(pressing.T):
            presses = forces > _PRESSES * self.extremes[1, i - len(pressing.T) - 1]
            has_pressed = np.logical_or.accumulate(presses) | self._has_pressed[i]
            is_apart = has_pressed & ~presses
            starts = times[is_apart & ~np.append(self._is_apart[i], is_apart[:-1])].tolist()
            first, last, count, apart = self.partings[i]
            if starts:
                first, last = starts[0] if first is None else first, starts[-1]
            self.partings[i] = Parting(
                first, last, count + len(starts), apart + float(spans @ is_apart)
            )
            self._has_pressed[i], self._is_apart[i] = has_pressed[-1], is_apart[-1]
