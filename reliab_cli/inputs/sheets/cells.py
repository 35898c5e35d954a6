"""A CSV file or workbook as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ...errors import InputError, Slip, brief, need, suggest
from ..text import decode, read_bytes

MAX_BYTES = 100_000_000
MAX_CELLS = 20_000_000
# Its sign, its digits, its exponent and its unit.
NUMBER = re.compile(
    r"([-+]?)(?>([0-9]+(?:[.,' ’][0-9]+)*[.,]?|[.,][0-9]+)([eE][-+]?[0-9]+)?) "
    r"?(%|(?:[°‰]|% ?/|[^\W\d]|1?/[^\W\d]).*)?"
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])|#{3,15}")
_END = "\uffff"  # A last line of our own, which only a quote left open can swallow.
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # As East Asian keyboards type.
FOOTNOTES = "*#"  # After a number, as weather services mark an estimate.
_TRUE = rb"""=["'](?:1|true)["']"""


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
    if data[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if data[:4] == b"PK\x03\x04":
        return _workbook(data, path, sheet)
    text, notes = decode(data, path)
    if sheet:
        notes.append("--sheet has no effect on a CSV file.")
    return Grids(_splittings(text, path), False, notes, text.split("\n"))


def _filled(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if any(map(text_in, row.cells))]


def _splittings(text: str, path: str) -> dict[str, list[Row]]:
    declared = re.match(r'"?sep=(.)"?\n', text)
    separators = [declared[1]] if declared else [mark for mark in ",;\t|" if mark in text or mark == ";"]
    lines = [f"{_without_open_quote(line)}\n" for line in [*text.split("\n"), _END]]
    return {mark: _filled(_records(lines, mark, path))[bool(declared) :] for mark in separators}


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
    lone = any(re.search(rf'(^|{re.escape(separator)}) *" *($|{re.escape(separator)})', x) for x in lines[:1])
    alike = any(len(other) == len(first) and any(map(min, zip(first, other))) for other in rest)
    return lone or alike or _END in lines[-1]


def _workbook(data: bytes, path: str, only: str | None) -> Grids:
    openpyxl = need("openpyxl", "excel", "Reading a workbook")
    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=flag)
                for flag in (True, False)
            )
            names = [each.title for each in values.worksheets]
            if only is not None and only not in names:
                raise InputError(f"{path}: has no sheet {brief(only)}. {suggest(only, names)}")
            # openpyxl reports fullCalcOnLoad as set where the file leaves it out, so the XML is read.
            part = next((name for name in archive.namelist() if name.endswith("workbook.xml")), None)
            settings = archive.open(part).read(MAX_BYTES) if part else b""
            unsettled = bool(re.search(b"fullCalcOnLoad" + _TRUE, settings))
            shown = [only] if only else [name for name in names if values[name].sheet_state == "visible"]
            rows = {
                name: _filled(_worksheet(values[name], formulas[name], unsettled, path)) for name in shown
            }
    except InputError:
        raise
    except Exception:  # A damaged archive can fail anywhere in zipfile, the XML parser or openpyxl.
        raise InputError(
            f"{path}: is not a readable .xlsx workbook. Save it again as .xlsx or CSV."
        ) from None
    stale = f"{path}: calculates only on demand, so its formulas' values may be old. Recalculate and save it."
    return Grids(rows, True, [Slip(stale)] * bool(re.search(b'calcMode="manual"', settings)))


def _worksheet(values: Any, formulas: Any, unsettled: bool, path: str) -> Iterator[Row]:
    """`unsettled`: the program that wrote the file calculated nothing, and stored 0 for each formula."""
    with values._get_source() as source:  # In read-only mode openpyxl drops the rows' own attributes.
        tags = re.findall(rb"<(?:\w+:)?row [^>]*hidden" + _TRUE + rb"[^>]*>", source.read(10 * MAX_BYTES))
    hidden = {int(found[1]) for tag in tags if (found := re.search(rb""" r=["'](\d+)""", tag))}

    def content(cell: Any, written: Any) -> Any:
        if (
            written.data_type == "f"
            and cell.data_type == "n"
            and (cell.value is None or unsettled and not cell.value)
        ):
            return Uncalculated(getattr(written.value, "text", None) or "=" + str(written.value).lstrip("="))
        if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format):
            return Percent(cell.value)
        return cell.value

    count = 0
    for each in (values, formulas):
        each.reset_dimensions()  # Some programs store a wrong size, which would cut the sheet short.
    for number, (row, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows()), 1):
        if (count := count + len(row) + 1) > MAX_CELLS:
            raise InputError(
                f"{path}: has more than the limit of {MAX_CELLS:,} cells. Copy the data to a new sheet."
            )
        yield Row(number, list(map(content, row, written)), number in hidden)
