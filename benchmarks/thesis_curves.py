"""The thesis's stiffness against turns, with its measured points: `thesis_curves.py [FILE]`."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rodfem
from rodfem.formulas import helix

ROOT = Path(__file__).parent.parent
THESIS = ROOT / "cases" / "thesis"


def draw(target: Path) -> None:
    measured = np.loadtxt(THESIS / "printed_springs.csv", delimiter=",", skiprows=2)
    case, turns = rodfem.Case(THESIS / "printed_springs.toml"), np.linspace(0.4, 3, 131)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, d in zip(figure.subplots(1, 2), (3, 2), strict=True):
        rates = [rodfem.solve(case, {"d": d, "n": n})["stiffness"] for n in turns]
        axes.plot(turns, rates, lw=4, alpha=0.35, label="rodfem")
        axes.plot(turns, helix.k1(50, d, 10, turns, 3500, 1286), "k", lw=1, label="K1")
        axes.plot(turns, helix.k2(50, d, 10, turns, 3500, 1286), "--", label="K2")
        axes.plot(turns, helix.k3(50, d, turns, 1286), ":", label="K3")
        axes.plot(*measured[measured[:, 0] == d, 1:].T, "o", label="measured")
        axes.set(title=f"d = {d} mm", xlabel="turns", ylabel="stiffness, N/mm", ylim=0)
        axes.legend()
    figure.savefig(target, dpi=100)


if __name__ == "__main__":
    draw(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs" / "design" / "thesis_curves.png")
