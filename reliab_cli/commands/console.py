"""Standard error: warnings, and progress when a person is watching."""

import re
import sys
import time
from typing import Any

_QUIET_SECONDS = 0.7
_live: list["Progress"] = []


def say(message: str) -> None:
    for progress in _live:
        progress.clear()
    print(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", message), file=sys.stderr, flush=True)


class Progress:
    """A bar that appears only on a terminal, and only once the work has proved long."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS if sys.stderr.isatty() else float("inf")
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        _live.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _live.remove(self)
        self.clear()

    def __call__(self, fraction: float, note: str = "Working") -> None:
        if (now := time.monotonic()) < self._due:
            return
        self._due = now + 0.1
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress as Bar

            self._bar = Bar(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._bar.add_task("Working", total=1)
            self._bar.start()
        self._bar.update(0, completed=min(fraction, 0.999), description=note, refresh=True)

    def clear(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None
