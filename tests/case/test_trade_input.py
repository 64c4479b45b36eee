"""Numbers, units and strengths as the trade writes them."""

import math

import pytest
from builders import cantilever, circle, helix, line, warned

import rodfem
from rodfem import units as u
from rodfem.case.reader import read_case
from rodfem.case.scope import Scope

POUND, GRAVITY = 0.45359237, 9.80665


@pytest.mark.parametrize(
    ("text", "kind", "wanted"),
    [
        *((x, u.NUMBER, 5.5) for x in ("5-1/2", "5 1/2", "5½", "5-½", "(5-1/2)", "2 + 3-1/2")),
        ("-5-1/2", u.NUMBER, -5.5),
        ("5 - 1/2", u.NUMBER, 4.5),
        ("5-3/2", u.NUMBER, 3.5),
        ("2*5-1/2", u.NUMBER, 9.5),
        *((x, u.LENGTH, 31.75) for x in ("1¼ in", '1-1/4"', "1¼″", "1.25 in.", '1" + 0.25 in.')),
        ("300 r/min", u.FREQUENCY, 5),
        ("2 kg-cm", u.MOMENT, 20 * GRAVITY),
        ("2 kg-cm^2", u.ROTARY_INERTIA, 200),
        *((x, u.FREQUENCY, 5) for x in ("300 rpm", "300 RPM", "300 rev/min", "300 об/мин")),
        ("10 rad/s", u.FREQUENCY, 10 / math.tau),
        *((x, u.MASS, 2 * POUND) for x in ("2 lbs", "2 lbm", "2 lb", "32 oz", "2 * 1 lbs")),
        ("2 lbs", u.FORCE, 2 * POUND * GRAVITY),
        ("2 lbs/in", u.RATE, 2 * POUND * GRAVITY / 25.4),
        ("2 lb/in^2", u.STRESS, 2 * POUND * GRAVITY / 25.4**2),
        ("0.28 lbs/in^3", u.DENSITY, 0.28 * POUND / 0.0254**3),
        *(
            (f"16 {x}", u.MOMENT, POUND * GRAVITY * 25.4)
            for x in ("in-oz", "oz-in", "oz·in", "in*ozf", "ozin")
        ),
        ("3 Ncm", u.MOMENT, 30),
        ("3 mNm", u.MOMENT, 3),
    ],
)
def test_what_it_is_worth(text, kind, wanted):
    assert Scope({}).number(text, kind) / kind.bare == pytest.approx(wanted)


@pytest.mark.parametrize("text", ["2 lbf", "2 * 1 lbf"])
def test_a_force_is_still_no_mass(text):
    with pytest.raises(rodfem.CaseError, match="must be a mass"):
        Scope({}).number(text, u.MASS)


def test_a_mixed_number_is_told():
    assert warned(rodfem.solve(cantilever(helix(turns="5-1/2"))), "as on a drawing")
    assert not warned(rodfem.solve(cantilever(helix(turns="5 - 1/2"))), "as on a drawing")


@pytest.mark.parametrize("key", ["allowable_stress", "tensile_strength", "yield_strength"])
def test_the_users_strength_outranks_the_librarys(key):
    case = cantilever(line(), circle(2), force=(1000, 0, 0))
    result = rodfem.solve(case | {"material": {"name": "music wire", key: 250}})
    assert result["safety_factor"] == pytest.approx(250 * math.pi / 1000)
    assert warned(result, f"past its {key.replace('_', ' ')} of 250")


def catalogue_coil():
    coil = helix("OD - d", "(L0 - 2*d)/(Nt-2)", "Nt-2")
    parameters = {"d": 1, "OD": 10, "L0": 30, "Nt": 10, "F": "2*R*k", "R": 1, "k": 0.1, "n": 1}
    case = cantilever(coil | {"twist": "10*n"}, circle("d"), force=(0, 0, "-F"))
    return case | {"parameters": parameters}


def test_a_parameter_has_the_kind_that_its_uses_give():
    found = read_case(catalogue_coil()).scope.used_as
    lengths = dict.fromkeys(("d", "OD", "L0"), u.LENGTH)
    assert found == lengths | {"Nt": u.NUMBER, "F": u.FORCE}


def test_such_a_parameter_can_be_varied_in_inches():
    swept = rodfem.sweep(catalogue_coil(), {"OD": ["0.5 in"]}, ["length"])
    assert swept["length"][0] == pytest.approx(8 * math.hypot(math.pi * 11.7, 3.5))


def test_a_fit_takes_a_row_of_zeros_and_headings_in_any_case(tmp_path):
    case = cantilever(line(), circle("wire"), "euler", force=(0, 0, "Load"))
    case["parameters"] = {"wire": 3, "Load": 1}
    rate = rodfem.solve(case | {"parameters": {"wire": 4, "Load": 1}})["stiffness"]
    rows = "".join(f"{force},{force / rate}\n" for force in (0, 1, 2))
    (tmp_path / "a.csv").write_text(f"LOAD,Rod.End.UZ\n{rows}")
    fitted = rodfem.fit(case, tmp_path / "a.csv", ["wire"]).case["parameters"]["wire"]
    assert float(fitted) == pytest.approx(4)


def test_a_radius_where_a_diameter_belongs_is_told_so():
    bore = {"shape": "bore", "point": [0, 0, 0], "axis": [1, 0, 0], "radius": 5}
    case = cantilever(line(), obstacles={"hole": bore}, analysis={"contact": True})
    with pytest.raises(rodfem.CaseError, match=r"hole\.radius.*`diameter`, which is twice"):
        rodfem.solve(case)
