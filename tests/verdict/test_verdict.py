import math
from pathlib import Path

import pytest
from builders import cantilever, circle, helix, line, rectangle, warned
from springs import drawn

import rodfem
from rodfem.case.editing import toml_text
from rodfem.case.quantity_names import OF_A_SPRING

SOUND = {"outer_diameter": 20, "free_length": 40, "total_turns": 8.5, "lengths": [35, 26]}
SLENDER = {"diameter": 10, "free_length": 100, "total_turns": 26, "lengths": [95, 80]}


def results(case):
    verdict = rodfem.solve(case).to_dict()["verdict"]
    return verdict["passed"], {x["name"]: x for x in verdict["parts"][0]["checks"]}


def failed(case):
    return {name for name, line in results(case)[1].items() if line["result"] == "fail"}


def strength(name, d, **more):
    case = cantilever(line(), circle(d), force=(0, 1e-6, 0), material={"name": name, **more})
    return rodfem.solve(case)


@pytest.mark.parametrize(
    ("name", "d", "wanted"),
    [
        ("music wire", 1, 2211),
        ("ASTM A313", 4, 2065 / 4**0.263),
        ("EN 10270-1 SH", 3.2, 1820),
        ("sl", 1.4, 1620),
        ("DH", 0.1, 2800),
        ("VDSiCr", 3, 1910),
        ("1.4310", 1.1, 1850),
    ],
)
def test_strength_follows_the_wires_size(name, d, wanted):
    result = strength(name, d)
    assert result["tensile_strength"] == pytest.approx(wanted, rel=5e-3)
    assert not result.warnings


def test_outside_its_range_a_strength_is_low_and_warned_of_unless_given():
    assert strength("hard drawn", 0.2)["tensile_strength"] == pytest.approx(1783 / 0.7**0.19)
    assert strength("music wire", 9)["tensile_strength"] == 1380
    assert warned(strength("music wire", 9), "known from 0.1 mm to 6.5 mm")
    own = strength("music wire", 9, tensile_strength=1500)
    assert (own["tensile_strength"], own.warnings) == (1500, [])


def test_a_sweep_has_each_sizes_strength():
    case = cantilever(helix(), circle(1), force=(0, 0, 1), material={"name": "stainless 302"})
    sizes = [0.2, 0.5, 1, 2.5, 3, 4, 6, 8] * 8
    table = rodfem.sweep(case, {"d": sizes}, quantities=["tensile_strength"])
    assert table["tensile_strength"] == pytest.approx(
        [strength("302", d)["tensile_strength"] for d in sizes]
    )


def test_a_parameter_keeps_its_name_from_the_quantity():
    case = cantilever(line(), force=(0, 1, 0), parameters={"tensile_strength": "900 MPa"})
    result = rodfem.solve(case)
    assert result["tensile_strength / max_von_mises"] == pytest.approx(
        900 / result["max_von_mises"]
    )


def test_each_fault_fails_its_own_line():
    assert results(drawn("compression", **SOUND))[0]
    long = SOUND | {"free_length": 52, "lengths": [45, 36]}
    assert failed(drawn("compression", **long)) == {"solid"}
    assert failed(drawn("compression", **long, verdict={"preset": True})) == set()
    assert failed(drawn("compression", **SOUND, verdict={"frequency": 30})) == {"surge"}
    assert failed(drawn("compression", **SOUND, bore=20.03)) == {"bore_clearance"}
    assert failed(drawn("compression", **SOUND | {"lengths": [22, 18]})) == {"solid_gap"}
    weak = {"name": "music wire", "yield_strength": 600}
    assert failed(drawn("compression", **SOUND, material=weak)) == {"static", "solid"}
    torsion = {"outer_diameter": 20, "body_turns": 3, "legs": 30, "angles": 30, "mandrel": 15.7}
    assert "mandrel_clearance" in failed(drawn("torsion", **torsion))


