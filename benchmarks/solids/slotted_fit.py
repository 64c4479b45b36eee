"""Judge the slotted rod model against slotted_rates.csv; with --fit, fit its constants first.

Only the first 120 springs are fitted to. The rest, which did not shape the model, judge it.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import rodfem
from rodfem.geometry import slotted_joints

FITTED_TO = 120


def difference(row: dict[str, str]) -> float:
    sizes = {key: float(text) for key, text in row.items() if key not in ("rate", "mesh_change")}
    case = {
        "material": {"E": 200000, "nu": 0.3},
        "parts": {"spring": {"shape": "slotted", **sizes}},
        "supports": [
            {"at": "spring.start", "fix": "all"},
            {"at": "spring.end", "fix": ["ux", "uy", "rx", "ry", "rz"], "move": {"uz": -0.01}},
        ],
    }
    return rodfem.solve(case)["stiffness"] / float(row["rate"]) - 1


def main() -> None:
    with Path(__file__).with_name("slotted_rates.csv").open() as file:
        rows = list(csv.DictReader(file))

    def misfit(constants: np.ndarray) -> list[float]:
        slotted_joints.FITTED = slotted_joints.Constants(*constants)
        return [difference(row) for row in rows[:FITTED_TO]]

    if "--fit" in sys.argv:
        fit = least_squares(
            misfit, slotted_joints.FITTED, diff_step=1e-3, bounds=(0, 20), ftol=0.01
        )
        slotted_joints.FITTED = slotted_joints.Constants(*fit.x.round(3).tolist())
        print(slotted_joints.FITTED)
    for name, own in (("fitted to", rows[:FITTED_TO]), ("held back", rows[FITTED_TO:])):
        differences = 100 * np.array([difference(row) for row in own])
        print(
            f"{len(own)} springs {name}: {differences.min():+.1f} to {differences.max():+.1f} %, "
            f"root mean square {np.sqrt(np.mean(differences**2)):.1f} %"
        )


if __name__ == "__main__":
    main()
