"""A study's solvers. Every estimate in the study shares their runs and their surrogates."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..models.case import Case
from ..probability.settings import Settings

if TYPE_CHECKING:
    from ..methods.surrogate.stand_in import Surrogate


def digest_of(*parts: object) -> str:
    """It starts with a letter, so that no spreadsheet takes it for a number."""
    return "r" + hashlib.sha256(repr(parts).encode("utf-8", "backslashreplace")).hexdigest()[:11]


def files_named(words: Iterable[str], folder: str) -> list[bytes]:
    """A script that a solver names is part of it. Its line ends are not."""
    files = (Path(folder, word) for word in words if 0 < len(word) < 200 and "\0" not in word)
    return [
        file.read_bytes().replace(b"\r\n", b"\n")
        for file in files
        if file.is_file() and file.stat().st_size < 10**7
    ]


class Lab:
    def __init__(self, path: Path | None = None) -> None:
        self.path = path  # Of the file that keeps the runs.
        self.is_private = False  # The file is a sweep's journal, and its runs count as new again.
        self._surrogates: dict[str, Surrogate] = {}

    @property
    def new_runs(self) -> int:
        return sum(
            len(each.runs) if self.is_private else each.solver.new_runs for each in self._surrogates.values()
        )

    def surrogate(self, case: Case, settings: Settings) -> "Surrogate":
        from ..methods.surrogate.stand_in import Surrogate
        from ..running.solver import Solver
        from .runs_file import RunsFile

        spec = case.solver
        assert spec
        units = {name: case.unit(name) for name in (*spec.inputs, *spec.outputs)}
        if (key := repr((spec.command, spec.folder, units))) not in self._surrogates:
            solver, earlier = Solver(spec, settings.pool, {}, None), {}
            if self.path:
                study = digest_of(case.written, settings.method, settings.target_cov, settings.seed)
                signature = digest_of(
                    spec.command,
                    files_named(spec.command, spec.folder),
                    sorted(units.items()),
                    list(spec.outputs),
                )
                file = RunsFile(
                    self.path, spec, {name: unit.label for name, unit in units.items()}, signature, study
                )
                solver, earlier = (
                    Solver(spec, settings.pool, file.known, file.keep, not self.is_private),
                    file.earlier,
                )
            self._surrogates[key] = Surrogate(
                solver, {name: units[name].size for name in spec.inputs}, earlier
            )
        return self._surrogates[key]
