"""How the springs of a set are arranged: "parallel(a, series(b, c))"."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rodfem.errors import CaseError, shorten, suggest

KINDS = ("parallel", "series")
MAX_DEPTH = 50


class Group(NamedTuple):
    kind: str
    members: list["Group | str"]


class Linear(NamedTuple):
    """Its force is preload + rate * deflection."""

    rate: float
    preload: float


def read_layout(text: str, names: Sequence[str]) -> Group:
    if text.strip().lower() in KINDS:
        return Group(text.strip().lower(), list(names))
    tokens, used = ["", *re.findall(r"[^\s(),]+|\S", text)[::-1]], []

    def refuse(problem: str) -> CaseError:
        return CaseError(f'"{shorten(text)}" {problem}', "layout")

    def member(depth: int) -> Group | str:
        word = tokens.pop() if len(tokens) > 1 else ""
        if word.lower() in KINDS and tokens[-1] == "(" and depth < MAX_DEPTH:
            members: list[Group | str] = []
            while tokens[-1] == ("," if members else "("):
                tokens.pop()
                members.append(member(depth + 1))
            if tokens[-1] != ")":
                raise refuse("lacks a comma or a bracket. Write parallel(a, series(b, c)), say.")
            tokens.pop()
            return Group(word.lower(), members)
        if word not in names:
            raise refuse(f"has no spring '{shorten(word)}'. {suggest(word, [*names, *KINDS])}")
        used.append(word)
        return word

    root = member(0)
    if len(tokens) > 1:
        raise refuse(f"has an unexpected '{tokens[-1]}'. Write parallel(a, series(b, c)), say.")
    for name in names:
        if used.count(name) != 1:
            raise refuse(f"names '{name}' {used.count(name)} times. Name each spring once.")
    return root if isinstance(root, Group) else Group("parallel", [root])


def combined(node: Group | str, springs: Mapping[str, Linear]) -> Linear:
    if isinstance(node, str):
        return springs[node]
    members = [combined(member, springs) for member in node.members]
    if node.kind == "parallel":
        return Linear(sum(m.rate for m in members), sum(m.preload for m in members))
    rate = 1 / sum(1 / m.rate for m in members)
    return Linear(rate, rate * sum(m.preload / m.rate for m in members))


def deflections(node: Group | str, springs: Mapping[str, Linear], total: float) -> dict[str, float]:
    if isinstance(node, str):
        return {node: total}
    whole = combined(node, springs)
    found: dict[str, float] = {}
    for member in node.members:
        part = combined(member, springs)
        in_series = (whole.preload + whole.rate * total - part.preload) / part.rate
        found |= deflections(member, springs, total if node.kind == "parallel" else in_series)
    return found