def test_a_slender_spring_buckles_where_haringx_says_unless_guided():
    passed, lines = results(drawn("compression", 1, **SLENDER))
    assert (passed, lines["buckling_travel"]["result"]) == (False, "fail")
    assert lines["buckling_travel"]["rod"] == pytest.approx(
        lines["buckling_travel"]["handbook"], rel=0.1
    )
    assert lines["surge"]["rod"] == pytest.approx(lines["surge"]["handbook"], rel=0.04)
    assert lines["solid"]["rod"] == pytest.approx(lines["solid"]["handbook"], rel=0.06)
    assert failed(drawn("compression", 1, **SLENDER, rod=8.5)) == set()


def test_pivots_halve_the_length_that_buckles():
    pivots = [{"at": f"s.{end}", "fix": ["ux", "uy", "uz", "rz"]} for end in ("start", "end")]
    sizes = {"diameter": 10, "free_length": 40, "total_turns": 11, "lengths": 38}
    travel = results(drawn("compression", 1, **sizes, supports=pivots))[1]["buckling_travel"]
    assert travel["rod"] == pytest.approx(travel["handbook"], rel=0.1)


def bar(section, loads, material=None, **verdict):
    """Twisted and bent by one moment in each step."""
    case = cantilever(line(), section, moment=("twist", "bend", 0), verdict=verdict)
    steps = [
        {"name": name, "set": {"twist": a, "bend": b}}
        for name, (a, b) in zip("abc", loads, strict=False)
    ]
    material = material or {"name": "music wire", "tensile_strength": 2000}
    return rodfem.solve(
        case | {"parameters": {"twist": 0, "bend": 0}, "steps": steps, "material": material}
    )


@pytest.mark.parametrize(("peened", "amplitude", "mean"), [(False, 241, 379), (True, 398, 534)])
def test_zimmerlis_point_has_a_factor_of_one(peened, amplitude, mean):
    loads = [((mean + x) * math.pi * 2**3 / 16, 0) for x in (amplitude, -amplitude)]
    assert bar(circle(2), loads, peened=peened)["fatigue_factor"] == pytest.approx(1, rel=1e-6)


def test_fatigue_takes_the_range_of_each_fibre_and_not_of_the_peak():
    """Reversed bending has the same peak stress in both steps."""
    moment = 300 * 2 * 3**2 / 6
    loads = [(0, moment), (0, -moment), (0, 0)]
    assert bar(rectangle(2, 3), loads, endurance_limit=450)["fatigue_factor"] == pytest.approx(1.5)
    result = bar(rectangle(2, 3), loads, endurance_limit=450, between=["a", "c"])
    assert result["fatigue_factor"] == pytest.approx(1 / (150 / 450 + 150 / 2000))


@pytest.mark.parametrize(("cycles", "share"), [(1e5, 0.36), (10**5.5, 0.345), (1e7, 0.30)])
def test_a_finite_life_allows_its_share_from_zero(cycles, share):
    loads = [(share * 2000 * math.pi * 2**3 / 16, 0)]
    assert bar(circle(2), loads, cycles=cycles)["fatigue_factor"] == pytest.approx(1, rel=1e-6)


def test_what_cannot_be_checked_does_not_pass():
    passed, lines = results(drawn("compression", **SOUND, material={"E": 206000, "G": 81500}))
    assert (passed, lines["static"]["result"], lines["fatigue"]["result"]) == (
        False,
        "unknown",
        "unknown",
    )
    with pytest.raises(rodfem.QuantityError, match="endurance_limit"):
        bar(circle(2), [(1, 0)], {"name": "PLA", "tensile_strength": 50})["fatigue_factor"]


GUIDED = {"outer_diameter": 10, "free_length": 100, "total_turns": 25, "lengths": [90, 60]}


