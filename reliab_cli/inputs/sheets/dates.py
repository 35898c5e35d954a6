"""The dates of a series, in one column or in several."""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...errors import InputError, brief
from .cells import Row, text_in
from .sheet import Sheet

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME = r"(?:(?:T| |, ?|:)\d.*)?"
_FORMS = [
    re.compile(form + _TIME)
    for form in (
        r"(?P<year>\d{4})(?:\.\d*)?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?:(?P<day>\d\d)(?:\d\d){0,3})?",
        r"(?P<year>\d{4})[-/](?P<month>\d\d?|[A-Za-z]{3,})",
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[A-Za-z]{3,})[-/. ](?P<day>\d\d?)(?:[-_]\d\d)*",
        r"(?:(?P<day>\d\d?)\.?[- /]?)?(?P<month>[A-Za-z]{3,})\.?[- /]?(?P<year>\d{4})",
        r"(?P<month>[A-Za-z]{3,})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
    )
]
_FORMS.reverse()  # The longer forms first: a year followed by a space could be the start of any of them.
_EITHER_ORDER = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4})" + _TIME)


class Date(NamedTuple):
    year: int
    month: int = 0  # From 1, or 0 where the file does not say.
    day: int = 0


def month_number(text: str) -> int | None:
    """From 10, Oct or October."""
    if text.isascii() and text.isdigit():
        return int(text) if int(text) <= 12 else None
    names = (i for i, month in enumerate(MONTHS, 1) if len(text) >= 3 and month.startswith(text.lower()))
    return next(names, None)


def read_dates(sheet: Sheet, rows: Sequence[Row], columns: Sequence[int], needs_month: bool) -> list[Date]:
    """`columns` hold the whole date; or else the year, the month and perhaps the day."""
    cells = [_cell(sheet, row, columns) for row in rows]
    is_day_first = _is_day_first(sheet, rows, columns[0], cells, needs_month)
    dates = []
    for row, cell in zip(rows, cells):
        date = _date(cell, is_day_first)
        if date is None or (needs_month and not date.month):
            fault = "has no month, which --year-starts needs" if date else "is not a date"
            raise InputError(
                f"{sheet.place(row.number, columns[0])}: '{brief(text_in(cell))}' {fault}. Write dates as "
                "1995-07-17, with all four digits of the year, or name the columns, as in year,month,day."
            )
        dates.append(date)
    return dates


def legible_dates(sheet: Sheet, rows: Sequence[Row], columns: Sequence[int]) -> list[Date]:
    """Of rows that hold no measurement, and so need not have a date."""
    every_cell = [_cell(sheet, row, columns) for row in sheet.rows]
    is_day_first = _is_day_first(sheet, sheet.rows, columns[0], every_cell, needs_month=False)
    dates = (_date(_cell(sheet, row, columns), is_day_first) for row in rows)
    return [date for date in dates if date]


def _cell(sheet: Sheet, row: Row, columns: Sequence[int]) -> Any:
    if len(columns) == 1 and columns[0] < len(row.cells):
        return row.cells[columns[0]]
    return "-".join(sheet.text(row, i) for i in columns)


def _is_day_first(
    sheet: Sheet, rows: Sequence[Row], column: int, cells: Sequence[Any], needs_month: bool
) -> bool:
    """In such as 01/02/1995. Any part above 12 settles it for the whole column."""
    matches = zip(rows, (_EITHER_ORDER.fullmatch(text_in(cell)) for cell in cells))
    found = [(row, match) for row, match in matches if match]
    if any(int(match[1]) > 12 for _, match in found):
        return True
    if needs_month and found and not any(int(match[2]) > 12 for _, match in found):
        row, match = found[0]
        raise InputError(
            f"{sheet.place(row.number, column)}: '{match[0]}' may have the day or the month first. "
            "Write dates as 1995-07-17."
        )
    return False


def _date(cell: Any, is_day_first: bool) -> Date | None:
    if isinstance(cell, datetime.date):
        return Date(cell.year, cell.month, cell.day)
    text = text_in(cell)
    if found := _EITHER_ORDER.fullmatch(text):
        day = found[1 if is_day_first else 2]
        month = found[2 if is_day_first else 1]
        return _checked(found[3], month, day)
    for form in _FORMS:
        if found := form.fullmatch(text):
            parts = found.groupdict()
            return _checked(parts["year"], parts.get("month") or "0", parts.get("day") or "0")
    return None


def _checked(year: str, month: str, day: str) -> Date | None:
    number = month_number(month)
    is_sound = number is not None and int(year) >= 1000 and int(day) <= 31
    return Date(int(year), number or 0, int(day)) if is_sound else None
