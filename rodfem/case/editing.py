"""Changed copies of a case, and a case as a file."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rodfem.case import units as u
from rodfem.case.reader import read_case
from rodfem.case.spec import Spec
from rodfem.case.units import Kind
from rodfem.errors import CaseError, shorten, suggest

_MATERIAL_KINDS = {"E": u.STRESS, "G": u.STRESS, "density": u.DENSITY}


def with_changes(spec: Spec, parameters: Mapping[str, Any], **analysis: Any) -> Spec:
    raw = spec.raw
    if analysis:
        raw = {**raw, "analysis": {**raw.get("analysis", {}), **analysis}}
    return read_case(raw, spec.file, {**spec.overrides, **parameters})


def written(value: float, kind: Kind) -> float | str:
    return f"{value / kind.bare:.17g} {kind.unit}" if kind.unit else float(value)


def as_parameters(spec: Spec, names: Sequence[str], key: str) -> Spec:
    """E, G, the density and the section's sizes can vary without being parameters."""
    if names and len(set(names)) == len(names) and spec.scope.values.keys() >= set(names):
        return spec
    raw, part = as_dict(spec), next(iter(spec.parts.values()))
    parameters, section = raw.setdefault("parameters", {}), raw.get("section", {})
    if not names or len(set(names)) < len(names):
        raise CaseError("name each parameter once, as in E,G.", key)
    for name in (name for name in names if name not in parameters):
        if name in _MATERIAL_KINDS and "material" in raw and getattr(part.material, name):
            table = raw["material"]
            table = raw["material"] = {"name": table} if isinstance(table, str) else table
            parameters[name] = written(getattr(part.material, name), _MATERIAL_KINDS[name])
            table[name] = name
            if "E" in table and "G" in table:
                table.pop("nu", None)
        elif name != "shape" and isinstance(section.get(name), str | int | float):
            parameters[name], section[name] = section[name], name
        else:
            known = [*parameters, "E", "G", *(x for x in section if x != "shape")]
            cure = suggest(name, known)
            raise CaseError(f"'{shorten(name)}' is not in [parameters]. {cure}", key)
    return read_case(raw, spec.file)


def as_dict(spec: Spec) -> dict[str, Any]:
    """A copy shaped like the file, with the overrides written in."""
    raw = copy.deepcopy(dict(spec.raw))
    if spec.overrides:
        raw["parameters"] = {**raw["parameters"], **spec.overrides}
    for name, part in spec.parts.items():
        if "file" in part.sizes:  # a dict has no folder for it to be relative to
            raw["parts"][name]["file"] = part.sizes["file"].absolute().as_posix()
    return raw


def toml_text(raw: Mapping[str, Any]) -> str:
    import tomlkit

    document = tomlkit.document()
    for key, value in _plain(raw).items():
        item = tomlkit.item(value)
        for part in item.values() if key == "parts" else ():
            if len(part.get("points", ())) > 4:
                part["points"].multiline(True)
        document[key] = item
    return tomlkit.dumps(document)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        short = float(f"{value:.13g}")
        return int(short) if short.is_integer() and abs(short) < 1e15 else short
    return value.item() if isinstance(value, np.generic) else value
