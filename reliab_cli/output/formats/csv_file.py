"""CSV at full precision, a row at a time."""

import csv
import io
import re
from itertools import chain
from typing import Any, BinaryIO

from ...results.records import Record
from ..report import Report, flat, printable


def _cell(value: Any, decimal_comma: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        text = printable(value)
        # A spreadsheet would run such text as a formula. A label such as -12.5 is only a number.
        is_number = re.fullmatch(r"[+-]([0-9]+\.?[0-9]*|\.[0-9]+)", text)
        return f"'{text}" if re.match(r"\s*[=+@-]", text) and not is_number else text
    text = repr(float(value)) if isinstance(value, float) else str(value)
    return text.replace(".", ",") if decimal_comma else text


def _cells(report: Report, row: Record) -> list[Any]:
    cells = flat(row, [*report.columns, *report.added_columns])
    released = len(report.columns)
    return [*cells[:released], *report.constants.values(), *cells[released:]]


def write(report: Report, file: BinaryIO) -> None:
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=";" if report.decimal_comma else ",", lineterminator="\n")
    if report.decimal_comma:
        buffer.write("\ufeff")  # Without the mark, Excel reads a legacy code page.
    rows = (_cells(report, row) for row in report.rows)
    for number, cells in enumerate(
        chain([[*report.columns, *report.constants, *report.added_columns]], rows)
    ):
        writer.writerow([_cell(cell, report.decimal_comma) for cell in cells])
        if number:  # The header waits for the first row, so that a refusal prints nothing.
            file.write(buffer.getvalue().encode())
            file.flush()
            buffer.seek(0)
            buffer.truncate()
