import math

import pytest
from builders import cantilever, circle, line

import rodfem

LIBRARY_E, LIBRARY_G = 207000, 79293
POLAR = math.pi * 4**4 / 32


def bar(material, /, **own):
    case = cantilever(line() | own, circle(4), "euler", (0, 0, 1)) | {"material": material}
    case["loads"][0]["moment"] = [1, 0, 0]
    return case


def moduli(result):
    """E and G, from the cantilever's closed forms."""
    return [100**3 / (1.5 * POLAR * result["rod.end.uz"]), 100 / (POLAR * result["rod.end.rx"])]


@pytest.mark.parametrize(
    ("material", "given", "wanted"),
    [
        ({"E": 2e5, "G": 8e4}, {"G": 7e4}, [2e5, 7e4]),
        ({"E": 2e5, "G": 8e4}, {"nu": 0.3}, [2e5, 2e5 / 2.6]),
        ({"E": 2e5, "G": 8e4}, {"nu": 0.3, "G": 7e4}, [7e4 * 2.6, 7e4]),
        ({"E": 2e5, "nu": 0.25}, {"E": "100 GPa"}, [1e5, 4e4]),
        ({"E": 2e5, "nu": 0.25}, {"G": 7e4}, [2e5, 7e4]),
        ({"E": 2e5, "G": 8e4, "nu": 0.25}, {"E": 2.2e5}, [2.2e5, 8e4]),
        ({"G": 8e4, "nu": 0.25}, {"G": 4e4}, [1e5, 4e4]),
        ("music wire", {"G": 7e4}, [LIBRARY_E, 7e4]),
        ("music wire", {"E": 2e5}, [2e5, LIBRARY_G]),
        ({"name": "music wire", "nu": 0.25}, {"G": 7e4}, [LIBRARY_E, 7e4]),
        ({"name": "music wire", "G": 7e4}, {"nu": 0.25}, [LIBRARY_E, LIBRARY_E / 2.5]),
    ],
)
@pytest.mark.parametrize("in_part", [False, True])
def test_setting_an_elastic_constant(material, given, wanted, in_part):
    case = bar(material)
    if in_part:
        case["material"], case["parts"]["rod"]["material"] = "PLA", material
    result = rodfem.solve(case, given)
    assert moduli(result) == pytest.approx(wanted)
    assert not any("Nothing" in warning for warning in result.warnings)
    assert moduli(rodfem.solve(rodfem.Case(case, given).to_dict())) == pytest.approx(wanted)


def test_a_study_varies_the_section_that_is_in_effect():
    case = bar("music wire", section=circle(2))
    table = rodfem.sweep(case, {"d": [4, 8]}, "rod.end.rx")
    assert table["rod.end.rx"] * POLAR * LIBRARY_G / 100 == pytest.approx([1, 1 / 16])


def test_parts_that_differ_are_not_guessed_between():
    case = bar("music wire")
    case["parts"]["more"] = line((100, 0, 0), (200, 0, 0)) | {"material": "PLA"}
    with pytest.raises(rodfem.CaseError, match="the parts differ in E"):
        rodfem.solve(case, {"E": 1e5})
    assert rodfem.solve(case, {"d": 8})["rod.end.rx"] == pytest.approx(100 / 16 / POLAR / LIBRARY_G)


@pytest.mark.parametrize(
    ("changes", "own", "idle"),
    [
        ({}, {}, True),
        ({"title": "w"}, {}, True),
        ({"section": circle("w")}, {}, False),
        ({"section": circle("twice/2")}, {}, False),
        ({"section": circle("w")}, {"section": circle(4)}, True),
        ({"section": circle("w")}, {"section": {"d": 4}}, True),
        ({"material": {"E": "5e4*w", "nu": 0.3}}, {"material": {"density": 7000}}, False),
        ({"material": {"E": "5e4*w", "nu": 0.3}}, {"material": "PLA"}, True),
        ({"output": {"points": ["rod@1/w"]}}, {}, False),
        ({"optimize": {"limits": ["mass <= w"]}}, {}, False),
    ],
)
def test_changing_what_nothing_uses_is_pointed_out(changes, own, idle):
    case = bar("music wire", **own) | {"parameters": {"w": 4, "twice": "2*w"}} | changes
    for answer in (
        rodfem.solve(case, {"w": 5}),
        rodfem.sweep(case, {"w": [4, 5]}, "length"),
        rodfem.tolerance(case, {"w": 0.1}, "length", samples=10),
        rodfem.optimize(case, {"w": [4, 5]}, minimize="length", limits="length <= 500"),
    ):
        assert any("Nothing in the model uses w as" in text for text in answer.warnings) == idle
