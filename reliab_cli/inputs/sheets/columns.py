"""Named lists of numbers that belong together entry by entry, as the points of a curve do."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ...errors import InputError, Slip, brief, suggest
from . import SheetFormat
from .across import LISTS, RowChoice, read_across
from .layout import read_sheet
from .sheet import Sheet, split_header


class Column(NamedTuple):
    header: str
    cells: tuple[str, ...]  # Each with a decimal point and its unit.


class Points(NamedTuple):
    columns: tuple[Column, ...]
    about: str  # What the file says above its header.
    warnings: tuple[str, ...]


@lru_cache(maxsize=64)
def read_points(
    source: str, data: bytes, names: tuple[str, ...], form: SheetFormat, across: RowChoice | None = None
) -> Points:
    """A row that is blank in all of these columns is passed over: another curve may run on beside them."""
    if across:
        if sorted(name.lower() for name in names) != sorted(LISTS):
            raise InputError("With row, write the word header for one list and the word row for the other.")
        sheet = read_across(source, data, across, form)
    elif sorted(names) == sorted(LISTS):
        raise InputError("The words header and row are for a curve that lies across a row. Add row: NAME.")
    else:
        wanted = f"the column {brief(names[0])}"
        sheet = read_sheet(source, form, lambda header: matches(header, names[0]), wanted, names[0], data)
    places = [_place(sheet, name) for name in names]
    sheet = replace(sheet, rows=[row for row in sheet.rows if any(sheet.text(row, i) for i in places)])
    numbers = sheet.numbers(places)
    columns = [Column(sheet.header[i], _with_unit_column(sheet, i, numbers[i])) for i in places]
    codes = [warning for i in places for warning in sheet.negative_codes(i, numbers[i])]
    return Points(tuple(columns), sheet.about, (*sheet.warnings, *codes, *_unreliable(sheet)))


def _with_unit_column(sheet: Sheet, column: int, numbers: list[str]) -> tuple[str, ...]:
    """A sweep's CSV gives each varied input's unit in a column of its own."""
    if (name := f"{sheet.header[column]}.unit") not in sheet.header:
        return tuple(numbers)
    units = (sheet.text(row, sheet.header.index(name)) for row in sheet.rows)
    return tuple(f"{number} {unit}".strip() for number, unit in zip(numbers, units))


def matches(header: str, name: str) -> bool:
    spellings = (header, split_header(header)[0], split_header(header.lstrip("# "))[0])
    return name.strip().lower() in (spelling.lower() for spelling in spellings)


def closest_columns(sheet: Sheet, name: str) -> list[int]:
    """Those whose header is the name as typed; or else in its own capitals; or else in any."""
    found = [i for i, header in enumerate(sheet.header) if matches(header, name)]
    found = [i for i in found if split_header(sheet.header[i])[0] == name or sheet.header[i] == name] or found
    return [i for i in found if sheet.header[i] == name] or found


def _place(sheet: Sheet, name: str) -> int:
    found = closest_columns(sheet, name)
    if len(found) != 1:
        fix = "Rename one." if found else suggest(name, [brief(header, 30) for header in sheet.header])
        raise InputError(f"{sheet.source}: has {len(found) or 'no'} columns called {brief(name)}. {fix}")
    return found[0]


def _unreliable(sheet: Sheet) -> list[str]:
    flags = [i for i, header in enumerate(sheet.header) if header == "converged"]
    rows = [str(row.number) for row in sheet.rows for i in flags if sheet.text(row, i).lower() == "false"]
    if not rows:
        return []
    message = f"{sheet.source}: row {brief(', '.join(rows))} holds a result that is not to be relied on."
    return [Slip(f"{message} Run it again, or delete it.")]
