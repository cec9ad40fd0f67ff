"""Threads that work side by side, each on a single-threaded BLAS.

That covers the element-wise passes too, which a threaded BLAS leaves serial. If the pieces of the work do not
depend on the number of threads, the result is the same to the last bit for any number.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import TypeVar

import scipy.linalg  # noqa: F401 - loads SciPy's own BLAS, which the controller must find
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_BLAS = ThreadpoolController().select(user_api="blas")
# Below this many beads, handing work to another thread costs more than it saves.
_FEWEST_BEADS = 400


class Workers:
    """Runs a function over items, on the calling thread and on `helpers` threads of a pool."""

    def __init__(self, pool: ThreadPoolExecutor | None = None, helpers: int = 0) -> None:
        self._pool = pool
        self._helpers = helpers

    @property
    def count(self) -> int:
        """How many items are worked on at once."""
        return self._helpers + 1

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The results, in the order of the items. Put the largest items first."""
        if self._pool is None or len(items) < 2:
            return [function(item) for item in items]
        results: dict[int, Result] = {}
        queue = iter(range(len(items)))

        def drain() -> None:
            try:
                for index in queue:
                    results[index] = function(items[index])
            finally:
                deque(queue, maxlen=0)  # after an error or Ctrl-C, the others take no further item

        running = [self._pool.submit(drain) for _ in range(min(self._helpers, len(items) - 1))]
        drain()
        for future in running:
            future.result()
        return [results[index] for index in range(len(items))]


@contextmanager
def borrow_threads(n_beads: int) -> Iterator[Workers]:
    """Take over as many threads as the BLAS is allowed, and hold the BLAS itself to one."""
    threads = min((library["num_threads"] for library in _BLAS.info()), default=1)
    with ExitStack() as stack:
        stack.enter_context(_BLAS.limit(limits=1))
        if threads > 1 and n_beads >= _FEWEST_BEADS:
            yield Workers(stack.enter_context(ThreadPoolExecutor(threads - 1)), threads - 1)
        else:
            yield Workers()
