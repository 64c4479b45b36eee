"""How kernels are compiled and cached."""

import gc
import hashlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.extending import register_jitable
from numpy.typing import NDArray

from rodfem.kernels import pipeline

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# Once glibc has taken back a large block, it keeps freed memory for reuse. Else each solve's arrays
# would be paged in afresh, which is a fifth of a small one's time.
np.empty(4_000_000)  # just under the most that it heeds

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def _jitable(function: Function, allocates: bool = False, inlines: bool = False) -> Function:
    options = {"no_cfunc_wrapper": True, "_nrt": allocates, "forceinline": inlines}
    register_jitable(pipeline_class=pipeline.FOR_HELPERS, **options, **_OPTIONS)(function)
    pipeline.share_last_helper()
    return function


def helper(function: Function) -> Function:
    """Compiled into the kernels that call it; from Python it runs as plain Python.

    It cannot make arrays, and in return does not count references to those it is given.
    """
    return _jitable(function)


def inlined(function: Function) -> Function:
    """A helper of an inner loop, whose many arguments would cost more than its work."""
    return _jitable(function, inlines=True)


def allocator(function: Function) -> Function:
    """A helper that makes arrays."""
    return _jitable(function, allocates=True)


class _Locator:
    """Straight into the cache folder: numba's own subfolder takes a path past Windows' limit."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._line, self._py_file = function.__code__.co_firstlineno, file

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> str:
        return digest(Path(self._py_file).parent)  # which matters for a subpackage

    def get_disambiguator(self) -> str:
        return str(self._line)


def _name_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}".removeprefix("rodfem.kernels.")


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    """A full disk, a locked file or a damaged one costs a compilation, and nothing more."""

    _impl_class = _Files

    def load_overload(self, signature: object, context: object) -> object:
        if (compiled := self._load(signature, context)) is not None:
            return compiled
        from rodfem.kernels.ahead import made_elsewhere

        is_made = made_elsewhere(_name_of(self._py_func), Path(self.cache_path))
        return self._load(signature, context) if is_made else None

    def _load(self, signature: object, context: object) -> object:
        try:
            with pipeline.libraries(context):  # also while a caller of it is being compiled
                return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


class _HeldInterrupt(event.Listener):
    """Ctrl-C waits for the start of the compiler's next pass. Inside one of LLVM's callbacks it
    would be lost, or crash Python."""

    def __init__(self) -> None:
        self._handler, self._is_due = signal.getsignal(signal.SIGINT), False

    @contextmanager
    def holding(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread() or not callable(self._handler):
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "_is_due", True))
        try:
            with event.install_listener("numba:run_pass", self):
                yield
        finally:
            signal.signal(signal.SIGINT, self._handler)
        self.on_start(None)

    def on_start(self, _: object) -> None:
        if self._is_due and callable(self._handler):
            self._is_due = False
            self._handler(signal.SIGINT, None)

    def on_end(self, _: object) -> None:
        pass


def _uncollected(compile_for: Callable[[object], object], signature: object) -> object:
    """Collecting the compiler's garbage as it goes would take a sixth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        with _HeldInterrupt().holding():
            return compile_for(signature)
    finally:
        if was_enabled:
            gc.enable()


def kernel(function: Function) -> Function:
    """Compiled on its first call, and kept on disk where a folder can be written."""
    options = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": pipeline.FOR_KERNELS}
    compiled = numba.njit(**options, **_OPTIONS)(function)
    compiled.compile = partial(_uncollected, compiled.compile)
    if cache_folder() is not None:
        with suppress(RuntimeError, OSError):  # numba was told to look elsewhere, and cannot
            compiled._cache = _Cache(function)
    return cast(Function, compiled)


@cache
def digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:10]


@cache
def cache_folder() -> Path | None:
    """A folder named for all kernel sources: numba alone misses a change in a callee's file."""
    here = Path(__file__).parent
    user_cache = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    places = [str(here / "__pycache__"), user_cache or os.path.expanduser("~/.cache")]
    # On Windows the user's folder has the shorter path.
    for base in (numba.config.CACHE_DIR, *places[:: -1 if sys.platform == "win32" else 1]):
        if not base:
            continue
        folder = Path(base, f"rodfem-{digest(here)}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


_PARTS = {
    **dict.fromkeys(("stress", "fields", "clearance"), "stress"),
    **dict.fromkeys(
        ("collocation", "shooting", "stepping", "variation", "chain", "junctions", "elimination"),
        "large deflection",
    ),
    **dict.fromkeys(("orthogonal", "response"), "vibration"),
    "crests": "the search for peak stress",
    "sparse": "the sparse solver",
    "contact": "contact",
    "contact.motion": "motion in time",
}


@contextmanager
def on_compiling(callback: Callable[[str], None]) -> Iterator[None]:
    """Call `callback` with the name of each part of the solver that is compiled in the block."""
    told: set[str] = set()

    class Listener(event.Listener):
        def on_start(self, start: Any) -> None:
            dispatcher = start.data["dispatcher"]
            if isinstance(dispatcher.compile, partial):  # a kernel, and no helper
                module = _name_of(dispatcher.py_func).rpartition(".")[0]
                if (
                    part := _PARTS.get(module) or _PARTS.get(module.split(".")[0], "the rod solver")
                ) not in told:
                    told.add(part)
                    callback(part)

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
