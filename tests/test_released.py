"""Nothing that a release offered may break.

`released/offered.json` holds the public names and their arguments, the order of the positional
ones, the command line's flags, the keys of the JSON, and the numbers of the cases beside it.

At a release, put a case for each new feature in `released/` and run
`python tests/test_released.py`. That records what is new, and never changes or drops an entry.
"""

import argparse
import inspect
import json
import math
import re
from pathlib import Path

import pytest

import rodfem
from rodfem.cli.main import build_parser

FOLDER = Path(__file__).parent / "released"
STORE = FOLDER / "offered.json"
RELEASED = json.loads(STORE.read_text(encoding="utf-8"))

# A case that was deleted stays in this list, and so fails.
CASES = sorted(
    {path.stem for path in FOLDER.glob("*.toml")} | {key.split()[0] for key in RELEASED["numbers"]}
)
TOOLS = {
    "torsion tool": lambda: rodfem.design_torsion(m1=1500, m2=4000, travel=30, material="60S2A"),
    "tine tool": lambda: rodfem.design_tine(),
    "bend tool": lambda: rodfem.bend(FOLDER / "bracket.toml"),
    "tolerance tool": lambda: rodfem.tolerance(FOLDER / "helix.toml", {"d": 0.05}, samples=200),
}
ONLY_RETURNED = {"Answer", "Result", "Table", "Verification"}  # their constructors may change
COMPARED = {"points", "reactions", "stiffness", "mass", "length", "frequencies"}
RELATIVE = 3e-3  # of the case's largest value of that quantity
ABSOLUTE = 1e-5  # what rounding leaves of a zero
LIST_ITEMS = 6  # the rest of a long list adds no new keys


def public_interface():
    """Each public name, with its parameters."""
    members = {name: getattr(rodfem, name) for name in rodfem.__all__}
    for name, owner in list(members.items()):
        if inspect.isclass(owner) and not issubclass(owner, Exception):
            members |= {f"{name}.{x}": getattr(owner, x) for x in dir(owner) if x[0] != "_"}
    return {
        name: list(inspect.signature(member).parameters.values())
        if callable(member) and name not in ONLY_RETURNED
        else []
        for name, member in members.items()
    }


def python_names():
    interface = public_interface()
    return {*interface, *(f"{name}({x.name})" for name in interface for x in interface[name])}


def positional_arguments():
    return {
        name: order
        for name, parameters in public_interface().items()
        if (order := [x.name for x in parameters if x.kind <= x.POSITIONAL_OR_KEYWORD])
    }


def flags(parser, command="rodfem"):
    for action in parser._actions:
        yield from (f"{command} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from flags(subparser, f"{command} {name}")


def flatten(value, path=""):
    if not isinstance(value, dict | list):
        return {} if value is None else {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value[:LIST_ITEMS])
    return {at: x for key, item in items for at, x in flatten(item, f"{path}/{key}").items()}


def output_of(source):
    """The JSON keys of a case or a tool, and the numbers of a case."""
    result = TOOLS[source]() if source in TOOLS else rodfem.solve(FOLDER / f"{source}.toml")
    values = flatten(result.to_dict() | {"warnings": None})
    keys = {f"{source} {re.sub(r'/[0-9]+', '/N', path)}" for path in values}
    compared = [path for path in values if source in CASES and path.split("/")[1] in COMPARED]
    return keys, {f"{source} {path}": values[path] for path in compared}


def quantity(key):
    return next(part for part in reversed(key.split("/")) if not part.isdigit())


def test_names_arguments_and_flags_are_kept():
    outputs = tuple(f"{source} /" for source in (*CASES, *TOOLS))
    released = {name for name in RELEASED["names"] if not name.startswith(outputs)}
    assert released
    assert sorted(released - python_names() - set(flags(build_parser()))) == []


def test_positional_arguments_keep_their_order():
    released, now = RELEASED["positional"], positional_arguments()
    assert released
    assert {name: now.get(name, [])[: len(order)] for name, order in released.items()} == released


@pytest.mark.parametrize("source", [*CASES, *TOOLS])
def test_json_keys_and_numbers_are_kept(source):
    keys, numbers = output_of(source)
    assert [x for x in RELEASED["names"] if x.startswith(f"{source} /") and x not in keys] == []
    released = {key: x for key, x in RELEASED["numbers"].items() if key.startswith(f"{source} /")}
    changed = {}
    for key, value in released.items():
        largest = max(abs(x) for other, x in released.items() if quantity(other) == quantity(key))
        if not abs(numbers.get(key, math.nan) - value) <= RELATIVE * largest + ABSOLUTE:
            changed[key] = (value, numbers.get(key))
    assert changed == {}


def record():
    names = {*RELEASED["names"], *python_names(), *flags(build_parser())}
    numbers, positional = dict(RELEASED["numbers"]), dict(RELEASED["positional"])
    for keys, values in map(output_of, [*CASES, *TOOLS]):
        names |= keys
        numbers |= {key: x for key, x in values.items() if key not in numbers}
    for name, order in positional_arguments().items():
        before = positional.get(name, [])
        if order[: len(before)] == before:
            positional[name] = order
    offered = {"names": sorted(names), "numbers": numbers, "positional": positional}
    STORE.write_text(json.dumps(offered, indent=0) + "\n", encoding="utf-8")


if __name__ == "__main__":
    record()
