"""`design`."""

from .flags import Aim, CaseFile, Out, Run, Span


def design(aim: Aim, span: Span, run: Run, out: Out, case: CaseFile) -> int:
    """Size an input for a target reliability, or for least cost.

    reliab design stopping.yaml --solve sight_distance --target-beta 3.5
    reliab design floor.yaml --solve strength --least-cost
    """
    from ..output.views.design import report
    from .single import answer_one
    from .values import draft_of, goal_of, life_of

    return answer_one(draft_of(case, run), run, out, report, life_of(span), goal_of(aim))
