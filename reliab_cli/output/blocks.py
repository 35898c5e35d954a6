"""A report as people read it. The terminal, Markdown and the page all render these."""

from collections.abc import Sequence
from typing import NamedTuple

from ..frozen import frozen


class Bar(NamedTuple):
    share: float

    def __str__(self) -> str:
        return "█" * round(16 * self.share)


@frozen
class Table:
    title: str
    header: Sequence[str]  # Empty for a list of labelled values.
    rows: Sequence[Sequence[str | Bar]]
    text_columns: int = 1  # These come first and are set to the left; numbers go to the right.

    @property
    def width(self) -> int:
        """In characters, with nothing folded and three between columns. It needs a header."""
        return sum(3 + max(len(str(cell)) for cell in column) for column in zip(self.header, *self.rows)) - 3


@frozen
class Note:
    text: str
    alarm: bool = False


Block = Table | Note


def labelled(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label
