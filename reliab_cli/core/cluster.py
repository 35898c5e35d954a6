"""A connection to a Dask scheduler. Dask does the scheduling, and reruns what a lost worker held."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .. import __version__
from .errors import InputError, NoAnswer, brief, need

_CONNECT_SECONDS = 3
_WORKERLESS_SECONDS = 30


def _worker_versions() -> tuple[str, str, str]:
    import numpy
    import scipy

    return __version__, numpy.__version__, scipy.__version__


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self.width = max(1, sum(client.nthreads().values()))

    def submit(self, task: Callable[[Any], Any], item: Any) -> Any:
        return self._client.submit(task, item, pure=False)

    def result(self, future: Any) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        staffed = time.monotonic()
        try:
            while time.monotonic() - staffed < _WORKERLESS_SECONDS:
                try:
                    return future.result(timeout=2)
                except TimeoutError:
                    if self._client.nthreads():
                        staffed = time.monotonic()
        except (CancelledError, KilledWorker, OSError) as error:
            raise InputError(
                f"--cluster: the cluster was lost ({brief(str(error), 120)}). Restart it."
            ) from None
        raise NoAnswer(f"--cluster: no worker has been up for {_WORKERLESS_SECONDS} s. Start one.")


@contextmanager
def connect(address: str, jobs: int) -> Iterator[Cluster]:
    """`address` is a scheduler's, or 'local' to start `jobs` workers on loopback."""
    distributed = need("distributed", "cluster", "--cluster")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        target = address
        if address == "local":
            options: dict[str, Any] = {
                "host": "127.0.0.1",
                "dashboard_address": None,
                "silence_logs": logging.CRITICAL,
            }
            options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            target = stack.enter_context(
                distributed.LocalCluster(n_workers=jobs, threads_per_worker=1, **options)
            )
        try:
            client = stack.enter_context(distributed.Client(target, timeout=_CONNECT_SECONDS))
        except (OSError, ValueError, TypeError, RuntimeError):
            raise InputError(
                f"--cluster: no Dask scheduler answers at {brief(address)}. "
                "Check the address (tcp://HOST:8786), or use --cluster local."
            ) from None
        try:
            client.wait_for_workers(1, timeout=10)
        except TimeoutError:
            raise InputError(f"--cluster: the scheduler has no workers. Run: dask worker {address}") from None
        _check_workers(client)
        yield Cluster(client)


def _check_workers(client: Any) -> None:
    """Other versions could give other bytes."""
    wanted = _worker_versions()
    try:
        matching = all(tuple(found) == wanted for found in client.run(_worker_versions).values())
    except ImportError:
        matching = False
    if not matching:
        raise InputError(
            "--cluster: every worker needs reliab {}, NumPy {} and SciPy {}, as here. Install them.".format(
                *wanted
            )
        )
