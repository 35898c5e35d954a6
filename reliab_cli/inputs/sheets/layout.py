"""Finds the table in a file: its separator, its header, and the rows above and below that are not data."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...errors import InputError, Slip, brief, suggest
from ..units.names import is_usable
from . import SheetFormat, aligned
from .cells import Grids, Row, is_comment, is_number, read_cells, text_in, width_of
from .sheet import MISSING, NO_UNIT, Sheet, row_numbers, split_header

_HEADER_WITHIN = 100  # Rows, after any block of comments.
_ROWS_THAT_SHOW_A_TYPE = 50  # A column is one of numbers if any of so many rows has one.
_FIELD_WIDTH = re.compile(r"\d+[sdnSDN]")  # As in the RDB files of the USGS: 8s is a text of 8 characters.

IsWanted = Callable[[str], bool]


class _Table(NamedTuple):
    key: str  # The worksheet, or the separator.
    above: Sequence[Row]
    header: Row
    body: Sequence[Row]


def read_sheet(
    path: str,
    form: SheetFormat,
    is_wanted: IsWanted,
    wanted: str,
    name: str | None = None,
    data: bytes | None = None,
) -> Sheet:
    """The table whose header row has a wanted cell. `wanted` says in words what that is."""
    grids = read_cells(path, form.sheet, data)
    table = _chosen_table(path, grids, is_wanted)
    if table is None:
        raise _no_header(path, grids.rows, wanted, name)
    check_quotes(path, [table.header, *table.body])
    header = [text_in(cell) for cell in table.header.cells[: width_of(table.header)]]
    body = [row for row in table.body if [text_in(cell) for cell in row.cells[: len(header)]] != header]
    notes = list(grids.warnings)
    if body and _holds_field_widths(table, body[0]):
        body = [row for row in body if row.cells != body[0].cells]  # Each site of a file repeats them.
    if with_units := _with_units(header, body):
        notes.append(f"{path}: row {body[0].number} was read as the columns' units.")
        header = with_units
        body = body[1:]
    body = [row for row in body if not _is_remark(row)]
    if hidden := [row for row in body if row.hidden]:
        notes.append(
            Slip(
                f"{path}: hidden or filtered rows are used too: row {row_numbers(hidden)}. "
                "Delete any that are not meant."
            )
        )
    usual_mark = None if table.key == ";" and len(header) > 1 else "."
    sheet = Sheet(path, header, table.header.number, body, form, usual_mark, notes, text_of(table.above))
    _check_body(sheet, grids.is_workbook)
    return sheet


def text_of(rows: Sequence[Row]) -> str:
    return "\n".join(" ".join(map(text_in, row.cells)).strip() for row in rows)


def check_quotes(path: str, rows: Sequence[Row]) -> None:
    if row := next((row for row in rows if row.swallows), None):
        raise InputError(
            f'{path}: row {row.number}: has a stray quote or ditto mark (") that takes in the rows after it. '
            "Delete it, or write the value out."
        )


def _chosen_table(path: str, grids: Grids, is_wanted: IsWanted) -> _Table | None:
    tables = [
        _Table(key, rows[:i], rows[i], rows[i + 1 :])
        for key, rows in grids.rows.items()
        if (i := _header_index(rows, is_wanted)) is not None
    ]
    if grids.is_workbook and len(tables) > 1:
        names = ", ".join(brief(table.key) for table in tables)
        raise InputError(f"{path}: the sheets {names} all fit. Choose one with --sheet.")
    best = max(tables, key=_how_well_it_splits, default=None)
    if best and (grids.is_workbook or _has_columns(best) or _is_one_column(best)):
        check_quotes(path, best.above)
        return best
    if found := aligned.find_table(path, grids.lines, is_wanted):
        return _Table(" ", *found)
    return best


def _how_well_it_splits(table: _Table) -> tuple[bool, int, int]:
    """The right separator gives the header most cells, and no row more than that."""
    width = width_of(table.header)
    return _has_columns(table), width, -sum(width_of(row) > width for row in table.body)


def _has_columns(table: _Table) -> bool:
    sample = table.body[:_ROWS_THAT_SHOW_A_TYPE]
    return width_of(table.header) > 1 and 2 * sum(len(row.cells) > 1 for row in sample) >= len(sample)


def _is_one_column(table: _Table) -> bool:
    """Most cells hold one number, with or without a unit."""
    cells = [text_in(row.cells[0]) for row in table.body[:_ROWS_THAT_SHOW_A_TYPE]]
    return 2 * sum(len(re.findall(r"(?:^| )[-+<>]?[.,]?\d", cell)) == 1 for cell in cells) > len(cells) and (
        2 * sum(map(is_number, cells)) > len(cells)
    )


def _header_index(rows: Sequence[Row], is_wanted: IsWanted) -> int | None:
    """The fullest row near the top that has a wanted cell, so that a title is passed over."""

    def fullest(places: Sequence[int]) -> int | None:
        filled = {i: [text for cell in rows[i].cells if (text := text_in(cell))] for i in places}
        fitting = [i for i in places if any(is_wanted(text) for text in filled[i] if len(text) < 200)]
        return max(fitting, key=lambda i: len(filled[i]), default=None)

    comments = _leading_comments(rows)
    plain = fullest(range(comments, min(comments + _HEADER_WITHIN, len(rows))))
    if plain is not None and not any(is_number(cell) for cell in rows[plain].cells):
        return plain
    # Some programs write the header, and its units, as the last lines of the comments.
    worded = [i for i in range(comments) if text_in(rows[i].cells[0]).strip("# ") or width_of(rows[i]) > 1]
    commented = fullest(worded[-2:])
    if commented is None or (plain is not None and width_of(rows[commented]) < width_of(rows[plain])):
        return plain
    return commented


def _leading_comments(rows: Sequence[Row]) -> int:
    """How many there are. A row such as `#4 bar, 12` is data."""
    for i, row in enumerate(rows):
        if not is_comment(row) or (i and _is_labelled_data(row, rows[i - 1 :][:3])):
            return i
    return len(rows)


def _is_labelled_data(row: Row, around: Sequence[Row]) -> bool:
    is_label = re.match(r"#\d", text_in(row.cells[0]))
    return bool(is_label) and len({len(each.cells) for each in around}) == 1


def _is_remark(row: Row) -> bool:
    """A comment among the data. A row that has a number is never dropped."""
    return is_comment(row) and not any(is_number(cell) for cell in row.cells)


def _no_header(path: str, grids: Mapping[str, list[Row]], wanted: str, name: str | None) -> InputError:
    check_quotes(path, max(grids.values(), key=len, default=[]))
    tops = [rows[_leading_comments(rows) :][:_HEADER_WITHIN] for rows in grids.values()]
    widest = max((row for rows in tops for row in rows), key=width_of, default=Row(0, []))
    heads = [text for cell in widest.cells if (text := text_in(cell))]
    if len(heads) == 1 and name and " " not in name:  # The file may have spaces between its columns.
        heads = aligned.likely_header([row for rows in tops[:1] for row in rows]) or heads
    words = [word for head in heads for word in head.split()]
    if name and name.lower() in (split_header(head)[0].lower() for head in heads):
        return InputError(
            f"{path}: has {wanted}, but the names in its header do not line up with the values below them. "
            "Put commas or tabs between the columns, and give each one a name."
        )
    is_data = 2 * sum(is_number(word, with_unit=False) for word in words) >= len(words)
    if name and not is_data:
        hint = suggest(name, [brief(head, 30) for head in heads])
    else:
        hint = "Add a header row above the numbers."
    return InputError(f"{path}: has no header that names {wanted}. {hint}")


def _holds_field_widths(table: _Table, row: Row) -> bool:
    widths = [cell for cell in row.cells if _FIELD_WIDTH.fullmatch(text_in(cell))]
    if len(widths) < 2 or 2 * len(widths) <= width_of(table.header):  # A user may have added a column.
        return False
    # In a table of times, such as 5s and 10s, the next row is like this one.
    following = [text_in(cell) for each in table.body[1:2] for cell in each.cells]
    with_letters = [cell for cell in following if re.search(r"\d ?[a-zA-Z]+$", cell)]
    return bool(following) and len(with_letters) < len(widths)


def _with_units(header: Sequence[str], body: Sequence[Row]) -> list[str] | None:
    """The header, if the row under it holds units. One that is unknown matters only if its column is used."""
    if len(body) < 2 or width_of(body[0]) > len(header):
        return None
    merged = list(header)
    has_a_unit = False
    for i, text in enumerate(map(text_in, body[0].cells[: len(header)])):
        unit = text.lstrip("#").strip("()[] ")
        is_bracketed = text[:1] in ("(", "[")
        if unit in NO_UNIT or unit.lower() in MISSING:
            continue
        is_figure = re.match(r"[-+<>]?[.,]?\d", unit) and not re.match(r"1 ?/ ?[a-z]", unit)
        if is_figure and (not is_bracketed or is_number(unit, with_unit=False)):
            return None
        below = (row.cells[i] for row in body[1 : 1 + _ROWS_THAT_SHOW_A_TYPE] if i < len(row.cells))
        if not any(map(is_number, below)):
            continue
        name, own = split_header(header[i])
        has_a_unit = has_a_unit or is_bracketed or is_usable(unit)
        merged[i] = f"{name} ({unit if own in ('', unit) else f'{own} or {unit}'})"
    return merged if has_a_unit else None


def _check_body(sheet: Sheet, is_workbook: bool) -> None:
    if long := [row for row in sheet.rows if width_of(row) > len(sheet.header)]:
        fix = (
            "Give the column a header."
            if is_workbook
            else "Give it one; or, if a comma split a number, save with semicolons."
        )
        place = sheet.place(long[0].number, width_of(long[0]) - 1)
        raise InputError(f"{place}: has a value but no header. {fix}")
    if not sheet.rows:
        raise InputError(f"{sheet.source}: has no rows under its header. Add the data.")
