"""The curves of a DXF drawing, through ezdxf."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rodfem import limits
from rodfem.errors import CaseError, needs_package, shorten, suggest
from rodfem.kernels.jit import Array

if TYPE_CHECKING:
    from ezdxf.document import Drawing
    from ezdxf.entities import DXFGraphic, DXFNamespace

_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "HELIX")
_STEP = math.radians(2)  # between the points of an arc
_MOST_DEPTH = 8  # of blocks in blocks, since one may insert itself
# Points on all layers, since arrays of blocks multiply; a block counts as several.
_MOST_DRAWN, _BLOCK_COST = 50 * limits.MAX_POINTS, 50
# $INSUNITS, in mm. 21 to 24 are US survey units, whose foot is 1200/3937 m.
_SURVEY_FOOT = 1.2e6 / 3937
_UNITS = {1: 25.4, 2: 304.8, 3: 1609344.0, 4: 1.0, 5: 10.0, 6: 1e3, 7: 1e6, 8: 25.4e-6, 9: 0.0254}
_UNITS |= {10: 914.4, 11: 1e-7, 12: 1e-6, 13: 1e-3, 14: 100.0, 15: 1e4, 16: 1e5}
_UNITS |= {21 + i: x * _SURVEY_FOOT for i, x in enumerate((1, 1 / 12, 3, 5280))}
_SPLINE_FIT, _FRAME_VERTEX = 4, 16  # flags of a POLYLINE, and of its vertices


class Curves(NamedTuple):
    pieces: list[Array]
    unit: float | None  # the drawing's, in mm
    unseen: list[str]  # curves that are left out though no `layer` asked for that
    others: list[str]  # all else that is left out


class _Drawn(NamedTuple):
    points: Array
    layers: tuple[str, ...]  # its own, then those of the blocks that hold it
    hidden: bool


def read_dxf(path: Path, layer: str | None) -> Curves:
    with needs_package("ezdxf", "a DXF file"):
        import ezdxf

    logging.getLogger("ezdxf").addHandler(logging.NullHandler())
    try:
        reader = _Reader(drawing := ezdxf.readfile(path))
        for entity in drawing.modelspace():
            reader.read(entity, ())
    except CaseError:
        raise
    except Exception as error:  # ezdxf has no one class for what a damaged file raises
        reason = "it is not DXF" if isinstance(error, OSError) else shorten(error)
        raise CaseError(f"is cut off or damaged ({reason}). Export it again as DXF.") from None
    picked = _on_layer(reader.found, layer)
    chosen = set(map(id, picked))
    rest = Counter(x.layers[0] for x in reader.found if id(x) not in chosen)
    what = "on" if layer is not None else "hidden, on"
    left = [f"{count} {what} layer '{shorten(name)}'" for name, count in rest.items()]
    if rest and not picked:
        raise CaseError(f"has only hidden curves ({shorten(', '.join(left))}). Name a `layer`.")
    pieces = [x.points for x in picked]
    is_near = all(np.abs(piece).max() < limits.LARGEST_LENGTH for piece in pieces)
    if sum(map(len, pieces)) > limits.MAX_POINTS or not is_near:
        raise CaseError("has too many curves, or some that lie too far away. Keep only the wire.")
    others = [f"{count} {shorten(kind)}" for kind, count in reader.others.items()]
    unit = _UNITS.get(drawing.units) if "$INSUNITS" in drawing.header else None
    return Curves(pieces, unit, *((left, others) if layer is None else ([], left + others)))


def _on_layer(found: list[_Drawn], layer: str | None) -> list[_Drawn]:
    """A layer that is asked for is read even if it is frozen. One that has only blocks gives all
    that they show."""
    shown = [x for x in found if not x.hidden]
    if layer is None or not found:
        return shown
    name = layer.casefold()
    own = [x for x in found if x.layers[0].casefold() == name]
    held = [x for x in shown if name in map(str.casefold, x.layers)]
    if not (own or held):
        cure = suggest(layer, {x.layers[0]: None for x in found})
        raise CaseError(f"has no curves on layer '{shorten(layer)}'. {cure}")
    return [x for x in own if not x.hidden] or own or held


class _Reader:
    def __init__(self, drawing: "Drawing") -> None:
        layers = [(x.dxf.name.casefold(), x) for x in drawing.layers]
        self._frozen = {name for name, x in layers if x.is_frozen()}
        self._off = {name for name, x in layers if x.is_off()}
        self.found: list[_Drawn] = []
        self.others: Counter[str] = Counter()
        self._size = 0

    def _count(self, size: int) -> None:
        self._size += size
        if self._size > _MOST_DRAWN:
            raise CaseError("has too many curves. Keep only the wire.")

    def read(self, entity: "DXFGraphic", outer: tuple[str, ...], hidden: bool = False) -> None:
        """In a block, layer 0 stands for the layer that the block is inserted on."""
        kind, own = entity.dxftype(), entity.dxf.get("layer", "0")
        layers = (outer[0] if outer and own == "0" else own, *outer)
        name = layers[0].casefold()
        hidden = hidden or name in self._frozen or bool(entity.dxf.get("invisible", 0))
        if kind == "INSERT" and len(outer) < _MOST_DEPTH:
            self._count(max(entity.mcount, 1) * _BLOCK_COST)
            for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                for part in insert.virtual_entities():
                    self.read(part, layers, hidden)
            return
        before = len(self.found)
        for points in _pieces(entity):
            self._count(len(points))
            self.found.append(_Drawn(points, layers, hidden or name in self._off))
        if len(self.found) == before:
            self.others[kind] += 1


def _pieces(entity: "DXFGraphic") -> Iterator[Array]:
    kind = entity.dxftype()
    if kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh):
        return
    if kind == "POLYLINE" and entity.dxf.flags & _SPLINE_FIT:
        fitted = [x.dxf.location for x in entity.vertices if not x.dxf.flags & _FRAME_VERTEX]
        if entity.is_2d_polyline:
            height = entity.dxf.elevation[2]
            fitted = [entity.ocs().to_wcs((x, y, height)) for x, y, _ in fitted]
        if fitted:
            yield np.array([tuple(x) for x in fitted + fitted[:1] * entity.is_closed], dtype=float)
    elif kind in ("LWPOLYLINE", "POLYLINE"):
        for part in entity.virtual_entities():
            yield from _pieces(part)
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
