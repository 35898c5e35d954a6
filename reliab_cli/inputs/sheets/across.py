"""A curve that lies across one row of a file, with its other list in the header.

Hazard programs write a row for each site or duration, under headers such as 0.005, poe-0.005 or 1/100.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import dropwhile
from typing import NamedTuple

from ...errors import InputError, Slip, brief, suggest
from ...frozen import frozen
from ..units.names import is_usable
from . import SheetFormat, aligned
from .cells import FULL_WIDTH, Grids, Row, is_comment, is_number, read_cells, text_in, width_of
from .layout import check_quotes, text_of
from .sheet import MISSING, Sheet, cell_name

LISTS = ("header", "row")
_NUMBER = re.compile(r"(?:(?<![\w)\]])[-+])?(?:\d+(?:[.,]\d+)*|\.\d+)(?:[eE][-+]?\d+)?")
_ONE_IN = re.compile(r"\b1 ?(?:/|in|:) ?(\d+(?:,\d{3})*)")
_MINUS_WORDING = re.compile(r"(m|n|neg|minus)[ _]?#", re.IGNORECASE)
_PLUS_WORDING = re.compile(r"(p|pos|plus)[ _]?#", re.IGNORECASE)
_BOUND = re.compile(r"bound|confidence|upper|lower", re.IGNORECASE)


class RowChoice(NamedTuple):
    name: str
    occurrence: int | None = None  # Which of several rows of that name, from 1.


@frozen
class _Turned(Sheet):
    """The header and the row as two columns. A row's number here is its column in the file."""

    lines: tuple[int, int] = (0, 0)

    def place(self, row: int, column: int) -> str:
        return f"{self.source}: {cell_name(self.lines[column], row)}"

    def listed(self, rows: Sequence[Row]) -> str:
        return "further along that row"


def read_across(source: str, data: bytes, choice: RowChoice, form: SheetFormat) -> Sheet:
    """A sheet with the two columns `header` and `row`."""
    grids = read_cells(source, form.sheet, data)
    separator, rows = _rows_that_have(source, grids, choice.name)
    check_quotes(source, rows)
    chosen = _chosen_row(source, rows, choice)
    top, notes = _header_above(source, rows, chosen)
    points = [
        Row(column, [level, rows[chosen].cells[column] if column < len(rows[chosen].cells) else None])
        for column, level in _levels(source, rows[top]).items()
    ]
    points = [point for point in points if text_in(point.cells[1]).lower() not in ("", *MISSING)]
    notes += _gaps(source, rows[chosen], [point.number for point in points])
    if width_of(rows[chosen]) > width_of(rows[top]):
        place = cell_name(rows[chosen].number, width_of(rows[chosen]) - 1)
        raise InputError(f"{source}: {place}: has a value but no header. Check for a comma in a name.")
    about = text_of([*rows[:top], Row(0, rows[top].cells[:1])])
    usual_mark = None if separator == ";" else "."
    lines = rows[top].number, rows[chosen].number
    return _Turned(source, LISTS, 0, points, form, usual_mark, [*grids.warnings, *notes], about, lines)


def _gaps(source: str, row: Row, used: Sequence[int]) -> list[str]:
    """A warning for a column in the midst of the curve that gives no point of it."""
    gap = next((column for column in range(used[0], used[-1]) if column not in used), None) if used else None
    if gap is None:
        return []
    return [
        f"{source}: {cell_name(row.number, gap)}: was passed over, since it or its header holds no number "
        "like the others'. The curve runs straight across the gap."
    ]


def _rows_that_have(source: str, grids: Grids, name: str) -> tuple[str, list[Row]]:
    """The worksheet, or the way to split the text, in which a row has this name and some numbers."""
    found = {key: rows for key, rows in grids.rows.items() if _named(rows, name)}
    if not found and _named(words := aligned.rows_of_words(grids.lines), name):
        return " ", words
    if not found:
        rows = max(grids.rows.values(), key=lambda rows: sum(map(_is_curve, rows)), default=[])
        firsts = [next(filter(None, map(text_in, row.cells))) for row in rows if _is_curve(row)]
        names = [brief(first.rstrip(":"), 30) for first in firsts[1:]]
        hint = suggest(name, names) if names else "For a curve that runs down two columns, remove row."
        raise InputError(f"{source}: has no row of numbers whose first cell is {brief(name)}. {hint}")
    if grids.is_workbook and len(found) > 1:
        names_of_sheets = ", ".join(map(brief, found))
        raise InputError(f"{source}: the sheets {names_of_sheets} all fit. Choose one with --sheet.")
    return max(found.items(), key=lambda each: width_of(each[1][_named(each[1], name)[0]]))


def _is_curve(row: Row) -> bool:
    return not is_comment(row) and sum(bool(_NUMBER.search(text_in(cell))) for cell in row.cells[1:]) >= 2


