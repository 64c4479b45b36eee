import csv
import math

import pytest
from builders import GUIDED, ROOT, cantilever, warned

import rodfem

with (ROOT / "benchmarks/solids/slotted_rates.csv").open() as file:
    HELD_BACK = [{key: float(x) for key, x in row.items()} for row in csv.DictReader(file)][120:]


def solve(row, **changes):
    sizes = {key: value for key, value in row.items() if key not in ("rate", "mesh_change")}
    material = {"E": 200000, "nu": 0.3, "density": 8000}
    part = {"shape": "slotted", **sizes, **changes}
    return rodfem.solve(cantilever(part, None, "curved", (0, 0, -1), end=GUIDED, material=material))


def test_the_rate_is_within_5_percent_of_solids_that_did_not_shape_the_model():
    assert len(HELD_BACK) == 100
    for row in HELD_BACK:
        assert solve(row)["stiffness"] == pytest.approx(row["rate"], rel=0.05), row


def test_the_mass_is_the_tubes_less_the_slots():
    row = HELD_BACK[0]
    full = (row["rings"] * row["ring_height"] + 2 * row["end_ring_height"]) * math.pi * 50
    webs = (row["rings"] + 1) * row["webs"] * row["web_width"] * row["slot_height"]
    assert solve(row)["mass"] == pytest.approx(8e-6 * row["wall"] * (full + webs), rel=1e-9)


def test_a_spring_outside_the_checked_range_says_so():
    assert not warned(solve(HELD_BACK[0]), "5 % off")
    assert warned(solve(HELD_BACK[0], webs=1), "5 % off")
    assert warned(solve(HELD_BACK[0]), "slot ends")
