"""What the evidence has changed."""

from dataclasses import dataclass, replace

import numpy as np

from ..models.case import Case
from ..probability.estimate import Estimate
from ..probability.inputs import typical
from ..probability.joint import Joint
from ..probability.normal import Use, stream
from ..probability.settings import Settings
from .records import Record, finite, optional


@dataclass(frozen=True)
class Prior(Record):
    prior_pf: float | None
    prior_pf_std_error: float | None = optional()


@dataclass(frozen=True)
class Moved(Record):
    name: str
    unit: str
    mean: float
    sd: float | None
    updated_mean: float | None
    updated_sd: float | None


def for_prior(settings: Settings) -> Settings:
    """It is only for comparison, so it may be rougher."""
    own = replace(settings, progress=None, samples=None, max_evaluations=None, method="auto")
    return replace(own, target_cov=1.5 * settings.target_cov)


def prior_of(found: Estimate | None) -> Prior:
    return Prior(found.pf, prior_pf_std_error=found.std_error) if found and found.converged else Prior(None)


def moved(case: Case, joint: Joint, found: Estimate) -> list[Moved]:
    """Each lasting variable, before and after."""
    if not found.posterior:
        return []
    shares = found.posterior.weights / found.posterior.weights.sum()
    values, rows = joint.at_lasting(found.posterior.u[:, shares > 0]), []
    plain = joint.draw(stream(0, Use.PICTURE), 50_000) if joint.dependents else {}
    for name in (name for name in joint.named if name not in joint.renewed):
        x, (unit, size) = joint.variables[name], case.unit(name)
        before = (
            (np.nanmean(plain[name]), np.nanstd(plain[name]))
            if name in joint.dependents
            else (typical(x), x.sd)
        )
        mean = shares[shares > 0] @ values[name]
        sd = np.sqrt(shares[shares > 0] @ (values[name] - mean) ** 2)
        rows.append(
            Moved(
                name, unit, float(before[0] / size), *(finite(each / size) for each in (before[1], mean, sd))
            )
        )
    return rows
