"""All that is needed to repeat a run, for the formats that are handed to a checker."""

import io
import math
import platform
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import yaml

from .. import __version__
from ..models.case import Case, Unit
from ..probability.distributions import Distribution
from ..probability.inputs import Conditional, parents_of, typical
from ..studies.records import plain
from . import digits
from .blocks import Block, Note, Table, labelled
from .report import Report

_MOST_POINTS = 40  # A longer table is known by its file.


def run_facts(report: Report) -> list[tuple[str, Any]]:
    first = plain(next(iter(report.rows)))
    return [
        ("command", report.command),
        *((key, first[key]) for key in ("method", "seed") if key in first),
        ("reliab version", __version__),
        ("Python, NumPy, SciPy", ", ".join([platform.python_version(), version("numpy"), version("scipy")])),
    ]


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_inline(part)}" for key, part in value.items())
    return f"[{', '.join(map(_inline, value))}]" if isinstance(value, list) else str(value)


def inputs_of(case: Case) -> Iterator[tuple[str, str]]:
    """As the user wrote them, with any --set."""
    for key, value in case.written.items():
        if isinstance(value, dict):
            yield from (
                (name if key == "variables" else f"{key}.{name}", _inline(part))
                for name, part in value.items()
            )
        elif value is not None:
            yield key, _inline(value)


def understood(case: Case, name: str) -> str:
    """An input in SI units and with its formulas worked out, as the calculation had it."""
    parts = []
    for key in [name] if name in case.inputs else case.entries(name):
        x, (label, size) = case.inputs[key], case.si_units.get(key, Unit())
        if isinstance(x, Distribution):
            figures = {"mean": x.mean, "sd": x.sd} if x.moments > 2 else {"median": x.median}
            parts.append(
                ", ".join(f"{k} {digits.plain(v / size, 6)} {label}".strip() for k, v in figures.items())
            )
        else:
            parts.append(f"{digits.plain(typical(x) / size, 6)} {label}".strip())
    return "; ".join(parts)


def input_tables(case: Case) -> Iterator[Block]:
    """Each random input by its moments, in the user's units, and the points of each table."""
    rows, notes = [], []
    for name, x in case.inputs.items():
        if isinstance(x, Distribution):
            label, size = case.unit(name)
            figures = (x.mean, x.sd, case.characteristic.get(name, math.nan))
            mean, sd, coded = (digits.plain(float(figure / size), 4) for figure in figures)
            cov = f"{100 * x.sd / x.mean:.3g} %" if x.moments > 2 and x.mean > 0 else digits.UNKNOWN
            rows.append([labelled(name, label), case.families[name], mean, sd, cov, coded])
            rows[-1][1] += ", from tests" * bool(isinstance(x, Conditional) and x.errors)
        if parents := parents_of(x):
            notes.append(f"{name} rests on {', '.join(parents)}")
    if rows:
        yield Table(
            "Random variables", ["name", "distribution", "mean", "sd", "cov", "characteristic"], rows, 2
        )
    if notes:
        yield Note(f"{'; '.join(notes)}. The figures are for the means of those.")
    for op, table in case.tables.items():
        points = [[digits.plain(x), digits.plain(y)] for x, y in zip(table.x, table.y)]
        if len(points) <= _MOST_POINTS:
            ends = "extended" if table.beyond == "extend" else "held"
            header = [f"x, {table.x_scale} scale", f"y, {table.y_scale} scale"]
            yield Table(f"Table {op[1:]}, in SI where it has units, with its ends {ends}", header, points, 0)
    if case.digests:
        yield Table("Files read", ["file", "SHA-256"], list(case.digests.items()), 2)


class _Dumper(yaml.SafeDumper):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # A case's values are all text, so no number needs quotes.


def case_text(case: Case) -> str:
    """Laid out as people write it: a line for each entry of a section."""
    root = _Dumper(io.StringIO(), default_flow_style=None, sort_keys=False).represent_data(dict(case.written))
    for _, section in root.value:
        if isinstance(section, yaml.MappingNode):
            section.flow_style = False
    return yaml.serialize(root, Dumper=_Dumper, allow_unicode=True, width=10_000)
