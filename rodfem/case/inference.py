"""What a bare parameter stands for, from its uses: in a length "OD - d", OD is a length."""

from collections.abc import Mapping

from rodfem.case.expression import Expression
from rodfem.case.quantity import CONSTANTS, Quantity
from rodfem.units import KINDS, NUMBER, Dimension, Kind

_ALIKE = ("+", "-", "negate", "abs", "min", "max", "hypot")
_PLAIN_FACTORS = (0.5, 1, 2, 3, 4)  # in "2*R" the 2 is a count; in "10*n" the 10 may be a length
_PASSES = 6  # each carries what is known through one more product


def kinds_of_parameters(
    uses: list[tuple[Expression, Kind]],
    defined: Mapping[str, Expression],
    values: Mapping[str, Quantity],
) -> dict[str, Kind]:
    found: dict[str, Kind] = {}
    for expression, kind in uses:
        if (name := expression.text.strip(" -")) in values:
            found.setdefault(name, kind)
    known = {name: kind.dimension for name, kind in found.items()}
    known |= {name: x.dimension for name, x in values.items() if x.dimension}
    for _ in range(_PASSES):
        count = len(known)
        for expression, kind in uses:
            _infer(expression, kind.dimension, known)
        for name, expression in defined.items():
            if expression.names and (dimension := _infer(expression, known.get(name), known)):
                known.setdefault(name, dimension)
        if len(known) == count:
            break
    return {name: KINDS[x] for name, x in known.items() if x in KINDS and name in values} | found


def _sum(a: Dimension | None, b: Dimension | None, sign: int) -> Dimension | None:
    return tuple(x + sign * y for x, y in zip(a, b, strict=True)) if a and b else None


def _infer(
    expression: Expression, whole: Dimension | None, known: dict[str, Dimension]
) -> Dimension | None:
    """Adds to `known`, and returns the expression's own dimension where its parts give it."""
    nodes: list[tuple[str, list[int]]] = []
    own: list[Dimension | None] = []
    stack: list[int] = []
    for kind, detail in expression.operations:
        name, count = detail if kind == "call" else (kind, {"negate": 1}.get(kind, 2))
        operands = [] if kind in ("value", "name") else [stack.pop() for _ in range(count)][::-1]
        for i in operands if kind in ("*", "/") else ():
            source, literal = expression.operations[i]
            is_divisor = kind == "/" and i == operands[1]
            if source == "value" and (is_divisor or literal.value in _PLAIN_FACTORS):
                own[i] = own[i] or NUMBER.dimension
        dimension = None
        if kind == "value":
            dimension = detail.dimension
        elif kind == "name":
            dimension = known.get(detail, NUMBER.dimension if detail in CONSTANTS else None)
        elif name in _ALIKE:
            dimension = next((own[i] for i in operands if own[i]), None)
        elif kind in ("*", "/"):
            dimension = _sum(own[operands[0]], own[operands[1]], 1 if kind == "*" else -1)
        elif name in ("sin", "cos", "tan"):
            dimension = NUMBER.dimension
        stack.append(len(nodes))
        nodes.append((name, operands))
        own.append(dimension)
    wanted = [*own[:-1], whole or own[-1]]
    for index in reversed(range(len(nodes))):
        (name, operands), dimension = nodes[index], wanted[index]
        if name == "name" and dimension:
            known.setdefault(expression.operations[index][1], dimension)
        elif name in _ALIKE:
            for i in operands:
                wanted[i] = own[i] or dimension
        elif name in ("*", "/"):
            a, b = operands
            wanted[a] = own[a] or _sum(dimension, own[b], -1 if name == "*" else 1)
            pair = (dimension, own[a]) if name == "*" else (own[a], dimension)
            wanted[b] = own[b] or _sum(*pair, -1)
    return own[-1]
