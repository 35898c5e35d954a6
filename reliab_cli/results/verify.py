"""The result of `verify`."""

from collections.abc import Mapping, Sequence

from ..frozen import frozen
from .records import Record


@frozen
class Comparison(Record):
    table: str
    item: str
    published: float
    computed: float
    standard_errors: float | None
    verdict: str


@frozen
class Verification(Record):
    format: int
    rows: Sequence[Comparison]
    notes: Mapping[str, str]  # By table.
