"""The unloaded shape: wire may touch there, but may overlap only inside a corner or a weld."""

from collections import defaultdict
from itertools import product

import numpy as np

from rodfem.analysis.contact.mesh import ContactMesh
from rodfem.analysis.contact.surfaces import obstacle_axes
from rodfem.analysis.contact.tangent import Shape, at_rest
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.errors import CaseError
from rodfem.kernels.contact import contacts as t
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.jit import Array

# Overlaps, over the thickness. Coils whose pitch is the wire overlap a little, since they lean.
_TOUCHES_WIRE, _TOUCHES_OBSTACLE, _ROUNDING = 1e-2, 2e-3, 1e-5


def _overlaps(mesh: ContactMesh, contacts: Array) -> Array:
    """Of each contact, over the slave's thickness."""
    thicknesses = mesh.thicknesses.take(contacts[:, t.SLAVE].astype(int))
    return np.asarray(-contacts[:, t.GAP] / thicknesses)


def exempt_corners(step: Bodies, mesh: ContactMesh) -> Array:
    """Mark the pairs of elements whose overlap leads to a junction. Returns the other overlaps."""
    contacts = Shape(step, at_rest(step, mesh)).find_contacts()
    contacts = contacts[_overlaps(mesh, contacts) > _ROUNDING]
    pairs = [(min(a, b), max(a, b)) for a, b in contacts[:, :2].astype(int).tolist()]
    left = {pair for pair in pairs if pair[1] < mesh.wires}
    if not left:
        return contacts
    junctions, meeting = (
        mesh.surfaces[: mesh.wires, u.JUNCTIONS : u.ENDS].tolist(),
        defaultdict(set),
    )
    for element, ends in enumerate(junctions):
        for junction in ends:
            meeting[junction].add(element)

    def around(element: int) -> set[int]:
        """Those up to two away, since not every pair that overlaps has a contact."""
        near = {other for junction in junctions[element] for other in meeting[junction]}
        return {far for other in near for junction in junctions[other] for far in meeting[junction]}

    waiting = [(a, b) for a, b in left if around(a) & around(b)]
    exempt = set(waiting)
    while waiting:
        a, b = waiting.pop()
        for pair in ((min(x), max(x)) for x in product(around(a), around(b))):
            if pair in left and pair not in exempt:
                exempt.add(pair)
                waiting.append(pair)
    mesh.exempt = np.array([a * len(mesh.links) + b for a, b in exempt], np.int64)
    return contacts[[pair not in exempt for pair in pairs]]


def require_clear(step: Bodies, mesh: ContactMesh) -> None:
    contacts = exempt_corners(step, mesh)
    is_obstacle = contacts[:, t.MASTER] >= mesh.wires
    excess = _overlaps(mesh, contacts) / np.where(is_obstacle, _TOUCHES_OBSTACLE, _TOUCHES_WIRE)
    if excess.max(initial=0) > 1:
        worst = contacts[excess.argmax()]
        here, there = mesh.places_of(worst)
        inside = f"overlaps {there}"
        key, cure = f"parts.{mesh.owner_of(int(worst[t.SLAVE]))}", "Check the pitch and the sizes."
        if is_obstacle[excess.argmax()]:
            inside, key, cure = f"lies inside '{there}'", f"obstacles.{there}", "Move it clear."
            obstacle, middle = step.model.obstacles[there], mesh.middles[: mesh.wires].mean(axis=0)
            if obstacle.shape == "bore":
                inside = f"cuts into the wall of '{there}'"
            if obstacle.shape != "plane":
                cure = (
                    'Move it clear, or check its diameter. A rod is a "cylinder", a hole a "bore".'
                )
            elif (middle - obstacle.point) @ obstacle_axes(obstacle)[2] < 0:
                cure = "Reverse its normal, which must point toward the wire."
        raise CaseError(
            f"before any load, the wire at {here} {inside}, "
            f"to a depth of {-worst[t.GAP]:.3g} mm. {cure}",
            key,
        )
