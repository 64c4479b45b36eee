"""A case's wire as one run of straight legs and circular bends."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rodfem.case.case import Spec
from rodfem.case.parts import Part
from rodfem.errors import CaseError, shorten, suggest
from rodfem.geometry.strand import orientation
from rodfem.kernels import curve as c
from rodfem.kernels.jit import Array


class Stretch(NamedTuple):
    """A line, if its `angle` is 0, or an arc that turns towards `inward`."""

    part: Part
    start: Array
    tangent: Array
    inward: Array
    up: Array  # the section's height axis at the start
    length: float
    angle: float

    @property
    def radius(self) -> float:
        return self.length / self.angle

    def carried(self, vector: Array, share: float = 1.0) -> Array:
        """`vector` turned with the wire, over that share of the stretch."""
        axis, angle = np.cross(self.tangent, self.inward), self.angle * share
        across = np.cross(axis, vector)
        return np.asarray(
            vector + math.sin(angle) * across + (1 - math.cos(angle)) * np.cross(axis, across)
        )

    def point(self, share: float) -> Array:
        if not self.angle:
            return self.start + share * self.length * self.tangent
        return self.start + self.radius * (self.inward - self.carried(self.inward, share))

    def backwards(self) -> "Stretch":
        tangent, inward, up = map(self.carried, (self.tangent, self.inward, self.up))
        return self._replace(start=self.point(1), tangent=-tangent, inward=inward, up=up)


def wire_path(spec: Spec, only: str | None) -> list[Stretch]:
    if only is not None and only not in spec.parts:
        raise CaseError(f"there is no part '{shorten(only)}'. {suggest(only, spec.parts)}", "part")
    runs = [_stretches(part) for name, part in spec.parts.items() if only in (None, name)]
    path = runs.pop(0)
    reach = 1e-6 * sum(stretch.length for run in (path, *runs) for stretch in run)
    while runs:
        for run in runs:
            if longer := _joined(path, run, reach) or _joined(path, _reversed(run), reach):
                path = longer
                runs = [other for other in runs if other is not run]
                break
        else:
            raise CaseError(
                f"does not continue the wire of '{path[0].part.name}'. Pick one part with --part.",
                f"parts.{runs[0][0].part.name}",
            )
    for before, after in pairwise(path):
        if np.linalg.norm(before.carried(before.tangent) - after.tangent) > 1e-4:
            raise CaseError(
                f"has a sharp corner at ({', '.join(f'{x:.5g}' for x in after.start)}), which no "
                "pin can bend. Set bend_radius, or join the parts by a tangent arc.",
                f"parts.{after.part.name}",
            )
    return path


def _reversed(run: list[Stretch]) -> list[Stretch]:
    return [stretch.backwards() for stretch in reversed(run)]


def _joined(path: list[Stretch], run: list[Stretch], reach: float) -> list[Stretch]:
    for first, second in ((path, run), (run, path)):
        if math.dist(first[-1].point(1), second[0].start) <= reach:
            return first + second
    return []


def _stretches(part: Part) -> list[Stretch]:
    strand, *others = part.body.strands
    if part.twist and part.section and not part.section.is_round:
        raise CaseError("a bend plan has no twisting. Remove it.", f"parts.{part.name}.twist")
    up, found = np.array(orientation(strand, part.up)[0]), []
    for row in strand.curve:
        is_line = row[c.KIND] == c.POLYNOMIAL and row[c.DEGREE] == 1
        is_arc = row[c.KIND] == c.HELIX and not row[[c.RADIUS_GAIN, c.RISE, c.RISE_GAIN]].any()
        if others or not (is_line or is_arc):
            raise CaseError(
                f"this {part.shape} is not made of lines and arcs. Describe the wire as a bracket, "
                "a polyline, or lines and arcs; or pick another part with --part.",
                f"parts.{part.name}",
            )
        start, velocity, turning = map(np.array, c.evaluate(row, -1.0))
        speed, angle = float(np.linalg.norm(velocity)), float(row[c.ANGLE]) if is_arc else 0.0
        inward = turning / np.linalg.norm(turning) if is_arc else np.zeros(3)
        found.append(Stretch(part, start, velocity / speed, inward, up, 2 * speed, angle))
        up = found[-1].carried(up)
    return found
