"""Time against error on the 10-turn cone, beside OpenSees and PyNite."""

import numpy as np
import peers
from scipy.integrate import quad
from workload import AREA, INERTIA, E, G, cone, print_rows, timed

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
    exact, rows = exact_deflection(), []
    for theory in ("euler", "curved"):
        seconds, answer = timed(
            lambda nudge, t=theory: rodfem.solve(cone(nudge=nudge, theory=t))["coil.end.uz"], 2
        )
        rows.append(
            (f"rodfem, {theory}", seconds, answer / exact - 1 if theory == "euler" else np.nan)
        )
    for name, solve, counts in (
        ("OpenSees", peers.opensees_linear, (12, 100, 400)),
        ("PyNite", peers.pynite_linear, (12, 100)),
    ):
        for count in counts:
            seconds, answer = timed(lambda _, solve=solve, count=count: solve(count))
            rows.append((f"{name}, {count} a turn", seconds, answer / exact - 1))
    print_rows(rows, "OpenSees, 100 a turn")


if __name__ == "__main__":
    main()
