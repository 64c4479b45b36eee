"""Warnings as sentences, and as JSON."""

from collections.abc import Iterable
from typing import NamedTuple

from rodfem import units as u
from rodfem.cautions import Caution, Detail, Details, Figure
from rodfem.report.display import Display
from rodfem.report.warning_texts import TEXTS

METRIC = Display()
_LEADS = {"step": "In step '{}'", "frequency": "At {:5}"}


class _Shown(NamedTuple):
    detail: Detail
    show: Display

    def __format__(self, spec: str) -> str:
        if isinstance(self.detail, Figure):
            return self.show(*self.detail, int(spec or 6)).replace(" deg", "°")
        if isinstance(self.detail, tuple):
            return f" {spec or 'and'} ".join(map(str, self.detail))
        return format(self.detail, spec)


def sentence(caution: Caution, show: Display = METRIC) -> str:
    figures = {name: _Shown(detail, show) for name, detail in caution.figures}
    text = TEXTS[caution.kind].format(place=caution.place, **figures)
    design, leads = [], []
    for name, detail in caution.context:
        if name in _LEADS:
            leads.append(_LEADS[name].format(_Shown(detail, show)))
        else:
            design.append(f"{name.removeprefix('parameters.')} = {_Shown(detail, show):5}")
    leads[:0] = [f"With {', '.join(design)}"] * bool(design)
    return ": ".join([*leads, text]) + " There are more like this." * caution.more


def sentences(cautions: Iterable[Caution], show: Display = METRIC) -> list[str]:
    return list(dict.fromkeys(sentence(caution, show) for caution in cautions))


def _plain(details: Details) -> dict[str, object]:
    return {
        name: {"value": float(u.as_published(*detail)), "unit": u.published_unit(detail.kind)}
        if isinstance(detail, Figure)
        else list(detail)
        if isinstance(detail, tuple)
        else detail
        for name, detail in details
    }


def warning_record(cautions: Iterable[Caution]) -> dict[str, object]:
    """The two lists of the JSON, which run side by side."""
    worded = {sentence(caution): caution for caution in cautions}
    details = [
        {
            "kind": caution.kind,
            "place": caution.place,
            "figures": _plain(caution.figures),
            "context": _plain(caution.context),
        }
        for caution in worded.values()
    ]
    return {"warnings": list(worded), "warning_details": details}
