"""What the decks share: the text that is safe in them, and what they cannot carry."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from rodfem.errors import CaseError
from rodfem.model.loads import is_loaded
from rodfem.model.model import Model


class Export(NamedTuple):
    data: bytes
    remarks: list[str]


def comment_text(text: str) -> str:
    """Users' text must not end a comment or start a command."""
    return re.sub(r"[^A-Za-z0-9 .,()@_+-]", "_", text)[:70]


def refuse(deck: str, what: str, key: str, cure: str = "Leave it out.") -> CaseError:
    return CaseError(f"the {deck} deck cannot carry {what}. {cure}", key)


def check_deck(model: Model, deck: str) -> None:
    loading, kind = model.loading, model.analysis.type
    if kind == "harmonic":
        raise refuse(deck, "a harmonic analysis", "analysis.type", 'Export it as "modal".')
    if kind == "modal" and is_loaded(model, loading):
        raise refuse(
            deck, "vibration about a loaded state", "loads", "Leave out the loads and gravity."
        )
    if kind != "linear" and any(
        x.follow for own in (loading.point_loads, loading.spread_loads) for x in own
    ):
        raise refuse(deck, "a follower load", "loads", "Leave out `follow`.")
    for part in model.parts.values():
        if not -1 < part.material.nu < 0.5:
            cure = "An isotropic solid needs it below 0.5: change E or G."
            raise refuse(
                deck,
                f"a Poisson's ratio of {part.material.nu:.3g}",
                f"parts.{part.name}.material",
                cure,
            )
        if kind == "modal" and part.material.density is None:
            raise CaseError("vibration needs a density. Add it.", "material")


def anchors(model: Model, deck: str) -> dict[int, tuple[int, list[int]]]:
    """For each body: the node that carries its motion, and its supports, all acting there."""
    found: dict[int, tuple[int, list[int]]] = {}
    for node, body in enumerate(model.body_of):
        found.setdefault(body, (node, []))
    placed: dict[int, str] = {}
    for number, support in enumerate(model.supports):
        body = model.body_at(support.at)
        found[body][1].append(number)
        if any(motion < 3 for motion in support.resisted):
            other = placed.setdefault(body, support.at)
            if (
                max(
                    abs(a - b)
                    for a, b in zip(*map(model.position_of, (other, support.at)), strict=True)
                )
                > 1e-7 * model.size
            ):
                what = f"supports at two points of one rigid body ({other} and {support.at})"
                raise refuse(deck, what, "supports", "Hold that body at one point.")
            found[body] = (model.node_of[other], found[body][1])
    return found


def holds_of(model: Model, number: int) -> Iterator[tuple[int, float, float]]:
    """Each motion that a support resists, with its move, and its stiffness if it is sprung."""
    support, move = model.constraints[number], model.loading.moves.get(number, (0.0,) * 6)
    return (
        (motion, float(move[motion]), support.springs.get(motion, 0.0))
        for motion in support.resisted
    )
