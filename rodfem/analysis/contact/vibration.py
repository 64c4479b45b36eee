"""Free vibration about a seated state. Its closed contacts stay closed, and the others open."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rodfem.analysis.contact.complementarity import Equations
from rodfem.analysis.contact.mesh import BOOLE
from rodfem.analysis.contact.refining import halvings, is_worth_halving
from rodfem.analysis.contact.states import ContactDeformation
from rodfem.analysis.contact.symmetry import Symmetry
from rodfem.analysis.contact.tangent import State, Tangent
from rodfem.analysis.contact.tracer import increment_of
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.dynamics.modal import CLUSTER, USUAL_MODES, Vibration, squared_frequencies
from rodfem.analysis.dynamics.spectrum import UNSTABLE, lowest_modes, regular_shift, require_mass
from rodfem.analysis.fields import Field
from rodfem.analysis.state import AIM_SLACK
from rodfem.errors import NoSolutionError
from rodfem.kernels import collocation as g
from rodfem.kernels import sparse
from rodfem.kernels.contact.equilibrium import FIRM
from rodfem.kernels.jit import Array
from rodfem.model.mechanisms import freedoms

_NEUTRAL = 3e-2  # of the shift: a squared frequency below this is that of a slide or a spin
_DRIFT = 0.99  # of a mode's kinetic energy

Held = Sequence[tuple[int, int]]  # bodies and their motions, beyond those that the case holds


class _Inertia:
    """A motion is a flat array, of six numbers for each node."""

    def __init__(self, step: Bodies, state: State, held: Held) -> None:
        from scipy.sparse import csr_array

        self.tangent = tangent = Tangent(step, state, closed=True)
        mesh, self.reach, self.size = state.mesh, step.model.size, 6 * len(state.nodes)
        stages, turns = mesh.at_samples(mesh.cuts.stages), tangent.turns
        sections = np.zeros((*stages.shape[:2], 6, 6))
        sections[..., :3, :3] = stages[..., g.MASS, None, None] * np.eye(3)
        sections[..., 3:, 3:] = (
            turns @ stages[..., g.INERTIA :].reshape(turns.shape) @ turns.swapaxes(2, 3)
        )
        sections *= (2 * BOOLE * stages[..., g.SPEED])[..., None, None]
        wires = (tangent.functions.swapaxes(2, 3) @ sections @ tangent.functions).sum(axis=1)
        bodies = step.body_masses(state.nodes[: len(step.model.origins)])
        self._masses = (
            (mesh.links[: mesh.wires], wires),
            (np.arange(len(bodies))[:, None].copy(), bodies),
        )
        self._mass = csr_array((self.size, self.size))
        for nodes, masses in self._masses:
            places = (6 * nodes[..., None] + np.arange(6)).reshape(len(nodes), -1)
            rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None])
            self._mass += csr_array(
                (masses.ravel(), (rows.ravel(), columns.ravel())), self._mass.shape
            )
        self._matrix, self.shift = tangent.matrix(), regular_shift(step.model, mesh.cuts)
        ranks, firsts, _ = tangent.pattern
        for body, motion in held:
            self._matrix[0][firsts[ranks[body]], 7 * motion] += FIRM * mesh.stiffest[motion // 3]
        self._equations = self.factored(-self.shift)[0]

    def factored(self, omega_squared: float) -> tuple[Equations, int]:
        """And how many modes lie below that squared frequency."""
        blocks, skew = self._matrix
        blocks, tangent = blocks.copy(), self.tangent
        for nodes, masses in self._masses:
            sparse.add_matrices(tangent.pattern, blocks, nodes, -omega_squared * masses)
        # Here the foundation is in the answer, so it may not grow with the stiffest element.
        equations = Equations(tangent, (blocks, skew), 1e-6, 0.0)
        return equations, equations.factor(1 / tangent.compliances)

    def are_drifts(self, motions: Array) -> NDArray[np.bool_]:
        """Whether each is a slide or a spin that changes nothing. On fine elements, the least error
        of the state gives it a frequency."""
        state = self.tangent.state
        symmetry = Symmetry(self.tangent.step, state)
        rests = [symmetry.centred(state, x.reshape(-1, 6).copy(), 0.0).ravel() for x in motions]
        left, whole = (np.sum(x * self.times(x), axis=1) for x in (np.array(rests), motions))
        return np.asarray(left < (1 - _DRIFT) * whole)

    def times(self, motions: Array) -> Array:
        return np.asarray((self._mass @ motions.T).T)

    def deflect(self, momenta: Array) -> Array:
        return np.array([self._equations.motion(x.reshape(-1, 6).copy()).ravel() for x in momenta])


class _Seated(NamedTuple):
    frequencies: list[float]
    effective_mass: Array
    counted: bool
    error: float
    shapes: Callable[[], Iterator[list[Field]]]


def _modes(step: Bodies, state: State, held: Held) -> tuple[_Inertia, Array, Array, bool]:
    """With the squared frequencies, the motions, and whether a count confirms them."""
    inertia, model = _Inertia(step, state, held), step.model
    loose = sum(len(x.motions) for x in freedoms(model))
    asked = model.analysis.modes or USUAL_MODES + loose * (not model.obstacles)
    wanted, block = asked + loose, max(4, loose + 2)
    for _ in range(6):
        modes = lowest_modes(inertia, wanted, block, step.conservative, 1e-5)
        squares = squared_frequencies(modes, wanted, inertia.shift)
        is_drift = inertia.are_drifts(modes.motions)
        if (squares[~is_drift] < -_NEUTRAL * inertia.shift).any():
            raise NoSolutionError(UNSTABLE)
        is_neutral = is_drift | (squares < _NEUTRAL * inertia.shift * bool(loose))
        kept = np.flatnonzero(~is_neutral if model.obstacles else np.isfinite(squares))[:asked]
        top = max(squares[kept].max(initial=0), inertia.shift) * (1 + 10 * CLUSTER)
        below = inertia.factored(top)[1]
        if (
            counted := step.conservative and below == (squares < top).sum()
        ) or not step.conservative:
            break
        wanted, block = max(wanted, below), 2 * block
    return inertia, np.where(is_neutral, 0.0, squares)[kept], modes.motions[kept], bool(counted)


def _change(before: Array, squares: Array) -> float:
    """The edge of a contact moves by whole samples, so they do not converge in second order."""
    pairs = zip(squares, before, strict=False)
    return max((abs(math.sqrt(old / new) - 1) for new, old in pairs if new), default=0.0)


def seated_modes(state: ContactDeformation, held: Held = ()) -> Vibration:
    """They feel the edges of the contacts more than the force does, so they may need finer elements
    than the `state` has."""
    require_mass(state.model)
    step, aim = state.structure, AIM_SLACK * state.model.analysis.tolerance
    inertia, squares, motions, counted = _modes(step, state.point, held)
    error = _change(_modes(step, state.coarser, held)[1], squares) if state.coarser else 0.0
    if error > aim and is_worth_halving(state.point):
        for found in halvings(step, state.point, state.restart[1], None):
            before, state = squares, ContactDeformation(step, increment_of(found))
            inertia, squares, motions, counted = _modes(step, state.point, held)
            if (error := _change(before, squares)) <= aim:
                break
    slides, momenta = np.tile(np.eye(6)[:3], inertia.size // 6), inertia.times(motions)
    total = slides[0] @ inertia.times(slides[:1])[0]
    shares = (momenta @ slides.T) ** 2 / (
        np.sum(momenta * motions, axis=1)[:, None] * (total or 1.0)
    )
    return _Seated(
        (np.sqrt(squares) / math.tau).tolist(),
        np.where(shares > 1e-9, shares, 0.0),
        counted,
        error,
        lambda: (state.shape_fields(motion.reshape(-1, 6)) for motion in motions),
    )
