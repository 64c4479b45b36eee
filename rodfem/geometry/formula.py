"""A curve given by formulas, held as Chebyshev pieces that match it to rounding error."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from rodfem.errors import CaseError
from rodfem.geometry import segments
from rodfem.geometry.strand import Body, Strand
from rodfem.kernels.curve import DEGREE
from rodfem.kernels.jit import Array
from rodfem.varied import DivergenceError, common

Flags = NDArray[np.bool_]
Coordinate = Callable[[Array], Array]

MAX_PIECES = 100_000
_SAMPLES, _DEGREE = 24, 16
# The ends are sampled too, so that neighbouring pieces meet.
_NODES = -np.cos(np.pi * np.arange(_SAMPLES) / (_SAMPLES - 1))
_FIT: Array = np.linalg.inv(chebyshev.chebvander(_NODES, _SAMPLES - 1)).astype(float)
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * n + [1]), (0, _DEGREE - n)) for n in range(_DEGREE + 1)]
).T
_PROBES, _BATCH_PROBES = 8192, 512
_MOST_IN_A_BATCH = 128  # pieces; with more, each design is fitted alone


def formula(x: Coordinate, y: Coordinate, z: Coordinate, t: tuple[float, float]) -> Body:
    if abs(t[1] - t[0]) <= 1e-9 * max(abs(t[0]), abs(t[1])):
        raise CaseError("starts and ends at the same value. Give a range, such as [0, 10].", "t")

    t = (float(t[0]), float(t[1]))

    def points(fractions: Array) -> Array:
        values = t[0] * (1.0 - fractions) + t[1] * fractions
        return _evaluate({"x": x, "y": y, "z": z}, np.clip(values, min(t), max(t)))

    designs = points(np.zeros(1)).shape[1]
    probes = points(np.linspace(0.0, 1.0, (_PROBES if designs == 1 else _BATCH_PROBES) + 1))
    fit = _Fit(points, probes, t)
    if common(fit.extent[:, 0] <= 1e-12 * np.abs(probes).max(axis=(0, 2))):
        raise CaseError("x, y and z stay at one point. Make at least one depend on t.")
    starts, series, is_chord = fit.pieces()
    order = np.argsort(starts)
    series, is_chord = series[:, order], is_chord[order]
    moves = common(np.any(series[:, :, 1:] != 0.0, axis=(2, 3)))
    series, is_chord = series[:, moves], is_chord[moves]
    smooth = ~(is_chord | np.roll(is_chord, 1))
    curves = segments.polynomials(_TO_POWERS @ series, smooth.astype(float))
    curves[..., DEGREE] = _DEGREE - np.argmax(np.any(series != 0.0, axis=3)[..., ::-1], axis=2)
    return Body([Strand(curves)])


def _evaluate(coordinates: dict[str, Coordinate], t: Array) -> Array:
    """(3, designs, ...): numpy is slow along a short last axis."""
    values = np.broadcast_arrays(t[None], *(x(t) for x in coordinates.values()))[1:]
    for key, along in zip(coordinates, values, strict=True):
        if (bad := ~(np.abs(along) < 1e15)).any():
            raise CaseError(
                f"has no finite value at t = {t[common(bad)].flat[0]:.6g}. Change the formula or "
                "the range of t.",
                key,
            )
    return np.stack(values)


def _times(matrix: Array, rows: Array) -> Array:
    """Along the last axis, as one product."""
    return (rows.reshape(-1, rows.shape[-1]) @ matrix.T).reshape(*rows.shape[:-1], -1)


class _Fit:
    """Halves pieces, all of one size at a time, until each is a polynomial but for rounding."""

    def __init__(self, points: Coordinate, probes: Array, t: tuple[float, float]) -> None:
        self.points, self.probes, self.t = points, probes, t
        self.extent = np.ptp(probes, axis=2).max(axis=0)[:, None]

    def pieces(self) -> tuple[Array, Array, Flags]:
        """Each piece's start, its Chebyshev series, and whether it is a chord across a kink."""
        done: list[tuple[Array, Array, Flags]] = []
        width, count = 1.0 / 8, 0
        starts: Array = np.arange(8.0) * width
        while len(starts):
            if len(self.extent) > 1 and count + len(starts) > _MOST_IN_A_BATCH:
                raise DivergenceError(np.arange(len(self.extent)))
            if count + len(starts) > MAX_PIECES:
                raise CaseError(
                    f"the curve needs more than the limit of {MAX_PIECES:,} pieces, near t = "
                    f"{self._t_at(starts[0]):.6g}. Shorten the range or simplify the formulas.",
                    "t",
                )
            series, accepted, is_chord = self._try(starts, width)
            done.append((starts[accepted], series[:, accepted], is_chord[accepted]))
            count, width, starts = count + accepted.sum(), width / 2, starts[~accepted]
            if len(starts) and width < 1e-16:
                raise CaseError(
                    f"the curve jumps near t = {self._t_at(starts[0]):.6g}. Make x, y and z "
                    "continuous, or split the curve into parts.",
                    "t",
                )
            starts = np.concatenate([starts, starts + width])
        first, second, third = zip(*done, strict=True)
        return np.concatenate(first), np.concatenate(second, axis=1), np.concatenate(third)

    def _t_at(self, fraction: float) -> float:
        return self.t[0] + fraction * (self.t[1] - self.t[0])

    def _try(self, starts: Array, width: float) -> tuple[Array, Flags, Flags]:
        values = self.points(starts[:, None] + width * (_NODES + 1) / 2)
        series = _times(_FIT, values - values[..., :1])
        series[..., 0] += values[..., 0]
        travel = np.abs(np.diff(values)).sum(axis=0).sum(axis=2)
        # Rounding in t moves a point along the curve, and that far from t = 0 by much more.
        reach = max(abs(self.t[0]), abs(self.t[1])) / abs(self.t[1] - self.t[0])
        slip = np.minimum(reach * travel / width, 1e7 * self.extent)
        noise = 4e-16 * (np.abs(values).max(axis=0).max(axis=2) + self.extent + slip)
        is_signal = np.abs(series).max(axis=0) > noise[..., None]
        is_signal[..., 0] = True
        degrees = _SAMPLES - 1 - is_signal[..., ::-1].argmax(axis=2)
        accepted = degrees <= _DEGREE
        series = series[..., : _DEGREE + 1] * (np.arange(_DEGREE + 1) <= degrees[..., None])
        probes = self.probes.shape[2] - 1
        if (per_piece := round(width * probes)) > _SAMPLES:  # a bump could hide between the nodes
            rows = np.rint(starts * probes).astype(int)[:, None] + np.arange(per_piece)
            at = chebyshev.chebvander(np.arange(per_piece) * 2 / per_piece - 1, _DEGREE)
            misses = np.abs(_times(at, series) - self.probes.take(rows, axis=2))
            accepted &= misses.max(axis=0).max(axis=2) <= 100 * noise
        values, series = np.moveaxis(values, 0, -1), np.moveaxis(series, 0, -1)
        # On a piece this short, curvature would be rounding error.
        is_chord = common(travel <= 1e-6 * self.extent)
        first, last = values[:, is_chord, 0], values[:, is_chord, -1]
        moves = np.abs(last - first).max(axis=2) > 1e-14 * self.extent
        series[:, is_chord] = 0.0
        series[:, is_chord, 0], series[:, is_chord, 1] = (
            (last + first) / 2,
            (last - first) / 2 * moves[..., None],
        )
        return series, accepted.all(axis=0) | is_chord, is_chord
