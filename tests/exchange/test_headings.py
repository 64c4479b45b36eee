"""Named tables, point files and result tables read their headings alike."""

import pytest

from rodfem.errors import CaseError
from rodfem.exchange.cad.point_file import read_points
from rodfem.exchange.results.reading import read_results
from rodfem.exchange.results.tables import read_table as read_listing
from rodfem.exchange.tables.headings import split_heading
from rodfem.exchange.tables.named import read_table


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return tmp_path / "a.csv"

    return save


def named(path):
    return dict(read_table(path, {"x", "y"}.__contains__, "x or y", 100).columns)


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("n (-)", "n", ""),
        ("d_m", "d_m", ""),
        ("rate N/mm", "rate", "N/mm"),
        ("k, N/(mm)", "k", "N/(mm)"),
        ("VON (N/mm^2 (MPa))", "VON", "N/mm^2"),
        ("Stress (von Mises)", "Stress (von Mises)", ""),
        ("S, Mises", "S, Mises", ""),
        ("von Mises, top (MPa)", "von Mises, top", "MPa"),
    ],
)
def test_a_heading_gives_a_name_and_a_unit(heading, name, unit):
    assert split_heading(heading) == (name, unit)


@pytest.mark.parametrize(
    ("after", "units"),
    [(" (cm)", ""), (" [cm]", ""), (", cm", ""), (" cm", ""), ("", "cm;(cm);[cm];cm\n")],
)
def test_all_three_readers_find_the_unit(saved, after, units):
    headings = ";".join(name + after for name in ("x", "y", "z", "ux"))
    path = saved(f"Trial\n\n{headings}\n{units}1,5;2;3;4\n5;6;7;8\n")
    assert named(path)["x"] == ["1.5 cm", "5 cm"]
    assert read_points(path)[0].tolist() == [[15, 20, 30], [50, 60, 70]]
    nodes = read_results([path])
    assert nodes.positions.tolist() == [[15, 20, 30], [50, 60, 70]]
    assert nodes.values["ux"].tolist() == [40, 80]


@pytest.mark.parametrize(
    ("after", "factor"),
    [("_cm", 10), (" / m", 1000), (" [in.]", 25.4), (" in mm", 1), ("-coordinate [m]", 1000)],
)
def test_other_ways_to_head_a_coordinate(saved, after, factor):
    assert read_points(saved(f"X{after},Y{after}\n0,0\n1,2\n"))[0][1, 0] == pytest.approx(factor)


def test_a_second_row_of_headings_hides_no_data(saved):
    assert named(saved("x;y\n1;2\nx;y\n3;4\n"))["x"] == ["1", "3"]
    with pytest.raises(CaseError, match="line 3"):
        read_results([saved("x;y;z;ux\n1;2;3;4\nx;y;z;uy\n5;6;7;8\n")])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("spell", [str.lower, str.upper])
def test_one_result_whatever_the_separator_case_or_encoding(tmp_path, encoding, separator, spell):
    rows = [[f"{spell(name)} (cm)" for name in ("x", "y", "z", "ux")], ["1.5", *"234"], "5678"]
    text = "\r\n".join(["Пружина", *map(separator.join, rows), ""])
    path = tmp_path / "a.csv"
    path.write_bytes((text if separator == "," else text.replace(".", ",")).encode(encoding))
    table = read_table(path, {"x", "y"}.__contains__, "x or y", 100, ["x", "y"])
    assert dict(table.columns)["x"] == ["1.5 cm", "5 cm"]
    assert read_points(path)[0].tolist() == [[15, 20, 30], [50, 60, 70]]
    assert read_results([path]).values["ux"].tolist() == [40, 80]


@pytest.mark.parametrize(
    "rows",
    [
        '"65,881",1.5,2,3,"1,204.5"\n7,4,5,6,8\n',
        "65,881\t1.5\t2\t3\t1,204.5\n7\t4\t5\t6\t8\n",
        "65.881;1,5;2;3;1.204,5\n7;4;5;6;8\n",
    ],
)
def test_marks_between_thousands(rows):
    separator = next(mark for mark in ";\t," if mark in rows)
    listing = read_listing(separator.join(["Node", "X", "Y", "Z", '"von Mises, top"\n']) + rows)
    assert listing.numbers.tolist() == [65881, 7]
    assert listing.values["von_mises"].tolist() == [1204.5, 8]


@pytest.mark.parametrize("top", ["Units: inches\nX,Y,Z", 'X ("),Y ("),Z (")'])
def test_inches_stated_another_way(saved, top):
    assert read_points(saved(f"{top}\n0,0,0\n1,2,3\n"))[0][1, 0] == pytest.approx(25.4)


def test_polar_coordinates_are_not_taken_for_x_and_y(saved):
    with pytest.raises(CaseError, match="angles"):
        read_points(saved("R (mm),Theta (deg),Z (mm)\n10,0,0\n10,30,1\n"))
