"""A case, parsed once to expressions over its parameters; and its Spec, at some values of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from rodfem.case.parts import Entry, Part, make_parts
from rodfem.case.places import Place, find_place
from rodfem.case.quantity import Quantity
from rodfem.case.schema import Analysis, Constraint, Expectation, Loading, Mass
from rodfem.case.scope import OTHER_UNIT, Definition, Parsing, Scope, deferred_in
from rodfem.cautions import Caution, caution
from rodfem.errors import CaseError, shorten, suggest
from rodfem.kernels.vectors import Vector, norm
from rodfem.varied import Varied


class Layout(NamedTuple):
    """What stands still: all of a case but its loads."""

    parts: dict[str, Entry]
    points: dict[str, Vector]
    places: dict[str, Place]  # every point to report, by the case's own spelling
    constraints: list[Constraint]  # the supports first
    masses: list[Mass]
    analysis: Analysis


@dataclass(frozen=True, slots=True)
class Case:
    """Any number in `layout`, `loading` and `expectations` may still be a Deferred."""

    title: str
    parameters: Mapping[str, Definition]
    layout: Layout
    loading: Loading
    expectations: list[Expectation]
    watched: list[str]  # the points in [output]
    studies: Mapping[str, object]  # [optimize] and [tolerance], which are those tools' arguments
    studied: frozenset[str]  # the parameters that these and the expectations use
    warnings: list[Caution]
    file: Path | None
    files: list[Path]  # that it refers to
    document: Mapping[str, Any]  # only for editing.py, to write it out again

    def evaluate(self, overrides: Mapping[str, Definition]) -> "Spec":
        for name in (name for name in overrides if name not in self.parameters):
            cure = suggest(str(name), self.parameters) if self.parameters else "Add it there first."
            raise CaseError(f"has no '{shorten(name)}' to set. {cure}", "parameters")
        scope = Scope({**self.parameters, **overrides})
        scope.warnings += self.warnings
        for name in overrides:
            before = self.parameters[name]
            if OTHER_UNIT.search(str(before)) and not scope.values[name].dimension:
                scope.warnings.append(caution("bare_override", name, text=shorten(before)))
        layout, loading = self.layout, self.loading
        if self.parameters:
            layout, loading = scope.fill(layout), scope.fill(loading)
        parts = make_parts(layout.parts, scope.warnings)
        _check_gravity(loading.gravity, parts, scope.warnings)
        if layout.analysis.type == "harmonic" and not any(layout.analysis.frequencies):
            raise CaseError(
                "is missing. Give the range in Hz, as in [1, 200].", "analysis.frequencies"
            )
        return Spec(self, overrides, scope, parts, *layout[1:], loading)


@dataclass(slots=True)
class Spec:
    """Checked, and with a value for every number."""

    case: Case
    overrides: Mapping[str, Definition]
    scope: Scope
    parts: dict[str, Part]
    points: dict[str, Vector]
    places: dict[str, Place]
    constraints: list[Constraint]
    masses: list[Mass]
    analysis: Analysis
    loading: Loading

    @property
    def title(self) -> str:
        return self.case.title

    @property
    def file(self) -> Path | None:
        return self.case.file

    @property
    def inputs(self) -> list[Path]:
        return [*self.case.files, *([self.file] if self.file else [])]

    @property
    def designs(self) -> int:
        values = (x.value for x in self.overrides.values() if isinstance(x, Quantity))
        return next((len(x.values) for x in values if isinstance(x, Varied)), 1)

    @property
    def unused_overrides(self) -> list[str]:
        if not self.overrides:
            return []
        case, scope = self.case, self.scope
        entries = deferred_in([case.layout, case.loading])
        waiting, used = set(case.studied).union(*(x.expression.names for x in entries)), set()
        while waiting:
            used.add(name := waiting.pop())
            waiting |= scope.names_in(scope.definitions[name]) - used
        return [name for name in self.overrides if name not in used]

    def changed(self, parameters: Mapping[str, Definition], theory: str = "") -> "Spec":
        case = self.case
        if theory:
            analysis = case.layout.analysis._replace(theory=theory)
            case = replace(case, layout=case.layout._replace(analysis=analysis))
        return case.evaluate({**self.overrides, **parameters})

    def with_points(self, names: Iterable[str]) -> "Spec":
        """With a node at each of these too."""
        case, scope = self.case, Parsing(self.case.parameters)
        new = {
            x: find_place(x, self.parts, self.points, scope) for x in names if x not in self.places
        }
        layout = case.layout._replace(places=case.layout.places | new)
        return replace(case, layout=layout).evaluate(self.overrides) if new else self


_EARTH = ((9.81, "m/s^2"), (32.2, "ft/s^2"), (386.1, "in/s^2"))
_NEAR_EARTH = 0.03


def _check_gravity(gravity: Vector, parts: Mapping[str, Part], warnings: list[Caution]) -> None:
    if not any(gravity):
        return
    for part in (part for part in parts.values() if part.material.density is None):
        raise CaseError(
            f"needs a density for part '{part.name}'. Add it to the material.", "gravity"
        )
    size = norm(gravity)
    for usual, unit in _EARTH:
        if abs(size / usual - 1) < _NEAR_EARTH:
            warnings.append(caution("unusual_gravity", "gravity", value=size, unit=unit))
