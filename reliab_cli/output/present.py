"""Lays out each kind of report as blocks: the answer first."""

from collections.abc import Callable, Iterator

from . import present_many, present_one
from .blocks import Block
from .report import Report

_LAYOUTS: dict[str, Callable[[Report], Iterator[Block]]] = {
    "result": present_one.result,
    "lifetime": present_one.lifetime,
    "design": present_one.design,
    "fit": present_one.fit,
    "sweep": present_many.sweep,
    "batch": present_many.batch,
    "verify": present_many.verify,
}


def blocks_of(report: Report) -> list[Block]:
    return list(_LAYOUTS[report.kind](report))


def warnings_of(report: Report) -> list[str]:
    rows = [report.whole] if report.whole else report.rows
    return list(dict.fromkeys(warning for row in rows for warning in row.get("warnings", ())))
