"""Threads that work side by side, each on a single-threaded BLAS.

That covers the element-wise passes too, which a threaded BLAS leaves serial. If the pieces of the work do not
depend on the number of threads, the result is the same to the last bit for any number.

Within `borrow_threads`, `in_parallel` shares work among the threads. Its calls may nest: a thread that finds
no window of a large map left to fit helps with the products of another's. Use NumPy in such work, as SciPy's
BLAS and LAPACK keep the interpreter's lock.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from threading import Condition, Thread
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401 - loads SciPy's own BLAS, which the controller must find
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_BLAS = ThreadpoolController().select(user_api="blas")
# Below this many beads, handing work to another thread costs more than it saves.
_FEWEST_BEADS = 400


class _Job:
    """One call of `Workers.map`. `waiting` numbers the items that no thread has taken yet."""

    def __init__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> None:
        context = copy_context()  # with NumPy's settings for errors
        self.run = lambda index: context.copy().run(function, items[index])
        self.waiting, self.running = deque(range(len(items))), 0
        self.results: list[Any] = [None] * len(items)
        self.errors: list[BaseException] = []


class Workers:
    """Runs a function over items, on the calling thread and on `count` - 1 helpers. Close it after use."""

    def __init__(self, count: int = 1) -> None:
        self.count, self._changed = count, Condition()
        # The helpers wait for a job that ends when they are closed, and meanwhile work on all later ones.
        self._jobs = [_Job(id, ())]
        self._jobs[0].running = 1
        for _ in range(count - 1):
            Thread(target=self._work_until, args=self._jobs[:1], daemon=True).start()

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The results, in the order of the items. Put the largest items first."""
        if self.count == 1 or len(items) < 2:
            return [function(item) for item in items]
        job = _Job(function, items)
        try:
            with self._changed:
                self._jobs.append(job)
                self._changed.notify_all()
            self._work_until(job)
        finally:
            with self._changed:
                self._jobs.remove(job)
        if job.errors:
            raise job.errors[0]
        return job.results

    def close(self) -> None:
        """Let the helpers go. Work that is still under way, as after Ctrl-C, ends at its next `map`."""
        with self._changed:
            self._jobs[0].running = 0
            self._changed.notify_all()

    def _work_until(self, own: _Job) -> None:
        while self._work_on_one(own):
            pass

    def _work_on_one(self, own: _Job) -> bool:
        """Run an item of this job or of a later one, which is no larger. False once this job is done."""
        with self._changed:
            while True:
                if not self._jobs[0].running and own is not self._jobs[0]:
                    raise KeyboardInterrupt
                if not own.waiting and not own.running:
                    return False
                if job := next((job for job in self._jobs[self._jobs.index(own) :] if job.waiting), None):
                    break
                self._changed.wait()
            index = job.waiting.popleft()
            job.running += 1
        try:
            job.results[index] = job.run(index)
        except BaseException as error:
            job.errors.append(error)
            if isinstance(error, KeyboardInterrupt):
                self.close()
        with self._changed:
            job.running -= 1
            if job.errors:
                job.waiting.clear()
            if not job.waiting and not job.running:
                self._changed.notify_all()
        return True


_BORROWED: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def borrow_threads(n_beads: int) -> Iterator[Workers]:
    """Take over as many threads as the BLAS is allowed, and hold the BLAS itself to one."""
    if workers := _BORROWED.get():
        yield workers
        return
    threads = min((library["num_threads"] for library in _BLAS.info()), default=1)
    token = _BORROWED.set(workers := Workers(threads if n_beads >= _FEWEST_BEADS else 1))
    try:
        with _BLAS.limit(limits=1):
            yield workers
    finally:
        workers.close()
        _BORROWED.reset(token)


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`Workers.map` on the threads that are borrowed, if any are."""
    workers = _BORROWED.get()
    return workers.map(function, items) if workers else [function(item) for item in items]


def slices(length: int, step: int) -> list[slice]:
    """A range cut into pieces of `step`, and a shorter last one."""
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