def test_a_slender_spring_in_a_bore_has_the_handbooks_rate_and_solid_force():
    result = rodfem.solve(drawn("compression", 1, **GUIDED, bore=10.5))
    for figure in ("point1.rate", "point2.rate", "solid.force", "solid.shear_stress"):
        point, name = figure.split(".")
        handbook = result[f"verdict.{point}.handbook_{name}"]
        assert result[f"verdict.{figure}"] == pytest.approx(handbook, rel=0.06)


def test_a_loose_guide_does_not_pass_for_one():
    sizes = GUIDED | {"lengths": [90.5], "bore": 40}
    assert "buckling_travel" in failed(drawn("compression", 1, **sizes))


def test_nested_springs_share_a_guided_plate():
    case = drawn("compression", 2, **SOUND)
    inner = {"outer_diameter": 14, "free_length": 40, "total_turns": 11, "hand": "left"}
    case["parts"]["inner"] = inner | {"shape": "compression", "section": circle(1.5)}
    result = rodfem.solve(case | {"rigid": [{"points": ["inner.end", "s.end"]}]})
    both = result["verdict.s.point2.force + verdict.inner.point2.force"]
    assert both == pytest.approx(-result["s.end.fz"], rel=1e-6)
    assert both == pytest.approx(14 * (4.183 + 2.855), rel=0.05)


def test_a_torsion_spring_surges_round_its_axis():
    case = drawn("torsion", 2, outer_diameter=20, body_turns=5.25, legs=25, angles=[30])
    surge = results(case | {"verdict": {"frequency": 500}})[1]["surge"]
    assert surge["rod"] == pytest.approx(surge["handbook"], rel=0.1)
    assert surge["result"] == "fail"


def test_a_study_takes_figures_of_the_verdict():
    case = drawn("compression", "d", **SOUND) | {"parameters": {"d": 2}}
    table = rodfem.sweep(case, {"d": [1.8, 2]}, ["verdict.sizes.working_rate", "verdict.passed"])
    thin, thick = table["verdict.sizes.working_rate"]
    assert thick / thin == pytest.approx((2 / 1.8) ** 4 * (18.2 / 18) ** 3, rel=0.02)


def test_a_failed_verdict_fails_the_result_but_not_the_command(run):
    case = drawn("compression", **SOUND)
    assert rodfem.solve(case).passed
    Path("a.toml").write_text(toml_text(case | {"verdict": {"frequency": 30}}))
    assert not rodfem.solve("a.toml").passed
    assert run("solve", "a.toml").status == 0


def test_a_figure_named_as_the_report_has_it_leads_to_its_quantity():
    result = rodfem.solve(drawn("compression", **SOUND))
    for name, quantity in OF_A_SPRING.items():
        with pytest.raises(rodfem.QuantityError, match=quantity):
            result[name]
        assert result[quantity] > 0


def test_a_tolerance_study_has_the_nominal_of_a_verdicts_figure():
    case = drawn("compression", "d", **SOUND) | {"parameters": {"d": 2}}
    study = rodfem.tolerance(case, {"d": 0.02}, ["verdict.point2.force"], samples=16)
    (spread,) = study.to_dict()["spread"]
    assert spread["nominal"] == pytest.approx(rodfem.solve(case)["verdict.point2.force"])


def test_a_torsion_springs_play_is_what_its_moment_lags_by():
    case = drawn("torsion", 1.5, outer_diameter=15, body_turns=6.5, legs=25, angles=[20, 90])
    result = rodfem.solve(case)
    first, second = (result[f"verdict.point{i}.moment"] for i in (1, 2))
    lag = 20 - 70 * first / (second - first)
    assert math.degrees(result["verdict.play.rod"]) == pytest.approx(lag, abs=1)


WOUND = {"outer_diameter": 14, "body_turns": 6.25, "legs": 25, "mandrel": 9.5}


