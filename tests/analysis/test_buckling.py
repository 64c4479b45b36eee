import math
from itertools import islice
from types import SimpleNamespace

import pytest
from builders import GUIDED, NU, E, G, cantilever, circle, helix, line, rectangle, warned
from scipy.optimize import brentq
from scipy.special import jv

import rodfem
from rodfem.analysis.cosserat.buckling import Critical
from rodfem.analysis.cosserat.scaling import Scaling
from rodfem.analysis.cosserat.tangent import Tangent

EI = E * math.pi * 4
EULER = math.pi**2 * EI / 500**2


def column(theory="kirchhoff", modes=1, section=None, length=500, **more):
    analysis = {"type": "buckling", "modes": modes}
    return cantilever(
        line(end=(length, 0, 0)), section, theory, (-1, 0, 0), analysis=analysis, **more
    )


@pytest.mark.parametrize(
    ("end", "ratios"),
    [
        ((), [0.25, 2.25]),
        (["uy", "uz", "rx", "ry", "rz"], [4, (2 * 4.493409458 / math.pi) ** 2]),
        (["uy", "uz"], [(4.493409458 / math.pi) ** 2, (7.725251837 / math.pi) ** 2]),
        (["ry", "rz"], [1, 4]),
    ],
)
def test_eulers_columns_with_their_repeated_factors(end, ratios):
    record = rodfem.solve(column(modes=4, end=end)).to_dict()
    assert record["buckling_factors"] == pytest.approx(
        [EULER * x for x in ratios for _ in "yz"], rel=1e-7
    )
    assert record["error_estimate"] < 1e-7


def test_a_stout_column_shortens_and_shears_as_haringx_says():
    load = rodfem.solve(column("timoshenko", length=20))["buckling_factor"]
    give = ((7 + 6 * NU) / (6 * (1 + NU) * G) - 1 / E) / (4 * math.pi)
    assert load * (1 + load * give) == pytest.approx(math.pi**2 * EI / 1600, rel=1e-7)


def test_greenhills_column_under_its_own_weight():
    case = column(loads=[{"on": "rod", "per_length": [-1, 0, 0]}])
    root = brentq(lambda x: jv(-1 / 3, x), 1, 3, xtol=1e-14)
    assert rodfem.solve(case)["buckling_factor"] == pytest.approx(
        2.25 * root**2 * EI / 500**3, rel=1e-7
    )


def test_lateral_buckling_under_a_uniform_moment_with_the_sag_before_it():
    section = {"shape": "general", "area": 1, "Iy": 10, "Iz": 1, "J": 2}
    loads = [{"at": "rod.start", "moment": [0, 1, 0]}, {"at": "rod.end", "moment": [0, -1, 0]}]
    supports = [
        {"at": "rod.start", "fix": ["ux", "uy", "uz", "rx"]},
        {"at": "rod.end", "fix": ["uy", "uz", "rx"]},
    ]
    result = rodfem.solve(column(section=section, loads=loads, supports=supports))
    classical = math.pi / 500 * math.sqrt(E * G * 2)
    assert result["linearised_buckling_factor"] == pytest.approx(classical, rel=1e-7)
    # Less than for forks that turn with the beam, which is the usual formula.
    assert 1.02 < result["buckling_factor"] / classical < 1 / math.sqrt(0.9 * (1 - 0.2 * G / E))


def test_a_network_too_large_for_dense_algebra():
    parts = {f"p{i}": line((10 * i, 0, 0), (10 * i + 10, 0, 0)) for i in range(50)}
    ends = {
        "supports": [{"at": "p0.start", "fix": "all"}],
        "loads": [{"at": "p49.end", "force": [-1, 0, 0]}],
    }
    result = rodfem.solve(column(section=rectangle(2, 3), parts=parts, **ends))
    assert result["buckling_factor"] == pytest.approx(math.pi**2 * E * 2 / 1e6, rel=1e-6)


@pytest.mark.parametrize(
    ("turns", "end"), [(24, GUIDED), (24.5, GUIDED), (40.25, ["rx", "ry", "rz"])]
)
def test_a_coil_buckles_near_haringxs_load_and_far_from_the_linearised_one(turns, end):
    case = cantilever(
        helix(20, 6, turns),
        circle(2),
        force=(0, 0, -1),
        end=end,
        analysis={"type": "buckling", "modes": 1},
    )
    result = rodfem.solve(case)
    (check,) = result.to_dict()["checks"]
    assert abs(check["difference"]) < 0.03
    assert result["linearised_buckling_factor"] < result["buckling_factor"]


def test_what_does_not_buckle_says_so():
    squat = cantilever(helix(32, 9, 4), force=(0, 0, -1), end=GUIDED, analysis={"type": "buckling"})
    for case in (squat, column(loads=[{"at": "rod.end", "force": [1, 0, 0]}])):
        result = rodfem.solve(case)
        assert result.to_dict()["buckling_factors"] == []
        assert warned(result, "does not buckle")


def test_a_follower_force_buckles_a_pinned_column_but_not_becks():
    follower = [{"at": "rod.end", "force": [-1, 0, 0], "follow": True}]
    held = rodfem.solve(column(section=rectangle(2, 3), end=["uy", "uz"], loads=follower))
    assert held["buckling_factor"] == pytest.approx(4.493409458**2 * E * 2 / 500**2, rel=1e-6)
    assert warned(rodfem.solve(column(loads=follower)), "flutter")


@pytest.mark.parametrize(("rings", "force"), [(2, 1000), (3, 100)])
def test_rounding_in_a_large_network_repeats_no_factor(rings, force):
    """Three webs make each sideways shape a pair, and never more."""
    sizes = {"outer_diameter": 30, "wall": 3, "ring_height": 2, "slot_height": 2, "rings": rings}
    part = {"shape": "slotted", **sizes, "webs": 3, "web_width": 4, "end_ring_height": 5}
    case = cantilever(part, None, "curved", (0, 0, -force), analysis={"type": "buckling"})
    del case["section"]
    rows = rodfem.solve(case | {"material": {"E": 2e5, "nu": 0.3}}).to_dict()["buckling"]
    for first, second, third in ([x[key] for x in rows] for key in ("factor", "linearised")):
        assert second == pytest.approx(first, rel=1e-6)
        assert third > 2 * first


@pytest.mark.parametrize("width", [1e-6, 1e-9])
def test_each_root_of_a_frozen_shape_is_where_a_fresh_tangents_count_changes(width):
    case = cantilever(helix(12, 5, 12), circle(1.5), force=(0, 0, -6), end=GUIDED)
    case["analysis"] = {"type": "nonlinear"}
    state = rodfem.solve(case)._solution.state
    scaling = Scaling(state.structure, state.point, None, width)
    roots = list(islice(scaling.roots(1.0, 100.0), 4))
    assert len(roots) == 4
    for number, root in enumerate(roots):
        for side in (0, 1):
            stress = root * (1 + (4 * side - 2) * width)
            assert Tangent(state.structure, scaling.point, stress).negatives == number + side


def test_a_critical_load_that_keeps_pace_with_the_load_has_no_aim():
    earlier, later = (Critical(SimpleNamespace(factor=x), 1.0, "imperfect") for x in (1.0, 2.0))
    assert later.extrapolated(earlier) is None
