"""From another program's files to a verdict."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rodfem import units as u
from rodfem.cautions import Figure, caution
from rodfem.errors import CaseError, in_file
from rodfem.exchange.results.listing import MOTIONS
from rodfem.exchange.results.reading import Nodes
from rodfem.findings import Axis, Chart, Findings, Line, Phrase, Series, Sheet, one_column
from rodfem.kernels import fields as f
from rodfem.kernels.jit import Array
from rodfem.results.solution import Solution
from rodfem.verify.comparison import placing
from rodfem.verify.comparison.differences import Difference, differences, explain, is_motion, worst
from rodfem.verify.comparison.placing import Pose
from rodfem.verify.comparison.wire import INSIDE, Places, Wire

_STRESS_UNITS = {"mm": "MPa", "m": "Pa", "in": "psi"}  # of the usual consistent systems
_LABELS = {
    "quantities.largest_rod": "largest, rod solver",
    "quantities.largest_other": "largest, other model",
    "quantities.peak_difference": "largest difference",
    "quantities.rms_difference": "root mean square difference",
    "quantities.peak_at": "largest difference is at",
    "quantities.nodes_apart": "nodes not judged",
    "quantities.difference_apart": "largest difference at those",
    "counts": "Nodes",
    ".von_mises": "von Mises",
}


class Options(NamedTuple):
    tolerance: float
    length_unit: float | None = None
    stress_unit: float | None = None
    rotate: Sequence[float] | None = None
    shift: Sequence[float] | None = None


class Comparison(NamedTuple):
    findings: Findings
    points: Array  # of the compared nodes, in the case's axes
    differences: list[Difference]
    summary: dict[str, object]


def compare_nodes(
    solution: Solution, nodes: Nodes, options: Options, files: Sequence[Path]
) -> Comparison:
    wire, given = Wire(solution), None
    if options.rotate is not None or options.shift is not None:
        turn = Rotation.from_euler("xyz", options.rotate or (0, 0, 0)).as_matrix()
        given = turn, np.array(options.shift or (0, 0, 0), dtype=float)
    findings = Findings(
        f"Comparison: {solution.spec.title}".rstrip(": "), inputs=[*solution.spec.inputs, *files]
    )
    with in_file(str(files[0]) if files else ""):
        poses = placing.find_poses(
            wire, nodes.positions, nodes.length_unit or options.length_unit, given
        )
        values = _in_our_units(nodes, poses[0].unit, options, findings)
        pose = (
            min(poses, key=lambda x: _trial(wire, nodes.positions, values, x))
            if len(poses) > 1
            else poses[0]
        )
        points, every = pose.back(nodes.positions), values
        places = wire.locate(points)
        on = places.depth <= INSIDE
        astride = wire.astride(points[on])
        places = places.take(on)
        values = {name: np.where(astride, np.nan, column[on]) for name, column in values.items()}
        found = differences(wire, places, values, pose.turn)
        if not any(x.judged.any() for x in found):
            raise CaseError(
                "has only stress where rod theory gives none: at clamps, joints or slots, or in a "
                "section with no stress. Compare the displacement too."
            )
    compared, deviation = np.any([x.judged | x.apart for x in found], axis=0), worst(found)
    findings.passed = deviation <= options.tolerance
    verdict = "AGREES" if findings.passed else "DIFFERS"
    other = " and ".join(nodes.formats)
    findings.verdict = Phrase(
        "{}: {} is up to {} % from the rod; the tolerance is {} %.",
        verdict,
        other,
        f"{100 * deviation:.3g}",
        f"{100 * options.tolerance:g}",
    )
    findings.failed = [
        x.name.replace("_", " ") for x in found if x.judged.any() and x.peak() > options.tolerance
    ]
    findings.labels, findings.pictured = _LABELS, Phrase("the rod model, not the other one")
    findings.charted = Phrase("the rod model beside the results from {}", other)
    findings.sheets = [_sheet(found, points[on]), _counts(on, compared)]
    _describe_pose(pose, given is not None, findings)
    causes = []
    if not findings.passed:
        few = np.random.default_rng(0).permutation(len(places.row))[:20_000]
        some, part = places.take(few), {name: column[few] for name, column in values.items()}
        column = differences(wire, some, part, pose.turn)
        if worst(column) > options.tolerance:
            causes = explain(wire, some, part, pose.turn, column, options.tolerance)
        else:
            causes = ["Only a few nodes differ: see where, and check the other model's mesh there."]
        for twin in placing.twins(wire, nodes.positions, pose):
            if (
                _trial(wire, nodes.positions, every, twin)
                <= options.tolerance
                < _trial(wire, nodes.positions, every, pose)
            ):
                causes = [f"The other model agrees if it lies end for end: {_flags(twin)}"]
                break
    findings.notes = causes + findings.notes
    if (share := placing.coverage(wire, points[on][:: on.sum() // 50_000 + 1])) < 0.8:
        findings.warnings.append(caution("partial_cover", share=Figure(float(share), u.SHARE)))
    findings.warnings += solution.warnings
    findings.charts = [_chart(wire, places, x) for x in found]
    summary = {"passed": findings.passed, "nodes": int(compared.sum()), "max_deviation": deviation}
    return Comparison(
        findings, points[on], found, summary | {"tolerance": options.tolerance, "causes": causes}
    )


def _trial(wire: Wire, positions: Array, values: dict[str, Array], pose: Pose) -> float:
    """How badly the results match in this pose, whatever their scale."""
    few = np.random.default_rng(0).permutation(len(positions))[: placing.SAMPLE]
    places = wire.locate(pose.back(positions[few]))
    on = (places.depth <= INSIDE) & ~wire.astride(pose.back(positions[few]))
    found = differences(
        wire, places.take(on), {name: column[few][on] for name, column in values.items()}, pose.turn
    )
    return max(x.peak(abs(x.factor)) for x in found)


def _in_our_units(
    nodes: Nodes, unit: float, options: Options, findings: Findings
) -> dict[str, Array]:
    name = next((name for name, worth in placing.UNITS.items() if worth == unit), "")
    if nodes.length_unit is None and options.length_unit is None:
        findings.notes.append(f"The file has no units. Its size fits in {name}.")
    values = {}
    for key, column in nodes.values.items():
        worth = nodes.units[key] or (
            options.length_unit or unit if key in MOTIONS else options.stress_unit
        )
        if worth is None:
            if name not in _STRESS_UNITS or nodes.length_unit:
                raise CaseError("gives stress with no unit. Name it, as in --stress-unit MPa.")
            worth = u.COMMON_UNITS[_STRESS_UNITS[name]][0]
            findings.notes.append(
                f"Its stress is taken as {_STRESS_UNITS[name]}; --stress-unit changes that."
            )
        values[key] = column * worth
    findings.notes = list(dict.fromkeys(findings.notes))
    return values


def _flags(pose: Pose) -> str:
    with warnings.catch_warnings(action="ignore"):  # at 90°, the angles are not unique
        angles = Rotation.from_matrix(pose.turn).as_euler("xyz", degrees=True)
    rotate, shift = (
        ",".join(f"{x:.6g}" for x in column.round(3) + 0.0) for column in (angles, pose.shift)
    )
    return f"--rotate={rotate} --shift={shift}"


def _describe_pose(pose: Pose, was_given: bool, findings: Findings) -> None:
    if not was_given and (pose.shift.any() or not np.array_equal(pose.turn, np.eye(3))):
        findings.notes.append(
            f"The other model lies elsewhere, and was found at {_flags(pose)}. Mounts can mislead "
            "that search, so give these if you know them."
        )


def _sheet(found: list[Difference], points: Array) -> Sheet:
    rows = []
    for x in found:
        deviations, judged = x.deviations(), x.judged.any()
        at = points[np.argmax(np.where(x.judged, deviations, -1))]
        counted = x.judged if judged else x.apart
        sizes = [
            np.linalg.norm(np.nan_to_num(column[counted]), axis=1).max(initial=0)
            for column in (x.ours, x.theirs)
        ]
        rms = np.sqrt(np.mean(deviations[x.judged] ** 2)) if judged else None
        apart = deviations[x.apart].max() if x.apart.any() else None
        place = f"({', '.join(f'{v:.4g}' for v in at.round(6) + 0.0)}) mm" if judged else None
        rows.append([*sizes, x.peak() if judged else None, rms, place, int(x.apart.sum()), apart])
    kinds = [u.LENGTH if is_motion(x) else u.STRESS for x in found]
    figures: tuple[tuple[str, u.Kind | list[u.Kind], str], ...] = (
        ("largest_rod", kinds, ""),
        ("largest_other", kinds, ""),
        ("peak_difference", u.SHARE, "of the rod's largest"),
        ("rms_difference", u.SHARE, ""),
        ("peak_at", u.NUMBER, ""),
        ("nodes_apart", u.NUMBER, "near clamps and joints, or inside"),
        ("difference_apart", u.SHARE, "not judged"),
    )
    lines = [
        Line(name, kind, column, note)
        for (name, kind, note), column in zip(figures, zip(*rows, strict=True), strict=True)
    ]
    return Sheet("quantities", [x.name for x in found], lines)


def _counts(on: np.ndarray, compared: np.ndarray) -> Sheet:
    return one_column(
        "counts",
        ("compared", u.NUMBER, int(compared.sum())),
        ("off_the_rod", u.NUMBER, int((~on).sum()), "as on mounts; left out"),
        ("without_a_value", u.NUMBER, int((~compared).sum())),
    )


def _chart(wire: Wire, places: Places, difference: Difference) -> Chart:
    """The largest value in each short stretch of wire."""
    starts = np.cumsum([0, *(field.rod.length for field in wire.fields)])
    along = starts[places.rod] + wire.column(places, f.ARC_LENGTH)
    known = np.flatnonzero(difference.judged | difference.apart)
    bins = (along[known] / starts[-1] * min(400, len(known) // 40 + 10)).astype(int)
    series = []
    for label, values, style in (
        ("other model", difference.theirs, "o"),
        ("rod solver", difference.ours, "-"),
    ):
        sizes = np.linalg.norm(np.nan_to_num(values[known]), axis=1)
        order = np.lexsort((sizes, bins))
        tops = order[np.append(np.diff(bins[order]) > 0, True)] if len(order) else order
        series.append(Series(label, along[known[tops]], sizes[tops], style))
    size = Axis(
        f"largest {difference.name.replace('_', ' ')}",
        u.LENGTH if is_motion(difference) else u.STRESS,
    )
    return Chart(Axis("length along the wire", u.LENGTH), size, series)
