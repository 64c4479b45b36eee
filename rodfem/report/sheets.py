"""Findings as a document, and a sheet as CSV."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from rodfem.exchange.files import replacing
from rodfem.findings import Findings, Line, Sheet, Value
from rodfem.report.display import Display
from rodfem.report.document import Document, Table
from rodfem.report.wording import sentences
from rodfem.units import STRESS, Kind


def as_document(findings: Findings, show: Display) -> Document:
    tables = [sheet_table(sheet, show) for sheet in findings.sheets if sheet.columns]
    return Document(
        findings.title,
        findings.subtitle,
        [*tables, *findings.notes],
        sentences(findings.warnings, show),
    )


def _cell(value: Value, kind: Kind, show: Display, digits: int = 5) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    return "" if value is None or math.isnan(value) else show.number(value, kind, digits)


def _one_kind(line: Line) -> Kind | None:
    kinds = {line.kind_of(i) for i in range(len(line.values) or 1)}
    return kinds.pop() if len(kinds) == 1 else None


def _cells(line: Line, show: Display, digits: int = 5) -> tuple[str, list[str]]:
    """Its unit, and its values; these bear their own units if they differ."""
    values = line.values
    if line.kind is STRESS:  # what is left of none, beside a real one, is rounding
        noise = 1e-13 * max((abs(x) for x in values if isinstance(x, float)), default=0.0)
        values = [0.0 if isinstance(x, float) and abs(x) < noise else x for x in values]
    cells = [_cell(value, line.kind_of(i), show, digits) for i, value in enumerate(values)]
    if kind := _one_kind(line):
        return show.unit(kind)[1], cells
    return "", [x and f"{x} {show.unit(line.kind_of(i))[1]}".strip() for i, x in enumerate(cells)]


def sheet_table(sheet: Sheet, show: Display) -> Table:
    title = sheet.name.replace("_", " ").capitalize()
    shown = [(line.name.replace("_", " "), *_cells(line, show), line.note) for line in sheet.lines]
    if sheet.is_list:
        head = [[title, *(x[0] for x in shown)], ["", *(x[1] for x in shown)]]
        rows = [[name, *(x[2][i] for x in shown)] for i, name in enumerate(sheet.columns)]
        return Table(rows, [row for row in head if any(row)], "lr")
    rows = [[f"  {name}", *cells, unit, note] for name, unit, cells, note in shown]
    head = [[title, *(name.replace("_", " ") for name in sheet.columns)]]
    return Table(rows, head, "l" + "r" * len(sheet.columns) + "l")


def as_text_cell(text: str) -> str:
    """So that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def heading(name: str, unit: str) -> str:
    return as_text_cell(f"{name} ({unit.replace('·', '*')})" if unit else name)


def write_csv(sheet: Sheet, path: Path, show: Display, inputs: Iterable[Path] = ()) -> None:
    columns: list[Sequence[str]] = [[sheet.name, *map(as_text_cell, sheet.columns)]]
    for line in sheet.lines:
        unit, cells = _cells(line, show, 10)
        texts = (
            as_text_cell(x) if isinstance(raw, str) else x
            for x, raw in zip(cells, line.values, strict=True)
        )
        columns.append([heading(line.name, unit), *texts])
    with (
        replacing(path, (".csv",), inputs) as temporary,
        temporary.open("w", newline="", encoding="utf-8") as file,
    ):
        csv.writer(file).writerows(zip(*columns, strict=True))
