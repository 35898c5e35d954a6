"""The distribution of p, one event's probability of failure given what lasts.

Every lifetime quantity is a mean E[f(p)]. Each replicate crosses a set of lasting points with a set of
events, both drawn evenly from tuned densities; a row's weighted failures give its p. The number of events
enters only through f, so it costs nothing.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...probability.estimate import Estimate, Sample, from_replicates, with_error
from ...probability.inputs import Values
from ...probability.joint import pick
from ...probability.normal import Array, Random, Use, stream
from ...probability.problem import Problem, failing
from ...probability.settings import Settings
from ...running.pool import Pool
from ..search.meter import Meter
from ..search.subspaces import Region
from .fitting import fit
from .initial import initial_density
from .mixture import Gaussian, Mixture, Part
from .tally import judge_undefined

Curve = Callable[[Array], Array]
Loss = Callable[[Values], Array]
_LEAST_REPLICATES = 12
_MOST_PAIRS = 120_000_000
_MOST_COSTLY_PAIRS = 100_000


@dataclass(frozen=True)
class Rows:
    """Arrays with an entry for each lasting point, or stacked as (replicates, points)."""

    weight: Array
    p: Array
    half: Array  # p from every other event, which shows the bias that noise in p leaves in f(p).
    undefined: Array  # The part of p that is undefined.
    loss: Array  # The mean loss, given failure.
    witness: Values | None = None

    def mean(self, f: Curve) -> tuple[Array, float]:
        """Each replicate's E[f(p)], and the bias."""
        whole = f(self.p)
        halves = (f(np.minimum(self.half, 1)) + f(np.clip(2 * self.p - self.half, 0, 1))) / 2
        return (self.weight * whole).sum(axis=-1), abs(
            float((self.weight * (whole - halves)).sum(axis=-1).mean())
        )

    def estimate(self, f: Curve, summary: str = "") -> Estimate:
        values, bias = self.mean(f)
        plain = from_replicates(values, summary)
        if not plain.pf or not plain.std_error or not plain.ci_low:
            return plain
        multiple = math.log(plain.pf / plain.ci_low) * plain.pf / plain.std_error
        return with_error(plain.pf, math.hypot(plain.std_error, bias), summary, multiple)


def _cross(
    problem: Problem, outer: Mixture, inner: Mixture, loss: Loss | None, rng: Random, shape: tuple[int, int]
) -> tuple[Rows, Array, Sample, Array]:
    lasting, events = outer.draw_evenly(rng, shape[0]), inner.draw_evenly(rng, shape[1])
    weights = inner.weights(events) / shape[1]
    values = problem.joint.at_every_pair(lasting, events)
    margin = problem.margins(values, shape[0] * shape[1]).reshape(shape)
    failed, undefined = failing(margin).astype(float), np.isnan(margin)
    p = failed @ weights
    losses = (
        np.where(failed, np.broadcast_to(loss(values), margin.size).reshape(shape), 0) @ weights
        if loss
        else p
    )
    witness = None
    if undefined.any():
        witness = pick(values, [(undefined * np.outer(outer.weights(lasting), weights)).argmax()])
    rows = Rows(
        outer.weights(lasting) / shape[0],
        np.minimum(p, 1),
        2 * failed[:, ::2] @ weights[::2],
        undefined @ weights if witness else np.zeros(shape[0]),
        np.where(p > 0, losses / p, 0),
        witness,
    )
    return rows, lasting, Sample(events, weights), failed


def _first_densities(meter: Meter, one: Estimate, rng: Random) -> tuple[Mixture, Mixture]:
    """Few events break a weak structure with a mild load, and very many an ordinary one with a freak load."""
    split, dimension = meter.problem.joint.lasting, meter.dimension
    outer: list[Part] = [Gaussian.round(np.zeros(split))]
    inner: list[Part] = [Gaussian.round(np.zeros(dimension - split))]
    for point in one.design_points[:40]:
        outer += [Gaussian.round(point.u[:split]), Gaussian.round(point.u[:split] / 2)]
        inner.append(Gaussian.round(point.u[split:]))
    if one.failures:
        outer += fit(Sample(one.failures.u[:split], one.failures.weights), 3, rng)[0]
        inner += fit(Sample(one.failures.u[split:], one.failures.weights), 3, rng)[0]
    ordinary = initial_density(Region(meter, range(len(meter.cuts)), np.eye(dimension)[split:]), rng).mixture
    densities = [
        Mixture.of(size, parts, np.ones(len(parts)), 0.1)
        for size, parts in ((split, outer), (dimension - split, inner))
    ]
    return densities[0], densities[1].plus(ordinary.parts, ordinary.shares, 0.4) if ordinary else densities[1]


