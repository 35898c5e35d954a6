"""Sends a report where the flags ask, and turns its rows into warnings and an exit status."""

import importlib
import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from ..errors import InputError, need, stop_at_slips
from ..inputs.case.reading import choose
from ..output.drawing import load_matplotlib
from ..output.files import check_target, replacing
from ..output.formats import FORMATS, PLOT_SUFFIXES
from ..output.report import Report
from ..probability.normal import index_of
from ..studies.records import Record
from .console import say
from .flags import Out
from .values import read

_MOST_MESSAGES = 20


class Delivery:
    """Made before the work, so that a bad flag costs no time."""

    def __init__(
        self, out: Out, inputs: Sequence[str], required_pf: float | None = None, strict: bool = False
    ) -> None:
        self.out, self.required_pf, self.strict = out, required_pf, strict
        self.name = self._format_name()
        self.format = FORMATS[self.name]
        self.status = 0
        self._said: set[str] = set()
        self._repeats = 0
        for package, extra in self.format.needs:
            (load_matplotlib if package == "matplotlib" else partial(need, package))(
                extra, f"The format {self.name}"
            )
        if out.output:
            check_target(out.output, "--output", inputs)
        elif not self.format.printable:
            raise InputError(
                f"--format {self.name} cannot be printed. Use --output results{self.format.suffixes[0]}."
            )
        if out.plot:
            if out.plot.suffix.lower() not in PLOT_SUFFIXES or out.plot == out.output:
                raise InputError(
                    f"--plot: {out.plot} must be a file of its own that ends in {', '.join(PLOT_SUFFIXES)}."
                )
            load_matplotlib("plot", "--plot")
            check_target(out.plot, "--plot", inputs)
        if out.decimal_comma and self.name != "csv":
            self.warn("--decimal-comma has no effect, except on CSV.")

    def _format_name(self) -> str:
        asked, output = read("format", self.out.format, choose, FORMATS), self.out.output
        implied = next(
            (name for name, each in FORMATS.items() if output and output.suffix.lower() in each.suffixes),
            None,
        )
        if output and not (asked or implied):
            suffixes = ", ".join(each.suffixes[0] for each in FORMATS.values())
            raise InputError(
                f"--output: {output} does not say its format. End it in one of {suffixes}, or add --format."
            )
        if asked and implied not in (None, asked, "table"):
            raise InputError(
                f"--format {asked} does not match --output {output}. Drop --format, or rename the file."
            )
        return asked or implied or "table"

    @property
    def shows_detail(self) -> bool:
        return not self.format.streams or bool(self.out.plot)

    def warn(self, message: str, about: str = "") -> None:
        if self.strict:
            stop_at_slips([type(message)(about + message)])
        self._say(f"warning: {about}{message}", about + message)

    def _say(self, line: str, key: str) -> None:
        if key not in self._said and len(self._said) <= _MOST_MESSAGES:
            self._said.add(key)
            say(
                line
                if len(self._said) <= _MOST_MESSAGES
                else "... and more. Each row's warnings are in its CSV or JSON."
            )

    def watch(self, rows: Iterable[Record], names: Sequence[str] = ()) -> Iterator[Record]:
        """Pass the rows on, noting each one's warnings and whether it meets the requirement."""
        causes: set[str] = set()
        for row in rows:
            about = ", ".join(f"{name} = {row[name]}" for name in names[:3]) + ": " * bool(names)
            fresh = [warning for warning in row["warnings"] if _cause(warning) not in causes]
            self._repeats += len(fresh) < len(row["warnings"])
            causes.update(map(_cause, fresh))
            for warning in fresh:
                self.warn(warning, about)
            if not row["converged"]:
                self.status = 3
            elif (most := self.required_pf) is not None and not (
                row["ci_high"] is not None and row["ci_high"] <= most
            ):
                self.status = self.status or 1
                self._say(line := f"not met: {about}{_shortfall(row, most)}", line)
            yield row
        if self._repeats:
            say(
                f"warning: the same holds in {self._repeats:,} more row(s). "
                "CSV and JSON give each row's warnings."
            )

    def send(self, report: Report) -> int:
        out = self.out
        report = replace(
            report, command=shlex.join(["reliab", *sys.argv[1:]]), decimal_comma=out.decimal_comma
        )
        if self.shows_detail:
            report = replace(report, rows=list(report.rows))
        writer = importlib.import_module(f"..output.formats.{self.format.module}", __package__)
        with replacing(out.output) if out.output else nullcontext(sys.stdout.buffer) as file:
            warnings = writer.write(report, file) or []
        if out.plot:
            from ..output import plot

            if reason := plot.why_not(report):
                self.warn(f"--plot has no effect: {reason}.")
            else:
                with replacing(out.plot) as file:
                    warnings += plot.write(report, file, out.plot.suffix[1:].lower())
        for warning in warnings:
            self.warn(warning)
        return self.status


def _cause(warning: str) -> str:
    """The warning without its figures, which differ from row to row. A line number stays."""
    return re.sub(r"(?<![\w.:])[-+]?\d[\d.,]*(e[-+]?\d+)?", "#", warning)


def _shortfall(row: Record, most: float) -> str:
    wanted = f"The requirement is Pf at most {most:.3g} (index {index_of(most):.3f})"
    if row["ci_high"] is None:
        return (
            f"{wanted}, and the method {row['method']} gives no interval to hold against it. "
            "Use --method auto."
        )
    closer = " Pf itself meets it: a smaller --target-cov may settle this." * (row["pf"] <= most)
    return (
        f"{wanted}, but the 95 % interval reaches {row['ci_high']:.3g} "
        f"(index {index_of(row['ci_high']):.3f}).{closer}"
    )
