"""`sweep`."""

from dataclasses import replace
from typing import Annotated

from ..errors import InputError
from .flags import Aim, Layout, MaybeCase, Out, Run, Span, Text, option

_VALUES = "0.1,0.5,0.7 or LO:HI:COUNT. The last changes fastest."
Vary = Annotated[list[str] | None, option("Sweep", "--vary", "NAME=VALUES", _VALUES)]
Rows = Annotated[
    Text, option("Sweep", "--rows", "FILE", "One result for each row of a CSV file or workbook.")
]
Resume = Annotated[
    bool, option("Sweep", "--resume", None, "Finish an interrupted sweep into the same --output.")
]


def sweep(
    run: Run,
    span: Span,
    aim: Aim,
    layout: Layout,
    out: Out,
    case: MaybeCase = None,
    vary: Vary = None,
    rows: Rows = None,
    resume: Resume = False,
) -> int:
    """A grid of results. With no case, the gate paper's Table 1.

    reliab sweep
    reliab sweep stopping.yaml --vary speed.mean=50:90:5 --vary grade=-0.06,0,0.06
    reliab sweep stopping.yaml --rows sections.csv --output results.xlsx
    """
    from ..inputs.case.axes import read_axes
    from ..output.views.sweep import report
    from ..studies.design.goal import solves_years
    from ..studies.sweep import journal
    from ..studies.sweep.cells import over_grid
    from ..studies.sweep.rows import over_rows
    from ..studies.task import Task
    from ..studies.verify import published
    from . import values
    from .delivery import Delivery

    if rows and (vary or case is None):
        raise InputError("--rows needs a case, and takes the place of --vary.")
    draft = values.draft_of(case, run, "table1")
    case_files = draft.paths if case else []
    delivery = Delivery(out, [*case_files, rows or ""], run, span.annual)
    if layout != Layout() and not rows:
        delivery.warn("--decimal and --sheet have no effect without --rows.")
    with values.options_of(run, quiet=delivery.streams_to_a_person) as options:
        goal = None if aim in (Aim(), Aim(solve=[])) else values.goal_of(aim)
        life = values.life_of(span, solves_years(draft, goal))
        task = Task(
            draft, replace(options, modes_alone=delivery.name == "json", annual=span.annual), life, goal
        )
        form = values.sheet_format(layout)
        plan = over_rows(task, rows, form) if rows else over_grid(task, read_axes(draft, vary or []))
        for warning in plan.warnings:
            delivery.warn(warning)
        with journal.keeping(plan, out.output, resume, delivery.warn) as result:
            result = (
                result
                if case or vary or run.set or plan.task.life or goal
                else published.beside_table_1(result)
            )
            return delivery.send(report(delivery.watched(result), plan.task))
