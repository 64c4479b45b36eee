"""Turns that slide off each other, as those of a spring do past solid when there is no friction."""

from rodfem.analysis.contact.tangent import State
from rodfem.kernels.contact.coils import slip_of
from rodfem.kernels.contact.equilibrium import largest

_SLIPPED = 0.25  # of the wire's width: round wire then bears at about 15 degrees off its crest


def slipped_coil(state: State) -> str | None:
    """The first whose turns press on each other, and have moved that far across each other."""
    mesh = state.mesh
    for rod, _, _, axis, *_ in mesh.coils:
        if rod.part.shape == "torsion":  # its legs are meant to push the end turns aside
            continue
        chosen, width = mesh.cuts.elements_of(rod), 2 * float(rod.section.sizes[0][0])
        pressing, slip = slip_of(
            chosen.start, chosen.stop, axis, width, mesh.elements, mesh.links, state.nodes,
            state.contacts, state.forces,
        )  # fmt: skip
        only_brush = pressing <= 0.5 * largest(state.wrenches[chosen], 0)
        if slip > _SLIPPED * width and not only_brush:
            return rod.part.name
    return None
