"""A state of rods in contact as a Deformation, and the way to it as a Path."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

import numpy as np

from rodfem.analysis.contact.complementarity import Scales
from rodfem.analysis.contact.mesh import ContactMesh, carriers_to
from rodfem.analysis.contact.tangent import Shape, State
from rodfem.analysis.contact.tracer import Increment, Onset
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.cosserat.large import LargeDeformation, normalised, put_change, put_state
from rodfem.analysis.fields import Field, crossed, highest_stress, with_peaks
from rodfem.analysis.state import LIMIT, Event, Pace, Path, Survey
from rodfem.kernels import fields as f
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact.forces import gap_rates
from rodfem.kernels.contact.sections import PRESSURE, SPINS, at_stations, passed, section_states
from rodfem.kernels.jit import Array
from rodfem.kernels.shooting import FORCE, STATE
from rodfem.model.rods import Rod

_PASSED = np.array([[passed(x, sample) for x in e.PLACES] for sample in range(e.SAMPLES)])


class ContactDeformation(LargeDeformation):
    coarser: State | None = None  # where it ends a step: the same, on the mesh before
    may_flutter = False
    largest_force = 0.0  # the sum in its contacts, so far
    path_error = 0.0  # of the way to it, which is followed on the first mesh
    is_moving = False  # an instant of a motion in time
    onsets: list[Onset]  # from no load
    restart: tuple[State, Scales]  # on the path's own mesh, for the next step

    def __init__(self, step: Bodies, increment: Increment, error: float = 0.0) -> None:
        self.increment, self.point, count = increment, increment.state, len(step.model.origins)
        super().__init__(step, self.point.nodes[:count], self.point.spins[:count], error)
        self.onsets, self.factor = [], self.point.factor
        self._rows = step.balance_of(self.bodies, self.point.reactions, self.factor)[3]
        self.reactions = step.totals(self._rows, self.point.reactions).tolist()

    @property
    def pace(self) -> Pace:
        rates, count = self.increment.rates, len(self.bodies)
        if rates is None:
            return Pace(
                self.point.factor,
                True,
                1.0,
                np.zeros((count, 6)),
                np.zeros((len(self.reactions), 6)),
            )
        reactions = self.structure.totals(self._rows, rates.reactions)
        return Pace(self.point.factor, True, 1.0, rates.motion[:count], reactions)

    def pressing(self) -> dict[tuple[str, str], float]:
        """The sum of the forces between each two parts or obstacles."""
        mesh, count = self.point.mesh, len(self.point.mesh.names)
        keys = mesh.owner_pairs(self.point.contacts) @ [count, 1]
        sums: dict[int, float] = defaultdict(float)
        for key, force in zip(keys.tolist(), self.point.forces.tolist(), strict=True):
            sums[key] += force
        return {(mesh.names[x // count], mesh.names[x % count]): sums[x] for x in sorted(sums)}

    @cached_property
    def fields(self) -> list[Field]:
        return self.path.states[-1].fields if self.path else with_peaks(self.bare_fields())

    def bare_fields(self, with_rotation: bool = True) -> list[Field]:
        """Without their stress."""
        mesh, fields = self.point.mesh, []
        table = _section_states(Shape(self.structure, self.point), self.is_moving)
        for rod, stations, values in _along_rods(mesh, table):
            stations[:, f.CONTACT] = values[:, PRESSURE]
            fields.append(
                put_state(rod, stations, values, values[:, SPINS:] if with_rotation else None)
            )
        return fields

    def shape_fields(self, motion: Array) -> list[Field]:
        """A small `motion` of the nodes, on the deformed shape, scaled to 1 mm."""
        shape, mesh = Shape(self.structure, self.point), self.point.mesh
        ends = motion[mesh.links[: mesh.wires]].reshape(-1, 12)
        arms = mesh.stations[..., : f.TANGENT] - mesh.middles[: mesh.wires, None]
        wrenches = np.einsum(
            "esij,ej->esi", carriers_to(arms), shape.wrenches_of(shape.strains_of(motion))
        )
        turned = wrenches.reshape(-1, e.SAMPLES, 2, 3) @ shape.turns.swapaxes(2, 3)
        table = np.concatenate(
            [np.einsum("esij,ej->esi", shape.functions, ends), turned.reshape(wrenches.shape)],
            axis=2,
        )
        fields = []
        for base, (rod, _, change) in zip(self.fields, _along_rods(mesh, table), strict=True):
            stations = base.deformed().stations
            stations[:, f.FORCE : f.DISPLACEMENT] = 0.0  # the change is already the section's own
            put_change(stations, change)
            fields.append(Field(rod, stations))
        return with_peaks(normalised(fields))


def _along_rods(mesh: ContactMesh, table: Array) -> list[tuple[Rod, Array, Array]]:
    """Each rod that is drawn, a copy of its stations, and the values (elements, SAMPLES, columns)
    there."""
    rows = table.reshape(-1, table.shape[2])
    return [(x, at.copy(), at_stations(rows, samples)) for x, at, samples in mesh.drawn]


def _section_states(shape: Shape, is_moving: bool) -> Array:
    """As the kernel of that name, with the loads that are spread."""
    mesh, state, poses = shape.mesh, shape.state, shape.poses
    rows = gap_rates(mesh.elements, poses, state.contacts, state.forces, np.zeros((len(poses), 6)))
    table = section_states(
        mesh.elements, poses, shape.rotations, mesh.lengths, state.wrenches, state.contacts, rows,
        state.forces, is_moving, mesh.links, state.spins, mesh.surfaces,
    )  # fmt: skip
    if shape.step.is_spread and not is_moving:
        forces = shape.spread[0]
        arms = shape.curves(e.PLACES)[:, :, 0] - poses[: mesh.wires, None, e.NODES : e.NODES + 3]
        wrenches = shape.spread_on_nodes(forces)[:, None, :6] - _PASSED @ np.concatenate(
            [forces, crossed(arms, forces)], axis=2
        )
        wrenches[..., 3:] -= crossed(arms, wrenches[..., :3])
        table[..., FORCE:STATE] += wrenches
    return table


class ContactPath(Path):
    """It does not refer to the state that has it, so a result's memory is freed with the result."""

    def __init__(
        self, step: Bodies, increments: list[Increment], onsets: list[Onset], before: Path | None
    ) -> None:
        """It starts where the path `before` it ends."""
        self.structure, self.increments, self.onsets = step, increments, onsets
        self._before = before

    @cached_property
    def states(self) -> list[ContactDeformation]:  # type: ignore[override]
        return [ContactDeformation(self.structure, x) for x in self.increments]

    @cached_property
    def paces(self) -> list[Pace]:  # type: ignore[override]
        return [state.pace for state in self.states]

    @property
    def events(self) -> list[Event]:
        """It may stay hardly stable for some increments after one, which is nothing new."""
        return [
            Event(b.event, (a.state.factor + b.state.factor) / 2)
            for a, b in pairwise(self.increments)
            if b.event == LIMIT or (b.event and not a.event)
        ]

    @cached_property
    def survey(self) -> Survey:  # type: ignore[override]
        *earlier, last = self.states
        ends = [self._before.states[-1]] if self._before and earlier else []
        stresses: list[float | None] = [
            max(peak for _, peak in x.peak_stresses()) for x in (*ends, last)
        ]
        stresses[-1:-1] = [
            highest_stress(x.bare_fields(False)) if np.count_nonzero(x.point.wrenches) else 0.0
            for x in earlier[len(ends) :]
        ]
        return Survey(stresses, None, len(stresses), None)
