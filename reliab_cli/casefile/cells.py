"""A CSV file or workbook as rows of cells."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from ..core.errors import InputError, brief, need, suggest
from .text import decode, read_bytes

MAX_BYTES = 100_000_000
MAX_CELLS = 20_000_000


class Row(NamedTuple):
    number: int
    cells: Sequence[Any]  # Text, or a workbook's own numbers and dates.


def text_in(cell: Any) -> str:
    return "" if cell is None else " ".join(str(cell).split())


def read_cells(path: str, sheet: str | None) -> tuple[dict[str, list[Row]], bool, list[str]]:
    """The rows of each worksheet, or by each separator; whether it is a workbook; and warnings."""
    data = read_bytes(path, MAX_BYTES)
    notes: list[str] = []
    if data[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if is_workbook := data[:4] == b"PK\x03\x04":
        candidates = _worksheets(data, path, sheet)
    else:
        text, notes = decode(data, path)
        notes += ["--sheet has no effect on a CSV file."] * bool(sheet)
        candidates = _splittings(text, path)
    return candidates, is_workbook, notes


def _filled(rows: Iterable[tuple[int, Sequence[Any]]]) -> list[Row]:
    return [Row(number, cells) for number, cells in rows if any(map(text_in, cells))]


def _splittings(text: str, path: str) -> dict[str, list[Row]]:
    declared = re.match(r'"?sep=(.)"?\n', text)
    separators = [declared[1]] if declared else [mark for mark in ",;\t|" if mark in text or mark == ";"]
    tables = {}
    for separator in separators:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
        try:
            tables[separator] = _filled(islice(enumerate(reader, 1), bool(declared), None))
        except csv.Error as error:
            raise InputError(
                f"{path}: row {reader.line_num}: is not valid CSV ({error}). Check its quotes."
            ) from None
    return tables


def _worksheets(data: bytes, path: str, only: str | None) -> dict[str, list[Row]]:
    openpyxl = need("openpyxl", "excel", "Reading a workbook")

    def cells(values: Any, formulas: Any) -> Iterator[tuple[int, list[Any]]]:
        count = 0
        for each in (values, formulas):
            each.reset_dimensions()  # Some programs store a wrong size, which would cut the sheet short.
        for number, (row, written) in enumerate(
            zip(values.iter_rows(values_only=True), formulas.iter_rows(values_only=True)), 1
        ):
            if (count := count + len(row) + 1) > MAX_CELLS:
                raise InputError(
                    f"{path}: has more than the limit of {MAX_CELLS:,} cells. Copy the data to a new sheet."
                )
            # A formula that was never calculated must show as a bad cell, not as a blank one.
            yield number, [formula if cell is None else cell for cell, formula in zip(row, written)]

    try:
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=flag)
                for flag in (True, False)
            )
            names = [each.title for each in values.worksheets]
            if only is not None and only not in names:
                raise InputError(f"{path}: has no sheet {brief(only)}. {suggest(only, names)}")
            return {
                name: _filled(cells(values[name], formulas[name])) for name in names if only in (None, name)
            }
    except InputError:
        raise
    except Exception:  # A damaged archive can fail anywhere in zipfile, the XML parser or openpyxl.
        raise InputError(
            f"{path}: is not a readable .xlsx workbook. Save it again as .xlsx or CSV."
        ) from None
