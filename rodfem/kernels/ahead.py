"""Compiling, in processes on the other cores, the kernels that a first run is about to need.

numba compiles one function at a time, and only when it is called. The processes hand their work
over through the cache folder, so if one fails, its kernel is just compiled here instead.
"""

import atexit
import os
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np

from rodfem.kernels.rod import ROD

# An analysis imports only its own kernels, so each module tells that these will be needed: the last
# group first. Those that share a curve's helpers are left to the main process, which starts on one.
# A digit is an array of so many dimensions, with a letter from _KINDS before it. With a t, it is a
# tuple of so many floats.
NEEDED_WITH = {
    "flexibility": {
        "network.solve_designs": "4 3 i2 3 3 3 i2 3 2 2 1 i1 2",
        "stress.section_stress": "rods 2 2 5 i1 3",
        "clearance.first_touch": "2 i1",
        "fields.wanted_steps": "rods 2 1 int",
        "fields.highest": "2 int 2",
        "section.straight_compliances": "rods 1",
    },
    "variation": {
        "junctions.balance": "2 i2 3 3 2 2 1 float float",
        "variation.vary": "3 t4 3 4 float kept",
        "junctions.join": "4 i1 1 i2 3 3 2 3 5 2 1",
        "chain.condense": "4 3 3 float i1 1",
        "chain.sweep_back": "4 i1 i2 3 1 3 2",
        "chain.sweep_on": "4 i1 i2 3 1 3 3 2",
        "chain.count_negatives": "4",
        "elimination.solved": "i2 1 2",
        "crests.crest_of": "rods 2 2 5",
        "stress.sheared": "rods 2",
    },
    "contact.touch": {
        "contact.touch.touch": "2 2 i2 2",
        "contact.pairs.near_pairs": "2 i2 2 2 int i2",
        "contact.forces.add_contacts": "pattern 2 2 2 2 i2 1",
        "contact.closing.guessed": "pattern i2 2 float 1 i2 2 1 factors 2 2 1 1 2 t5 float i1 1",
        "contact.equilibrium.carried": "i2 2 3 2 i2 2 1 2 t2 2",
        "contact.closing.first_guess": "i2 int 1 1 1 float",
        "contact.closing.toward": "i1 2 1 1 1",
        "contact.equilibrium.stepped": "2 2 2 2 1 2 2 2 2",
        "contact.equilibrium.centred": "2 2 2 float 1 2 2",
        "contact.splitting.split_state": "i1 int 2 i2 2 i2 2 3 2 2 2",
        "contact.splitting.split_contacts": "i1 2 1",
        "contact.elements.sample_rotations": "2 2",
        "contact.coils.wrench_on": "int t3 2 1",
        "contact.coils.growth_of": "i1 1 1 2 i2 2",
        "contact.coils.axial_loads": "i1 1 1 i2 2 2 2 2 1",
        "contact.coils.slip_of": "int int 1 float 2 i2 2 2 1",
    },
    "orthogonal": {
        "orthogonal.orthonormalise": "2 2 3 float 2 2",
        "orthogonal.purge": "2 2 2",
        "chain.block_products": "3 2",
    },
    "contact.elements": {
        "contact.statics.fill_statics": "2 3 1",
        "contact.elements.place": "2 i2 2 1 2",
        "contact.layout.fill_junctions": "2 2 3 i2",
        "contact.layout.fill_sections": "2 3 1 2 bool bool float float float",
        "contact.layout.fill_shapes": "2 3 i2 2",
        "junctions.balance": "2 i2 3 3 2 2 1 float float",
        "contact.forces.indexed": "2 i2 int 2 1",
        "contact.forces.gap_rates": "2 2 2 1 2",
        "sparse.list_fill": "i1 i2",
        "contact.elements.add_elements": "pattern 2 2 i2 2 2",
        "contact.equilibrium.add_holds": "pattern 2 3 i2 3 5 1",
        "sparse.factor_with_springs": "pattern i2 2 float 1 i2 2 1",
        "shooting.put_states": "2 2 bool",
        "shooting.rotation_vectors": "2 2",
        "stress.sheared": "rods 2",
        "contact.sections.section_states": "2 2 3 1 2 2 2 1 bool i2 2 2",
    },
    "contact.motion": {
        "contact.motion.applied": "2 2 2 2 1 int",
        "contact.motion.unbalanced": "2 2 2 2 3 float i2 3 2 1",
        "contact.motion.corrected": "2 2 2 3 float 2",
        "contact.motion.ring": "c1 c1 1 2 2",
        "contact.motion.widen": "f3 i1 f4 f3",
    },
}
_KINDS = {"": np.float64, "i": np.int64, "f": np.float32, "c": np.complex128}
_ARGUMENTS = {name: words for group in NEEDED_WITH.values() for name, words in group.items()}
_MOST_WORKERS = 3  # of over 200 MB each
_START = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__}; {__name__}.serve()"


