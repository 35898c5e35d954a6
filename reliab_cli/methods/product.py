"""A parallel system of independent parts, each of which is far easier to estimate than the whole.

    Pf = product of the Pf_i,  and to first order  cov^2 = sum of the cov_i^2,

where cov is an estimate's coefficient of variation. `independence` proposes the parts, and two tests of our
own confirm them. A part's failure must not change across its own subspace, and failures of the parts, put
together, must fail the original limit state.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..probability.estimate import Estimate, Mode, Sample, seen_from, with_error
from ..probability.normal import Array, Random
from ..probability.problem import Modes, failing
from ..probability.streams import Branch, Use, branched, stream
from ..probability.values import Values
from .independence import Group, independent_groups
from .monte_carlo import monte_carlo
from .sampling.resampling import resample
from .search.constants import LEAST_TO_SPLIT, MOST_DIMENSIONS, SUBSPACE_AGREES
from .search.meter import Meter
from .settings import Settings

Search = Callable[[Meter, Settings], Estimate]

_PROBES = 1000  # With `SUBSPACE_AGREES`, a part's subspace may misjudge two of them.
_WIDEST_PROBE = 4  # The probes' standard deviations run from 1 to this, so that rare failures are met too.
_PILOT_TRIALS = 10_000
_LEAST_TO_COUNT = 80  # Failures in the pilot. From there, counting is quicker than a search.
_JOINED_POINTS = 4000  # Their own number adds at most 0.008 to the error of a mode's fraction.
_LEAST_MEAN_RADIUS = 1  # Failures whose mean is nearer the origin than this lie all round it.


class _Part(NamedTuple):
    """A group, with an estimate that has all that the product needs."""

    group: Group
    estimate: Estimate
    pf: float
    cov: float
    failures: Sample


def as_product(meter: Meter, settings: Settings, search: Search) -> Estimate | None:
    """None unless the parts prove independent, and each gives an estimate. `search` is for the rare ones."""
    problem = meter.problem
    factors = problem.shortcuts.factors
    if not factors or meter.left < LEAST_TO_SPLIT or meter.dimension > MOST_DIMENSIONS:
        return None
    rng = stream(settings.seed, Use.FACTORS)
    groups = independent_groups(meter, factors, rng)
    if len(groups) < 2:
        return None

    joined = rng.standard_normal((meter.dimension, _JOINED_POINTS))
    widths = np.linspace(1, _WIDEST_PROBE, _PROBES)
    probes, other_probes = rng.standard_normal((2, meter.dimension, _PROBES)) * widths
    parts = []
    for number, group in enumerate(groups, start=1):
        with meter.on(factors.of(group.members)) as part_meter:
            if not _depends_only_on_span(part_meter, group, probes, other_probes):
                return None
            found = _estimate_part(part_meter, _part_settings(settings, number, len(groups)), search, rng)
        if not (found.pf and found.failures and found.std_error):
            return None
        parts.append(_Part(group, found, found.pf, found.std_error / found.pf, found.failures))
        # The joined points take this part's failures, in a random order, within its subspace.
        failures = rng.permutation(resample(found.failures, _JOINED_POINTS, rng), axis=1)
        joined += group.project(failures - joined)

    values = meter.values(joined)
    if (problem.margins(values, _JOINED_POINTS) < 0).mean() < SUBSPACE_AGREES:
        return None
    return _multiply(parts, joined, values, problem.modes)


def _depends_only_on_span(meter: Meter, group: Group, probes: Array, others: Array) -> bool:
    """Whether the probes fail as before, once their components across the subspace are those of `others`."""
    moved = others + group.project(probes - others)
    is_unchanged = failing(meter.margin(probes)) == failing(meter.margin(moved))
    return bool(is_unchanged.mean() >= SUBSPACE_AGREES)


def _part_settings(settings: Settings, number: int, part_count: int) -> Settings:
    """Each part has an equal share of the variance, and random numbers of its own."""
    target_cov = settings.target_cov / math.sqrt(part_count)
    seed = branched(settings.seed, Branch.PARALLEL_PART, number)
    return replace(settings, target_cov=target_cov, seed=seed, neighbours=None)


def _estimate_part(meter: Meter, settings: Settings, search: Search, rng: Random) -> Estimate:
    """A part is far likelier to fail than the whole, so often its failures can be counted."""
    pilot = rng.standard_normal((meter.dimension, _PILOT_TRIALS))
    failures = pilot[:, failing(meter.margin(pilot))]
    count = failures.shape[1]
    if count < _LEAST_TO_COUNT:
        return search(meter, settings)
    return replace(monte_carlo(meter, settings), failures=Sample(failures, np.ones(count)))


def _multiply(parts: Sequence[_Part], joined: Array, values: Values, modes: Modes | None) -> Estimate:
    """`joined` is a sample of the whole system's failures, at which the inputs are `values`."""
    pf = math.prod(part.pf for part in parts)
    error = pf * math.hypot(*(part.cov for part in parts))
    centre = np.zeros(len(joined))
    for part in parts:
        centre += part.group.project(_typical_failure(part))
    summary = f"The product of {len(parts)} independent parts, each counted or sampled by itself"
    return replace(
        with_error(pf, error, summary),
        converged=all(part.estimate.converged for part in parts),
        warnings=tuple(f"In one part: {warning}" for part in parts for warning in part.estimate.warnings),
        modes=_modes(modes, values, parts, pf, error) if modes else (),
        design_points=(seen_from(np.zeros_like(centre), centre, float(np.linalg.norm(centre))),),
        failures=Sample(joined, np.full(_JOINED_POINTS, pf / _JOINED_POINTS)),
    )


def _typical_failure(part: _Part) -> Array:
    """Its design point if it has one. Otherwise its mean failure, or the nearest if they ring the origin."""
    if part.estimate.design_points:
        return part.estimate.design_points[0].u
    u = part.failures.u
    mean = np.average(u, axis=1, weights=part.failures.weights)
    if np.linalg.norm(mean) > _LEAST_MEAN_RADIUS:
        return mean
    return u[:, np.linalg.norm(u, axis=0).argmin()]


def _modes(modes: Modes, values: Values, parts: Sequence[_Part], pf: float, error: float) -> tuple[Mode, ...]:
    """A mode's Pf is the system's, times the fraction of the joined points at which the mode has failed."""
    # The joined points repeat those of the parts, and each part adds a variance no more than the poorest's.
    poorest = min(_effective_size(part.failures.weights) for part in parts)
    sample_size = min(_JOINED_POINTS, poorest) / len(parts)
    found = []
    for name, fraction in zip(modes.names, modes.failed(values).mean(axis=1).tolist()):
        fraction_error = math.sqrt(fraction * (1 - fraction) / sample_size)
        found.append(Mode(name, pf * fraction, math.hypot(error * fraction, pf * fraction_error)))
    return tuple(found)


def _effective_size(weights: Array) -> float:
    """The number of equally weighted points that would be as good (Kish, 1965, Survey Sampling)."""
    fractions = weights / weights.sum()
    return float(1 / (fractions @ fractions))
