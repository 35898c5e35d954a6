"""A CSV file or workbook as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ...errors import InputError, Slip, brief, need, suggest
from ..text import decode, read_bytes

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

MAX_BYTES = 100_000_000
MAX_CELLS = 20_000_000
_MAX_SHEET_BYTES = 10 * MAX_BYTES  # Of a worksheet's XML, once it is unpacked.
# Its sign, its digits, its exponent and its unit.
NUMBER = re.compile(
    r"([-+]?)(?>([0-9]+(?:[.,' ’][0-9]+)*[.,]?|[.,][0-9]+)([eE][-+]?[0-9]+)?) "
    r"?(%|(?:[°‰]|% ?/|[^\W\d]|1?/[^\W\d]).*)?"
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])|#{3,15}")
_END = "\uffff"  # A last line of our own, which only a quote left open can swallow.
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # As East Asian keyboards type.
FOOTNOTES = "*#"  # After a number, as weather services mark an estimate.
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # The first bytes of an .xls file, and of an encrypted workbook.
_ZIP = b"PK\x03\x04"


class Row(NamedTuple):
    number: int
    cells: Sequence[Any]  # Text, or a workbook's own numbers and dates.
    hidden: bool = False
    swallows: bool = False  # A quote in it has taken in the rows that follow.


class Percent(float):
    """A workbook's fraction that is shown as a per cent."""


class Uncalculated(str):
    """A formula whose value the workbook does not hold."""


class Grids(NamedTuple):
    rows: dict[str, list[Row]]  # By worksheet, or by each separator that the text might have.
    is_workbook: bool
    warnings: list[str]
    lines: Sequence[str] = ()  # Of a text file, whose columns may be set apart by spaces instead.


def text_in(cell: Any) -> str:
    if isinstance(cell, Percent):
        return f"{100 * cell:.13g}%"
    return "" if cell is None else " ".join(str(cell).split())


def width_of(row: Row) -> int:
    """Up to its last cell that is not blank."""
    return next((i + 1 for i in reversed(range(len(row.cells))) if text_in(row.cells[i])), 0)


def is_number(cell: Any, with_unit: bool = True) -> bool:
    text = text_in(cell).translate(FULL_WIDTH).replace("−", "-")
    found = NUMBER.fullmatch(text.lstrip("<>≤≥").rstrip(FOOTNOTES))
    return found is not None and (with_unit or not found[4])


def is_comment(row: Row) -> bool:
    """It starts with #, and is not a spreadsheet's error such as #N/A."""
    first = text_in(row.cells[0]) if row.cells else ""
    return first.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(first)


def read_cells(path: str, sheet: str | None, data: bytes | None = None) -> Grids:
    data = read_bytes(path, MAX_BYTES) if data is None else data
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if data.startswith(_ZIP):
        return _workbook(data, path, sheet)
    text, notes = decode(data, path)
    if sheet:
        notes.append("--sheet has no effect on a CSV file.")
    return Grids(_splittings(text, path), False, notes, text.split("\n"))


def _filled(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if any(map(text_in, row.cells))]


def _splittings(text: str, path: str) -> dict[str, list[Row]]:
    """The rows by each separator that the text might have, or by the one that a first line `sep=;` names."""
    lines = [f"{_without_open_quote(line)}\n" for line in [*text.split("\n"), _END]]
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return {declared[1]: _filled(_records(lines, declared[1], path))[1:]}
    separators = [mark for mark in ",;\t|" if mark in text or mark == ";"]
    return {mark: _filled(_records(lines, mark, path)) for mark in separators}


def _without_open_quote(line: str) -> str:
    """A comment is free text, so a lone quote in it must not take in the lines that follow."""
    return line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line


