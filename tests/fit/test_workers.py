"""The pool of threads, and that a fit does not depend on their number."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import gemfold
from gemfold.fit import smoothing, workers
from gemfold.fit.covariance import objective, solver
from gemfold.fit.workers import borrow_threads, in_parallel


@pytest.fixture
def three_threads(monkeypatch):
    monkeypatch.setattr(workers, "_FEWEST_BEADS", 0)
    with threadpool_limits(3):
        yield


def test_a_thread_that_is_done_helps_with_the_nested_work_of_another(three_threads):
    together = threading.Barrier(3, timeout=20)

    def outer(count):
        return sorted(in_parallel(lambda _: together.wait(), range(count)))

    with borrow_threads(1):
        assert in_parallel(outer, [0, 3, 0]) == [[], [0, 1, 2], []]


def test_errors_and_numpys_settings_cross_threads(three_threads):
    together = threading.Barrier(3, timeout=20)

    def setting(_):
        together.wait()
        return np.geterr()["over"]

    with borrow_threads(1), np.errstate(over="ignore"):
        with pytest.raises(ZeroDivisionError):
            in_parallel(lambda each: in_parallel(lambda x: 1 / x, each), [(1, 2), (3, 0), (4, 5)])
        assert in_parallel(setting, range(3)) == ["ignore"] * 3


def test_ctrl_c_ends_the_work_of_all_threads(three_threads):
    together, before = threading.Barrier(3, timeout=20), set(threading.enumerate())

    def endless(_):
        together.wait()
        if threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        while True:
            in_parallel(abs, range(2))

    with pytest.raises(KeyboardInterrupt), borrow_threads(1):
        in_parallel(endless, range(3))
    for thread in set(threading.enumerate()) - before:
        thread.join(20)
        assert not thread.is_alive()


@pytest.mark.parametrize("block_size", [1, 3])
def test_a_fit_is_the_same_to_the_last_bit_on_any_number_of_threads(block_size, three_threads, monkeypatch):
    monkeypatch.setattr(solver, "_SLAB", 16)
    monkeypatch.setattr(objective, "_PAIRS_AT_ONCE", 500)
    monkeypatch.setattr(smoothing, "_BAND_ROWS", 8)
    steps = np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
    upper = np.triu(np.random.default_rng(0).poisson(300 / (1 + steps)))
    counts = upper + np.triu(upper, 1).T
    several = gemfold.reconstruct(counts, model="spatial", block_size=block_size)
    with threadpool_limits(1):
        one = gemfold.reconstruct(counts, model="spatial", block_size=block_size)
    assert np.array_equal(several.model.k, one.model.k)
