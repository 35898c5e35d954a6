"""The runs in a file of --runs, each with the solver that made it and the study that asked for it.

A study starts from the runs that were there when it first began. Its own are only remembered, so the same
command asks for the same points again, and gets the same result.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ...methods.surrogate.solver import Row
from ...models.case import Unit
from ...models.solver_spec import SolverSpec
from . import RunsRefused
from .signature import Signer
from .stamp import Stamp, is_rounding_of, read_stamp
from .table import Line, NotARunsFile, RunsTable


class Remedy(NamedTuple):
    """The words of a refusal."""

    flag: str
    fix: str


class Run(NamedTuple):
    row: int
    point: Row
    answer: Row
    stamp: Stamp


class RunsFile:
    def __init__(
        self, path: Path, spec: SolverSpec, units: Mapping[str, Unit], study: str, remedy: Remedy
    ) -> None:
        self._path = path
        self._names = [*spec.inputs, *spec.outputs]
        self._inputs = len(spec.inputs)
        self._study = study
        self._remedy = remedy
        columns = [f"{name} ({unit.label})" if unit.label else name for name, unit in units.items()]
        try:
            self._table = RunsTable(path, columns)
        except NotARunsFile as reason:
            raise self.refusal(f"does not hold this solver's runs: {reason}.") from None
        self._signer = Signer(spec, units, path)
        self._signature = self._checked_signature(self._table.lines)
        self._runs = sorted(map(self._run_of, self._table.lines), key=lambda run: run.stamp.serial)
        self._count = max((run.stamp.serial for run in self._runs), default=0)
        self._written: dict[Row, bytes] = {}
        self.known = _by_point(self._runs)
        self.earlier = _by_point(takewhile(lambda run: run.stamp.study != study, self._runs))
        self.maybe_rounded = _by_point(run for run in self._runs if not run.stamp.numbers)

    def refusal(self, fault: str, row: int | None = None) -> RunsRefused:
        place = f" row {row}:" if row else ""
        return RunsRefused(f"{self._remedy.flag}: {self._path}:{place} {fault} {self._remedy.fix}")

    def row_of(self, point: Row) -> int:
        return next(run.row for run in reversed(self._runs) if run.point == point)

    def _checked_signature(self, lines: Sequence[Line]) -> str:
        """The signature that new runs are to share, if the file has one that lists files."""
        rows = {line.solver: line.row for line in reversed(lines)}
        for signature, row in rows.items():
            if change := self._signer.change_since(signature):
                raise self.refusal(f"{change} since this run was kept.", row)
        return next((signature for signature in rows if "-" in signature), "")

    def _run_of(self, line: Line) -> Run:
        """With its exact numbers, where the line has them."""
        stamp = read_stamp(line.stamp, self._names)
        numbers = []
        for name, shown in zip(self._names, line.numbers):
            exact = stamp.numbers.get(name, shown)
            if not is_rounding_of(shown, exact):
                fault = f"{name} is {shown:.15g}, but was kept as {exact:.15g}."
                raise self.refusal(f"{fault} Restore it, or delete the row.", line.row)
            numbers.append(exact)
        return Run(line.row, tuple(numbers[: self._inputs]), tuple(numbers[self._inputs :]), stamp)

    def accept(self) -> None:
        """Until this, the file is left as it was found."""
        self._table.prepare()

    def keep(self, point: Row, answer: Row) -> None:
        self._signature = self._signature or self._signer.signature()
        self._count += 1
        numbers = (*point, *answer)
        stamp = Stamp(self._study, self._count, dict(zip(self._names, numbers)))
        self._written[point] = self._table.append(numbers, self._signature, stamp.text)

    def forget(self, points: Collection[Row]) -> None:
        self._table.remove([self._written.pop(point) for point in points])


def _by_point(runs: Iterable[Run]) -> dict[Row, Row]:
    return {run.point: run.answer for run in runs}
