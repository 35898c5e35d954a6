"""The command line's options, laid over those that a case stores."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..methods import METHODS
from ..models.case import Case
from ..models.cost import fixed_loss
from ..probability.settings import Settings
from ..running.pool import Pool
from .lab import Lab

if TYPE_CHECKING:
    from .goal import Design


@dataclass(frozen=True)
class Options:
    flags: Mapping[str, Any] = field(default_factory=dict)  # Only those that were given.
    allow_exec: bool = False
    explain: bool = True
    strict: bool = False
    required_beta: float | None = None  # For plots.
    in_sweep: bool = False
    on_grid: bool = False  # A grid may well run on into the very safe.
    modes_alone: bool = True
    neighbours: object = None  # The searches of like cases.
    near: "tuple[Design | None, ...]" = ()  # In a design chart, those of a cell on either side.
    lab: Lab = field(default_factory=Lab)
    pool: Pool = Pool()
    progress: Callable[..., None] | None = None

    def _chosen(self, case: Case) -> dict[str, Any]:
        stored = dict(case.analysis)
        if "target_cov" in self.flags:  # A stored count would otherwise overrule the flag.
            stored.pop("samples", None)
        return stored | dict(self.flags)

    def settings(self, case: Case) -> Settings:
        own = Settings(
            allow_exec=self.allow_exec,
            explain=self.explain,
            pool=self.pool,
            progress=self.progress,
            lab=self.lab,
            neighbours=self.neighbours,
        )
        return self.lab.with_repeats_reserved(case, replace(own, **self._chosen(case)))

    def idle(self, case: Case) -> list[str]:
        """A warning for each option that makes no difference to this case."""
        chosen = self._chosen(case)
        method = chosen.get("method", "auto")
        uses = METHODS[method].uses
        if case.cost and fixed_loss(case) is None:  # The loss has its own sampling, whatever the method.
            chosen = {key: value for key, value in chosen.items() if key not in ("target_cov", "seed")}
        warnings = []
        for key in ("samples", "target_cov", "seed"):
            name = f"--{key.replace('_', '-')}" if key in self.flags else f"analysis.{key}"
            if key in chosen and key not in uses:
                hint = " For exactly that many trials, add --method mc." * (key == "samples")
                warnings.append(f"{name} has no effect with the method {method}.{hint}")
            elif key == "target_cov" and key in chosen and "samples" in chosen and "samples" in uses:
                warnings.append(f"{name} has no effect, since the number of samples is fixed.")
        if self.allow_exec and not case.solver:
            warnings.append("--allow-exec has no effect, since the case has no solver.")
        if self.lab.path and not case.solver:
            warnings.append("--runs has no effect, since the case has no solver.")
        return warnings
