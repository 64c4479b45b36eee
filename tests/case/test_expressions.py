import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rodfem import CaseError
from rodfem import units as u
from rodfem.case.scope import Scope

SCOPE = Scope({"d": 3, "D": "2 in", "n": 4, "gap": "d/2"})


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("D/2 + d", u.LENGTH, 28.4),
        ("-2^2 + 2**3^0", u.NUMBER, -2),
        ("3/8 in", u.LENGTH, 9.525),
        ("10 mm / n", u.LENGTH, 2.5),
        ("gap + 1 cm", u.LENGTH, 11.5),
        ("210 GPa", u.STRESS, 210e3),
        ("30e6 psi", u.STRESS, 206842.71879505),
        ("5 kgf", u.FORCE, 49.03325),
        ("2 N·m", u.MOMENT, 2000),
        ("0.3 rad", u.ANGLE, 0.3),
        ("45", u.ANGLE, math.pi / 4),
        ("sin(pi/6)", u.NUMBER, 0.5),
        ("cos(60 deg)", u.NUMBER, 0.5),
        ("7.85 g/cm^3", u.DENSITY, 7.85e-9),
        ("9.81 m/s^2", u.ACCELERATION, 9810),
        ("2 yard", u.LENGTH, 1828.8),
        ("5 мм", u.LENGTH, 5),
        ("−4", u.LENGTH, -4),
    ],
)
def test_values(text, kind, value):
    assert SCOPE.number(text, kind) == pytest.approx(value, rel=1e-12)


def test_the_everyday_units_agree_with_pint():
    for name in ("cm", "um", "inch", "ft", "thou", "kgf", "lbf", "psi", "ksi", "GPa", "lb", "deg"):
        factor, dimension = u.from_pint(name)
        assert u.COMMON_UNITS[name] == (pytest.approx(factor, rel=1e-12), dimension)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("3,5", "comma"),
        ("10 kg", "must be a length"),
        ("1 mm + 1 N", "mixes"),
        ("gapp", "Did you mean 'gap'"),
        ("2 d", r"write \*d"),
        ("1/0", "finite"),
        ("9^9^9^9", "finite"),
        ("__import__('os')", "no function"),
        ("(" * 500 + "1" + ")" * 500, "limit"),
        ("1+" * 2000 + "1", "limit"),
    ],
    ids=lambda text: text[:16],
)
def test_refusals(text, words):
    with pytest.raises(CaseError, match=words):
        SCOPE.number(text, u.LENGTH)


PIECES = [
    *"+-*/^(),. ",
    "**",
    "1",
    "0",
    "2.5",
    "1e308",
    "d",
    "D",
    "pi",
    "mm",
    "N",
    "deg",
    "sqrt(",
    "sin(",
    "max(",
    "atan2(",
    "²",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_is_a_number_or_a_case_error(text):
    try:
        assert math.isfinite(SCOPE.number(text, u.LENGTH))
    except CaseError as error:
        assert len(str(error)) < 400


def combine(children):
    return st.tuples(children, st.sampled_from("+-*"), children).map(
        lambda p: (
            f"({p[0][0]} {p[1]} {p[2][0]})",
            {"+": p[0][1] + p[2][1], "-": p[0][1] - p[2][1], "*": p[0][1] * p[2][1]}[p[1]],
        )
    )


@settings(max_examples=200)
@given(st.recursive(st.integers(-9, 9).map(lambda n: (str(n), n)), combine, max_leaves=12))
def test_arithmetic_is_pythons(pair):
    assert SCOPE.number(pair[0], u.NUMBER) == pair[1]
