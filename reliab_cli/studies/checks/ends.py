"""Whether an answer rests on what lies past the last point of a table or a hazard curve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ...engine.question import FailureAtAnyAge, Question, Subject, SystemFailure
from ...engine.route import solve
from ...engine.solution import LifeEstimates, Solution
from ...errors import Slip, brief
from ...formulas.formula import parse, table_name
from ...methods.settings import Settings
from ...models import model_of
from ...models.case import Case
from ...models.custom import with_limit_states
from ...models.quantities import quantity_of
from ...probability.estimate import Estimate
from ...probability.life import Timeline
from ..allowance import Allowance
from ..analysis import Analysis
from .curve_ends import beyond_curves, curve_ends

if TYPE_CHECKING:
    from ...methods.loss.expected_loss import Losses

_MATTERS = 0.01  # Of Pf, or of the expected loss.
_ROUGH_COV = 0.1  # A warning needs only one digit,
_ROUGH_EVALUATIONS = 400_000  # and should not take long.
_TABLE_FIX = "Add points, or say what is meant with beyond: hold or beyond: extend."


def past_the_ends(analysis: Analysis, solution: Solution, allowance: Allowance) -> list[str]:
    """The warnings on Pf."""
    life = solution.over_life
    if life is None:
        found = solution.probability
        tables = _past_tables(analysis, analysis.case, found.pf)
        return [*tables, *_past_curves(analysis, SystemFailure(), found, allowance)]
    # A weak structure fails only once, so the failures over a life are not those of one event.
    is_carried_over = life.curves and not life.is_nested
    found = life.single if is_carried_over else replace(life.whole, failures=life.failures)
    timeline = Timeline(life.life, ageing=analysis.model.joint.clock is not None)
    tables = _past_tables_over_life(analysis, life)
    return [*tables, *_past_curves(analysis, FailureAtAnyAge(timeline), found, allowance)]


def loss_past_the_ends(analysis: Analysis, losses: Losses, allowance: Allowance) -> Iterator[str]:
    """The expected loss leans further on a tail than Pf does. A table of costs is read only in a failure."""
    case = analysis.case
    sampled, failures = losses
    shares = failures.weights / failures.weights.sum()
    for table, argument in case.open_calls_of_cost:
        x = quantity_of(case, parse(argument), analysis.model.surrogate).value(sampled.joint.at(failures.u))
        points = case.tables[table].x
        for end, is_beyond in (("first", x < points[0]), ("last", x > points[-1])):
            share = float((shares * is_beyond).sum())
            if share > _MATTERS:
                yield Slip(
                    f"{case.source}: {100 * share:.0f} % of the expected loss comes from "
                    f"{brief(argument, 30)} past the {end} point of the table {table_name(table)}, "
                    f"where its end value is held. {_TABLE_FIX}"
                )
    yield from beyond_curves(case, analysis.model.failure, sampled, failures, allowance)


def _rough(settings: Settings, method: str) -> Settings:
    return Settings(
        method,
        target_cov=_ROUGH_COV,
        max_evaluations=_ROUGH_EVALUATIONS,
        seed=settings.seed,
        explain=False,
        pool=settings.pool.local,
    )


def _past_tables(analysis: Analysis, case: Case, pf: float | None) -> list[str]:
    """Passing either end of a table is a limit state of its own, for which only its argument is evaluated."""
    if pf is None:
        return []
    warnings: list[str] = []
    for table, argument in case.open_calls:
        points = case.tables[table].x
        margins = {
            "first": parse(f"({argument}) - ({points[0]!r})"),
            "last": parse(f"({points[-1]!r}) - ({argument})"),
        }
        model = model_of(with_limit_states(case, margins), analysis.model.surrogate).without_learning()
        passed = solve(model, Question(), _rough(analysis.settings, "auto")).probability
        ends = [mode.name for mode in passed.modes if mode.pf > _MATTERS * pf]
        if ends:
            warnings.append(
                Slip(
                    f"{case.source}: {brief(argument, 30)} passes the {' and the '.join(ends)} point "
                    f"of the table {table_name(table)} with probability {passed.pf:.2g}, "
                    f"where its end value is held. {_TABLE_FIX}"
                )
            )
    return warnings


def _past_tables_over_life(analysis: Analysis, life: LifeEstimates) -> list[str]:
    """At the start of the life, or else at its end."""
    case = analysis.case
    service = life.life
    pf_per_event = (life.whole.pf or 0) / max(service.exposure, 1)
    if not case.clock:
        return _past_tables(analysis, case, life.single.pf if life.curves else pf_per_event)
    at_start = _past_tables(analysis, case.later(0), pf_per_event)
    return at_start or _past_tables(analysis, case.later(service.span), pf_per_event)


def _past_curves(analysis: Analysis, event: Subject, found: Estimate, allowance: Allowance) -> Iterator[str]:
    """`found` may hold a sample of the event's failures. If it does not, a rough one is drawn."""
    case = analysis.case
    model = analysis.model.without_learning()
    if not (found.pf and model.joint.dimension and curve_ends(case)):
        return
    if case.solver:  # Its surrogate is used, which takes no runs.
        allowance = Allowance(None)
    failures = found.failures
    if failures is None and not case.evidence:
        rough = allowance.solve(
            Analysis(case, model, Question(event), _rough(analysis.settings, "importance"))
        )
        failures = rough.probability.failures if rough else None
    if failures:
        yield from beyond_curves(case, model.failure, event.problem(model), failures, allowance)
