"""One replicate of nested importance sampling.

A *structure* is a point of the time-invariant coordinates, and an *event* is a point of the renewed ones.
Each kind has its own sampling density q, and so its own weight, the standard normal density over q. Structure
i meets m events j in every slice of time k, and its probability of failure in one event there is estimated by

    p_ik = (1 / m) sum over j of weight(event_ijk) [structure i fails in event_ijk].

The events come from one pool, which is our own economy: it is drawn, weighed and transformed only once. It is
sorted by severity and cut into m equal strata, and a structure takes the event at one random place in each.
That is systematic sampling, so p is unbiased and much less noisy than independent events would leave it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...frozen import frozen
from ...probability import normal
from ...probability.estimate import Sample
from ...probability.life import Timeline
from ...probability.normal import Array, Random
from ...probability.problem import Problem, failing
from ...probability.values import Values, pick
from ..evidence.likelihood import Likelihood
from ..sampling.mixture import Mixture
from ..sampling.resampling import thin
from .replicates import EventMean, Replicate, Undefined
from .screening import LOOKS, Window, screened

LossOf = Callable[[Values], Array]  # What a failure at each point costs.

_POOL = 4096  # Events. It is small beside a replicate's evaluations, so it takes little of the time.
_EVALUATIONS_PER_CANDIDATE = 16  # Drawing one is slow, so screening then takes about half of the time.
_KEPT_FAILURES = 400  # Of one replicate. They are thinned to this, since they all stay in memory.


class Densities(NamedTuple):
    """Either density is None if the problem has no coordinates of its kind."""

    structures: Mixture | None  # In the coordinates of the likelihood's transport.
    events: Mixture | None
    severity: Array  # The direction in which events grow worse.


class Size(NamedTuple):
    """The axes of a replicate's evaluations."""

    structures: int
    slices: int
    events: int  # For each structure, in each slice.

    @property
    def evaluations(self) -> int:
        return self.structures * self.slices * self.events


class Draws(NamedTuple):
    """All that a replicate is made from. It is large, so only tuning and the sample of failures use it."""

    structures: Array  # As they were drawn, before the transport moved them.
    pool: Sample  # Its weights are divided by the number of events that a structure meets in a slice.
    # These have the axes of `Size`.
    picks: Array  # Indices into the pool.
    failed: Array  # The event's weight where the structure failed, and otherwise 0.
    lost: Array | None  # The same, times the loss.


