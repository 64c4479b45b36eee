"""The kernels' own compiler, against Python."""

import subprocess
import sys
from itertools import product

import numba
import numpy as np
import pytest

from rodfem.kernels import pipeline

compiled = numba.njit(pipeline_class=pipeline.FOR_KERNELS)


def test_a_range_gives_what_pythons_does():
    def digits(start, stop, step):
        number, last = 0, -99
        for last in range(start, stop, step):
            number = 10 * number + last + 4
        return number, last

    ours = compiled(digits)
    for bounds in product(range(-3, 5), range(-3, 5), (-3, -1, 1, 2)):
        assert ours(*bounds) == digits(*bounds)


@pytest.mark.parametrize("order", ["C", "F"])
def test_an_index_reads_and_writes_what_numpys_does(order):
    def shuffled(table, i, j, k):
        table[i, j, k] = table[-1, 0, j] // 2
        plane, row = table[i], table[j, k]
        plane[k, i] = 7
        return plane[j][k] + row[-2], plane.shape, plane.strides, plane.size, len(row)

    ours = compiled(shuffled)
    for index in product(range(-3, 3), repeat=3):
        a, b = (np.arange(60.0).reshape(3, 4, 5).copy(order) for _ in range(2))
        assert ours(a, *index) == shuffled(b, *index)
        assert (a == b).all()


def test_a_view_keeps_its_array_alive_and_then_frees_it():
    script = """
import numba, numpy as np
numba.config.NRT_STATS = True
from numba.core.runtime import rtsys
from rodfem.kernels import pipeline
@numba.njit(pipeline_class=pipeline.FOR_KERNELS)
def last_row(count):
    for i in range(count):
        row = np.full((2, 50_000), 1.0 * i)[1]
    return row
row = last_row(5)
junk = [np.zeros(100_000) for _ in range(9)]
print(row.sum(), (x := rtsys.get_allocation_stats()).alloc - x.free)
del row
print((x := rtsys.get_allocation_stats()).alloc - x.free)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["200000.0", "1", "0"], done.stderr


def test_another_programs_functions_can_call_what_a_kernel_had_compiled():
    def spread(count):
        return np.zeros((count, 3), np.int16).size + max(count, 2.5) + np.arange(count).sum()

    assert compiled(spread)(4) == numba.njit(spread)(4) == spread(4)
