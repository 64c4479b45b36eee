"""Sharing chunks of designs among this machine's cores, or a Dask cluster's workers."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from rodfem import progress
from rodfem.case.case import Spec
from rodfem.case.editing import as_dict
from rodfem.case.reader import read_case
from rodfem.errors import CaseError, NoSolutionError, needs_package, shorten
from rodfem.study.columns import Columns
from rodfem.study.evaluating import Values, evaluate


def chunk_size(spec: Spec, count: int) -> int:
    """Large enough to hide Python's share, and small enough to show progress and to resume."""
    if spec.analysis.type != "linear":
        return min(max(count // 200, 1), 16)
    segments = sum(
        strand.curves.shape[1] for part in spec.parts.values() for strand in part.body.strands
    )
    return min(max(count // 16, 64), max(8192 // (1 + segments // 8), 16))


def _on_a_worker(case: dict[str, Any], columns: Columns, quantities: Sequence[str]) -> Values:
    return evaluate(read_case(case), columns, quantities)


class Runner:
    def __init__(self, spec: Spec, quantities: Sequence[str], pool: Any, width: int) -> None:
        self.spec, self.quantities, self._pool, self._width = spec, list(quantities), pool, width
        self._is_local = isinstance(pool, ThreadPoolExecutor)

    def _submit(self, columns: Columns) -> Any:
        if self._is_local:
            return self._pool.submit(evaluate, self.spec, columns, self.quantities)
        return self._pool.submit(_on_a_worker, as_dict(self.spec), columns, self.quantities)

    def chunks(self, jobs: Iterable[tuple[int, Columns]]) -> Iterator[tuple[int, Values]]:
        """Each job's number and values, as they come in."""
        waiting, running = iter(jobs), {}  # type: ignore[var-annotated]
        try:
            while True:
                running |= {
                    self._submit(chunk): n
                    for n, chunk in islice(waiting, 2 * self._width - len(running))
                }
                if not running:
                    return
                for future in wait(running, 0.2, FIRST_COMPLETED).done:  # Ctrl-C gets in between
                    yield running.pop(future), self._result(future)
        finally:
            for future in running:
                future.cancel()

    def _result(self, future: Any) -> Values:
        try:
            values: Values = future.result()
        except Exception as error:
            if self._is_local:
                raise
            raise NoSolutionError(
                f"the cluster failed ({shorten(repr(error), 100)}). Its workers need this "
                "version of rodfem.",
                "scheduler",
            ) from None
        return values

    def all(self, columns: Columns, shown: bool = False) -> Values:
        size = chunk_size(self.spec, columns.size)
        values = Values(np.empty((columns.size, len(self.quantities))), {})
        starts = range(0, columns.size, size)
        for done, (start, chunk) in enumerate(
            self.chunks((x, columns.take(slice(x, x + size))) for x in starts), 1
        ):
            values.table[start : start + size] = chunk.table
            values.reasons.update(
                {start + index: reason for index, reason in chunk.reasons.items()}
            )
            if shown:
                progress.report_share(min(done * size, columns.size), columns.size)
        return values


@contextmanager
def running(
    spec: Spec, quantities: Sequence[str], scheduler: str | None, workers: int | None = None
) -> Iterator[Runner]:
    if scheduler is None:
        cores = (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
        with ThreadPoolExecutor(workers or cores) as pool:
            yield Runner(spec, quantities, pool, workers or cores)
        return
    with needs_package('"dask[distributed]"', "a scheduler"):
        from distributed import Client
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CaseError(
            f"no Dask scheduler answers at {shorten(scheduler)} ({shorten(error, 60)}). Check "
            "the address, "
            "or leave it out to run here.",
            "scheduler",
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise CaseError("has no workers. Start one with: dask worker ADDRESS", "scheduler")
        yield Runner(spec, quantities, client.get_executor(pure=False), 2 * threads)
