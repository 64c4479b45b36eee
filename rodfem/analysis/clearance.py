"""Where wire touches wire. Contact is found, never modelled."""

from typing import NamedTuple

import numpy as np

from rodfem.analysis.fields import Field, place_name
from rodfem.kernels import clearance as k
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array, Indices
from rodfem.model.model import Model

# A pitch equal to the wire overlaps by up to 0.8 %, since the coils lean; chords add 1 % more.
_SHRINKS = (0.0, 3 * k.TOUCH, 6 * k.TOUCH, 12 * k.TOUCH)
_CLOSING_SLOPE = 0.005  # closes a tenth of the wire between the turns of a usual coil
# The columns of a station with which a knot starts.
_VECTORS = np.add.outer([f.POSITION, f.DISPLACEMENT, f.WIDTH_AXIS, f.HEIGHT_AXIS], range(3)).ravel()


class Contact(NamedTuple):
    factor: float  # the share of the load at which it happens
    places: tuple[str, str]


def overlap_at_rest(model: Model, fields: list[Field]) -> tuple[Contact | None, float]:
    """Where the unloaded wire passes through itself; and the share by which sections must shrink
    so that wire which only touches, as in a close-wound coil, counts as clear."""
    for shrink in _SHRINKS:
        if (overlap := first_contact(model, fields, shrink, 0.0)) is None:
            return None, shrink
    return overlap, _SHRINKS[1]


def first_pressing(model: Model, fields: list[Field], shrink: float) -> Contact | None:
    """As `first_contact`, from rest. Wire that touches is pressed by the least load, so a small
    motion is enlarged until it would close the gap that shrinking leaves."""
    slope = max(map(_largest_slope, fields)) if shrink else 0.0
    reach = _CLOSING_SLOPE / slope if 0 < slope < _CLOSING_SLOPE else 1.0
    contact = first_contact(model, fields, shrink, reach)
    return contact and contact._replace(factor=min(contact.factor, 1.0) / reach)


def _largest_slope(field: Field) -> float:
    kept, fractions = _without_twins(field)
    moved = np.linalg.norm(np.diff(field.vectors(f.DISPLACEMENT)[kept], axis=0), axis=1)
    return float((moved / np.diff(fractions)).max() / field.rod.length)


def first_contact(
    model: Model, fields: list[Field], shrink: float = 0.0, reach: float = 1.0
) -> Contact | None:
    """Up to `reach` times the load, with each section smaller by the share `shrink`."""
    fields, linked = [field for field in fields if not field.rod.strand.is_joint], model.linked
    by_rod = (_knots(linked, field, number) for number, field in enumerate(fields))
    knots, along = map(np.concatenate, zip(*by_rod, strict=True))
    knots[:, k.DISPLACEMENT : k.DISPLACEMENT + 3] *= reach
    knots[:, k.HALF_WIDTH : k.HALF_HEIGHT + 1] *= 1 - shrink
    links = np.flatnonzero(np.diff(knots[:, k.ROD]) == 0)
    factor, a, b = k.first_touch(knots, links)
    if factor > 1:
        return None
    first, second = (place_name(fields[int(knots[i, k.ROD])].rod, along[i]) for i in (a, b))
    return Contact(factor * reach, (first, second))


def _without_twins(field: Field) -> tuple[Indices, Array]:
    """Stations come in pairs at joints, and a link of no length would stall the search. Returns
    those that are kept, and their fractions."""
    fractions = field.fractions
    kept = np.append(0, 1 + np.flatnonzero(fractions[1:] - fractions[:-1] > 1e-9))
    return kept, fractions[kept]


def _knots(linked: list[int], field: Field, number: int) -> tuple[Array, Array]:
    rod, (kept, fractions) = field.rod, _without_twins(field)
    knots = np.empty((len(kept), k.KNOT_WIDTH))
    knots[:, : k.HALF_WIDTH] = field.stations.take(_VECTORS, axis=1).take(kept, axis=0)
    first, last = np.array(rod.section.sizes)[:, :2]
    knots[:, k.HALF_WIDTH : k.HALF_HEIGHT + 1] = first + fractions[:, None] * (last - first)
    knots[:, k.BOXY] = rod.section.kind in (s.RECTANGLE, s.TYPED)
    knots[:, k.ROD], knots[:, k.BODY] = number, -1
    nearest = np.rint(np.interp(rod.cuts, fractions, np.arange(len(fractions)))).astype(int)
    knots[nearest, k.BODY] = linked[rod.first_node : rod.first_node + len(rod.cuts)]
    return knots, fractions
