"""Pools the structures of a replicate into one, so that a long life takes little memory and time.

Structure i has weight w_i, reaches slice k with probability R_ik, and then fails in it with probability h_ik.
The hazard of the whole population is the mean among those that still stand (Vaupel, Manton and Stallard,
1979, The impact of heterogeneity in individual frailty on the dynamics of mortality, Demography):

    h_k = sum of w_i R_ik h_ik / sum of w_i R_ik.

One structure with that hazard and all the weight has exactly the same first failures in every slice. The few
figures that are not functions of those are worked out here, and kept beside it.
"""

import numpy as np

from ...probability.estimate import Sample
from ...probability.life import Timeline
from ...probability.normal import Array
from .replicates import EventMean, Pooled, Replicate, Undefined, first_failure_loss


def pooled(replicate: Replicate, timeline: Timeline) -> Replicate:
    """For a timeline that ages. Without ageing there is no more than a slice or two to keep."""
    weights = replicate.structures.weights
    # Where noise in p leaves no bias, the halves of the events are never looked at.
    halves = replicate.p.parts[:1] if timeline.has_slice_per_event else replicate.p.parts
    p = [_pooled_p(timeline, weights, each) for each in halves]

    loss = None
    if replicate.loss:
        given_failure = [_mean_loss(timeline, weights, *each) for each in zip(halves, replicate.loss.parts)]
        loss = EventMean.of_parts([each * mean for each, mean in zip(p, given_failure)])
    undefined = None
    if replicate.undefined:
        if_safe = np.maximum(replicate.p.of_all - replicate.undefined.p, 0)
        undefined = Undefined(p[0] - _pooled_p(timeline, weights, if_safe), replicate.undefined.example)

    one = Sample(np.empty((0, 1)), weights.sum(keepdims=True))
    beside = _figures_beside(replicate, timeline)
    return Replicate(one, EventMean.of_parts(p), loss, undefined, replicate.failures, beside)


def _figures_beside(replicate: Replicate, timeline: Timeline) -> Pooled:
    structures = replicate.structures
    p = replicate.p
    loss = replicate.loss.of_all if replicate.loss else None
    standing = [structures.weights * timeline.survival(each)[:, 0] for each in p.parts]
    first_slice = timeline.future_slices.start
    in_any_event = first_failure_loss(timeline.any_event, p.of_all, loss, timeline).sum(axis=1)
    return Pooled(
        posterior=Sample(structures.u, standing[0]),
        any_event=float(structures.weights @ in_any_event),
        next_event=np.array([weights @ each[:, first_slice] for weights, each in zip(standing, p.parts)]),
    )


def _pooled_p(timeline: Timeline, weights: Array, p: Array) -> Array:
    """(1, slices): the p that gives the population's hazard."""
    hazards = timeline.hazards(p)
    reaching = _reaching(hazards)
    return timeline.p_for(_ratio(weights @ (reaching * hazards), weights @ reaching))[None]


def _mean_loss(timeline: Timeline, weights: Array, p: Array, loss: Array) -> Array:
    """In each slice, over the structures that first fail in it."""
    hazards = timeline.hazards(p)
    firsts = _reaching(hazards) * hazards
    return _ratio(weights @ (firsts * _ratio(loss, p)), weights @ firsts)


def _reaching(hazards: Array) -> Array:
    """R, from the start of any past."""
    reaching = np.ones(hazards.shape)
    np.cumprod(1 - hazards[:, :-1], axis=1, out=reaching[:, 1:])
    return reaching


def _ratio(numerators: Array, denominators: Array) -> Array:
    return np.divide(numerators, denominators, out=np.zeros(numerators.shape), where=denominators != 0)
