"""The dimensioned drawing of a bend plan: the form, and its blank."""

from typing import Any

import numpy as np

from rodfem import units as u
from rodfem.design.wire_path import Stretch
from rodfem.kernels.jit import Array
from rodfem.report.charts import literal, new_figure
from rodfem.report.display import Display

_INK, _WIRE = "#b0201a", "#404850"
_TEXT = {"color": _INK, "fontsize": 9, "ha": "center", "va": "center"}
_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 1}


def draw_plan(path: list[Stretch], title: str, show: Display) -> Any:
    points = np.array([x.point(share) for x in path for share in np.linspace(0, 1, 33)])
    views, figure = _views(path, points), new_figure(10, 7.5)
    grid = figure.add_gridspec(2, len(views), height_ratios=(4, 1))
    figure.suptitle(f"{literal(title)} (centerline, {show.unit(u.LENGTH)[1]})", x=0.01, ha="left")
    for column, (name, view) in enumerate(views.items()):
        axes = figure.add_subplot(grid[0, column], aspect="equal", adjustable="datalim")
        axes.set_title(name, fontsize=10)
        _draw_form(axes, path, points @ view, view, column == len(views) - 1, show)
    _draw_blank(figure.add_subplot(grid[1, :]), path, show)
    for axes in figure.axes:
        axes.set_axis_off()
    return figure


def _views(path: list[Stretch], points: Array) -> dict[str, Array]:
    """Each is (3, 2), from space to the page."""
    bend = next((stretch for stretch in path if stretch.angle), None)
    across = path[0].up if bend is None else bend.inward
    plane = np.column_stack([path[0].tangent, across])
    if np.ptp(points @ np.cross(*plane.T)) < 1e-6 * np.ptp(points):
        return {"": plane}
    isometric = np.array([[1, 1, 0] / np.sqrt(2), [-1, 1, 2] / np.sqrt(6)]).T
    return {"in the plane of bend 1": plane, "isometric, z up": isometric}


def _dimension(axes: Any, a: Array, b: Array, offset: Array, text: str) -> None:
    for end in (a, b):
        axes.plot(*np.array([end, end + 1.15 * offset]).T, color=_INK, lw=0.5)
    arrow = {"arrowstyle": "<->", "color": _INK, "lw": 0.7, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", a + offset, b + offset, arrowprops=arrow)
    axes.text(*((a + b) / 2 + offset), text, bbox=_BOX, **_TEXT)


def _draw_form(
    axes: Any, path: list[Stretch], flat: Array, view: Array, whole: bool, show: Display
) -> None:
    """Unless `whole`, only what is seen true is dimensioned."""
    size, middle, number = np.ptp(flat, axis=0).max(), flat.mean(axis=0), 0
    axes.plot(*flat.T, color=_WIRE, lw=3, solid_capstyle="butt")
    axes.plot(*flat[0], "o", color=_WIRE, label="start")
    for stretch in path:
        a, centre, b = (stretch.point(share) @ view for share in (0, 0.5, 1))
        if stretch.angle:
            number += 1
            inward = stretch.carried(stretch.inward, 0.5) @ view
            if (
                not whole
                and np.linalg.norm(np.cross(stretch.tangent, stretch.inward) @ view) > 1e-3
            ):
                continue
            radius = show.number(stretch.radius, u.LENGTH, 4)
            angle = show(stretch.angle, u.ANGLE, 4)
            text = f"bend {number}\nR{radius}, {angle}"
            place = centre + 0.2 * size * inward / max(np.linalg.norm(inward), 1e-9)
            arrow = {"arrowstyle": "->", "color": _INK, "lw": 0.7}
            axes.annotate(text, centre, place, arrowprops=arrow, **_TEXT)
            axes.update_datalim([place])
        elif (seen := np.linalg.norm(b - a)) > (0.05 if whole else 0.999) * stretch.length:
            aside = np.array([a[1] - b[1], b[0] - a[0]]) / seen
            aside *= 0.07 * size * (1 if aside @ (centre - middle) >= 0 else -1)
            _dimension(axes, a, b, aside, show.number(stretch.length, u.LENGTH, 5))
    axes.margins(0.12)
    axes.legend(frameon=False, fontsize=9, loc="upper left")


def _draw_blank(axes: Any, path: list[Stretch], show: Display) -> None:
    marks = np.cumsum([0, *(stretch.length for stretch in path)])
    for stretch, start, end in zip(path, marks, marks[1:], strict=False):
        colour = _INK if stretch.angle else _WIRE
        axes.plot([start, end], [0, 0], color=colour, lw=5, solid_capstyle="butt")
    for mark in marks[1:-1]:
        axes.plot([mark, mark], [0, 0.4], color=_INK, lw=0.5)
        axes.text(
            mark, 0.45, show.number(mark, u.LENGTH, 5), rotation=90, **_TEXT | {"va": "bottom"}
        )
    total = f"blank {show.number(marks[-1], u.LENGTH, 5)}"
    _dimension(axes, np.zeros(2), np.array([marks[-1], 0]), np.array([0, -0.6]), total)
    axes.set_ylim(-1, 1.6)
