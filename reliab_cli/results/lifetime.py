"""The result of `lifetime`."""

from collections.abc import Sequence
from dataclasses import field

from ..frozen import frozen
from ..probability.renewal import Renewal
from .answer import Figures, Result
from .figures import Moved, Prior, Risk
from .records import INLINE, Record, added, aside, optional


@frozen
class LifeFigures(Record):
    events: int | None
    rate: float | None
    years: float | None
    single_event_pf: float | None
    cornell_low: float | None
    cornell_high: float | None
    yearly_failure_rate: float | None
    reliability_variance: float | None
    single_event_pf_std_error: float | None = optional()
    # The worst single year, given survival until then.
    annual_pf: float | None = added()
    annual_beta: float | None = added()
    annual_pf_std_error: float | None = added()
    annual_ci_low: float | None = added()
    annual_ci_high: float | None = added()
    worst_year: float | None = added()  # When it ends, in years from now, so the first is 1.
    annual_target: bool | None = optional()  # Targets and requirements apply to that year.

    @property
    def of_worst_year(self) -> Figures:
        pf = self.annual_pf
        reliability = None if pf is None else 1 - pf
        interval = (self.annual_ci_low, self.annual_ci_high)
        return Figures(pf, reliability, self.annual_beta, self.annual_pf_std_error, *interval)


@frozen
class Stage(Figures):
    events: int | None = optional()
    years: float | None = optional()
    cornell_low: float | None = None
    cornell_high: float | None = None
    failure_rate: float | None = None  # The chance of failing in the next year or event, having survived.
    failure_rate_std_error: float | None = None


@frozen
class Lifetime(Result):
    life: LifeFigures = field(metadata=INLINE)
    risk: Risk | None = field(metadata=INLINE)
    prior: Prior | None = field(metadata=INLINE)
    variables: Sequence[Moved] = optional(())
    curve: Sequence[Stage] = optional(())
    # Age and Pf: given the evidence, and without it.
    by_age: Sequence[Sequence[tuple[float, float]]] = aside(())
    # With ageing, years from now and the failure rate. It has the peaks that fall between the curve's stages.
    failure_rates: Sequence[tuple[float, float]] = aside(())
    lasting: Sequence[str] = aside(())
    renewed: Sequence[str] = aside(())
    renewals: Sequence[Renewal] = aside(())

    @property
    def annual(self) -> Figures | None:
        return self.life.of_worst_year if self.life.annual_target else None
