"""How an analysis is to be run. It imports nothing heavy, since `--help` reads it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field
from typing import TYPE_CHECKING, Protocol

from ..frozen import frozen
from ..running.pool import Pool

if TYPE_CHECKING:
    from ..probability.estimate import Estimate
    from .sampling.proposal import Plan
    from .search.meter import Meter

METHOD_NAMES = ("auto", "mc", "integral", "form", "sorm", "importance", "subset", "surrogate")
DEFAULT_SEED = 1970


class EarlierSearches(Protocol):
    """The searches of similar cases, such as the other cells of a sweep. `Neighbours` is one."""

    def estimate(self, meter: Meter, settings: Settings) -> Estimate | None:
        """An estimate that reuses those searches, or None if this case needs its own."""

    def remember(self, meter: Meter, settings: Settings, plan: Plan, found: Estimate) -> None:
        """Keeps a search that was made in full, and checked."""


@frozen
class Settings:
    method: str = "auto"
    samples: int | None = None  # A fixed number of draws, in place of a target.
    target_cov: float = 0.01  # The standard error that is sought, over Pf.
    max_evaluations: int | None = None  # The budget. The methods know it only through their `Meter`.
    seed: int = DEFAULT_SEED
    explain: bool = True  # Spend evaluations on a design point, even where the estimate needs none.
    sought_pf: float | None = None  # In a search for a design. Far from it, a rough estimate will do.
    neighbours: EarlierSearches | None = field(default=None, repr=False, compare=False)
    # These two never change a result.
    pool: Pool = field(default=Pool(), repr=False, compare=False)
    progress: Callable[..., None] | None = field(default=None, repr=False, compare=False)

    def report(self, fraction: float) -> None:
        """Shows how much of the work is done."""
        if self.progress:
            self.progress(fraction)
