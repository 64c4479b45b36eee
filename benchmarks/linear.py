"""Time against error on the 10-turn cone, beside OpenSees and PyNite."""

import numpy as np
import peers
from scipy.integrate import quad
from workload import AREA, INERTIA, E, G, cone, print_table, timed

import rodfem


def exact_deflection() -> float:
    """Castigliano's integral, which uses none of the three programs."""

    def density(angle: float) -> float:
        radius, slope = 20 - 0.4 * angle / np.pi, -0.4 / np.pi
        cos, sin = np.cos(angle), np.sin(angle)
        velocity = np.array([slope * cos - radius * sin, slope * sin + radius * cos, 4 / np.pi])
        speed, moment = np.linalg.norm(velocity), np.array([-radius * sin, radius * cos - 12, 0])
        torque = moment @ velocity / speed
        bending = (moment @ moment - torque**2) / (E * INERTIA)
        stretch = (velocity[2] / speed) ** 2 / (E * AREA)
        return (torque**2 / (2 * G * INERTIA) + bending + stretch) * speed

    return sum(quad(density, np.pi * i, np.pi * (i + 1), epsrel=1e-13)[0] for i in range(20))


def main() -> None:
    calls = {
        f"rodfem, {theory}": lambda x, t=theory: rodfem.solve(cone(nudge=x, theory=t))[
            "coil.end.uz"
        ]
        for theory in ("euler", "curved")
    }
    for count in (12, 100, 400):
        calls[f"OpenSees, {count} a turn"] = lambda _, n=count: peers.opensees_linear(n)
    for count in (12, 100):
        calls[f"PyNite, {count} a turn"] = lambda _, n=count: peers.pynite_linear(n)
    print_table(timed(calls), exact_deflection(), "OpenSees, 100 a turn")


if __name__ == "__main__":
    main()
