"""Wagner's term: twisting leans the outer fibres, so an axial force N adds N r² to the torsional
stiffness, and a twist t shortens the rod by r² t² / 2. r is the polar radius of gyration about
the shear centre. Both follow from one strain energy, so the tangent stays symmetric.
"""

from rodfem.kernels import collocation as g
from rodfem.kernels.jit import Array, helper
from rodfem.kernels.lanes import larger
from rodfem.kernels.vectors import Vector, add_scaled, dot, put_at, scale, vector_at

# The least share of its torsional stiffness that compression leaves a section, in the equations.
SOFTEST = 1e-3


@helper
def stiffening(stage: Array, tension: float) -> float:
    """What the axial force adds to the torsional stiffness."""
    return larger(tension * stage[g.POLAR], (SOFTEST - 1.0) / stage[g.TWISTING])


@helper
def strains(stage: Array, force: Vector, moment: Vector) -> tuple[Vector, Vector, float]:
    """Stretch and shear; twist and bending; and the twist. In the stage's axes."""
    stretch, bending = g.strain(stage, 0, force, moment), g.strain(stage, 1, force, moment)
    axis = vector_at(stage, g.TANGENT)
    added = stiffening(stage, dot(force, axis))
    twist = dot(axis, bending) / (1.0 + added * stage[g.TWISTING])
    relief = scale(axis, -added * twist)
    stretch = add_scaled(stretch, 1.0, g.times(stage, g.COMPLIANCE + 3, 6, relief))
    bending = add_scaled(bending, 1.0, g.times(stage, g.COMPLIANCE + 21, 6, relief))
    return add_scaled(stretch, -0.5 * stage[g.POLAR] * twist * twist, axis), bending, twist


@helper
def linearise(stage: Array, axis: Vector, tension: float, twist: float) -> None:
    """Make the stage's compliance that for small changes about this tension and twist."""
    added, lean = stiffening(stage, tension), stage[g.POLAR] * twist
    share = 1.0 / (1.0 + added * stage[g.TWISTING])
    # The strains under a unit torque, and the direction of a unit tension.
    torque = (g.times(stage, g.COMPLIANCE + 3, 6, axis), g.times(stage, g.COMPLIANCE + 21, 6, axis))
    for half in range(2):
        for i in range(3):
            row, pull = g.COMPLIANCE + 18 * half + 6 * i, 0.0 if half else lean * axis[i]
            by_torque = -share * (added * torque[half][i] + pull)
            by_pull = share * lean * (pull * stage[g.TWISTING] - torque[half][i])
            first = add_scaled(vector_at(stage, row), by_torque, torque[0])
            put_at(stage, row, add_scaled(first, by_pull, axis))
            put_at(stage, row + 3, add_scaled(vector_at(stage, row + 3), by_torque, torque[1]))