def _named(rows: Sequence[Row], name: str) -> list[int]:
    """`name` is a row's first cell, or its first few with commas between, as a site's coordinates are."""

    def fits(row: Row, parts: Sequence[str]) -> bool:
        cells = list(dropwhile(lambda cell: not text_in(cell), row.cells))
        return len(cells) > len(parts) and all(map(_is_same, cells, parts))

    whole = [i for i, row in enumerate(rows) if fits(row, [name]) and _is_curve(row)]
    return whole or [i for i, row in enumerate(rows) if fits(row, name.split(",")) and _is_curve(row)]


def _is_same(cell: object, name: str) -> bool:
    first, second = (text.strip().rstrip(":").lower() for text in (text_in(cell), name))
    try:
        return first == second or float(first) == float(second)
    except ValueError:
        return False


def _chosen_row(source: str, rows: Sequence[Row], choice: RowChoice) -> int:
    places = _named(rows, choice.name)
    if choice.occurrence:
        if choice.occurrence > len(places):
            raise InputError(f"{source}: has only {len(places)} row(s) called {brief(choice.name)}.")
        return places[choice.occurrence - 1]
    # NOAA's Atlas 14 repeats its table for each confidence bound, under a title that says so.
    is_bound = [bool(_BOUND.search(_title_above(rows, i))) for i in places]
    if len(places) > 1 and (is_bound[0] or not all(is_bound[1:])):
        numbers = ", ".join(str(rows[i].number) for i in places[:6])
        raise InputError(
            f"{source}: the rows {numbers} are all called {brief(choice.name)}. Choose one with "
            'occurrence: 1, 2 and so on, or give its first two cells, as in row: "-122.0, 37.9".'
        )
    return places[0]


def _title_above(rows: Sequence[Row], place: int) -> str:
    return next((text_of([row]) for row in reversed(rows[:place]) if not _is_curve(row)), "")


def _header_above(source: str, rows: Sequence[Row], chosen: int) -> tuple[int, list[str]]:
    """The first row that has a number above most of this row's, or the nearest repeat of that header."""
    figures = {i for i, cell in enumerate(rows[chosen].cells) if i and is_number(cell)}

    def covers(row: Row) -> bool:
        groups = _numbers_by_wording(row).values()
        return _is_curve(row) and 2 * len(figures & {i for group in groups for i in group}) > len(figures)

    heads = [i for i in range(chosen) if covers(rows[i])]
    if not heads:
        raise InputError(f"{source}: has no header with numbers above row {rows[chosen].number}. Add one.")
    top = max(i for i in heads if text_in(rows[i].cells[0]) == text_in(rows[heads[0]].cells[0]))
    after_titles = [i for i in heads if i > top and not _is_curve(rows[i - 1])]
    if after_titles and not all(map(_is_curve, rows[top:chosen])):
        message = (
            f"{source}: row {rows[top].number} was taken as the header of row {rows[chosen].number}, but "
            f"another table may start at row {rows[after_titles[-1]].number}. If it does, give it a file."
        )
        return top, [Slip(message)]
    return top, []


def _numbers_by_wording(header: Row) -> dict[str, dict[int, str]]:
    """For each wording, such as `poe-#`, the columns that have it and the number in each."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for column, cell in enumerate(header.cells):
        text = text_in(cell).translate(FULL_WIDTH).replace("−", "-").lstrip("'")
        if column == 0:
            continue
        if (one_in := _ONE_IN.search(text)) and (years := int(one_in[1].replace(",", ""))):
            groups["1 in #"][column] = f"{1 / years:.12e}"
            continue
        for number in _NUMBER.finditer(text):
            suffix = text[number.end() :].strip(" -_")
            wording = f"{text[: number.start()]}#{suffix.removesuffix('s')}"
            value = f"{number[0]} {_unit_in(suffix)}".strip() if isinstance(cell, str) else cell
            groups[wording][column] = value
    return groups


def _unit_in(suffix: str) -> str:
    """Of the text that follows a number in a header, as in `0.5 g` or `2% in 50 years`."""
    if suffix and is_usable(suffix):
        return suffix
    return "%" if suffix.startswith("%") else ""


def _levels(source: str, header: Row) -> dict[int, str]:
    """The number in each column's header. One such as vs30, which stands alone, is not of the curve."""
    groups = _numbers_by_wording(header)
    curves = {wording: group for wording, group in groups.items() if len(set(group.values())) > 1}
    minus = next(filter(_MINUS_WORDING.fullmatch, groups), None)
    plus = next(filter(_PLUS_WORDING.fullmatch, groups), None)
    if minus and plus and (minus in curves or plus in curves):
        raise InputError(
            f"{source}: row {header.number}: has headers of the forms {minus} and {plus}. If these mean "
            "minus and plus, write the headers as signed numbers, such as -2, -1, 0, 1, 2. "
            "If they are two curves, keep the columns of one."
        )
    if len(curves) != 1:
        found = f"several lists ({', '.join(map(brief, list(curves)[:4]))})" if curves else "no list"
        raise InputError(
            f"{source}: row {header.number}: has {found} of numbers. Keep the columns of one curve, "
            "and write their headers as signed numbers in one unit, such as -2, -1, 0, 1, 2."
        )
    return next(iter(curves.values()))
