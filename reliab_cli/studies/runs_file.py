"""The CSV file of --runs: a row for each run, with the solver that made it and the study that asked for it.

A study starts from the runs that were there when it first began. Its own are only remembered, so the same
command asks for the same points again, and gets the same result.
"""

import math
import os
import re
import time
from collections.abc import Mapping
from pathlib import Path

from ..errors import InputError
from ..inputs.sheets import SheetFormat
from ..inputs.sheets.layout import read_sheet
from ..inputs.text import read_bytes
from ..running.processes import Row, SolverSpec

_TAGS = ["reliab.solver", "reliab.study"]
_MOST_BYTES = 100_000_000


class RunsFile:
    def __init__(
        self, path: Path, spec: SolverSpec, units: Mapping[str, str], solver: str, study: str
    ) -> None:
        self.path, self._tags, self._synced = path, (solver, study), 0.0
        self.known: dict[Row, Row] = {}
        self.earlier: dict[Row, Row] = {}
        header = [*(f"{name} ({unit})" if unit else name for name, unit in units.items()), *_TAGS]
        lines, data = [f"{','.join(header)}\n"], read_bytes(str(path), _MOST_BYTES) if path.exists() else b""
        if not lines[0].encode().startswith(data):
            rows, is_earlier = self._read(_whole_lines(data, len(study)), header), True
            for numbers, asker in rows:
                point, answer = numbers[: len(spec.inputs)], numbers[len(spec.inputs) :]
                self.known[point], is_earlier = answer, is_earlier and asker != study
                if is_earlier:
                    self.earlier[point] = answer
                lines.append(self._line(numbers, asker))
        if (tidy := "".join(lines).encode()) != data:  # It is new, was cut short, or a spreadsheet saved it.
            scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
            scratch.write_bytes(tidy)
            scratch.replace(path.resolve())

    def _line(self, numbers: Row, study: str) -> str:
        return f"{','.join(map(repr, numbers))},{self._tags[0]},{study}\n"

    def _read(self, data: bytes, header: list[str]) -> list[tuple[Row, str]]:
        changed = InputError(
            f"--runs: {self.path} was not made by this solver, or its command, file, inputs or outputs have "
            "changed since. Name another file, or delete that one."
        )
        if data.strip() == ",".join(header).encode():
            return []
        try:
            sheet = read_sheet(str(self.path), SheetFormat(), _TAGS[0].__eq__, _TAGS[0], data=data)
        except InputError as error:
            raise changed if "has no header" in str(error) else error from None
        if sorted(sheet.header) != sorted(header) or data[:2] == b"PK":
            raise changed
        *places, solver, study = map(sheet.header.index, header)
        if any(sheet.text(row, solver) != self._tags[0] for row in sheet.rows):
            raise changed
        columns = zip(*sheet.numbers(places).values())
        rows = [
            (tuple(float(cell.split()[0].rstrip("%")) for cell in cells), sheet.text(row, study))
            for cells, row in zip(columns, sheet.rows)
        ]
        return [
            (numbers, asker if asker.isalnum() else "")
            for numbers, asker in rows
            if all(map(math.isfinite, numbers))
        ]

    def keep(self, point: Row, answer: Row) -> None:
        with self.path.open("ab") as file:
            file.write(self._line((*point, *answer), self._tags[1]).encode())
            if time.monotonic() - self._synced > 0.2:  # A run that was quicker than this is cheap to lose.
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()


def _whole_lines(data: bytes, tag: int) -> bytes:
    """A kill can cut the last line short. A whole one ends in a study's tag."""
    head, _, last = data.rstrip(b"\0").rpartition(b"\n")
    is_cut = (
        last
        and b"\0" not in head[:40]
        and not re.search(rb"r[0-9a-f]{%d}\W+r[0-9a-f]{%d}\W*$" % (tag - 1, tag - 1), last)
    )
    return head if is_cut and head else data
