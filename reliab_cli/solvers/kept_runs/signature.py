"""Which solver made a run: its command, inputs and outputs, and every file that the command names.

A signature is a digest of the first three, and then `-` and a mark for each file. A mark is a digest of the
file's name followed by one of its contents. Older runs files have a single digest of everything.
"""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path

from ...models.case import Unit
from ...models.solver_spec import SolverSpec

SIGNATURE = re.compile(r"r[0-9a-f]{11}(-[0-9a-f]{12})*")
_NAME_DIGITS = 4
_CONTENT_DIGITS = 8
_CHUNK = 2**20  # Bytes.

_LONGEST_NAME = 1000
_BETWEEN_NAMES = re.compile(r"""[\s"'`=,;:<>|&@(){}\[\]]""")
_SHORT_OPTION = re.compile(r"(?<![\w-])-[A-Za-z]")  # As in -ideck.dat.
_MOST_BREAKS_IN_A_NAME = 16
_IMPLIED_SUFFIXES = (".py", ".inp")  # As in `python -m model` and `ccx job`.
_STREAMS = ("/dev/std", "/dev/fd/", "/proc/")  # Here they are reliab's own, and not the solver's.

# The single digest of older files covered only whole words and small files.
_OLD_LONGEST_WORD = 200
_OLD_MOST_BYTES = 10**7
_OLD_MOST_SUBSETS = 8  # Files, of which every subset is tried.


def digest_of(*parts: object) -> str:
    """It starts with a letter, so that no spreadsheet takes it for a number."""
    return "r" + hashlib.sha256(repr(parts).encode("utf-8", "backslashreplace")).hexdigest()[:11]


def files_named(spec: SolverSpec) -> list[str]:
    """Every file that the command names, as a word or within one, by its path from the solver's folder."""
    if spec.is_python:
        return [spec.command[1]]
    names = list(dict.fromkeys(name for word in spec.command for name in _possible_names(word)))
    # A shell string may change its folder first, as in `cd model && python run.py`.
    folders = [name for name in names if os.path.isdir(os.path.join(spec.folder, name))]
    paths = [
        os.path.normpath(os.path.join(folder, name + suffix))
        for folder in ["", *folders]
        for name in names
        for suffix in ("", *_IMPLIED_SUFFIXES)
    ]
    files = [path for path in dict.fromkeys(paths) if os.path.isfile(os.path.join(spec.folder, path))]
    return [file for file in files if not file.startswith(_STREAMS)]


def _possible_names(word: str) -> Iterator[str]:
    """The word, and each stretch of it from one break to a later one, since a name may hold spaces."""
    yield word
    word = word.replace("\\ ", " ")
    breaks = [found.start() for found in _BETWEEN_NAMES.finditer(word)]
    starts = [0, *(place + 1 for place in breaks), *(found.end() for found in _SHORT_OPTION.finditer(word))]
    for start in starts:
        ends = [place for place in [*breaks, len(word)] if start < place <= start + _LONGEST_NAME]
        for end in ends[:_MOST_BREAKS_IN_A_NAME]:
            yield word[start:end].removeprefix("$PWD/")


def _mark(name: str, path: Path) -> str:
    """Line ends are no part of a model. A file that cannot be read is no part of it either."""
    contents = hashlib.sha256()
    try:
        with path.open("rb") as file:
            held = b""  # A carriage return whose line feed may begin the next chunk.
            while chunk := file.read(_CHUNK):
                chunk = held + chunk
                held = b"\r" if chunk.endswith(b"\r") else b""
                contents.update(chunk.removesuffix(held).replace(b"\r\n", b"\n"))
            contents.update(held)
    except OSError:
        contents = hashlib.sha256()
    return digest_of(Path(name).as_posix())[-_NAME_DIGITS:] + contents.hexdigest()[:_CONTENT_DIGITS]


def _last_write(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


class Signer:
    """The solver as it is before its first run."""

    def __init__(self, spec: SolverSpec, units: Mapping[str, Unit], runs_file: Path) -> None:
        self._spec = spec
        self._units = units
        named = {name: Path(spec.folder, name) for name in files_named(spec)}
        self._paths = {name: path for name, path in named.items() if path.resolve() != runs_file.resolve()}
        self._writes = {name: _last_write(path) for name, path in self._paths.items()}
        self._marks = {name: _mark(name, path) for name, path in self._paths.items()}

    def _digest(self, contents: Sequence[bytes] = ()) -> str:
        spec = self._spec
        return digest_of(spec.command, list(contents), sorted(self._units.items()), list(spec.outputs))

    def signature(self) -> str:
        """To be asked after a run, which shows the files that the solver writes. Those are left out."""
        read_only = [name for name, path in self._paths.items() if _last_write(path) == self._writes[name]]
        return "-".join([self._digest(), *(self._marks[name] for name in read_only)])

    def change_since(self, signature: str) -> str:
        """What has changed, as a clause, or nothing."""
        digest, *marks = signature.split("-")
        if digest != self._digest():
            if not marks and digest in self._old_signatures():
                return ""
            return "the solver's command, a file that it names, its inputs or its outputs have changed"
        names = {mark[:_NAME_DIGITS]: name for name, mark in self._marks.items()}
        for mark in marks:
            if mark not in self._marks.values():
                name = names.get(mark[:_NAME_DIGITS])
                return f"{name} has changed" if name else "a file that the solver names has gone"
        return ""

    def _old_signatures(self) -> Iterator[str]:
        """Any of the files may be one that the solver has written since."""
        words = [word for word in self._spec.command if 0 < len(word) < _OLD_LONGEST_WORD]
        paths = [Path(self._spec.folder, word) for word in words]
        small = [path for path in paths if os.path.isfile(path) and path.stat().st_size < _OLD_MOST_BYTES]
        contents = [path.read_bytes().replace(b"\r\n", b"\n") for path in small]
        fewest = 1 if len(contents) <= _OLD_MOST_SUBSETS else len(contents) - 1
        for count in range(len(contents), fewest - 1, -1):
            yield from map(self._digest, combinations(contents, count))
