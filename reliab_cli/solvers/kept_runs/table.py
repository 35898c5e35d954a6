"""The runs file as a table. It stays as a spreadsheet saved it, and new rows are written to match."""

import csv
import io
import os
import re
import time
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, brief
from ...inputs.sheets import SheetFormat
from ...inputs.sheets.cells import MAX_BYTES, Row, read_cells, text_in
from ...inputs.sheets.layout import check_quotes
from ...inputs.sheets.sheet import Sheet, split_header
from ...inputs.text import read_bytes
from .signature import SIGNATURE
from .stamp import STAMP

_SOLVER = "reliab.solver"
_STUDY = "reliab.study"
_START_OF_A_RUN = re.compile(r'[-+.,;|\t"0-9e]+([rn][-,;|\t0-9a-z]*)?')
_SYNC_SECONDS = 0.2  # A run that was quicker than this is cheap to lose.


class NotARunsFile(Exception):
    """Its argument says why, as a clause."""


class Line(NamedTuple):
    row: int  # As a spreadsheet numbers it.
    numbers: tuple[float, ...]  # The inputs, and then the outputs.
    solver: str
    stamp: str


class _Layout(NamedTuple):
    places: Sequence[int]  # Of reliab's columns among all.
    width: int
    separator: str = ","
    decimal: str = "."
    line_end: str = "\n"
    encoding: str = "utf-8"


