"""Contact of straight wires and strips, against closed forms and the free rod."""

import math

import pytest
from builders import (
    GUIDED,
    ROOT,
    STEEL,
    E,
    arc,
    assert_close,
    cantilever,
    circle,
    helix,
    line,
    motion,
    reaction,
    rectangle,
    warned,
)
from scipy.integrate import trapezoid
from scipy.spatial.transform import Rotation

import rodfem

CONTACT = {"contact": True}
ROUND, FLAT = circle(2), rectangle(6, 2)
BENDING = {"circle": E * math.pi / 4, "rectangle": E * 4.0}


def plane(point, normal=(0, 0, 1)):
    return {"shape": "plane", "point": list(point), "normal": list(normal)}


def pin(point, axis=(0, 1, 0), diameter=4, shape="cylinder"):
    return {"shape": shape, "point": list(point), "axis": list(axis), "diameter": diameter}


def pressed(section, force=-1.0, theory="kirchhoff", **more):
    return cantilever(line(), section, theory, [0, 0, force], analysis=dict(CONTACT), **more)


@pytest.mark.parametrize(
    "case",
    [
        cantilever(helix(end_diameter=20), circle(3), "curved", [5, 0, 120], [0, 0, 800]),
        cantilever(arc(100, 45), rectangle(1, 2), "curved", [0, 0, 4]),
        cantilever(line(), ROUND, "euler", moment=[0, 0, 1.5 * math.pi * BENDING["circle"] / 100]),
        cantilever(line(), FLAT, loads=[{"at": "rod.end", "force": [0, 30, 150], "follow": True}]),
        cantilever(line(), FLAT, loads=[{"on": "rod", "per_length": [0, 0, 5], "follow": True}]),
        cantilever(arc(60, 200), ROUND, gravity=[2e6, 0, -4e6], end=["ux"]),
        cantilever(arc(60, 90), ROUND, end="all", loads=[{"on": "rod", "heat": 300}]),
    ],
    ids=["cone", "bend", "rolled", "follower", "following pressure", "weight", "heat"],
)
def test_wire_that_touches_nothing_is_the_free_rod(case):
    case["material"]["expansion"], at = 1.2e-5, "rod@0.6"
    free, touching = (
        rodfem.solve(case | {"analysis": case["analysis"] | more, "output": {"points": [at]}})
        for more in ({"type": "nonlinear"}, CONTACT)
    )
    assert_close(motion(touching, at), motion(free, at), 1e-4)
    assert_close(reaction(touching), reaction(free), 1e-4)
    assert touching["max_von_mises"] == pytest.approx(free["max_von_mises"], rel=1e-3)


@pytest.mark.parametrize("section", [ROUND, FLAT])
@pytest.mark.parametrize("place", [50, 61.3])
def test_a_pin_props_a_cantilever(section, place):
    gap, bending = 0.05, BENDING[section["shape"]]
    result = rodfem.solve(pressed(section, obstacles={"pin": pin((place, 0, -3 - gap))}))
    free = place**2 * (300 - place) / (6 * bending)
    force = (free - gap) * 3 * bending / place**3
    assert result["pin.fz"] == pytest.approx(force, rel=2e-3)
    (contact,) = result.to_dict()["contacts"]
    assert contact["factor"] == pytest.approx(gap / free, abs=1e-3)
    assert float(contact["first_at"].split("@")[1]) == pytest.approx(place / 100, abs=2e-3)
    along = result.along("rod")
    assert trapezoid(along["contact_force"], along["arc_length"]) == pytest.approx(force, rel=3e-3)
    beyond = along["arc_length"] > place + 1
    assert_close(along["moment"][beyond, 1], 100 - along["arc_length"][beyond], 1e-3)


@pytest.mark.parametrize("upper", [ROUND, FLAT])
@pytest.mark.parametrize("lower", [ROUND, FLAT])
def test_crossed_wires_share_a_force(upper, lower):
    """The lower is clamped at both ends, so it stays level under the upper, which is guided."""
    case = pressed(upper, 0.0, end="all")
    case["parts"]["bar"] = line((50, -61, -2.01), (50, 61, -2.01), section=lower)
    case["supports"] = [
        {"at": f"rod.{x}", "fix": "all", "move": {"uz": -0.06}} for x in ("start", "end")
    ]
    case["supports"] += [{"at": f"bar.{x}", "fix": "all"} for x in ("start", "end")]
    case["analysis"]["theory"] = "euler"
    give = (100**3 / BENDING[upper["shape"]] + 122**3 / BENDING[lower["shape"]]) / 192
    assert 2 * rodfem.solve(case)["bar.start.fz"] == pytest.approx(0.05 / give, rel=0.03)


