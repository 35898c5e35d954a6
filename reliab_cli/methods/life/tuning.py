"""Tunes the two densities of nested sampling, by rounds of pilot replicates.

The ideal density for a mean is proportional to its integrand. So each round weights the pilot's structures
and events by what they add to the figures, and fits mixtures to them: the cross-entropy method (Rubinstein
and Kroese, 2004, The Cross-Entropy Method, Springer). One pair of densities must serve several figures, so
the target is a blend of their ideals. The blend is our own, and the numbers were set by trial.

The pilots are then discarded, so tuning affects only the variance.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...probability.estimate import Sample
from ...probability.life import Curve, Timeline
from ...probability.normal import Array, Random
from ..sampling.fitting import fit
from ..sampling.mixture import Gaussian, Mixture
from ..search.meter import Meter
from .replicates import Replicate, first_failure_loss
from .sampler import Densities, Draws, NestedSampler, Size
from .sizes import first_events, size_for, within_budget

_MOST_ROUNDS = 12
_CLUSTERS = (2, 3, 5, 8)  # Fitted in each round. Later rounds repeat the last.
_NEW_SHARE = 0.3  # Of a mixture, for the parts that a round adds, before all its shares are refitted.
_VERY_FEW_DIMENSIONS = 2
_ROUNDS_IF_VERY_FEW = 2  # Otherwise tuning goes through all of `_CLUSTERS` before it may stop.
_STRUCTURES_PER_EFFECTIVE = 12  # It stops once the pilot's effective sample size passes 1 / this of its size.

# A pilot has more structures than a replicate, since a fit needs more points than a mean does.
_PILOT_FACTOR = 2
_MANY_DIMENSIONS = 8
_PILOT_FACTOR_IF_MANY = 4
_PILOTS_IN_BUDGET = 16  # One pilot takes at most 1 / this of the evaluations that are left.
_LEAST_PILOT_STRUCTURES = 16

# The blend of targets for the structures. These are relative, and need not add up to 1.
_MAIN_SHARE = 0.6
_OTHER_FIGURES_SHARE = 0.4
_EVIDENCE_SHARE = 0.35
_LOSS_SHARE = 0.7  # Of the events, where there is a loss. The rest measure p, which decides who survives.

_PLAIN_EVENTS = 0.6  # In each slice, from the standard normal itself. See `_with_plain_events`.
_MOST_PLAIN_SHARE = 0.3


class Importance(NamedTuple):
    """What each of a pilot's structures adds."""

    to_main: Array  # To the main figure.
    blended: Array  # To all the figures, each scaled to its share.


def tuned(meter: Meter, sampler: NestedSampler, curves: Sequence[Curve], rng: Random) -> NestedSampler:
    """The sampler with densities that serve all of `curves`, and most of all the last."""
    size = _pilot_size(meter, sampler)
    least_rounds = _ROUNDS_IF_VERY_FEW if meter.dimension <= _VERY_FEW_DIMENSIONS else len(_CLUSTERS)
    for round_ in range(_MOST_ROUNDS):
        meter.charge(sampler.evaluations(size))
        pilot, draws = sampler.draw(rng, size)
        importance = structure_importance(sampler, pilot, draws, curves)
        if importance is None:
            continue
        structures = Sample(draws.structures, importance.blended)
        events = event_importance(sampler.timeline, pilot, draws, importance.blended)
        clusters = _CLUSTERS[min(round_, len(_CLUSTERS) - 1)]
        densities = Densities(
            _refitted(sampler.densities.structures, structures, clusters, rng),
            _refitted(sampler.densities.events, events, clusters, rng),
            severity=events.u @ events.weights,
        )
        sampler = replace(sampler, densities=densities)
        if round_ + 1 >= least_rounds and _is_even(importance):
            break
    return _with_plain_events(sampler, size.events)


def _pilot_size(meter: Meter, sampler: NestedSampler) -> Size:
    size = size_for(sampler, first_events(sampler))
    factor = _PILOT_FACTOR if meter.dimension < _MANY_DIMENSIONS else _PILOT_FACTOR_IF_MANY
    size = size._replace(structures=factor * size.structures)
    return within_budget(size, meter.left, _PILOTS_IN_BUDGET, _LEAST_PILOT_STRUCTURES)


