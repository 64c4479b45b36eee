"""A state of the Cosserat rod as a Deformation, and small changes about it as fields."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rodfem.analysis.cosserat.large import LargeDeformation, normalised, put_change, put_state
from rodfem.analysis.cosserat.mesh import Mesh, interpolated
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tracer import Increment
from rodfem.analysis.fields import Field, steps_per_panel, with_peaks
from rodfem.kernels import fields as f
from rodfem.kernels import shooting as k
from rodfem.kernels.collocation import END, NODES, START
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.stepping import put_changes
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