def _records(lines: Sequence[str], separator: str, path: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    start = 0
    try:
        for number, cells in enumerate(reader, 1):
            own = lines[start : reader.line_num]
            start = reader.line_num
            if cells != [_END]:
                yield Row(number, cells, swallows=len(own) > 1 and _are_rows(own, separator))
    except csv.Error as error:
        raise InputError(f"{path}: line {start + 1}: is not valid CSV ({error}). Check its quotes.") from None


def _are_rows(lines: Sequence[str], separator: str) -> bool:
    """Whether the lines of one record are rows of their own, and not a note with line breaks in it."""

    def numbers(line: str) -> list[bool]:
        return [
            bool(re.match(r'\s*"?[-+<>]?[.,]?\d[^ ]*( \S+)?\s*$', cell)) for cell in line.split(separator)
        ]

    first, *rest = map(numbers, lines)
    mark = re.escape(separator)
    has_lone_quote = bool(re.search(rf'(^|{mark}) *" *($|{mark})', lines[0]))
    shares_a_numeric_column = any(
        len(other) == len(first) and any(a and b for a, b in zip(first, other)) for other in rest
    )
    return has_lone_quote or shares_a_numeric_column or _END in lines[-1]


def _workbook(data: bytes, path: str, only: str | None) -> Grids:
    """It is opened twice, since openpyxl gives either a cell's stored value or its formula."""
    from .xlsx_parts import hidden_rows, workbook_parts

    openpyxl = need("openpyxl", "excel", "Reading a workbook")
    rows = {}
    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=False)
            parts = workbook_parts(archive, MAX_BYTES)
            for name in _sheets_to_read(values, only, path):
                hidden = hidden_rows(archive, parts.sheets[name], _MAX_SHEET_BYTES)
                rows[name] = _filled(
                    _worksheet(values[name], formulas[name], hidden, parts.is_uncalculated, path)
                )
    except InputError:
        raise
    except Exception:  # A damaged archive can fail anywhere in zipfile, the XML parser or openpyxl.
        raise InputError(
            f"{path}: is not a readable .xlsx workbook. Save it again as .xlsx or CSV."
        ) from None
    stale = f"{path}: calculates only on demand, so its formulas' values may be old. Recalculate and save it."
    return Grids(rows, True, [Slip(stale)] if parts.is_manual else [])


def _sheets_to_read(book: "Workbook", only: str | None, path: str) -> list[str]:
    """The worksheet that was asked for, or else all that are visible."""
    names = [sheet.title for sheet in book.worksheets]
    if only is not None and only not in names:
        raise InputError(f"{path}: has no sheet {brief(only)}. {suggest(only, names)}")
    return [only] if only else [name for name in names if book[name].sheet_state == "visible"]


def _worksheet(
    values: "Worksheet", formulas: "Worksheet", hidden: set[int], is_uncalculated: bool, path: str
) -> Iterator[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs store a wrong size, which would cut the sheet short.
    count = 0
    for number, (stored, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows()), 1):
        count += len(stored) + 1  # An empty row counts as one, so that endless empty rows are refused too.
        if count > MAX_CELLS:
            raise InputError(
                f"{path}: has more than the limit of {MAX_CELLS:,} cells. Copy the data to a new sheet."
            )
        cells = [_content(cell, formula, is_uncalculated) for cell, formula in zip(stored, written)]
        yield Row(number, cells, number in hidden)


def _content(stored: "Cell", written: "Cell", is_uncalculated: bool) -> object:
    """`is_uncalculated`: the program that wrote the file stored 0 for each formula."""
    value = stored.value
    if written.data_type == "f" and stored.data_type == "n":  # A formula whose value would be a number.
        is_placeholder = is_uncalculated and not value
        if value is None or is_placeholder:
            array_formula = getattr(written.value, "text", None)
            return Uncalculated(array_formula or "=" + str(written.value).lstrip("="))
    if type(value) in (int, float) and _shows_per_cent(stored.number_format):
        return Percent(value)
    return value


def _shows_per_cent(number_format: str) -> bool:
    """A % that is quoted or escaped is only a label, and does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)
