"""The posterior Pf, given what was observed and measured, by Bayes' rule:

    P(failure | evidence) = P(failure and evidence) / P(evidence).

Both probabilities are ordinary problems for `auto`'s search (`as_event.py`). They are estimated from
independent draws, so to first order their coefficients of variation add in quadrature. With measurements,
both are known only up to the same constant, which cancels.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import ImpossibleEvidence
from ...probability.estimate import DesignPoint, Estimate, Mode, Sample, seen_from, with_error
from ...probability.evidence import Evidence
from ...probability.joint import Joint
from ...probability.normal import Array
from ...probability.streams import Branch, branched
from ..auto import by_search
from ..search.meter import Meter
from ..settings import Settings
from .as_event import evidence_alone, with_evidence
from .likelihood import Likelihood, likelihood_of, surprise

# Of the target error. Their squares add up to just under 1, and the evidence is the cheaper to sample.
EVIDENCE_SHARE = 0.45
FAILURE_SHARE = 0.89
_TINY = 1e-300


class Marginal(NamedTuple):
    """P(evidence), the denominator of Bayes' rule."""

    probability: float
    cov: float
    sample: Sample | None  # Of the evidence, in the transport's coordinates. It sums to `probability`.
    search: Estimate  # The run that gave it, with that run's own warnings.
    warnings: tuple[str, ...]  # About the evidence itself.


_NO_EVIDENCE = Marginal(1.0, 0.0, None, Estimate(1.0, ""), ())


def posterior_pf(meter: Meter, settings: Settings, evidence: Evidence) -> Estimate:
    """The posterior Pf in one event. Its points and samples are in the prior's coordinates."""
    likelihood = likelihood_of(meter.problem, evidence, settings.seed)
    marginal = marginal_of(meter, share_of_target(settings, EVIDENCE_SHARE), likelihood)
    with meter.on(with_evidence(likelihood, meter.problem)) as joint_meter:
        joint = by_search(joint_meter, share_of_target(settings, FAILURE_SHARE))
    ratio = divided(joint, marginal.probability, marginal.cov)
    posterior = _posterior_sample(likelihood, marginal)
    of_search = (f"For the evidence alone: {warning}" for warning in marginal.search.warnings)
    return replace(
        ratio,
        summary=f"Given the evidence. {joint.summary}",
        cross_check="",
        converged=ratio.converged and marginal.search.converged,
        warnings=(*marginal.warnings, *of_search, *ratio.warnings),
        design_points=_design_points(likelihood, joint, posterior),
        failures=_failures(likelihood, joint, marginal),
        posterior=posterior,
    )


def share_of_target(settings: Settings, share: float) -> Settings:
    return replace(settings, target_cov=share * settings.target_cov)


def marginal_of(meter: Meter, settings: Settings, likelihood: Likelihood) -> Marginal:
    """Estimates P(evidence), from random numbers that no other estimate uses."""
    if not likelihood.is_informative:
        return _NO_EVIDENCE
    independent = replace(settings, seed=branched(settings.seed, Branch.EVIDENCE), progress=None)
    with meter.on(evidence_alone(likelihood)) as evidence_meter:
        found = by_search(evidence_meter, independent)
    if not (found.pf and found.failures and found.std_error is not None):
        raise ImpossibleEvidence(
            "The evidence cannot be true, or is too unlikely to measure: "
            "no values that fit it were found. Check its values, signs and units."
        )
    warnings = likelihood.warnings
    if likelihood.evidence.holds:
        given_measurements = found.pf / max(likelihood.mean_measurement_weight, _TINY)
        warnings += surprise("what was observed", given_measurements)
    return Marginal(found.pf, found.std_error / found.pf, found.failures, found, warnings)


def divided(found: Estimate, divisor: float, cov: float) -> Estimate:
    """An estimate over an independent one, which has this coefficient of variation."""
    pf = (found.pf or 0) / divisor
    if pf and found.std_error is not None:
        ratio = with_error(pf, math.hypot(found.std_error / divisor, pf * cov), found.summary)
    else:
        ratio = replace(found, pf=min(pf, 1), ci_high=found.ci_high and min(found.ci_high / divisor, 1))
    modes = tuple(
        Mode(mode.name, mode.pf / divisor, math.hypot(mode.std_error or 0, mode.pf * cov) / divisor)
        for mode in found.modes
    )
    history = tuple((draws, so_far / divisor, error / divisor) for draws, so_far, error in found.history)
    return replace(ratio, converged=found.converged, warnings=found.warnings, modes=modes, history=history)


def posterior_mean(posterior: Sample, joint: Joint) -> Array:
    """In all the coordinates. Evidence says nothing of the renewed ones, so their mean stays at 0."""
    return np.pad(posterior.u @ posterior.weights, (0, joint.dimension - joint.time_invariant))


def _posterior_sample(likelihood: Likelihood, marginal: Marginal) -> Sample:
    assert marginal.sample
    moved = likelihood.moved(marginal.sample.u[: likelihood.joint.time_invariant])
    return Sample(moved.u, marginal.sample.weights / marginal.probability)


def _design_points(likelihood: Likelihood, joint: Estimate, posterior: Sample) -> tuple[DesignPoint, ...]:
    """Their sensitivity factors point from the posterior's mean, and not from the prior's."""
    centre = posterior_mean(posterior, likelihood.joint)
    return tuple(
        seen_from(centre, likelihood.in_prior_coordinates(point.u[:, None])[:, 0], point.beta)
        for point in joint.design_points
        if point.beta > 0
    )


def _failures(likelihood: Likelihood, joint: Estimate, marginal: Marginal) -> Sample | None:
    if joint.failures is None:
        return None
    u = likelihood.in_prior_coordinates(joint.failures.u)
    return Sample(u, joint.failures.weights / marginal.probability)
