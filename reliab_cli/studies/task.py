"""One question to put to a case. Commands and sweep cells all come through here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import Slip, stop_at_slips
from ..inputs.case.draft import Draft
from ..running.pool import Pool
from .lifetime import Life, lifetime
from .options import Options
from .records import Record
from .run import assess
from .trial import Goal, Trials


@dataclass(frozen=True)
class Task:
    draft: Draft
    options: Options
    life: Life | None = None
    goal: Goal | None = None

    def run(self) -> Record:
        draft = replace(self.draft, warnings=(*self.draft.warnings, *self._idle_sections()))
        record = replace(self, draft=draft)._answer()
        if self.options.strict:
            stop_at_slips(record["warnings"])
        return record

    def _idle_sections(self) -> Iterator[str]:
        idle = {
            "sweep": not self.options.in_sweep and "`reliab sweep` runs the grid.",
            "per_event": not self.life and "This is Pf in one event. `reliab lifetime` gives it over a life.",
            "cost": not (self.goal and self.goal.least_cost) and "`reliab design --least-cost` uses it.",
        }
        for key, fix in idle.items():
            if fix and key in self.draft.top:
                yield Slip(f"{self.draft.top[key].where}: {key} has no effect here. {fix}")

    def _answer(self) -> Record:
        with np.errstate(all="ignore"):
            if self.goal:
                from .least_cost import least_cost
                from .sizing import size

                return (least_cost if self.goal.least_cost else size)(
                    Trials(self.draft, self.options, self.goal, self.life)
                )
            case = self.draft.check()
            if self.options.strict:
                stop_at_slips(case.warnings)
            return lifetime(case, self.options, self.life) if self.life else assess(case, self.options)

    def on(self, pool: Pool) -> "Task":
        """The same task with no progress bar, as it is when it is one of many."""
        return replace(self, options=replace(self.options, pool=pool, progress=None))


def run_each(tasks: Sequence[Task]) -> Iterator[Record]:
    """Several cases. A cluster takes one each; on one machine, each spreads its own work."""
    pool = tasks[0].options.pool
    if pool.cluster and not any("solver" in task.draft.top for task in tasks):
        return pool.map(Task.run, (task.on(Pool()) for task in tasks))
    return map(Task.run, tasks)
