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
        if self.tangent.is_small:
            return self.tangent.deflect(self._per_length, momenta)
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

    def __init__(self, inertia: Vibrating, start: Array, conservative: bool = False) -> None:
        self.inertia, self.count, self._is_symmetric = inertia, 0, conservative
        self._store = np.empty((3, 0, inertia.size))
        self._parts = np.zeros((0, 0))  # of each image, along the basis and the next block
        self._waiting = self._add_block(start).shape[1]  # the size of that block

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
        return self._parts[: self.count, : self.count].T

    def grow(self) -> bool:
        """False once nothing new is left, as with a few point masses."""
        if not self._waiting:
            return False
        new = slice(self.count, self.count + self._waiting)
        self._store[2, new] = images = self.inertia.deflect(self._store[1, new])
        self.count = new.stop
        parts = self._add_block(images)
        self._parts[new, : parts.shape[1]], self._waiting = parts, parts.shape[1] - self.count
        progress.report(f"{self.count} trial shapes")
        return True

    def _add_block(self, motions: Array) -> Array:
        """Put what is new in them after the basis. Returns their parts along both."""
        old, size = self.count, self.inertia.size
        if (end := old + len(motions)) > len(self._parts):
            store, parts = np.empty((3, 2 * end + 40, size)), np.zeros((2 * end + 40,) * 2)
            store[:, :old], parts[:old, :old] = self._store[:, :old], self._parts[:old, :old]
            self._store, self._parts = store, parts
        parts, least = self._orthonormalised(motions, 1e-26)
        if least < 1e-3:  # so much has cancelled that the rounding errors show
            again = self._orthonormalised(self._store[0, old : parts.shape[1]], 1e-2)[0]
            parts = parts[:, :old] @ np.eye(old, again.shape[1]) + parts[:, old:] @ again
        return parts

    def _orthonormalised(self, motions: Array, floor: float) -> tuple[Array, float]:
        block, basis, momenta = np.array(motions, order="C"), self._store[0], self._store[1]
        overlaps = purge(block, basis[: (old := self.count)], momenta[:old])
        moving = np.ascontiguousarray(self.inertia.times(block))
        parts, kept, least = orthonormalise(
            block, moving, overlaps, floor, basis[old:], momenta[old:]
        )
        return parts[:, : old + kept], least

    def misfits(self, values: Array, blends: Array) -> Array:
        """The square of the share of each Ritz mode's image that lies outside the basis."""
        outside = blends @ self._parts[: self.count, self.count : self.count + self._waiting]
        return np.asarray(np.square(np.abs(outside / values[:, None])).sum(axis=1))

    def ritz(self, real: bool = True) -> tuple[Array, Array]:
        """The operator's eigenvalues, largest first, and their blends of the basis, as rows. To be
        `real`, they are those of its symmetric part."""
        if self._is_symmetric:  # from the later, smaller image of each pair: it has less rounding
            values, vectors = np.linalg.eigh(self.projection.T, "L")
        elif real:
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
    krylov = Krylov(inertia, inertia.deflect(inertia.times(start)), symmetric)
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
        misfit = float(krylov.misfits(values, blends)[:judged].max())
        error = misfit if symmetric else misfit**0.5
        stalled = krylov.count > 8 * wanted + 40 * block or (
            1e-2 * last < error < 1e-8 and error > 0.9 * last
        )
        if error < 1e-3 * tolerance or not grew or stalled:
            motions = blends @ krylov.basis
            return Modes(values, motions if symmetric else motions.real + motions.imag, error)
        due, last = int(1.2 * krylov.count), error
