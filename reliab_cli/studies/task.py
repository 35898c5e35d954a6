"""One question to put to a case. Commands and sweep cells all come through here."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Slip, stop_at_slips
from ..inputs.case.draft import Draft
from ..models.case import Case
from ..probability.life import Life, check_life
from ..results.answer import Result
from ..running.pool import Pool
from .checks.annual_curves import misread_curves
from .options import Options
from .run import assess

if TYPE_CHECKING:
    from .design.goal import Goal


@dataclass(frozen=True)
class Task:
    draft: Draft
    options: Options
    life: Life | None = None
    goal: Goal | None = None

    @cached_property
    def case(self) -> Case:
        return self.draft.check()

    def run(self) -> Result:
        if self.life:
            check_life(self.life)
        before = self.options.solvers.new_runs
        idle = (*self._idle_sections(self.case), *misread_curves(self.case, self.life))
        draft = replace(self.draft, warnings=(*self.draft.warnings, *idle))
        with np.errstate(all="ignore"):
            result = self._answer(draft, replace(self.case, warnings=(*idle, *self.case.warnings)))
        if self.case.solver:
            result = replace(
                result, answer=replace(result.answer, solver_runs=self.options.solvers.new_runs - before)
            )
        if self.options.strict:
            stop_at_slips(result.answer.warnings)
        return result

    def _idle_sections(self, case: Case) -> Iterator[str]:
        idle = {
            "sweep": not self.options.in_sweep and "`reliab sweep` runs the grid.",
            "per_event": not (self.life or case.survived)
            and "This is Pf in one event. `reliab lifetime` gives it over a life.",
            "cost": self.goal and not self.goal.least_cost and "Add --least-cost to use it.",
        }
        for key, fix in idle.items():
            if fix and key in self.draft.top:
                yield Slip(f"{self.draft.top[key].where}: {key} has no effect here. {fix}")

    def _answer(self, draft: Draft, case: Case) -> Result:
        if self.options.strict:
            stop_at_slips(case.warnings)
        if self.goal:
            from .design.goal import solves_years
            from .design.least_cost import least_cost
            from .design.remaining_life import remaining_life
            from .design.sizing import size
            from .design.trial import Trials

            if self.life and solves_years(draft, self.goal):
                return remaining_life(case, self.options, self.goal, self.life)
            return (least_cost if self.goal.least_cost else size)(
                Trials(draft, self.options, self.goal, self.life)
            )
        if self.life:
            from .lifetime import lifetime

            return lifetime(case, self.options, self.life)
        return assess(draft, case, self.options)

    def on(self, pool: Pool) -> Task:
        """The same task with no progress bar, as it is when it is one of many."""
        return replace(self, options=replace(self.options, pool=pool, progress=None))
