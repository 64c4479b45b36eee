"""Natural modes, by block Lanczos on the flexibility times the mass."""

from typing import NamedTuple, Protocol

import numpy as np

from rodfem import progress
from rodfem.analysis.cosserat.mesh import Mesh
from rodfem.analysis.cosserat.states import CosseratDeformation
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.errors import CaseError, NoSolutionError
from rodfem.kernels import collocation as g
from rodfem.kernels.chain import block_products
from rodfem.kernels.jit import Array
from rodfem.kernels.orthogonal import orthonormalise, purge
from rodfem.kernels.variation import MOTIONS, WHOLE, Kept
from rodfem.model.model import Model

UNSTABLE = "the loaded state is unstable, so it has no vibration. Lower the load."
_NOISE = np.random.default_rng(0).uniform(-1, 1, 2**15)
_SHARED = 0.999  # squared frequencies in this ratio may yet turn out to be equal


class Vibrating(Protocol):
    """Motions are flat arrays, with six numbers to a place."""

    size: int
    reach: float  # a typical length

    def times(self, motions: Array) -> Array:
        """The mass."""

    def deflect(self, momenta: Array) -> Array:
        """The motions, with `momenta` as loads."""


class Inertia:
    """A motion is a flat array: six numbers at each stage, then six for each body."""

    def __init__(self, tangent: Tangent) -> None:
        self.tangent, point, stages = tangent, tangent.point, tangent.loaded
        weights = (stages[..., g.SPEED] * g.WEIGHTS).ravel()
        wire = np.zeros((len(weights), 6, 6))
        wire[:, 3:, 3:] = stages[..., g.INERTIA : g.WIDTH].reshape(-1, 3, 3)
        wire.reshape(-1, 36)[:, :15:7] = stages[..., g.MASS].reshape(-1, 1)
        wire *= weights[:, None, None]
        self._masses = np.concatenate([wire, tangent.structure.body_masses(point.bodies)])
        self._per_length = (1 / weights).repeat(6)
        self.size, self.reach = 6 * len(self._masses), tangent.structure.model.size
        self.total = float(self._masses[:, 0, 0].sum())

    def motions(self, changes: Array, rows: Array) -> Array:
        bodies = self.tangent.point.parts_of(changes)[1]
        along = rows[:, :, : g.STAGES, :6].reshape(len(rows), -1)
        return np.concatenate([along, bodies.reshape(len(rows), -1)], axis=1)

    def times(self, motions: Array) -> Array:
        return block_products(self._masses, np.ascontiguousarray(motions, float))

    def respond(self, momenta: Array, kept: Kept = WHOLE) -> tuple[Array, Array]:
        """The changes and their rows, with `momenta` as loads."""
        count = len(self._per_length)
        loads = (momenta[:, :count] * self._per_length).reshape(len(momenta), -1, g.STAGES, 6)
        return self.tangent.respond(loads, momenta[:, count:], kept)

    def deflect(self, momenta: Array) -> Array:
        return self.motions(*self.respond(momenta, MOTIONS))


def require_vibration(state: CosseratDeformation) -> None:
    if state.increment and state.increment.unstable:
        raise NoSolutionError(UNSTABLE)
    require_mass(state.model)


def require_mass(model: Model) -> None:
    for part in model.parts.values():
        if part.material.density is None:
            raise CaseError(
                f"vibration needs a density for part '{part.name}'. Add it; "
                "0 is allowed beside [[masses]].",
                "material",
            )
    has_points = model.dynamics.impacts or any(x.mass or any(x.inertia) for x in model.masses)
    if not (has_points or any(x.material.density for x in model.parts.values())):
        raise CaseError("nothing has mass. Give a density, or add [[masses]].", "material.density")


def regular_shift(model: Model, mesh: Mesh, more_mass: float = 0.0) -> float:
    """A squared circular frequency well below the lowest elastic mode's. With that much of the mass
    added to its stiffness, a free body's tangent is regular."""
    summaries = mesh.summaries
    extent = np.ptp(np.array(model.positions), axis=0).max() + model.size
    mass = summaries[:, g.LENGTH] @ summaries[:, g.HEAVIEST] + more_mass
    mass += sum(x.mass + max(x.inertia) / extent**2 for x in model.masses)
    return float(1 / (mass * mesh.compliances.sum() * extent**2))


