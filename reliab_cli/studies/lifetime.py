"""Repeated loads. With p one event's chance of failure given what lasts, Pf = E[1 - (1 - p)^N]."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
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
from ..probability.normal import Array
from ..probability.problem import Problem
from ..probability.settings import Settings
from .answer import Figures, Result, answer_of, figures
from .doubts import doubts
from .options import Options
from .records import INLINE, Record, aside, optional


@dataclass(frozen=True)
class LifeFigures(Record):
    events: int | None
    rate: float | None
    years: float | None
    single_event_pf: float | None
    cornell_low: float | None
    cornell_high: float | None
    yearly_failure_rate: float | None
    reliability_variance: float | None


@dataclass(frozen=True)
class Stage(Figures):
    events: int | None = optional()
    years: float | None = optional()
    cornell_low: float | None = None
    cornell_high: float | None = None
    failure_rate: float | None = None  # The chance of failing in the next year or event, having survived.


@dataclass(frozen=True)
class Lifetime(Result):
    life: LifeFigures = field(metadata=INLINE)
    curve: Sequence[Stage] = optional(())
    lasting: Sequence[str] = aside(())
    renewed: Sequence[str] = aside(())


@dataclass(frozen=True)
class Life:
    """Exactly `events`, or Poisson events at `rate` a year for `years`."""

    events: int | None = None
    rate: float | None = None
    years: float | None = None

    @property
    def exposure(self) -> float:
        """The mean number of events."""
        return self.events or (self.rate or 0) * (self.years or 0)

    def chance(self, p: Array) -> Array:
        """Of failing within the life."""
        return -np.expm1(self.events * np.log1p(-p) if self.events else -self.exposure * p)

    def stages(self) -> list["Life"]:
        """Shorter lives at round numbers, and last this one."""
        end = self.events or self.years or 0
        decades = math.log10(end)
        steps, first = ((1, 2, 5), min(0, math.floor(decades) - 1)) if decades < 3.1 else ((1,), 0)
        powers = range(
            max(first, 0) if self.events else first, math.ceil(decades) + 1, 1 + int(decades) // 11
        )
        marks = [mark for power in powers for step in steps if (mark := float(f"{step}e{power}")) < end]
        return [*(Life(int(mark)) if self.events else replace(self, years=mark) for mark in marks), self]


def check_life(given: Iterable[str]) -> None:
    if set(given) not in ({"events"}, {"rate", "years"}):
        raise InputError("A life is either --events N, or --rate R with --years T. Give one of the two.")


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
    return MODELS[case.model].problem(case, settings)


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


def lifetime(case: Case, options: Options, life: Life) -> Lifetime:
    settings = options.settings(case)
    problem = problem_for(case, settings)
    seen, joint = outlook(problem, settings, life), problem.joint
    notes = [
        *options.idle(case),
        *doubts(case, options, problem, replace(seen.whole, design_points=seen.single.design_points)),
    ]
    if seen.rows and settings.method != "auto":
        notes.append(f"The method {settings.method} gives only one event's Pf; a life needs nested sampling.")
    result = Lifetime(answer_of(case, settings, seen.whole, notes), life_figures(seen, life))
    if not options.explain or seen.whole.pf is None:
        return result
    renewed = [name for name, row in zip(joint.variables, joint.factor) if row[joint.lasting :].any()]
    lasting = [name for name in joint.variables if name not in renewed]
    return replace(
        result, curve=[_stage(seen, each) for each in life.stages()], lasting=lasting, renewed=renewed
    )


def life_figures(seen: Outlook, life: Life) -> LifeFigures:
    pf, variance = seen.whole.pf, _variance(seen, life) if life.years else None
    yearly = -math.log1p(-pf) / life.years if life.years and pf is not None and pf < 1 else None
    return LifeFigures(
        life.events, life.rate, life.years, seen.single.pf, *_cornell(seen.single, life), yearly, variance
    )


def _cornell(single: Estimate, life: Life) -> tuple[float | None, float | None]:
    """As if one draw decided every event, and as if no two failures could fall on one structure."""
    if single.pf is None:
        return None, None
    return single.pf * float(life.chance(np.array(1.0))), min(1.0, life.exposure * single.pf)


def _stage(seen: Outlook, stage: Life) -> Stage:
    found, step = seen.over(stage.chance), replace(stage, events=stage.events and 1, years=1)
    added, (low, high) = (
        seen.over(lambda p: (1 - stage.chance(p)) * step.chance(p)).pf,
        _cornell(seen.single, stage),
    )
    hazard = (
        added / (1 - found.pf) if added is not None and found.pf is not None and found.pf < 0.99 else None
    )
    whole = Stage(**vars(figures(found)), events=stage.events, years=stage.years)
    return replace(whole, cornell_low=low, cornell_high=high, failure_rate=hazard)


def _variance(seen: Outlook, life: Life) -> float | None:
    """The paper's eq. 33: the variance of Ps(N) over the Poisson count N. Wide counts go in strides."""
    if seen.whole.pf is None:
        return None
    mean, spread = life.exposure, math.sqrt(life.exposure)
    counts = np.arange(max(0, int(mean - 8 * spread)), mean + 8 * spread + 12, max(1, int(spread / 2)))
    logs = (
        np.array([n * math.log(mean) - math.lgamma(n + 1) for n in counts.tolist()])
        if mean < 1e7
        else -0.5 * ((counts - mean) / spread) ** 2
    )
    odds = np.exp(logs - logs.max())
    pfs = np.array([(seen.over(Life(int(n)).chance).pf or 0) if n else 0 for n in counts.tolist()])
    return float(np.average((pfs - np.average(pfs, weights=odds)) ** 2, weights=odds))
