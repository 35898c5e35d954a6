"""The `lifetime` study: Pf over a life, and how it grows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..models.case import Case
from ..probability.estimate import Estimate
from .answer import Figures, Result, answer_of, figures
from .doubts import doubts
from .ends import past_the_ends
from .life import Life
from .loss import Risk, loss_of, with_risk
from .options import Options
from .outlook import Outlook, outlook, problem_for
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
    risk: Risk | None = field(metadata=INLINE)
    curve: Sequence[Stage] = optional(())
    lasting: Sequence[str] = aside(())
    renewed: Sequence[str] = aside(())


def lifetime(case: Case, options: Options, life: Life) -> Lifetime:
    settings = options.settings(case)
    problem = problem_for(case, settings)
    seen, joint = outlook(problem, settings, life, loss_of(case)), problem.joint
    whole, risk = with_risk(case, settings, problem, seen.whole, (life, seen))
    notes = [
        *options.idle(case),
        *doubts(case, options, problem, replace(seen.whole, design_points=seen.single.design_points)),
        *past_the_ends(case, settings, problem, seen.single),
    ]
    if seen.rows and settings.method != "auto":
        notes.append(f"The method {settings.method} gives only one event's Pf; a life needs nested sampling.")
    result = Lifetime(answer_of(case, settings, whole, notes), life_figures(seen, life), risk)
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
