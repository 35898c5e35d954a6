"""The figures of a life, and their errors, from independent replicates of nested sampling.

A replicate has structures i with weights w_i, and for each an unbiased estimate of p in every slice of time.
With S(p) the probability of having survived the past, it gives for any curve f (`probability/life.py`)

    A = sum of w_i S(p_i) f(p_i)    and    B = sum of w_i S(p_i).

With no evidence the figure is the mean of A over the replicates, and with evidence it is mean(A) / mean(B).
The points within a replicate are not independent, so the standard error comes only from the scatter between
replicates.

Noise in p biases a curve that is not linear in it, by an amount that falls as 1 / events (Gordy and Juneja,
2010, Nested simulation in portfolio risk measurement, Management Science). Their jackknife measures that
bias. Here it is not subtracted, but added to the standard error in quadrature.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...frozen import frozen
from ...probability.estimate import ROUGHEST_STATED, Estimate, Sample, from_replicates, with_further_error
from ...probability.growth import NEARLY_ALL, Cumulative, Hazards, worst_year, years_of
from ...probability.life import Curve, Timeline
from ...probability.normal import Array
from ...probability.values import Values
from ..sampling.resampling import joined

GOOD_ROW = 0.05  # A standard error below this share of a figure in a table calls for no other sample.

# The jackknife is right to first order, so it is trusted only while the bias is a small share of a figure,
_SMALL_BIAS = 0.05
_BIAS_IN_NOISE = 0.5  # or is lost in the noise. This is its share of the standard error.
_PLAIN_BIAS = 3  # Times its own standard error.
_WORST_BIAS = 3  # A large bias may be so many times the jackknife's. This was set by trial.


class EventMean(NamedTuple):
    """A mean over the events, estimated from all of them and from each half. The last axis is the slices."""

    of_all: Array
    of_even: Array
    pooled_odd: Array | None = None  # Once structures are pooled, it no longer follows from the other two.

    @property
    def of_odd(self) -> Array:
        return 2 * self.of_all - self.of_even if self.pooled_odd is None else self.pooled_odd

    @property
    def parts(self) -> list[Array]:
        return [self.of_all, self.of_even, self.of_odd]

    @classmethod
    def of_parts(cls, parts: Sequence[Array]) -> "EventMean":
        """From all three, or from the whole alone where the halves are not needed."""
        return cls(*parts) if len(parts) > 1 else cls(parts[0], parts[0])

    @classmethod
    def of_terms(cls, terms: Array) -> "EventMean":
        """`terms` is (structures, slices, events), already divided by the number of events."""
        of_even = 2 * terms[..., ::2].sum(axis=2) if terms.shape[2] > 1 else terms[..., 0]
        return cls(terms.sum(axis=2), of_even)

    @classmethod
    def stacked(cls, means: Sequence["EventMean"]) -> "EventMean":
        return cls(*(np.array(part) for part in zip(*means) if part[0] is not None))


class Undefined(NamedTuple):
    """The events in which the limit state is undefined. They count as failures."""

    p: Array  # (structures, slices): their part of p.
    example: Values  # The inputs at the one with the greatest weight.


class Pooled(NamedTuple):
    """What is kept of a replicate's own structures, once `pooling.py` has made them one."""

    posterior: Sample  # With the weights w S(p).
    any_event: float  # The sum of w times the mean of p, or of the loss, over the life.
    next_event: Array  # The sum A for the next event: from all the events, and from each half.


class Replicate(NamedTuple):
    structures: Sample  # The time-invariant coordinates, in the prior's space, with the weights w.
    p: EventMean  # (structures, slices)
    loss: EventMean | None = None  # As p, but with each failure counted as its loss.
    undefined: Undefined | None = None
    failures: Sample | None = None  # Some of those in the life to come. Not every replicate keeps them.
    pooled: Pooled | None = None


class WorstOfSample(NamedTuple):
    """The worst year of a life, however rough its figure."""

    year: float
    estimate: Estimate  # Its error includes the bias. Its Pf is 0 if no draw failed, or it was not reached.
    bias: float
    is_reached: bool = True  # Enough structures reach the last year, and each year has a slice of its own.

    @property
    def is_measured(self) -> bool:
        return _is_precise(self.estimate) and _is_small(self.bias, self.estimate)


class Sensitivity(NamedTuple):
    """To the draws at which the limit state is undefined."""

    change: float  # In the figure, if they were safe.
    example: Values | None


def first_failure_loss(curve: Curve, p: Array, loss: Array | None, timeline: Timeline) -> Array:
    """The curve's value in each slice, times the mean loss given failure there: E[loss; failure] / p.

    With no loss it is the curve's value itself.
    """
    if loss is None:
        return curve(p)
    given_failure = np.divide(loss, p, out=np.zeros(p.shape), where=p != 0)
    return curve(p) * given_failure[..., timeline.future_slices]