def test_the_play_does_not_depend_on_the_working_points():
    plays = [
        rodfem.solve(drawn("torsion", 1.4, **WOUND, angles=angles))["verdict.play.rod"]
        for angles in ([80], [30, 80], [0, 80], [80, 0], [2, 80])
    ]
    assert plays == pytest.approx([plays[0]] * 5, rel=0.02)
    short = drawn("torsion", 1.4, **WOUND, angles=[0.9 * math.degrees(plays[0]), 80])
    assert rodfem.solve(short)["verdict.point1.moment"] == pytest.approx(0, abs=1e-3)


def test_the_rate_just_past_the_play_is_the_springs():
    sizes = {"diameter": 8.88, "body_turns": 2, "legs": [35.5, 8.9], "mandrel": 5.96}
    result = rodfem.solve(drawn("torsion", 1.2, **sizes, angles=[7.6, 19]))
    rate = result["verdict.sizes.working_rate"]
    assert result["verdict.point1.rate"] == pytest.approx(rate, rel=0.02)


@pytest.mark.parametrize("points", [{"angles": [30, 80]}, {"moments": [70, 190]}])
def test_a_torsion_spring_surges_with_both_ends_held(points):
    case = drawn("torsion", 1.4, **WOUND, **points, verdict={"frequency": 20})
    surge = results(case)[1]["surge"]
    assert surge["rod"] == pytest.approx(surge["handbook"], rel=0.03)


def test_a_very_slender_spring_is_not_pressed_past_buckling_at_once():
    case = drawn("compression", 1, diameter=8, free_length=250, total_turns=100, lengths=[249.7])
    travel = results(case)[1]["buckling_travel"]
    assert travel["rod"] == pytest.approx(travel["handbook"], rel=0.03)


@pytest.mark.parametrize("diameter", [12.84, 12.85, 12.863])
def test_a_bow_that_closing_turns_hold_up_counts_as_buckling(diameter):
    sizes = {"free_length": 88, "total_turns": 22, "ends": "open ground", "lengths": [80]}
    travel = results(drawn("compression", 2.5, diameter=diameter, **sizes))[1]["buckling_travel"]
    assert travel["rod"] == pytest.approx(travel["handbook"], rel=0.1)


@pytest.mark.parametrize(("length", "is_close"), [(36, False), (25, True)])
def test_a_working_travel_near_buckling_is_called_too_close(length, is_close):
    case = drawn("compression", 1, diameter=8, free_length=46, total_turns=12.5, lengths=[length])
    assert ("too close" in results(case)[1]["buckling_travel"]["source"]) == is_close


def test_a_buckling_load_far_below_the_given_one_is_not_leapt_over():
    sizes = {"diameter": 8, "free_length": 250, "total_turns": 100, "lengths": [150]}
    case = drawn("compression", 1, **sizes) | {"analysis": {"type": "buckling", "modes": 1}}
    assert 100 * rodfem.solve(case)["buckling_factor"] == pytest.approx(2.88, rel=0.03)  # Haringx


@pytest.mark.parametrize("ends", ["open ground", "closed ground"])
def test_flat_wire_is_not_crushed_to_find_its_solid_stress(ends):
    sizes = {"diameter": 7.4, "total_turns": 14, "free_length": 26, "lengths": [22], "rod": 6.2}
    result = rodfem.solve(drawn("compression", rectangle(0.75, 0.53), **sizes, ends=ends))
    rod, book = (
        result[f"verdict.solid.{x}shear_stress / verdict.solid.{x}force"] for x in ("", "handbook_")
    )
    assert rod == pytest.approx(book, rel=0.15)


STACKS_EARLY = [
    (rectangle(3, 2), {"diameter": 11.84, "free_length": 31.17, "total_turns": 9.93}, "open"),
    (rectangle(3, 2), {"diameter": 19.32, "free_length": 15.66, "total_turns": 4}, "open ground"),
    (circle(2), {"diameter": 17.29, "free_length": 18.97, "total_turns": 4.93}, "open ground"),
]


