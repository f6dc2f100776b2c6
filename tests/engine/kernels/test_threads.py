"""The launcher does each task once, on every threading layer, however the tasks and threads divide."""

import os
import subprocess
import sys

import numpy as np
import pytest

from tribrach.engine.kernels.by_address import value_at
from tribrach.engine.kernels.threads import claim, sort_each, threaded


@threaded
def count_visits(job, thread, task):
    (visits,) = value_at(job)
    claim(visits, thread, task, 1)


@pytest.mark.parametrize("threads", [1, 2, 3, 16])
@pytest.mark.parametrize("tasks", [0, 1, 2, 7, 50_000])
def test_each_task_is_done_once(threads, tasks):
    visits = np.zeros((threads, tasks), np.int64)
    count_visits(threads, tasks, visits)
    assert visits.sum(axis=0).tolist() == [1] * tasks


def test_arguments_of_another_type_are_refused_before_they_reach_the_kernel():
    count_visits(1, 1, np.zeros((1, 1), np.int64))
    with pytest.raises(TypeError):
        count_visits(1, 1, np.zeros((1, 1), np.int8))


def test_sorting_on_threads_sorts_and_keeps_no_reference():
    arrays = [np.random.default_rng(size).normal(size=size) for size in (0, 1, 50_000, 200_000, 7)]
    expected, references = [sorted(array) for array in arrays], list(map(sys.getrefcount, arrays))
    sort_each(arrays)
    assert list(map(sys.getrefcount, arrays)) == references
    assert [array.tolist() for array in arrays] == expected


AT_ONCE = """
from concurrent.futures import ThreadPoolExecutor
import numba, tribrach
run = lambda threads: tribrach.load("azimuth").run(400_000, threads=threads).to_dict()
with ThreadPoolExecutor(4) as pool:
    first, *others = pool.map(run, [1, 2, 2, 2] * 3)
print(numba.threading_layer(), all(other == first for other in others))
"""


def test_runs_from_several_python_threads_agree_on_the_workqueue_layer():
    env = os.environ | {"NUMBA_THREADING_LAYER": "workqueue", "NUMBA_NUM_THREADS": "3"}
    assert subprocess.check_output([sys.executable, "-c", AT_ONCE], env=env, text=True) == "workqueue True\n"
