"""The travel of a load: the motion on which it does work."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from rodfem.analysis.fields import rotated
from rodfem.analysis.state import Deformation, Path
from rodfem.kernels import quaternions as q
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import unit
from rodfem.model.loads import Drive

if TYPE_CHECKING:
    from rodfem.analysis.cosserat.large import LargeDeformation


def direction(drive: Drive, state: "LargeDeformation") -> Array:
    along = np.array(unit(drive.vector))
    return rotated(state.rotation_of(drive.at), along) if drive.follows else along


def follower_travel(drive: Drive, state: Deformation) -> float | None:
    """From no load, through all steps so far. None where the load keeps its direction."""
    if not (drive.follows and state.paths):
        return None
    return float(sum(along_path(drive, path)[-1] for path in state.paths))


def along_path(drive: Drive, path: Path) -> Array:
    """A follower's travel from the start of the path to each increment that it shows."""
    model, poses = path.structure.model, []
    node, units = model.node_of[drive.at], np.repeat([1 / model.size, 1.0], 3)
    for state, pace in zip(path.states, path.paces, strict=True):
        w, x, y, z = state.rotation_of(drive.at)
        rate = state.small_motion(node, pace.motions)
        rate /= np.linalg.norm(rate * units) or 1.0
        poses.append(
            (np.array(state.displacement(node)), (w, (x, y, z)), direction(drive, state), rate)
        )
    travels = [0.0]
    for (start, old, first, leaving), (end, new, last, arriving) in pairwise(poses):
        chord = np.append(end - start, q.angle_between(old, new))
        # Hermite's rule. Its second term is halved for a moment, since rotations do not commute.
        bowing = np.cross(leaving[3:], first) @ arriving[drive.half]
        bowing -= np.cross(arriving[3:], last) @ leaving[drive.half]
        bowing *= np.square(chord * units).sum() / (24 if drive.is_rotary else 12)
        travels.append((first + last) @ chord[drive.half] / 2 + bowing)
    return np.cumsum(travels)
