"""The longest life that meets a target. One run gives Pf for every shorter life, so its curve is inverted."""

import math
from dataclasses import replace

import numpy as np

from ...engine.solution import LifeEstimates, Solution
from ...errors import InputError
from ...methods.settings import Settings
from ...models.case import Case
from ...probability import normal
from ...probability.life import Life
from ...probability.roots import crossing
from ...probability.streams import Branch, branched
from ...results.design import Design, Solved
from ...results.figures import Drivers
from ..allowance import Allowance
from ..analysis import Analysis
from ..checks.ends import past_the_ends
from ..figures.answer import answer_of
from ..lifetime import life_figures
from ..options import Options
from .goal import Goal
from .trial import index_and_error

_LONGEST = 10_000.0


def remaining_life(case: Case, options: Options, goal: Goal, life: Life) -> Design:
    if goal.least_cost or len(goal.names) > 1 or goal.between:
        raise InputError("--solve years takes a target, and no other --solve, --least-cost or --between.")
    return _Search(case, options, goal.beta or 0.0, life).solve()


class _Search:
    def __init__(self, case: Case, options: Options, beta: float, life: Life) -> None:
        self.case = case
        self.options = options
        self.beta = beta
        self.life = life
        self.settings = replace(options.settings(case), explain=False, progress=None)
        self.analysis = Analysis.of(case, self.settings, options.solvers, life).without_consequence()
        self.most = normal.tail_area(beta)
        self.evaluations = 0

    def look(self, years: float, settings: Settings) -> LifeEstimates:
        budget = settings.max_evaluations and max(settings.max_evaluations - self.evaluations, 1)
        span = years if self.life.rate else float(math.ceil(years))
        question = replace(self.analysis.question, life=self.life.of_span(span))
        analysis = replace(
            self.analysis, question=question, settings=replace(settings, max_evaluations=budget)
        )
        seen = analysis.solve().over_life
        assert seen
        self.evaluations += seen.whole.evaluations
        return seen

    def crossed_at(self, seen: LifeEstimates) -> float:
        """To a fraction of a year, even for yearly events. Infinite if the target is met throughout."""
        timeline = seen.timeline
        if (seen.whole.pf or 0) <= self.most:
            return math.inf

        def excess(share: float) -> float:
            curve = timeline.failing(share * timeline.life.span)
            pf = seen.rows.by_slice(curve).sum(axis=1).mean() if seen.rows else seen.over(curve).pf or 0
            return float(pf) - self.most

        if seen.rows and timeline.ageing:
            pfs = seen.rows.by_slice(timeline.failing(timeline.life.span)).mean(axis=0).clip(min=0).cumsum()
            return float(np.interp(self.most, [0, *pfs], timeline.edges))
        return crossing(excess, 0, 1) * timeline.life.span

    def solve(self) -> Design:
        years = self.life.span
        rough = replace(self.settings, target_cov=max(self.settings.target_cov, 0.05))
        # Until the crossing lies in the later part of the life looked at, where it is sharp.
        for _ in range(14):
            seen = self.look(years, rough)
            at = self.crossed_at(seen)
            is_last = years >= _LONGEST or seen.whole.pf is None
            if at == math.inf and is_last:
                why = f"The target is still met after {years:,g} years, so it fixes no life."
                return self.design(seen, None, None, "" if seen.whole.pf is None else why)
            if years / 2 < at < math.inf or (years <= 2 and at < math.inf and not self.life.rate):
                break
            years = min(4 * years, _LONGEST) if at == math.inf else max(1.3 * at, years / 20)
        seen = self.look(1.15 * min(at, years), self.settings)
        if (at := self.crossed_at(seen)) == math.inf:
            seen = self.look(1.5 * years, self.settings)
            at = min(self.crossed_at(seen), 1.5 * years)
        there, before = (seen.over(seen.timeline.failing(share * at)) for share in (1, 0.9))
        slope = ((there.pf or 0) - (before.pf or 0)) / (0.1 * at)
        error = (there.std_error or 0) / slope if slope > 0 else None
        value = at if self.life.rate else float(math.floor(at))
        fresh = self.look(
            value or 1, replace(self.settings, seed=branched(self.settings.seed, Branch.CONFIRMATION))
        )
        pf = fresh.whole.pf or 0
        allowed = 4.5 * math.hypot(fresh.whole.std_error or 0, there.std_error or 0)
        doubt = "" if seen.whole.converged else seen.whole.warnings[-1]
        if not value:
            doubt = "The target is out of reach: it is missed in the very first year."
        elif pf > self.most + allowed or (self.life.rate and pf < self.most - allowed):
            doubt = (
                f"A fresh run gives an index of {normal.index_of(pf):.3f}, not the target {self.beta:.3f}."
            )
        design = self.design(fresh, value, error, doubt)
        spans = seen.timeline.life.edges()[1:] if self.options.explain else np.empty(0)
        found = [
            (x, seen.over(seen.timeline.failing(x))) for x in spans[:: -(spans.size // 12 + 1)][::-1].tolist()
        ]
        return replace(design, response=[(x, *index_and_error(each)) for x, each in found if each.pf])

    def design(self, seen: LifeEstimates, value: float | None, error: float | None, doubt: str) -> Design:
        found = replace(seen.whole, evaluations=self.evaluations)
        found = (
            found.decline(doubt)
            if doubt
            else replace(found, summary=f"Confirmed by a fresh run. {found.summary}")
        )
        allowance = Allowance(self.settings.max_evaluations, self.evaluations)
        ends = past_the_ends(self.analysis, Solution(seen.whole, seen), allowance)
        notes = [*self.options.idle(self.case), *ends]
        answer = answer_of(self.case, self.settings, found, notes)
        solved = Solved("years", value, error, "")
        return Design(
            answer, life_figures(seen, self.case), solved, [solved], self.beta, Drivers(), None, safer="less"
        )
