"""How a long analysis says where it is. The library itself never prints."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report(text: str) -> None:
    if listener := _listener.get():
        listener(text)


@contextmanager
def watched(listener: Callable[[str], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_share(done: int, total: int) -> None:
    filled = 30 * done // total
    report(f"[{'#' * filled}{'.' * (30 - filled)}] {done:,} of {total:,} designs")
