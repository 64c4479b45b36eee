"""A sweep: every design's quantities, and what they show."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rodfem import progress
from rodfem import units as u
from rodfem.case.case import Spec
from rodfem.cautions import caution, one_of_each_kind
from rodfem.findings import Axis, Chart, Findings, Line, Series, Sheet, one_column
from rodfem.kernels.jit import Array
from rodfem.study import common
from rodfem.study.checkpoint import Checkpoint
from rodfem.study.designs import Designs
from rodfem.study.evaluating import Values
from rodfem.study.running import chunk_size, running

MOST_CURVES, MOST_PLOTTED, MOST_ROWS = 6, 20_000, 60


class Swept(NamedTuple):
    spec: Spec
    designs: Designs
    columns: dict[str, Array]  # the parameters, then the quantities, in inside units
    kinds: dict[str, u.Kind]
    reasons: dict[int, str]
    resumed: int  # designs that an earlier run had done
    checkpoint: Checkpoint | None


def run_sweep(
    spec: Spec,
    designs: Designs,
    quantities: Sequence[str],
    out: Path | None,
    restart: bool,
    scheduler: str | None,
    workers: int | None,
) -> Swept:
    quantities = list(dict.fromkeys(quantities or common.usual_quantities(spec)))
    spec, size = (
        common.prepared(spec, list(designs.ranges), quantities),
        chunk_size(spec, designs.count),
    )
    samples = common.samples_of(spec, designs.take(0, size), quantities)
    checkpoint = Checkpoint(out, spec, designs, quantities, restart) if out else None
    table, reasons = np.empty((len(quantities), designs.count)), {}
    waiting, done = [], 0

    def keep(start: int, found: Values) -> int:
        table[:, start : start + size] = found.with_never_as(np.nan).T
        reasons.update({start + index: reason for index, reason in found.reasons.items()})
        return len(found.table)

    for start in range(0, designs.count, size):
        if saved := checkpoint and checkpoint.load(start):
            done += keep(start, saved)
        else:
            waiting.append(start)
    resumed = done
    with running(spec, quantities, scheduler, workers) as runner:
        for start, values in runner.chunks((x, designs.take(x, x + size)) for x in waiting):
            if checkpoint:
                checkpoint.save(start, values)
            done += keep(start, values)
            progress.report_share(done, designs.count)
    columns, shown = {}, {}
    for name, column in designs.take(0, designs.count).values.items():
        shown[name], worth = common.shown_kind(spec, name, designs.ranges[name].kind)
        columns[name] = column * worth
    # A parameter may bear a quantity's name, such as length.
    names = [f"{name} found" if name in columns else name for name in quantities]
    columns |= dict(zip(names, table, strict=True))
    shown |= {name: samples[column].kind for name, column in zip(names, quantities, strict=True)}
    return Swept(spec, designs, columns, shown, reasons, resumed, checkpoint)


def describe(swept: Swept) -> Findings:
    spec, designs, columns, kinds, reasons, resumed, _ = swept
    findings = Findings(f"Sweep: {spec.title}".rstrip(": "), inputs=list(spec.inputs))
    findings.subtitle = spec.analysis.described
    findings.sheets.append(
        one_column(
            "counts", ("designs", u.NUMBER, designs.count), ("failed", u.NUMBER, len(reasons))
        )
    )
    known = {name: column for name, column in columns.items() if np.isfinite(column).any()}
    if designs.count <= MOST_ROWS:
        lines = [Line(name, kinds[name], column.tolist()) for name, column in columns.items()]
        findings.sheets.append(
            Sheet("designs", [str(i + 1) for i in range(designs.count)], lines, True)
        )
    else:
        lines = [
            Line(name, kinds[name], [float(np.nanmin(x)), float(np.nanmax(x))])
            for name, x in known.items()
        ]
        findings.sheets.append(Sheet("range", ["least", "most"], lines))
    if resumed:
        findings.notes.append(f"{resumed:,} designs were taken from the run that was stopped.")
    for key, count in Counter(reason.partition(":")[0] for reason in reasons.values()).most_common(
        3
    ):
        row = min(index for index, reason in reasons.items() if reason.startswith(key))
        findings.warnings.append(
            caution("failed_designs", count=count, row=row + 1, reason=reasons[row])
        )
    quantities = [name for name in known if name not in designs.ranges]
    extremes = [
        int(pick(known[name])) for name in quantities[:4] for pick in (np.nanargmin, np.nanargmax)
    ]
    findings.warnings += one_of_each_kind(
        warning
        for index in dict.fromkeys(extremes)
        for warning in common.warnings_of(spec, designs.take(index, index + 1))
    )
    findings.notes.append(
        "Only the designs with the least and most of a quantity are checked for warnings."
    )
    findings.charts = [_chart(swept, name) for name in quantities[:6]]
    findings.shown = spec
    return findings


def _chart(swept: Swept, quantity: str) -> Chart:
    designs, columns, kinds = swept.designs, swept.columns, swept.kinds
    names = [name for name in designs.ranges if np.ptp(columns[name]) > 0] or list(designs.ranges)[
        :1
    ]
    names.sort(key=lambda name: -len(designs.ranges[name].values) * designs.grid)
    x, values = columns[names[0]], columns[quantity]
    axes = [Axis(name, kinds[name]) for name in (*names[:2], quantity)]
    every = slice(None, None, designs.count // MOST_PLOTTED + 1)
    if len(names) != 2:
        order = np.argsort(x[every])
        return Chart(
            axes[0],
            axes[-1],
            [Series("", x[every][order], values[every][order], "-" if len(names) == 1 else "o")],
        )
    y = columns[names[1]]
    levels = np.unique(y)
    if len(levels) <= MOST_CURVES:
        unit = kinds[names[1]]
        series = []
        for level in levels:
            at_level = np.flatnonzero(y == level)[every]
            at_level = at_level[np.argsort(x[at_level])]
            series.append(
                Series(
                    f"{names[1]} = {level / unit.bare:g} {unit.unit}", x[at_level], values[at_level]
                )
            )
        return Chart(axes[0], axes[2], series)
    if len(levels) * len(across := np.unique(x)) != designs.count:
        return Chart(axes[0], axes[1], [Series("", x[every], y[every])], (axes[2], values[every]))
    return Chart(
        axes[0],
        axes[1],
        [Series("", across, levels)],
        (axes[2], values[np.lexsort((x, y))].reshape(len(levels), -1)),
    )
