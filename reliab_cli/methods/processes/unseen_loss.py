"""Whether a plain count of lives can be trusted with an expected loss that is random.

A count of N lives may miss any failure whose probability is below about 3 / N, and its standard error would
not show that. Up to some level of loss, such failures add too little to matter. What lies above that level is
bounded here, as if every instant of the life failed:

    unseen loss <= (mean number of instants) E[max(loss - level, 0)].

The mean is taken over wide probes, so it reaches far into the tails. The rule is our own.
"""

import numpy as np

from ...probability.service import Service
from ...probability.streams import Use, stream
from ..lives.counts import Counts
from ..search.probes import Shell, log_chi_density
from ..settings import Settings
from .instant import EVERY_PULSE, at_an_instant, at_any_instant

_UNSEEN_FAILURES = 3  # A count is 0 one time in twenty when its mean is this.
_PROBES = 20_000
_ALLOWED = 0.25  # Of the target error, for the loss above the level.
_MOST_DIMENSIONS = 30  # With more, too few probes lie far out along any one variable.


def may_miss_costly_failures(counts: Counts, settings: Settings) -> bool:
    service = counts.service
    if not service.has_random_loss:
        return False
    allowed_error = settings.target_cov * counts.loss[0]
    level = allowed_error * counts.effective_lives / _UNSEEN_FAILURES
    instants = 1 + service.span * sum(each.frequency for each in service.problem.joint.renewals)
    # The evidence can make a failure likelier by about the factor that it costs the count.
    by_evidence = counts.sums.lives / counts.effective_lives
    unseen = instants * by_evidence * _mean_excess(service, level, settings.seed)
    return not unseen <= _ALLOWED * allowed_error


def _mean_excess(service: Service, level: float, seed: int) -> float:
    """E[max(loss - level, 0)] at one instant, with every pulse acting."""
    assert service.loss
    instant = at_any_instant(at_an_instant(service, service.end, EVERY_PULSE), 0.0, service.end)
    dimension = instant.dimension
    if dimension > _MOST_DIMENSIONS:
        return np.inf
    rng = stream(seed, Use.UNSEEN_LOSS)
    shell = Shell.wide(dimension)
    u = shell.shape(rng.standard_normal((dimension, _PROBES)), rng)
    radius = np.linalg.norm(u, axis=0)
    weights = np.exp(-shell.log_ratio(radius, log_chi_density(radius, dimension)))
    excess = np.fmax(service.loss.value(instant.joint.at(u)) - level, 0)
    return float(np.mean(weights * excess))
