"""Tables in CSV files and workbooks, as people save them."""

from typing import NamedTuple


class SheetFormat(NamedTuple):
    decimal: str | None = None  # "." or ","
    sheet: str | None = None
    missing: tuple[str, ...] = ()  # The file's own codes for a missing value.
