"""The longest life T that meets a target: the root of Pf(T) = Φ(−β).

One run gives Pf for every life shorter than its own, so that curve is inverted with no further evaluations.
It is sharpest near its end. So rough runs first find a span that ends soon after the root, one run of full
precision gives the root, and a fresh run confirms it. To first order, the standard error of T is that of Pf
over dPf/dT.

With `--annual` the curve is that of each year by itself (`annual_life.py`), and a life is whole years.

The search is our own, and a number below that is given no other reason was set by trial.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ...engine.solution import LifeEstimates, Solution
from ...errors import InputError, Slip
from ...methods.settings import Settings
from ...models.case import Case
from ...probability import normal
from ...probability.estimate import Estimate
from ...probability.growth import NEARLY_ALL
from ...probability.life import MOST_YEARS, Life
from ...probability.roots import crossing
from ...results.design import Design, Solved
from ...results.figures import Drivers
from ..allowance import Allowance
from ..analysis import Analysis
from ..checks.ends import past_the_ends
from ..figures.answer import answer_of
from ..figures.life import life_figures
from ..options import Options
from .annual_life import annual_indices, first_miss
from .goal import Goal
from .judged import as_annual
from .precision import allowed_miss, as_confirmed, for_confirming, for_scanning, missed_target
from .reliability_index import index_and_error
from .root import Point

Item = TypeVar("Item")

_LONGEST = float(MOST_YEARS)  # Years. A target that is met for longer fixes no life.
_MOST_ROUGH_RUNS = 14
_GROWTH = 4  # The factor on a span that ends before the root.
_ROUGH_MARGIN = 1.3  # The next rough span, over the root that the last one gave.
_GREATEST_SHRINK = 20  # As a factor. A root that is earlier still was read from too few failures.
_SHORTEST_YEARLY_SPAN = 2  # With one event a year, a shorter span would show no more.
_MARGIN = 1.15  # The precise run's span, over the rough root.
_WIDER_MARGIN = 1.5  # Over the last rough span, if the root lay beyond the precise one after all.
_SLOPE_STEP = 0.1  # Of the life. The slope of Pf is taken over this last part of it.
_EXACT_MISS = 1e-9  # Of Pf. It allows for rounding, with a method that states no error.
_MOST_PLOTTED = 12  # Shorter lives.
_TOO_FLAT = (
    "The annual Pf stays so near the target that the life is not fixed: it is at least this long. "
    "A smaller --target-cov may settle it."
)


class _RoughRoot(NamedTuple):
    years: float  # Infinite if the target is met throughout the span.
    span: float  # That of the last rough run, or of the next one if the search ran out of them.
    estimates: LifeEstimates


def remaining_life(case: Case, options: Options, goal: Goal, life: Life) -> Design:
    if goal.least_cost or len(goal.names) > 1 or goal.between:
        raise InputError("--solve years takes a target, and no other --solve, --least-cost or --between.")
    return _Search(case, options, goal.beta or 0.0, life).solve()


def years_to_reach(estimates: LifeEstimates, pf: float) -> float:
    """To a fraction of a year, even for yearly events. Infinite if the whole life has no greater Pf."""
    if (estimates.whole.pf or 0) <= pf:
        return math.inf
    span = estimates.life.span
    cumulative = estimates.growth.cumulative()
    if cumulative:
        rising = np.maximum.accumulate(cumulative.rows.mean(axis=0))
        return min(float(np.interp(pf, rising, cumulative.edges)), span)
    curves = estimates.curves

    def excess(fraction: float) -> float:
        # `within` would withhold the rough Pf of a short life, which the bisection must pass through.
        if curves and curves.replicates:
            curve = curves.timeline.failing(fraction * span)
            return float(curves.replicates.by_slice(curve).sum(axis=1).mean()) - pf
        return float(estimates.growth.within(fraction * span).pf or 0) - pf

    return crossing(excess, 0, 1) * span


def error_of_life(estimates: LifeEstimates, years: float) -> float | None:
    """The standard error of the life that has the Pf of so many years. None if it cannot be measured."""
    at_end = estimates.growth.within(years)
    earlier = estimates.growth.within((1 - _SLOPE_STEP) * years)
    slope = ((at_end.pf or 0) - (earlier.pf or 0)) / (_SLOPE_STEP * years)
    return at_end.std_error / slope if at_end.std_error is not None and slope > 0 else None


class _Search:
    def __init__(self, case: Case, options: Options, beta: float, life: Life) -> None:
        self.case = case
        self.options = options
        self.beta = beta
        self.allowed_pf = normal.tail_area(beta)
        self.life = life
        self.annual = options.annual
        self.is_yearly = self.annual or not life.rate
        self.settings = replace(options.settings(case), explain=False, progress=None)
        self.analysis = Analysis.of(
            case, self.settings, options.solvers, life, self.annual
        ).without_consequence()
        self.evaluations = 0

    def solve(self) -> Design:
        rough = self._rough_root()
        if rough.estimates.whole.pf is None:
            return self._design(rough.estimates, None, None, objection=None)
        if self._is_steady(rough.estimates):
            return self._for_ever_or_never()
        if rough.years == math.inf and self._is_spent(rough.estimates):
            why = "The target is met in every year until hardly any structure survives, so it fixes no life."
            whole = rough.estimates.whole  # Its other warnings are of a span that the user never chose.
            slips = tuple(each for each in whole.warnings if isinstance(each, Slip))
            return self._design(
                replace(rough.estimates, whole=replace(whole, warnings=slips)), None, None, why
            )
        if rough.years == math.inf and rough.estimates.life.span >= _LONGEST:
            why = f"The target is still met after {rough.span:,g} years, so it fixes no life."
            return self._design(rough.estimates, None, None, why)

        precise, root = self._precise_root(rough)
        years = float(math.floor(root)) if self.is_yearly else root
        fresh = self._run(years or 1, for_confirming(self.settings))
        if self.annual:
            crossing_year, error, at_root = first_miss(precise, self.allowed_pf)
            objection = self._objection(years, precise, at_root, as_annual(fresh.whole, fresh))
            if crossing_year == math.inf:
                objection = objection or _TOO_FLAT
        else:
            error = error_of_life(precise, root)
            objection = self._objection(years, precise, precise.growth.within(root), fresh.whole)
        design = self._design(fresh, years, error, objection)
        return replace(design, response=self._response(precise) if self.options.explain else [])

    def _root(self, estimates: LifeEstimates) -> float:
        if self.annual:
            return first_miss(estimates, self.allowed_pf).years
        return years_to_reach(estimates, self.allowed_pf)

    def _is_steady(self, estimates: LifeEstimates) -> bool:
        """Whether the target is annual, and no year can be worse than the first."""
        worst = estimates.worst_year
        return self.annual and not self.case.clock and worst is not None and worst.year == 1

    def _is_spent(self, estimates: LifeEstimates) -> bool:
        """Whether the target is annual, and too few survive for any later year to be judged."""
        return self.annual and (estimates.whole.pf or 0) >= NEARLY_ALL

    def _for_ever_or_never(self) -> Design:
        first = self._run(1, self.settings)
        why = "Nothing ages, so no year is worse than the first, and an annual target fixes no life."
        if first.whole.pf is None:
            return self._design(first, None, None, objection=None)
        if first.whole.pf > self.allowed_pf:
            return self._design(first, 0.0, None, f"{why} This one is never met.")
        if (first.whole.ci_high or 0) > self.allowed_pf:
            return self._design(first, None, None, f"{why} This one is within the first year's interval.")
        return self._design(first, None, None, f"{why} This one is met for ever.")

    def _response(self, estimates: LifeEstimates) -> list[Point]:
        return _spread_out(annual_indices(estimates)) if self.annual else list(_indices(estimates))

    def _run(self, years: float, settings: Settings) -> LifeEstimates:
        """Over so many years, with what is left of the budget."""
        if settings.max_evaluations:
            settings = replace(settings, max_evaluations=max(settings.max_evaluations - self.evaluations, 1))
        span = min(float(math.ceil(years) or 1) if self.is_yearly else years, _LONGEST)
        question = replace(self.analysis.question, life=self.life.of_span(span))
        estimates = replace(self.analysis, question=question, settings=settings).solve().over_life
        assert estimates
        self.evaluations += estimates.whole.evaluations
        return estimates

    def _rough_root(self) -> _RoughRoot:
        """Changes the span until the root lies in its later half."""
        span = self.life.span
        for _ in range(_MOST_ROUGH_RUNS):
            estimates = self._run(span, for_scanning(self.settings))
            root = self._root(estimates)
            if self._is_steady(estimates):
                break
            if root == math.inf:
                if span >= _LONGEST or estimates.whole.pf is None or self._is_spent(estimates):
                    break
                span = min(_GROWTH * span, _LONGEST)
            elif root > span / 2 or (self.is_yearly and span <= _SHORTEST_YEARLY_SPAN):
                break
            else:
                span = max(_ROUGH_MARGIN * root, span / _GREATEST_SHRINK)
        return _RoughRoot(root, span, estimates)

    def _precise_root(self, rough: _RoughRoot) -> tuple[LifeEstimates, float]:
        estimates = self._run(_MARGIN * min(rough.years, rough.span), self.settings)
        root = self._root(estimates)
        if root < math.inf:
            return estimates, root
        span = _WIDER_MARGIN * rough.span
        estimates = self._run(span, self.settings)
        return estimates, min(self._root(estimates), span, _LONGEST)

    def _objection(
        self, years: float, precise: LifeEstimates, at_root: Estimate, fresh: Estimate
    ) -> str | None:
        """Why the life is not to be relied on, if it is not."""
        if not years:
            return "The target is out of reach: it is missed in the very first year."
        pf = fresh.pf or 0
        noise = allowed_miss(fresh.std_error or 0, at_root.std_error or 0) + _EXACT_MISS * self.allowed_pf
        is_too_long = pf > self.allowed_pf + noise
        is_too_short = pf < self.allowed_pf - noise and not self.is_yearly  # Whole years are rounded down.
        if is_too_long or is_too_short:
            return missed_target(normal.index_of(pf), self.beta)
        return None if precise.whole.converged else precise.whole.warnings[-1]

    def _design(
        self, estimates: LifeEstimates, years: float | None, error: float | None, objection: str | None
    ) -> Design:
        found = replace(estimates.whole, evaluations=self.evaluations)
        if objection:
            found = found.decline(objection)
        elif years is not None:
            found = as_confirmed(found)
        allowance = Allowance(self.settings.max_evaluations, self.evaluations)
        ends = past_the_ends(self.analysis, Solution(estimates.whole, estimates), allowance)
        solved = Solved("years", years, error, "")
        return Design(
            answer=answer_of(
                self.case, self.settings, found, [*self.options.idle(self.case), *ends], estimates.life
            ),
            life=life_figures(estimates, self.case, self.annual),
            solved=solved,
            solved_all=[solved],
            target_beta=self.beta,
            drivers=Drivers(),
            optimum=None,
            safer="less",
        )


def _spread_out(items: list[Item]) -> list[Item]:
    """Few enough to plot, evenly spaced. The last is always among them."""
    stride = len(items) // _MOST_PLOTTED + 1
    return items[::-stride][::-1]


def _indices(estimates: LifeEstimates) -> Iterator[Point]:
    """Those of shorter lives, for the plot."""
    for years in _spread_out(estimates.life.edges()[1:].tolist()):
        found = estimates.growth.within(years)
        if found.pf:
            yield Point(years, *index_and_error(found))
