"""What each command does: read the flags, call one study, hand the result to output."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import FieldError, InputError
from ..inputs.case.draft import Draft, example, example_text, load
from ..inputs.case.overrides import apply_settings
from ..inputs.case.reading import choose
from ..models import MODELS
from ..models.case import Case
from ..output.report import Report, result_columns
from ..studies.doubts import EXTREME_PF, TOO_EXTREME
from ..studies.lifetime import Life, check_life
from ..studies.records import Record
from ..studies.task import Task, run_each
from ..studies.trial import Goal
from . import values
from .console import say
from .delivery import Delivery
from .flags import Aim, Layout, Out, Run, Span

if TYPE_CHECKING:
    from ..inputs.sheets.sheet import SheetFormat


def _draft(path: str, run: Run, model: str | None = None) -> Draft:
    return apply_settings(load(path, model), run.set or ())


def _one(
    kind: str, draft: Draft, run: Run, out: Out, life: Life | None = None, goal: Goal | None = None
) -> int:
    if life:
        check_life(name for name, value in vars(life).items() if value)
    case = draft.check()
    delivery = Delivery(out, [draft.source], values.required_pf(run), run.strict)
    with values.options_of(run) as options:
        if run.cluster and not case.solver and options.settings(case).method != "mc":
            delivery.warn("--cluster has no effect on one case, unless it has a solver or uses --method mc.")
        (record,) = delivery.watch([Task(draft, options, life, goal).run()])
    return delivery.send(Report(kind, case.title, result_columns(bool(life), goal), [record], record, [case]))


def built_in(model: str, path: str | None, run: Run, out: Out) -> int:
    draft = apply_settings(example(model), run.set or ()) if path is None else _draft(path, run, model)
    return _one("result", draft, run, out)


def lifetime(path: str, run: Run, span: Span, out: Out) -> int:
    return _one("lifetime", _draft(path, run), run, out, values.life_of(span) or Life())


def design(path: str, run: Run, span: Span, aim: Aim, out: Out) -> int:
    return _one("design", _draft(path, run), run, out, values.life_of(span), values.goal_of(aim))


def run_cases(paths: Sequence[str], run: Run, out: Out) -> int:
    if len(paths) == 1:
        return _one("result", _draft(paths[0], run), run, out)
    drafts: list[Draft] = []
    cases: list[Case] = []
    faults: list[str] = []
    for path in paths:
        try:
            drafts.append(_draft(path, run))
            cases.append(drafts[-1].check())
        except InputError as error:
            faults += error.args
    if faults:
        raise InputError(*faults)
    delivery = Delivery(out, paths, values.required_pf(run), run.strict)
    with values.options_of(run) as options:
        records = run_each([Task(draft, options) for draft in drafts])
        rows = list(
            delivery.watch(({"case": case.source} | record for case, record in zip(cases, records)), ["case"])
        )
    return delivery.send(
        Report("batch", f"{len(cases)} cases", ["case", *result_columns(False, None)], rows, cases=cases)
    )


def _sheet_format(layout: Layout) -> "SheetFormat":
    from ..inputs.sheets.sheet import SheetFormat

    return SheetFormat(values.decimal_mark(layout.decimal), layout.sheet)


def sweep(
    path: str | None,
    vary: Sequence[str],
    sheet: str | None,
    resume: bool,
    run: Run,
    span: Span,
    aim: Aim,
    layout: Layout,
    out: Out,
) -> int:
    from ..inputs.case.axes import read_axes
    from ..studies import inventory, journal, verify
    from ..studies import sweep as study

    if sheet and (vary or path is None):
        raise InputError("--rows needs a case, and takes the place of --vary.")
    if resume and not out.output:
        raise InputError("--resume needs the --output of the sweep that it is to finish.")
    draft = apply_settings(example("table1"), run.set or ()) if path is None else _draft(path, run)
    goal = None if aim == Aim() or aim == Aim(solve=[]) else values.goal_of(aim)
    delivery = Delivery(out, [name for name in (path, sheet) if name], values.required_pf(run), run.strict)
    if layout != Layout() and not sheet:
        delivery.warn("--decimal and --sheet have no effect without --rows.")
    with values.options_of(run) as options:
        options = replace(options, in_sweep=True, on_grid=not sheet, modes_alone=delivery.name == "json")
        task = Task(draft, options, values.life_of(span), goal)
        plan = (
            inventory.over_rows(task, sheet, _sheet_format(layout))
            if sheet
            else study.over_grid(task, read_axes(draft, vary))
        )
        for warning in plan.warnings:
            delivery.warn(warning)
        kept = (
            journal.Journal(plan, out.output, resume)
            if out.output and (out.output.is_file() or not out.output.exists())
            else None
        )
        if resume and not (kept and kept.done):
            delivery.warn("--resume found no unfinished sweep, so this one starts from its first cell.")
        rows: Iterable[Record] = kept.rows() if kept else study.run(plan)
        names = {
            each.key: each.unit or plan.case.label(each.key) * bool(each.address) for each in plan.varied
        }
        columns = [*names, *(key for key in result_columns(plan.has_life, goal) if key not in names)]
        if path is None and not (vary or run.set or plan.has_life or goal):
            rows, columns = map(verify.beside_table_1, rows), [*columns, "published", "standard_errors"]

        def counted(rows: Iterable[Record]) -> Iterator[Record]:
            all_extreme = not (sheet or goal)
            for done, row in enumerate(rows, 1):
                if options.progress and (delivery.shows_detail or out.output or not sys.stdout.isatty()):
                    options.progress(done / len(plan))
                all_extreme &= bool(row["pf"] is not None and min(row["pf"], 1 - row["pf"]) < EXTREME_PF)
                yield row
            if all_extreme:
                delivery.warn(TOO_EXTREME)

        rows = delivery.watch(counted(rows), list(names))
        report = Report(
            "sweep",
            plan.case.title,
            columns,
            rows,
            None,
            [plan.case],
            varied=names,
            shape=[len(axis) for axis in plan.axes],
        )
        try:
            if out.output or delivery.shows_detail:  # No file is opened until every row is in hand.
                report = replace(report, rows=list(rows))
        except BaseException:
            if kept and kept.done:
                say(f"{kept.done:,} of {len(plan):,} cells are saved in {kept.path}. Add --resume to finish.")
            elif kept:
                kept.discard()
            raise
        if not isinstance(report.rows, list):
            return delivery.send(report)
    status = delivery.send(report)
    if kept:
        kept.discard()
    return status


def fit(path: str, columns_named: tuple[str | None, ...], strict: bool, layout: Layout, out: Out) -> int:
    from ..inputs.sheets.measurements import Columns, read_measurements
    from ..studies.fit import fit

    delivery = Delivery(out, [path], strict=strict)
    record = fit(read_measurements(path, Columns(*columns_named), _sheet_format(layout)))
    for warning in record["warnings"]:
        delivery.warn(warning)
    columns = [key for key in record["fits"][0] if key not in ("parameters", "_quantiles")]
    return delivery.send(Report("fit", f"{record['column']} in {path}", columns, record["fits"], record))


def verify(out: Out) -> int:
    from ..studies.verify import verify

    delivery = Delivery(out, [])
    record = verify()
    return delivery.send(
        Report("verify", "Published figures, recomputed", list(record["rows"][0]), record["rows"], record)
    )


def new(model: str) -> int:
    try:
        sys.stdout.write(example_text(choose(model, MODELS)))
    except FieldError as error:
        raise InputError(f"MODEL {error}") from None
    return 0
