"""The column that marks run-outs, and which of its values does so.

Fatigue laboratories write 1 for a run-out, and survival analysts write 1 for a failure, or 2 for a failure
and 1 for a run-out. So a bare flag proves nothing, and `--censored NAME=VALUE` says which is meant.
"""

import re
import shlex
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, Slip, brief
from ...probability.normal import Array
from .columns import closest_columns
from .sheet import MISSING, Sheet

_STOPPED_WORDS = {"runout", "run-out", "run out", "censored", "suspended", "survived"}
_FAILED_WORDS = {"failed", "failure", "fail", "broke", "exact"}
_TRUE = {"1", "true", "yes", "y", "x"} | _STOPPED_WORDS
_FALSE = {"", "0", "false", "no", "n", "-"} | _FAILED_WORDS
_RUN_OUTS = re.compile(r"run.?out|censor|suspen|surviv|fail|broke|fractured", re.IGNORECASE)
_STOPPED_NAME = re.compile(r"run.?out|censored|suspen|survived|stopped|lower.?bound", re.IGNORECASE)
_STATUS_NAME = re.compile(
    r"status|(?<![a-z])(cens|cnsr|event|delta|dead|died|death|outcome)(?![a-z])", re.IGNORECASE
)
_OPPOSITE_NAME = re.compile(
    r"fail|broke|fractured|(?<![a-z])(un|non?|not)[ _-]?(run|cens|susp|surv|stop)|0 ?[=:] ?(y|t|run|cens)",
    re.IGNORECASE,
)
_LONGEST = 0.9  # The quantile from which a life is among the longest.
_MOST_LISTED = 6  # Values of a column, in a message.


class Marker(NamedTuple):
    column: int
    value: str | None  # That of a run-out, or None if the column is of true and false.


def name_and_value(sheet: Sheet, text: str) -> tuple[str, str | None]:
    """From NAME or NAME=VALUE. Either part may itself hold an =, so the longest header that fits is taken."""
    if "=" not in text or closest_columns(sheet, text):
        return text, None
    signs = [i for i, character in enumerate(text) if character == "="]
    after_headers = [i for i in signs if closest_columns(sheet, text[:i])]
    sign = max(after_headers or signs)
    return text[:sign].strip(), _spelling(text[sign + 1 :])


def marked_rows(sheet: Sheet, marker: Marker) -> Array:
    """True for each row whose value is only a lower bound."""
    cells = _cells(sheet, marker.column)
    if marker.value is None:
        _check_true_or_false(sheet, marker.column, cells)
        return np.array([cell in _TRUE for cell in cells], bool)
    if cells and marker.value not in cells:
        raise InputError(
            f"{sheet.source}: no measurement has {_shown(marker.value)} in the column "
            f"{brief(_name(sheet, marker.column))}, which holds {_listed(cells)}. "
            "Give --censored the value that marks a run-out, or drop it if there are none."
        )
    return np.array([cell == marker.value for cell in cells], bool)


def rule_of(sheet: Sheet, marker: Marker) -> str:
    """Such as `status is 0`."""
    values = [cell for cell in _cells(sheet, marker.column) if cell in _TRUE] or ["true"]
    shown = _listed(values, "or") if marker.value is None else _shown(marker.value)
    return f"{brief(_name(sheet, marker.column))} is {shown}"


def remarks_on_marker(sheet: Sheet, marker: Marker, values: Array, counts: Array) -> Iterator[str]:
    """Where the column can be read in another way than it was."""
    cells = _cells(sheet, marker.column)
    if marker.value is not None:
        yield from _other_values(sheet, marker, cells)
    elif reason := _reason_to_reverse(sheet.header[marker.column], cells, values, counts):
        yield Slip(
            f"{sheet.source}: the rows where {rule_of(sheet, marker)} were taken as run-outs, but {reason}. "
            f"Say which is meant: write {_each_reading(sheet, marker.column)}."
        )


def unnamed_run_outs(sheet: Sheet, others: Sequence[int], values: Array, counts: Array) -> Iterator[str]:
    """A warning for each of the other columns that seems to mark tests that were stopped."""
    for column in others:
        header = sheet.header[column]
        cells = _cells(sheet, column)
        if not _seems_to_mark_run_outs(header, cells, values):
            continue
        marks = set(cells) & _TRUE
        is_flag = len(marks) == 1 and set(cells) <= _TRUE | _FALSE
        if len(words := set(cells) & _STOPPED_WORDS) == 1:
            advice = _flag(sheet, column, words.pop())
        elif is_flag and not _reason_to_reverse(header, cells, values, counts):
            advice = _flag(sheet, column, marks.pop())
        else:
            advice = _each_reading(sheet, column)
        yield Slip(
            f"{sheet.source}: the column {brief(_name(sheet, column))} seems to mark tests that were stopped "
            f"early (run-outs), but all were fitted as failures. If so, add {advice}."
        )


