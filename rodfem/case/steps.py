"""The [[steps]] table: the loading at the end of each step."""

from collections.abc import Iterator, Sequence

from rodfem.case import values as v
from rodfem.case.schema import Loading, Step
from rodfem.case.scope import Scope, deferred_in, overridden
from rodfem.cautions import caution
from rodfem.errors import CaseError, at_place, shorten, suggest
from rodfem.limits import MAX_STEPS


def _settings(raw: object, scope: Scope) -> dict[str, object]:
    for name in (name for name in v.as_table(raw) if name not in scope.definitions):
        near = suggest(str(name), scope.definitions) if scope.definitions else ""
        cure = near if near.startswith("Did") else "Add it there, and write its name in a load."
        raise CaseError(f"is not in [parameters]. {cure}", shorten(name))
    return v.Table({}, dict.fromkeys(scope.definitions, v.definition))(raw, scope)


_STEP = v.Table({}, {"name": v.text, "set": _settings})


def read_steps(tables: Sequence[object], scope: Scope) -> list[Step]:
    steps: dict[str, Step] = {}
    for number, values in enumerate(v.entries(tables, _STEP, scope, MAX_STEPS), 1):
        name = values.get("name", f"step{number}").strip()
        if name in steps or not name or not name.isprintable():
            problem = "is taken by an earlier step" if name in steps else "cannot be a name"
            raise CaseError(f"'{shorten(name)}' {problem}. Choose another.", f"[{number}].name")
        steps[name] = Step(name, values.get("set", {}))
    return list(steps.values())


def loadings(
    steps: Sequence[Step], scope: Scope, layout: object, loading: Loading
) -> Iterator[Loading]:
    """`layout` and `loading` are as parsed. Their warnings go to `scope`."""
    fixed = {name: x.key for x in deferred_in(layout) for name in scope.sources(x.expression.names)}
    named = [x.expression.names for x in deferred_in(loading)]
    named += [scope.names_in(x) for step in steps for x in step.set.values()]
    used, before = scope.sources(frozenset().union(*named)), scope
    for number, step in enumerate(steps, 1):
        for name in step.set:
            if name in fixed:
                raise CaseError(
                    f"would change {fixed[name]}, but a step can change only loads, moves and "
                    "heat. To compare geometries or materials, use --set or `rodfem sweep`.",
                    f"steps[{number}].set.{name}",
                )
            if name not in used:
                scope.warnings.append(caution("unused_parameter", shorten(name)))
        before = _after(step, before, f"steps[{number}].set")
        with at_place(f"steps[{number}]"):
            yield before.fill(loading)._replace(step=step.name)
        scope.warnings += before.warnings
        scope.by_step[step.name] = before.values
        scope.uses = before.uses | scope.uses


def _after(step: Step, before: Scope, key: str) -> Scope:
    """A parameter's own name, as in "load + 5", means its value in the step before."""
    changes = dict(step.set)
    for name in (name for name, x in step.set.items() if name in before.names_in(x)):
        with at_place(f"{key}.{name}"):
            changes[name] = before.quantity(changes[name])
    try:
        after = overridden(before.definitions, changes)
    except CaseError as error:
        raise CaseError(error.message, error.key.replace("parameters", key, 1)) from None
    after.definitions = {**after.definitions, **{name: after.values[name] for name in changes}}
    return after
