"""A case as a function of the inputs being sized. Sizing and least cost both search with it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...errors import FieldError, InputError, NoAnswer, brief
from ...inputs.case import overrides
from ...inputs.case.draft import Draft
from ...inputs.units.measures import guesses_in, in_unit
from ...methods.neighbours import Neighbours
from ...methods.settings import Settings
from ...models.case import Case, Measure
from ...probability import normal
from ...probability.estimate import Estimate, no_answer
from ...probability.life import Life
from ...probability.streams import Branch, branched
from ...results.design import Design, Optimum, Solved
from ...results.figures import Drivers, Risk
from ..allowance import Allowance
from ..analysis import Analysis
from ..checks.ends import past_the_ends
from ..checks.plausibility import impossible_values
from ..figures.answer import answer_of
from ..figures.drivers import drivers
from ..figures.risk import with_risk
from ..lifetime import life_figures
from ..options import Options
from .goal import Goal

SURE = 40.0  # Stands for an infinite reliability index.
Numbers = Sequence[float | None]
_LADDER = (0.1, 0.3, 0.7, 1.5, 3, 6, 12)


def index_and_error(found: Estimate) -> tuple[float, float]:
    if found.pf is None:
        raise NoAnswer(found.warnings[-1])
    beta = max(-SURE, min(SURE, normal.index_of(found.pf)))
    if abs(beta) == SURE:
        return beta, 0.0
    return beta, (found.std_error or 0) / max(float(normal.density(np.array(beta))), 1e-300)


class Trials:
    """Values are in the user's own units."""

    def __init__(self, draft: Draft, options: Options, goal: Goal, life: Life | None) -> None:
        self.draft = draft
        self.options = options
        self.goal = goal
        self.life = life
        self.case = draft.check()
        self.settings = replace(options.settings(self.case), explain=False, progress=None)
        if not (self.case.solver or self.settings.neighbours):
            self.settings = replace(self.settings, neighbours=Neighbours())
        self.addresses = [overrides.resolve(draft, name, "--solve") for name in goal.names]
        self.names = [overrides.name_at(address) for address in self.addresses]
        if len(set(self.names)) < len(self.names):
            raise InputError("--solve: a name is given twice. Keep one.")
        self.start = [self._measure(name) for name in self.names]
        self.evaluations = self.runs = 0
        self.impossible: str = ""  # Why the evidence was impossible at a value that was tried, if it was.
        try:
            self.bounds = (
                [sorted(in_unit(text, start.unit) for text in goal.between) for start in self.start]
                if goal.between
                else None
            )
        except FieldError as error:
            raise InputError(f"--between {error}") from None
        if self.bounds and self.bounds[0][0] == self.bounds[0][1]:
            raise InputError("--between needs two different values.")

    def _measure(self, name: str) -> Measure:
        if name in self.case.numbers:
            return self.case.numbers[name]
        parts = [key for key in self.case.numbers if key.startswith(f"{name}.")]
        fix = (
            f"Solve for one of {', '.join(parts[:6])}, or for a factor that they use."
            if parts
            else "Give it a value in the case first."
        )
        raise InputError(f"--solve: {brief(name)} is not a single number in {self.draft.source}. {fix}")

    def case_at(self, values: Sequence[float]) -> Case | None:
        """None where the values make no valid case."""
        draft = self.draft
        for address, value, start in zip(self.addresses, values, self.start):
            draft = overrides.override(draft, address, str(Measure(float(value), start.unit)), "--solve")
        try:
            return draft.check()
        except InputError:
            return None

    def budgeted(self, rough: bool = False, fresh: bool = False) -> Settings:
        """Searches share one stream, so that their curve is smooth. A confirmation has another."""
        settings = self.settings
        if settings.max_evaluations:
            if (left := settings.max_evaluations - self.evaluations) <= 0:
                raise NoAnswer(
                    f"The search used all {settings.max_evaluations:,} evaluations. Raise --max-evaluations."
                )
            settings = replace(settings, max_evaluations=left)
        if rough:
            aim = None if self.goal.least_cost else normal.tail_area(self.goal.beta or 0)
            settings = replace(settings, target_cov=max(settings.target_cov, 0.05), sought_pf=aim)
        if fresh and self.options.explain:  # It has its own search, and so its own design point.
            settings = replace(settings, explain=True, neighbours=None)
        return replace(settings, seed=branched(settings.seed, Branch.CONFIRMATION)) if fresh else settings

    def spent(self, found: Estimate) -> Estimate:
        self.evaluations += found.evaluations
        self.runs += 1
        if found.impossible_evidence:
            self.impossible = found.warnings[-1]
        if self.options.progress:
            self.options.progress(1 - math.exp(-self.runs / 20))
        return found

    def _analysis(self, case: Case, settings: Settings) -> Analysis:
        return Analysis.of(case, settings, self.options.solvers, self.life)

    def estimate(self, case: Case, rough: bool = False) -> Estimate:
        analysis = self._analysis(case, self.budgeted(rough)).without_consequence()
        return self.spent(analysis.solve().probability)

    def with_loss(self, case: Case, rough: bool, fresh: bool) -> tuple[Estimate, Risk]:
        analysis = self._analysis(case, replace(self.budgeted(rough, fresh), explain=False))
        found, risk = with_risk(analysis, analysis.solve())
        assert risk
        # Where no failure was found, the search for a design may take it that there is no loss.
        return self.spent(found), Risk(0.0, None) if found.pf == 0 else risk

    def confirm(
        self, case: Case, judge: Callable[[Estimate], Estimate], x: Numbers, errors: Numbers
    ) -> Design:
        """The design, by a fresh, independent run to which `judge` adds its verdict."""
        analysis = self._analysis(case, self.budgeted(fresh=True)).without_consequence()
        problem = analysis.model.failure
        solution = analysis.solve()
        seen = solution.over_life
        found = judge(self.spent(solution.probability))
        notes = [*self.options.idle(case), *impossible_values(case, problem, found)]
        allowance = Allowance(self.settings.max_evaluations, self.evaluations)
        notes += past_the_ends(analysis, solution, allowance)
        design = self._design(
            case, found, [*notes, *guesses_in(self.goal.between or (), "--between")], x, errors
        )
        if seen:
            return replace(design, life=life_figures(seen, case))
        return replace(design, drivers=drivers(case, problem, found)) if self.options.explain else design

    def unanswered(self, reason: NoAnswer) -> Design:
        return self._design(self.case, no_answer(str(reason)), [], *[[None] * len(self.names)] * 2)

    def _design(self, case: Case, found: Estimate, notes: list[str], x: Numbers, errors: Numbers) -> Design:
        answer = answer_of(case, self.settings, replace(found, evaluations=self.evaluations), notes)
        solved = [Solved(*each, self.case.label(each[0])) for each in zip(self.names, x, errors)]
        return Design(
            answer,
            None,
            solved[0],
            solved,
            self.goal.beta,
            Drivers(),
            Optimum() if self.goal.least_cost else None,
        )

    def rungs(self, which: int, start: float) -> Iterator[list[float]]:
        """Values to try, in widening groups: evenly within --between, or else outwards from `start`."""
        if self.bounds:
            low, high = self.bounds[which]
            yield (np.geomspace if low > 0 and high > 20 * low else np.linspace)(low, high, 9).tolist()
        elif start:
            yield [start]
            yield from ([start * math.exp(-step), start * math.exp(step)] for step in _LADDER)
            yield from ([-start * factor] for factor in (0, 0.3, 1, 10, 1000))
        else:
            yield [0.0]
            yield from ([-(10.0**power), 10.0**power] for power in (-3, -2, -1, 0, 1, 2, 4, 6, 9))
