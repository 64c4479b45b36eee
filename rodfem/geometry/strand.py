"""What every shape builder returns: strands of rod, and how they hold together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rodfem.cautions import Caution
from rodfem.errors import CaseError
from rodfem.geometry.segments import X, Z
from rodfem.kernels.curve import evaluate
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import Axes, Vector, cross, dot, norm, square_to, unit
from rodfem.sections.outlines import Section
from rodfem.varied import common, unstack

_ALONG = 1e-6  # the sine below which two directions count as one
_NEARLY_ALONG = 0.1

StrandEnd = tuple[int, int]  # which strand; 0 for its start, 1 for its end
CoilRow = tuple[float, float, float]  # turn, pitch, diameter


class Softening(NamedTuple):
    """Factors on a strand's compliance, which stand for the joints at its ends."""

    stretch: float = 1.0
    shear: float = 1.0
    bending: float = 1.0
    torsion: float = 1.0


PLAIN = Softening()


@dataclass(slots=True)
class Strand:
    curves: Array  # (designs, segments, columns)
    axis: Vector | None = None  # a coil's section stays square to this instead of being carried
    up: Vector | None = None
    section: Section | None = None  # where the shape brings its own
    softening: Softening = PLAIN
    is_joint: bool = False  # it only connects other strands, so it cannot collide with them
    stress_capped: bool = False  # inside a joint, rod theory would overstate its stress
    hidden: bool = False  # it lies inside another strand, so it has no mass and is not drawn
    wrap: Vector | None = None  # drawn bent round the z axis through this point
    planes: tuple[float, float] | None = None  # along `axis`, between which it is ground
    doubt: float = _ALONG  # in its direction at the start, as a sine
    twist: float = 0.0  # that the shape itself gives its section
    tension: float = 0.0  # wound into its coil: the force with which the turns press together

    @property
    def curve(self) -> Array:
        curve: Array = common(self.curves)
        return curve


class Seat(NamedTuple):
    """The rigid body that is one end of a spring: a plate, a pin, or an arm with a post."""

    point: Vector
    grip: float  # where it holds the wire, as a fraction of the length
    held: tuple[int, ...]  # the motions that the wire shares with it there
    axes: Axes  # of those
    normal: Vector | None  # of a plate
    springs: Mapping[int, float] = {}  # on motions that are not held


class Spring(NamedTuple):
    seats: tuple[Seat, Seat]
    table: Sequence[CoilRow]  # of its body
    free_length: float
    guides: Mapping[str, float]  # the diameter of its rod, mandrel or bore
    ends: str = ""
    solid_length: float = 0.0  # of a compression spring
    bend_radius: float = 0.0  # where a hook leaves the body


@dataclass(slots=True)
class Body:
    """A part's geometry. It starts where its first strand starts and ends with its last."""

    strands: list[Strand]
    links: list[list[StrandEnd]] = field(default_factory=list)  # each moves as one rigid body
    length: float | None = None  # where that is not the sum of the strands
    warnings: list[Caution] = field(default_factory=list)
    spring: Spring | None = None  # its start and end are then its seats


def start_tangent(curves: Array) -> Vector:
    segment = unstack(curves[:, 0])
    first, beside = evaluate(segment, -1.0)[1], evaluate(segment, -0.99)[1]
    return unit(first if norm(first) > 1e-4 * norm(beside) else beside)


def keep_square_to(strand: Strand, up: Vector) -> None:
    """Hold the section's height as near `up` as the tangent allows, all along, as on a helix."""
    strand.axis = unit(up)
    for segment in strand.curve:
        for place in (-1.0, -0.5, 0.0, 0.5, 1.0):
            tangent = evaluate(segment, place)[1]
            if norm(cross(strand.axis, tangent)) < _NEARLY_ALONG * norm(tangent):
                raise CaseError(
                    "cannot hold where the part runs along `up`. Give an `up` that is across the "
                    "part all along, such as a coil's axis, or leave keep_up out."
                )


def orientation(strand: Strand, up: Vector | None) -> tuple[Vector, float]:
    """The `up` and the roll about the tangent that the kernels start from."""
    up = strand.up or up
    if strand.axis is not None and up is None:
        return strand.axis, 0.0
    tangent = start_tangent(strand.curves)
    if up is None:
        up = X if norm(cross(Z, tangent)) < strand.doubt else Z
    if norm(cross(unit(up), tangent)) < _ALONG:
        raise CaseError(
            "lies along the part at its start, so it cannot say where the section's height "
            "points. Give a direction across the part.",
            "up",
        )
    up = unit(square_to(unit(up), tangent))
    if strand.axis is None:
        return up, 0.0
    natural = square_to(strand.axis, tangent)
    return strand.axis, np.arctan2(dot(cross(natural, up), tangent), dot(natural, up))