@frozen
class NestedSampler:
    problem: Problem
    timeline: Timeline
    likelihood: Likelihood
    densities: Densities
    loss: LossOf | None = None
    windows: Sequence[Window] = ()  # The structures are screened for those that fail in these.

    @property
    def only_wears(self) -> bool:
        return bool(self.timeline.ageing and self.densities.structures and not self.densities.events)

    def aimed_at(self, *windows: Window) -> "NestedSampler":
        """Screening is of use only where wear alone decides when a structure fails."""
        return replace(self, windows=windows) if self.only_wears else self

    def evaluations(self, size: Size) -> int:
        """Of one replicate, with any screening."""
        return size.evaluations + LOOKS * len(self.windows) * _candidates(size)

    @property
    def is_conditional(self) -> bool:
        return self.likelihood.is_informative or self.timeline.past is not None

    def draw(self, rng: Random, size: Size, keeps_failures: bool = False) -> tuple[Replicate, Draws]:
        drawn, structures = self._draw_structures(rng, size)
        pool = self._draw_pool(rng, size.events)
        picks = _systematic_picks(rng, size, pool.weights.size)
        values = self._values(structures, pool, picks, self._draw_times(rng, size))
        margins = self._margins(values, size)
        failed = np.where(failing(margins), pool.weights[picks], 0)
        lost = failed * np.broadcast_to(self.loss(values), margins.size).reshape(size) if self.loss else None

        draws = Draws(drawn, pool, picks, failed, lost)
        replicate = Replicate(
            structures,
            p=EventMean.of_terms(failed),
            loss=None if lost is None else EventMean.of_terms(lost),
            undefined=_undefined(np.isnan(margins), failed, structures.weights, values),
        )
        # The next event's failures give its modes and their errors, so every replicate of it keeps them.
        if keeps_failures or self.timeline.is_next_event:
            replicate = replicate._replace(failures=_first_failures(self.timeline, replicate, draws, rng))
        return replicate, draws

    def _draw_structures(self, rng: Random, size: Size) -> tuple[Array, Sample]:
        """As they were drawn, and then in the prior's coordinates with their weights."""
        count = _candidates(size) if self.windows else size.structures
        drawn = _draw_evenly(self.densities.structures, rng, count)
        structures = self._given_evidence(drawn)
        if not self.windows:
            return drawn.u, structures
        places, copies = screened(self.problem, self.windows, structures, size.structures, rng)
        return drawn.u[:, places], Sample(structures.u[:, places], structures.weights[places] / copies)

    def _draw_times(self, rng: Random, size: Size) -> Array | float:
        """If nothing is renewed, events differ only in their times, so it is those that are spread evenly."""
        if not self.timeline.ageing:
            return 0.0
        return self.timeline.draw_times(rng, size.structures, size.events, evenly=not self.densities.events)

    def _margins(self, values: Values, size: Size) -> Array:
        """With the axes of `Size`. In the past they are those of the system that survived it."""
        margins = self.problem.margins(values, size.evaluations).reshape(size)
        survivor = self.likelihood.evidence.survivor
        if survivor is None:
            return margins
        of_past = survivor.margins(values, size.evaluations).reshape(size)[:, self.timeline.past_slices]
        return np.concatenate([of_past, margins[:, self.timeline.future_slices]], axis=1)

    def _given_evidence(self, drawn: Sample) -> Sample:
        """The structures in the prior's coordinates, with weights whose sum estimates P(evidence)."""
        moved = self.likelihood.weighted(drawn.u)
        return Sample(moved.u, drawn.weights * moved.weights / drawn.weights.size)

    def _draw_pool(self, rng: Random, strata: int) -> Sample:
        in_each_stratum = max(_POOL // strata, 1) if self.densities.events else 1
        events = _draw_evenly(self.densities.events, rng, in_each_stratum * strata)
        order = (self.densities.severity @ events.u).argsort()
        return Sample(events.u[:, order], events.weights[order] / strata)

    def _values(self, structures: Sample, pool: Sample, picks: Array, years: Array | float) -> Values:
        """The inputs for every pair of a structure and an event, in one flat axis."""
        flat_years = years.ravel() if isinstance(years, np.ndarray) else years
        return self.problem.joint.at_pairs(structures.u, pool.u, picks.reshape(len(picks), -1), flat_years)


def _candidates(size: Size) -> int:
    return max(size.structures, size.evaluations // _EVALUATIONS_PER_CANDIDATE)


def _draw_evenly(density: Mixture | None, rng: Random, count: int) -> Sample:
    if density is None:
        return Sample(np.empty((0, count)), np.ones(count))
    u = density.draw_evenly(rng, count)
    return Sample(u, density.weights(u))


def _systematic_picks(rng: Random, size: Size, pool_size: int) -> Array:
    """Evenly spaced places in the pool, from a start that is random for each structure and slice."""
    spacing = pool_size // size.events
    starts = rng.integers(spacing, size=(size.structures, size.slices, 1))
    return starts + spacing * np.arange(size.events)


def _undefined(is_undefined: Array, failed: Array, weights: Array, values: Values) -> Undefined | None:
    if not is_undefined.any():
        return None
    terms = failed * is_undefined
    heaviest = (terms * weights[:, None, None]).argmax()
    return Undefined(terms.sum(axis=2), pick(values, [heaviest]))


def _first_failures(timeline: Timeline, replicate: Replicate, draws: Draws, rng: Random) -> Sample | None:
    """A sample of the events that end a life, whose weights sum to the replicate's A for the whole life.

    Its coordinates are those of `at_any_time`: the structure's, the event's, and any score of the time.
    """
    future = timeline.future_slices
    masses = _mass_per_failure(timeline, replicate).clip(min=0)[..., None] * draws.failed[:, future]
    structure, when, event = np.nonzero(masses)
    if not structure.size:
        return None
    in_pool = draws.picks[:, future][structure, when, event]
    coordinates = [replicate.structures.u[:, structure], draws.pool.u[:, in_pool]]
    if timeline.ageing and not timeline.is_next_event:
        elapsed = (timeline.edges[when] + timeline.edges[when + 1]) / 2 / timeline.life.span
        coordinates.append(normal.score(elapsed, 1 - elapsed)[None])
    return thin(Sample(np.vstack(coordinates), masses[structure, when, event]), _KEPT_FAILURES, rng)


def _mass_per_failure(timeline: Timeline, replicate: Replicate) -> Array:
    """(structures, future slices): the weighted probability of a first failure in each slice, over its p."""
    p = replicate.p.of_all
    standing = replicate.structures.weights[:, None] * timeline.survival(p)
    if timeline.is_next_event:
        return standing  # That probability is then p itself.
    firsts = standing * timeline.failing(timeline.life.span)(p)
    future_p = p[:, timeline.future_slices]
    return np.divide(firsts, future_p, out=np.zeros(firsts.shape), where=future_p > 0)