@pytest.mark.parametrize(
    ("upper", "lower"), [(FLAT, FLAT), (FLAT, rectangle(3, 2)), (ROUND, FLAT), (FLAT, ROUND)]
)
def test_two_leaves_bear_at_the_shorter_ones_tip(upper, lower):
    case = pressed(upper, -0.5)
    case["parts"]["leaf"] = line((0, 0, -2), (60, 0, -2), section=lower)
    case["supports"].append({"at": "leaf.start", "fix": "all"})
    first, second = (
        E * math.pi / 4 if x is ROUND else E * x["width"] * 8 / 12 for x in (upper, lower)
    )
    shared = 0.5 * 60**2 * 240 / (6 * first) / (60**3 / 3 * (1 / first + 1 / second))
    assert rodfem.solve(case)["leaf.start.fz"] == pytest.approx(shared, rel=5e-3)


@pytest.mark.parametrize("section", [ROUND, FLAT])
def test_a_bore_stops_a_tip(section):
    corner = math.hypot(3, 1.1) if section is FLAT else 1.1
    bore = pin((0, 0, 0), (1, 0, 0), 2 * corner, "bore")
    result = rodfem.solve(pressed(section, -0.4, obstacles={"hole": bore}))
    assert result["rod.end.uz"] == pytest.approx(-0.1, rel=2e-3)


@pytest.mark.parametrize("section", [ROUND, FLAT])
def test_a_flat_end_meets_a_wall_with_its_face(section):
    case = pressed(section, 0.0, "euler", obstacles={"wall": plane((100.5, 0, 0), (-1, 0, 0))})
    case["supports"][0]["move"] = {"ux": 0.503}
    area = 12 if section is FLAT else math.pi
    assert rodfem.solve(case)["wall.fx"] == pytest.approx(-E * area * 0.003 / 100, rel=2e-3)


@pytest.mark.parametrize("section", [ROUND, FLAT])
@pytest.mark.parametrize(("held", "wall", "sense"), [("start", 20, 1), ("end", 0, -1)])
def test_a_short_bar_pressed_squarely_on_a_wall_is_in_plain_compression(section, held, wall, sense):
    area = math.pi if section is ROUND else 12.0
    case = {
        "material": STEEL,
        "section": section,
        "parts": {"rod": line(end=(20, 0, 0))},
        "obstacles": {"wall": plane((wall, 0, 0), (-sense, 0, 0))},
        "supports": [{"at": f"rod.{held}", "fix": "all", "move": {"ux": 0.01 * sense}}],
        "analysis": CONTACT,
    }
    result = rodfem.solve(case)
    force = abs(result["wall.fx"])
    assert force == pytest.approx(E * area * 0.01 / 20, rel=5e-3)
    assert result["max_von_mises"] == pytest.approx(force / area, rel=1e-4)


def test_the_tips_of_a_split_ring_butt():
    case = cantilever(arc(40, 358), ROUND, force=[0, 2, 0], analysis=CONTACT)
    assert rodfem.solve(case)["rod.end.uy"] == pytest.approx(
        40 * math.sin(math.radians(2)), rel=0.03
    )


def test_no_stride_takes_a_wire_through_another():
    case = pressed(circle(0.2), 0.0)
    case["supports"][0]["move"] = {"uz": -25}
    case["parts"]["bar"] = line((50, -10, -12), (50, 10, -12))
    case["supports"] += [{"at": f"bar.{x}", "fix": "all"} for x in ("start", "end")]
    assert rodfem.solve(case)["rod.end.uz"] > -25 + 13


def test_an_obstacle_can_be_sprung_or_loaded():
    rate, stop = 3 * BENDING["circle"] / 100**3, {"stop": plane((100, 0, -1.1))}
    case = pressed(ROUND, -0.5, obstacles=stop)
    case["supports"].append({"at": "stop", "fix": GUIDED, "stiffness": {"uz": 2}})
    assert rodfem.solve(case)["rod.end.uz"] == pytest.approx(-0.7 / (rate + 2), rel=1e-3)
    case["supports"][1].pop("stiffness")
    case |= {
        "obstacles": {"stop": pin((90, 0, -8))},
        "loads": [{"at": "stop", "force": [0, 0, 0.1]}],
    }
    assert rodfem.solve(case)["stop.uz"] == pytest.approx(5 + 0.1 * 0.9**3 / rate, rel=1e-4)


