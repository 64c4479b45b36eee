"""A slotted tube, as rings joined by webs."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from rodfem.cautions import caution
from rodfem.errors import CaseError
from rodfem.geometry import segments, slotted_joints
from rodfem.geometry.segments import ZERO, Z
from rodfem.geometry.strand import Body, Softening, Strand, StrandEnd
from rodfem.kernels.vectors import Vector, add
from rodfem.sections import outlines

MAX_WEBS_IN_ALL = 2000


def slotted(
    outer_diameter: float,
    wall: float,
    ring_height: float,
    slot_height: float,
    rings: int,
    webs: int,
    web_width: float,
    end_ring_height: float,
    origin: Vector = ZERO,
) -> Body:
    _check(outer_diameter, wall, rings, webs, web_width)
    radius, step = (outer_diameter - wall) / 2, math.pi / webs
    sizes = (radius, wall, ring_height, slot_height, web_width)
    compliance = slotted_joints.joints(*sizes, radius * step - web_width, end_ring_height)
    tube = _Tube(origin, radius, wall, ring_height, web_width)
    end_ring = outlines.tube((outer_diameter,) * 2, (wall,) * 2)

    base: list[StrandEnd] = [(tube.upright(ZERO, end_ring_height, section=end_ring), 1)]
    cap: list[StrandEnd] = []
    seats: list[list[StrandEnd]] = [[] for _ in range(webs)]
    for layer in range(rings + 1):
        floor = end_ring_height + layer * (ring_height + slot_height)
        angles = [(2 * number + layer) * step for number in range(webs)]
        joints = (
            tube.ring(floor + slot_height, layer * step, webs, compliance) if layer < rings else []
        )
        for number, (angle, below) in enumerate(zip(angles, seats, strict=True)):
            above = joints[2 * number] if joints else []
            softening = compliance.end_web if layer in (0, rings) else compliance.web
            web = tube.web(angle, floor, slot_height, softening)
            below.append((web, 0))
            above.append((web, 1))
            if layer == 0:
                seat = tube.web(angle, 0.0, end_ring_height, compliance.seat, hidden=True)
                base.append((seat, 0))
                tube.links.append([*below, (seat, 1)])
            if layer == rings:
                seat = tube.web(
                    angle, floor + slot_height, end_ring_height, compliance.seat, hidden=True
                )
                cap.append((seat, 1))
                tube.links.append([*above, (seat, 0)])
        tube.links += joints
        seats = joints[1::2]
    top = end_ring_height + rings * ring_height + (rings + 1) * slot_height
    cap.append((tube.upright((0.0, 0.0, top), end_ring_height, section=end_ring), 0))

    unchecked = slotted_joints.outside_checked_range(*sizes, end_ring_height, webs)
    links = [*tube.links, base, cap]
    return Body(tube.strands, links, top + end_ring_height, [caution("slot_ends"), *unchecked])


def _around(angle: float) -> tuple[Vector, Vector]:
    cos, sin = np.cos(angle), np.sin(angle)
    return (cos, sin, 0.0), (-sin, cos, 0.0)


class _Tube:
    """Collects the strands. Each method that adds one returns its number."""

    def __init__(self, origin: Vector, radius: float, wall: float, ring: float, web: float) -> None:
        self.origin, self.radius, self.ring_height, self.web_width = origin, radius, ring, web
        self.ring_section = outlines.rectangle((wall, wall), (ring, ring))
        self.web_section = outlines.rectangle((web, web), (wall, wall))
        self.strands: list[Strand] = []
        self.links: list[list[StrandEnd]] = []

    def _add(self, segment: segments.Segment, **options: Any) -> int:
        self.strands.append(Strand(segments.join([segment]), **options))
        return len(self.strands) - 1

    def upright(self, foot: Vector, rise: float, **options: Any) -> int:
        start = add(self.origin, foot)
        return self._add(segments.line(start, add(start, (0.0, 0.0, rise))), **options)

    def web(
        self, angle: float, floor: float, rise: float, softening: Softening, hidden: bool = False
    ) -> int:
        radial, _ = _around(angle)
        return self.upright(
            (self.radius * radial[0], self.radius * radial[1], floor),
            rise,
            up=radial,
            section=self.web_section,
            softening=softening,
            is_joint=True,
            hidden=hidden,
            wrap=self.origin,
        )

    def ring(
        self, floor: float, first: float, webs: int, compliance: slotted_joints.Joints
    ) -> list[list[StrandEnd]]:
        """Adds a ring, and returns what meets at the middle of each web, from angle `first`."""
        centre = add(self.origin, (0.0, 0.0, floor + self.ring_height / 2))
        step, half = math.pi / webs, self.web_width / 2 / self.radius
        core = max(half - compliance.reach / self.radius, 1e-3 * half)
        edges = (0.0, core, half, step - half, step - core, step)
        outer = (slotted_joints.NEARLY_RIGID, compliance.under_web)
        softenings = (*outer, compliance.span, *outer[::-1])
        joints: list[list[StrandEnd]] = [[] for _ in range(2 * webs)]
        for number, joint in enumerate(joints):
            arcs = []
            for (start, end), softening in zip(pairwise(edges), softenings, strict=True):
                axes = (*_around(first + number * step + start), Z)
                under_web = softening is not compliance.span
                arcs.append(
                    self._add(
                        segments.helix(centre, axes, end - start, (self.radius, self.radius)),
                        axis=Z,
                        section=self.ring_section,
                        softening=softening,
                        is_joint=under_web,
                        stress_capped=under_web,
                    )
                )
            self.links += [[(a, 1), (b, 0)] for a, b in pairwise(arcs)]
            joint.append((arcs[0], 0))
            joints[(number + 1) % len(joints)].append((arcs[-1], 1))
        return joints


def _check(outer_diameter: float, wall: float, rings: int, webs: int, web_width: float) -> None:
    if 2 * wall >= outer_diameter:
        raise CaseError(f"leaves no bore. Keep it under {outer_diameter / 2:g} mm.", "wall")
    if (rings + 1) * webs > MAX_WEBS_IN_ALL:
        raise CaseError(
            f"makes {(rings + 1) * webs:,} webs in all, past the limit of {MAX_WEBS_IN_ALL:,}. "
            "Use fewer rings or webs.",
            "rings",
        )
    widest = math.pi * (outer_diameter - wall) / 2 / webs
    if web_width >= widest:
        raise CaseError(
            "makes the webs of neighbouring layers overlap, which leaves no ring to bend. "
            f"Keep it under {widest:.4g} mm.",
            "web_width",
        )
