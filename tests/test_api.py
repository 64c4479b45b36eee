import copy

import pytest
from builders import THESIS_HELIX, cantilever, line, load

import rodfem


def test_a_path_a_dict_and_a_case_agree():
    raw = load(THESIS_HELIX)
    before = copy.deepcopy(raw)
    sources = (
        THESIS_HELIX,
        str(THESIS_HELIX),
        raw,
        rodfem.Case(raw),
        rodfem.Case(THESIS_HELIX).to_dict(),
    )
    assert len({rodfem.solve(source)["stiffness"] for source in sources}) == 1
    assert raw == before


def test_a_result_does_not_follow_later_edits():
    raw = load(THESIS_HELIX)
    result, wanted = rodfem.solve(raw), rodfem.solve(THESIS_HELIX).to_dict()
    raw["section"]["d"], raw["loads"][0]["force"][2] = 9, 9
    assert result.to_dict() == wanted


def test_an_unknown_quantity_suggests_the_near_one():
    result = rodfem.solve(THESIS_HELIX)
    with pytest.raises(KeyError, match="Did you mean 'stiffness'"):
        result["stifness"]
    with pytest.raises(KeyError, match="no support"):
        result["coil.end.fz"]


def test_users_text_stays_text():
    result = rodfem.solve(cantilever(line(), title="<script>\x1b[2J"))
    assert "<script>" not in result._repr_html_()
    assert "\x1b" not in repr(result)


def test_the_library_prints_nothing(capfd, tmp_path):
    result = rodfem.solve(cantilever(line(), force=(0, 900, 0)))
    result.write_vtk(tmp_path / "a.vtk")
    assert result.warnings
    assert capfd.readouterr() == ("", "")
