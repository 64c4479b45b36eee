"""Turns that slide off each other, as those of a spring do past solid when there is no friction."""

import numpy as np

from rodfem.analysis.contact.tangent import State
from rodfem.analysis.fields import crossed, rotated
from rodfem.kernels import fields as f
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import touch as t

_SLIPPED = 0.25  # of the wire's width: round wire then bears at about 15 degrees off its crest


def slipped_coil(state: State) -> str | None:
    """The first whose turns press on each other, and have moved that far across each other."""
    mesh, is_real = state.mesh, state.forces > 1e-4 * state.forces.sum()
    for rod, _, _, axis in mesh.coils:
        if rod.part.shape == "torsion":  # its legs are meant to push the end turns aside
            continue
        pairs, chosen = state.contacts[:, :2], mesh.cuts.elements_of(rod)
        is_own = is_real & ((pairs >= chosen.start) & (pairs < chosen.stop)).all(axis=1)
        if state.forces[is_own].sum() <= 0.5 * np.abs(state.wrenches[chosen, :3]).max():
            continue  # they only brush each other
        own = state.contacts[is_own]
        along = (own[:, t.ALONG : t.GAP].clip(-1, 1) + 1) / 2
        at = own[:, :2].astype(int), (along * (e.SAMPLES - 1)).round().astype(int)
        stations, ends = mesh.stations[at], state.nodes[mesh.links[at[0]], :3]
        moved = ends[:, :, 0] + along[..., None] * (ends[:, :, 1] - ends[:, :, 0])
        places = stations[..., :3] + moved
        radial = crossed(stations[:, 0, f.TANGENT : f.TANGENT + 3], axis)
        turned = rotated(state.nodes[mesh.links[at[0][:, 0], 0], 3:], radial)
        before, now = (x[:, 0, :3] - x[:, 1, :3] for x in (stations, places))
        before, now = np.sum(before * radial, axis=1), np.sum(now * turned, axis=1)
        width = 2 * rod.section.sizes[0][0]
        is_stacked = np.abs(before) < width / 2  # the turns of a steep cone are meant to pass
        if (is_stacked & (np.abs(now - before) > _SLIPPED * width)).any():
            return rod.part.name
    return None
