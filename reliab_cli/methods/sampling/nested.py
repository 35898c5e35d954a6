"""The distribution of p, one event's probability of failure given what lasts, in each slice of time.

Every lifetime quantity is a mean E[f(p)]. A replicate draws lasting points and a pool of events, both evenly
from tuned densities. Each point takes its own evenly spaced events from the pool for each slice, and their
weighted failures give its p there. The number of events enters only through f, so it costs nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...probability.estimate import Estimate, Sample, from_replicates
from ...probability.inputs import Values
from ...probability.joint import pick
from ...probability.life import Curve, Timeline
from ...probability.normal import Array, Random, Use, stream
from ...probability.problem import Problem, failing
from ...probability.settings import Settings
from ..search.meter import Meter
from .fitting import fit, joined, thin
from .mixture import Gaussian, Mixture
from .tally import judge_undefined

Loss = Callable[[Values], Array]

_LEAST_REPLICATES = 12
_MOST_PAIRS = 120_000_000
_MOST_CELLS = 8_000_000  # Points times slices, which stay in memory.
_PAIRS = 65_536  # In a replicate.
_POOL = 4096
_CLUSTERS = (2, 3, 5, 8)  # In each round of tuning. The last repeats while the pilots are still poor.
_MOST_ROUNDS = 12
_ADVICE = "raise --max-evaluations, or accept less with --target-cov."


class Crossed(NamedTuple):
    """One replicate. Its arrays have a row for each lasting point, and most a column for each slice."""

    weight: Array
    p: Array
    half: Array  # p from every other event, which shows the bias that noise in p leaves in f(p).
    undefined: Array | None  # The part of p that is undefined.
    loss: Array | None  # The mean loss, given failure.
    lasting: Array  # The true coordinates, as columns.
    witness: Values | None
    failures: Sample | None  # In the life to come, in the true coordinates.


@dataclass(frozen=True)
class Rows:
    replicates: Sequence[Crossed]
    timeline: Timeline
    is_weighed: bool  # By evidence, so that every mean is a ratio.

    @cached_property
    def _stacked(self) -> tuple[Array, Array, Array]:
        weight, p, half = (np.array([each[i] for each in self.replicates]) for i in range(3))
        return weight[..., None], p, half

    def sums(self, f: Curve, p: Array | None = None, given_survival: bool = True) -> Array:
        """(replicates, slices) of E[f(p) times the likelihood]."""
        weight, whole, _ = self._stacked
        p = whole if p is None else p
        return (weight * (self.timeline.survival(p) if given_survival else 1) * f(p)).sum(axis=1)

    def by_slice(self, f: Curve, p: Array | None = None) -> Array:
        """(replicates, slices) of E[f(p)] given the evidence. A ratio's errors are made linear."""
        above = self.sums(f, p)
        if not self.is_weighed:
            return above
        below = self.sums(lambda _: np.ones(1), p)
        ratio = above.mean(axis=0) / below.mean()
        return ratio + (above - ratio * below) / below.mean()

    def bias(self, f: Curve) -> float:
        if self.timeline.is_unbiased:
            return 0.0
        _, p, half = self._stacked
        whole, first, second = (self.by_slice(f, each).sum(axis=1).mean() for each in (p, half, 2 * p - half))
        return abs(float(whole - (first + second) / 2))

    def estimate(self, f: Curve, summary: str = "") -> Estimate:
        return from_replicates(self.by_slice(f).sum(axis=1), summary, self.bias(f))

    def with_losses(self, f: Curve) -> Array:
        """Each replicate's E[f(p) times the loss]."""
        losses = np.array([each.loss for each in self.replicates])[..., self.timeline.future]
        return self.by_slice(lambda p: f(p) * losses).sum(axis=1)

    def undefined(self, f: Curve) -> tuple[float, Values | None]:
        """How far E[f(p)] would move if undefined draws were safe, and the weightiest of them."""
        parts = [
            np.zeros(each.p.shape) if each.undefined is None else each.undefined for each in self.replicates
        ]
        worst = max(
            zip(self.replicates, parts), key=lambda pair: float(pair[0].weight @ pair[1].sum(axis=1))
        )[0]
        if worst.witness is None:
            return 0.0, None
        moved = self.by_slice(f) - self.by_slice(f, np.maximum(self._stacked[1] - np.array(parts), 0))
        return abs(float(moved.sum(axis=1).mean())), worst.witness

    @property
    def posterior(self) -> Sample:
        weights = (self._stacked[0] * self.timeline.survival(self._stacked[1])).ravel().clip(min=0)
        return Sample(np.hstack([each.lasting for each in self.replicates]), weights / weights.sum())

    @property
    def failures(self) -> Sample | None:
        samples = [each.failures for each in self.replicates if each.failures]
        return joined(samples) if samples else None


