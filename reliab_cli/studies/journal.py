"""Keeps a sweep's finished rows on disk beside its output, so that --resume can carry on from them."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError
from .blocks import run
from .lab import files_named
from .records import Record
from .sweep import Sweep
from .swept import SweepRow, Swept

_KIND = "\0kind"  # No name of a user's can be this.


def fingerprint(sweep: Sweep) -> str:
    """Of all that decides the rows. The number of jobs and the cluster do not."""
    task = sweep.task
    draft, options = task.draft, task.options
    parts: list[object] = [__version__, draft.source, draft.model, draft.top, sorted(options.flags.items())]
    parts += [options.allow_exec, options.strict, task.life, task.goal, sweep.varied, sweep.axes, sweep.rows]
    digest = hashlib.sha256(repr(parts).encode("utf-8", "backslashreplace"))
    digest.update(repr(draft.files).encode("utf-8", "backslashreplace"))
    if solver := task.draft.top.get("solver"):  # A script that the solver names is part of the case.
        words = re.split(r'[\s:"]+', json.dumps(solver.plain(), ensure_ascii=False))
        digest.update(b"".join(files_named(words, draft.folder)))
    return digest.hexdigest()


class Journal:
    """JSON lines: a header, then a row for each finished cell."""

    def __init__(self, sweep: Sweep, output: Path, resume: bool) -> None:
        self.sweep, self.path = sweep, output.with_name(f"{output.name}.partial")
        self._header = json.dumps({"reliab_sweep": 2, "fingerprint": fingerprint(sweep)}).encode() + b"\n"
        self.done, self._kept = 0, 0
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            header = file.readline()
            if not header.endswith(b"\n") and self._header.startswith(header):
                return
            if not resume and header != self._header:
                raise InputError(
                    f"{self.path}: holds another, unfinished sweep. "
                    "Finish that with --resume, or delete the file."
                )
            if header != self._header:
                raise InputError(
                    f"--resume: the case, the options or reliab have changed since {self.path} was begun. "
                    "Restore them, or delete that file to start again."
                )
            self._kept = len(header)
            for line in file:
                if not _is_whole(line):  # A kill can cut the last line short.
                    break
                self.done, self._kept = self.done + 1, self._kept + len(line)

    def rows(self) -> Iterator[SweepRow]:
        with self.path.open("r+b" if self._kept else "w+b") as file:
            file.truncate(self._kept)
            if self._kept:
                file.readline()
                yield from (json.loads(line, object_hook=_restored) for line in file)
            else:
                file.write(self._header)
            for row in run(self.sweep, self.done):
                file.write(
                    json.dumps(row, default=lambda r: {_KIND: type(r).__name__} | vars(r)).encode() + b"\n"
                )
                file.flush()
                self.done += 1
                yield row


@contextmanager
def keeping(sweep: Sweep, output: Path | None, resume: bool, warn: Callable[[str], None]) -> Iterator[Swept]:
    """The sweep's rows, kept in a journal until the block has written them to `output`."""
    if resume and not output:
        raise InputError("--resume needs the --output of the sweep that it is to finish.")
    if not output or (output.exists() and not output.is_file()):
        yield sweep.swept(run(sweep))
        return
    journal = Journal(sweep, output, resume)
    lab = sweep.task.options.lab
    if "solver" in sweep.task.draft.top and not lab.path:  # A resumed sweep replays its cells from these.
        lab.path, lab.is_private = journal.path.with_suffix(".partial-runs"), True
        if not resume:
            lab.path.unlink(missing_ok=True)
    if resume and not journal.done:
        warn("--resume found no unfinished sweep, so this one starts from its first cell.")
    try:
        yield sweep.swept(journal.rows())
    except BaseException:
        if journal.done:
            warn(
                f"{journal.done:,} of {len(sweep):,} cells are saved in {journal.path}. "
                "Add --resume to finish."
            )
        else:
            journal.path.unlink(missing_ok=True)
        raise
    journal.path.unlink()
    if lab.path and lab.is_private:
        lab.path.unlink(missing_ok=True)


def _restored(data: dict[str, Any]) -> Any:
    return Record.kinds[data.pop(_KIND)](**data) if _KIND in data else data


def _is_whole(line: bytes) -> bool:
    try:
        return line.endswith(b"\n") and isinstance(json.loads(line), dict)
    except ValueError:
        return False
