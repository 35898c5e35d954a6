"""The densities from which nested sampling starts, built from searches for the failures of one event.

In one event, failure usually takes both a weak structure and a severe event. Over very many events an
ordinary structure fails as well, under an event that is more severe still. The densities must cover both, and
all that lies between. Their form is our own, and the numbers were set by trial.
"""

from collections.abc import Sequence

import numpy as np

from ...probability.estimate import Estimate, Sample
from ...probability.normal import Random
from ..sampling.fitting import fit
from ..sampling.initial import initial_density
from ..sampling.mixture import Component, Gaussian, Mixture
from ..search.meter import Meter
from ..search.region import Region
from .sampler import Densities

_MOST_DESIGN_POINTS = 40  # Of all the searches together.
_CLUSTERS = 3  # Fitted to each sample.
_DEFENSIVE_SHARE = 0.1  # Of each mixture, for the wide shell that bounds every weight.
_ORDINARY_SHARE = 0.4  # Of the events, for those that break the median structure.


def initial_densities(
    meter: Meter, searches: Sequence[Estimate], evidence: Sample | None, rng: Random
) -> Densities:
    """`evidence` is a sample of the posterior. It and the searches are in the transport's coordinates."""
    invariant = meter.problem.joint.time_invariant
    renewed = meter.dimension - invariant
    of_structure = slice(0, invariant)
    of_event = slice(invariant, meter.dimension)

    structures: list[Component] = [Gaussian.round(np.zeros(invariant))]
    events: list[Component] = [Gaussian.round(np.zeros(renewed))]
    severity = np.zeros(renewed)
    for search in searches:
        for point in search.design_points[: _MOST_DESIGN_POINTS // len(searches)]:
            weak = point.u[of_structure]
            structures += [Gaussian.round(weak), Gaussian.round(weak / 2)]
            events.append(Gaussian.round(point.u[of_event]))
        failures = search.failures
        if failures:
            structures += _fitted_parts(failures, of_structure, rng)
            events += _fitted_parts(failures, of_event, rng)
            severity += failures.u[of_event] @ failures.weights / failures.weights.sum()
    if evidence:
        structures += _fitted_parts(evidence, of_structure, rng)

    event_density = _even_mixture(renewed, events)
    if event_density and invariant:
        event_density = _with_ordinary_structure(event_density, meter, of_event, rng)
    return Densities(_even_mixture(invariant, structures), event_density, severity)


def _fitted_parts(sample: Sample, coordinates: slice, rng: Random) -> list[Component]:
    u = sample.u[coordinates]
    if not len(u):
        return []
    parts, _ = fit(Sample(u, sample.weights), _CLUSTERS, rng)
    return parts


def _even_mixture(dimension: int, parts: Sequence[Component]) -> Mixture | None:
    return Mixture.of(dimension, parts, np.ones(len(parts)), _DEFENSIVE_SHARE) if dimension else None


def _with_ordinary_structure(events: Mixture, meter: Meter, of_event: slice, rng: Random) -> Mixture:
    """Searches the events alone, with every time-invariant coordinate held at 0."""
    event_axes = np.eye(meter.dimension)[of_event]
    found = initial_density(Region(meter, range(len(meter.cuts)), event_axes), rng).mixture
    return events.plus(found.parts, found.shares, _ORDINARY_SHARE) if found else events
