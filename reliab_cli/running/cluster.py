"""A connection to a Dask scheduler. Dask does the scheduling, and reruns what a lost worker held."""

import logging
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from .. import __version__
from ..errors import InputError, NoAnswer, brief, need

_CONNECT_SECONDS = 3
_WORKERLESS_SECONDS = 30


def _versions() -> tuple[str, str, str]:
    import numpy
    import scipy

    return __version__, numpy.__version__, scipy.__version__


def _wrong_versions() -> InputError:
    return InputError(
        "--cluster: every worker needs reliab {}, NumPy {} and SciPy {}, as here. Install them.".format(
            *_versions()
        )
    )


def _checked(wanted: tuple[str, str, str], task: Callable[[Any], Any], item: Any) -> Any:
    """Runs on a worker, which may have joined at any time. Other versions could give other bytes."""
    if _versions() != wanted:
        raise ImportError
    return task(item)


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        with self._watched():
            self.width = max(1, sum(client.nthreads().values()))

    @contextmanager
    def _watched(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            yield
        except (InputError, NoAnswer):
            raise
        except Exception as error:
            if isinstance(error, CancelledError | KilledWorker | OSError) or self._client.status != "running":
                raise InputError(
                    f"--cluster: the cluster was lost ({brief(str(error), 120)}). Restart it."
                ) from None
            if isinstance(error, ImportError | AttributeError):  # As from a reliab that lacks the task.
                raise _wrong_versions() from None
            raise

    def submit(self, task: Callable[[Any], Any], item: Any) -> Any:
        with self._watched():
            return self._client.submit(partial(_checked, _versions(), task), item, pure=False)

    def result(self, future: Any) -> Any:
        staffed = time.monotonic()
        with self._watched():
            while time.monotonic() - staffed < _WORKERLESS_SECONDS:
                try:
                    return future.result(timeout=2)
                except TimeoutError:
                    if self._client.nthreads():
                        staffed = time.monotonic()
        raise NoAnswer(f"--cluster: no worker has been up for {_WORKERLESS_SECONDS} s. Start one.")


@contextmanager
def connect(address: str, jobs: int, halt: Callable[[], None] = lambda: None) -> Iterator[Cluster]:
    """`address` is a scheduler's, or 'local' to start `jobs` workers on loopback, which `halt` at the end."""
    distributed = need("distributed", "cluster", "--cluster")
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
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
            client = distributed.Client(target, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError, TypeError, RuntimeError):
            raise InputError(
                f"--cluster: no Dask scheduler answers at {brief(address)}. "
                "Check the address (tcp://HOST:8786), or use --cluster local."
            ) from None
        stack.callback(_whatever_happens, client.close)
        try:
            client.wait_for_workers(1, timeout=10)
        except TimeoutError:
            raise InputError(f"--cluster: the scheduler has no workers. Run: dask worker {address}") from None
        cluster = Cluster(client)
        with cluster._watched():
            client.run(_checked, _versions(), bool, None)
            # Ctrl-C reaches local workers too, and they must live to end their solvers.
            if address == "local":
                client.run(_ignore_interrupts)
                stack.callback(_whatever_happens, partial(client.run, halt))
        yield cluster


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, lambda *_: None)


def _whatever_happens(tidy: Callable[[], object]) -> None:
    with suppress(Exception):
        tidy()