class Krylov:
    """A basis, orthonormal in the mass, that grows by the responses to its last block."""

    def __init__(self, inertia: Vibrating, start: Array) -> None:
        self.inertia, self.count, self._next = inertia, 0, start
        self._store = np.empty((3, 0, inertia.size))
        self._projection = np.zeros((0, 0))

    @property
    def basis(self) -> Array:
        return self._store[0, : self.count]

    @property
    def momenta(self) -> Array:
        return self._store[1, : self.count]

    @property
    def images(self) -> Array:
        return self._store[2, : self.count]

    @property
    def projection(self) -> Array:
        """Of the operator, on the basis."""
        if (old := len(self._projection)) < self.count:
            whole = np.empty((self.count, self.count))
            whole[:old, :old], whole[:, old:] = self._projection, self.momenta @ self.images[old:].T
            whole[old:, :old] = self.momenta[old:] @ self.images[:old].T
            self._projection = whole
        return self._projection

    def grow(self) -> bool:
        """False once nothing new is left, as with a few point masses."""
        block, inertia, old = np.array(self._next, order="C"), self.inertia, self.count
        if old + len(block) > self._store.shape[1]:
            larger = np.empty((3, 2 * (old + len(block)) + 40, inertia.size))
            larger[:, :old] = self._store[:, :old]
            self._store = larger
        basis, momenta, images = self._store
        # Most of what it shares with the basis lies in the last two blocks, so one whole pass after
        # those will do, unless that cancels so much that its rounding errors show.
        near = slice(max(old - 2 * len(block), 0), old)
        taken = purge(block, basis[near], momenta[near])
        for floor in (1e-26, 1e-2):
            overlaps = purge(block, basis[:old], momenta[:old])
            moving = np.ascontiguousarray(inertia.times(block))
            kept, least = orthonormalise(
                block, moving, taken, overlaps, floor, basis[old:], momenta[old:]
            )
            if not kept:
                return False
            if least > 1e-3:
                break
            block, taken = basis[old : old + kept].copy(), np.zeros(kept)
        self.count += kept
        self._next = images[old : self.count] = inertia.deflect(momenta[old : self.count])
        progress.report(f"{self.count} trial shapes")
        return True

    def ritz(self, symmetric: bool = True) -> tuple[Array, Array]:
        """The operator's eigenvalues, largest first, and their blends of the basis, as rows."""
        if symmetric:
            values, vectors = np.linalg.eigh((self.projection + self.projection.T) / 2)
        else:
            values, vectors = np.linalg.eig(self.projection)
        order = np.argsort(-np.abs(values), kind="stable")
        return values[order], vectors.T[order]


class Modes(NamedTuple):
    values: Array  # one over the squared circular frequency, less the shift; complex at flutter
    motions: Array
    error: float


def _noise(count: int) -> Array:
    """Always the same. Making a generator would cost a small model a thirtieth of its time."""
    if count <= len(_NOISE):
        return _NOISE[:count].copy()
    return np.random.default_rng(0).uniform(-1, 1, count)


def lowest_modes(
    inertia: Vibrating, wanted: int, block: int, symmetric: bool, tolerance: float
) -> Modes:
    """And one more, which may share the last one's frequency. If not, it is less exact."""
    start = _noise(block * inertia.size).reshape(block, -1)
    start.reshape(block, -1, 6)[..., 3:] /= inertia.reach
    krylov = Krylov(inertia, inertia.deflect(inertia.times(start)))
    due, last = min(3 * wanted + 6, 2 * wanted + 14), np.inf  # that many usually do
    while True:
        grew = krylov.grow()
        if grew and krylov.count < due:
            continue
        if not krylov.count:
            return Modes(np.zeros(0), krylov.basis, 0.0)
        values, blends = (x[: wanted + 1] for x in krylov.ritz(symmetric))
        real = np.abs(values) > 1e-15 * np.abs(values[0])
        values, blends = values[real], blends[real]
        judged = wanted + (abs(values[-1]) > _SHARED * abs(values[:wanted][-1]))
        motions = blends @ krylov.basis
        left = np.abs((blends / values[:, None]) @ krylov.images - motions)
        misfit = float(np.einsum("mi,mi->m", left, np.abs(inertia.times(left)))[:judged].max())
        error = misfit if symmetric else misfit**0.5
        stalled = krylov.count > 8 * wanted + 40 * block or (
            1e-2 * last < error < 1e-8 and error > 0.9 * last
        )
        if error < 1e-3 * tolerance or not grew or stalled:
            return Modes(values, motions if symmetric else motions.real + motions.imag, error)
        due, last = int(1.2 * krylov.count), error
