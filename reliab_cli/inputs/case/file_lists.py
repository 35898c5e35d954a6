"""The lists that a case takes from a file, and what the file's own words say of them."""

import re
from collections.abc import Mapping, Sequence

from ...errors import FieldError, InputError, brief
from ...probability.hazard_curve import FREQUENCIES
from ..sheets import SheetFormat
from ..sheets.across import RowChoice
from ..sheets.columns import Column, Points, read_points
from ..sheets.sheet import says_per_cent, split_header
from ..units.measures import read_count
from ..units.names import is_usable
from ..units.spellings import YEAR
from .files import FILE_KEYS, Files
from .quantities import Scope, Skipped
from .reading import Reading, choose
from .tree import Node, text_of

_MARKS = {"point": ".", "comma": ","}
_PROBABILITIES = ("probabilities", "cumulative", "exceedance")
_INVESTIGATION_TIME = re.compile(r"investigation_time ?= ?(\d+\.?\d*)")  # As OpenQuake writes it.
_IN_YEARS = re.compile(r"(?<![\d.])(\d+)[ _-]?(years?|yrs?|y)(?![a-z])", re.IGNORECASE)
_PARTIAL_DURATION = re.compile(r"partial.duration", re.IGNORECASE)
_NAMES_A_FREQUENCY = re.compile(r"\b(ARI|AEP|(?i:return.period|recurrence.interval))\b")


def lists_in_file(
    reading: Reading, scope: Scope, files: Files, path: str, parts: Mapping[str, Node], keys: Sequence[str]
) -> dict[str, list[Node]]:
    points = _points(reading, files, path, parts, keys)
    lists = {}
    for key, column in zip(keys, points.columns):
        with reading.field(parts[key], f"{path}.{key}"):
            lists[key] = [Node(cell, "") for cell in _cells(reading, column, key, parts)]
            if key in FREQUENCIES:
                _check_period(reading, scope, key, parts, _period_of(column, points.about))
            if key == "values":
                _check_not_swapped(reading, parts, points.about)
    if len(lists) < len(keys):
        raise Skipped
    if "return_period" in keys and _PARTIAL_DURATION.search(points.about):
        reading.warnings.append(
            f"{parts['return_period'].where}: {path} comes from a partial-duration series, whose years are "
            "mean times between exceedances. Write recurrence_interval for return_period. "
            "The two differ by 5 % at 10 years, and by less beyond."
        )
    return lists


def _points(
    reading: Reading, files: Files, path: str, parts: Mapping[str, Node], keys: Sequence[str]
) -> Points:
    texts = {}
    occurrence = None
    before = len(reading.faults)
    for key in (key for key in (*FILE_KEYS, *keys) if key in parts):
        with reading.field(parts[key], f"{path}.{key}"):
            if key in keys and not isinstance(parts[key].value, str):
                raise FieldError("must be the header of one of the file's columns.")
            texts[key] = _MARKS[choose(parts[key].value, _MARKS)] if key == "decimal" else text_of(parts[key])
            if key == "occurrence":
                if "row" not in parts:
                    raise FieldError("chooses among rows of one name. Remove it, or add row.")
                occurrence = read_count(texts[key])
    if len(reading.faults) > before:
        raise Skipped
    with reading.field(parts["file"], f"{path}.file"):
        if isinstance(data := files[texts["file"]], str):
            raise FieldError(data)
        form = SheetFormat(texts.get("decimal"), texts.get("sheet"))
        across = RowChoice(texts["row"], occurrence) if "row" in texts else None
        try:
            points = read_points(texts["file"], data, tuple(texts[key] for key in keys), form, across)
        except InputError as error:
            raise FieldError(f"cannot be read. {_in_a_case(' '.join(error.args[:3]))}") from None
        reading.warnings += [type(each)(_in_a_case(each)) for each in points.warnings]
        return points
    raise Skipped


def _in_a_case(message: str) -> str:
    """The sheet reader's advice names flags, which here are keys."""
    return message.replace("--decimal", "decimal:").replace("--sheet", "the key sheet")


def _cells(reading: Reading, column: Column, key: str, parts: Mapping[str, Node]) -> Sequence[str]:
    """With the unit that the header means, where that is not plainly a unit in brackets."""
    unit = split_header(column.header)[1]
    is_stated = f"{key}_unit" in parts
    if unit and is_usable(unit):
        return column.cells
    is_per_cent = says_per_cent(column.header)
    # An acceleration in g is a fraction of gravity, and a probability has no unit whatever its brackets hold.
    is_remark = is_stated or is_per_cent or unit == "g" or key in (*FREQUENCIES, "probabilities")
    cells = [cell.removesuffix(f" {unit}") for cell in column.cells] if unit and is_remark else column.cells
    if is_stated or not is_per_cent or any(" " in cell or "%" in cell for cell in cells):
        return cells
    is_probability = key in _PROBABILITIES and max(abs(float(cell)) for cell in cells) > 1
    if not is_probability:
        fix = (
            f'To confirm that, add {key}_unit: "%". To keep the bare numbers, add {key}_unit: none.'
            if key in ("x", "y", "values")
            else "To confirm that, end the header in (%). If they are fractions, take the per cent out of it."
        )
        reading.pending.append(
            f"is headed '{brief(column.header, 30)}', so its numbers were read as per cents: "
            f"{cells[-1]} as {float(cells[-1]) / 100:g}. {fix}"
        )
    return [f"{cell}%" for cell in cells]


def _check_not_swapped(reading: Reading, parts: Mapping[str, Node], about: str) -> None:
    """Depths and return periods both rise along a row, so the numbers alone cannot show a swap."""
    label = about.rpartition("\n")[2]  # The header's first cell.
    if "row" not in parts or text_of(parts["values"]).lower() != "header":
        return
    if _NAMES_A_FREQUENCY.search(label):
        reading.pending.append(
            f"is header, but the header is labelled '{brief(label, 40)}'. If it holds the frequencies, "
            "swap the words header and row."
        )


def _period_of(column: Column, about: str) -> float | None:
    """The years that the file says its probabilities cover."""
    stated = _INVESTIGATION_TIME.search(about) or _IN_YEARS.search(column.header)
    return float(stated[1]) if stated else None


def _check_period(
    reading: Reading, scope: Scope, key: str, parts: Mapping[str, Node], stated: float | None
) -> None:
    if stated is None or (stated == 1 and "period" not in parts):
        return
    says = f"comes from a file whose probabilities are for {stated:g} year(s)"
    if key not in ("exceedance", "cumulative"):
        reading.pending.append(f"{says}. If so, write exceedance in its place, with period: {stated:g}.")
    elif "period" not in parts:
        reading.pending.append(
            f"{says}, but they were taken as annual. Add period: {stated:g}. "
            f"To keep them as they are, so that Pf is for {stated:g} years, add period: 1."
        )
    elif not scope.varies(parts["period"].value):
        period = scope.quantity(parts["period"].value)
        years = round(period.value / (YEAR if period.unit else 1), 6)
        if years not in (1, stated):
            reading.pending.append(f"{says}, but period is {years:g}. Write period: {stated:g}.")
