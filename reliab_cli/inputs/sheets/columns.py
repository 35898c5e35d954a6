"""Named columns of numbers that belong together row by row, as the points of a curve do."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ...errors import InputError, Slip, brief, suggest
from . import SheetFormat
from .sheet import Sheet, read_sheet, split_header


class Points(NamedTuple):
    columns: tuple[tuple[str, ...], ...]  # Each cell with a decimal point and its unit.
    rows: tuple[int, ...]
    warnings: tuple[str, ...]


@lru_cache(maxsize=64)
def read_points(source: str, data: bytes, names: tuple[str, ...], form: SheetFormat) -> Points:
    """A row that is blank in all of these columns is passed over: another curve may run on beside them."""
    sheet = read_sheet(
        source,
        form,
        lambda header: matches(header, names[0]),
        f"the column {brief(names[0])}",
        names[0],
        data,
    )
    places = [_place(sheet, name) for name in names]
    rows = [row for row in sheet.rows if any(sheet.text(row, i) for i in places)]
    sheet = replace(sheet, rows=rows)
    table, columns = sheet.numbers(places), []
    for i in places:  # A sweep's CSV gives each varied input's unit in a column of its own.
        units = [k for k, header in enumerate(sheet.header) if header == f"{sheet.header[i]}.unit"]
        cells = zip(table[i], ("".join(sheet.text(row, k) for k in units[:1]) for row in rows))
        columns.append(tuple(f"{number} {unit}".strip() for number, unit in cells))
    return Points(tuple(columns), tuple(row.number for row in rows), (*sheet.warnings, *_unreliable(sheet)))


def matches(header: str, name: str) -> bool:
    return name.strip().lower() in (header.lower(), split_header(header)[0].lower())


def _place(sheet: Sheet, name: str) -> int:
    found = [i for i, header in enumerate(sheet.header) if matches(header, name)]
    found = [i for i in found if sheet.header[i] == name] or found
    if len(found) != 1:
        fix = "Rename one." if found else suggest(name, [brief(header, 30) for header in sheet.header])
        raise InputError(f"{sheet.source}: has {len(found) or 'no'} columns called {brief(name)}. {fix}")
    return found[0]


def _unreliable(sheet: Sheet) -> list[str]:
    flags = [i for i, header in enumerate(sheet.header) if header == "converged"]
    rows = [str(row.number) for row in sheet.rows for i in flags if sheet.text(row, i).lower() == "false"]
    message = f"{sheet.source}: row {brief(', '.join(rows))} holds a result that is not to be relied on."
    return [Slip(f"{message} Run it again, or delete it.")] * bool(rows)
