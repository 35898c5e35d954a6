"""Rich tables that fit 80 columns. Users' text is never read as markup."""

import io
import shutil
import sys
from typing import BinaryIO

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from .blocks import Bar, Note, Table
from .present import blocks_of
from .report import Report, printable


def _widths(block: Table, room: int) -> list[int | None]:
    """Where a table is too wide, narrow the columns that only their headers make so."""
    if not block.header or block.width <= room:
        return [None] * len(block.rows[0])
    columns = zip(block.header, *block.rows)
    return [max(1, *(len(str(each)) for each in [*str(head).split(), *cells])) for head, *cells in columns]


def _table(block: Table, room: int) -> RichTable:
    widths = _widths(block, room)
    table = RichTable(
        box=box.SIMPLE_HEAD if block.header else None,
        show_header=bool(block.header),
        show_edge=False,
        pad_edge=False,
        collapse_padding=any(widths),
    )
    for i, first in enumerate(block.rows[0]):
        left = i < block.text_columns or isinstance(first, Bar)
        header = Text(printable(block.header[i]) if block.header else "")
        table.add_column(
            header,
            justify="left" if left else "right",
            overflow="fold",
            max_width=widths[i],
            style="cyan" if isinstance(first, Bar) else "",
        )
    for row in block.rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    return table


def write(report: Report, file: BinaryIO) -> None:
    live, page = file.isatty(), io.StringIO()
    console = Console(
        file=page,
        width=shutil.get_terminal_size().columns if live else 80,
        force_terminal=live,
        highlight=False,
    )
    console.print(Text(printable(report.title), "bold"))
    for block in blocks_of(report):
        console.print()
        if isinstance(block, Note):
            # A line to paste must stay one line.
            console.print(
                Text(printable(block.text), "bold red" if block.alarm else ""),
                soft_wrap="{dist:" in block.text,
            )
        else:
            if block.title:
                console.print(Text(printable(block.title), "bold"))
            console.print(_table(block, console.width))
    text = "".join(f"{line.rstrip()}\n" for line in page.getvalue().splitlines())
    encoding = sys.stdout.encoding if file is sys.stdout.buffer else "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.translate(
            str.maketrans({"β": "b", "█": "#", "─": "-", "×": "x", "÷": "/", "Δ": "d", "±": "+-"})
        )
    file.write(text.encode(encoding, "replace"))