def kernel_named(name: str) -> Any:
    module, _, function = name.rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), function)


def signature_of(name: str) -> tuple[Any, ...]:
    examples: dict[str, object] = {"float": 0.0, "int": 0, "kept": (0,) * 3}
    for rank in range(1, 6):
        examples |= {f"{letter}{rank}": np.zeros([1] * rank, x) for letter, x in _KINDS.items()}
        examples[f"t{rank}"] = (0.0,) * rank
    examples |= {"bool": False, "rods": np.zeros(1, ROD)}
    examples["pattern"] = kernel_named("sparse.Pattern")(*[examples["i1"]] * 3)
    examples["factors"] = (examples["i1"], examples["i1"], examples["2"], 0)
    return tuple(numba.typeof(examples[word]) for word in _ARGUMENTS[name].split())


def _compile(name: str) -> None:
    kernel_named(name).compile(signature_of(name))


def serve() -> None:
    """A worker's whole life: it is sent names, and answers each with a line once it is done."""
    for line in sys.stdin:
        _compile(line.strip())
        os.write(sys.stdout.fileno(), b"\n")


class _Workers:
    def __init__(self, folder: Path) -> None:
        self._folder, self._lock, self._groups = folder, threading.Lock(), dict(NEEDED_WITH)
        self._waiting: deque[str] = deque()
        self._taken: dict[str, threading.Event] = {}
        self._running: dict[threading.Thread, subprocess.Popen[bytes]] = {}
        self._owner = os.getpid()
        atexit.register(self._stop)

    def have_made(self, name: str) -> bool:
        fresh: list[str] = []
        for module in [x for x in self._groups if f"{__package__}.{x}" in sys.modules]:
            fresh[:0] = (x for x in self._groups.pop(module) if x != name and not self._is_made(x))
        self._start(fresh)
        with self._lock, suppress(ValueError):
            self._waiting.remove(name)
        done = self._taken.pop(name, None)
        while done and not done.wait(0.0 if self._waiting else 0.05):
            if other := self._take(None):
                with suppress(NotImplementedError):  # it calls the one that is awaited
                    _compile(other)
        return done is not None

    def _is_made(self, name: str) -> bool:
        return any(self._folder.glob(".".join(name.split(".")[-2:]) + "-*.nbc"))

    def _take(self, done: threading.Event | None) -> str | None:
        with self._lock:
            name = self._waiting.popleft() if self._waiting else None
            if name and done:
                self._taken[name] = done
            return name

    def _start(self, names: list[str]) -> None:
        self._waiting.extendleft(reversed(names))
        most = min(numba.config.NUMBA_NUM_THREADS - 1, _MOST_WORKERS, len(names))
        settings = {"NUMBA_CACHE_DIR": str(self._folder.parent), "NUMBA_NUM_THREADS": "1"}
        for _ in range(most - sum(thread.is_alive() for thread in self._running)):
            with suppress(OSError):
                worker = subprocess.Popen(
                    [sys.executable, "-c", _START, *map(str, sys.path)], bufsize=0,
                    stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                    env=os.environ | settings,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )  # fmt: skip
                thread = threading.Thread(target=self._feed, args=(worker,), daemon=True)
                self._running[thread] = worker
                thread.start()

    def _feed(self, worker: "subprocess.Popen[bytes]") -> None:
        assert worker.stdin and worker.stdout
        with suppress(OSError), worker:
            while name := self._take(done := threading.Event()):
                try:
                    worker.stdin.write(f"{name}\n".encode())
                    if not worker.stdout.readline():
                        return
                finally:
                    done.set()

    def _stop(self) -> None:
        """What they are still at was not needed after all."""
        self._waiting.clear()
        for thread, worker in self._running.items() if os.getpid() == self._owner else ():
            worker.kill()
            thread.join()


@cache
def _workers(folder: Path, _process: int) -> _Workers:
    """A forked process has none of its parent's threads, so it gets its own."""
    return _Workers(folder)


def made_elsewhere(name: str, folder: Path) -> bool:
    """That kernel is not in the cache `folder`. True once a worker that had it is done with it."""
    # In a program that embeds Python, or is frozen, `sys.executable` would start that program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and _workers(folder, os.getpid()).have_made(name)