def linearised_ratio(numerators: Array, denominators: Array) -> Array:
    """A value for each replicate. Their mean is the ratio of the means, and their scatter gives its error.

    This is the delta method for a ratio estimator (Cochran, 1977, Sampling Techniques).
    """
    ratio = numerators.mean(axis=0) / denominators.mean()
    return ratio + (numerators - ratio * denominators) / denominators.mean()


def _jackknife_bias(of_all: float, of_even: float, of_odd: float) -> float:
    return abs(float(of_all - (of_even + of_odd) / 2))


def _is_precise(found: Estimate, roughest: float = ROUGHEST_STATED) -> bool:
    return (found.std_error or 0) < roughest * (found.pf or 0)


def _is_small(bias: float, found: Estimate) -> bool:
    return bias <= max(_SMALL_BIAS * (found.pf or 0), _BIAS_IN_NOISE * (found.std_error or 0))


@frozen
class Replicates:
    """If they carry losses, `estimate`, `bias` and `any_event` are of the expected loss."""

    each: Sequence[Replicate]
    timeline: Timeline
    is_conditional: bool  # On evidence of any kind, so that every figure is a ratio.

    def estimate(self, curve: Curve, summary: str = "") -> Estimate:
        totals = self._totals(curve, self._p.of_all, self._whole_loss)
        return from_replicates(totals, summary, self.bias(curve))

    def bias(self, curve: Curve) -> float:
        """Half of the events leave twice the bias, so the halves differ from the whole by its own bias."""
        if self.timeline.has_slice_per_event:
            return 0.0
        p = self._p
        loss = self._loss
        of_all = self._totals(curve, p.of_all, loss.of_all if loss else None).mean()
        of_even = self._totals(curve, p.of_even, loss.of_even if loss else None).mean()
        of_odd = self._totals(curve, p.of_odd, loss.of_odd if loss else None).mean()
        return _jackknife_bias(of_all, of_even, of_odd)

    def is_biased(self, curve: Curve) -> bool:
        """Whether enough draws touch the curve to measure it, but noise in p leaves it too biased."""
        found = from_replicates(self._totals(curve, self._p.of_all, self._whole_loss), "")
        return _is_precise(found) and not _is_small(self.bias(curve), found)

    def measures(self, curve: Curve, roughest: float = ROUGHEST_STATED) -> bool:
        """A figure that few draws touch, as an early year's may be, is unknown. So is one that is biased."""
        return _is_precise(self.estimate(curve), roughest) and not self.is_biased(curve)

    @cached_property
    def cumulative(self) -> Cumulative:
        """With ageing, Pf from now until each edge."""
        return self._cumulative(self._p.of_all)

    def _cumulative(self, p: Array) -> Cumulative:
        edges = self.timeline.edges
        first_failures = self._posterior_means(self.timeline.failing(edges[-1])(p), p)
        return Cumulative(edges, np.insert(first_failures.cumsum(axis=1), 0, 0, axis=1))

    def worst_year(self) -> WorstOfSample:
        """Without ageing it is the first, since each year takes away the weakest structures that are left."""
        timeline = self.timeline
        span = timeline.life.span
        if not timeline.ageing:
            first = timeline.failing(1)
            return WorstOfSample(1.0, self.estimate(first), self.bias(first))
        nothing = Estimate(0.0, "")
        if span > timeline.life.most_years:
            return WorstOfSample(span, nothing, 0.0, is_reached=False)
        year, found = worst_year(self.cumulative, span, roughest=np.inf)
        if not found.pf:
            failed_before_last = self.cumulative.at(np.array([span - 1])).mean()
            return WorstOfSample(max(span, 1), nothing, 0.0, is_reached=failed_before_last < NEARLY_ALL)
        survivors = 1 - float(self.cumulative.at(np.array([year - 1])).mean())
        bias = max(self.bias(timeline.failing_next(year - 1)) / survivors, self._hidden_above(year, found.pf))
        return WorstOfSample(year, with_further_error(found, bias), bias)

    def _hidden_above(self, year: float, pf: float) -> float:
        """How far above `pf` another year may be, if noise in p has plainly made that year too safe."""
        if self.timeline.has_slice_per_event:
            return 0.0
        years = years_of(self.timeline.life.span)
        years = years[years != year]
        cumulatives = [self._cumulative(p) for p in self._p.parts]
        of_all, of_even, of_odd = (each.at(years) - each.at(years - 1) for each in cumulatives)
        shortfalls = Hazards(years, of_all - (of_even + of_odd) / 2)
        survivors = np.maximum(1 - self.cumulative.at(years - 1).mean(axis=0), 1 - NEARLY_ALL)
        highest = (of_all.mean(axis=0) + _WORST_BIAS * shortfalls.means) / survivors
        is_too_safe = shortfalls.means > _PLAIN_BIAS * shortfalls.errors
        return float(highest[is_too_safe].max(initial=pf)) - pf

    def next_event(self) -> Estimate:
        """Failure in the first event of the life."""
        if not self._pooled:
            return self.estimate(self.timeline.next_event)
        sums = np.array([each.next_event for each in self._pooled])  # (replicates, parts)
        totals = [self._over_evidence(sums[:, [i]], p)[:, 0] for i, p in enumerate(self._p.parts)]
        bias = 0.0 if self.timeline.is_annual else _jackknife_bias(*(each.mean() for each in totals))
        return from_replicates(totals[0], "", bias)

    def by_slice(self, curve: Curve) -> Array:
        """(replicates, future slices): the curve's mean given the evidence, with no loss."""
        return self._posterior_means(curve(self._p.of_all), self._p.of_all)

    def given_evidence(self, sums: Array) -> Array:
        """From some sums A, as (replicates, figures), to each replicate's values of those figures."""
        return self._over_evidence(sums, self._p.of_all)

    def any_event(self) -> Estimate:
        """P(failure in one event at a random age, and what was observed and measured). S plays no part."""
        if self._pooled:
            return from_replicates(np.array([each.any_event for each in self._pooled]), "")
        values = first_failure_loss(self.timeline.any_event, self._p.of_all, self._whole_loss, self.timeline)
        return from_replicates((self._weights * values).sum(axis=1).sum(axis=1), "")

    @property
    def evidence_probability(self) -> float:
        """The mean of B."""
        return float(self._posterior_weights(self._p.of_all).sum(axis=1).mean())

    @property
    def survival_probability(self) -> float:
        """That of surviving the past, given what was observed and measured."""
        return self.evidence_probability / self._weights.sum(axis=1).mean()

    @property
    def posterior(self) -> Sample:
        # An estimate of p above 1 makes a survival probability negative, which a sample cannot hold.
        if self._pooled:
            samples = [each.posterior for each in self._pooled]
            weights = np.concatenate([sample.weights for sample in samples]).clip(min=0)
        else:
            samples = [replicate.structures for replicate in self.each]
            weights = self._posterior_weights(self._p.of_all).ravel().clip(min=0)
        return Sample(np.hstack([sample.u for sample in samples]), weights / weights.sum())

    @property
    def failures(self) -> Sample | None:
        samples = [replicate.failures for replicate in self.each if replicate.failures]
        return joined(samples) if samples else None

    def sensitivity_to_undefined(self, curve: Curve) -> Sensitivity:
        undefined_p = np.zeros(self._p.of_all.shape)
        examples = []
        masses = []
        for number, replicate in enumerate(self.each):
            if replicate.undefined:
                undefined_p[number] = replicate.undefined.p
                examples.append(replicate.undefined.example)
                masses.append(replicate.structures.weights @ replicate.undefined.p.sum(axis=1))
        if not examples:
            return Sensitivity(0.0, None)
        if_safe = np.maximum(self._p.of_all - undefined_p, 0)
        changes = self.by_slice(curve) - self._posterior_means(curve(if_safe), if_safe)
        return Sensitivity(abs(float(changes.sum(axis=1).mean())), examples[int(np.argmax(masses))])

    def _totals(self, curve: Curve, p: Array, loss: Array | None) -> Array:
        """Each replicate's value of the figure, summed over the slices."""
        return self._posterior_means(first_failure_loss(curve, p, loss, self.timeline), p).sum(axis=1)

    def _posterior_means(self, values: Array, p: Array) -> Array:
        """From (replicates, structures, slices) to (replicates, slices)."""
        return self._over_evidence((self._posterior_weights(p) * values).sum(axis=1), p)

    def _over_evidence(self, sums: Array, p: Array) -> Array:
        if not self.is_conditional:
            return sums
        return linearised_ratio(sums, self._posterior_weights(p).sum(axis=1))

    def _posterior_weights(self, p: Array) -> Array:
        return self._weights * self.timeline.survival(p)

    @cached_property
    def _pooled(self) -> list[Pooled]:
        return [replicate.pooled for replicate in self.each if replicate.pooled]

    @cached_property
    def _weights(self) -> Array:
        """(replicates, structures, 1)."""
        return np.array([replicate.structures.weights for replicate in self.each])[..., None]

    @cached_property
    def _p(self) -> EventMean:
        """(replicates, structures, slices)."""
        return EventMean.stacked([replicate.p for replicate in self.each])

    @cached_property
    def _loss(self) -> EventMean | None:
        losses = [replicate.loss for replicate in self.each if replicate.loss]
        return EventMean.stacked(losses) if losses else None

    @property
    def _whole_loss(self) -> Array | None:
        return self._loss.of_all if self._loss else None
