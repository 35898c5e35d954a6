"""One case, one result: the estimate, what drives it, and the model's own facts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..inputs.case.draft import Draft
from ..methods import estimate
from ..methods.integral import MOST_DIMENSIONS
from ..models import MODELS, problem_of
from ..models.base import Facts
from ..models.case import Case
from ..probability.estimate import Estimate
from ..probability.problem import Problem
from ..probability.settings import Settings
from .allowance import Allowance
from .answer import ModeFigures, Result, answer_of, modes_of
from .doubts import doubts
from .drivers import Drivers, drivers
from .ends import past_the_ends
from .loss import Risk, with_risk
from .modes import with_each_mode
from .options import Options
from .records import INLINE, aside, optional
from .updates import Prior, for_prior, prior_of

_COMPANION_TRIALS = 1_000_000


@dataclass(frozen=True)
class Assessment(Result):
    drivers: Drivers = field(metadata=INLINE)
    risk: Risk | None = field(metadata=INLINE)
    prior: Prior | None = field(metadata=INLINE)
    details: Mapping[str, object] | None = optional()  # `facts`, by key.
    modes_by_integral: Sequence[ModeFigures] = optional(())
    modes_by_simulation: Sequence[ModeFigures] = optional(())
    trials: int = aside(0)
    facts: Sequence[Facts] = aside(())
    history: Sequence[tuple[int, float, float]] = aside(())
    evaluations_left: int | None = aside()  # Of --max-evaluations, for the pictures.


def assess(draft: Draft, case: Case, options: Options) -> Assessment:
    settings, model = options.settings(case), MODELS[case.model]
    problem = problem_of(case, settings)
    found = estimate(problem, settings)
    found, risk = with_risk(case, settings, problem, found)
    allowance = Allowance(settings.max_evaluations, found.evaluations)
    ends = list(past_the_ends(case, settings, problem, found, allowance))
    prior = None
    if case.evidence:
        own = replace(for_prior(settings), explain=False)
        prior = prior_of(allowance.estimate(replace(problem, evidence=None), own))
    if options.modes_alone:
        found = with_each_mode(draft, problem, settings, found, allowance)
    notes = [*doubts(case, options, problem, found, prior), *ends]
    answer = answer_of(case, settings, found, [*options.idle(case), *notes])
    if not options.explain:
        return Assessment(answer, Drivers(), risk, prior)
    facts = [_in_users_units(case, table) for table in model.facts(case, settings)]
    result = Assessment(
        answer, drivers(case, problem, found), risk, prior, details=_details(facts), facts=facts
    )
    result = _with_second_opinion(replace(result, history=found.history), problem, settings, found, allowance)
    return replace(result, evaluations_left=allowance.left)


def _in_users_units(case: Case, table: Facts) -> Facts:
    units = [case.unit(column.unit) for column in table.columns]
    rows = [
        [x if isinstance(x, str | int) else x / unit.size for x, unit in zip(row, units)]
        for row in table.rows
    ]
    return replace(table, rows=rows, columns=[c._replace(unit=u.label) for c, u in zip(table.columns, units)])


def _details(facts: Sequence[Facts]) -> dict[str, object] | None:
    details: dict[str, Any] = {}
    for table in facts:
        rows = [{column.key: x for column, x in zip(table.columns, row)} for row in table.rows]
        details[table.key] = rows[0] if table.listed else rows
        if labels := {column.key: column.unit for column in table.columns if column.unit}:
            details.setdefault("units", {})[table.key] = labels
    return details or None


def _with_second_opinion(
    result: Assessment, problem: Problem, settings: Settings, found: Estimate, allowance: Allowance
) -> Assessment:
    """Where modes partition the outcomes, show them both by integral and by simulation."""
    if not (problem.modes_partition and 0 < problem.dimension <= MOST_DIMENSIONS):
        return result
    own = replace(settings, explain=False, progress=None, max_evaluations=None, pool=settings.pool.local)
    counted = settings.method == "mc"
    integrated = any(mode.survival is not None for mode in found.modes) and not counted
    integral = found if integrated else allowance.estimate(problem, replace(own, method="integral"))
    plain = replace(own, method="mc", samples=_COMPANION_TRIALS)
    trials = found if counted else allowance.estimate(problem, plain)
    if not (integral and integral.modes and trials):
        return result
    both = replace(result, modes_by_integral=modes_of(integral), modes_by_simulation=modes_of(trials))
    return replace(both, trials=trials.evaluations)
