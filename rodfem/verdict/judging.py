"""The verdict on each spring of a case; or, where it has none, on the case as a whole."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, cast

import numpy as np

from rodfem import units as u
from rodfem.case.parts import Part
from rodfem.case.schema import MOTIONS
from rodfem.findings import Findings, Sheet
from rodfem.model.seats import working_motion, working_sign
from rodfem.results.solution import Solution
from rodfem.verdict.rules import UNKNOWN, Endurance, Rule, endurance, rules_sheet, static
from rodfem.verdict.spring import THICKER, WorkedSpring

if TYPE_CHECKING:
    from rodfem.results.history import TimedSolution

# By the last word of a rule's name.
_FAULTS = {
    "static": "It takes a set at its working load",
    "solid": "It takes a set if it is pressed solid",
    "bending": "Its hooks bend open",
    "shear": "Its hooks yield where they leave the body",
    "fatigue": "It breaks by fatigue",
    "gap": "It works too near solid",
    "travel": "It buckles",
    "surge": "It may surge",
    "clearance": "It binds",
}


def _findings(
    title: str, rules: list[Rule], sheets: list[Sheet], lasting: Endurance | None
) -> Findings:
    failed = [rule for rule in rules if rule.result == "fail"]
    unknown = [rule.name.replace("_", " ") for rule in rules if rule.result == UNKNOWN]
    findings = Findings(title, sheets=[*sheets, rules_sheet(rules)], passed=not (failed or unknown))
    findings.subtitle = "FAIL" if failed else "NOT KNOWN" if unknown else "PASS"
    faults = [_FAULTS[x.name.removesuffix("_if_preset").rpartition("_")[2]] for x in failed]
    findings.failed = [f"{fault}." for fault in faults]
    findings.notes = [f"{fault}: {x.cure}." for fault, x in zip(faults, failed, strict=True)]
    findings.notes += [f"These could not be checked: {', '.join(unknown)}."] * bool(unknown)
    if lasting:
        findings.sheets += lasting.sheets
        findings.charts += lasting.charts
        findings.notes += lasting.notes
    return findings


def _of_spring(solution: Solution, part: Part) -> Findings:
    spring = WorkedSpring(solution, part)
    lasting = spring.endurance() if spring.points else None
    rules = [*spring.strength(), *([lasting.rule] if lasting else ()), *spring.stability()]
    rules += [*spring.clearances(), *spring.remarks()]
    findings = _findings(part.name, rules, [spring.sizes(), spring.points_sheet()], lasting)
    findings.notes += spring.notes()
    return findings


def _of_any_shape(solution: Solution) -> Findings:
    service, states = solution.spec.service, [*solution.steps.values()] or [solution]
    if solution.states.history:
        states = [solution] * 2
    margins = [x for state in states + solution.passing for x in state.margins]
    least: float | str | None = UNKNOWN
    source = "needs a strength in [material]"
    if margins:
        factor, strength, _ = min(margins, key=lambda margin: margin.factor)
        least = factor if math.isfinite(factor) else None
        source = f"the {strength.replace('_', ' ')}, on von Mises"
    lasting = endurance(solution.fatigue, lambda _: None, service, len(states))
    rules = [*_set_in_motion(solution)] or [
        Rule("static", u.NUMBER, least, None, 1.0, source, THICKER)
    ]
    if solution.states.jumps_under_load:
        rules.append(Rule("static_in_snap", u.NUMBER, UNKNOWN, None, 1.0, "needs an imposed move"))
    rules += [lasting.rule, *_fit_in_motion(solution)]
    if solution.states.history and any(x.kind == "never_strikes" for x in solution.warnings):
        rules.append(Rule("impact_force", u.FORCE, UNKNOWN, None, 0.0, "a mass has not struck"))
    return _findings("", rules, [], lasting)


def _set_in_motion(solution: Solution) -> Iterator[Rule]:
    """Each spring at its peak stress, which no presetting is taken to relieve."""
    for rod, peak in solution.state.peak_stresses():
        if rod.part.body.spring:
            rule = (
                "preset_" * (solution.spec.service.preset and rod.part.shape == "compression")
                + "shear"
            )
            rule, root = ("torsion_spring", 1.0) if rod.part.shape == "torsion" else (rule, 3**0.5)
            yield static(f"{rod.part.name}_static", rod.part, rule, (peak / root, None), THICKER)


def _fit_in_motion(solution: Solution) -> Iterator[Rule]:
    """Each spring's other rules, with its farthest travel as a working point."""
    for part in (x for x in solution.model.parts.values() if x.body.spring):
        name = MOTIONS[working_motion(part)]
        travel = f"{part.name}.end.{name} - {part.name}.start.{name}"
        moved = cast("TimedSolution", solution).history(travel).values
        spring = WorkedSpring(solution, part, float(np.max(working_sign(part) * np.array(moved))))
        for rule in chain(spring.set_at_solid(), spring.stability(), spring.clearances()):
            yield rule._replace(name=f"{part.name}_{rule.name}")


def verdicts(solution: Solution) -> list[Findings]:
    """Each has the spring's name as its title, and the result as its subtitle."""
    parts = [part for part in solution.model.parts.values() if part.body.spring]
    parts = [] if solution.states.history else parts
    return [_of_spring(solution, part) for part in parts] or [_of_any_shape(solution)]