class RunsTable:
    """Reading changes nothing in the file."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path = path
        self.lines: list[Line] = []
        self._header = [*columns, _SOLVER, _STUDY]
        self._layout = _Layout(range(len(self._header)), len(self._header))
        self._synced = 0.0
        self._as_found = read_bytes(str(path), MAX_BYTES) if path.exists() else b""
        self._mended = self._encoded(self._header)
        if not self._mended.startswith(self._as_found):
            self._read(self._as_found)

    def _read(self, data: bytes) -> None:
        if data.startswith((b"PK", b"\xd0\xcf")):
            raise NotARunsFile("it is a workbook, and runs are kept as CSV")
        encoding = _encoding_of(data)
        text = data.decode(encoding).rstrip("\0\x1a")
        line_end = next((end for end in ("\r\n", "\n", "\r") if end in text), "\n")
        self._mended = _with_whole_lines(text, line_end).encode(encoding)
        separator, header, body = _find_table(self.path, self._mended)
        names = list(map(text_in, header.cells))
        places = [_place_of(name, names) for name in self._header]
        *numeric, solver, stamp = places
        usual_decimal = None if separator == ";" else "."
        sheet = Sheet(str(self.path), names, header.number, body, SheetFormat(), usual_decimal, [])
        # Other rows are the user's own, such as notes and averages.
        rows = [row for row in body if SIGNATURE.fullmatch(sheet.text(row, solver))]
        if body and not rows:
            raise NotARunsFile(f"no row has a signature under {_SOLVER}")
        sheet = replace(sheet, rows=rows)
        for row, numbers in zip(rows, _numbers_in(sheet, numeric)):
            self.lines.append(Line(row.number, numbers, sheet.text(row, solver), sheet.text(row, stamp)))
        decimal = "," if _has_decimal_commas(sheet, numeric, self.lines) else "."
        self._layout = _Layout(places, len(names), separator, decimal, line_end, encoding)

    def _encoded(self, texts: Sequence[str]) -> bytes:
        layout = self._layout
        cells = [""] * layout.width
        for place, text in zip(layout.places, texts):
            cells[place] = text
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=layout.separator, lineterminator=layout.line_end).writerow(cells)
        return buffer.getvalue().encode(layout.encoding)

    def prepare(self) -> None:
        """Gives a new file its header, and leaves an old one ending in a whole line."""
        if self._mended != self._as_found:
            self._replace(self._mended)

    def append(self, numbers: Sequence[float], solver: str, stamp: str) -> bytes:
        """The line that was written."""
        texts = [repr(number).replace(".", self._layout.decimal) for number in numbers]
        line = self._encoded([*texts, solver, stamp])
        with self.path.open("ab") as file:
            file.write(line)
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()
        return line

    def remove(self, lines: Collection[bytes]) -> None:
        """These are lines that `append` wrote."""
        layout = self._layout
        unwanted = {line.decode(layout.encoding) for line in lines}
        text = io.StringIO(self.path.read_bytes().decode(layout.encoding), newline="")
        self._replace("".join(line for line in text if line not in unwanted).encode(layout.encoding))

    def _replace(self, data: bytes) -> None:
        target = self.path.resolve()
        scratch = target.with_name(f".{target.name[:200]}.{os.getpid()}.tmp")
        scratch.write_bytes(data)
        scratch.replace(target)


def _encoding_of(data: bytes) -> str:
    """One that gives the same bytes back. Latin-1 does so for UTF-8 and for every Windows code page."""
    for encoding in ("latin-1", "utf-16-le", "utf-16-be"):
        place = data.lower().find(_SOLVER.encode(encoding))
        if place >= 0 and (encoding == "latin-1" or place % 2 == len(data) % 2 == 0):
            return encoding
    raise NotARunsFile(f"it has no column {_SOLVER}")


def _with_whole_lines(text: str, line_end: str) -> str:
    """A kill can cut the last line short, and a spreadsheet can leave out its end."""
    if text.endswith(("\n", "\r")):
        return text
    last = re.split(r"[\r\n]", text)[-1]
    is_cut = _START_OF_A_RUN.fullmatch(last) and not _has_both_tags(last)
    return text.removesuffix(last) if is_cut else text + line_end


def _has_both_tags(line: str) -> bool:
    """In whichever columns they are."""
    cells = re.split(r'[,;|\t"]', line)
    return sum(bool(SIGNATURE.fullmatch(cell) or STAMP.fullmatch(cell)) for cell in cells) > 1


def _find_table(path: Path, data: bytes) -> tuple[str, Row, list[Row]]:
    """The separator, the header, and the rows under it."""
    for separator, rows in read_cells(str(path), None, data).rows.items():
        for i, row in enumerate(rows):
            if {_SOLVER, _STUDY} <= set(map(_folded, row.cells)):
                check_quotes(str(path), rows)
                return separator, row, rows[i + 1 :]
    raise NotARunsFile(f"it is not a CSV file with the columns {_SOLVER} and {_STUDY}")


def _place_of(name: str, names: Sequence[str]) -> int:
    """Capitals matter only where they tell two columns apart."""
    exact = [i for i, each in enumerate(names) if each == text_in(name)]
    places = exact or [i for i, each in enumerate(names) if _folded(each) == _folded(name)]
    if len(places) != 1:
        raise NotARunsFile(f"it has {'more than one' if places else 'no'} column {brief(name)}")
    return places[0]


def _folded(header: object) -> str:
    return unicodedata.normalize("NFKC", text_in(header)).casefold().replace(" ", "")


def _numbers_in(sheet: Sheet, places: Sequence[int]) -> list[tuple[float, ...]]:
    """A row of numbers for each row of the sheet, in the units of their columns."""
    columns = []
    for place, texts in sheet.numbers(places).items():
        own_unit = split_header(sheet.header[place])[1]
        column = []
        for row, text in zip(sheet.rows, texts):
            digits, _, unit = text.partition(" ")
            number = float(digits) / 100 if unit == "%" != own_unit else float(digits)
            if unit not in (own_unit, "%") or abs(number) == float("inf"):
                raise InputError(
                    f"{sheet.place(row.number, place)}: '{brief(text)}' is not a number as the solver "
                    "had it. Correct it, or delete the row."
                )
            column.append(number)
        columns.append(column)
    return list(zip(*columns))


def _has_decimal_commas(sheet: Sheet, places: Sequence[int], lines: Sequence[Line]) -> bool:
    for row, line in zip(sheet.rows, lines):
        for place, number in zip(places, line.numbers):
            marks = re.findall(r"[.,]", sheet.text(row, place))
            if marks and not number.is_integer():
                return bool(marks[-1] == ",")
    return False
