"""`run`, and the commands that name a built-in model."""

from typing import Annotated

from .flags import MaybeCase, Out, Run, argument


def _built_in(model: str, case: str | None, run: Run, out: Out) -> int:
    from ..output.views.run import report
    from .single import answer_one
    from .values import draft_of

    return answer_one(draft_of(case, run, model, model), run, out, report)


def tainter(run: Run, out: Out, case: MaybeCase = None) -> int:
    """A Tainter gate's arm: a radial_gate case, or buckling as in the 1970 paper.

    reliab tainter
    reliab tainter gate.yaml --format csv
    reliab tainter --method mc --samples 500
    """
    return _built_in("tainter", case, run, out)


def column(run: Run, out: Out, case: MaybeCase = None) -> int:
    """Buckling of a column braced by three springs.

    reliab column --set load=200000 --plot column.png
    """
    return _built_in("column", case, run, out)


def stopping(run: Run, out: Out, case: MaybeCase = None) -> int:
    """Stopping within the sight distance on a road.

    reliab stopping --set grade=-6%
    reliab stopping stopping.yaml --require-beta 2.5
    """
    return _built_in("stopping", case, run, out)


def run(
    run: Run, out: Out, cases: Annotated[list[str], argument("CASE...", "YAML case files of any model.")]
) -> int:
    """Any model or your own limit state: one result for each case.

    reliab run beam.yaml --output report.html
    reliab run beam.yaml slope.yaml --strict --require-beta 3.5
    """
    if len(cases) == 1:
        return _built_in("", cases[0], run, out)
    from ..output.views.sweep import report
    from ..studies.sweep.batch import batch, check_all
    from ..studies.task import Task
    from .delivery import Delivery
    from .values import draft_of, options_of

    drafts = check_all(cases, lambda path: draft_of(path, run))
    delivery = Delivery(out, [path for draft in drafts for path in draft.paths], run)
    with options_of(run) as options:
        tasks = [Task(draft, options) for draft in drafts]
        return delivery.send(report(delivery.watched(batch(tasks)), *tasks))
