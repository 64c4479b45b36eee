"""What one results file holds."""

from dataclasses import dataclass, field

import numpy as np

from rodfem.kernels.jit import Array, Indices

MOTIONS = ("ux", "uy", "uz", "usum")
STRESSES = ("von_mises", "sx", "sy", "sz", "s1", "s3", "max_shear")
# Where the file does not name the axis.
SOME_MOTION, SOME_STRESS = "a directional deformation", "a normal stress"


@dataclass
class Listing:
    format: str
    numbers: Indices | None = None
    positions: Array | None = None
    length_unit: float | None = None  # of the positions, in mm, if the file says
    values: dict[str, Array] = field(default_factory=dict)
    units: dict[str, float | None] = field(default_factory=dict)  # of each of the values
    others: list[str] = field(default_factory=list)  # what it has that cannot be compared
    file: str = ""


def von_mises(stresses: Array) -> Array:
    """Of (n, 6): the three normal stresses, then the three shears."""
    normal = stresses[:, :3] - np.roll(stresses[:, :3], 1, axis=1)
    shear = np.square(stresses[:, 3:]).sum(axis=1)
    return np.asarray(np.sqrt(np.square(normal).sum(axis=1) / 2 + 3 * shear))
