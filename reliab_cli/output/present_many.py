"""The layouts of a sweep, a batch of cases and the published tables."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ..studies.records import Record
from . import digits
from .blocks import Block, Note, Table, labelled
from .present_one import solved_value
from .report import Report

_GRID_WIDTH = 78
_DOUBTED = "! marks a result that is not to be relied on: the warnings say why."


def _marked(show: Callable[[Record], str]) -> Callable[[Record], str]:
    return lambda row: show(row) + " !" * (not row["converged"])


def _solved(i: int, row: Record) -> str:
    return solved_value(row["solved_all"][i]) if "solved" in row else digits.UNKNOWN


def _listing(rows: Sequence[Record], names: dict[str, str], text_columns: int) -> Table:
    columns: list[tuple[str, Callable[[Record], str]]] = []
    solved = next((row for row in rows if "solved" in row), None)
    for i, each in enumerate(solved["solved_all"] if solved else ()):
        columns.append((labelled(each["name"], each["unit"]), partial(_solved, i)))
    if solved and "cost" in solved:
        columns.append(("cost", lambda row: digits.measured(row.get("cost"), row.get("cost_std_error"))))
    columns.append(("Pf", _marked(digits.pf)))
    header = [*(labelled(name, unit) for name, unit in names.items()), *(label for label, _ in columns)]
    starts = [
        [*(digits.plain(row[name], 6) for name in names), *(show(row) for _, show in columns)] for row in rows
    ]

    def ending_in(label: str, interval: Callable[[Record], str]) -> Table:
        body = [[*start, interval(row), digits.beta(row)] for start, row in zip(starts, rows)]
        return Table("", [*header, label, "β"], body, text_columns)

    full = ending_in("95 % interval", digits.interval)
    return full if full.width <= _GRID_WIDTH else ending_in("95 %", digits.margin)


def _grid(
    report: Report, rows: Sequence[Record], title: str, show: Callable[[Record], str]
) -> Iterator[Block]:
    """Rows by the first axis and columns by the second, in as many strips as fit the width."""
    (down, across), count = report.varied, report.shape[1]
    heads = [digits.plain(row[across], 6) for row in rows[:count]]
    lines = [[show(row) for row in rows[start : start + count]] for start in range(0, len(rows), count)]
    sides = [digits.plain(row[down], 6) for row in rows[::count]]
    corner = f"{labelled(down, report.varied[down])} \\ {labelled(across, report.varied[across])}"
    width = 3 + max(len(text) for line in [heads, *lines] for text in line)
    per_strip = max(1, (_GRID_WIDTH - max(map(len, [corner, *sides]))) // width)
    for i in range(0, count, per_strip):
        body = [[side, *line[i : i + per_strip]] for side, line in zip(sides, lines)]
        yield Table(title + ", continued" * bool(i), [corner, *heads[i : i + per_strip]], body)


def sweep(report: Report) -> Iterator[Block]:
    rows = list(report.rows)
    solved = next((row["solved_all"] for row in rows if "solved" in row), ())
    if len(report.shape) != 2:
        yield _listing(
            rows, dict(report.varied), sum(isinstance(rows[0][name], str) for name in list(report.varied)[:2])
        )
    elif "published" in rows[0]:
        yield from _grid(
            report,
            rows,
            "Reliability: computed / published",
            lambda row: f"{_marked(digits.reliability)(row)} / {row['published']:.4f}",
        )
        yield from _grid(
            report,
            rows,
            "Published less computed, in standard errors of 500 trials",
            lambda row: (
                f"{row['standard_errors']:+.1f}" if row["standard_errors"] is not None else digits.UNKNOWN
            ),
        )
        yield Note("`reliab verify` says why they differ.")
    elif solved:
        for i, each in enumerate(solved):
            yield from _grid(report, rows, labelled(each["name"], each["unit"]), _marked(partial(_solved, i)))
    else:
        yield from _grid(report, rows, "Probability of failure", _marked(digits.pf))
        yield from _grid(report, rows, "Reliability index β", _marked(digits.beta))
    widths = [
        (row["ci_high"] - row["ci_low"]) / 2 / row["pf"]
        for row in rows
        if row["pf"] and row["ci_low"] is not None
    ]
    if len(report.shape) == 2 and widths:
        yield Note(
            f"The widest 95 % interval is ± {digits.plain(100 * max(widths), 2)} % of its Pf. "
            "--format csv gives each."
        )
    if not all(row["converged"] for row in rows):
        yield Note(_DOUBTED, alarm=True)


def batch(report: Report) -> Iterator[Block]:
    rows = list(report.rows)
    yield _listing(rows, {"case": ""}, 1)
    if not all(row["converged"] for row in rows):
        yield Note(_DOUBTED, alarm=True)


def verify(report: Report) -> Iterator[Block]:
    summary = []
    for title, note in report.data["notes"].items():
        rows = [row for row in report.rows if row["table"] == title]
        body = [
            [
                row["item"],
                f"{row['published']:,.0f}" if row["published"] > 1 else f"{row['published']:.4f}",
                f"{row['computed']:,.0f}" if row["computed"] > 1 else f"{row['computed']:.5f}",
                "" if row["standard_errors"] is None else f"{row['standard_errors']:+.1f}",
                row["verdict"],
            ]
            for row in rows
        ]
        yield Table(title, ["", "published", "computed", "std. errors", "verdict"], body)
        yield Note(note)
        counts = Counter(row["verdict"] for row in rows)
        summary.append(
            [title.partition(":")[0], *(str(counts[verdict]) for verdict in ("agrees", "close", "differs"))]
        )
    yield Table("In all", ["", "agree", "close", "differ"], summary)
    yield Note(
        "A calculated figure agrees if it is within a digit and a half, "
        "and is close if its index is within 0.1. "
        "A sampled one agrees if its own 95 % interval holds the computed value."
    )
