"""Repeated loads. With p one event's chance of failure given what lasts, Pf = E[1 - (1 - p)^N]."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import InputError, NoAnswer
from ..methods import estimate
from ..methods.importance import importance
from ..methods.sampling.nested import Curve, Loss, Rows, nested
from ..methods.search.meter import Meter
from ..models import MODELS
from ..models.case import Case
from ..probability.estimate import Estimate, no_answer
from ..probability.problem import Problem
from ..probability.settings import Settings
from .life import Life


@dataclass(frozen=True)
class Outlook:
    """What is known of p. `over` gives E[f(p)] for any increasing f with f(0) = 0."""

    single: Estimate
    whole: Estimate
    over: Callable[[Curve], Estimate]
    rows: Rows | None = None


def problem_for(case: Case, settings: Settings) -> Problem:
    if case.model == "custom" and not case.per_event:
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
    return model.problem(case, settings)


def _mapped(single: Estimate, lasts: bool, f: Curve) -> Estimate:
    """Where p is one number, or is 0 or 1 for good, f carries over the estimate and its interval."""

    def at(p: float | None) -> float | None:
        return (
            None if p is None else float(p * f(np.array(1.0)) if lasts else f(np.array(min(max(p, 0), 1.0))))
        )

    error = single.std_error
    if error and single.pf:
        error = ((at(single.pf + error) or 0) - (at(single.pf - error) or 0)) / 2
    pf, low, high = at(single.pf), at(single.ci_low), at(single.ci_high)
    return replace(single, pf=pf, std_error=error, ci_low=low, ci_high=high, modes=(), history=())


def outlook(problem: Problem, settings: Settings, life: Life, loss: Loss | None = None) -> Outlook:
    single = estimate(problem, replace(settings, explain=False))
    lasting = problem.joint.lasting
    if lasting in (0, problem.dimension) or not single.pf:
        over = partial(_mapped, single, lasting == problem.dimension)
        why = (
            "Nothing random lasts, so events are independent."
            if not lasting
            else "Nothing random is drawn anew."
        )
        whole = replace(
            over(life.chance),
            summary=f"{why} For one event: {single.summary}" if single.pf else single.summary,
        )
        return Outlook(single, whole, over)
    meter = Meter(problem, settings.max_evaluations)
    meter.used = single.evaluations
    curves = [stage.chance for stage in life.stages()[:-1:2]] if settings.explain else []
    try:
        rough = importance(meter, replace(settings, target_cov=0.1, samples=None, progress=None))
        rows, whole = nested(meter, settings, rough, [Life(1).chance, *curves, life.chance], loss)
    except NoAnswer as reason:
        whole = no_answer(str(reason), meter.used)
        return Outlook(single, whole, lambda _: whole)
    whole = replace(whole, evaluations=meter.used, warnings=(*single.warnings, *whole.warnings))
    again = rows.estimate(Life(1).chance)
    if not single.converged:
        whole = replace(whole, converged=False)
    elif single.std_error is not None:
        if (
            abs((again.pf or 0) - single.pf)
            > 5 * math.hypot(single.std_error, again.std_error or 0) + 0.01 * single.pf
        ):
            whole = whole.doubt(
                f"For one event the nested draws give {again.pf:.3g}, "
                f"but the direct route gives {single.pf:.3g}."
            )
        else:
            whole = replace(whole, summary=f"{whole.summary[:-1]}; the single-event Pf agrees.")
    return Outlook(single, whole, rows.estimate, rows)
