"""Repeated loads. With p one event's chance of failure given what lasts, Pf = E[1 - (1 - p)^N]."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import InputError, NoAnswer
from ..methods import check_method, estimate
from ..methods.lives import over_life
from ..methods.sampling.nested import Rows
from ..methods.search.meter import Meter
from ..models import MODELS, problem_of
from ..models.case import Case
from ..probability.estimate import Estimate, no_answer
from ..probability.life import Curve, Life, Timeline
from ..probability.problem import Problem
from ..probability.settings import Settings
from ..running.pool import Pool

_ROUGHEST = 0.3


@dataclass(frozen=True)
class Outlook:
    """What is known of p. `over` gives E[f(p)] for any increasing f with f(0) = 0."""

    timeline: Timeline
    single: Estimate  # Of the next event.
    whole: Estimate
    over: Callable[[Curve], Estimate]
    rows: Rows | None = None


def problem_for(case: Case, settings: Settings) -> Problem:
    if case.model == "custom" and not (case.per_event or case.clock):
        raise InputError(
            f"{case.source}: per_event is missing. "
            "A lifetime depends on which variables are drawn anew at each event "
            "(a load) and which last (a strength), so name the former, as in per_event: [live]."
        )
    model = MODELS[case.model]
    for name in () if case.per_event else model.per_event:
        if len(sources := case.sources([name])) > 1:
            raise InputError(
                f"{case.source}: per_event is missing. {name} is a formula of {', '.join(sources)}, "
                "so say which of those are drawn anew at each event."
            )
    return problem_of(case, settings)


def _mapped(single: Estimate, lasts: bool, f: Curve) -> Estimate:
    """Where p is one number, or is 0 or 1 for good, f carries over the estimate and its interval."""

    def at(p: float | None) -> float | None:
        if p is None:
            return None
        return float(p * f(np.ones(1))[0] if lasts else f(np.array([min(max(p, 0), 1.0)]))[0])

    error = single.std_error
    if error and single.pf:
        error = ((at(single.pf + error) or 0) - (at(single.pf - error) or 0)) / 2
    pf, low, high = at(single.pf), at(single.ci_low), at(single.ci_high)
    return replace(single, pf=pf, std_error=error, ci_low=low, ci_high=high, modes=(), history=())


def outlook(problem: Problem, settings: Settings, life: Life) -> Outlook:
    check_method(problem, settings)
    joint, past = problem.joint, problem.evidence.survived if problem.evidence else None
    timeline, single = Timeline(life, past, bool(joint.clock)), None
    if problem.surrogate and (past or joint.clock or joint.lasting not in (0, problem.dimension)):
        return _with_solver(problem, settings, timeline)
    if not (past or joint.clock):
        single = estimate(problem, replace(settings, explain=False))
        if joint.lasting in (0, problem.dimension) or not single.pf:
            over = partial(_mapped, single, joint.lasting == problem.dimension)
            why = (
                "Nothing random is drawn anew."
                if joint.lasting
                else "Nothing random lasts, so events are independent."
            )
            summary = f"{why} For one event: {single.summary}" if single.pf else single.summary
            return Outlook(
                timeline, single, replace(over(timeline.failing(life.span)), summary=summary), over
            )
    meter = Meter(problem, settings.max_evaluations)
    meter.used = single.evaluations if single else 0
    stages = life.stages()[: -1 : 1 if joint.clock else 2] if settings.explain else []
    curves = [timeline.next_event, *(timeline.failing(stage.span) for stage in [*stages, life])]
    try:
        rows, whole = over_life(meter, settings, timeline, curves)
    except NoAnswer as reason:
        rows, whole = None, no_answer(reason)
    whole = replace(whole, evaluations=meter.used)
    if single:
        warnings = tuple(dict.fromkeys([*single.warnings, *whole.warnings]))
        whole = replace(whole, converged=whole.converged and single.converged, warnings=warnings)
    if rows is None:
        return Outlook(timeline, single or whole, whole, lambda _: whole)

    def measured(f: Curve) -> Estimate:
        """A figure that few draws touch, as an early year's may be, is unknown."""
        found = rows.estimate(f)
        is_known = (found.pf and (found.std_error or 0) < _ROUGHEST * found.pf) or not problem.dimension
        return found if is_known else Estimate(None, "")

    return Outlook(timeline, single or measured(timeline.next_event), whole, measured, rows)


def _with_solver(problem: Problem, settings: Settings, timeline: Timeline) -> Outlook:
    from ..methods.surrogate.route import as_learnt, learn, on_surrogate, with_its_error

    if not problem.dimension:  # Then each age takes one run, and there is nothing to learn.
        with problem.surrogate.real():
            return outlook(
                replace(problem, surrogate=None),
                replace(settings, method="auto", pool=Pool()),
                timeline.life,
            )
    try:
        learnt = learn(problem, settings, timeline)
    except NoAnswer as reason:
        return Outlook(timeline, none := no_answer(str(reason)), none, lambda _: none)
    seen = outlook(replace(problem, surrogate=None), on_surrogate(settings, learnt), timeline.life)
    whole = as_learnt(seen.whole, learnt, problem)
    return replace(seen, whole=whole, over=lambda f: with_its_error(seen.over(f), learnt))
