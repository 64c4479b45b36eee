"""Drawings and point files as they are really saved give the wire that was meant."""

import math
import re
import zipfile

import ezdxf
import numpy as np
import openpyxl
import pytest
from builders import arc, cantilever, circle, warned

import rodfem
from rodfem import limits

HAIRPIN = 200 + 10 * math.pi


def solve(path, **keys):
    part = {"shape": "spline", "file": str(path), **keys}
    return rodfem.solve(cantilever(part, circle(2), force=(0, 0, 0.1)))


def hairpin(space, **attributes):
    space.add_line((100, -10), (0, -10), attributes)
    space.add_arc((0, 0), 10, 90, 270, dxfattribs=attributes)
    space.add_line((0, 10), (100, 10), attributes)


def faceted(document, space):
    angles = np.radians(np.linspace(270, 90, 13))
    bend = zip(10 * np.cos(angles), 10 * np.sin(angles), strict=True)
    space.add_lwpolyline([(100, -10), *bend, (100, 10)])


def overdrawn(document, space):
    hairpin(space)
    space.add_line((60, 10), (100, 10))
    space.add_line((20, -10), (30, -10))
    space.add_arc((0, 0), 10, 90, 161)


def in_a_block(document, space):
    hairpin(block := document.blocks.new("VIEW"), layer="WIRE")
    block.add_line((-20, 0), (120, 0), {"layer": "CENTER"})
    space.add_blockref("VIEW", (0, 0))
    return {"layer": "wire"}


def in_a_block_on_a_layer(document, space):
    hairpin(document.blocks.new("VIEW"))
    space.add_blockref("VIEW", (0, 0), {"layer": "WIRE"})
    space.add_circle((0, 0), 50)
    return {"layer": "WIRE"}


def with_hidden_curves(document, space):
    hairpin(space)
    document.layers.add("OLD").freeze()
    document.layers.add("OFF").off()
    space.add_line((100, 10), (300, 10), {"layer": "OLD"})
    space.add_line((100, -10), (100, -90), {"layer": "OFF"})


@pytest.mark.parametrize(
    "draw", [faceted, overdrawn, in_a_block, in_a_block_on_a_layer, with_hidden_curves]
)
def test_one_hairpin(tmp_path, draw):
    clean, document = ezdxf.new(units=4), ezdxf.new(units=4)
    hairpin(clean.modelspace())
    clean.saveas(tmp_path / "clean.dxf")
    keys = draw(document, document.modelspace()) or {}
    document.saveas(tmp_path / "a.dxf")
    result = solve(tmp_path / "a.dxf", **keys)
    assert result["length"] == pytest.approx(HAIRPIN, rel=1e-4)
    wanted = solve(tmp_path / "clean.dxf")["stiffness"]
    assert result["stiffness"] == pytest.approx(wanted, rel=1e-3)
    assert bool(warned(result, "left out")) == (draw in (overdrawn, with_hidden_curves))


@pytest.mark.parametrize(
    ("code", "mm"), [(8, 25.4e-6), (9, 0.0254), (21, 1.2e6 / 3937), (2, 304.8)]
)
def test_an_array_of_blocks_in_a_rare_unit(tmp_path, code, mm):
    document = ezdxf.new()
    document.header["$INSUNITS"] = code
    document.blocks.new("BIT").add_line((0, 0), (20 / mm, 0))
    document.modelspace().add_blockref("BIT", (0, 0)).grid((1, 3), (0, 20 / mm))
    document.saveas(tmp_path / "a.dxf")
    assert solve(tmp_path / "a.dxf")["length"] == pytest.approx(60, rel=1e-9)


def test_other_layers_do_not_count_against_the_wire(tmp_path):
    document = ezdxf.new(units=4)
    hairpin(document.modelspace(), layer="WIRE")
    for radius in range(1, limits.MAX_POINTS // 170):
        document.modelspace().add_circle((0, 0), radius)
    document.saveas(tmp_path / "a.dxf")
    assert solve(tmp_path / "a.dxf", layer="WIRE")["length"] == pytest.approx(HAIRPIN, rel=1e-4)
    with pytest.raises(rodfem.CaseError, match="too many curves"):
        solve(tmp_path / "a.dxf")


def test_a_fitted_polyline_is_its_curve_and_not_its_frame(tmp_path):
    document, angles = ezdxf.new(units=4), np.linspace(0, math.pi / 2, 17)
    polyline = document.modelspace().add_polyline2d([], dxfattribs={"flags": 4})
    polyline.append_vertex((50, 0), {"flags": 16})
    polyline.append_vertices(50 * np.column_stack([np.cos(angles), np.sin(angles)]), {"flags": 8})
    polyline.append_vertices([(50, 50), (0, 50)], {"flags": 16})
    document.saveas(tmp_path / "a.dxf")
    wanted = rodfem.solve(cantilever(arc(50, 90), circle(2), force=(0, 0, 1)))["stiffness"]
    assert solve(tmp_path / "a.dxf")["stiffness"] == pytest.approx(wanted, rel=1e-4)


def test_an_import_gives_an_account(run, tmp_path):
    document = ezdxf.new(units=4)
    with_hidden_curves(document, document.modelspace())
    document.modelspace().add_text("note")
    document.saveas("a.dxf")
    account = " ".join(run("import", "a.dxf").err.split()).partition("Read 3 curves")[2]
    assert all(x in account for x in ("layer 'OLD'", "1 TEXT", "231.4 mm long", "110 x 20 x 0"))


ANGLES = np.linspace(0, 4 * math.pi, 120)
COIL = np.column_stack([18 * np.cos(ANGLES), 18 * np.sin(ANGLES), 9 * ANGLES / math.tau])
COIL_LENGTH = 2 * math.hypot(36 * math.pi, 9)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    ("headings", "mm"),
    [
        ("x|y|height", 1),
        ("X (m)|Y (m)|Elevation (m)", 1000),
        ("x in mm|y in mm|z in mm", 1),
        ("X-coordinate [m]|Y-coordinate [m]|Z-coordinate [m]", 1000),
        ("Position X [cm]|Position Y [cm]|Position Z [cm]", 10),
        ("x_pos_m|y_pos_m|z_pos_m", 1000),
        ("x（in）|y（in）|z（in）", 25.4),
    ],
)
def test_headings(tmp_path, headings, mm, separator):
    top = headings.replace("|", separator)
    np.savetxt(tmp_path / "a.csv", COIL / mm, "%.10f", separator, "\n", top, "", "", "utf-8")
    assert solve(tmp_path / "a.csv")["length"] == pytest.approx(COIL_LENGTH, rel=1e-5)


def test_a_column_that_may_be_z_is_not_dropped(tmp_path):
    np.savetxt(tmp_path / "a.csv", COIL, delimiter=",", header="x,y,w", comments="")
    with pytest.raises(rodfem.CaseError, match="Head that column z"):
        solve(tmp_path / "a.csv")


def test_a_workbook_that_understates_its_size(tmp_path):
    book = openpyxl.Workbook()
    for row in COIL.tolist():
        book.active.append(row)
    book.save(tmp_path / "whole.xlsx")
    with zipfile.ZipFile(tmp_path / "whole.xlsx") as whole:
        files = {name: whole.read(name) for name in whole.namelist()}
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as cut:
        for name, data in files.items():
            cut.writestr(name, re.sub(rb'dimension ref="[^"]*"', b'dimension ref="A1:C30"', data))
    assert solve(tmp_path / "a.xlsx")["length"] == pytest.approx(COIL_LENGTH, rel=1e-5)
