"""What the rest of a file says of a column of measurements: its description, counts and flags."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import Slip, brief
from ...probability.normal import Array
from .sheet import Sheet, says_per_cent, split_header

_COUNTS = re.compile(r"count(?!r|y)|freq|occur|number|qty|quantity|anzahl|aantal|^n$", re.IGNORECASE)
_STATION = re.compile(r"(stations?|stn|staid|gauge|gage)([ _]?(id|no|number|name))?|site[ _]?(id|no)", re.I)
_LEAST_RECORD = 10  # Rows for each station, on average. With fewer, the stations are only labels.
_QUALIFIER = re.compile(r"[ _](cd|code|flags?|qualifiers?|quality|attributes)", re.IGNORECASE)


def remarks_on_unit(sheet: Sheet, place: int, unit: str) -> Iterator[str]:
    """Where the fitted numbers have no unit, whatever the file says that they are."""
    header = sheet.header[place]
    name, bracketed = split_header(header)
    if bracketed == "%":
        yield f"{sheet.source}: {brief(name)} is in per cent, so the line has fractions: 40 % is 0.4."
    elif not unit and says_per_cent(header) and "%" not in sheet.text(sheet.rows[0], place):
        yield (
            f"{sheet.source}: {brief(header)} seems to be in per cent. The line has the bare numbers, "
            "so 40 % is 40. For fractions, end the header in (%)."
        )
    # Weather services list their columns above the table, and some count in tenths of a unit.
    entry = re.compile(rf"^[# ]*{re.escape(name)} +(?:[-=:.]+ *)?(\w.*)", re.MULTILINE)
    if not unit and (described := entry.findall(sheet.about)):
        yield f"{sheet.source}: the line has bare numbers. The file calls them '{brief(described[0], 160)}'."


def qualifiers(sheet: Sheet, place: int) -> Iterator[str]:
    """For such as peak_cd beside peak_va, whose codes can mean 'less than', 'historic' or 'dam failure'."""
    stem = split_header(sheet.header[place])[0].removesuffix("_va")
    for i, header in enumerate(sheet.header):
        if not (header.startswith(stem) and _QUALIFIER.fullmatch(header.removeprefix(stem))):
            continue
        codes = Counter(sheet.text(row, i) for row in sheet.rows)
        if len(codes) > 1:
            listed = "; ".join(f"'{code}' on {times:,}" for code, times in codes.most_common() if code)
            yield (
                f"{sheet.source}: the column {brief(header)} qualifies some values ({brief(listed, 80)}), "
                "but all were used alike. Write a bound as <20 or >20, and delete any historic value."
            )


def pooled_stations(sheet: Sheet) -> Iterator[str]:
    """Agencies put the records of several stations in one file, one after another."""
    for i, header in enumerate(sheet.header):
        if not _STATION.fullmatch(header.lstrip("# ")):
            continue
        stations = {sheet.text(row, i) for row in sheet.rows} - {""}
        if 1 < len(stations) <= len(sheet.rows) / _LEAST_RECORD:
            yield (
                f"{sheet.source}: the column {brief(header)} names {len(stations):,} stations, whose values "
                "were fitted as one. If that is not meant, keep the rows of one station."
            )


def unnamed_counts(sheet: Sheet, others: Sequence[int], values: Array) -> Iterator[str]:
    """A warning for each of the other columns that seems to say how often a value was seen."""
    steps = np.diff(values)
    is_binned = steps.size > 3 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0)
    for i in others:
        if (is_binned or _COUNTS.search(sheet.header[i])) and _are_counts(sheet, i):
            yield Slip(
                f"{sheet.source}: the column {brief(sheet.header[i])} seems to hold counts, but each row "
                "counts once. If so, add --counts."
            )


def _are_counts(sheet: Sheet, column: int) -> bool:
    """Whole numbers that differ, and are not a running number."""
    cells = [sheet.text(row, column) for row in sheet.rows]
    if len(set(cells)) < 2 or not all(re.fullmatch(r"\d[\d,. ]*", cell or "0") for cell in cells):
        return False
    numbers = [int(re.sub(r"\D", "", cell) or 0) for cell in cells]
    is_index = bool((np.diff(numbers) > 0).all())
    return not is_index and not any(re.search(r"[.,](\d{1,2}|\d{4,})$", cell) for cell in cells)
