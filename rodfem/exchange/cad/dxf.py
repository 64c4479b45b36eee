"""The curves of a DXF drawing, through ezdxf."""

import logging
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rodfem import limits
from rodfem.errors import CaseError, needs_package, shorten, suggest
from rodfem.kernels.jit import Array

if TYPE_CHECKING:
    from ezdxf.entities import DXFGraphic, DXFNamespace

_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "HELIX")
_STEP = math.radians(2)  # between the points of an arc
_MOST_DEPTH = 8  # of blocks in blocks, since one may insert itself


def read_dxf(path: Path, layer: str | None) -> tuple[list[Array], float | None]:
    """The pieces, and the drawing's unit in mm if it has one."""
    with needs_package("ezdxf", "a DXF file"):
        import ezdxf
        from ezdxf.units import METER_FACTOR

    logging.getLogger("ezdxf").addHandler(logging.NullHandler())
    try:
        drawing = ezdxf.readfile(path)
        layers: dict[str, list[Array]] = {}
        for entity in drawing.modelspace():
            for piece in _pieces(entity, 0):
                layers.setdefault(entity.dxf.layer, []).append(piece)
        per_metre = METER_FACTOR[drawing.units] if "$INSUNITS" in drawing.header else None
    except Exception as error:  # ezdxf has no one class for what a damaged file raises
        reason = "it is not DXF" if isinstance(error, OSError) else shorten(error)
        raise CaseError(f"is cut off or damaged ({reason}). Export it again as DXF.") from None
    picked = [name for name in layers if layer is None or name.casefold() == layer.casefold()]
    if layers and not picked:
        cure = suggest(layer or "", layers)
        raise CaseError(f"has no curves on layer '{shorten(layer)}'. {cure}")
    pieces = [piece for name in picked for piece in layers[name]]
    is_near = all(np.abs(piece).max() < limits.LARGEST_LENGTH for piece in pieces)
    if sum(map(len, pieces)) > limits.MAX_POINTS or not is_near:
        raise CaseError("has too many curves, or some that lie too far away. Keep only the wire.")
    return pieces, 25.4 if drawing.units == 1 else per_metre and 1000 / per_metre


def _pieces(entity: "DXFGraphic", depth: int) -> Iterator[Array]:
    kind = entity.dxftype()
    if kind in ("LWPOLYLINE", "POLYLINE", "INSERT") and depth < _MOST_DEPTH:
        for part in entity.virtual_entities():
            yield from _pieces(part, depth + 1)
    elif kind == "HELIX" and not len(entity.control_points):
        yield _helix(entity.dxf)
    elif kind in _CURVES:
        yield np.array([tuple(point) for point in _points(entity, kind)], dtype=float)


def _points(entity: "DXFGraphic", kind: str) -> Iterable[Iterable[float]]:
    if kind == "LINE":
        return [entity.dxf.start, entity.dxf.end]
    if kind in ("SPLINE", "HELIX"):
        curve = entity.construction_tool()
        knots = np.array(curve.knots())
        knots = np.unique(knots[curve.degree : len(knots) - curve.degree])
        count = len(knots) - 1
        places = np.linspace(0, count, max(8 * count, 160) + 1)
        return curve.points(np.interp(places, range(count + 1), knots))
    if kind == "ELLIPSE":
        return entity.vertices(entity.params(181))
    start = entity.dxf.start_angle if kind == "ARC" else 0.0
    span = ((entity.dxf.end_angle - start) % 360 if kind == "ARC" else 0) or 360
    steps = max(math.ceil(math.radians(span) / _STEP), 8)
    return entity.vertices(start + np.linspace(0, span, steps + 1))


def _helix(helix: "DXFNamespace") -> Array:
    base, axis = np.array(helix.axis_base_point), np.array(helix.axis_vector.normalize())
    outward = np.array(helix.start_point) - base
    first = np.linalg.norm(outward)
    share = np.linspace(0, 1, min(math.ceil(helix.turns * 72), limits.MAX_POINTS) + 9)[:, None]
    angle = math.tau * helix.turns * share * (1 if helix.handedness else -1)
    around = (np.cos(angle) * outward + np.sin(angle) * np.cross(axis, outward)) / first
    radius = first + (helix.radius - first) * share
    return np.asarray(base + radius * around + share * helix.turns * helix.turn_height * axis)
