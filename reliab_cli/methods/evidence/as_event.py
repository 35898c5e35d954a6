"""The evidence as an event, so that any method for an ordinary problem can find its probability.

A likelihood L that never passes 1 is the probability that a new standard normal coordinate z falls below
inverse(Phi)(L). So E[L; failure] is the probability of failure together with the *acceptance*

    z - inverse(Phi)(L) < 0

(Straub, 2011, Reliability updating with equality information, Probabilistic Engineering Mechanics).

Two things are our own. L is the weight that is left after the transport, so that a sharp measurement leaves
no thin region. And no bound on that weight is known, so the probability of acceptance is capped, and whatever
lies above the cap becomes the problem's `weight`.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ...probability.evidence import Evidence
from ...probability.joint import Extended, Joint
from ...probability.normal import Array
from ...probability.problem import Problem
from ...probability.structure import Structure
from ...probability.values import Auxiliary, Values
from .likelihood import Likelihood
from .strata import StratifiedTransport

_ACCEPTANCE = Auxiliary("margin of the likelihood's event")
_EXCESS = Auxiliary("weight beyond the likelihood's event")
_HOLDS = Auxiliary("the observations hold")

_MOST_ACCEPTED = 0.95  # The cap. At 1 the margin of acceptance would be infinite, and give no slope.
_LOG_OF_ZERO = -1e100  # Keeps that margin finite where the likelihood is 0.
_MOST_CUTS = 160  # As many as a formula may have.
_TRANSPORT_WORK = 30  # Roughly the time to move one point, in the unit of `Evaluation.work`.


def with_evidence(likelihood: Likelihood, problem: Problem) -> Problem:
    """The problem's failure together with the evidence. Its coordinates are the transport's, and then z."""
    if not likelihood.is_informative:
        return problem
    is_measured = likelihood.fitted is not None

    def margin(values: Values) -> Array:
        is_accepted = values[_ACCEPTANCE] < 0 if is_measured else True
        return np.where(values[_HOLDS] & is_accepted, problem.margin(values), 1.0)

    def weight(values: Values) -> Array:
        return values[_EXCESS] * (problem.weight(values) if problem.weight else 1)

    work = problem.evaluation.work + (_TRANSPORT_WORK if is_measured else 0)
    return Problem(
        Extended(problem.joint, int(is_measured), partial(_values_at, likelihood, problem.joint)),
        margin,
        problem.describe,
        split=partial(_cut_sets, likelihood, problem),
        modes=problem.modes and problem.modes._replace(is_partition=False),
        evaluation=problem.evaluation._replace(work=work),
        weight=weight,
    )


def evidence_alone(likelihood: Likelihood) -> Problem:
    """The problem whose Pf is the mean weight: the evidence together with a failure that is certain."""
    everywhere = Evidence().region
    certain = Problem(likelihood.joint, lambda _: np.array(-1.0), str, split=lambda: everywhere)
    return with_evidence(likelihood, certain)


def _values_at(likelihood: Likelihood, joint: Joint, v: Array) -> Values:
    """The inputs at these points, with the auxiliary values that the margin and the weight read."""
    invariant = v[: joint.time_invariant]
    u, log_weights = likelihood.moved(invariant)
    values = joint.at(np.vstack([u, v[joint.time_invariant : joint.dimension]]))
    holds = likelihood.evidence.holds
    auxiliary: dict[str | Auxiliary, Any] = {
        _HOLDS: np.broadcast_to(holds(values) > 0, log_weights.shape) if holds else True
    }
    if likelihood.fitted:
        from scipy.special import ndtri_exp

        # The probability of acceptance times the excess is the weight.
        log_acceptance = np.minimum(log_weights, 0) + math.log(_MOST_ACCEPTED)
        log_excess = np.maximum(log_weights, 0) - math.log(_MOST_ACCEPTED)
        auxiliary[_ACCEPTANCE] = v[-1] - ndtri_exp(np.maximum(log_acceptance, _LOG_OF_ZERO))
        auxiliary[_EXCESS] = np.exp(log_excess)
    else:
        auxiliary[_EXCESS] = np.ones(log_weights.shape)
    strata = _strata_of(likelihood)
    if strata:
        auxiliary.update(strata.band_scores(invariant))
    return {**values, **auxiliary}


def _cut_sets(likelihood: Likelihood, problem: Problem) -> Structure:
    """Every cut set of failure with every one of the observations, and the acceptance in them all.

    The pieces are those of failure, then the acceptance if there is one, and then those of the observations.
    """
    failure = problem.structure
    failure_pieces = len(failure.pieces(problem.joint.at(np.zeros((problem.dimension, 1)))))
    acceptance = (failure_pieces,) if likelihood.fitted else ()
    most_for_each = max(1, _MOST_CUTS // max(len(failure.cuts), 1))
    observed = likelihood.evidence.region
    strata = _strata_of(likelihood)
    if strata:
        observed = strata.cuts_by_band(observed, most_for_each)
    first_observed = failure_pieces + len(acceptance)
    observed_cuts = [tuple(first_observed + piece for piece in cut) for cut in observed.cuts[:most_for_each]]

    def pieces(values: Values) -> list[Array]:
        of_acceptance = [values[_ACCEPTANCE]] if acceptance else []
        return [*failure.pieces(values), *of_acceptance, *observed.pieces(values)]

    cuts = [(*failed, *acceptance, *seen) for failed in failure.cuts for seen in observed_cuts]
    return Structure(pieces, cuts, votes=failure.votes)


def _strata_of(likelihood: Likelihood) -> StratifiedTransport | None:
    transport = likelihood.fitted.transport if likelihood.fitted else None
    return transport if isinstance(transport, StratifiedTransport) else None
