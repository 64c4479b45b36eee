"""Everything about a rod but its curve, as one record that every kernel reads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

SIZE_COUNT = 12

ROD = np.dtype(
    [
        # Section axes: see curve.sample_axes.
        ("up", "f8", 3),
        ("keeps_up", "?"),
        ("roll", "f8"),
        ("twist_rate", "f8"),
        ("length", "f8"),
        # Whether its ends are ground, and the heights of the two planes along `up`.
        ("ground", "?"),
        ("planes", "f8", 2),
        # The section, and its sizes at both ends: see section.py.
        ("kind", "i8"),
        ("tapered", "?"),
        ("sizes", "f8", (2, SIZE_COUNT)),
        ("E", "f8"),
        ("G", "f8"),
        ("density", "f8"),
        ("per_length", "f8", 3),
        ("gravity", "f8", 3),
        # Heat lengthens it by `growth` times its tangent plus `bridged`, its share of rigid links.
        ("growth", "f8"),
        ("bridged", "f8", 3),
        # The theory, as a factor on each kind of compliance.
        ("stretch", "f8"),
        ("shear", "f8"),
        ("bending", "f8"),
        ("torsion", "f8"),
        ("curved", "?"),
        ("wagner", "?"),
    ],
    align=True,
)

Rod = Any  # one record of dtype ROD
Rods = NDArray[np.void]
