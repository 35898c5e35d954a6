"""`lifetime`."""

from .flags import CaseFile, Out, Run, Span


def lifetime(span: Span, run: Run, out: Out, case: CaseFile) -> int:
    """Reliability over a life of repeated loads and ageing.

    reliab lifetime column.yaml --events 1e6
    reliab lifetime gate.yaml --rate 2.5 --years 50
    """
    from ..output.views.lifetime import report
    from ..probability.life import Life
    from .single import answer_one
    from .values import draft_of, life_of

    return answer_one(draft_of(case, run), run, out, report, life_of(span) or Life(), annual=span.annual)
