"""Input that would otherwise give a wrong number without a word."""

import pytest
from builders import cantilever, line, warned

import rodfem


def solve(length, parameters=None, overrides=None):
    case = cantilever(line(end=(length, 0, 0)), force=(0, 0, 1), parameters=parameters or {})
    return rodfem.solve(case, overrides)


@pytest.mark.parametrize(
    "text", ["4-1/2 in", "4 1/2 in", "4.5*10^0 in", "45*10^-1 in", "5 in - 1/2 in"]
)
def test_numbers_as_drawings_write_them(text):
    result = solve(text)
    assert result["length"] == pytest.approx(4.5 * 25.4)
    assert not result.warnings


def test_a_bare_number_among_inches_or_degrees_is_pointed_out():
    assert warned(solve("L", {"L": "4 in"}, {"L": 50}), "has no unit")
    assert warned(solve("L - 0.5", {"L": "4 in"}), "bare number")
    assert warned(solve("100*cos(a)", {"a": 45}), "radians")
    assert not solve("100*cos(a) + 2", {"a": "45 deg"}).warnings


@pytest.mark.parametrize("cell", ["5O.0", "#DIV/0!", "#N/A", "####"])
def test_a_bad_first_cell_of_a_point_file_is_refused(tmp_path, cell):
    (tmp_path / "a.csv").write_text(f"{cell},0,0\n40,30,0\n30,40,0\n0,50,0\n")
    with pytest.raises(rodfem.CaseError, match="line 1"):
        rodfem.solve(cantilever({"shape": "spline", "file": str(tmp_path / "a.csv")}))


def test_a_load_that_a_support_takes_whole_is_pointed_out():
    assert warned(rodfem.solve(cantilever(line(), force=(0, 0, 1), end=["uz"])), "straight into")
