"""A column of measurements, with how often each was seen, which are only bounds, and their dates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import FieldError, InputError, Slip, brief
from ...probability.normal import Array
from ..units.measures import guesses_in, in_unit, unit_in
from ..units.names import is_usable
from . import SheetFormat
from .cells import Row
from .columns import closest_columns, matches
from .dates import read_dates
from .layout import read_sheet
from .sheet import Sheet, row_numbers, split_header

_YES = {"1", "true", "yes", "y", "x", "runout", "run-out", "run out", "censored", "suspended", "survived"}
_NO = {"", "0", "false", "no", "n", "-", "failed", "failure", "fail", "broke", "exact"}
_COUNTS = re.compile(r"count|freq|occur|number|qty|quantity|anzahl|aantal|^n$", re.IGNORECASE)
_FLAGS = re.compile(r"run.?out|censor|suspen|surviv|fail|broke|fractured", re.IGNORECASE)


class Columns(NamedTuple):
    values: str | None = None
    counts: str | None = None
    censored: str | None = None
    dates: str | None = None


@dataclass(frozen=True, eq=False)
class Measurements:
    """Each array has an entry for each row of the file that is used."""

    source: str
    name: str
    unit: str
    values: Array
    counts: Array
    sides: Array  # 1 where the true value is above the one given, -1 where it is below, and else 0.
    rows: Array  # Their numbers in the file.
    dates: Array  # (rows, 3) of the year, the month and the day, or (rows, 0) if none were asked for.
    warnings: tuple[str, ...] = ()

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def only(self, which: Array) -> "Measurements":
        """Those that a mask or a list of places picks."""
        return replace(
            self,
            values=self.values[which],
            counts=self.counts[which],
            sides=self.sides[which],
            rows=self.rows[which],
            dates=self.dates[which],
        )

    def in_order(self) -> "Measurements":
        return self.only(np.lexsort((self.sides, self.values)))

    def warn(self, *messages: str) -> "Measurements":
        return replace(self, warnings=(*self.warnings, *messages))


def read_measurements(
    path: str, columns: Columns, form: SheetFormat, needs_months: bool = False
) -> Measurements:
    wanted = f"the column {brief(columns.values)}" if columns.values else "a column"
    sheet = read_sheet(path, form, lambda header: _matches(header, columns.values), wanted, columns.values)
    counted = None if columns.counts is None else _column(sheet, columns.counts, "--counts")
    flagged = None if columns.censored is None else _column(sheet, columns.censored, "--censored")
    dated = [] if columns.dates is None else _date_columns(sheet, columns.dates)
    place = _column(sheet, columns.values, "--column", (counted, flagged, *dated))

    cells = sheet.numbers([place], blanks=True, bounds=True)[place]
    blank = [row for row, text in zip(sheet.rows, cells) if not text]
    filled = replace(sheet, rows=[row for row, text in zip(sheet.rows, cells) if text])
    texts = [text for text in cells if text]
    unit = unit_in(texts[0].lstrip("<>")) if texts else ""
    values = np.array([_value(filled, row, place, text, unit) for row, text in zip(filled.rows, texts)])
    sides = np.array([_side(filled, row, flagged, text) for row, text in zip(filled.rows, texts)], dtype=int)
    counts = _counts(filled, counted)
    dates = np.empty((len(texts), 0), int)
    if dated:
        dates = np.array(read_dates(filled, filled.rows, dated, needs_months), int).reshape(-1, 3)

    notes = list(sheet.warnings)
    if blank:
        notes.append(
            f"{path}: {len(blank):,} blank or missing value(s) were left out: row {row_numbers(blank)}."
        )
    if flagged is not None and re.search("fail|broke", sheet.header[flagged], re.IGNORECASE):
        notes.append(
            Slip("--censored takes true as 'did not fail'. Check that the column does not mean the opposite.")
        )
    if texts and not dated:
        notes += _unnamed_columns(filled, place, columns, bool(sides.any()), values)
    notes += guesses_in((text.lstrip("<>") for text in texts), f"{path}:")
    if unit and not is_usable(unit):
        notes.append(
            f"{path}: '{brief(unit)}' is not a unit that a case takes, so the line has bare numbers."
        )
        unit = ""
    name, numbers = split_header(sheet.header[place])[0], np.array([row.number for row in filled.rows])
    return Measurements(path, name, unit, values, counts, sides, numbers, dates, tuple(notes)).only(
        counts > 0
    )


def _value(sheet: Sheet, row: Row, column: int, text: str, unit: str) -> float:
    try:
        return in_unit(text.lstrip("<>"), unit)
    except FieldError as error:
        raise InputError(f"{sheet.place(row.number, column)}: {error}") from None


def _side(sheet: Sheet, row: Row, flagged: int | None, text: str) -> int:
    flag = "" if flagged is None else sheet.text(row, flagged).lower()
    if flagged is not None and flag not in _YES | _NO:
        raise InputError(
            f"{sheet.place(row.number, flagged)}: '{brief(flag)}' is not true or false. "
            "Write true where the value is only a lower bound."
        )
    return {"<": -1, ">": 1}.get(text[0], flag in _YES)


def _matches(header: str, name: str | None) -> bool:
    if name is None:
        return any(character.isalpha() for character in header) and not header[:1].isdigit()
    return matches(header, name)


def _column(sheet: Sheet, name: str | None, flag: str, taken: Sequence[int | None] = ()) -> int:
    if name is None:
        found = [i for i, header in enumerate(sheet.header) if _matches(header, None)]
    else:
        found = closest_columns(sheet, name)
    free = [i for i in found if i not in taken]
    if len(free) != 1:
        heads = ", ".join(brief(head) for head in ([sheet.header[i] for i in free] or sheet.header)[:20])
        other_use = ", and not one that has another use" if found and not free else ""
        raise InputError(f"{sheet.source}: has the columns {heads}. Name just one with {flag}{other_use}.")
    return free[0]


def _date_columns(sheet: Sheet, names: str) -> list[int]:
    """One column of dates; or those of the year, the month and the day, with commas between their names."""
    parts = [names] if closest_columns(sheet, names) else names.split(",", 2)
    return [_column(sheet, part.strip(), "--annual-maxima") for part in parts]


def _counts(sheet: Sheet, column: int | None) -> Array:
    if column is None:
        return np.ones(len(sheet.rows))
    counts = []
    for row, text in zip(sheet.rows, sheet.numbers([column], blanks=True)[column]):
        number = float(text.partition(" ")[0].rstrip("%") or "nan")
        if "%" in text or not 0 <= number < 1e15 or number % 1:
            raise InputError(
                f"{sheet.place(row.number, column)}: '{brief(sheet.text(row, column))}' is not a count. "
                "Give how many times the value was seen, as a whole number."
            )
        counts.append(number)
    return np.array(counts)


def _unnamed_columns(
    sheet: Sheet, place: int, columns: Columns, censored: bool, values: Array
) -> Iterator[str]:
    """Warnings for columns that would change the fit, had they been named."""
    steps = np.diff(values)
    binned = steps.size > 3 and np.allclose(steps, steps[0], rtol=0.01, atol=0)
    is_long = values >= np.quantile(values, 0.9)
    for i, header in enumerate(sheet.header):
        cells = [sheet.text(row, i).lower() for row in sheet.rows]
        if i == place or len(set(cells)) < 2 or any(name and _matches(header, name) for name in columns):
            continue
        where = f"{sheet.source}: the column {brief(header)}"
        is_flag = set(cells) <= _YES | _NO
        # Tests that are stopped are stopped last, so the flag marks the longest lives.
        longest = {cell for cell, long in zip(cells, is_long) if long}
        marks_top = is_flag and len(longest) == 1 and (values == values.max()).sum() > 1
        named = len(set(cells)) <= 3 and (_FLAGS.search(header) or any(map(_FLAGS.search, set(cells))))
        if not (columns.censored or censored) and (named or marks_top):
            yield Slip(f"{where} seems to mark tests that were stopped early. If so, add --censored.")
        elif not columns.counts and (binned or _COUNTS.search(header)) and _are_counts(cells):
            yield Slip(f"{where} seems to hold counts, but each row counts once. If so, add --counts.")


def _are_counts(cells: Sequence[str]) -> bool:
    """Whole numbers, and not a running number."""
    if not all(re.fullmatch(r"\d[\d,. ]*", cell or "0") for cell in cells):
        return False
    numbers = [int(re.sub(r"\D", "", cell) or 0) for cell in cells]
    is_index = bool((np.diff(numbers) > 0).all())
    return not is_index and not any(re.search(r"[.,](\d{1,2}|\d{4,})$", cell) for cell in cells)
