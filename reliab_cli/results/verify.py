"""The result of `verify`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .records import Record


@dataclass(frozen=True)
class Comparison(Record):
    table: str
    item: str
    published: float
    computed: float
    standard_errors: float | None
    verdict: str


@dataclass(frozen=True)
class Verification(Record):
    format: int
    rows: Sequence[Comparison]
    notes: Mapping[str, str]  # By table.