def test_turning_a_whole_model_changes_nothing_in_it():
    def solved(turn):
        case = pressed(
            FLAT, obstacles={"pin": pin(turn.apply((40, 0, -3.1)), turn.apply((1, 3, 0)))}
        )
        case["parts"]["rod"] = line(end=turn.apply((100, 0, 0)), up=turn.apply((0, 0, 1)))
        case["loads"][0]["force"] = turn.apply((0, 1, -30))
        return turn.inv().apply(reaction(rodfem.solve(case), "pin")[:3])

    assert_close(solved(Rotation.from_rotvec([0.7, -1.1, 0.4])), solved(Rotation.identity()), 1e-4)


def test_corners_and_welds_are_no_contact():
    corners = {"shape": "polyline", "points": [[0, 0, 0], [40, 0, 0], [10, 15, 0], [10, 15, 20]]}
    case = cantilever(corners, circle(3), force=[0, 0, 5])
    case["parts"]["spur"] = line((10, 15, 20), (12, 15, 5))
    free, touching = (
        rodfem.solve(case | {"analysis": x}) for x in ({"type": "nonlinear"}, CONTACT)
    )
    assert touching["stiffness"] == pytest.approx(free["stiffness"], rel=1e-4)


def strut(**analysis):
    """Pinned at both ends, and pressed lightly on to a pin at its middle."""
    case = cantilever(line(end=(200, 0, 0)), rectangle(10, 1), "euler", analysis=CONTACT | analysis)
    case["supports"] = [
        {"at": "rod.start", "fix": ["ux", "uy", "uz", "rx", "rz"]},
        {"at": "rod.end", "fix": ["uy", "uz", "rz"]},
    ]
    case["loads"] = [
        {"at": "rod@0.5", "force": [0, 0, -2]},
        {"at": "rod.end", "force": ["-P", 0, 0]},
    ]
    return case | {"obstacles": {"pin": pin((100, 0, -2.5))}, "parameters": {"P": 0}}


def test_modes_keep_a_closed_contact_and_ignore_an_open_one():
    simple = math.pi / 2 * math.sqrt(E / 12 / (STEEL["density"] * 1e-12)) / 200**2
    case = strut(type="modal", modes=2)
    assert rodfem.solve(case)["f1"] == pytest.approx(4 * simple, rel=1e-3)
    case["loads"][0]["force"][2] = 0.01
    assert rodfem.solve(case).to_dict()["frequencies"] == pytest.approx(
        [simple, 4 * simple], rel=1e-3
    )


def test_buckling_keeps_a_closed_contact():
    steps = [{"name": "seat", "set": {"P": 0}}, {"name": "push", "set": {"P": 50}}]
    result = rodfem.solve(strut(type="buckling", modes=1) | {"steps": steps})
    assert 50 * result["buckling_factor"] == pytest.approx(
        math.pi**2 * E * 10 / 12 / 100**2, rel=3e-3
    )


def test_a_perfect_column_buckles_and_leans_on_its_bore():
    case = pressed(ROUND, 0.0, "euler", obstacles={"hole": pin((0, 0, 0), (1, 0, 0), 12, "bore")})
    case["loads"][0]["force"] = [-2 * math.pi**2 * BENDING["circle"] / 200**2, 0, 0]
    result = rodfem.solve(case)
    assert math.hypot(*motion(result)[1:3]) == pytest.approx(5, rel=0.01)
    assert result.to_dict()["critical_points"][0]["factor"] == pytest.approx(0.5, rel=0.01)
    assert warned(result, "buckles")


def test_a_snap_in_the_first_increment_is_told_of():
    arch = {"shape": "spline", "points": [[0, 0, 0], [50, 0, 3.5], [100, 0, 0]], "up": [0, 0, 1]}
    case = cantilever(arch, rectangle(5, 0.5), end="all", analysis={"type": "nonlinear"})
    case["loads"] = [{"at": "rod@0.5", "force": [0, 0, -300]}]
    free = rodfem.solve(case).to_dict()["critical_points"][0]["factor"]
    case["analysis"]["contact"] = True
    (snap,) = rodfem.solve(case).to_dict()["critical_points"]
    assert free < 1 / 16
    assert snap["factor"] == pytest.approx(free, rel=0.03)


