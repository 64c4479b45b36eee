"""Which of a case's tables and parameters are in effect."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from rodfem.case.expression import parse
from rodfem.case.parts import STANDS_ALONE
from rodfem.case.spec import Spec
from rodfem.cautions import Caution, caution
from rodfem.errors import CaseError, shorten


def owners(spec: Spec, raw: Mapping[str, Any], table: str, key: str) -> list[Any]:
    """For each part, whose `table` gives it `key`: that part's entry in `raw`, or `raw` itself."""
    keys = STANDS_ALONE[table] | ({"G", "nu"} if key in ("G", "nu") else {key})
    found = []
    for name, part in spec.parts.items():
        if table == "material" or part.section is not None:
            own = raw["parts"][name].get(table, {})
            found.append(raw["parts"][name] if isinstance(own, str) or keys & set(own) else raw)
    return found


def _texts(raw: Any) -> Iterator[str]:
    if isinstance(raw, str):
        yield from re.split("[@<=>≤≥]", raw)
    elif isinstance(raw, Mapping | list | tuple):
        for entry in raw.values() if isinstance(raw, Mapping) else raw:
            yield from _texts(entry)


def _used_names(spec: Spec) -> set[str]:
    raw = spec.raw
    waiting = [raw[key] for key in raw if key not in ("title", "parameters", *STANDS_ALONE)]
    waiting.append(list(spec.places))
    for table in STANDS_ALONE:
        for key, value in raw[table].items() if isinstance(raw.get(table), Mapping) else ():
            if any(owner is raw for owner in owners(spec, raw, table, key)):
                waiting.append(value)
    parameters = spec.parameters
    used: set[str] = set()
    while waiting:
        for text in _texts(waiting.pop()):
            try:
                steps = parse(text, parameters)
            except CaseError:  # a name or a remark
                continue
            new = {name for kind, name in steps if kind == "name" and name in parameters} - used
            used |= new
            waiting += [parameters[name] for name in new]
    return used


def about_overrides(spec: Spec) -> list[Caution]:
    used = _used_names(spec) if spec.overrides else set()
    return [
        caution("unused_parameter", shorten(name)) for name in spec.overrides if name not in used
    ]
