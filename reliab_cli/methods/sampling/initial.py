"""The first sampling density, which covers what design points, subset simulation and wide probes found.

Joining the three is our own. Each misses regions that another sees, and a component too many costs only
its share of the draws.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from ...probability.estimate import DesignPoint, Sample
from ...probability.normal import Random
from ..search.constants import DENSE_PROBES, FEW_HITS
from ..search.design_points import Findings, search
from ..search.meter import Meter, OutOfBudget
from ..search.subset_simulation import SubsetRun
from .at_chains import (
    SubsetSkipped,
    around_groups,
    around_unexplained,
    failures_by_group,
    groups_of_cuts,
    run_subset,
)
from .at_design_points import at_design_points
from .fitting import along_axis
from .mixture import Components, Mixture
from .resampling import joined
from .votes import twisted

_DEFENSIVE_SHARE = 0.06  # Of the wide shell. It bounds the weights, and adds about as much to the variance.
_MANY_DIMENSIONS = 100  # Beyond this a pilot sample is too small to fit a mean.

_PROBE_BUDGET_SHARE = 16  # The search gives its probes one part in this many of the evaluations left.
_LEAST_PROBE_GAIN = 2  # Probing again is of use only with more than this many times the probes.
_MOST_PROBE_NUMBERS = 4_000_000  # Probes times variables, which bounds their memory.
_DENSE_BUDGET_SHARE = 4  # Dense probes never ask for more than one part in this many of what is left.


class Initial(NamedTuple):
    points: tuple[DesignPoint, ...]  # Those that lead into failure, the most probable first.
    mixture: Mixture | None  # None where no failure was found.
    known_failures: tuple[Sample, ...]  # Found without the mixture, which must be seen to cover them.
    subset: SubsetRun | SubsetSkipped
    probe_count: int
    plateau: bool  # Some cut gave no sign of where, or whether, it fails.


class _Found:
    """What the searches have found so far. It is kept if the budget ends part of the way through them."""

    def __init__(self, flat_cuts: frozenset[int]) -> None:
        self.flat_cuts = flat_cuts  # With no slope, and no failure found in them.
        self.sources: list[Components] = []  # Each gets an equal share of the mixture.
        self.failures: list[Sample] = []
        self.subset: SubsetRun | SubsetSkipped = SubsetSkipped.TOO_FEW_EVALUATIONS

    @property
    def subset_reached_failure(self) -> bool:
        return isinstance(self.subset, SubsetRun) and bool(self.subset.samples)


def initial_density(meter: Meter, rng: Random, effort: int = 1) -> Initial:
    """Search for the failure regions, and cover each. `effort` multiplies subset simulation's points."""
    findings = _probe_and_search(meter, rng)
    found = _Found(findings.flat)
    if findings.probes.weights.sum() > 0:
        found.failures.append(findings.probes)

    points, at_points = at_design_points(meter, findings.points)
    if at_points.parts:
        found.sources.append(at_points)

    with suppress(OutOfBudget):
        _add_subset_simulation(found, meter, findings, points, effort, rng)
        at_probes = around_unexplained(meter, findings, rng)
        if at_probes is not None:
            found.sources.append(at_probes)

    mixture = _defensive_mixture(meter.dimension, found.sources)
    hit_by_chance = mixture is not None and _is_sparse(findings) and not found.subset_reached_failure
    plateau = bool(found.flat_cuts) or hit_by_chance
    return Initial(points, mixture, tuple(found.failures), found.subset, findings.probe_count, plateau)


def _is_sparse(findings: Findings) -> bool:
    """With no slope to follow and so few probes failing, a second region of the same size could be missed."""
    return not findings.points and findings.probes.weights.size < FEW_HITS


def _probe_and_search(meter: Meter, rng: Random) -> Findings:
    """The search for design points, repeated with dense probes if it found little."""
    findings = search(meter, rng)
    affordable = meter.afford(DENSE_PROBES, share=_PROBE_BUDGET_SHARE)
    if not _is_sparse(findings) or affordable <= _LEAST_PROBE_GAIN * findings.probe_count:
        return findings
    probes = min(DENSE_PROBES, _MOST_PROBE_NUMBERS // meter.dimension, meter.left // _DENSE_BUDGET_SHARE)
    return search(meter, rng, probes=probes)


def _add_subset_simulation(
    found: _Found, meter: Meter, findings: Findings, points: Sequence[DesignPoint], effort: int, rng: Random
) -> None:
    """Run subset simulation, and add components that cover the failures that it reached."""
    groups = groups_of_cuts(meter, findings, points)
    run = run_subset(meter, groups, findings.scales, effort, bool(points), rng)
    found.subset = run
    if isinstance(run, SubsetSkipped) or not run.samples:
        return
    by_group = failures_by_group(meter, run, groups, points, rng)
    failures = joined(by_group)
    found.sources.append(around_groups(by_group, rng))
    found.failures.append(failures)
    if meter.dimension > _MANY_DIMENSIONS and len(points) == 1:
        found.sources.append(along_axis(failures, points[0].alpha))
    for vote in meter.votes:
        densities = twisted(meter, vote, failures)
        if densities:
            # A vote counts as two sources, since the others cover only a few of its combinations.
            found.sources += [Components.even(densities), Components.even(densities)]
    found.flat_cuts -= {cut for group in run.groups for cut in groups[group]}


def _defensive_mixture(dimension: int, sources: Sequence[Components]) -> Mixture | None:
    if not sources:
        return None
    parts, shares = Components.joined([source.normalised() for source in sources])
    return Mixture.of(dimension, parts, shares, _DEFENSIVE_SHARE)
