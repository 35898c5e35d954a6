"""What Bayesian updating has changed: the prior Pf, and the variables' prior and posterior moments."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models.case import Case
from ...probability.estimate import Estimate
from ...probability.inputs import typical
from ...probability.joint import Joint
from ...probability.normal import Array
from ...probability.streams import Use, stream
from ...results.figures import Moved, Prior
from ...results.records import finite
from ..analysis import Analysis

_PRIOR_COV = 1.5  # Times the target. The prior is only for comparison, so it may be rougher.
_PRIOR_DRAWS = 50_000  # They give a prior mean to half a per cent of the standard deviation.
_PRIOR_SEED = 0  # The prior moments describe the case, so they do not change with --seed.


class Moments(NamedTuple):
    mean: float
    sd: float


def without_evidence(analysis: Analysis) -> Analysis:
    """The same question before the evidence was known. A fixed number of plain trials serves for it too."""
    is_counted = analysis.settings.method == "mc" and bool(analysis.settings.samples)
    settings = replace(
        analysis.settings,
        method="mc" if is_counted else "auto",
        samples=analysis.settings.samples if is_counted else None,
        target_cov=_PRIOR_COV * analysis.settings.target_cov,
        max_evaluations=None,
        progress=None,
    )
    question = replace(analysis.question, evidence=None, consequence=None, annual=False)
    return replace(analysis, question=question, settings=settings)


def prior_of(found: Estimate | None) -> Prior:
    return Prior(found.pf, prior_pf_std_error=found.std_error) if found and found.converged else Prior(None)


def posterior_moments(case: Case, joint: Joint, found: Estimate) -> list[Moved]:
    """The prior and posterior moments of each time-invariant variable, in the user's units."""
    if not found.posterior:
        return []
    weights = found.posterior.weights / found.posterior.weights.sum()
    is_possible = weights > 0  # A variable may be undefined at a point that the evidence rules out.
    values = joint.at_time_invariant(found.posterior.u[:, is_possible])
    rows = []
    for name, prior in _prior_moments(joint).items():
        posterior = weighted_moments(values[name], weights[is_possible])
        unit = case.unit(name)
        row = Moved(
            name=name,
            unit=unit.label,
            mean=float(prior.mean / unit.size),
            sd=finite(prior.sd / unit.size),
            updated_mean=finite(posterior.mean / unit.size),
            updated_sd=finite(posterior.sd / unit.size),
        )
        rows.append(row)
    return rows


def weighted_moments(values: Array, weights: Array) -> Moments:
    """The mean m = Σ w x and the standard deviation √(Σ w (x − m)²), for weights w that add up to 1."""
    mean = float(weights @ values)
    return Moments(mean, float(np.sqrt(weights @ (values - mean) ** 2)))


def _prior_moments(joint: Joint) -> dict[str, Moments]:
    """Of each time-invariant variable. One whose parameters are random has no formula, so it is sampled."""
    draws = joint.draw(stream(_PRIOR_SEED, Use.PICTURE), _PRIOR_DRAWS) if joint.dependents else {}
    moments = {}
    for name in joint.named:
        if name in joint.renewed:
            continue
        if name in joint.dependents:
            moments[name] = Moments(float(np.nanmean(draws[name])), float(np.nanstd(draws[name])))
        else:
            moments[name] = Moments(typical(joint.variables[name]), joint.variables[name].sd)
    return moments
