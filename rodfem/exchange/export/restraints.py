"""Supports and joints as what both decks have: held freedoms, springs and linear equations.

No node is turned, so loads and results stay in global axes. A motion along other axes, or between
two bodies, is tied by an equation to a gauge: a spare freedom that is then moved or sprung.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rodfem.case.schema import GLOBAL, STILL, Constraint, Loading
from rodfem.exchange.export.common import refuse
from rodfem.model.model import Model

Freedom = tuple[int, int]  # a node of the deck, and a motion
Terms = dict[Freedom, float]

_ROUNDING = 1e-10


class Restraints(NamedTuple):
    held: dict[Freedom, tuple[int, int]]  # to the constraint and the motion that hold it
    springs: list[tuple[Freedom, float]]  # against the ground
    equations: list[Terms]  # each sums to zero, and its first freedom is in no other

    def moves(self, loading: Loading) -> dict[Freedom, float]:
        return {
            freedom: float(loading.moves.get(number, STILL)[motion])
            for freedom, (number, motion) in self.held.items()
        }


def anchors(model: Model, deck: str) -> dict[int, int]:
    """For each body, the node that carries its motion: at its support, or else at a joint."""
    placed: dict[int, str] = {}
    for support in (x for x in model.supports if any(motion < 3 for motion in x.resisted)):
        other = placed.setdefault(model.body_at(support.at), support.at)
        if are_apart(model, model.node_of[other], model.node_of[support.at]):
            what = f"supports at two points of one rigid body ({other} and {support.at})"
            raise refuse(deck, what, "supports", "Hold that body at one point.")
    for name in (name for joint in model.joints for name in (joint.at, joint.base) if name):
        placed.setdefault(model.body_at(name), name)
    found = {body: model.node_of[name] for body, name in placed.items()}
    for node, body in enumerate(model.body_of):
        found.setdefault(body, node)
    return found


def are_apart(model: Model, first: int, second: int) -> bool:
    gap = np.subtract(model.positions[first], model.positions[second])
    return bool(np.abs(gap).max() > 1e-7 * model.size)


def restraints_of(
    model: Model,
    deck: str,
    freedom: Callable[[int, int], Freedom],
    new_gauge: Callable[[], Freedom],
) -> Restraints:
    """`freedom` gives that of a body's anchor for a motion."""
    found, anchor = Restraints({}, [], []), anchors(model, deck)
    rows: list[tuple[Constraint, Terms, Freedom | None]] = []
    moved: set[Freedom] = set()
    for number, constraint in enumerate(model.constraints):
        for motion in constraint.resisted:
            is_moved = any(x.moves.get(number, STILL)[motion] for x in model.steps)
            is_held = motion in constraint.held
            if constraint.base is None and constraint.axes is GLOBAL:
                target = freedom(model.body_at(constraint.at), motion)
            else:
                terms = {freedom(*x): c for x, c in _terms(model, anchor, constraint, motion)}
                if is_held and not is_moved:
                    rows.append((constraint, terms, None))
                    continue
                target = new_gauge()
                rows.append((constraint, terms | {target: -1.0}, None if is_held else target))
            if not is_held:
                found.springs.append((target, constraint.springs[motion]))
            elif is_moved or target not in found.held:
                found.held[target] = number, motion
                moved |= {target} if is_moved else set()
    solved: dict[Freedom, Terms] = {}
    for constraint, terms, gauge in rows:
        for dependent, equation in solved.items():
            terms = _without(terms, dependent, equation)
        if free := [x for x in terms if x not in found.held]:
            pivot = gauge or max(free, key=lambda x: abs(terms[x]))
            terms = {pivot: 1.0} | {x: c / terms[pivot] for x, c in terms.items()}
            solved = {x: _without(row, pivot, terms) for x, row in solved.items()} | {pivot: terms}
        elif moved & terms.keys():
            what = "a move of a motion that is held twice"
            raise refuse(deck, what, constraint.key, "Hold that motion once.")
    found.equations.extend(solved.values())
    return found


def _terms(
    model: Model, anchor: dict[int, int], constraint: Constraint, motion: int
) -> list[tuple[tuple[int, int], float]]:
    """One motion of a constraint, from the small motions of its bodies."""
    axis, terms = np.array(constraint.axes[motion % 3], dtype=float), []
    for name, sign in ((constraint.at, 1), (constraint.base, -1)):
        if name is not None:
            body = model.body_at(name)
            lever = np.subtract(model.position_of(name), model.positions[anchor[body]])
            lever *= are_apart(model, model.node_of[name], anchor[body])
            row = np.append(axis, np.cross(lever, axis)) if motion < 3 else np.append([0] * 3, axis)
            terms += [((body, i), sign * float(c)) for i, c in enumerate(row) if abs(c) > _ROUNDING]
    return terms


def _without(terms: Terms, dependent: Freedom, equation: Terms) -> Terms:
    if not (factor := terms.get(dependent)):
        return terms
    sums = {x: terms.get(x, 0.0) - factor * equation.get(x, 0.0) for x in terms | equation}
    return {x: c for x, c in sums.items() if abs(c) > _ROUNDING}
