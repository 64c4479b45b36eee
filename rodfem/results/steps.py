"""The steps of a case side by side."""

from rodfem import units as u
from rodfem.findings import Line, Sheet
from rodfem.kernels.vectors import unit
from rodfem.results.solution import Solution
from rodfem.results.tables import drive_kinds, leading_drive, load_along


def what_is_tracked(solution: Solution) -> list[str]:
    if not (drive := leading_drive(solution.model)):
        return []
    way = ", ".join(f"{x + 0.0:.3g}" for x in unit(drive.vector))
    way = f"{'about' if drive.is_rotary else 'along'} ({way})" + ", turning with it" * drive.follows
    return [f"Load and travel are at {drive.at}, {way}."]


def step_table(solution: Solution) -> Sheet | None:
    model, steps, lines = solution.model, list(solution.steps.values()), []
    if drive := leading_drive(model):
        loads = [
            float(load_along(drive, model, x.state.loading, [x.state.reactions])[0]) for x in steps
        ]
        travels = [x.travel_of(drive) for x in steps]
        kinds = drive_kinds(drive)
        lines += [Line("load", kinds["load"], loads), Line("travel", kinds["travel"], travels)]
    for name, kind in (("max_von_mises", u.STRESS), ("safety_factor", u.NUMBER)):
        values = [x.optional(name) for x in steps]
        lines += [Line(name, kind, values)] * any(value is not None for value in values)
    return Sheet("step", list(solution.steps), lines, is_list=True) if steps else None