def structure_importance(
    sampler: NestedSampler, pilot: Replicate, draws: Draws, curves: Sequence[Curve]
) -> Importance | None:
    """None if the pilot added nothing to any figure."""
    timeline = sampler.timeline
    p = pilot.p.of_all
    loss = None if draws.lost is None else np.abs(draws.lost).sum(axis=2)

    def total(curve: Curve) -> Array:
        return first_failure_loss(curve, p, loss, timeline).sum(axis=1)

    to_evidence = np.abs(pilot.structures.weights * timeline.survival(p)[:, 0])
    *to_others, to_main = (to_evidence * np.abs(total(curve)) for curve in curves)
    # The check against the direct search is one more figure, and it takes no account of survival.
    to_others.append(pilot.structures.weights * total(timeline.any_event))

    targets = [(_MAIN_SHARE, to_main)]
    targets += [(_OTHER_FIGURES_SHARE / len(to_others), terms) for terms in to_others]
    if sampler.is_conditional:
        targets.append((_EVIDENCE_SHARE, to_evidence))
    scaled = [share * (terms / terms.sum()) for share, terms in targets if 0 < terms.sum() < np.inf]
    return Importance(to_main, np.sum(scaled, axis=0)) if scaled else None


def event_importance(timeline: Timeline, pilot: Replicate, draws: Draws, of_structures: Array) -> Sample:
    """The pool, with each structure's importance shared among the events that broke it, by their weights."""
    p = pilot.p.of_all
    future = timeline.future_slices
    masses = np.zeros(draws.failed.shape)  # (structures, slices, events)
    masses[:, future] = _per_unit(of_structures, p[:, future].sum(axis=1)) * draws.failed[:, future]
    if timeline.has_own_past:
        past = timeline.past_slices
        past_p = p[:, past].sum(axis=1)
        # An error in a past that was almost sure to be survived does no harm.
        at_risk = of_structures * np.minimum(past_p, 1)
        masses[:, past] = _per_unit(at_risk, past_p) * draws.failed[:, past]
    if draws.lost is not None:
        losses = np.abs(draws.lost[:, future])
        by_loss = _LOSS_SHARE * _per_unit(of_structures, losses.sum(axis=(1, 2))) * losses
        masses[:, future] = (1 - _LOSS_SHARE) * masses[:, future] + by_loss
    return Sample(draws.pool.u, np.bincount(draws.picks.ravel(), masses.ravel(), draws.pool.weights.size))


def _per_unit(importance: Array, totals: Array) -> Array:
    """(structures, 1, 1): each structure's importance over its total, or 0 if it never failed."""
    return np.divide(importance, totals, out=np.zeros(totals.shape), where=totals > 0)[:, None, None]


def _refitted(density: Mixture | None, target: Sample, clusters: int, rng: Random) -> Mixture | None:
    counts = target.weights > 0
    if density is None or not counts.any():
        return density
    target = Sample(target.u[:, counts], target.weights[counts])
    parts, shares = fit(target, clusters, rng)
    return density.plus(parts, shares, _NEW_SHARE).refitted(target)


def _is_even(importance: Importance) -> bool:
    """Whether the pilot's structures counted evenly enough to show that their density is a good one."""
    to_main = importance.to_main / (importance.to_main.max() or 1)  # Squares of tiny terms would underflow.
    effective = min(_effective_sample_size(to_main), _effective_sample_size(importance.blended))
    return effective > to_main.size / _STRUCTURES_PER_EFFECTIVE


def _effective_sample_size(weights: Array) -> float:
    squares = weights @ weights
    return weights.sum() ** 2 / squares if squares > 0 else 0


def _with_plain_events(sampler: NestedSampler, events_per_slice: int) -> NestedSampler:
    """A product of 1 - p over the years has a small variance only if no one event adds much over 2 to p.

    A share s of standard normal events bounds every weight by 1 / s, and so each event's part of p by
    1 / (s * events_per_slice).
    """
    events = sampler.densities.events
    if not (sampler.timeline.ageing and events):
        return sampler
    share = min(_MOST_PLAIN_SHARE, _PLAIN_EVENTS / events_per_slice)
    events = events.plus([Gaussian.round(np.zeros(events.dimension))], np.ones(1), share)
    return replace(sampler, densities=sampler.densities._replace(events=events))