@dataclass(frozen=True)
class Crossing:
    """Where nothing lasts, or nothing is drawn anew, that density is None."""

    problem: Problem
    timeline: Timeline
    weighed: Callable[[Array], tuple[Array, Array]]  # As `Updated` has it.
    outer: Mixture | None
    inner: Mixture | None
    severity: Array  # The direction in which events grow worse, by which the pool is sorted.
    loss: Loss | None = None

    def shape(self, events: int) -> tuple[int, int]:
        """Lasting points in a replicate, and events in each slice, for about so many events to a point."""
        slices = self.timeline.slices
        each = (
            2 * max(1 if self.timeline.is_unbiased else 2, round(events / slices / 2))
            if self.inner or not self.timeline.is_yearly
            else 1
        )
        pairs = _PAIRS // max(1, len(self.problem.joint.variables) // 16, min(self.problem.work // 150, 4))
        return int(np.clip(pairs // (slices * each), 32, 2048)), each

    def __call__(self, rng: Random, rows: int, each: int) -> tuple[Crossed, Array, Sample, Array, Array]:
        """Also the points as drawn, the pool, which events each point took, and the failures' weights."""
        problem, timeline, slices = self.problem, self.timeline, self.timeline.slices
        stride = max(_POOL // each, 1) if self.inner else 1
        (drawn, weight), (events, weights) = (
            _draw(self.outer, rng, rows),
            _draw(self.inner, rng, stride * each),
        )
        order = (self.severity @ events).argsort()
        events, weights = events[:, order], weights[order] / each
        lasting, likelihood = self.weighed(drawn)
        weight, shape = weight * likelihood / rows, (rows, slices, each)
        which = rng.integers(stride, size=(rows, slices, 1)) + stride * np.arange(each)
        years = timeline.ages(rng, rows, each).ravel() if timeline.ageing else 0.0
        values = problem.joint.at_pairs(lasting, events, which.reshape(rows, -1), years)
        margin = problem.margins(values, which.size).reshape(shape)
        failed = np.where(failing(margin), weights[which], 0)
        p, undefined, loss, witness, failures = failed.sum(axis=2), None, None, None, None
        if (odd := np.isnan(margin)).any():
            undefined = (failed * odd).sum(axis=2)
            witness = pick(values, [(failed * odd * weight[:, None, None]).argmax()])
        if self.loss:
            losses = np.where(failed > 0, np.broadcast_to(self.loss(values), margin.size).reshape(shape), 0)
            loss = np.where(p > 0, (failed * losses).sum(axis=2) / p, 0)
        if timeline.lead:
            stakes = (weight[:, None] * timeline.survival(p)).clip(min=0) * failed[:, -1]
            row, column = np.nonzero(stakes)
            points = np.vstack([lasting[:, row], events[:, which[row, -1, column]]])
            failures = thin(Sample(points, stakes[row, column]), 400, rng) if row.size else None
        half = 2 * failed[..., ::2].sum(axis=2) if each > 1 else p
        crossed = Crossed(weight, p, half, undefined, loss, lasting, witness, failures)
        return crossed, drawn, Sample(events, weights), which, failed

    def replicate(self, seed: int, shape: tuple[int, int], number: int) -> Crossed:
        return self(stream(seed, Use.NESTED_DRAWS, shape[1], number), *shape)[0]


def _draw(mixture: Mixture | None, rng: Random, count: int) -> tuple[Array, Array]:
    if mixture is None:
        return np.empty((0, count)), np.ones(count)
    u = mixture.draw_evenly(rng, count)
    return u, mixture.weights(u)


def _events_at_first(crossing: Crossing) -> int:
    """Where few events leave no bias, dear evaluations are better spent on more structures."""
    return (64 if crossing.problem.work else 256) if crossing.timeline.is_unbiased else 512


def tuned(
    meter: Meter, crossing: Crossing, curves: Sequence[Curve], is_weighed: bool, rng: Random
) -> Crossing:
    """The densities, fitted to serve all of `curves` and most of all the last."""
    timeline, (rows, each) = crossing.timeline, crossing.shape(_events_at_first(crossing))
    rows *= 2 if meter.dimension < 8 else 4
    rows = int(np.clip(meter.left // (16 * each * timeline.slices), 16, rows))
    for round_ in range(_MOST_ROUNDS):
        meter.charge(rows * timeline.slices * each)
        crossed, drawn, pool, which, failed = crossing(rng, rows, each)
        p, known = crossed.p, np.abs(crossed.weight * timeline.survival(crossed.p)[:, 0])
        *others, last = (known * np.abs(f(p).sum(axis=1)) for f in curves)
        others.append(crossed.weight * timeline.any_event(p).sum(axis=1))
        aims = [(0.6, last), *((0.4 / len(others), x) for x in others), *[(0.35, known)] * is_weighed]
        aims = [(part, x / x.sum()) for part, x in aims if 0 < x.sum() < np.inf]
        if not aims:
            continue
        clusters = _CLUSTERS[min(round_, len(_CLUSTERS) - 1)]
        stakes, masses = np.sum([part * x for part, x in aims], axis=0), np.zeros(failed.shape)
        for slices in [timeline.future, *[timeline.behind] * (timeline.future.start > 0)]:
            total = p[:, slices].sum(axis=1)
            # An error in a past that was almost sure to be survived does no harm.
            matters = np.minimum(total, 1) if slices is timeline.behind else 1
            masses[:, slices] = (
                np.where(total > 0, stakes * matters / total, 0)[:, None, None] * failed[:, slices]
            )
        events = Sample(pool.u, np.bincount(which.ravel(), masses.ravel(), pool.weights.size))
        crossing = replace(
            crossing,
            outer=_toward(crossing.outer, Sample(drawn, stakes), clusters, rng),
            inner=_toward(crossing.inner, events, clusters, rng),
            severity=events.u @ events.weights,
        )
        worth = min(x.sum() ** 2 / (x @ x) if x @ x > 0 else 0 for x in (last / (last.max() or 1), stakes))
        if round_ + 1 >= (2 if meter.dimension <= 2 else len(_CLUSTERS)) and worth > rows / 12:
            break
    if not (timeline.ageing and crossing.inner):
        return crossing
    # A product over the years of 1 - p has a tame variance only if no event weighs much over 2.
    plain = [Gaussian.round(np.zeros(crossing.inner.dimension))]
    return replace(crossing, inner=crossing.inner.plus(plain, np.ones(1), min(0.3, 0.6 / each)))


def _toward(mixture: Mixture | None, target: Sample, clusters: int, rng: Random) -> Mixture | None:
    target = Sample(target.u[:, target.weights > 0], target.weights[target.weights > 0])
    if mixture is None or not target.weights.size:
        return mixture
    return mixture.plus(*fit(target, clusters, rng), 0.3).refitted(target)


def nested(
    meter: Meter, settings: Settings, crossing: Crossing, f: Curve, is_weighed: bool
) -> tuple[Rows, Estimate]:
    """Fresh replicates, until E[f(p)] meets the target. If it is biased, they restart with more events."""
    timeline, events = crossing.timeline, _events_at_first(crossing)
    most = (
        meter.limit
        if settings.max_evaluations
        else _MOST_PAIRS // max(len(meter.problem.joint.variables) // 4, meter.problem.work // 30, 1)
    )
    while True:
        points, each = crossing.shape(events)
        points = int(np.clip(meter.left // (_LEAST_REPLICATES * timeline.slices * each), 4, points))
        pairs = points * timeline.slices * each
        count = max(_LEAST_REPLICATES, min((most - meter.used) // pairs, _MOST_CELLS * each // pairs))
        done: list[Crossed] = []
        due = _LEAST_REPLICATES
        for replicate in settings.pool.local.map(
            partial(crossing.replicate, settings.seed, (points, each)), range(count)
        ):
            meter.charge(pairs)
            done.append(replicate)
            if len(done) < min(due, count):
                continue
            rows, over = Rows(list(done), timeline, is_weighed), f" in {timeline.slices} slices of time"
            summary = (
                f"Nested importance sampling: {len(done) * points:,} structures, "
                f"each under {each * timeline.slices:,} weighted events{over * timeline.ageing}."
            )
            estimate, bias = rows.estimate(f, summary), rows.bias(f)
            allowed, error = settings.target_cov * (estimate.pf or 0), estimate.std_error or 0
            settings.report(min(1, (allowed / (error or 1)) ** 2))
            if error <= allowed or (bias > allowed / 2 and bias > error / 2):
                break
            due = int(len(done) * np.clip((error / allowed) ** 2, 1.2, 3)) if allowed else 2 * due
        if bias <= allowed / 2 or events >= 2**14 or meter.used + 2 * _LEAST_REPLICATES * pairs > most:
            break
        events *= 4
    estimate = estimate.held_to(settings.target_cov, _ADVICE) if meter.dimension else estimate
    return rows, judge_undefined(estimate, meter.problem, *rows.undefined(f))
