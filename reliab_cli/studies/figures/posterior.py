"""What the evidence has changed."""

from dataclasses import replace

import numpy as np

from ...models.case import Case
from ...probability.estimate import Estimate
from ...probability.inputs import typical
from ...probability.joint import Joint
from ...probability.streams import Use, stream
from ...results.figures import Moved, Prior
from ...results.records import finite
from ..analysis import Analysis

_PRIOR_COV = 1.5  # Times the target. The prior is only for comparison, so it may be rougher.


def without_evidence(analysis: Analysis) -> Analysis:
    """The same question before the evidence was known."""
    settings = analysis.settings
    own = replace(settings, method="auto", samples=None, max_evaluations=None, progress=None)
    own = replace(own, target_cov=_PRIOR_COV * settings.target_cov)
    return replace(
        analysis, question=replace(analysis.question, evidence=None, consequence=None), settings=own
    )


def prior_of(found: Estimate | None) -> Prior:
    return Prior(found.pf, prior_pf_std_error=found.std_error) if found and found.converged else Prior(None)


def moved(case: Case, joint: Joint, found: Estimate) -> list[Moved]:
    """Each lasting variable, before and after."""
    if not found.posterior:
        return []
    shares = found.posterior.weights / found.posterior.weights.sum()
    values = joint.at_time_invariant(found.posterior.u[:, shares > 0])
    rows = []
    plain = joint.draw(stream(0, Use.PICTURE), 50_000) if joint.dependents else {}
    for name in (name for name in joint.named if name not in joint.renewed):
        x = joint.variables[name]
        (unit, size) = case.unit(name)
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
