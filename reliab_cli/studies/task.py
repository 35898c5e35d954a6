"""One question to put to a case. Commands and sweep cells all come through here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import Slip, stop_at_slips
from ..inputs.case.draft import Draft
from ..models.case import Case
from ..running.pool import Pool
from .answer import Result
from .goal import Goal
from .life import Life
from .lifetime import lifetime
from .options import Options
from .run import assess
from .trial import Trials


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
        draft = replace(self.draft, warnings=(*self.draft.warnings, *self._idle_sections()))
        with np.errstate(all="ignore"):
            result = self._answer(draft)
        if self.options.strict:
            stop_at_slips(result.answer.warnings)
        return result

    def _idle_sections(self) -> Iterator[str]:
        idle = {
            "sweep": not self.options.in_sweep and "`reliab sweep` runs the grid.",
            "per_event": not self.life and "This is Pf in one event. `reliab lifetime` gives it over a life.",
            "cost": self.goal and not self.goal.least_cost and "Add --least-cost to use it.",
        }
        for key, fix in idle.items():
            if fix and key in self.draft.top:
                yield Slip(f"{self.draft.top[key].where}: {key} has no effect here. {fix}")

    def _answer(self, draft: Draft) -> Result:
        case = draft.check()
        if self.options.strict:
            stop_at_slips(case.warnings)
        if self.goal:
            from .least_cost import least_cost
            from .sizing import size

            return (least_cost if self.goal.least_cost else size)(
                Trials(draft, self.options, self.goal, self.life)
            )
        return lifetime(case, self.options, self.life) if self.life else assess(case, self.options)

    def on(self, pool: Pool) -> "Task":
        """The same task with no progress bar, as it is when it is one of many."""
        return replace(self, options=replace(self.options, pool=pool, progress=None))
