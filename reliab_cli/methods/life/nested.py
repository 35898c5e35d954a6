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

from ...errors import ImpossibleEvidence
from ...probability import normal
from ...probability.estimate import Estimate, Sample, from_replicates
from ...probability.life import Curve, Timeline
from ...probability.normal import Array, Random
from ...probability.problem import Problem, failing
from ...probability.streams import Use, stream
from ...probability.values import Values, pick
from ..sampling.fitting import fit, joined, thin
from ..sampling.mixture import Gaussian, Mixture
from ..sampling.tally import judge_undefined
from ..search.meter import Meter
from ..settings import Settings

Weight = Callable[[Values], Array]  # What each failure counts for: its loss.

_LEAST_REPLICATES = 12
_MOST_PAIRS = 120_000_000
_MOST_CELLS = 8_000_000  # Points times slices, which stay in memory.
_PAIRS = 65_536  # In a replicate.
_POOL = 4096
_CLUSTERS = (2, 3, 5, 8)  # In each round of tuning. The last repeats while the pilots are still poor.
_MOST_ROUNDS = 12
_KEPT_FAILURES = 400  # Of one replicate.
_SHOWING_FAILURES = 4  # Replicates of a life that also keep a sample of its failures.
_ADVICE = "raise --max-evaluations, or accept less with --target-cov."
_FOR_LOSS = 0.7  # Of the events that are tuned for a loss. The rest measure p, which decides who is left.


class Crossed(NamedTuple):
    """One replicate. Its arrays have a row for each lasting point, and most a column for each slice."""

    weight: Array
    p: Array
    half: Array  # p from every other event, which shows the bias that noise in p leaves in f(p).
    undefined: Array | None  # The part of p that is undefined.
    losses: tuple[Array, Array] | None  # As `p` and `half`, but with each failure counted as its loss.
    lasting: Array  # The true coordinates, as columns.
    witness: Values | None
    failures: Sample | None  # In the life to come, in the true coordinates. Not every replicate keeps them.


class Draws(NamedTuple):
    """What a replicate was made from, for tuning. The last three have the axes (points, slices, events)."""

    lasting: Array  # As they were drawn, before any measurement moved them.
    pool: Sample
    which: Array  # The events that each point took from the pool.
    failed: Array  # An event's weight where it failed, and otherwise 0.
    lost: Array | None  # The same, times the loss.


def _times_mean_loss(f: Curve, p: Array, losses: Array | None, future: slice) -> Curve:
    """The mean loss given failure in a slice is E[loss; failure] / p."""
    if losses is None:
        return f
    mean_loss = np.divide(losses, p, out=np.zeros(p.shape), where=p > 0)
    return lambda chances: f(chances) * mean_loss[..., future]


