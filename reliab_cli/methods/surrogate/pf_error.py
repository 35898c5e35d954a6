"""The error that a surrogate leaves in Pf, and the points that it comes from.

Each output is its prediction μ(x) + σ(x) e, where the error e is a standard normal variable. The usual
importance sampling is run in the space of the variables and the errors together, so it finds every region
that the surrogate thinks might fail. For a limit state that is the output itself, that samples the
probability Φ(-μ / σ) of Dubourg, Sudret and Deheeger (2013), Metamodel-based importance sampling for
structural reliability analysis, Probabilistic Engineering Mechanics. The rest is our own.

Each sampled failure is evaluated again with no error, and with -e, which is as likely as e:

    safe with no error                   the prediction is safe here, and wrongly so
    fails with no error, safe with -e    the prediction fails here, and with -e wrongly so

Together they give the probability that the surrogate puts a point on the wrong side, E[Φ(-|μ| / σ)]. The
errors at different points are taken to be fully correlated, which gives Pf its largest error.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...probability.estimate import Sample
from ...probability.evidence import Evidence
from ...probability.joint import Extended
from ...probability.normal import Array
from ...probability.problem import Problem, failing
from ...probability.values import Values
from ..importance import importance
from ..search.meter import Meter
from ..settings import Settings
from .surrogate import error_key

# The sampling is repeated in every round and only steers the learning, so it is rough. Set by trial.
_SAMPLING_COV = 0.07
_MOST_EVALUATIONS = 400_000

# Where the margin has the density f at 0, an error of σ everywhere moves Pf by f σ. A point is then on the
# wrong side with probability f σ √(2 / π). So this is √(π / 2), rounded.
_ERROR_PER_MISCLASSIFIED = 1.25
_LEAST_PF = 1e-3  # Of Pf with the errors. It keeps the relative error finite if the prediction never fails.

# An observation that an error turns counts twice, since only the points at which it holds are sampled, and
# the opposite error turns as many the other way. No change of a likelihood counts for more.
_TURNED_OBSERVATION = 2.0


class PfError(NamedTuple):
    """Both samples have the event's coordinates, and then one for each output's error."""

    event: Problem
    pf: float = 0.0  # On the prediction alone, or with the errors if that never fails.
    cov: float = 0.0  # The standard error that the surrogate leaves, over Pf.
    failures: Sample | None = None
    misclassified: Sample | None = None  # The failures that the errors decide.


def with_errors(values: Values, errors: Sequence[Array | float]) -> Values:
    """The same points, with each output's prediction moved by so many of its standard deviations."""
    return {**values, **{error_key(output): error for output, error in enumerate(errors)}}


def pf_error(event: Problem, outputs: int, evidence: Evidence | None, settings: Settings) -> PfError:
    """`event` calls a surrogate of so many outputs. Pf and its error are both 0 if no failure is found."""
    augmented = _augmented(event, outputs)
    rough = replace(settings, target_cov=_SAMPLING_COV, samples=None, progress=None)
    try:
        found = importance(Meter(augmented, _MOST_EVALUATIONS), rough)
    except NoAnswer:  # The test on far runs comes next, and the estimate itself will meet any real fault.
        return PfError(event)
    failures = found.failures
    if not (found.pf and failures):
        return PfError(event)

    as_drawn = augmented.joint.at(failures.u)
    errors = failures.u[-outputs:]
    as_predicted = with_errors(as_drawn, list(0 * errors))
    as_opposite = with_errors(as_drawn, list(-errors))
    wrongly_safe = ~failing(event.margins(as_predicted, failures.weights.size))
    wrongly_failed = ~failing(event.margins(as_opposite, failures.weights.size)) & ~wrongly_safe

    # The sample has the failures that the errors add, and lacks those that they take away.
    pf = float(failures.weights @ (1.0 - wrongly_safe + wrongly_failed))
    at_stake = np.maximum(wrongly_safe | wrongly_failed, likelihood_change(evidence, as_drawn, as_predicted))
    cov = _ERROR_PER_MISCLASSIFIED * float(failures.weights @ at_stake) / max(pf, _LEAST_PF * found.pf)
    counts = at_stake > 0
    misclassified = Sample(failures.u[:, counts], (failures.weights * at_stake)[counts])
    return PfError(event, pf or found.pf, cov, failures, misclassified if counts.any() else None)


def _augmented(event: Problem, outputs: int) -> Problem:
    """The same event, with a last coordinate for each output's error."""

    def at(u: Array) -> Values:
        return with_errors(event.joint.at(u[:-outputs]), list(u[-outputs:]))

    return replace(event, joint=Extended(event.joint, outputs, at), split=lambda: event.structure, modes=None)


def likelihood_change(evidence: Evidence | None, as_drawn: Values, as_predicted: Values) -> Array:
    """The share by which the errors change the likelihood of each point, if the evidence uses the solver."""
    change = np.zeros(1)
    if not (evidence and evidence.solved_at):
        return change
    if evidence.holds:
        change = _TURNED_OBSERVATION * (evidence.holds(as_drawn) != evidence.holds(as_predicted))
    if evidence.misfits:  # The log likelihood is minus half of the sum of their squares.
        pairs = zip(evidence.misfits(as_drawn), evidence.misfits(as_predicted))
        change = change + np.abs(sum(drawn * drawn - predicted * predicted for drawn, predicted in pairs)) / 2
    return np.minimum(change, _TURNED_OBSERVATION)
