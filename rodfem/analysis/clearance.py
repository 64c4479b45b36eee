"""Where wire touches wire. Contact is found, never modelled."""

from typing import NamedTuple

import numpy as np

from rodfem.analysis.fields import Field, place_name
from rodfem.kernels import clearance as k
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array
from rodfem.model.model import Model


class Contact(NamedTuple):
    factor: float  # the share of the load at which it happens
    places: tuple[str, str]


def first_contact(
    model: Model, fields: list[Field], unloaded_too: bool = True, reach: float = 1.0
) -> Contact | None:
    """Up to `reach` times the load. Without `unloaded_too`, wire that touches from the start
    counts only once it presses."""
    fields = [_without_twins(field) for field in fields if not field.rod.strand.is_joint]
    linked = model.linked
    knots = np.concatenate([_knots(linked, field, number) for number, field in enumerate(fields)])
    knots[:, k.DISPLACEMENT : k.DISPLACEMENT + 3] *= reach
    if not unloaded_too:
        knots[:, k.HALF_WIDTH : k.HALF_HEIGHT + 1] *= 1 - 3 * k.TOUCH
    along = np.concatenate([field.fractions for field in fields])
    links = np.flatnonzero(np.diff(knots[:, k.ROD]) == 0)
    factor, a, b = k.first_touch(knots, links)
    if factor > 1:
        return None
    first, second = (place_name(fields[int(knots[i, k.ROD])].rod, along[i]) for i in (a, b))
    return Contact(factor * reach, (first, second))


def _without_twins(field: Field) -> Field:
    """Stations come in pairs at joints, and a link of no length would stall the search."""
    apart = np.append(True, np.diff(field.fractions) > 1e-9)
    return field._replace(stations=field.stations[apart], peaks=None)


def _knots(linked: list[int], field: Field, number: int) -> Array:
    rod, fractions = field.rod, field.fractions
    knots = np.empty((len(fractions), k.KNOT_WIDTH))
    for column, source in (
        (k.POSITION, f.POSITION),
        (k.DISPLACEMENT, f.DISPLACEMENT),
        (k.WIDTH_AXIS, f.WIDTH_AXIS),
        (k.HEIGHT_AXIS, f.HEIGHT_AXIS),
    ):
        knots[:, column : column + 3] = field.vectors(source)
    first, last = np.array(rod.section.sizes)[:, :2]
    knots[:, k.HALF_WIDTH : k.HALF_HEIGHT + 1] = first + fractions[:, None] * (last - first)
    knots[:, k.BOXY] = rod.section.kind in (s.RECTANGLE, s.TYPED)
    knots[:, k.ROD], knots[:, k.BODY] = number, -1
    nearest = np.rint(np.interp(rod.cuts, fractions, np.arange(len(fractions)))).astype(int)
    knots[nearest, k.BODY] = linked[rod.first_node : rod.first_node + len(rod.cuts)]
    return knots
