"""`design`."""

from .flags import Aim, CaseFile, Out, Run, Span


def design(aim: Aim, span: Span, run: Run, out: Out, case: CaseFile) -> int:
    """Size an input for a target reliability, or for least cost.

    reliab design stopping.yaml --solve sight_distance --target-beta 3.5
    reliab design floor.yaml --solve strength --least-cost
    """
    from ..output.views.design import report
    from ..studies.design.goal import solves_years
    from .single import answer_one
    from .values import draft_of, goal_of, life_of

    draft = draft_of(case, run)
    goal = goal_of(aim)
    return answer_one(draft, run, out, report, life_of(span, solves_years(draft, goal)), goal, span.annual)