@dataclass(frozen=True)
class Rows:
    """If the replicates carry losses, `estimate` and `bias` are of the expected loss."""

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
        """(replicates, slices) of E[f(p)] given the evidence."""
        return self.given_evidence(self.sums(f, p), p)

    def given_evidence(self, above: Array, p: Array | None = None) -> Array:
        """Each replicate's sums over the probability of the evidence. The ratio's errors are made linear."""
        if not self.is_weighed:
            return above
        below = self.sums(lambda _: np.ones(1), p)
        ratio = above.mean(axis=0) / below.mean()
        return ratio + (above - ratio * below) / below.mean()

    @cached_property
    def _losses(self) -> tuple[Array, Array] | None:
        """From all the events, and from every other one."""
        pairs = [each.losses for each in self.replicates if each.losses]
        if not pairs:
            return None
        whole, half = zip(*pairs)
        return np.array(whole), np.array(half)

    def counted(self, f: Curve) -> Curve:
        """f itself, or f times the mean loss where the replicates carry losses."""
        return _times_mean_loss(f, self._stacked[1], self._losses and self._losses[0], self.timeline.future)

    def bias(self, f: Curve) -> float:
        """It falls as 1 / events, so it is the difference between all of them and each half."""
        if self.timeline.is_unbiased:
            return 0.0
        _, p, half = self._stacked
        chances = (p, half, 2 * p - half)
        losses = (*self._losses, 2 * self._losses[0] - self._losses[1]) if self._losses else (None,) * 3
        whole, first, second = (
            self.by_slice(_times_mean_loss(f, each, lost, self.timeline.future), each).sum(axis=1).mean()
            for each, lost in zip(chances, losses)
        )
        return abs(float(whole - (first + second) / 2))

    def estimate(self, f: Curve, summary: str = "") -> Estimate:
        return from_replicates(self.by_slice(self.counted(f)).sum(axis=1), summary, self.bias(f))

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
    loss: Weight | None = None

    def shape(self, events: int) -> tuple[int, int]:
        """Lasting points in a replicate, and events in each slice, for about so many events to a point."""
        slices = self.timeline.slices
        each = (
            2 * max(1 if self.timeline.is_unbiased else 2, round(events / slices / 2))
            if self.inner or not self.timeline.is_yearly
            else 1
        )
        pairs = _PAIRS // max(
            1, len(self.problem.joint.variables) // 16, min(self.problem.evaluation.work // 150, 4)
        )
        return int(np.clip(pairs // (slices * each), 32, 2048)), each

    def __call__(self, rng: Random, rows: int, each: int) -> tuple[Crossed, Draws]:
        problem = self.problem
        timeline = self.timeline
        slices = self.timeline.slices
        stride = max(_POOL // each, 1) if self.inner else 1
        (drawn, weight) = _draw(self.outer, rng, rows)
        (events, weights) = _draw(self.inner, rng, stride * each)
        order = (self.severity @ events).argsort()
        events = events[:, order]
        weights = weights[order] / each
        lasting, likelihood = self.weighed(drawn)
        weight = weight * likelihood / rows
        shape = (rows, slices, each)
        which = rng.integers(stride, size=(rows, slices, 1)) + stride * np.arange(each)
        years = timeline.ages(rng, rows, each).ravel() if timeline.ageing else 0.0
        values = problem.joint.at_pairs(lasting, events, which.reshape(rows, -1), years)
        margin = problem.margins(values, which.size).reshape(shape)
        failed = np.where(failing(margin), weights[which], 0)
        p = failed.sum(axis=2)
        undefined = None
        witness = None
        failures = None
        if (odd := np.isnan(margin)).any():
            undefined = (failed * odd).sum(axis=2)
            witness = pick(values, [(failed * odd * weight[:, None, None]).argmax()])
        lost = None
        losses = None
        if self.loss:
            lost = failed * np.broadcast_to(self.loss(values), margin.size).reshape(shape)
            losses = lost.sum(axis=2), _every_other(lost)
        if timeline.lead:
            stakes = (weight[:, None] * timeline.survival(p)).clip(min=0) * failed[:, -1]
            row, column = np.nonzero(stakes)
            points = np.vstack([lasting[:, row], events[:, which[row, -1, column]]])
            failures = thin(Sample(points, stakes[row, column]), _KEPT_FAILURES, rng) if row.size else None
        crossed = Crossed(weight, p, _every_other(failed), undefined, losses, lasting, witness, failures)
        return crossed, Draws(drawn, Sample(events, weights), which, failed, lost)

    def replicate(self, seed: int, shape: tuple[int, int], number: int) -> Crossed:
        rng = stream(seed, Use.NESTED_DRAWS, shape[1], number)
        crossed, draws = self(rng, *shape)
        if self.timeline.lead or number >= _SHOWING_FAILURES:
            return crossed
        return crossed._replace(failures=self._first_failures(crossed, draws, rng))

    def _first_failures(self, crossed: Crossed, draws: Draws, rng: Random) -> Sample | None:
        """The events that end a life. With ageing, a last coordinate is the score of their time in it."""
        timeline = self.timeline
        p = crossed.p
        life = self.timeline.life
        ahead = timeline.future
        firsts = crossed.weight[:, None] * timeline.survival(p) * timeline.failing(life.span)(p)
        per_failure = np.divide(firsts, p[:, ahead], out=np.zeros(firsts.shape), where=p[:, ahead] > 0)
        stakes = per_failure.clip(min=0)[..., None] * draws.failed[:, ahead]
        row, when, event = np.nonzero(stakes)
        if not row.size:
            return None
        points = [crossed.lasting[:, row], draws.pool.u[:, draws.which[:, ahead][row, when, event]]]
        if timeline.ageing:
            elapsed = (timeline.edges[when] + timeline.edges[when + 1]) / 2 / life.span
            points.append(normal.score(elapsed, 1 - elapsed)[None])
        return thin(Sample(np.vstack(points), stakes[row, when, event]), _KEPT_FAILURES, rng)


def _every_other(terms: Array) -> Array:
    """The sum over the events, as half of them estimate it."""
    return 2 * terms[..., ::2].sum(axis=2) if terms.shape[2] > 1 else terms[..., 0]


def _draw(mixture: Mixture | None, rng: Random, count: int) -> tuple[Array, Array]:
    if mixture is None:
        return np.empty((0, count)), np.ones(count)
    u = mixture.draw_evenly(rng, count)
    return u, mixture.weights(u)


def _events_at_first(crossing: Crossing) -> int:
    """Where few events leave no bias, dear evaluations are better spent on more structures."""
    return (64 if crossing.problem.evaluation.work else 256) if crossing.timeline.is_unbiased else 512


def tuned(
    meter: Meter, crossing: Crossing, curves: Sequence[Curve], is_weighed: bool, rng: Random
) -> Crossing:
    """The densities, fitted to serve all of `curves` and most of all the last."""
    timeline = crossing.timeline
    (rows, each) = crossing.shape(_events_at_first(crossing))
    rows *= 2 if meter.dimension < 8 else 4
    rows = int(np.clip(meter.left // (16 * each * timeline.slices), 16, rows))
    for round_ in range(_MOST_ROUNDS):
        meter.charge(rows * timeline.slices * each)
        crossed, (drawn, pool, which, failed, lost) = crossing(rng, rows, each)
        p = crossed.p
        known = np.abs(crossed.weight * timeline.survival(crossed.p)[:, 0])
        losses = None if lost is None else np.abs(lost).sum(axis=2)
        *counted, any_event = (
            _times_mean_loss(f, p, losses, timeline.future) for f in [*curves, timeline.any_event]
        )
        *others, last = (known * np.abs(f(p).sum(axis=1)) for f in counted)
        others.append(crossed.weight * any_event(p).sum(axis=1))
        aims = [(0.6, last), *((0.4 / len(others), x) for x in others), *[(0.35, known)] * is_weighed]
        aims = [(part, x / x.sum()) for part, x in aims if 0 < x.sum() < np.inf]
        if not aims:
            continue
        clusters = _CLUSTERS[min(round_, len(_CLUSTERS) - 1)]
        stakes = np.sum([part * x for part, x in aims], axis=0)
        masses = np.zeros(failed.shape)
        for slices in [timeline.future, *[timeline.behind] * (timeline.future.start > 0)]:
            total = p[:, slices].sum(axis=1)
            # An error in a past that was almost sure to be survived does no harm.
            matters = np.minimum(total, 1) if slices is timeline.behind else 1
            masses[:, slices] = (
                np.where(total > 0, stakes * matters / total, 0)[:, None, None] * failed[:, slices]
            )
        if lost is not None:
            by_loss = _shared_out(stakes, np.abs(lost[:, timeline.future]))
            masses[:, timeline.future] = (1 - _FOR_LOSS) * masses[:, timeline.future] + by_loss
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


def _shared_out(stakes: Array, losses: Array) -> Array:
    """The loss's part of each structure's stake, shared among its events by their losses."""
    total = losses.sum(axis=(1, 2))
    return _FOR_LOSS * np.where(total > 0, stakes / total, 0)[:, None, None] * losses


def _toward(mixture: Mixture | None, target: Sample, clusters: int, rng: Random) -> Mixture | None:
    target = Sample(target.u[:, target.weights > 0], target.weights[target.weights > 0])
    if mixture is None or not target.weights.size:
        return mixture
    return mixture.plus(*fit(target, clusters, rng), 0.3).refitted(target)


def nested(
    meter: Meter, settings: Settings, crossing: Crossing, f: Curve, is_weighed: bool
) -> tuple[Rows, Estimate]:
    """Fresh replicates, until E[f(p)] meets the target. If it is biased, they restart with more events."""
    timeline = crossing.timeline
    events = _events_at_first(crossing)
    most = meter.limit_or(
        _MOST_PAIRS // max(len(meter.problem.joint.variables) // 4, meter.problem.evaluation.work // 30, 1)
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
            rows = Rows(list(done), timeline, is_weighed)
            over = f" in {timeline.slices} slices of time"
            if is_weighed and not rows.sums(lambda _: np.ones(1)).mean() > 0:
                raise ImpossibleEvidence(
                    "The evidence cannot be true: no structure was found that survives its past. "
                    "Check it, and the units of the inputs."
                )
            summary = (
                f"Nested importance sampling: {len(done) * points:,} structures, "
                f"each under {each * timeline.slices:,} weighted events{over * timeline.ageing}"
            )
            estimate = rows.estimate(f, summary)
            bias = rows.bias(f)
            allowed = settings.target_cov * (estimate.pf or 0)
            error = estimate.std_error or 0
            settings.report(min(1, (allowed / (error or 1)) ** 2))
            if not error > allowed or (bias > allowed / 2 and bias > error / 2):
                break
            due = int(len(done) * np.clip((error / allowed) ** 2, 1.2, 3)) if allowed else 2 * due
        if bias <= allowed / 2 or events >= 2**14 or meter.used + 2 * _LEAST_REPLICATES * pairs > most:
            break
        events *= 4
    estimate = estimate.held_to(settings.target_cov, _ADVICE) if meter.dimension else estimate
    return rows, judge_undefined(estimate, meter.problem, *rows.undefined(f))
