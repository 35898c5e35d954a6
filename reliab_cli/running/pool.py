"""Where tasks run: threads, processes or a Dask cluster. Results always come back in order."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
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
            with _executor(self.jobs, processes) as executor:
                yield from _in_order(executor.submit, lambda f: f.result(), task, items, 2 * self.jobs)


@dataclass(frozen=True)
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
def _executor(jobs: int, processes: bool) -> Iterator[Any]:
    from concurrent import futures

    executor: futures.Executor
    if processes:
        import multiprocessing

        others = set(multiprocessing.active_children())
        # Forking saves each worker's imports, but is safe only on Linux and before any thread starts.
        forkable = sys.platform == "linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork" if forkable else "spawn")
        executor = futures.ProcessPoolExecutor(most_processes(jobs), context, _follow_parent)
    else:
        executor = futures.ThreadPoolExecutor(jobs)
    try:
        yield executor
    except BaseException:
        executor.shutdown(wait=False, cancel_futures=True)
        # Or the exit would wait for the tasks that have begun.
        for worker in set(multiprocessing.active_children()) - others if processes else ():
            worker.terminate()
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