def nested(
    meter: Meter, settings: Settings, one: Estimate, curves: Sequence[Curve], loss: Loss | None = None
) -> tuple[Rows, Estimate]:
    """Rows that serve all of `curves`, and E[f(p)] for the last of them to the target. `one` is of one
    event.
    """
    problem, rng = meter.problem, stream(settings.seed, Use.NESTED_PILOTS)
    outer, inner = _first_densities(meter, one, rng)
    variables = len(problem.joint.variables)
    shape = (16, 64) if meter.frugal else (128, 512) if variables < 30 else (64, 256)
    emphasis = [0.4 / len(curves)] * (len(curves) - 1) + [0.6]
    for clusters in (2, 4) if meter.frugal or meter.dimension <= 2 else (2, 3, 5, 8):
        size = (shape[0] * (2 if variables < 8 else 4), shape[1])
        meter.charge(size[0] * size[1])
        rows, lasting, events, failed = _cross(problem, outer, inner, None, rng, size)
        if not rows.weight @ rows.p > 0:
            continue
        stakes = sum(
            part * rows.weight * f(rows.p) / (rows.weight @ f(rows.p)) for part, f in zip(emphasis, curves)
        )
        outer = _toward(outer, Sample(lasting, np.asarray(stakes)), clusters, rng)
        inner = _toward(
            inner,
            Sample(events.u, np.where(rows.p > 0, stakes / rows.p, 0) @ failed * events.weights),
            clusters,
            rng,
        )

    most = (
        meter.limit
        if settings.max_evaluations
        else _MOST_COSTLY_PAIRS
        if problem.costly
        else _MOST_PAIRS // max(variables // 4, 1)
    )
    pool = Pool() if problem.costly else settings.pool.local
    while True:
        pairs = shape[0] * shape[1]
        count = max(_LEAST_REPLICATES, (most - meter.used) // pairs)
        meter.charge(0 if meter.left >= _LEAST_REPLICATES * pairs else meter.left + 1)
        done: list[Rows] = []
        for each in pool.map(
            partial(_replicate, problem, outer, inner, loss, settings.seed, shape), range(count)
        ):
            meter.charge(pairs)
            done.append(each)
            if (
                len(done) % max(_LEAST_REPLICATES // 2, 2 ** (len(done).bit_length() - 3))
                and len(done) < count
                or len(done) < _LEAST_REPLICATES
            ):
                continue
            rows = _stacked(done)
            summary = (
                f"Nested importance sampling: {len(done) * shape[0]:,} structures, "
                f"each under {shape[1]:,} weighted events."
            )
            estimate, bias = rows.estimate(curves[-1], summary), rows.mean(curves[-1])[1]
            allowed = settings.target_cov * (estimate.pf or 0)
            settings.report(min(1, (allowed / (estimate.std_error or 1)) ** 2))
            if (estimate.std_error or 0) <= allowed or bias > allowed / 2:
                break
        if bias <= allowed / 2 or shape[1] >= 2**14 or meter.used + 2 * _LEAST_REPLICATES * pairs > most:
            break
        shape = (max(shape[0] // 2, 16), shape[1] * 4)
    estimate = estimate.held_to(
        settings.target_cov, "raise --max-evaluations, or accept less with --target-cov."
    )
    defined, _ = replace(rows, p=np.maximum(rows.p - rows.undefined, 0)).mean(curves[-1])
    return rows, judge_undefined(estimate, problem, (estimate.pf or 0) - float(defined.mean()), rows.witness)


def _replicate(
    problem: Problem,
    outer: Mixture,
    inner: Mixture,
    loss: Loss | None,
    seed: int,
    shape: tuple[int, int],
    number: int,
) -> Rows:
    return _cross(problem, outer, inner, loss, stream(seed, Use.NESTED_DRAWS, shape[1], number), shape)[0]


def _stacked(done: Sequence[Rows]) -> Rows:
    weight, p, half, undefined, loss = (
        np.array([getattr(rows, name) for rows in done])
        for name in ("weight", "p", "half", "undefined", "loss")
    )
    worst = max(done, key=lambda rows: float(rows.weight @ rows.undefined))
    return Rows(weight, p, half, undefined, loss, worst.witness)


def _toward(mixture: Mixture, target: Sample, clusters: int, rng: Random) -> Mixture:
    target = Sample(target.u[:, target.weights > 0], target.weights[target.weights > 0])
    return mixture.plus(*fit(target, clusters, rng), 0.3).refitted(target)
