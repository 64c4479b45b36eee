"""Motions that no support resists."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rodfem.errors import CaseError, NoSolutionError
from rodfem.geometry.segments import ZERO
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import Vector, norm, subtract
from rodfem.model.model import Model
from rodfem.model.restraints import INDEPENDENT, motion_rows
from rodfem.model.welding import Groups, near_misses
from rodfem.varied import larger, stack, unstack


class Freedom(NamedTuple):
    """How one connected set of parts can move as a whole."""

    bodies: set[int]
    origin: Vector
    size: float
    motions: Array  # (count, 6), about `origin`, with rotations times `size`; orthonormal


def freedoms(model: Model) -> list[Freedom]:
    groups = Groups(len(model.origins))
    for first, last in model.piece_nodes:
        groups.merge((model.body_of[first], model.body_of[last]))
    labels = groups.labels()
    held: dict[int, list[tuple[Vector, list[int]]]] = {label: [] for label in labels}
    for support in model.constraints:
        held[labels[model.body_at(support.at)]].append(
            (model.position_of(support.at), support.resisted)
        )
    loose = {
        k: supports
        for k, supports in held.items()
        if all(len(motions) < 6 for _, motions in supports)
    }
    members: dict[int, list[int]] = {label: [] for label in loose}
    for body, label in enumerate(labels if loose else ()):
        members.get(label, []).append(body)
    found = []
    for label, supports in loose.items():
        origin = supports[0][0] if supports else model.origins[members[label][0]]
        levers = [subtract(position, origin) for position, _ in supports]
        size = reduce(larger, map(norm, levers), model.size)
        rows = [
            motion_rows((x / size, y / size, z / size))[motion]
            for (x, y, z), (_, motions) in zip(levers, supports, strict=True)
            for motion in motions
        ]
        table = stack(rows + [ZERO + ZERO] * 6)
        if unstack(np.linalg.svd(table, compute_uv=False)[:, -1]) <= INDEPENDENT:
            model.require_one_design()
            _, sizes, right = np.linalg.svd(table[0], full_matrices=False)
            found.append(Freedom(set(members[label]), origin, size, right[sizes <= INDEPENDENT]))
    return found


def require_held(model: Model, may_float: bool = False) -> int:
    """Returns the number of free motions, which is 0 unless it `may_float`."""
    found = freedoms(model)
    for freedom in found:
        _require_a_part(model, freedom)
    for freedom in () if may_float else found:
        parts = _parts_in(model, freedom)
        named = ", ".join(f"'{name}'" for name in parts[:3]) + (" and more" if parts[3:] else "")
        subject = f"parts {named} are" if parts[1:] else f"part {named} is"
        if len(freedom.motions) < 6:
            problem = f"{subject} free to {_describe(freedom)}"
        elif len(parts) < len(model.parts):
            problem = f"{subject} joined to nothing that is supported, and so free to move"
        else:
            problem = f"{subject} free to move, since nothing is supported"
        raise NoSolutionError(
            f"this is a mechanism: {problem}. {_cure(model, freedom)}", "supports"
        )
    return sum(len(freedom.motions) for freedom in found)


def _require_a_part(model: Model, freedom: Freedom) -> None:
    if not _parts_in(model, freedom):
        name = next(name for name in model.points if model.body_at(name) in freedom.bodies)
        raise CaseError(
            "is joined to nothing. List it in [[rigid]] with a point of a part, or remove it.",
            f"points.{name}",
        )


def _parts_in(model: Model, freedom: Freedom) -> list[str]:
    return [name for name in model.parts if model.body_at(f"{name}.start") in freedom.bodies]


def _cure(model: Model, freedom: Freedom) -> str:
    for a, b, gap in near_misses(model.ends, model.body_of):
        if (model.body_of[a.node] in freedom.bodies) != (model.body_of[b.node] in freedom.bodies):
            return (
                f"{a.name} at {_shown(a.position, 10)} misses {b.name} by {gap:.3g} mm. "
                "Make them coincide, or join them with [[rigid]]."
            )
    if len(freedom.motions) < 6:
        return "Fix that motion in a support, even if no load drives it."
    if model.supports:
        return "Only ends that coincide are welded: join it with [[rigid]], or add a support."
    return 'Add [[supports]] with fix = "all", say.'


def _shown(vector: Vector | Array, digits: int) -> str:
    noise = 1e-12 * max(map(abs, vector))
    return "(" + ", ".join(f"{x if abs(x) > noise else 0:.{digits}g}" for x in vector) + ")"


def _direction(vector: Array, kind: str) -> str:
    unit = vector / np.linalg.norm(vector)
    axis = int(np.abs(unit).argmax())
    if abs(unit[axis]) > 1 - 1e-9:
        return f"{'xyz'[axis]} ({kind}{'xyz'[axis]})"
    return _shown(np.round(unit * np.sign(unit[axis]), 3), 3)


def _describe(freedom: Freedom) -> str:
    slides, spins = [], []
    for motion in _plainest(freedom.motions):
        shift, turn = motion[:3] * freedom.size, motion[3:]
        if np.abs(turn).max() < 1e-6:
            slides.append(_direction(shift, "u"))
        else:
            centre = freedom.origin + np.cross(turn, shift) / (turn @ turn)
            centre[np.abs(centre) < 1e-6 * freedom.size] = 0.0
            spins.append((_direction(turn, "r"), _shown(centre, 5)))
    texts = [f"slide along {' and '.join(slides)}"] if slides else []
    for centre_text in dict.fromkeys(place for _, place in spins):
        axes = " and ".join(axis for axis, place in spins if place == centre_text)
        texts.append(f"spin (rotate) about {axes} through {centre_text}")
    return ", and to ".join(texts)


def _plainest(motions: Array) -> Array:
    """The same motions in echelon form, turns first, so that pure slides stand alone."""
    rows, done = motions.copy(), 0
    for column in (3, 4, 5, 0, 1, 2):
        if done < len(rows) and np.abs(rows[done:, column]).max() > 1e-6:
            best = done + int(np.abs(rows[done:, column]).argmax())
            rows[[done, best]] = rows[[best, done]]
            pivot = rows[done] / rows[done, column]
            rows -= np.outer(rows[:, column], pivot)
            rows[done], done = pivot, done + 1
    return rows