def test_a_column_that_stays_hardly_stable_buckles_once():
    case = cantilever(line(), circle(1), "euler", analysis={"type": "nonlinear", "contact": True})
    load = 20 * math.pi**3 * E / 64 / 200**2
    case["loads"] = [{"at": "rod.end", "force": [-load, 1e-3 * load, 0]}]
    assert len(rodfem.solve(case).to_dict().get("critical_points", [])) <= 1


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (
            {"obstacles": {"a": plane((0, 0, -0.7))}},
            r"obstacles.a: .*inside 'a', to a depth of 0.3 mm",
        ),
        ({"obstacles": {"a": plane((0, 0, -5), (0, 0, -1))}}, "Reverse its normal"),
        (
            {"obstacles": {"a": pin((30, 0, -2.5))}},
            r"rod@0.3 lies inside 'a', to a depth of 0.5 mm",
        ),
        ({"parts": {"rod": helix(20, 1.5, 3)}}, r"overlaps rod.*depth of 0.5 mm"),
        ({"obstacles": {"a": plane((0, 0, -5))}, "analysis": {}}, "contact = true"),
        ({"analysis": {"contact": True, "friction": 0.1}}, "has no friction"),
        ({"obstacles": {"rod": plane((0, 0, -5))}}, "already the name"),
        ({"obstacles": {"a": plane((0, 0, 0), (0, 0, 0))}}, "obstacles.a.normal: is zero"),
        ({"analysis": CONTACT | {"type": "linear"}}, 'type = "nonlinear"'),
        ({"section": rectangle(2, 3) | {"shape": "ellipse"}}, "ellipse section"),
        ({"parts": {"rod": helix(20, 3, 600)}}, "500 turns"),
    ],
)
def test_refusals(change, says):
    with pytest.raises(rodfem.CaseError, match=says):
        rodfem.solve(pressed(ROUND) | change)


def test_a_load_that_nothing_resists_is_a_mechanism():
    case = pressed(
        ROUND, obstacles={"table": plane((0, 0, -1))}, supports=[], gravity=[100, 0, -9810]
    )
    with pytest.raises(rodfem.NoSolutionError, match="mechanism"):
        rodfem.solve(case)


@pytest.mark.parametrize("theory", ["kirchhoff", "euler"])
def test_a_mass_on_a_weightless_wire_has_the_closed_forms_frequency(theory):
    case = cantilever(line(end=(100, 0, 0)), circle(2), theory)
    case["material"] = {**STEEL, "density": 0}
    case["loads"], case["masses"] = [], [{"at": "rod.end", "mass": 0.5}]
    case["analysis"] |= {"type": "modal", "modes": 1, **CONTACT}
    result = rodfem.solve(case)
    rate = 3 * E * math.pi / 4 / 100**3
    assert result["f1"] == pytest.approx(math.sqrt(rate / 0.5e-3) / math.tau, rel=1e-4)
    assert not result.warnings


def test_a_slotted_spring_is_refused():
    case = rodfem.Case(ROOT / "tests/released/slotted.toml").to_dict() | {"analysis": CONTACT}
    with pytest.raises(rodfem.CaseError, match="is slotted"):
        rodfem.solve(case)


def test_a_step_starts_from_the_heat_and_the_pressure_of_the_one_before():
    loads = [{"on": "rod", "heat": "T"}, {"on": "rod", "per_length": [0, 0, "q"], "follow": True}]
    case = cantilever(arc(60, 90), ROUND, end="all", loads=loads)
    case["material"]["expansion"] = 1.2e-5
    steps = [{"name": "hot", "set": {"T": 300}}, {"name": "both", "set": {"T": 100, "q": 2}}]
    case |= {"parameters": {"T": 0, "q": 0}, "steps": steps}
    free, touching = (
        rodfem.solve(case | {"analysis": case["analysis"] | more})
        for more in ({"type": "nonlinear"}, CONTACT)
    )
    assert_close(reaction(touching), reaction(free), 1e-4)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
def test_a_flattened_ring_has_its_slope_at_any_tolerance(tolerance):
    """Once it lies on the plates, its force goes as one over the square of their distance."""
    case = rodfem.Case(ROOT / "tests/reference/contact/ring.toml").to_dict()
    case["analysis"]["tolerance"] = tolerance
    last = rodfem.solve(case).to_dict()["path"][-1]
    assert last["tangent_rate"] == pytest.approx(2 * last["load"] / 60, rel=0.1)


def test_the_last_rate_on_a_mandrel_is_the_curves_slope():
    *_, before, last = rodfem.solve(ROOT / "cases/contact/torsion_on_mandrel.toml").to_dict()[
        "path"
    ]
    slope = (last["load"] - before["load"]) / (last["travel"] - before["travel"])
    assert last["tangent_rate"] == pytest.approx(slope, rel=0.03)