def _seems_to_mark_run_outs(header: str, cells: Sequence[str], values: Array) -> bool:
    words = set(cells)
    if len(words) < 2:
        return False
    if len(words) <= 3 and any(map(_RUN_OUTS.search, [header, *words])):
        return True
    is_two_valued = len(words) == 2 or len(words.difference(MISSING, [""])) == 2
    if is_two_valued and (_STATUS_NAME.search(header) or _STOPPED_NAME.search(header)):
        return True
    # Tests that are stopped are stopped last, so the flag marks the longest lives.
    is_long = values >= np.quantile(values, _LONGEST)
    of_longest = {cell for cell, long in zip(cells, is_long) if long}
    is_tied_at_top = (values == values.max()).sum() > 1
    return bool(words <= _TRUE | _FALSE and len(of_longest) == 1 and is_tied_at_top)


def _reason_to_reverse(header: str, cells: Sequence[str], values: Array, counts: Array) -> str:
    """Why true may mean a failure in this column, or nothing if it plainly means a run-out."""
    is_true = np.array([cell in _TRUE for cell in cells])
    if is_true.all() or not is_true.any() or set(cells) & _TRUE <= _STOPPED_WORDS:
        return ""
    if _STATUS_NAME.search(header) or _OPPOSITE_NAME.search(header):
        return "a column of this name often marks the failures instead"
    is_long = values >= np.quantile(values, _LONGEST)
    marked = np.where(is_true, counts, 0)
    is_rarer_among_longest = marked[is_long].sum() * counts.sum() < marked.sum() * counts[is_long].sum()
    if is_rarer_among_longest:
        return "they are not the greatest values, as run-outs usually are"
    if not _STOPPED_NAME.search(header):
        return "the column's name does not say whether it marks run-outs or failures"
    return ""


def _other_values(sheet: Sheet, marker: Marker, cells: Sequence[str]) -> Iterator[str]:
    """Several modes of failure are usual. An unknown outcome, or a second word for a run-out, is not."""
    others = [cell for cell in cells if cell != marker.value]
    if len(set(others)) < 2:
        return
    message = (
        f"{sheet.source}: the rows where {brief(_name(sheet, marker.column))} is {_listed(others, 'or')} "
        f"were all taken as exact. If any are run-outs, mark them with {_shown(marker.value or '')} too."
    )
    is_suspect = any(not cell or cell in MISSING or _STOPPED_NAME.search(cell) for cell in others)
    yield Slip(message) if is_suspect else message


def _check_true_or_false(sheet: Sheet, column: int, cells: Sequence[str]) -> None:
    for row, cell in zip(sheet.rows, cells):
        if cell not in _TRUE | _FALSE:
            raise InputError(
                f"{sheet.place(row.number, column)}: '{brief(cell)}' is not true or false. "
                f"Say which value marks a lower bound: write {_each_reading(sheet, column)}."
            )


def _each_reading(sheet: Sheet, column: int) -> str:
    cells = _cells(sheet, column)
    if len(set(cells)) != 2:
        return f"{_flag(sheet, column, 'VALUE')}, with whichever of {_listed(cells)} marks a run-out"
    readings = (
        f"{_flag(sheet, column, value)} if {_shown(value)} marks a run-out ({cells.count(value):,} row(s))"
        for value in sorted(set(cells))
    )
    return ", or ".join(readings)


def _flag(sheet: Sheet, column: int, value: str) -> str:
    """As it is typed in a shell."""
    return "--censored " + shlex.quote(f"{_name(sheet, column)}={value}")


def _name(sheet: Sheet, column: int) -> str:
    return sheet.header[column] or f"column {column + 1}"


def _cells(sheet: Sheet, column: int) -> list[str]:
    return [_spelling(sheet.text(row, column)) for row in sheet.rows]


def _spelling(text: str) -> str:
    """One for Runout and runout, and one for 1 and 1.0."""
    word = " ".join(text.lower().split())
    whole_number = re.fullmatch(r"(-?\d+)[.,]0+", word)
    return whole_number[1] if whole_number else word


def _shown(value: str) -> str:
    return brief(value, 30) or "blank"


def _listed(cells: Sequence[str], conjunction: str = "and") -> str:
    values = [_shown(value) for value in sorted(set(cells))]
    if len(values) > _MOST_LISTED:
        values[_MOST_LISTED:] = [f"{len(values) - _MOST_LISTED:,} more"]
    *first, last = values
    return f"{', '.join(first)} {conjunction} {last}" if first else last
