"""Putting pieces of curve end to end, whatever their order and direction."""

import numpy as np

from rodfem.errors import CaseError
from rodfem.kernels.jit import Array

_REACH = 1e-4  # of the whole's size: the gap that a drawing's rounding leaves
_MOST_REACH = 0.45  # of the longest piece: under half, so that piece is always kept
_SAMPLES, _MOST_OVERDRAWN = 17, 50


def length_of(piece: Array) -> float:
    return float(np.linalg.norm(np.diff(piece, axis=0), axis=1).sum())


def _shown(point: Array) -> str:
    return f"({', '.join(f'{x:.5g}' for x in point.round(9) + 0.0)}) mm"


def _lies_on(piece: Array, others: list[Array], reach: float) -> bool:
    starts = np.concatenate([x[:-1] for x in others])
    chords = np.concatenate([np.diff(x, axis=0) for x in others])
    squares = np.maximum(np.square(chords).sum(axis=1), 1e-300)
    for place in np.linspace(0, len(piece) - 1, _SAMPLES):
        first = min(int(place), len(piece) - 2)
        offsets = piece[first] + (place - first) * (piece[first + 1] - piece[first]) - starts
        along = np.clip((offsets * chords).sum(axis=1) / squares, 0, 1)
        if np.linalg.norm(offsets - along[:, None] * chords, axis=1).min() > reach:
            return False
    return True


def _neighbours(pieces: list[Array], reach: float) -> tuple[Array, list[set[int]]]:
    """Each piece's two ends, and the other ends that each meets."""
    from scipy.spatial import KDTree

    ends = np.array([piece[side] for piece in pieces for side in (0, -1)])
    meeting = KDTree(ends).query_ball_point(ends, reach)
    return ends, [set(close) - {i} for i, close in enumerate(meeting)]


def _without_overdrawn(pieces: list[Array], reach: float) -> list[Array]:
    """A piece that is drawn over others has a loose end, or makes a branch."""
    for _ in range(_MOST_OVERDRAWN):
        odd = {i // 2 for i, others in enumerate(_neighbours(pieces, reach)[1]) if len(others) != 1}
        count, suspects = len(pieces), sorted((pieces[i] for i in odd), key=length_of)
        for piece in suspects[:_MOST_OVERDRAWN]:
            others = [x for x in pieces if x is not piece]
            # Arcs are chords here, which stray from each other by about the reach.
            if others and length_of(piece) > 20 * reach and _lies_on(piece, others, 2 * reach):
                pieces = others
        if len(pieces) == count:
            break
    return pieces


def chain(pieces: list[Array], reach: float | None = None) -> list[Array]:
    """One run, in the direction of most of its length. Ends within `reach` are made to meet."""
    if not pieces:
        raise CaseError("has no curves. Export the wire's centerline, or the wire as a solid.")
    reach = reach or _REACH * float(np.ptp(np.concatenate(pieces), axis=0).max())
    reach = min(reach, _MOST_REACH * max(map(length_of, pieces)))
    distinct: dict[tuple[float, ...], Array] = {}
    for piece in (piece for piece in pieces if length_of(piece) > 2 * reach):
        middle = (piece[len(piece) // 2] + piece[(len(piece) - 1) // 2]) / 2
        place = np.round(np.append(piece[0] + piece[-1], middle) / reach)
        distinct.setdefault(tuple(place), piece)  # it may be drawn twice
    pieces = _without_overdrawn(list(distinct.values()), reach)
    ends, near = _neighbours(pieces, reach)
    for point, others in zip(ends, near, strict=True):
        if len(others) > 1:
            raise CaseError(
                f"its curves branch at {_shown(point)}. Keep only the centerline of one wire; "
                "in a DXF file, `layer` picks it."
            )
    end: int | None = next((i for i, others in enumerate(near) if not others), 0)
    run, seen, forward = [], set(), 0.0
    while end is not None and end // 2 not in seen:
        seen.add(end // 2)
        run.append(pieces[end // 2][:: -1 if end % 2 else 1].copy())
        forward += length_of(run[-1]) * (-1 if end % 2 else 1)
        end = next(iter(near[end ^ 1]), None)
    if len(run) < len(pieces):
        rest = np.array([point for i, point in enumerate(ends) if i // 2 not in seen])
        gap, tip = min(
            (np.linalg.norm(rest - tip, axis=1).min(), tuple(tip))
            for tip in (run[0][0], run[-1][-1])
        )
        raise CaseError(
            f"its curves do not make one wire: at {_shown(np.array(tip))} the next is {gap:.3g} "
            "mm away. Close the gap, or remove the other curves; in a DXF file, `layer` picks them."
        )
    for before, after in zip(run, run[1:] + run[:1] * (end is not None), strict=False):
        before += np.linspace(0, 1, len(before))[:, None] * (after[0] - before[-1])
    return run if forward >= 0 else [piece[::-1] for piece in reversed(run)]
