"""Turns the text of flags into the values that studies take."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import FieldError, InputError
from ..inputs.case.draft import Draft, example, load
from ..inputs.case.overrides import apply_settings
from ..inputs.case.reading import choose
from ..inputs.case.sections import ANALYSIS
from ..inputs.sheets import SheetFormat
from ..inputs.units.measures import read_count, read_number
from ..probability.life import Life
from ..probability.normal import index_of, tail_area
from ..running.pool import Pool, cores
from ..solvers.registry import Solvers
from ..studies.options import Options
from .console import Progress
from .flags import Aim, Layout, Run, Span

if TYPE_CHECKING:
    from ..studies.design.goal import Goal

Value = TypeVar("Value")
_MOST_JOBS = 1024
_FIRST_GUESS = 50.0  # Years.


def read(name: str, text: str | None, reader: Callable[..., Value], *bounds: Any) -> Value | None:
    try:
        return None if text is None else reader(text, *bounds)
    except FieldError as error:
        raise InputError(f"--{name.replace('_', '-')} {error}") from None


def draft_of(path: str | None, run: Run, bundled: str = "", model: str = "") -> Draft:
    """`model` is the one that the command names, if it does."""
    return apply_settings(example(bundled) if path is None else load(path, model or None), run.set or ())


@contextmanager
def options_of(run: Run, quiet: bool = False) -> Iterator[Options]:
    flags = {
        key: read(key, text, reader)
        for key, reader in ANALYSIS.items()
        if (text := getattr(run, key)) is not None
    }
    jobs = min(read("jobs", run.jobs, read_count) or cores(), _MOST_JOBS)
    with ExitStack() as stack:
        cluster = None
        if run.cluster is not None:
            from ..running.cluster import connect
            from ..solvers.processes import halt

            cluster = stack.enter_context(connect(run.cluster, jobs, halt))
        if run.allow_exec:
            from ..solvers.processes import halt as end_solvers

            stack.callback(end_solvers)
        progress = None if quiet else stack.enter_context(Progress())
        options = Options(
            flags,
            strict=run.strict,
            solvers=Solvers(run.allow_exec, run.runs),
            pool=Pool(jobs, cluster),
            progress=progress,
        )
        yield replace(options, required_beta=(most := required_pf(run)) and index_of(most))


def required_pf(run: Run) -> float | None:
    beta = read("require_beta", run.require_beta, read_number, -37, 37)
    pf = read("require_pf", run.require_pf, read_number, 0, 1)
    return min((x for x in (pf, None if beta is None else tail_area(beta)) if x is not None), default=None)


def life_of(span: Span, is_sought: bool = False) -> Life | None:
    life = Life(
        read("events", span.events, read_count),
        *(read(name, getattr(span, name), read_number, 0, 1e15) for name in ("rate", "years")),
    )
    if is_sought and life.span:
        raise InputError("--solve years finds the length of the life. Drop --years and --events.")
    if is_sought:
        return replace(life, years=_FIRST_GUESS)
    return None if life == Life() else life


def goal_of(aim: Aim) -> Goal:
    from ..studies.design.goal import Goal

    beta = read("target_beta", aim.target_beta, read_number, -8, 30)
    pf = read("target_pf", aim.target_pf, read_number, 0, 1)
    reliability = read("target_reliability", aim.target_reliability, read_number, 0, 1)
    targets = [
        x for x in (beta, pf and index_of(pf), reliability and -index_of(reliability)) if x is not None
    ]
    if not aim.solve:
        raise InputError("--solve is missing. Name the input to size, as in --solve inertia.2.")
    if len(targets) > 1 or not (targets or aim.least_cost):
        raise InputError(
            "Give one of --target-beta, --target-pf and --target-reliability, "
            "or --least-cost, or --least-cost and one target."
        )
    return Goal(tuple(aim.solve), targets[0] if targets else None, aim.least_cost, aim.between)


def sheet_format(layout: Layout) -> SheetFormat:
    marks = {"point": ".", "comma": ","}
    text = layout.decimal
    mark = text if text in marks.values() else marks.get(read("decimal", text, choose, marks) or "")
    return SheetFormat(mark, layout.sheet)
