"""Keeps a sweep's finished rows on disk beside its output, so that --resume can carry on from them."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

from .. import __version__
from ..errors import InputError
from .records import Record
from .sweep import Sweep, run


def fingerprint(sweep: Sweep) -> str:
    """Of all that decides the rows. The number of jobs and the cluster do not."""
    task = sweep.task
    parts: list[object] = [
        __version__,
        task.draft.source,
        task.draft.model,
        task.draft.top,
        sorted(task.options.flags.items()),
    ]
    parts += [
        task.options.allow_exec,
        task.options.strict,
        task.life,
        task.goal,
        sweep.varied,
        sweep.axes,
        sweep.rows,
    ]
    digest = hashlib.sha256(repr(parts).encode("utf-8", "backslashreplace"))
    if solver := task.draft.top.get("solver"):  # A script that the solver names is part of the case.
        for word in (
            json.dumps(solver.plain(), ensure_ascii=False).replace(":", " ").replace('"', " ").split()
        ):
            if (
                len(word) < 200
                and (file := Path(task.draft.folder, word)).is_file()
                and file.stat().st_size < 10**7
            ):
                digest.update(file.read_bytes())
    return digest.hexdigest()


class Journal:
    """JSON lines: a header, then a row for each finished cell."""

    def __init__(self, sweep: Sweep, output: Path, resume: bool) -> None:
        self.sweep, self.path = sweep, output.with_name(f"{output.name}.partial")
        self._header = json.dumps({"reliab_sweep": 1, "fingerprint": fingerprint(sweep)}).encode() + b"\n"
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

    def rows(self) -> Iterator[Record]:
        with self.path.open("r+b" if self._kept else "w+b") as file:
            file.truncate(self._kept)
            if self._kept:
                file.readline()
                yield from map(json.loads, file)
            else:
                file.write(self._header)
            for row in run(self.sweep, self.done):
                file.write(json.dumps(row).encode() + b"\n")
                file.flush()
                self.done += 1
                yield row

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)


def _is_whole(line: bytes) -> bool:
    try:
        return line.endswith(b"\n") and isinstance(json.loads(line), dict)
    except ValueError:
        return False
