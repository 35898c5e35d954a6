"""The `lifetime` study: Pf over a life, and how it grows."""

import math
from dataclasses import replace

import numpy as np

from ..engine.solution import LifeEstimates
from ..models.case import Case
from ..probability.inputs import Conditional
from ..probability.life import Life, Timeline
from ..results.lifetime import LifeFigures, Lifetime, Stage
from .allowance import Allowance
from .analysis import Analysis
from .checks.ends import past_the_ends
from .checks.plausibility import implausible
from .figures.answer import answer_of, figures
from .figures.posterior import moved, prior_of, without_evidence
from .figures.risk import with_risk
from .options import Options

_NEARLY_ALL = 0.99  # With a Pf above this, too few survive to have a failure rate.


def lifetime(case: Case, options: Options, life: Life) -> Lifetime:
    settings = options.settings(case)
    analysis = Analysis.of(case, settings, options.solvers, life)
    problem = analysis.model.failure
    joint = problem.joint
    solution = analysis.solve()
    seen = solution.over_life
    assert seen
    whole, risk = with_risk(analysis, solution)
    allowance = Allowance(settings.max_evaluations, whole.evaluations)
    ends = past_the_ends(analysis, solution, allowance)
    unconditional = allowance.solve(without_evidence(analysis)) if case.evidence else None
    before = unconditional.over_life if unconditional and unconditional.probability.converged else None
    prior = prior_of(before.whole if before else None) if case.evidence else None
    notes = [
        *options.idle(case),
        *implausible(
            case, options, problem, replace(seen.whole, design_points=seen.single.design_points), prior
        ),
        *ends,
    ]
    if seen.rows and settings.method not in ("auto", "surrogate"):
        notes.append(f"The method {settings.method} gives only one event's Pf; a life needs nested sampling.")
    result = Lifetime(answer_of(case, settings, whole, notes), life_figures(seen, case), risk, prior)
    if not options.explain or seen.whole.pf is None:
        return result
    renewed = [name for name, row in zip(joint.variables, joint.factor) if row[joint.time_invariant :].any()]
    estimated = [
        f"{n}'s parameters" for n, x in joint.dependents.items() if isinstance(x, Conditional) and x.errors
    ]
    return replace(
        result,
        variables=moved(case, joint, whole),
        curve=[_stage(seen, case, each) for each in life.stages()] if whole.pf or not case.clock else (),
        by_age=[_by_age(each, case.age) for each in (seen, before) if each and (case.clock or before)],
        lasting=[*(name for name in joint.named if name not in renewed), *estimated],
        renewed=renewed,
    )


def _by_age(seen: LifeEstimates, age: float) -> list[tuple[float, float]]:
    timeline = seen.timeline
    life = seen.timeline.life
    if not (seen.rows and timeline.ageing):
        found = ((span, seen.over(timeline.failing(span)).pf) for span in life.edges()[1:].tolist())
        return [(age + span, pf) for span, pf in found if pf]
    sums = seen.rows.by_slice(timeline.failing(life.span)).cumsum(axis=1)[:, :-1]
    sound = sums.std(axis=0) < 0.3 * math.sqrt(len(sums)) * sums.mean(axis=0)
    return list(zip((age + timeline.edges[1:-1][sound]).tolist(), sums.mean(axis=0)[sound].tolist()))


def life_figures(seen: LifeEstimates, case: Case) -> LifeFigures:
    life = seen.timeline.life
    pf = seen.whole.pf
    variance = _variance(seen, life) if life.rate and not case.clock else None
    yearly = -math.log1p(-pf) / life.years if life.years and pf is not None and pf < 1 else None
    single = seen.single
    bounds = _cornell(seen, case, life)
    found = LifeFigures(life.events, life.rate, life.years, single.pf, *bounds, yearly, variance)
    return replace(found, single_event_pf_std_error=single.std_error)


def _cornell(seen: LifeEstimates, case: Case, life: Life) -> tuple[float | None, float | None]:
    """As if one draw decided every event, and as if no two failures could fall on one structure.

    They hold whatever the evidence, but only while every event is like the first.
    """
    if (pf := seen.single.pf) is None or case.clock:
        return None, None
    return pf * float(seen.timeline.failing(life.span)(np.ones(1))[0]), min(1.0, life.exposure * pf)


def _stage(seen: LifeEstimates, case: Case, stage: Life) -> Stage:
    found = seen.over(seen.timeline.failing(stage.span))
    low, high = _cornell(seen, case, stage)
    row = Stage(
        **vars(figures(found)), events=stage.events, years=stage.years, cornell_low=low, cornell_high=high
    )
    added = seen.over(seen.timeline.failing_next(stage.span))
    if added.pf is None or found.pf is None or found.pf >= _NEARLY_ALL:
        return row
    survivors = 1 - found.pf
    rate = added.pf / survivors
    # The two errors come from the same draws, so they are added as if they moved together.
    error = None if added.std_error is None else (added.std_error + rate * (found.std_error or 0)) / survivors
    return replace(row, failure_rate=rate, failure_rate_std_error=error)


def _variance(seen: LifeEstimates, life: Life) -> float | None:
    """The paper's eq. 33: the variance of Ps(N) over the Poisson count N. Wide counts go in strides."""
    if seen.whole.pf is None:
        return None
    mean = life.exposure
    spread = math.sqrt(life.exposure)
    counts = np.arange(max(0, int(mean - 8 * spread)), mean + 8 * spread + 12, max(1, int(spread / 2)))
    logs = (
        np.array([n * math.log(mean) - math.lgamma(n + 1) for n in counts.tolist()])
        if mean < 1e7
        else -0.5 * ((counts - mean) / spread) ** 2
    )
    odds = np.exp(logs - logs.max())
    curves = (Timeline(Life(int(n))).failing(n) if n else None for n in counts.tolist())
    pfs = np.array([(seen.over(f).pf or 0) if f else 0 for f in curves])
    return float(np.average((pfs - np.average(pfs, weights=odds)) ** 2, weights=odds))
