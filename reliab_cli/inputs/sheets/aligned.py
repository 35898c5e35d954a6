"""Text whose columns are set apart by spaces, as loggers and weather services write it."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...errors import InputError
from ..units.spellings import proper
from .cells import Row, text_in

_DATA_WITHIN = 500  # Lines. Some files open with pages of notes.
_LONGEST_NAME = 5  # Words.
# A word may be in quotes, as R writes it. A unit in brackets belongs to the name before it.
_WORD = re.compile(r'"[^"]+"(?!\S)|\S+(?: +[(\[][^)\]]*[)\]])?')
_FIGURE = re.compile(r"[-+<>]?[.,]?\d")
_RULE = re.compile(r"[-=_*+|# ]*")


class _Span(NamedTuple):
    start: int
    end: int

    def overlap(self, other: "_Span") -> int:
        """In characters. Below 0 it is the gap between them."""
        return min(self.end, other.end) - max(self.start, other.start)


class _Line(NamedTuple):
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return [re.sub(r'^"(.+)"$', r"\1", word) for word in _WORD.findall(self.text)]

    @property
    def spans(self) -> list[_Span]:
        return [_Span(*word.span()) for word in _WORD.finditer(self.text)]

    @property
    def is_data(self) -> bool:
        """It has several words, and at least a third of them are figures."""
        words = self.words
        return len(words) > 1 and 3 * sum(bool(_FIGURE.match(word)) for word in words) >= len(words)


def rows_of_words(lines: Sequence[str]) -> list[Row]:
    return [Row(line.number, line.words) for line in _filled(lines)]


def likely_header(rows: Sequence[Row]) -> list[str]:
    """For a message: the words above the data, in rows that no separator has split."""
    lines = [_Line(row.number, text_in(row.cells[0])) for row in rows]
    return next((lines[i].words for i, _ in _headers(lines, lambda _: True)), [])


def find_table(
    path: str, texts: Sequence[str], is_wanted: Callable[[str], bool]
) -> tuple[list[Row], Row, list[Row]] | None:
    """The rows above the header, the header and the rows below it. None if no header has a wanted name."""
    lines = _filled(texts)
    for i, first_data in _headers(lines, is_wanted):
        header = lines[i]
        body = lines[i + 1 :]
        data = [line for line in lines[first_data:] if _is_figures(line, texts)]
        above = [Row(line.number, [line.text]) for line in lines[:i]]
        counts = {len(line.words) for line in data}
        if counts == {len(header.words)} and any(map(is_wanted, header.words)):
            columns = _columns(header, data)
            return above, Row(header.number, header.words), [_by_count(x, header, columns) for x in body]
        columns = _columns(header, data)
        names = _cells(header, columns)
        if max(counts, default=0) == len(header.words) and names != header.words:
            short = next((line for line in data if len(line.words) < len(header.words)), None)
            if short:
                raise InputError(
                    f"{path}: row {short.number}: has fewer values than the header has names, and the "
                    "columns are not aligned. Write NA for each missing value."
                )
        if len(columns) > 1 and any(map(is_wanted, filter(None, names))):
            names = [name or f"column {k}" for k, name in enumerate(names, 1)]
            return above, Row(header.number, names), [Row(x.number, _cells(x, columns)) for x in body]
    return None


def _filled(texts: Sequence[str]) -> list[_Line]:
    """Without blank lines and rules. A # that opens a line becomes a space, so the columns stay in place."""
    lines = (_Line(number, text.expandtabs()) for number, text in enumerate(texts, 1))
    lines = (line for line in lines if not _RULE.fullmatch(line.text))
    kept = [_Line(line.number, re.sub(r"^#(?!\d)", " ", line.text)) for line in lines]
    first_data = next((line.number for line in kept if _is_figures(line, texts)), len(texts))
    return [line for line in kept if line.number < first_data or not _is_comment(line, texts)]


def _is_comment(line: _Line, texts: Sequence[str]) -> bool:
    return bool(re.match(r"#(?!\d)", texts[line.number - 1]))


def _is_figures(line: _Line, texts: Sequence[str]) -> bool:
    return not _is_comment(line, texts) and any(_FIGURE.match(word) for word in line.text.split())


def _headers(lines: Sequence[_Line], is_wanted: Callable[[str], bool]) -> Iterator[tuple[int, int]]:
    """Each line with a wanted name just above some data or their units, and where those data start."""
    is_data = [line.is_data for line in lines[: _DATA_WITHIN + 3]]
    for first in range(1, min(len(lines), _DATA_WITHIN)):
        if is_data[first - 1] or not all(is_data[first : first + 3]):
            continue
        places = [first - 1, first - 2] if first > 1 else [0]
        if _is_units(lines[first - 1]):
            places.reverse()
        yield from ((i, first) for i in places if any(map(is_wanted, _phrases(lines[i].words))))


def _is_units(line: _Line) -> bool:
    words = line.text.split()
    return 2 * sum(word[0] in "([-" or bool(proper(word)) for word in words) > len(words)


def _phrases(words: Sequence[str]) -> Iterator[str]:
    for length in range(1, _LONGEST_NAME + 1):
        yield from (" ".join(words[i : i + length]) for i in range(len(words) - length + 1))


def _columns(header: _Line, data: Sequence[_Line]) -> list[_Span]:
    """The stretches between the gaps that run through all the data. One name can join two of them."""
    taken = sorted({span for line in data for span in line.spans})
    columns: list[_Span] = []
    for span in taken:
        if columns and span.start <= columns[-1].end:
            columns[-1] = _Span(columns[-1].start, max(columns[-1].end, span.end))
        else:
            columns.append(span)
    for name in header.spans:
        under = [column for column in columns if column.overlap(name) > 0]
        if len(under) > 1:
            columns = sorted({*columns} - {*under} | {_Span(under[0].start, under[-1].end)})
    return sorted([*columns, *_over_nothing(header, columns)])


def _over_nothing(header: _Line, columns: Sequence[_Span]) -> Iterator[_Span]:
    """The names of columns that are blank throughout. A word one space from another is part of that name."""
    spans = header.spans
    joined = {span for pair in pairwise(spans) if pair[1].start - pair[0].end == 1 for span in pair}
    return (name for name in spans if name not in joined and all(c.overlap(name) < -1 for c in columns))


def _cells(line: _Line, columns: Sequence[_Span]) -> list[str]:
    """Each word goes to the column that it overlaps most, or is nearest to."""
    cells: list[list[str]] = [[] for _ in columns]
    for word, span in zip(line.words, line.spans):
        cells[max(range(len(columns)), key=lambda i: columns[i].overlap(span))].append(word)
    return [" ".join(words) for words in cells]


def _by_count(line: _Line, header: _Line, columns: Sequence[_Span]) -> Row:
    """Only a row of units can be short here. It is placed by its position, if the columns allow."""
    is_placed = len(line.words) < len(header.words) == len(columns)
    return Row(line.number, _cells(line, columns) if is_placed else line.words)
