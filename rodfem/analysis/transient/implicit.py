"""Large motion: an L-stable Runge-Kutta method, which picks its own steps."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from rodfem import limits
from rodfem.analysis.contact.complementarity import Scales
from rodfem.analysis.contact.tangent import State
from rodfem.analysis.fields import rotated
from rodfem.analysis.transient.basis import Basis
from rodfem.analysis.transient.recording import Recorder, Samples
from rodfem.analysis.transient.stages import Stage, Stages
from rodfem.errors import NoSolutionError
from rodfem.kernels import sparse
from rodfem.kernels.contact import contacts as t
from rodfem.kernels.contact import motion as m
from rodfem.kernels.contact.equilibrium import strained
from rodfem.kernels.jit import Array
from rodfem.kernels.shooting import rotation_vectors


class Method(NamedTuple):
    """Its first stage is the last step's end, and its last is this step's."""

    rows: Array  # Butcher's table
    embedded: Array  # the weights of its error estimate
    order: int
    local: float  # a step's error in the motion, over the tolerance


def _method(rows: list[list[float]], embedded: list[float], order: int, local: float) -> Method:
    table = np.array([row + [0.0] * (len(rows) - len(row)) for row in rows])
    return Method(table, table[-1] - embedded, order, local)


# Kennedy and Carpenter's ESDIRK4(3)6L[2]SA, of 2003, for smooth motion.
SMOOTH = _method(
    [
        [0.0],
        [1 / 4, 1 / 4],
        [8611 / 62500, -1743 / 31250, 1 / 4],
        [5012029 / 34652500, -654441 / 2922500, 174375 / 388108, 1 / 4],
        [15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768,
         2285395 / 8070912, 1 / 4],
        [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, 1 / 4],
    ],
    [4586570599 / 29645900160, 0, 178811875 / 945068544, 814220225 / 1159782912,
     -3700637 / 11593932, 61727 / 225920],
    4,
    0.005,  # a smooth swing lasts longer, so its errors add up more
)  # fmt: skip
# TR-BDF2, with Hosea and Shampine's estimate of 1996. Where contacts switch, no more order helps.
_D, _W = 1 - math.sqrt(0.5), math.sqrt(2) / 4
ROUGH = _method([[0.0], [_D, _D], [_W, _W, _D]], [(1 - _W) / 3, _W + 1 / 3, _D / 3], 3, 0.01)

_LOCAL_STRAIN = 10.0  # a step's error in the strain, over the tolerance
_NEWTON = 0.1  # of a step's error
_INSTANT, _SHORTEST, _LONGEST = 1e-8, 1e-13, 1 / 100  # of the duration
_QUIET, _LONGEST_INSTANT = 1e-6, 5e-5  # of the slowest swing, and of the duration
_MOST_ROTATION = 0.25  # radians in a step
_MOST_BEND = 0.2  # radians in an element
_MISSED_LOAD = 0.01  # of its range, between two stages
_DEEPEST = 0.3  # of the thickness: how far a step may carry one wire into another
_KEPT = 128  # samples, before they are recorded


class TooCoarseError(Exception):
    """Some element is bent too far."""


class Integrator:
    def __init__(self, basis: Basis, recorder: Recorder, reach: float, may_refine: bool) -> None:
        """The motion is expected to `reach` so far."""
        self.stages, self.system, self.recorder = Stages(basis), basis.system, recorder
        self.analysis, self.may_refine = self.system.model.analysis, may_refine
        self.method = ROUGH if self.analysis.contact else SMOOTH
        self._local = self.method.local * self.analysis.tolerance
        self._places = self.method.rows.sum(axis=1)
        self.time, self.count, duration = 0.0, 0, self.analysis.duration
        # A reaction feels the rounding of a mass's place over the square of the time step.
        least = _QUIET / math.sqrt(self.system.below_slowest)
        self._instant = min(max(_INSTANT * duration, least), _LONGEST_INSTANT * duration)
        self._kept: list[tuple[float, Stage]] = []
        self._reach, self._strained, self._largest = reach, 0.0, 0.0
        self.energy_error, self._worst, self._work = 0.0, 0.0, np.zeros(2)

    def _shares(self, times: Array) -> Array:
        return np.column_stack([np.ones(len(times)), self.system.excitation.smoothly_at(times)])

    def _begin(self) -> None:
        """An instant of Euler's method lets what has no mass jump, and gives the first rates.
        Rounding error makes a mass jump too, and it takes a few instants for that force to pass."""
        system, stages, state = self.system, self.stages, self.system.state
        momenta = m.momenta_of(system.masses, state.nodes, system.velocities)
        strains = np.linalg.solve(system.mesh.stiffness, state.wrenches[..., None])
        flat = np.concatenate(
            [0 * momenta, momenta, strains, 0 * stages.speeds, stages.speeds], axis=None
        )
        self.last = Stage(
            state,
            flat.astype(float),
            system.velocities,
            np.zeros(2),
            np.zeros(0),
            0 * stages.speeds,
        )
        span = self._instant
        for _ in range(4):
            self.time += span
            known, shares = self._restarted(self.last.flat), self._shares(np.array([self.time]))[0]
            guess, allowed = (
                span * system.velocities,
                1e-6 * max(self._reach, 1e-6 * system.model.size),
            )
            if (
                found := stages.solve(
                    self.last.state, self.last, shares, known, guess, 1 / span, allowed
                )
            ) is None:
                raise NoSolutionError(
                    "no convergence at time zero: a load or a move comes at once where there is "
                    'little or no mass. Ramp it, as in "10*min(time/0.001, 1)". If a '
                    "signal does not start at zero, hold its first value in a [[steps]] entry."
                )
            self.last, self._rates = found, (found.flat - known) / span
        self._energy = self._most_energy = self._energies(self.last)[0]
        self._keep(0.0, self.last)

    def _restarted(self, flat: Array) -> Array:
        flat = flat.copy()
        self.stages.values(flat).nodes[0] = 0.0
        return flat

    def _energies(self, stage: Stage) -> tuple[float, float]:
        """All of it, and that of strain."""
        values, state = self.stages.values(stage.flat), stage.state
        strain = np.vdot(state.wrenches, values.strains)
        rest = (
            np.vdot(stage.velocities, values.nodes[1])
            + self.stages.striker_masses @ values.strikers[1] ** 2
        )
        rest += (
            state.forces**2 @ state.contacts[:, t.COMPLIANCE]
            + self.stages.blow_compliance * stage.blows @ stage.blows
        )
        return float(strain + rest) / 2, float(strain) / 2

    def run(self) -> None:
        self._begin()
        duration, order = self.analysis.duration, self.method.order
        span, may_grow = max(1e-3 * _LONGEST * duration, 20 * self._instant), True
        while self.time < duration * (1 - 1e-12):
            span = self._limited(span)
            if span < _SHORTEST * duration or self.count > limits.MAX_TIME_STEPS:
                self.flush()
                raise NoSolutionError(
                    f"no convergence: it reached {self.time:.4g} s in {self.count:,} steps. Look "
                    "for a move that jumps or crushes the wire, or a free part with no mass."
                )
            error = self._step(span)
            span *= min(max(0.85 * (error + 1e-10) ** (-1 / order), 0.25), 3.0 if may_grow else 1.0)
            may_grow = error <= 1
        self.flush()

    def _limited(self, span: float) -> float:
        """So that no rotation is large, no load is missed, and no wire is passed through."""
        excitation, duration, velocities = (
            self.system.excitation,
            self.analysis.duration,
            self.last.velocities,
        )
        span = min(
            span,
            _LONGEST * duration,
            _MOST_ROTATION / (np.abs(velocities[:, 3:]) * self._has_mass).max(initial=1e-300),
        )
        if self.analysis.contact:
            tangent = self.stages.tangent
            span *= max(tangent.near(span * velocities)[1], 0.05)
            closing = -sparse.stretches(tangent.nodes, tangent.rows, velocities)
            span = min(
                span,
                (
                    (tangent.gaps.clip(0) + _DEEPEST * self.system.mesh.thickness)
                    / closing.clip(1e-100)
                ).min(initial=span),
            )
        while len(excitation.times) > 2 and span > 1e-3 * _INSTANT * duration:
            first, last = np.searchsorted(excitation.times, [self.time, self.time + span])
            knots, times = excitation.times[first:last], self.time + span * np.sort(self._places)
            columns = zip(excitation.values[first:last].T, excitation.at(times).T, strict=True)
            if (
                all(
                    np.abs(x - np.interp(knots, times, y)).max(initial=0) < _MISSED_LOAD
                    for x, y in columns
                )
                or span < 10 * _INSTANT * duration
            ):
                break
            span /= 2
        left = duration - self.time
        return float(left / math.ceil(left / span - 1e-9) if left < 3 * span else span)

    @property
    def _has_mass(self) -> Array:
        return np.asarray(self.system.masses[:, :1] > 0)

    def _step(self, span: float) -> float:
        """Returns its error over that allowed; it is taken back if that is over 1."""
        stages, table, start = self.stages, self.method.rows, self.last.state
        pace, shares = 1 / (table[-1, -1] * span), self._shares(self.time + span * self._places)
        flat, found = self._restarted(self.last.flat), [self.last]
        rates = np.zeros((len(table), len(flat)))
        rates[0] = self._rates
        stages.values(rates[0]).nodes[0] = self.last.velocities
        allowed = self._local * min(
            max(self._reach, self._largest, 1e-12 * stages.model.size), stages.model.size
        )
        for i in range(1, len(table)):
            known = flat + span * table[i, :i] @ rates[:i]
            guess = stages.values(known + self._guess(i, rates) / pace).nodes[0]
            if (
                stage := stages.solve(
                    start, found[-1], shares[i], known, guess, pace, _NEWTON * allowed
                )
            ) is None:
                return math.inf
            found.append(stage)
            rates[i] = (stage.flat - known) * pace
        error = self._error(span * self.method.embedded @ rates, found[-1], pace, allowed)
        if error <= 1:
            self._accept(span, found)
            self._rates = rates[-1]
        return error

    def _guess(self, stage: int, rates: Array) -> Array:
        """Of a stage's rates, on the line through two earlier ones."""
        places = self._places
        if stage < 2:
            return np.asarray(rates[0])
        near, far = np.argsort(np.abs(places[:stage] - places[stage]))[:2]
        share = (places[stage] - places[near]) / (places[far] - places[near])
        return np.asarray(rates[near] + share * (rates[far] - rates[near]))

    def _error(self, flat: Array, stage: Stage, pace: float, allowed: float) -> float:
        """The estimate is passed through the stage's equations, which takes out what is too stiff
        to matter."""
        stages, system, errors = self.stages, self.system, self.stages.values(flat).nodes
        loads = pace * (
            pace * m.momenta_of(system.masses, stage.state.nodes, errors[0]) + errors[1]
        )
        motion = stages.respond(loads)
        strains = strained(
            system.mesh.links, stages.poses, motion, np.zeros((system.mesh.wires, 6))
        )
        energy = np.einsum("ei,eij,ej->", strains, system.mesh.stiffness, strains) / 2
        whole, strain = self._energies(stage)
        most = max(self._strained, strain, (1.0 if len(stages.speeds) else 1e-4) * whole, 1e-300)
        moved = max(
            allowed,
            self._local * stages.size_of(stages.values(stage.flat).nodes[0]),
        )
        return float(
            max(
                stages.size_of(motion) / moved,
                math.sqrt(energy / most) / (_LOCAL_STRAIN * self.analysis.tolerance),
            )
        )

    def _accept(self, span: float, found: list[Stage]) -> None:
        stages, start, self.last = self.stages, self.system.state, found[-1]
        state, (whole, strain) = self.last.state, self._energies(found[-1])
        if (
            self.may_refine
            and np.abs(stages.values(self.last.flat).strains[:, 3:]).max() > _MOST_BEND
        ):
            raise TooCoarseError
        for i in [-1] if self.analysis.contact else np.argsort(self._places)[1:]:
            self._keep(self.time + span * self._places[i], found[i])
        self.time, self.count = self.time + span, self.count + 1
        self._work += span * self.method.rows[-1] @ [stage.power for stage in found]
        self._strained = max(self._strained, strain)
        self._most_energy = max(self._most_energy, whole + float(self._work[1]))
        self._worst = max(self._worst, abs(whole - self._energy - float(self._work @ [1, -1])))
        self.energy_error = self._worst / (self._most_energy or 1.0)
        moved = np.hstack([state.nodes[:, :3] - start.nodes[:, :3], state.spins - start.spins])
        self._largest = max(self._largest, stages.size_of(moved))
        stages.scales = Scales(
            max(self._largest, stages.scales.motion),
            max(stages.scales.force, state.forces.sum() + self.last.blows.sum()),
            0.0,
        )

    def _keep(self, time: float, stage: Stage) -> None:
        self._kept.append((time, stage))
        if len(self._kept) >= _KEPT:
            self.flush()

    def flush(self) -> None:
        if not self._kept:
            return
        (times, found), self._kept = zip(*self._kept, strict=True), []
        model, mesh, states = self.system.model, self.system.mesh, [x.state for x in found]
        nodes = [model.node_of[name] for name in self.recorder.places]
        bodies, levers = (
            [model.body_of[x] for x in nodes],
            np.array([model.lever_to(x) for x in nodes]),
        )
        poses, spins = (np.array([x[i][bodies] for x in states]) for i in (1, 2))
        shifts = poses[..., :3] + rotated(poses[..., 3:], levers) - levers
        rotations = poses[..., 3:].reshape(-1, 4).copy()
        turns = rotation_vectors(rotations, spins.reshape(-1, 3)).reshape(shifts.shape)
        pressing = [
            np.append(
                np.bincount(
                    x.state.contacts[:, t.MASTER].astype(int), x.state.forces, len(mesh.links)
                )[mesh.wires :],
                x.blows,
            )
            for x in found
        ]
        self.recorder.add(
            Samples(
                np.array(times),
                np.concatenate([shifts, turns], axis=2).reshape(len(times), -1),
                np.array([x.reactions for x in found]),
                np.stack([x.wrenches for x in states], axis=2),
                np.array(pressing),
                lambda i: partial(State._make, states[i]),
            )
        )
