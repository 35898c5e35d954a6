"""One case, one result: the estimate, what drives it, and the model's own facts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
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
from .answer import ModeFigures, Result, answer_of, modes_of
from .doubts import doubts
from .drivers import Drivers, drivers
from .ends import past_the_ends
from .loss import Risk, with_risk
from .options import Options
from .records import INLINE, aside, optional
from .updates import Prior, for_prior, prior_of

_COMPANION_TRIALS = 1_000_000
_ALONE_COV = 0.02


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


def assess(draft: Draft, case: Case, options: Options) -> Assessment:
    settings, model = options.settings(case), MODELS[case.model]
    problem = problem_of(case, settings)
    found = estimate(problem, settings)
    if options.modes_alone:
        found = _with_modes_alone(draft, problem, settings, found)
    found, risk = with_risk(case, settings, problem, found)
    is_compared, own = (
        case.evidence and not settings.max_evaluations,
        replace(for_prior(settings), explain=False),
    )
    before = estimate(replace(problem, evidence=None), own) if is_compared else None
    prior = prior_of(before) if case.evidence else None
    notes = [*doubts(case, options, problem, found, prior), *past_the_ends(case, settings, problem, found)]
    answer = answer_of(case, settings, found, [*options.idle(case), *notes])
    if not options.explain:
        return Assessment(answer, Drivers(), risk, prior)
    facts = [_in_users_units(case, table) for table in model.facts(case, settings)]
    result = Assessment(
        answer, drivers(case, problem, found), risk, prior, details=_details(facts), facts=facts
    )
    return _with_second_opinion(replace(result, history=found.history), problem, settings, found)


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
    result: Assessment, problem: Problem, settings: Settings, found: Estimate
) -> Assessment:
    """Where modes partition the outcomes, show them both by integral and by simulation."""
    if not (problem.modes_partition and 0 < problem.dimension <= MOST_DIMENSIONS) or settings.max_evaluations:
        return result
    own, counted = (
        replace(settings, explain=False, progress=None, pool=settings.pool.local),
        settings.method == "mc",
    )
    integrated = any(mode.survival is not None for mode in found.modes) and not counted
    integral = found if integrated else estimate(problem, replace(own, method="integral"))
    trials = found if counted else estimate(problem, replace(own, method="mc", samples=_COMPANION_TRIALS))
    both = replace(result, modes_by_integral=modes_of(integral), modes_by_simulation=modes_of(trials))
    return replace(both, trials=trials.evaluations) if integral.modes else result


def _with_modes_alone(draft: Draft, problem: Problem, settings: Settings, found: Estimate) -> Estimate:
    """Each mode's own Pf. The system's draws give it where they can, and a run of its own where not."""
    own = Settings(target_cov=max(_ALONE_COV, settings.target_cov), seed=settings.seed, explain=False)
    alone: dict[int, float | None] = {}
    for i, mode in enumerate(found.modes):
        measured = (
            found.converged and mode.pf and (mode.std_error or math.inf) <= 1.25 * own.target_cov * mode.pf
        )
        if problem.modes_partition or not problem.dimension:
            alone[i] = mode.pf if mode.pf or not found.std_error else None
        elif (measured and problem.series) or not (problem.alone or problem.evidence):
            alone[i] = mode.pf
    if problem.alone and not (problem.surrogate or settings.max_evaluations):
        rest = [i for i in range(len(found.modes)) if i not in alone]
        if problem.work:  # These are long enough for a process each, to which only the draft can be sent.
            alone.update(
                zip(rest, settings.pool.local.map(partial(_of_draft, draft, own), rest, processes=True))
            )
        else:
            alone.update((i, _of_mode(problem, replace(own, pool=settings.pool.local), i)) for i in rest)
    return replace(
        found, modes=tuple(replace(mode, alone=alone.get(i)) for i, mode in enumerate(found.modes))
    )


def _of_draft(draft: Draft, settings: Settings, mode: int) -> float | None:
    return _of_mode(problem_of(draft.check(), settings), settings, mode)


def _of_mode(problem: Problem, settings: Settings, mode: int) -> float | None:
    assert problem.alone
    found = estimate(problem.alone(mode), settings)
    return found.pf if found.converged else None
