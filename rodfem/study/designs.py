"""The designs of a sweep, made a chunk at a time."""

import hashlib
import math
import warnings

import numpy as np

from rodfem.errors import CaseError
from rodfem.study.columns import Columns
from rodfem.study.ranges import MOST_DESIGNS, Range


class Designs:
    """Row by row; or every combination; or `samples` of Sobol's sequence."""

    def __init__(
        self, ranges: dict[str, Range], grid: bool, samples: int | None, seed: int
    ) -> None:
        self.ranges = ranges
        self.grid = grid and not samples
        self.samples = samples
        self.seed = seed
        self.shape = [len(span.values) for span in ranges.values()]
        for name in (name for name, span in ranges.items() if span.continuous and not samples):
            raise CaseError(
                "has no count. Write FROM:TO:COUNT, or sample it with --samples N.", f"vary.{name}"
            )
        if not (grid or samples) and len(set(self.shape) - {1}) > 1:
            raise CaseError(
                f"has columns of different lengths ({', '.join(map(str, self.shape))}). Make "
                "them equal, or ask "
                "for every combination with grid=True.",
                "vary",
            )
        self.count = samples or (math.prod(self.shape) if grid else max(self.shape))
        if self.count > MOST_DESIGNS:
            raise CaseError(
                f"makes {self.count:,} designs, past the limit of {MOST_DESIGNS:,}. Use fewer.",
                "vary",
            )

    def take(self, start: int, stop: int) -> Columns:
        rows, values = np.arange(start, min(stop, self.count)), {}
        if self.samples:
            from scipy.stats import qmc

            sequence = qmc.Sobol(len(self.ranges), seed=self.seed)
            with warnings.catch_warnings(action="ignore"):  # it prefers powers of two
                shares = (sequence.fast_forward(start) if start else sequence).random(len(rows))
            for (name, span), share in zip(self.ranges.items(), shares.T, strict=True):
                listed = span.values[(share * len(span.values)).astype(int)]
                values[name] = (
                    span.values[0] + share * np.ptp(span.values) if span.continuous else listed
                )
        else:
            picks = (
                np.unravel_index(rows, self.shape)
                if self.grid
                else [rows % size for size in self.shape]
            )
            values = {
                name: span.values[pick]
                for (name, span), pick in zip(self.ranges.items(), picks, strict=True)
            }
        return Columns(values, {name: span.kind for name, span in self.ranges.items()})

    def fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.grid, self.samples, self.seed)).encode())
        for name, span in self.ranges.items():
            digest.update(repr((name, span.kind, span.continuous)).encode() + span.values.tobytes())
        return digest.hexdigest()
