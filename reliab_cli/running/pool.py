"""Where tasks run: threads, processes or a Dask cluster. Results always come back in order."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, TypeVar

from ..errors import NoAnswer
from ..frozen import frozen

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_SubmitAndResult = tuple[Callable[..., Any], Callable[[Any], Any]]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@frozen
class Pool:
    jobs: int = 1
    cluster: Any = None  # A cluster.Cluster, whose module is heavy.

    @property
    def width(self) -> int:
        return self.cluster.width if self.cluster else self.jobs

    @property
    def local(self) -> "Pool":
        return Pool(self.jobs)

    def map(
        self, function: Callable[[Item], Outcome], items: Iterable[Item], processes: bool = False
    ) -> Iterator[Outcome]:
        """Threads suit large array operations. Many small ones hold the GIL, and need `processes`."""
        task = _Quietly(function)
        items = iter(items)
        first = list(islice(items, 2))
        items = chain(first, items)
        if self.cluster:
            yield from _in_order(self.cluster.submit, self.cluster.result, task, items, 3 * self.width)
        elif self.jobs == 1 or len(first) < 2:
            yield from map(task, items)
        else:
            with (_processes if processes else _threads)(self.jobs) as (submit, result):
                yield from _in_order(submit, result, task, items, 2 * self.jobs)


@frozen
class _Quietly:
    """NumPy's error state is per thread. Overflow and NaN are judged from the results instead."""

    function: Callable[[Any], Any]

    def __call__(self, item: Any) -> Any:
        import numpy as np

        with np.errstate(all="ignore"):
            return self.function(item)


def _in_order(
    submit: Callable[..., Any], result: Callable[[Any], Any], task: _Quietly, items: Iterator[Any], ahead: int
) -> Iterator[Any]:
    waiting = deque(submit(task, item) for item in islice(items, ahead))
    while waiting:
        answer = result(waiting.popleft())
        waiting.extend(submit(task, item) for item in islice(items, 1))
        yield answer


@contextmanager
def _threads(jobs: int) -> Iterator[_SubmitAndResult]:
    from concurrent import futures

    executor = futures.ThreadPoolExecutor(jobs)
    try:
        yield executor.submit, futures.Future.result
    except BaseException:
        executor.shutdown(wait=False, cancel_futures=True)
        raise
    executor.shutdown()


@contextmanager
def _processes(jobs: int) -> Iterator[_SubmitAndResult]:
    """Python's pool waits for ever on a result whose worker ended as it sent it. This one does not."""
    import multiprocessing
    from concurrent import futures

    others = set(multiprocessing.active_children())
    workers: set[multiprocessing.process.BaseProcess] = set()
    # Forking saves each worker's imports, but is safe only on Linux and before any thread starts.
    forkable = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if forkable else "spawn")
    executor = futures.ProcessPoolExecutor(most_processes(jobs), context, _follow_parent)
    our_end = getattr(getattr(executor, "_result_queue", None), "_writer", None)  # No public name has it.

    def submit(*call: Any) -> futures.Future[Any]:
        future = executor.submit(*call)
        workers.update(set(multiprocessing.active_children()) - others)
        return future

    def result(future: futures.Future[Any]) -> Any:
        while not futures.wait([future], timeout=1).done:
            if not all(worker.is_alive() for worker in workers):
                raise futures.BrokenExecutor
        return future.result()

    earlier_threads = set(threading.enumerate())
    try:
        yield submit, result
    except BaseException as error:
        executor.shutdown(wait=False, cancel_futures=True)
        # Or the exit would wait for the tasks that have begun.
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        if our_end:
            our_end.close()
        # Python prints a traceback if it exits just as the pool's own thread closes its pipes.
        for thread in set(threading.enumerate()) - earlier_threads:
            if not thread.daemon:
                thread.join(timeout=1)
        if isinstance(error, futures.BrokenExecutor):
            raise NoAnswer("A worker was killed, perhaps for lack of memory. Try fewer --jobs.") from None
        raise
    executor.shutdown()


def most_processes(jobs: int) -> int:
    """Windows can wait on only so many handles at once."""
    return min(jobs, 61) if sys.platform == "win32" else jobs


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it does."""
    from multiprocessing import parent_process

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch() -> None:
        if parent := parent_process():  # On Windows, getppid goes on naming a parent that has died.
            parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
