import json
import math

import numpy as np
import pytest
from builders import E, G, warned
from hypothesis import given
from hypothesis import strategies as st

import rodfem
from rodfem.formulas.slotted import guided_ring

TORSION = {"m1": 1500, "m2": 4000, "travel": 30, "material": "65G"}
SLOTTED = {"outer_diameter": 55, "wall": 7.5, "slot_height": 2, "rings": 4, "web_width": 8}


@given(st.floats(10, 1e5), st.floats(10, 200), st.sampled_from([0, 0.1, 0.5, 0.8]))
def test_a_torsion_spring_holds_and_meets_its_rate(m2, travel, share):
    try:
        spring = rodfem.design_torsion(
            m1=share * m2, m2=m2, travel=travel, material="60S2A", turn_step=0.01
        )
    except rodfem.NoSolutionError as error:
        assert error.key == "travel"
        return
    assert spring["stress_3"] < 1.005 * 500
    assert spring["spring.60S2A.rate"] == pytest.approx(spring["wanted.rate"], rel=0.015)
    assert rodfem.solve(spring.case)["stiffness"] == pytest.approx(spring["spring.60S2A.rate"])


def test_limits_on_the_diameter_are_kept():
    assert rodfem.design_torsion(**TORSION, max_outer=40)["outer_diameter"] == pytest.approx(40)
    assert rodfem.design_torsion(**TORSION, min_inner=70)["wound_inner_diameter"] == pytest.approx(
        70
    )


def test_the_papers_5_mm_wire_is_too_thin():
    assert rodfem.design_torsion(**TORSION, diameter=50)["wire.65G.wire"] == 5.6
    assert warned(rodfem.design_torsion(**TORSION, diameter=50, wire=5), "past the allowable")


@pytest.mark.parametrize(
    ("flags", "blocker"),
    [
        ("--max-outer 15", "--max-outer"),
        ("--max-outer 50 --min-inner 45", "--min-inner"),
        ("--sizes 2,3", "--sizes"),
        ("--diameter 10", "--diameter"),
    ],
)
def test_the_limit_that_blocks_is_named(run, flags, blocker):
    command = f"design torsion --m1 1500 --m2 4000 --travel 30 --material 65G {flags}"
    status, out, err = run(*command.split())
    assert (status, out) == (3, "")
    assert f"{blocker}: blocks" in err


def test_units_json_and_the_written_case(run):
    flags = ["--m1", "1.5 Nm", "--m2", "4 Nm", "--travel", "30 deg", "--material", "65Г"]
    record = json.loads(run("design", "torsion", *flags, "--json", "--case", "a.toml").out)
    assert record == rodfem.design_torsion(**TORSION).to_dict()
    assert rodfem.solve("a.toml")["stiffness"] == pytest.approx(record["spring"]["65G"]["rate"])


def test_a_preloaded_set_by_hand_and_as_one_rod_model():
    springs = [
        "name=a D=40 d=4 n=8 preload=30",
        "name=b D=30 d=3 n=6 preload=20",
        "name=c D=30 d=4 n=9",
    ]
    answer = rodfem.design_set(
        springs=springs, material={"E": E, "G": G}, layout="parallel(a, series(b, c))", force=200
    )
    a, b, c = (G * d**4 / (8 * D**3 * n) for D, d, n in ((40, 4, 8), (30, 3, 6), (30, 4, 9)))
    force_a, force_b, travel = np.linalg.solve(
        [[1, 1, 0], [1, 0, -a], [0, 1 / b + 1 / c, -1]], [200, 30, 20 / b]
    )
    got = [answer[f"source.{name}.force"] for name in "abc"] + [answer["set.source.deflection"]]
    assert got == pytest.approx([force_a, force_b, force_b, travel])
    whole = rodfem.solve(answer.case)
    assert -whole["top.uz"] == pytest.approx(answer["set.rod.deflection"], rel=1e-3)
    assert not warned(whole, "contact")


@pytest.mark.parametrize(
    "layout", ["series(1)", "parallel(1, 2", "1 2", "series(1, 1, 2)", "", "series(1,3)"]
)
def test_a_bad_layout_is_refused(layout):
    with pytest.raises(rodfem.CaseError, match="layout"):
        rodfem.design_set(springs=["D=40 d=4 n=8"] * 2, material="65G", layout=layout, force=1)


@pytest.mark.parametrize("turns", [3, 2.25])
def test_the_redesigned_tine_passes_under_its_own_larger_force(turns):
    answer = rodfem.design_tine(safety=2, max_wire=17, turns=turns)
    assert answer["redesign.rod.soil_force"] == pytest.approx((0.05 + 0.002 * 3.3**2) * 17 * 90)
    limit = 2 / (2 / 730 + 2 / (421 * 0.45 * 0.94))
    assert 0.99 * limit < 2 * rodfem.solve(answer.case)["max_shear"] < 1.002 * limit
    assert rodfem.solve(answer.case)["tine.end.rz"] > 0


def test_a_tine_that_cannot_pass_names_the_limit(run):
    status, _, err = run("design", "tine", "--safety", 6, "--max-wire", 14)
    assert status == 3
    assert "--max-wire: blocks" in err


def test_a_thin_guided_ring_tends_to_the_guided_beam():
    span = math.pi * 1000 / 100
    beam = span**3 / (12 * E * 2 / 12) / 200
    assert guided_ring(1000, 2, 1, 100, 0, E, G).give == pytest.approx(beam, rel=1e-3)


def test_the_ring_height_gives_the_rate_and_the_slots_close_as_geometry_says():
    answer = rodfem.design_slotted(**SLOTTED, rate=2000)
    assert rodfem.solve(answer.case)["stiffness"] == pytest.approx(2000, rel=1e-5)
    assert answer["point_webs.rate"] < 2000 < answer["rigid_webs.rate"]
    assert answer["rod.travel"] == pytest.approx(4 * 2 / 2, rel=0.05)
    assert warned(answer, "slot ends")


def test_slotted_limits():
    assert warned(rodfem.design_slotted(**SLOTTED, ring_height=5, end_ring_height=7), "End rings")
    with pytest.raises(rodfem.NoSolutionError, match="cannot be met"):
        rodfem.design_slotted(**SLOTTED, rate=1e8)
