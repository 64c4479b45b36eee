"""A figure beside its reference."""

from dataclasses import dataclass

from rodfem.units import Kind, as_published


@dataclass(frozen=True)
class Check:
    """Values are in inside units."""

    source: str
    quantity: str
    kind: Kind
    reference: float
    value: float
    tolerance: float | None = None  # a closed form is only shown, never judged
    leaves_out: str = ""
    scale: float = 0.0  # what a reference of zero is judged against
    corrected: float | None = None  # the right value, where the source's is wrong
    reason: str = ""
    variant: str = ""  # how the case was changed for this figure
    in_inches: bool = False  # as its source has it

    @property
    def target(self) -> float:
        return self.reference if self.corrected is None else self.corrected

    @property
    def difference(self) -> float:
        scale = self.target or self.scale
        return (self.value - self.target) / scale if scale else float(self.value != 0)

    @property
    def verdict(self) -> str:
        if self.passed and self.corrected is not None:
            return "source wrong"
        return {None: "shown", True: "ok", False: "FAILED"}[self.passed]

    @property
    def passed(self) -> bool | None:
        return None if self.tolerance is None else bool(abs(self.difference) <= self.tolerance)

    def to_dict(self) -> dict[str, object]:
        return {
            "source": self.source,
            "quantity": self.quantity,
            "reference": float(as_published(self.reference, self.kind)),
            "value": as_published(self.value, self.kind),
            "difference": float(self.difference),
            "tolerance": self.tolerance,
            "passed": self.passed,
            "leaves_out": self.leaves_out,
            "verdict": self.verdict,
            "corrected": self.corrected and as_published(self.corrected, self.kind),
            "reason": self.reason,
            "variant": self.variant,
        }
