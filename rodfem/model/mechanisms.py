"""Motions that no support resists."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rodfem.case.schema import EVERY_MOTION, MOTIONS, STILL, Constraint
from rodfem.errors import CaseError, NoSolutionError
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import Vector, norm, scale, subtract
from rodfem.model.model import Model
from rodfem.model.restraints import INDEPENDENT, motion_rows
from rodfem.model.welding import Groups, near_misses
from rodfem.varied import larger, stack, unstack

_STILL = 1e-6  # of a motion's largest entry: less is rounding
_HANGING = (
    " If it hangs by its weight, make the case nonlinear or modal, draw it as it hangs, and add "
    "any side load in a later step."
)


class Freedom(NamedTuple):
    """How one connected set of parts can move with no strain."""

    links: list[set[int]]  # the bodies of each link, which is all that rods join
    origin: Vector
    size: float
    motions: Array  # (count, links, 6), about `origin`, with rotations times `size`; orthonormal

    @property
    def bodies(self) -> set[int]:
        return set().union(*self.links)


def freedoms(model: Model) -> list[Freedom]:
    if (
        len(model.positions) == len(model.piece_nodes) + 1
        and not model.joints
        and any(x.held == EVERY_MOTION for x in model.constraints)
    ):
        return []  # one rod, clamped
    groups = Groups(len(model.origins))
    for first, last in model.piece_nodes:
        groups.merge((model.body_of[first], model.body_of[last]))
    link_of = groups.labels()
    for joint in model.joints:
        groups.merge(model.bodies_of(joint))
    labels = groups.labels()
    held: dict[int, list[Constraint]] = {label: [] for label in labels}
    for constraint in model.constraints:
        held[labels[model.body_at(constraint.at)]].append(constraint)
    loose: dict[int, dict[int, set[int]]] = {
        label: {}
        for label, found in held.items()
        if any(x.base for x in found) or all(len(x.resisted) < len(MOTIONS) for x in found)
    }
    for body, label in enumerate(labels if loose else ()):
        loose.get(label, {}).setdefault(link_of[body], set()).add(body)
    found = (_freedom(model, list(links.values()), held[label]) for label, links in loose.items())
    return [freedom for freedom in found if freedom]


def _freedom(model: Model, links: list[set[int]], constraints: list[Constraint]) -> Freedom | None:
    positions = [model.position_of(x.at) for x in constraints]
    origin = positions[0] if positions else model.origins[min(links[0])]
    levers = [subtract(position, origin) for position in positions]
    size = reduce(larger, map(norm, levers), model.size)
    link_of = {body: number for number, link in enumerate(links) for body in link}
    rows, signs = [STILL], np.zeros((6 * (len(constraints) + len(links)), len(links)))
    for lever, constraint in zip(levers, constraints, strict=True):
        motions = motion_rows(scale(lever, 1 / size), constraint.axes)
        at, base = (link_of[body] for body in model.bodies_of(constraint))
        for motion in constraint.resisted:
            signs[len(rows), at] += 1
            signs[len(rows), base] -= constraint.base is not None
            rows.append(motions[motion])
    rows += [STILL] * (len(signs) - len(rows))
    table = (stack(rows)[:, :, None] * signs[..., None]).reshape(-1, len(rows), 6 * len(links))
    if unstack(np.linalg.svd(table, compute_uv=False)[:, -1]) > INDEPENDENT:
        return None
    model.require_one_design()
    _, sizes, right = np.linalg.svd(table[0], full_matrices=False)
    return Freedom(links, origin, size, right[sizes <= INDEPENDENT].reshape(-1, len(links), 6))


def require_held(model: Model, may_float: bool = False) -> list[Freedom]:
    """Returns what is free, which is nothing unless it `may_float`."""
    found = freedoms(model)
    obstacles = {model.body_at(name) for name in model.obstacles}
    for freedom in (x for x in found if not (_parts_in(model, x.bodies) or x.bodies & obstacles)):
        name = next(name for name in model.points if model.body_at(name) in freedom.bodies)
        raise CaseError(
            "is joined to nothing. List it in [[rigid]] with a point of a part, or remove it.",
            f"points.{name}",
        )
    for freedom in () if may_float else found:
        raise mechanism(model, freedom)
    return found


def mechanism(model: Model, freedom: Freedom) -> NoSolutionError:
    whole = _freedom(model, [freedom.bodies], _supports_of(model, freedom))
    if whole is None:
        return NoSolutionError(f"this is a mechanism: {_through_joints(model, freedom)}", "joints")
    subject = _subject(model, whole.bodies)
    if len(whole.motions) < len(MOTIONS):
        problem = f"{subject} free to {_describe(whole, whole.motions[:, 0])}"
    elif len(_parts_in(model, whole.bodies)) < len(model.parts):
        problem = f"{subject} joined to nothing that is supported, and so free to move"
    else:
        problem = f"{subject} free to move, since nothing is supported"
    return NoSolutionError(f"this is a mechanism: {problem}. {_cure(model, whole)}", "supports")


def _supports_of(model: Model, freedom: Freedom) -> list[Constraint]:
    bodies = freedom.bodies
    return [x for x in model.supports if model.body_at(x.at) in bodies]


def _through_joints(model: Model, freedom: Freedom) -> str:
    """Names the first link that can move, and the joints that open when it does."""
    link_of = {body: number for number, link in enumerate(freedom.links) for body in link}
    first = int(np.flatnonzero(np.abs(freedom.motions).max(axis=(0, 2)) > _STILL)[0])
    blends, sizes, ways = np.linalg.svd(freedom.motions[:, first], full_matrices=False)
    motions = np.tensordot(blends[:, sizes > _STILL].T, freedom.motions, 1)
    opening = []
    for joint in (x for x in model.joints if model.body_at(x.at) in link_of):
        at, base = (link_of[body] for body in model.bodies_of(joint))
        lever = scale(subtract(model.position_of(joint.at), freedom.origin), 1 / freedom.size)
        opened = np.abs(
            (motions[:, at] - motions[:, base]) @ np.array(motion_rows(lever, joint.axes)).T
        )
        if free := [MOTIONS[i] for i in np.flatnonzero(opened.max(axis=0) > _STILL)]:
            opening.append(f"{joint.key} ({joint.base}, {joint.at}) leaves {', '.join(free)} free")
    return (
        f"{_subject(model, freedom.links[first])} free to "
        f"{_describe(freedom, ways[sizes > _STILL])}, since {' and '.join(opening[:3])}. "
        "Hold that motion with a support, take it out of `free`, or give the joint a stiffness."
    )


def _parts_in(model: Model, bodies: set[int]) -> list[str]:
    return [name for name in model.parts if model.body_at(f"{name}.start") in bodies]


def _subject(model: Model, bodies: set[int]) -> str:
    parts = _parts_in(model, bodies)
    names = parts or [name for name in model.points if model.body_at(name) in bodies]
    named = ", ".join(f"'{name}'" for name in names[:3]) + (" and more" if names[3:] else "")
    noun = "part" if parts else "point"
    return f"{noun}s {named} are" if names[1:] else f"{noun} {named} is"


def _cure(model: Model, freedom: Freedom) -> str:
    bodies = freedom.bodies
    for a, b, gap in near_misses(model.ends, model.linked):
        if (model.body_of[a.node] in bodies) != (model.body_of[b.node] in bodies):
            return (
                f"{a.name} at {_shown(a.position, 10)} misses {b.name} by {gap:.3g} mm. "
                "Make them coincide, or join them with [[rigid]]."
            )
    if len(freedom.motions) < len(MOTIONS):
        may_hang = any(model.loading.gravity) and np.abs(freedom.motions[..., 3:]).max() > _STILL
        return "Fix that motion in a support, even if no load drives it." + _HANGING * bool(
            may_hang
        )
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


def _describe(freedom: Freedom, motions: Array) -> str:
    slides, spins = [], []
    for motion in _plainest(motions):
        shift, spin = motion[:3] * freedom.size, motion[3:]
        if np.abs(spin).max() < _STILL:
            slides.append(_direction(shift, "u"))
        else:
            centre = freedom.origin + np.cross(spin, shift) / (spin @ spin)
            centre[np.abs(centre) < _STILL * freedom.size] = 0.0
            spins.append((_direction(spin, "r"), _shown(centre, 5)))
    texts = [f"slide along {' and '.join(slides)}"] if slides else []
    for centre_text in dict.fromkeys(place for _, place in spins):
        axes = " and ".join(axis for axis, place in spins if place == centre_text)
        texts.append(f"spin (rotate) about {axes} through {centre_text}")
    return ", and to ".join(texts)


def _plainest(motions: Array) -> Array:
    """The same motions in echelon form, turns first, so that pure slides stand alone."""
    rows, done = motions.copy(), 0
    for column in (3, 4, 5, 0, 1, 2):
        if done < len(rows) and np.abs(rows[done:, column]).max() > _STILL:
            best = done + int(np.abs(rows[done:, column]).argmax())
            rows[[done, best]] = rows[[best, done]]
            pivot = rows[done] / rows[done, column]
            rows -= np.outer(rows[:, column], pivot)
            rows[done], done = pivot, done + 1
    return rows
