import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest
from builders import ROOT

from rodfem.kernels import pipeline

CALL = """
from rodfem.kernels.jit import on_compiling
from rodfem.kernels.probe import probe
with on_compiling(lambda _: print("compiling")):
    print(probe())
"""
PROBE = """
from rodfem.kernels.jit import kernel
from rodfem.kernels.vectors import norm
@kernel
def probe():
    return norm((3.0, 4.0, 0.0))
"""


def test_a_change_in_a_callee_is_compiled_again(tmp_path):
    shutil.copytree(
        ROOT / "rodfem", tmp_path / "rodfem", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "rodfem/kernels/probe.py").write_text(PROBE)

    def call():
        command = [sys.executable, "-c", CALL]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout.split()

    assert call()[-1] == "5.0"
    assert call() == ["5.0"]
    vectors = tmp_path / "rodfem/kernels/vectors.py"
    vectors.write_text(vectors.read_text().replace("np.sqrt(dot(a, a))", "dot(a, a)"))
    assert call()[-1] == "25.0"
    for index in (tmp_path / "rodfem").rglob("*.nb[ic]"):
        assert index.parent.parent.name == "__pycache__"  # no deeper, for Windows' sake
        index.unlink()
        index.mkdir()  # so that it can be neither read nor written
    assert call()[-1] == "25.0"


def test_compile_leaves_no_kernel_out_and_calls_each_as_the_workers_expect():
    script = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from rodfem.cli.main import main
assert main(["compile"]) == 0
gc.unfreeze()
for x in gc.get_objects():
    if isinstance(x, Dispatcher) and x.targetoptions.get("nogil"):
        print("" if x.signatures else x.py_func.__name__)
        assert not any("Pattern" in str(y.return_type) for y in x.nopython_signatures), x
from rodfem.kernels import ahead
for module, group in ahead.NEEDED_WITH.items():
    assert f"rodfem.kernels.{module}" in sys.modules
    for name in group:
        used = ahead.kernel_named(name).signatures
        assert used == [ahead.signature_of(name)], (name, used)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "All is compiled" in done.stderr
    assert done.stdout.count("\n") > 30
    assert done.stdout.split() == []


@pytest.mark.parametrize(
    ("setting", "is_handed_over"),
    [
        ("", True),
        ("ahead._START = 'raise SystemExit'", False),
        ("sys.executable = 'no/such/python'", False),
        ("sys.executable = 'host.exe'; subprocess.Popen = None", False),
        ("numba.config.NUMBA_NUM_THREADS = 1; subprocess.Popen = None", False),
    ],
)
def test_a_worker_compiles_ahead_or_else_is_done_without(tmp_path, setting, is_handed_over):
    script = f"""
import subprocess, sys, numba, numpy as np
import scipy.linalg  # with an old numpy, this starts a process of its own
from rodfem.kernels import ahead, sparse
ahead.NEEDED_WITH = {{"sparse": ["sparse.list_fill"]}}
{setting}
sparse.stretches(np.zeros((1, 1), np.int64), np.ones((1, 6)), np.ones((1, 6)))
_, rows = sparse.list_fill(np.arange(2), np.array([[0, 1]]))
print(len(rows), sum(sparse.list_fill.stats.cache_hits.values()))
"""
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_NUM_THREADS": "2"}
    command = [sys.executable, "-W", "error::ResourceWarning", "-c", script]
    done = subprocess.run(command, env=settings, capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (["3", str(int(is_handed_over))], "")


def test_ctrl_c_inside_llvm_stops_the_compiler_at_its_next_pass(tmp_path):
    script = """
import signal, numpy as np
from llvmlite.binding import ExecutionEngine
from rodfem.kernels import sparse
signal.signal(signal.SIGINT, signal.default_int_handler)
hook = ExecutionEngine._find_module_ptr  # which LLVM calls back
def interrupted(*arguments):
    signal.raise_signal(signal.SIGINT)
    return hook(*arguments)
ExecutionEngine._find_module_ptr = interrupted
try:
    sparse.stretches(np.zeros((1, 1), np.int64), np.ones((1, 6)), np.ones((1, 6)))
except KeyboardInterrupt:
    print("stopped", signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, env=settings, capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (["stopped", "True"], "")


def test_what_a_kernel_returns_of_its_argument_outlives_that():
    parts = numba.njit(pipeline_class=pipeline.FOR_KERNELS)(lambda x: (x, x[1], x.reshape(-1)))
    table = np.ones((2, 50_000))
    whole, *views = parts(table)
    assert whole is table
    assert all(x.flags.owndata or x.base is not None for x in views)
    del table, whole
    assert [x.sum() for x in views] == [50_000, 100_000]


def test_a_kernel_that_is_loaded_while_its_caller_compiles_runs_by_itself_too(tmp_path):
    start = (
        "import numpy as np; from rodfem.kernels import sparse, jit; e = np.zeros((1, 2), int)\n"
    )
    caller = "jit.kernel(lambda x: sparse.list_fill(x[0, :1].copy(), x)[1])(e)\n"
    callee = "print(len(sparse.list_fill(np.arange(2), e + [0, 1])[1]))\n"
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_NUM_THREADS": "1"}
    for script in (start + callee, start + caller + callee):
        (path := tmp_path / "script.py").write_text(script)
        done = subprocess.run([sys.executable, path], env=settings, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (0, "3\n"), done.stderr


@pytest.mark.skipif(pipeline.FOR_KERNELS is numba.core.compiler.Compiler, reason="numba's own")
def test_ctrl_c_during_a_kernels_first_call_is_a_keyboard_interrupt():
    script = """
import ctypes, signal, numba, numpy as np
from rodfem.kernels import pipeline
signal.signal(signal.SIGINT, signal.default_int_handler)
interrupt = ctypes.CFUNCTYPE(None)(("PyErr_SetInterrupt", ctypes.pythonapi))
@numba.njit(pipeline_class=pipeline.FOR_KERNELS)
def pair(interrupt):
    interrupt()
    return np.zeros(1), np.ones(1)
try:
    print(*map(len, pair(interrupt)))
except KeyboardInterrupt:
    print("stopped")
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["stopped"]
