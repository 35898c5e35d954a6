"""A column of measurements, with how often each was seen and which are only bounds."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import FieldError, InputError, Slip, brief
from ...probability.normal import Array
from ..units.measures import guesses_in, in_unit, unit_in
from ..units.names import is_unit
from . import SheetFormat
from .columns import matches
from .sheet import Sheet, read_sheet, split_header

LEAST = 5
_YES = {"1", "true", "yes", "y", "x", "runout", "run-out", "run out", "censored", "suspended", "survived"}
_NO = {"", "0", "false", "no", "n", "-", "failed", "failure", "fail", "broke", "exact"}
_COUNTS = re.compile(r"count|freq|occur|number|qty|quantity|anzahl|aantal|^n$", re.IGNORECASE)
_FLAGS = re.compile(r"run.?out|censor|suspen|surviv|fail|broke|fractured", re.IGNORECASE)


class Columns(NamedTuple):
    values: str | None = None
    counts: str | None = None
    censored: str | None = None


@dataclass(frozen=True, eq=False)
class Measurements:
    name: str
    unit: str
    values: Array  # Sorted.
    counts: Array
    sides: Array  # 1 where the true value is above the one given, -1 where it is below, and else 0.
    warnings: tuple[str, ...] = ()

    @property
    def total(self) -> int:
        return int(self.counts.sum())


def read_measurements(path: str, columns: Columns, form: SheetFormat) -> Measurements:
    wanted = f"the column {brief(columns.values)}" if columns.values else "a column"
    sheet = read_sheet(path, form, lambda header: _matches(header, columns.values), wanted, columns.values)
    counted, flagged = (
        None if name is None else _column(sheet, name, f"--{flag}", ())
        for flag, name in (("counts", columns.counts), ("censored", columns.censored))
    )
    place = _column(sheet, columns.values, "--column", (counted, flagged))
    texts = sheet.numbers([place], blanks=True, bounds=True)[place]
    rows = [(row, text) for row, text in zip(sheet.rows, texts) if text]
    unit, notes = unit_in(rows[0][1].lstrip("<>") if rows else ""), list[str]()
    if blank := [str(row.number) for row, text in zip(sheet.rows, texts) if not text]:
        notes.append(
            f"{path}: {len(blank)} blank cell(s) in the column were left out: row {brief(', '.join(blank))}."
        )
    counts = dict(zip((row.number for row in sheet.rows), _counts(sheet, counted, texts)))
    table = []
    for row, text in rows:
        flag = "" if flagged is None else sheet.text(row, flagged).lower()
        if flagged is not None and flag not in _YES | _NO:
            raise InputError(
                f"{sheet.place(row.number, flagged)}: '{brief(flag)}' is not true or false. "
                "Write true where the value is only a lower bound."
            )
        try:
            side = {"<": -1, ">": 1}.get(text[0], flag in _YES)
            table.append((in_unit(text.lstrip("<>"), unit), counts[row.number], side))
        except FieldError as error:
            raise InputError(f"{sheet.place(row.number, place)}: {error}") from None
    values, weights, sides = np.array(sorted(each for each in table if each[1])).reshape(-1, 3).T
    exact = values[sides == 0]
    if weights[sides == 0].sum() < LEAST or np.ptp(exact) <= 1e-9 * np.abs(exact).max():
        raise InputError(
            f"{path}: has {weights[sides == 0].sum():.0f} exact measurements in that column. "
            f"A fit needs at least {LEAST}, and not all equal."
        )
    if flagged is not None and re.search("fail|broke", sheet.header[flagged], re.IGNORECASE):
        notes.append(
            Slip("--censored takes true as 'did not fail'. Check that the column does not mean the opposite.")
        )
    notes += _neighbours(sheet, place, columns, bool(sides.any()), np.array([each[0] for each in table]))
    notes += guesses_in((text.lstrip("<>") for _, text in rows), f"{path}:")
    if unit and not _is_usable(unit):
        notes.append(
            f"{path}: '{brief(unit)}' is not a unit that a case takes, so the line has bare numbers."
        )
        unit = ""
    name = split_header(sheet.header[place])[0]
    return Measurements(name, unit, values, weights, sides, (*sheet.warnings, *notes))


def _is_usable(unit: str) -> bool:
    try:
        return is_unit(unit)
    except InputError:  # It would need Pint.
        return False


def _matches(header: str, name: str | None) -> bool:
    if name is None:
        return any(character.isalpha() for character in header) and not header[:1].isdigit()
    return matches(header, name)


def _column(sheet: Sheet, name: str | None, flag: str, taken: tuple[int | None, ...]) -> int:
    found = [i for i, header in enumerate(sheet.header) if _matches(header, name) and i not in taken]
    found = [i for i in found if sheet.header[i] == name] or found
    if len(found) != 1:
        heads = [sheet.header[i] for i in found] or sheet.header
        raise InputError(
            f"{sheet.source}: has the columns {', '.join(map(brief, heads[:12]))}. "
            f"Name just one with {flag}{', and not one that has another use' * (not found)}."
        )
    return found[0]


def _counts(sheet: Sheet, column: int | None, values: list[str]) -> list[float]:
    if column is None:
        return [1.0] * len(values)
    counts = []
    for row, value, text in zip(sheet.rows, values, sheet.numbers([column], blanks=True)[column]):
        number = float(text.partition(" ")[0] or "nan")
        if value and ("%" in text or not 0 <= number < 1e15 or number % 1):
            raise InputError(
                f"{sheet.place(row.number, column)}: '{brief(sheet.text(row, column))}' is not a count. "
                "Give how many times the value was seen, as a whole number."
            )
        counts.append(number)
    return counts


def _neighbours(sheet: Sheet, place: int, columns: Columns, censored: bool, values: Array) -> list[str]:
    """Warnings for columns that would change the fit, had they been named."""
    steps = np.diff(values)
    binned = steps.size > 3 and np.allclose(steps, steps[0], rtol=0.01, atol=0)
    notes: list[str] = []
    for i, header in enumerate(sheet.header):
        cells = [sheet.text(row, i).lower() for row in sheet.rows if sheet.text(row, place)]
        if i == place or len(set(cells)) < 2 or any(name and _matches(header, name) for name in columns):
            continue
        where = f"{sheet.source}: the column {brief(header)}"
        is_flag = set(cells) <= _YES | _NO
        # Tests that are stopped are stopped last, so the flag marks the longest lives.
        longest = {cell for cell, value in zip(cells, values) if value >= np.quantile(values, 0.9)}
        marks_top = is_flag and len(longest) == 1 and (values == values.max()).sum() > 1
        named = len(set(cells)) <= 3 and (_FLAGS.search(header) or any(map(_FLAGS.search, cells)))
        if not (columns.censored or censored) and (named or marks_top):
            notes.append(Slip(f"{where} seems to mark tests that were stopped early. If so, add --censored."))
        elif not columns.counts and all(re.fullmatch(r"\d[\d,. ]*", cell or "0") for cell in cells):
            numbers = [int(re.sub(r"\D", "", cell) or 0) for cell in cells]
            is_index = bool((np.diff(numbers) > 0).all())
            is_whole = not any(re.search(r"[.,](\d{1,2}|\d{4,})$", cell) for cell in cells)
            if is_whole and not is_index and (binned or _COUNTS.search(header)):
                notes.append(
                    Slip(f"{where} seems to hold counts, but each row counts once. If so, add --counts.")
                )
    return notes
