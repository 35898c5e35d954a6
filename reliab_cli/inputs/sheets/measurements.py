"""A column of measurements, with how often each was seen, which are only bounds, and their dates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import FieldError, InputError, Slip, brief
from ...probability.normal import Array
from ..units.measures import guesses_in, in_unit, unit_in
from ..units.names import is_usable
from . import SheetFormat, run_outs, surroundings
from .cells import Row
from .columns import closest_columns, matches
from .dates import Date, legible_dates, read_dates
from .layout import read_sheet
from .sheet import Sheet, row_numbers, split_header


class Columns(NamedTuple):
    values: str | None = None
    counts: str | None = None
    censored: str | None = None
    dates: str | None = None


class _Places(NamedTuple):
    """Of those columns in the sheet."""

    values: int
    counts: int | None
    censored: run_outs.Marker | None
    dates: Sequence[int]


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
    bound_rules: tuple[str, ...] = ()  # What makes a value a lower bound, such as `status is 0`.
    missing_dates: Sequence[Date] = ()  # Of the rows that were left out for having no value.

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
    places = _places(sheet, columns)

    cells = sheet.numbers([places.values], blanks=True, bounds=True)[places.values]
    blank = [row for row, text in zip(sheet.rows, cells) if not text]
    texts = [text for text in cells if text]
    filled = replace(sheet, rows=[row for row, text in zip(sheet.rows, cells) if text])
    entries = list(zip(filled.rows, texts))
    unit = unit_in(texts[0].lstrip("<>")) if texts else ""
    data = Measurements(
        source=path,
        name=split_header(sheet.header[places.values])[0],
        unit=unit if unit and is_usable(unit) else "",
        values=np.array([_value(filled, row, places.values, text, unit) for row, text in entries]),
        counts=_counts(filled, places.counts),
        sides=_sides(filled, places.censored, texts),
        rows=np.array([row.number for row in filled.rows]),
        dates=_dates(filled, places.dates, needs_months),
        warnings=tuple(sheet.warnings),
        bound_rules=tuple(_bound_rules(filled, places.censored, texts)),
        missing_dates=legible_dates(sheet, blank, places.dates) if blank and places.dates else (),
    )
    if blank:
        left_out = f"{len(blank):,} blank or missing value(s) were left out: row {row_numbers(blank)}"
        data = data.warn(f"{path}: {left_out}.")
    data = data.warn(*guesses_in((text.lstrip("<>") for text in texts), f"{path}:"))
    if unit and not data.unit:
        data = data.warn(
            f"{path}: '{brief(unit)}' is not a unit that a case takes, so the line has bare numbers."
        )
    if texts:
        data = data.warn(*_remarks(filled, places, data))
    return data.only(data.counts > 0)


def _places(sheet: Sheet, columns: Columns) -> _Places:
    counts = None if columns.counts is None else _column(sheet, columns.counts, "--counts")
    censored = None if columns.censored is None else _marker(sheet, columns.censored)
    dates = [] if columns.dates is None else _date_columns(sheet, columns.dates)
    marks = None if censored is None else censored.column
    values = _column(sheet, columns.values, "--column", (counts, marks, *dates))
    return _Places(values, counts, censored, dates)


def _marker(sheet: Sheet, text: str) -> run_outs.Marker:
    name, value = run_outs.name_and_value(sheet, text)
    return run_outs.Marker(_column(sheet, name, "--censored"), value)


def _remarks(sheet: Sheet, places: _Places, data: Measurements) -> Iterator[str]:
    """On whatever else in the file would change the fit, or how it is read."""
    marks = None if places.censored is None else places.censored.column
    named = (places.values, places.counts, marks)
    others = [i for i in range(len(sheet.header)) if i not in named]
    yield from surroundings.remarks_on_unit(sheet, places.values, data.unit)
    if places.censored is None:
        yield from surroundings.qualifiers(sheet, places.values)
    else:
        yield from run_outs.remarks_on_marker(sheet, places.censored, data.values, data.counts)
    if places.dates:
        yield from map(Slip, surroundings.pooled_stations(sheet))
        return
    yield from surroundings.pooled_stations(sheet)
    if places.censored is None and not data.sides.any():
        yield from run_outs.unnamed_run_outs(sheet, others, data.values, data.counts)
    if places.counts is None:
        yield from surroundings.unnamed_counts(sheet, others, data.values)


def _dates(sheet: Sheet, columns: Sequence[int], needs_months: bool) -> Array:
    if not columns:
        return np.empty((len(sheet.rows), 0), int)
    return np.array(read_dates(sheet, sheet.rows, columns, needs_months), int).reshape(-1, 3)


def _value(sheet: Sheet, row: Row, column: int, text: str, unit: str) -> float:
    try:
        return in_unit(text.lstrip("<>"), unit)
    except FieldError as error:
        raise InputError(f"{sheet.place(row.number, column)}: {error}") from None


def _sides(sheet: Sheet, marker: run_outs.Marker | None, texts: Sequence[str]) -> Array:
    written = np.array([{"<": -1, ">": 1}.get(text[0], 0) for text in texts], int)
    if marker is None:
        return written
    return np.where(written == 0, run_outs.marked_rows(sheet, marker), written)


def _bound_rules(sheet: Sheet, marker: run_outs.Marker | None, texts: Sequence[str]) -> Iterator[str]:
    if marker is not None:
        yield run_outs.rule_of(sheet, marker)
    if any(text.startswith(">") for text in texts):
        yield "the cell starts with >"


def _matches(header: str, name: str | None) -> bool:
    if name is None:
        return any(character.isalpha() for character in header) and not header[:1].isdigit()
    return matches(header, name)


def _column(sheet: Sheet, name: str | None, flag: str, taken: Sequence[int | None] = ()) -> int:
    """A column with a blank header, as pandas writes its dates, goes by such as `column 1`."""
    names = [header or f"column {i}" for i, header in enumerate(sheet.header, 1)]
    if name is None:
        found = [i for i, header in enumerate(sheet.header) if _matches(header, None)]
    else:
        found = closest_columns(sheet, name) or [i for i, each in enumerate(names) if each == name]
    free = [i for i in found if i not in taken]
    if len(free) != 1:
        heads = ", ".join(brief(head) for head in ([names[i] for i in free] or names)[:20])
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
