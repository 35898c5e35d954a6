"""The warnings about unlikely evidence, for an answer that came from a plain count of lives."""

from contextlib import suppress

import numpy as np

from ...errors import NoAnswer
from ...probability.streams import Use, stream
from ..evidence.likelihood import likelihood_of, surprise
from ..lives.counts import Counts
from .checks import Checks
from .stages import first_edges
from .weighing import weighing_of

# The mean of the likelihood exp(-chi^2 / 2) is below this for any evidence whose chance is under 1 in 1,000.
_MAY_SURPRISE = 0.005


def surprises_of(counts: Counts, seed: int) -> tuple[str, ...]:
    service = counts.service
    mean_likelihood = counts.weight / counts.sums.lives
    if mean_likelihood > _MAY_SURPRISE:
        return ()
    if not service.evidence.misfits:
        return surprise("what was observed or survived", mean_likelihood)
    with suppress(NoAnswer):  # Sharp readings have a small mean too, so only their best fit can tell.
        if not service.problem.joint.has_renewal:
            return likelihood_of(service.problem, service.evidence, seed).warnings
        checks = Checks(service, np.empty(0), tuple(first_edges(service)))
        return weighing_of(checks, seed, stream(seed, Use.ANCHOR_PILOTS)).likelihood.warnings
    return ()