@pytest.mark.parametrize(("section", "sizes", "ends"), STACKS_EARLY)
def test_the_solid_figures_follow_on_from_the_working_ones(section, sizes, ends):
    free = sizes["free_length"]
    travel = free - rodfem.solve(drawn("compression", section, **sizes, ends=ends))["solid_length"]
    light, heavy = (
        rodfem.solve(drawn("compression", section, **sizes, ends=ends, lengths=[free - x * travel]))
        for x in (0.1, 0.9)
    )
    for figure, within in (("force", 0.12), ("shear_stress", 0.05)):
        solid = heavy[f"verdict.solid.{figure}"]
        assert light[f"verdict.solid.{figure}"] == pytest.approx(solid, rel=1e-3)
        assert solid == pytest.approx(heavy[f"verdict.point1.{figure}"] / 0.9, rel=within)


def test_a_slow_cam_is_judged_as_its_working_points_are():
    sizes = SOUND | {"bore": 21, "verdict": {"frequency": 30}}
    still = results(drawn("compression", **sizes | {"lengths": [30, 18]}))[1]
    cam = {"at": "s.end", "fix": "all", "move": {"uz": "-6*(1 - cos(2*pi*time))"}}
    case = drawn("compression", **sizes | {"lengths": [30]}, supports=[cam])
    passed, moving = results(case | {"analysis": {"type": "transient", "duration": 0.6}})
    assert not passed
    for name in ("solid", "solid_gap", "surge", "bore_clearance"):
        assert moving[f"s_{name}"]["result"] == still[name]["result"]
        assert moving[f"s_{name}"]["rod"] == pytest.approx(still[name]["rod"], rel=0.01)


def test_a_torsion_springs_rate_hardly_depends_on_its_other_points():
    sizes = {"outer_diameter": 19, "body_turns": 4.25, "legs": 25.4, "mandrel": 13.2}
    few = rodfem.solve(drawn("torsion", 1.83, **sizes, moments=[113, 452]))
    many = rodfem.solve(drawn("torsion", 1.83, **sizes, moments=[113, 226, 339, 452]))
    assert few["verdict.point2.rate"] == pytest.approx(many["verdict.point4.rate"], rel=0.04)


def test_a_size_on_the_drawing_varies_with_no_parameter():
    case = drawn("compression", **SOUND)
    longer = rodfem.solve(drawn("compression", **SOUND | {"free_length": 42}))["s.start.fz"]
    assert rodfem.solve(case, {"free_length": 42})["s.start.fz"] == longer
    table = rodfem.sweep(case, {"free_length": [40, 42]}, ["s.start.fz"])
    assert table["s.start.fz"][1] == pytest.approx(longer)
    with pytest.raises(rodfem.CaseError, match="Did you mean 'free_length'"):
        rodfem.solve(case, {"freelength": 42})


@pytest.mark.parametrize(("key", "cure"), [("OD", "outer_diameter"), ("cycles", "to .verdict")])
def test_a_misplaced_key_is_led_home(key, cure):
    with pytest.raises(rodfem.CaseError, match=cure):
        rodfem.solve(drawn("compression", **SOUND, **{key: 20}))


def test_a_bare_coils_rate_leads_to_its_stiffness():
    result = rodfem.solve(cantilever(helix(), force=[0, 0, 1]))
    with pytest.raises(rodfem.RodfemError, match="Did you mean 'stiffness'"):
        result["rate"]


def test_a_path_that_the_refined_end_of_its_step_leaves_is_warned_of():
    sizes = {"hand": "left", "diameter": 84.4, "body_turns": 9.75, "legs": 126.1}
    result = rodfem.solve(drawn("torsion", 7.14, **sizes, angles=[79.7, 226.2]))
    *_, before, last = result.to_dict()["path"]
    gain = (last["travel"] - before["travel"]) * (last["tangent_rate"] + before["tangent_rate"]) / 2
    assert abs((before["load"] + gain) / last["load"] - 1) > 3e-3
    assert warned(result, "rows of `path` may be off")
    assert not warned(rodfem.solve(drawn("torsion", 7.14, **sizes, angles=[79.7])), "rows of")


