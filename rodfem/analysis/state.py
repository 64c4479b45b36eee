"""A model under load, whichever analysis found it; and all that an analysis found."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rodfem.analysis.fields import Field, crest
from rodfem.case.schema import Loading
from rodfem.errors import NoSolutionError
from rodfem.kernels.fields import DISPLACEMENT
from rodfem.kernels.jit import Array
from rodfem.model.loads import is_loaded
from rodfem.model.model import Model
from rodfem.model.restraints import Restraints
from rodfem.model.rods import Rod

if TYPE_CHECKING:
    from rodfem.analysis.clearance import Contact
    from rodfem.analysis.contact.buckling import SeatedBuckling
    from rodfem.analysis.cosserat.bodies import Bodies
    from rodfem.analysis.cosserat.buckling import Buckling
    from rodfem.analysis.cosserat.large import LargeDeformation
    from rodfem.analysis.dynamics.harmonic import Envelope
    from rodfem.analysis.dynamics.modal import Vibration
    from rodfem.analysis.transient.history import History


LIMIT, BIFURCATION = "limit", "bifurcation"
AIM_SLACK = 10  # with contact or in time, an error of so many tolerances passes
PASSING_ERROR = 0.02  # at most, of a state on the way, which is not refined
_UNSTRAINED = 1e-7  # a strain that may be rounding alone


class Event(NamedTuple):
    kind: str  # LIMIT or BIFURCATION
    factor: float


class Pace(NamedTuple):
    """Where a path is at one of its states, and how all changes onward along it."""

    factor: float
    is_stable: bool
    rising: float  # the rate of the factor
    motions: Array  # (bodies, 6)
    reactions: Array  # (constraints, 6)


class Survey(NamedTuple):
    stresses: list[float | None]  # each state's peak
    contact: "Contact | None"  # the first that is not modelled, with its load factor
    past: int  # the first state past that
    overlap: "Contact | None"  # before loading


class Path(ABC):
    """The way through one step, in large deflection, as states even enough to plot."""

    structure: "Bodies"
    states: "Sequence[LargeDeformation]"
    paces: list[Pace]
    survey: Survey

    @property
    @abstractmethod
    def events(self) -> list[Event]: ...


class Deformation(ABC):
    model: Model
    loading: Loading
    restraints: Restraints
    reactions: list[list[float]]  # what each constraint does to its point
    factor = 1.0  # less where a step with contact stops short of its load
    path: Path | None = None  # from the step before, in large deflection
    paths: Sequence[Path] = ()  # all of those, from no load

    @abstractmethod
    def motion(self, node: int) -> list[float]:
        """Displacement and rotation vector."""

    @property
    @abstractmethod
    def fields(self) -> list[Field]: ...

    @property
    @abstractmethod
    def error(self) -> float: ...

    def peak_stresses(self) -> list[tuple[Rod, float]]:
        """Of von Mises, in each rod whose stress is known and counts."""
        counted = (x for x in self.fields if x.peaks is not None and not x.rod.strand.stress_capped)
        return [(field.rod, crest(field)[0]) for field in counted]

    def travels(self) -> Iterator[Array]:
        """For each field: how far each of its stations moves at most."""
        return (np.linalg.norm(field.vectors(DISPLACEMENT), axis=1) for field in self.fields)

    def forget_fields(self) -> None:
        """A long path could not keep them all."""
        self.__dict__.pop("fields", None)

    def stiffness_matrix(self, at: str) -> Array | None:
        return None


class Passing(NamedTuple):
    """A state within a step."""

    state: Deformation
    factor: float
    stress: float


class States(NamedTuple):
    steps: Sequence[Deformation]
    finished: bool = True
    vibration: "Vibration | None" = None
    buckling: "Buckling | SeatedBuckling | None" = None
    response: "Envelope | None" = None
    history: "History | None" = None

    @property
    def last(self) -> Deformation:
        return self.response or self.history or self.steps[-1]

    @property
    def paths(self) -> list[Path]:
        return [state.path for state in self.steps if state.path]

    @property
    def passing_peak(self) -> Passing | None:
        """The most stressed state on the way, if that is well above the end of every step."""
        rows = [(path, [x or 0.0 for x in path.survey.stresses]) for path in self.paths]
        path, stresses = max(rows, key=lambda row: max(row[1]), default=(None, []))
        floor = _UNSTRAINED * min(part.material.E for part in self.last.model.parts.values())
        ends = (x[end] for _, x in rows for end in (0, -1))
        if not path or max(stresses) <= (1 + PASSING_ERROR) * max(floor, *ends):
            return None
        index = stresses.index(max(stresses))
        return Passing(path.states[index], path.paces[index].factor, stresses[index])

    def passing_peaks(self) -> list[Deformation]:
        """The same for each rod, where their materials differ."""
        rods = self.last.model.rods
        if not self.paths or all(rod.part.material == rods[0].part.material for rod in rods):
            return [peak.state] if (peak := self.passing_peak) else []
        way = [*self.steps, *(state for path in self.paths for state in path.states[1:-1])]
        stresses = np.array([[peak for _, peak in state.peak_stresses()] for state in way])
        stresses[: len(self.steps)] *= 1 + PASSING_ERROR
        return [way[i] for i in np.unique(stresses.argmax(axis=0)) if i >= len(self.steps)]

    @property
    def jumps_under_load(self) -> bool:
        """With contact, no state within a snap is known, and a load may strain it more there."""
        model = self.last.model
        snaps = (x for x in self.paths if any(event.kind == LIMIT for event in x.events))
        changes = (x.structure.change._replace(moves={}) for x in snaps)
        return model.analysis.contact and any(is_loaded(model, x) for x in changes)

    @property
    def error(self) -> float:
        found = (self.vibration, self.buckling, self.response, self.history)
        static = max((state.error for state in self.steps), default=0.0)
        return static + sum(x.error for x in found if x is not None)


class UnfinishedError(NoSolutionError):
    """It keeps the way as far as the analysis came."""

    def __init__(self, message: str, states: States) -> None:
        super().__init__(message)
        self.states = states
