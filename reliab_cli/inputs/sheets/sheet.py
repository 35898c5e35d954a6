"""A table as people save it: a header found, and numbers read without guessing."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from ...errors import InputError, Slip, brief, suggest
from ..units.names import is_unit
from . import SheetFormat
from .cells import Percent, Row, Uncalculated, read_cells, text_in

_HEADER_WITHIN = 50
_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|summe|mean|average|avg|median|std|stdev|sd|count", re.IGNORECASE
)
_NUMBER = re.compile(
    r"([-+]?)(?>([0-9]+(?:[.,' ’][0-9]+)*[.,]?|[.,][0-9]+)([eE][-+]?[0-9]+)?) "
    r"?(%|(?:[°‰]|% ?/|[^\W\d]|1?/[^\W\d]).*)?"
)

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # As East Asian keyboards type.
_BOUNDS = {">": ">", "≥": ">", "<": "<", "≤": "<"}
_NO_UNIT = ("", "-", "–", "1")


def split_header(header: str) -> tuple[str, str]:
    """'length (ft)' and 'length [ft]' as the name and the unit."""
    found = re.fullmatch(r"(.+?)\s*[(\[]\s*(.*?)\s*[)\]]", header.translate(_FULL_WIDTH))
    return (found[1], "" if found[2] in _NO_UNIT else found[2]) if found else (header, "")


@dataclass(frozen=True)
class Sheet:
    source: str
    header: Sequence[str]
    header_row: int
    rows: Sequence[Row]
    decimal: str | None  # As the user stated it.
    usual: str | None  # What the file's separator implies, where the numbers themselves do not say.
    warnings: list[str]

    def place(self, row: int, column: int) -> str:
        letters, rest = "", column + 1
        while rest:
            rest, digit = divmod(rest - 1, 26)
            letters = chr(ord("A") + digit) + letters
        place = f"{self.source}: row {row}, column {letters}"
        named = column < len(self.header) and self.header[column] and row != self.header_row
        return f"{place} ({brief(self.header[column], 30)})" if named else place

    def text(self, row: Row, column: int) -> str:
        return text_in(row.cells[column]) if column < len(row.cells) else ""

    def numbers(
        self, columns: Sequence[int], blanks: bool = False, bounds: bool = False
    ) -> dict[int, list[str]]:
        """Each column's cells with a decimal point, and the header's unit. `bounds` allows >20 and <0.5."""
        faults = [
            f"{self.place(row.number, i)}: '{self.text(row, i)}' marks a row of totals, "
            "which is not data. Delete the row."
            for row in self.rows[-8:]
            for i in range(min(len(row.cells), 2))
            if i not in columns and _SUMMARY.fullmatch(self.text(row, i).rstrip(":"))
        ]
        everywhere = set().union(
            *(self._marks(i) for i in range(len(self.header)) if i in columns or self.usual is None)
        )
        table: dict[int, list[str]] = {}
        for i in columns:
            marks = self._marks(i) or everywhere
            decimal = self.decimal or (next(iter(marks)) if len(marks) == 1 else None)
            if not (decimal or marks or self.usual) and (doubtful := self._only_commas(i)):
                decimal = ","
                self.warnings.append(
                    f"{self.source}: has semicolons between columns, so the comma in {doubtful} was read as "
                    "a decimal mark. If it marks thousands, add --decimal point."
                )
            table[i], causes = [], dict[str, list[Row]]()
            for row in self.rows:
                try:
                    table[i].append(self._number(row, i, decimal, len(marks) > 1, blanks, bounds))
                except ValueError as error:
                    causes.setdefault(str(error), []).append(row)
            for cause, (row, *others) in causes.items():
                also = f" Likewise {len(others)} more: row {_listed(others)}." * bool(others)
                quoted = f"'{brief(text)}' " if (text := self.text(row, i)) else ""
                faults.append(f"{self.place(row.number, i)}: {quoted}{cause}{also}")
        if faults:
            raise InputError(*faults[:20], *[f"... and {len(faults) - 20} more."] * (len(faults) > 20))
        return table

    def _typed(self, row: Row, column: int) -> re.Match[str] | None:
        cell = row.cells[column] if column < len(row.cells) else None
        if not isinstance(cell, str):
            return None
        text = text_in(cell).translate(_FULL_WIDTH).replace("−", "-").removeprefix("'")
        return _NUMBER.fullmatch(text.lstrip("<>≤≥= ") if text[:1] in _BOUNDS else text)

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
        text, unit = self.text(row, column), split_header(self.header[column])[1]
        if not text:
            if blanks:
                return ""
            raise ValueError("is blank. Fill it in, or delete the row.")
        cell = row.cells[column]
        if isinstance(cell, Uncalculated):
            raise ValueError("is a formula that was never calculated. Open it in a spreadsheet, and save it.")
        if isinstance(cell, Percent) and unit not in ("", "%") and not unit.startswith("%"):
            raise ValueError(f"is shown as a per cent under a header in {unit}. Change its format.")
        if isinstance(cell, Percent | int | float) and not isinstance(cell, bool):
            return f"{text.removesuffix('%' * bool(unit))} {unit}".strip()
        bound = _BOUNDS.get(text.translate(_FULL_WIDTH)[0], "")
        if not (found := self._typed(row, column)) or (bound and not bounds):
            raise ValueError("is not a number. Correct it, or delete the row.")
        sign, body, exponent, own = found.groups("")
        readings = {digits for mark in decimal or ".," if (digits := _digits(body, mark))}
        if len(readings) > 1 and self.usual and "," not in body and not mixed:
            readings = {body}
        if len(readings) != 1 or (mixed and not decimal and "," in body):
            raise ValueError(
                "is ambiguous: its decimal mark is unclear or unlike the others'. "
                "Correct it, or add --decimal point or --decimal comma."
            )
        own = unit if own == "%" and unit.startswith("%") else own
        return f"{bound}{sign}{readings.pop()}{exponent} {own or unit}".strip()


def _listed(rows: Sequence[Row]) -> str:
    return ", ".join(str(row.number) for row in rows[:8]) + ", ..." * (len(rows) > 8)


def _digits(body: str, decimal: str) -> str | None:
    """The number with a decimal point, if it can be read with this decimal mark."""
    whole, _, fraction = body.partition(decimal)
    grouped = re.fullmatch(r"[0-9]*|[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(\1[0-9]{3})*", whole)
    if not grouped or (fraction and not fraction.isdigit()):
        return None
    return re.sub(r"\D", "", whole) + f".{fraction}" * bool(fraction)


def read_sheet(
    path: str,
    form: SheetFormat,
    is_wanted: Callable[[str], bool],
    wanted: str,
    name: str | None = None,
    data: bytes | None = None,
) -> Sheet:
    """The table whose header row has a wanted cell. `wanted` says in words what that is."""
    candidates, is_workbook, notes = read_cells(path, form.sheet, data)
    found = [
        (key, rows, i)
        for key, rows in candidates.items()
        if (i := _header_index(rows, is_wanted)) is not None
    ]
    if not found:
        _check_quotes(path, max(candidates.values(), key=len, default=[]))
        tops = [max(rows[:_HEADER_WITHIN], key=_width) for rows in candidates.values() if rows]
        heads = [
            text_in(cell) for row in sorted(tops, key=_width)[-1:] for cell in row.cells if text_in(cell)
        ]
        hint = suggest(name, [brief(head, 30) for head in heads]) if name and heads else "Add a header row."
        raise InputError(f"{path}: has no header that names {wanted}. {hint}")
    if is_workbook and len(found) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(brief(key) for key, _, _ in found)} all fit. "
            "Choose one with --sheet."
        )
    # The right separator gives the header most cells, and no row more than that.
    key, rows, i = max(
        found,
        key=lambda each: (
            _width(each[1][each[2]]),
            -sum(_width(row) > _width(each[1][each[2]]) for row in each[1][each[2] :]),
        ),
    )
    _check_quotes(path, rows)
    header = [text_in(cell) for cell in rows[i].cells[: _width(rows[i])]]
    body = [row for row in rows[i + 1 :] if [text_in(cell) for cell in row.cells[: len(header)]] != header]
    if merged := _with_units(header, body):
        notes.append(f"{path}: row {body[0].number} was read as the columns' units.")
        header, body = merged, body[1:]
    if hidden := [row for row in body if row.hidden]:
        notes.append(
            Slip(
                f"{path}: hidden or filtered rows are used too: row {_listed(hidden)}. "
                "Delete any that are not meant."
            )
        )
    sheet = Sheet(
        path,
        header,
        rows[i].number,
        body,
        form.decimal,
        None if key == ";" and len(header) > 1 else ".",
        notes,
    )
    if long := [row for row in body if _width(row) > len(header)]:
        fix = (
            "Give the column a header."
            if is_workbook
            else "Give it one; or, if a comma split a number, save with semicolons."
        )
        raise InputError(
            f"{sheet.place(long[0].number, _width(long[0]) - 1)}: has a value but no header. {fix}"
        )
    if not body:
        raise InputError(f"{path}: has no rows under its header. Add the data.")
    return sheet


def _check_quotes(path: str, rows: Sequence[Row]) -> None:
    if row := next((row for row in rows if row.swallows), None):
        raise InputError(
            f'{path}: row {row.number}: has a stray quote or ditto mark (") that takes in the rows after it. '
            "Delete it, or write the value out."
        )


def _with_units(header: Sequence[str], body: Sequence[Row]) -> list[str] | None:
    """The header, if the row under it holds nothing but the units of the columns of numbers."""
    if len(body) < 2 or _width(body[0]) > len(header):
        return None
    merged = []
    for head, cell, below in zip_longest(header, *(row.cells[: len(header)] for row in body[:2])):
        (name, own), unit = split_header(head), text_in(cell).strip("()[]")
        if unit in (*_NO_UNIT[:3], own):
            merged.append(head)
        elif not own and _NUMBER.fullmatch(text_in(below)) and unit[0] not in "/1" and is_unit(unit):
            merged.append(f"{name} ({unit})")
        else:
            return None
    return merged if any(text_in(cell).strip("()[]") not in _NO_UNIT for cell in body[0].cells) else None


def _width(row: Row) -> int:
    return next((i + 1 for i in reversed(range(len(row.cells))) if text_in(row.cells[i])), 0)


def _header_index(rows: Sequence[Row], is_wanted: Callable[[str], bool]) -> int | None:
    """The fullest row near the top that has a wanted cell, so that a title is passed over."""
    tops = ([text_in(cell) for cell in row.cells] for row in rows[:_HEADER_WITHIN])
    heads = [
        (sum(map(bool, texts)), i)
        for i, texts in enumerate(tops)
        if any(is_wanted(t) for t in texts if 0 < len(t) < 200)
    ]
    return max(heads, key=lambda head: (head[0], -head[1]))[1] if heads else None
