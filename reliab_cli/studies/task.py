"""One question to put to a case. Commands and sweep cells all come through here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..casefile.draft import Draft
from ..core.pool import Pool
from .assess import assess
from .lifetime import Life, lifetime
from .options import Options
from .record import Record
from .trial import Goal, Trials


@dataclass(frozen=True)
class Task:
    draft: Draft
    options: Options
    life: Life | None = None
    goal: Goal | None = None

    def run(self) -> Record:
        with np.errstate(all="ignore"):
            if self.goal:
                from .least_cost import least_cost
                from .sizing import size

                return (least_cost if self.goal.least_cost else size)(
                    Trials(self.draft, self.options, self.goal, self.life)
                )
            case = self.draft.check()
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
