"""All that is needed to repeat a run, for the formats that are handed to a checker."""

import math
import platform
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import yaml

from .. import __version__
from ..formulas.formula import table_name
from ..inputs.case.tree import BLANKS
from ..models.case import Case, Unit
from ..probability.distributions import Distribution
from ..probability.inputs import Conditional, parents_of, typical
from ..results.records import plain
from . import digits
from .blocks import Block, Note, Table, labelled
from .report import Report, printable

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
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return BLANKS[0] if value is None else str(value)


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
        x = case.inputs[key]
        (label, size) = case.si_units.get(key, Unit())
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
    rows = []
    notes = []
    for name, x in case.inputs.items():
        if isinstance(x, Distribution):
            label, size = case.unit(name)
            figures = (x.mean, x.sd, case.characteristic.get(name, math.nan))
            mean, sd, characteristic = (digits.plain(float(figure / size), 4) for figure in figures)
            cov = f"{100 * x.sd / x.mean:.3g} %" if x.moments > 2 and x.mean > 0 else digits.UNKNOWN
            family = case.families[name]
            if isinstance(x, Conditional) and x.errors:
                family += ", from tests"
            rows.append([labelled(name, label), family, mean, sd, cov, characteristic])
        if parents := parents_of(x):
            notes.append(f"{name} rests on {', '.join(parents)}")
    if rows:
        yield Table(
            "Random variables", ["name", "distribution", "mean", "sd", "cov", "characteristic"], rows, 2
        )
    if notes:
        yield Note(f"{'; '.join(notes)}. The figures are for the means of those.")
    for key, table in case.tables.items():
        points = [[digits.plain(x), digits.plain(y)] for x, y in zip(table.x, table.y)]
        if len(points) <= _MOST_POINTS:
            ends = "extended" if table.beyond == "extend" else "held"
            header = [f"x, {table.x_scale} scale", f"y, {table.y_scale} scale"]
            title = f"Table {table_name(key)}, in SI where it has units, with its ends {ends}"
            yield Table(title, header, points, 0)
    if case.digests:
        yield Table("Files read", ["file", "SHA-256"], list(case.digests.items()), 2)


def files_needed(case: Case) -> list[str]:
    """Those that the case names: its data, and its solver's."""
    if not case.solver:
        return list(case.digests)
    from ..solvers.kept_runs.signature import files_named

    return list(dict.fromkeys([*case.digests, *files_named(case.solver)]))


class _Dumper(yaml.SafeDumper):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # A case's values are all text, so no number needs quotes.


def _yaml_of(value: Any, is_section: bool = False) -> yaml.Node:
    """What holds only single values goes on one line, unless it is a section of the case."""
    if isinstance(value, dict):
        pairs = [(_yaml_of(key), _yaml_of(part)) for key, part in value.items()]
        is_one_line = not is_section and all(isinstance(part, str) for part in value.values())
        return yaml.MappingNode(_Dumper.DEFAULT_MAPPING_TAG, pairs, flow_style=is_one_line)
    if isinstance(value, list):
        is_one_line = all(isinstance(part, str) for part in value)
        return yaml.SequenceNode(
            _Dumper.DEFAULT_SEQUENCE_TAG, list(map(_yaml_of, value)), flow_style=is_one_line
        )
    if value is None:
        return yaml.ScalarNode(_Dumper.DEFAULT_SCALAR_TAG, BLANKS[0])
    return yaml.ScalarNode(_Dumper.DEFAULT_SCALAR_TAG, value, style=_quotes_for(value))


def _quotes_for(text: str) -> str | None:
    """Beyond those that YAML itself needs. Only double quotes can escape a character that does not print."""
    if text in BLANKS or not text.replace("\n", "").isprintable():
        return '"'
    return "|" if "\n" in text else None


def case_text(case: Case) -> str:
    """A case file that reads back the same, laid out as people write it, after the files that it needs."""
    sections = [(_yaml_of(key), _yaml_of(value, is_section=True)) for key, value in case.written.items()]
    root = yaml.MappingNode(_Dumper.DEFAULT_MAPPING_TAG, sections, flow_style=False)
    needs = [f"# Needs beside it: {printable(' '.join(name.splitlines()))}\n" for name in files_needed(case)]
    return "".join(needs) + yaml.serialize(root, Dumper=_Dumper, allow_unicode=True, width=10_000)
