"""A table of measurements: each row's parameters, and what was measured."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rodfem import units as u
from rodfem.case.case import Spec
from rodfem.case.schema import MOTIONS, REACTIONS
from rodfem.cautions import caution
from rodfem.errors import CaseError, RodfemError, shorten
from rodfem.exchange.tables.named import Column, NamedTable, read_table
from rodfem.findings import Findings
from rodfem.results.solution import Measure, Solution, solved

MOST_ROWS = 2000
_OTHER_NAMES = {"rate": "stiffness", "жесткость": "stiffness", "deflection": "deflection"}


class Measurement(NamedTuple):
    place: str
    settings: dict[str, Any]
    quantity: str
    value: float
    kind: u.Kind


def predict(solution: Solution, quantity: str) -> Measure:
    if quantity != "deflection":
        return solution.measure(quantity)
    travel = solution.load_and_travel()[1]
    return travel, u.ANGLE if solution.drive and solution.drive.is_rotary else u.LENGTH


def read_measurements(
    spec: Spec,
    source: Path | Mapping[str, Any],
    estimated: Sequence[str],
    measured: str | None,
    findings: Findings,
) -> list[Measurement]:
    """`measured` is "COLUMN=QUANTITY", for a heading that is no quantity's name."""
    heading, _, meaning = (part.strip() for part in (measured or "").partition("="))
    parameters = spec.case.parameters

    def quantity_of(name: str) -> str | None:
        if measured:
            return (meaning or "stiffness") if name == heading else None
        given = name if spec.names.split(name).is_quantity and name not in parameters else None
        return _OTHER_NAMES.get(name.lower(), given)

    def known(name: str) -> bool:
        return name in parameters or quantity_of(name) is not None

    def is_zero(cell: object) -> bool:
        return bool(spec.scope.quantity(cell).value == 0)

    if isinstance(source, Path):
        places = (f"{at}.{x}" for at in spec.places for x in MOTIONS + REACTIONS)
        spellings = [*parameters, *([heading] if measured else places)]
        table = read_table(source, known, "a parameter or a quantity", MOST_ROWS, spellings)
        findings.inputs.append(source)
    else:
        table = _from_columns(source, known)
    file = str(source) if isinstance(source, Path) else ""
    results = [column for column in table.columns if quantity_of(column.name)]
    settings = [column for column in table.columns if not quantity_of(column.name)]
    if not results:
        example = shorten((table.ignored or ["c"])[-1])
        raise CaseError(
            "has no column of measurements. Head it stiffness, deflection or a quantity such as "
            f'coil.end.uz, or name it: --measured "{example}=stiffness".',
            file=file,
        )
    for column in (column for column in settings if column.name in estimated):
        raise CaseError(f"sets '{column.name}', which is to be estimated. Drop one.", file=file)
    if not measured and settings and any(quantity_of(x.name) == "length" for x in results):
        raise CaseError(
            "its column 'length' would be the length of the wire, which no load changes. For a "
            "spring's length under load, give the change from its free length, headed deflection. "
            'For the wire, add --measured "length=length".',
            file=file,
        )
    for name in table.ignored:
        twin = next((x for x in parameters if x.lower() == name.lower() and len(x) > 1), None)
        if twin or name.lower() in ("force", "load", "moment", "torque"):
            cure = (
                f"Head it '{twin}'."
                if twin
                else f'Add {name} to [parameters], and write "{name}" in the load.'
            )
            raise CaseError(f"its column '{name}' is no parameter of the case. {cure}", file=file)
    if blank := [
        str(x) for i, x in enumerate(table.lines) if all(c.values[i] == "" for c in results)
    ]:
        findings.warnings.append(caution("unused_lines", lines=shorten(", ".join(blank))))
    if table.ignored:
        findings.warnings.append(caution("unused_columns", names=shorten(", ".join(table.ignored))))
    rows = []
    for index, line in enumerate(table.lines):
        given = {column.name: column.values[index] for column in settings}
        try:
            for name in (name for name, value in given.items() if value == ""):
                raise CaseError(f"has no value under '{name}'. Fill it in, even where it repeats.")
            cells = [x.values[index] for x in results if x.values[index] != ""]
            if any(map(is_zero, given.values())) and all(map(is_zero, cells)):
                continue  # no load and no motion, which every model fits
            solution = solved(spec.changed(given))
            for column in (column for column in results if column.values[index] != ""):
                quantity = quantity_of(column.name) or ""
                kind = predict(solution, quantity)[1]
                value = spec.scope.number(column.values[index], kind)
                rows.append(Measurement(f"line {line}", given, quantity, value, kind))
        except RodfemError as error:
            raise CaseError(str(error), f"line {line}", file) from None
    return rows


def _from_columns(source: Mapping[str, Any], known: Any) -> NamedTable:
    columns = [Column(name, list(source[name])) for name in source if known(name)]
    if len({len(column.values) for column in columns}) > 1:
        raise CaseError("its columns differ in length. Give each one value a row.", "table")
    lines = list(range(1, len(columns[0].values) + 1)) if columns else []
    return NamedTable(columns, lines, [name for name in source if not known(name)])
