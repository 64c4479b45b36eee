import re

import numpy as np
import pytest
from builders import GUIDED, TEMPLATES, arc, cantilever, circle, helix, line, rectangle, warned

import rodfem


def solve(*arguments, **options):
    return rodfem.solve(cantilever(*arguments, **options))


@pytest.mark.parametrize("template", TEMPLATES, ids=lambda path: path.stem)
def test_an_ordinary_case_has_no_warning_but_about_slot_ends(template):
    assert [text for text in rodfem.solve(template).warnings if "slot ends" not in text] == []


def test_large_rotation():
    assert warned(solve(line(), force=(0, 60, 0)), "too large for linear theory")
    assert not solve(line(), force=(0, 45, 0)).warnings


def test_tight_bend():
    assert warned(solve(arc(4, 90)), "too tight")
    assert not solve(arc(6, 90)).warnings
    assert warned(
        solve({"shape": "polyline", "points": [[0, 0, 0], [30, 0, 0], [30, 30, 0]]}), "sharp"
    )
    assert warned(
        solve({"shape": "formula", "x": "t", "y": "abs(t)", "z": 0, "t": [-20, 30]}), "sharp"
    )


@pytest.mark.parametrize(
    ("part", "section", "touches"),
    [
        (helix(pitch=3.9), circle(4), True),
        (helix(pitch=4.1), circle(4), False),
        (helix(pitch=0, turns=1.2), circle(4), True),
        (helix(pitch=2.1), rectangle(5, 2), False),
        (helix(pitch=1.9), rectangle(5, 2), True),
        (helix(10, 0, 5, end_diameter=17), rectangle(0.5, 8), False),
        (helix(10, 0, 5, end_diameter=14.5), rectangle(0.5, 8), True),
        (helix(60, 1, 4, end_diameter=24), circle(4), False),
        (arc(), circle(4), False),
        (arc(angle=358), circle(4), False),
    ],
)
def test_touching_before_loading(part, section, touches):
    assert warned(solve(part, section), "before loading") == touches


def test_crossing_parts():
    parts = {"rod": line(), "other": line((50, -30, 3), (50, 30, 3))}
    supports = [{"at": f"{name}.start", "fix": "all"} for name in parts]
    assert warned(solve(None, parts=parts, supports=supports), "before loading")


def test_the_load_at_which_coils_close():
    case = cantilever(helix(pitch=6, turns=10), end=GUIDED)
    case["supports"][1]["move"] = {"uz": -40}
    result = rodfem.solve(case)
    (text,) = [text for text in result.warnings if "into contact" in text]
    along = result.along("rod")
    centres = (
        along["position"] + along["displacement"] * float(re.search(r"([\d.]+) %", text)[1]) / 100
    )
    turn = (len(centres) - 1) // 10
    assert np.linalg.norm(centres[turn:] - centres[:-turn], axis=1).min() == pytest.approx(
        4, rel=0.01
    )


def test_past_yield():
    material = {"name": "60S2A"}
    assert warned(solve(line(end=(20, 0, 0)), force=(0, 240, 0), material=material), "yield")
    assert not solve(line(end=(20, 0, 0)), force=(0, 220, 0), material=material).warnings


@pytest.mark.parametrize(
    "material", [{"E": 206}, {"E": 2.06e11}, {"E": 30e6}, {"density": 7.85}, {"density": 7.85e-9}]
)
def test_another_unit_system(material):
    assert warned(solve(line(), material={"E": 2e5, "nu": 0.3} | material), "another unit system")


def test_other_sections_say_that_they_fall_back():
    general = {"shape": "general", "area": 2, "Iy": 3, "Iz": 4, "J": 5}
    curved, plain = (solve(arc(angle=90), general, t, (1, 1, 1)) for t in ("curved", "timoshenko"))
    assert warned(curved, "falls back to timoshenko")
    assert curved["stiffness"] == plain["stiffness"]
    assert curved.to_dict()["stress"]["max_von_mises"] is None
