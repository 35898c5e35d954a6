"""The likelihood of what was observed and measured, where some of that is a total of increments.

The transport (`methods/evidence`) is fitted to the approximate totals of `instant.py`. Each path's weight is
then multiplied by the true likelihood over that approximate one, which leaves the estimate exact. So that
this ratio stays moderate, each approximate reading is first made vaguer by the error of its approximation.
"""

from dataclasses import replace

import numpy as np

from ...frozen import frozen
from ...probability.evidence import Evidence
from ...probability.normal import Array, Random
from ...probability.service import Service
from ...probability.values import Values
from ..evidence.likelihood import Likelihood, likelihood_of
from ..search.meter import tabulate
from .anchors import NO_RENEWAL, Anchors
from .checks import Checks
from .instant import Instant, at_an_instant
from .paths import Paths

_PILOT_CHECKS = 200_000  # Over all the paths that measure the error of the approximation.
_LEAST_PILOTS = 50
_MOST_PILOTS = 1000
_WIDENING = 2.0  # On the variance of that error. With less, the ratio would have a heavy tail.


@frozen
class Weighing:
    service: Service
    likelihood: Likelihood  # Of the approximate totals.

    @property
    def needs_paths(self) -> bool:
        return _uses_totals(self.service)

    def correction(self, u: Array, paths: Paths | None) -> Array:
        """The factor on the transport's weights. `u` has the time-invariant coordinates of an `Instant`."""
        evidence = self.service.evidence
        factors = np.ones(u.shape[1])
        if not (evidence.holds or self.needs_paths):
            return factors
        approximate = self.likelihood.joint.at_time_invariant(u)
        true = paths.as_inspected() if paths and self.needs_paths else approximate
        vaguer = self.likelihood.evidence.misfits
        if self.needs_paths and evidence.misfits and vaguer:
            squares = sum(each**2 for each in vaguer(approximate)) - sum(
                each**2 for each in evidence.misfits(true)
            )
            factors = factors * np.exp(squares / 2)
        if evidence.holds:
            factors = factors * evidence.holds(true)
        return np.nan_to_num(factors, posinf=0)


def weighing_of(checks: Checks, seed: int, rng: Random) -> Weighing:
    service = checks.service
    evidence = service.evidence
    if evidence.misfits and _uses_totals(service):
        evidence = _made_vaguer(checks, rng)
    return Weighing(service, likelihood_of(at_an_instant(service, 0.0, None), evidence, seed))


def past_paths(checks: Checks, instant: Instant, u: Array, rng: Random) -> Paths:
    """Paths up to now, for these time-invariant coordinates of an instant that is followed no further."""
    lives = u.shape[1]
    whole = np.vstack([u, rng.standard_normal((instant.dimension - len(u), lives))])
    now = np.zeros(lives)
    anchors = Anchors(instant.in_base(whole), whole[instant.of_sums], now, np.full(lives, NO_RENEWAL), now)
    return Paths(checks, instant, anchors, rng)


def _uses_totals(service: Service) -> bool:
    return service.start < 0 and not set(service.evidence.inputs).isdisjoint(service.problem.joint.summed)


def _made_vaguer(checks: Checks, rng: Random) -> Evidence:
    evidence = checks.service.evidence
    misfits = evidence.misfits
    assert misfits
    instant = Instant(checks.service, 0.0, None)
    count = int(np.clip(_PILOT_CHECKS / checks.count_until(0.0), _LEAST_PILOTS, _MOST_PILOTS))
    u = rng.standard_normal((instant.time_invariant, count))
    true = tabulate(misfits(past_paths(checks, instant, u, rng).as_inspected()), count)
    errors = true - tabulate(misfits(instant.at_time_invariant(u)), count)
    variances = np.mean(np.where(np.isfinite(errors), errors, 0) ** 2, axis=1)
    scales = np.sqrt(1 + _WIDENING * variances)

    def vaguer(values: Values) -> list[Array]:
        return [misfit / scale for misfit, scale in zip(misfits(values), scales)]

    return replace(evidence, misfits=vaguer)