def test_a_link_between_nested_springs_of_two_lengths_is_called_a_spacer():
    case = drawn("compression", 2, **SOUND)
    inner = {"diameter": 12, "free_length": 32, "total_turns": 11, "section": circle(1.4)}
    case["parts"]["inner"] = {"shape": "compression", **inner}
    case["rigid"] = [{"points": ["s.end", "inner.end"]}]
    assert warned(rodfem.solve(case), "'inner' ends 8 mm below 's'")
    case["parts"]["inner"]["origin"] = [0, 0, 8]
    assert not warned(rodfem.solve(case), "spacer")


def test_surge_does_not_jump_between_two_modes_that_move_as_much_mass():
    sizes = {"diameter": 18, "free_length": 16, "lengths": [15, 12]}
    cases = (drawn("compression", 2, total_turns=x, **sizes) for x in (3.1, 3.125, 3.15))
    lines = (results(case)[1]["surge"] for case in cases)
    first, *others = (line["rod"] / line["handbook"] for line in lines)
    assert others == pytest.approx([first] * 2, rel=0.01)


def test_a_squat_cone_whose_turns_slip_does_not_buckle():
    sizes = {"diameter": 24, "end_diameter": 8, "free_length": 36, "total_turns": 7}
    assert "buckling_travel" not in failed(drawn("compression", 2, lengths=[30, 22], **sizes))


def test_tall_flat_wire_with_closed_ends_buckles_near_haringxs_travel():
    sizes = {"diameter": 10.42, "free_length": 62.3, "total_turns": 9.61, "ends": "closed"}
    case = drawn("compression", 1, lengths=[55], **sizes) | {"section": rectangle(0.7, 1)}
    line = results(case)[1]["buckling_travel"]
    assert line["rod"] == pytest.approx(line["handbook"], rel=0.15)


def test_a_spring_that_never_buckles_meets_a_least_buckling_travel():
    case = drawn("compression", 2, diameter=18, free_length="L", total_turns=14, lengths=["L - 5"])
    case["parameters"], limits = {"L": 95}, ["verdict.buckling_travel.rod >= 20"]
    for lengths in ([40, 150], [40, 42]):
        best = rodfem.optimize(case, {"L": lengths}, minimize="L", limits=limits)
        assert best["design.L"] == 40
    travels = rodfem.sweep(case, {"L": [40, 150]}, ["verdict.buckling_travel.rod"])
    assert [math.isnan(x) for x in travels["verdict.buckling_travel.rod"]] == [True, False]
    spread = rodfem.tolerance(case, {"L": 45}, limits=limits, samples=24)
    assert any("never buckle" in note for note in spread.to_dict()["notes"])
    assert spread["within.all.share"] == 1


def test_a_stack_that_collapses_does_not_pass():
    case = drawn("compression", 1, outer_diameter=11, free_length=36, total_turns=12)
    case["parts"]["top"] = case["parts"]["s"] | {"origin": [0, 0, 36]}
    case["rigid"] = [{"points": ["s.end", "top.start"]}]
    for travel, passed in ((8, 1), (24, 0)):
        case["supports"] = [{"at": "top.end", "fix": "all", "move": {"uz": -travel}}]
        assert rodfem.solve(case)["verdict.passed"] == passed


@pytest.mark.parametrize("length", [50, 60, 65])
def test_a_cone_that_stays_upright_as_its_turns_slip_does_not_buckle(length):
    sizes = {"outer_diameter": 24, "end_outer_diameter": 10, "total_turns": 8}
    case = drawn("compression", 2, free_length=length, lengths=[length - 8], **sizes)
    assert results(case)[1]["buckling_travel"]["rod"] == "none"
