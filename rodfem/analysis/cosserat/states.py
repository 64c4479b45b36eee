"""A state of the Cosserat rod as a Deformation, and small changes about it as fields."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.cosserat.mesh import Mesh, interpolated
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tracer import Increment
from rodfem.analysis.fields import Field, crossed, rotated, steps_per_panel, with_peaks
from rodfem.analysis.state import Deformation
from rodfem.kernels import fields as f
from rodfem.kernels import quaternions as q
from rodfem.kernels import shooting as k
from rodfem.kernels.collocation import END, NODES, START
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.stepping import put_changes
from rodfem.kernels.vectors import Vector, add
from rodfem.model.model import Model
from rodfem.model.rods import Rod


class Stations:
    """Where results are given along the rods. It is the same for every state and mode."""

    def __init__(self, model: Model) -> None:
        self.rods = [rod for rod in model.rods if not rod.strand.hidden]
        self._blends: dict[int, tuple[Mesh, tuple[Indices, Array]]] = {}  # on the last mesh

    @cached_property
    def _places(self) -> list[tuple[Array, Array]]:
        places = []
        for rod, steps in zip(self.rods, steps_per_panel(self.rods), strict=True):
            unloaded = rod.stations(rod.record, steps)
            panels = unloaded[:, f.PANEL].astype(int)
            to_go = np.cumsum(np.bincount(panels))[panels] - 1 - np.arange(len(panels))
            places.append((unloaded, 1 - to_go / steps[panels]))
        return places

    @property
    def unloaded(self) -> list[Array]:
        return [stations for stations, _ in self._places]

    def sample(self, mesh: Mesh, rows: Array) -> Iterator[tuple[Rod, Array, Array]]:
        """Each rod, a copy of its unloaded stations, and `rows` interpolated to them."""
        for rod, (unloaded, shares) in zip(self.rods, self._places, strict=True):
            if self._blends.get(id(rod), (None,))[0] is not mesh:
                self._blends[id(rod)] = mesh, mesh.blend_at(rod, unloaded[:, f.PANEL], shares)
            yield rod, unloaded.copy(), interpolated(rows, *self._blends[id(rod)][1])


def put_wrench(stations: Array, force: Array, moment: Array) -> None:
    axes = stations[:, f.TANGENT : f.CURVATURE].reshape(-1, 3, 3)
    for first, vector in ((f.FORCE, force), (f.MOMENT, moment)):
        stations[:, first : first + 3] = np.einsum("sij,sj->si", axes, vector)


def put_change(stations: Array, change: Array) -> None:
    """Stations of a deformed shape get a small change in place of their motion and wrench."""
    axes, angle = stations[:, f.TANGENT : f.CURVATURE].reshape(-1, 3, 3), change[:, 3:6]
    force, moment = change[:, k.D_FORCE : k.D_MOMENT], change[:, k.D_MOMENT :]
    if (carried := stations[:, f.FORCE : f.DISPLACEMENT].reshape(-1, 2, 3) @ axes).any():
        force = force + np.cross(carried[:, 0], angle)
        moment = moment + np.cross(carried[:, 1], angle) / 2
    put_wrench(stations, force, moment)
    stations[:, f.DISPLACEMENT : f.ARC_LENGTH] = change[:, :6]


def put_state(rod: Rod, stations: Array, states: Array, spins: Array | None) -> Field:
    """Unloaded stations get the `states` of kernels/shooting.py; and with `spins`, a rotation."""
    rotation = k.put_states(stations, np.ascontiguousarray(states), bool(rod.record["wagner"][0]))
    if spins is not None:
        stations[:, f.ROTATION : f.ARC_LENGTH] = k.rotation_vectors(
            rotation, np.ascontiguousarray(spins)
        )
    return Field(rod, stations, rotations=rotation)


def normalised(fields: list[Field]) -> list[Field]:
    """Of a small change, scaled in place so that its largest motion is 1 mm."""
    largest = max(
        np.linalg.norm(field.vectors(first), axis=1).max() * size
        for field in fields
        for first, size in ((f.DISPLACEMENT, 1), (f.ROTATION, field.rod.section.thickness / 2))
    )
    for field in fields:
        field.stations[:, f.FORCE : f.ARC_LENGTH] /= max(largest, 1e-300)
    return fields


class LargeDeformation(Deformation):
    """One whose `bodies` may have turned far; `spins` count their whole turns."""

    def __init__(self, step: Bodies, bodies: Array, spins: Array, error: float) -> None:
        self.structure, self.bodies, self._error = step, bodies, error
        self.model, self.restraints, self.loading = step.model, step.restraints, step.loading
        self._spins = spins

    @cached_property
    def _rotations(self) -> Array:
        return k.rotation_vectors(self.bodies[:, k.ROTATION :].copy(), self._spins.copy())

    @property
    def error(self) -> float:
        return self._error + max(rod.error for rod in self.model.rods)

    def displacement(self, node: int) -> Vector:
        x, y, z, w, a, b, c = self.bodies[self.model.body_of[node]].tolist()
        return add((x, y, z), q.displacement_of((w, (a, b, c)), self.model.lever_to(node)))

    def motion(self, node: int) -> list[float]:
        return [*self.displacement(node), *self._rotations[self.model.body_of[node]].tolist()]

    def rotation_of(self, name: str) -> Array:
        """A quaternion."""
        return np.asarray(self.bodies[self.model.body_at(name), k.ROTATION :])

    def small_motion(self, node: int, motions: Array) -> Array:
        """At a node, from those of the bodies, (..., bodies, 6)."""
        body = self.model.body_of[node]
        motion = motions[..., body, :].copy()
        if any(lever := self.model.lever_to(node)):
            turned = rotated(self.bodies[body, k.ROTATION :], np.array(lever))
            motion[..., :3] += crossed(motion[..., 3:], turned)
        return motion


class CosseratDeformation(LargeDeformation):
    structure: Structure

    def __init__(
        self,
        structure: Structure,
        point: State,
        places: Stations,
        error: float = 0.0,
        increment: Increment | None = None,
    ) -> None:
        super().__init__(structure, point.bodies, point.spins, error)
        self.point, self.places = point, places
        self.increment = increment  # none if it is at rest
        held = np.ascontiguousarray(self.restraints.of_holds(point.reactions[None])[0])
        self._rows = structure.balance_of(point.bodies, held, point.factor)[3]
        self.reactions = structure.totals(self._rows, held).tolist()

    def reactions_to(self, forces: Array) -> Array:
        """(constraints, 6), for those `forces` of the restraints in this pose."""
        return self.structure.totals(self._rows, self.restraints.of_holds(forces[None])[0])

    @cached_property
    def fields(self) -> list[Field]:
        rows, fields = self.structure.halved_states(self.point), []
        # Whole turns are counted from element to element, which are never far apart.
        steps = np.empty((len(rows), 1, k.CHANGE))
        put_changes(rows[:, START].copy(), rows[:, END].copy(), steps.ravel())
        steps = steps[..., k.D_ROTATION : k.D_FORCE]
        counted = np.cumsum(steps, axis=0) + steps * (NODES[:, None] - 1) / 2
        rows = np.concatenate([rows, counted], axis=2)
        for rod, stations, states in self.places.sample(self.point.mesh.halved, rows):
            spins = states[:, k.STATE :] - states[0, k.STATE :] + self.motion(rod.first_node)[3:]
            fields.append(put_state(rod, stations, states, spins))
        return with_peaks(fields)

    def rough_fields(self, rows: Array | None) -> list[Field]:
        """Good to about 1e-6, with no stress and no whole turns. `rows` are the elements' states,
        if they are known."""
        rows = self.structure.states(self.point, 1e-8) if rows is None else rows
        samples = self.places.sample(self.point.mesh, rows)
        return [put_state(rod, stations, states, None) for rod, stations, states in samples]

    def shape_fields(self, mesh: Mesh, rows: Array, is_mode: bool = True) -> list[Field]:
        """A small change about this state, on its deformed shape. A mode is `normalised`."""
        fields = []
        for base, (rod, _, change) in zip(self.fields, self.places.sample(mesh, rows), strict=True):
            fields.append(Field(rod, base.deformed().stations))
            put_change(fields[-1].stations, change)
        return with_peaks(normalised(fields) if is_mode else fields)
