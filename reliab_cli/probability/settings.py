"""How an analysis is to be run. Imports nothing heavy: `--help` reads it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..running.pool import Pool

METHOD_NAMES = ("auto", "mc", "integral", "form", "sorm", "importance", "subset", "surrogate")
DEFAULT_SEED = 1970


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    samples: int | None = None
    target_cov: float = 0.01
    max_evaluations: int | None = None
    seed: int = DEFAULT_SEED
    allow_exec: bool = False
    explain: bool = True  # Spend evaluations on a design point even where the estimate needs none.
    aim: float | None = None  # In a search for a design, the Pf that is sought. Far from it, less will do.
    neighbours: Any = field(default=None, repr=False, compare=False)  # The searches of like cases.
    lab: Any = field(default=None, repr=False, compare=False)  # Gives a case's solver, and keeps its runs.
    # These two never change a result.
    pool: Pool = field(default=Pool(), repr=False, compare=False)
    progress: Callable[..., None] | None = field(default=None, repr=False, compare=False)

    def report(self, fraction: float) -> None:
        if self.progress:
            self.progress(fraction)
