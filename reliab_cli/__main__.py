"""The `reliab` command."""

import atexit
import gc
import os
import signal
import sys
from contextlib import suppress


def _leave(status: list[object]) -> None:
    """Without taking every module apart, which nothing needs."""
    if status and isinstance(status[0], int):
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status[0])


def main() -> None:
    # reliab runs its own threads. BLAS's would compete with them, and could change the last bits of a sum.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Imports make many objects and no garbage, and looking for it slows a short run.
    gc.set_threshold(100_000)
    status: list[object] = []
    atexit.register(_leave, status)  # The first to be registered is the last to run.
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that a kill cleans up as Ctrl-C does.
    try:
        from .commands.app import build

        build("".join(sys.argv[1:2]))(prog_name="reliab")
    except SystemExit as done:
        status.append(done.code)
        raise
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        if os.environ.get("RELIAB_DEBUG"):
            raise
        # Python's own status, 1, would read as a requirement not met.
        print(
            f"reliab has a fault, and gives no answer: {error!r}. Set RELIAB_DEBUG=1 for details to report.",
            file=sys.stderr,
        )
        sys.exit(70)


if __name__ == "__main__":
    main()
