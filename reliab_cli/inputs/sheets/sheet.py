"""A table's cells as numbers, read without guessing."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from ...errors import InputError, Slip, brief
from ...frozen import frozen
from ..text import first_few
from . import SheetFormat
from .cells import FOOTNOTES, FULL_WIDTH, NUMBER, Percent, Row, Uncalculated, text_in

NO_UNIT = ("", "-", "–", "1")
MISSING = ("na", "n/a", "n.a.", "#n/a", "nan", "null", "missing", "-", "--", "---", "–", "—")
_BUOY_MISSING = "MM"  # Of NOAA's buoys. In small letters it is a unit.
_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|summe|mean|average|avg|median|std|stdev|sd|count", re.IGNORECASE
)
_DATUM = re.compile(
    r",? (above )?(navd ?(88)?|ngvd ?(29)?|a?msl|m[lh][lh]w|a?od|ahd|nap|asl|a\.s\.l\.?|cd)$", re.IGNORECASE
)
# In `1% AEP flow` or `5% damped` the per cent is part of the name.
_PER_CENT = re.compile(r"(?<![\d ])%|(?<!\d) %|(?<![a-z\d])(?<!\d[ -])(per ?cent(age)?|pct)(?![a-z])", re.I)
_NEGATIVE_NINES = re.compile(r"-(99+(\.(9*|0*))?|9\.9+0*)")
_BOUNDS = {">": ">", "≥": ">", "<": "<", "≤": "<"}
_ROWS_LISTED = 8
_FAULTS_LISTED = 20
# The label of a row of totals is looked for in the last rows and the first columns.
_TOTALS_ROWS = 8
_TOTALS_COLUMNS = 2


def split_header(header: str) -> tuple[str, str]:
    """'length (ft)' and 'level [ft NAVD88]' as the name and the unit."""
    found = re.fullmatch(r"(.+?)\s*[(\[]\s*(.*?)\s*[)\]]", header.translate(FULL_WIDTH))
    if not found:
        return header, ""
    return found[1], "" if found[2] in NO_UNIT else _DATUM.sub("", found[2])


def says_per_cent(header: str) -> bool:
    return bool(_PER_CENT.search(header))


def cell_name(row: int, column: int) -> str:
    letters = ""
    rest = column + 1
    while rest:
        rest, digit = divmod(rest - 1, 26)
        letters = chr(ord("A") + digit) + letters
    return f"row {row}, column {letters}"


@frozen
class Sheet:
    source: str
    header: Sequence[str]
    header_row: int
    rows: Sequence[Row]
    form: SheetFormat  # As the user stated it.
    usual: str | None  # The decimal mark that the file's separator implies, where the numbers do not say.
    warnings: list[str]
    about: str = ""  # The text above the header.

    def place(self, row: int, column: int) -> str:
        place = f"{self.source}: {cell_name(row, column)}"
        named = column < len(self.header) and self.header[column] and row != self.header_row
        return f"{place} ({brief(self.header[column], 30)})" if named else place

    def listed(self, rows: Sequence[Row]) -> str:
        return f"row {row_numbers(rows)}"

    def text(self, row: Row, column: int) -> str:
        return text_in(row.cells[column]) if column < len(row.cells) else ""

    def is_missing(self, text: str) -> bool:
        """Whether a cell's text stands for no value. A code is the same number however it is written."""
        if not text or text.lower() in MISSING or text == _BUOY_MISSING:
            return True
        return bool(self._codes) and _as_code(text) in self._codes

    @cached_property
    def _codes(self) -> set[float | str]:
        return set(map(_as_code, self.form.missing))

    def negative_codes(self, column: int, numbers: Sequence[str]) -> list[str]:
        """A warning for such as -999, where nothing else in the column is below 0."""
        negative = [(row, text.split()[0]) for row, text in zip(self.rows, numbers) if text.startswith("-")]
        if not negative or len(negative) == len(numbers):
            return []
        if not all(_NEGATIVE_NINES.fullmatch(text) for _, text in negative):
            return []
        row, code = negative[0]
        return [
            Slip(
                f"{self.place(row.number, column)}: {code} looks like a code for a missing value, but was "
                "read as a number. If it is one, delete the row."
            )
        ]

    def numbers(
        self, columns: Sequence[int], blanks: bool = False, bounds: bool = False
    ) -> dict[int, list[str]]:
        """Each column's cells with a decimal point, and the header's unit. `bounds` allows >20 and <0.5."""
        faults = list(self._totals(columns))
        telling = [i for i in range(len(self.header)) if i in columns or self.usual is None]
        marks_anywhere = set().union(*map(self._marks, telling))
        table: dict[int, list[str]] = {}
        for column in columns:
            marks = self._marks(column) or marks_anywhere
            decimal = self._decimal_mark(column, marks)
            table[column] = []
            rows_by_cause = dict[str, list[Row]]()
            for row in self.rows:
                try:
                    table[column].append(self._number(row, column, decimal, len(marks) > 1, blanks, bounds))
                except ValueError as error:
                    rows_by_cause.setdefault(str(error), []).append(row)
            self._warn_of_footnotes(column)
            faults += [self._fault(column, cause, rows) for cause, rows in rows_by_cause.items()]
        if faults:
            raise InputError(*first_few(faults, _FAULTS_LISTED))
        return table

    def _totals(self, columns: Sequence[int]) -> Iterator[str]:
        """A fault for each label such as Total or Mean that stands beside these columns."""
        for row in self.rows[-_TOTALS_ROWS:]:
            for i in range(min(len(row.cells), _TOTALS_COLUMNS)):
                label = self.text(row, i)
                if i not in columns and _SUMMARY.fullmatch(label.rstrip(":")):
                    yield (
                        f"{self.place(row.number, i)}: '{label}' marks a row of totals, "
                        "which is not data. Delete the row."
                    )

    def _decimal_mark(self, column: int, marks: set[str]) -> str | None:
        """The one that the user named, or that the numbers show. None leaves each cell to settle its own."""
        if self.form.decimal:
            return self.form.decimal
        if len(marks) == 1:
            return next(iter(marks))
        if marks or self.usual:
            return None
        ambiguous = self._only_commas(column)
        if not ambiguous:
            return None
        self.warnings.append(
            f"{self.source}: has semicolons between columns, so the comma in {ambiguous} was read as "
            "a decimal mark. If it marks thousands, add --decimal point."
        )
        return ","

    def _warn_of_footnotes(self, column: int) -> None:
        marked = [row for row in self.rows if re.search(rf"\d[{FOOTNOTES}]$", self.text(row, column))]
        if marked:
            self.warnings.append(
                f"{self.place(marked[0].number, column)}: {len(marked):,} value(s) are marked with * or #, "
                "and were used like the rest."
            )

    def _fault(self, column: int, cause: str, rows: Sequence[Row]) -> str:
        """One message for all the cells of a column that have the same fault."""
        first, *others = rows
        text = self.text(first, column)
        quoted = f"'{brief(text)}' " if text else ""
        also = f" Likewise {len(others)} more: {self.listed(others)}." if others else ""
        return f"{self.place(first.number, column)}: {quoted}{cause}{also}"

    def _typed(self, row: Row, column: int) -> re.Match[str] | None:
        cell = row.cells[column] if column < len(row.cells) else None
        if not isinstance(cell, str):
            return None
        text = text_in(cell).translate(FULL_WIDTH).replace("−", "-").removeprefix("'")
        text = text.rstrip(FOOTNOTES)
        return NUMBER.fullmatch(text.lstrip("<>≤≥= ") if text[:1] in _BOUNDS else text)

    def _only_commas(self, column: int) -> str:
        """A number of the column that has a comma, unless a number anywhere has a point."""
        typed = [(i, self._typed(row, i)) for row in self.rows for i in range(len(self.header))]
        bodies = [(i, found[2]) for i, found in typed if found and _digits(found[2], ".")]
        if any("." in body for _, body in bodies):
            return ""
        return next((body for i, body in bodies if i == column and "," in body), "")

    def _marks(self, column: int) -> set[str]:
        """The decimal marks that some cell of the column can only be read with."""
        marks: set[str] = set()
        for row in self.rows:
            if found := self._typed(row, column):
                readable = [mark for mark in ".," if _digits(found[2], mark)]
                marks.update(readable if len(readable) == 1 else ())
        return marks

    def _number(
        self, row: Row, column: int, decimal: str | None, mixed: bool, blanks: bool, bounds: bool
    ) -> str:
        text = self.text(row, column)
        unit = split_header(self.header[column])[1]
        if blanks and self.is_missing(text):
            return ""
        if not text:
            raise ValueError("is blank. Fill it in, or delete the row.")
        cell = row.cells[column]
        if isinstance(cell, Uncalculated):
            raise ValueError("is a formula that was never calculated. Open it in a spreadsheet, and save it.")
        if isinstance(cell, Percent) and unit not in ("", "%") and not unit.startswith("%"):
            raise ValueError(f"is shown as a per cent under a header in {unit}. Change its format.")
        if isinstance(cell, Percent | int | float) and not isinstance(cell, bool):
            return f"{text.removesuffix('%')} {unit}".strip() if unit else text
        bound = _BOUNDS.get(text.translate(FULL_WIDTH)[0], "")
        found = self._typed(row, column)
        if not found or (bound and not bounds):
            other_fix = "name it with --missing" if bounds else "delete the row"  # Only fit takes bounds.
            raise ValueError(f"is not a number. Correct it, or {other_fix}.")
        sign, body, exponent, own = found.groups("")
        digits = self._only_reading(body, decimal, mixed)
        own = unit if own == "%" and unit.startswith("%") else own
        return f"{bound}{sign}{digits}{exponent} {own or unit}".strip()

    def _only_reading(self, body: str, decimal: str | None, mixed: bool) -> str:
        """The digits with a decimal point. `mixed`: other cells show both decimal marks."""
        readings = {digits for mark in decimal or ".," if (digits := _digits(body, mark))}
        if len(readings) > 1 and self.usual and "," not in body and not mixed:
            readings = {body}
        if len(readings) != 1 or (mixed and not decimal and "," in body):
            raise ValueError(
                "is ambiguous: its decimal mark is unclear or unlike the others'. "
                "Correct it, or add --decimal point or --decimal comma."
            )
        return readings.pop()


def row_numbers(rows: Sequence[Row]) -> str:
    more = f" and {len(rows) - _ROWS_LISTED:,} more" if len(rows) > _ROWS_LISTED else ""
    return ", ".join(str(row.number) for row in rows[:_ROWS_LISTED]) + more


def _as_code(text: str) -> float | str:
    try:
        return float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        return text.lower()


def _digits(body: str, decimal: str) -> str | None:
    """The number with a decimal point, if it can be read with this decimal mark."""
    whole, _, fraction = body.partition(decimal)
    grouped = re.fullmatch(r"[0-9]*|[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(\1[0-9]{3})*", whole)
    if not grouped or (fraction and not fraction.isdigit()):
        return None
    digits = re.sub(r"\D", "", whole)
    return f"{digits}.{fraction}" if fraction else digits
