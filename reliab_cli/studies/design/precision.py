"""The settings of a design's rough estimates, and of the fresh run that confirms it.

All the estimates of a search share one seed, so that their errors are alike and their curve is smooth. The
search thereby fits those errors too, so only a run with other random numbers can confirm its result.
"""

import math
from dataclasses import replace

from ...methods.settings import Settings
from ...probability.estimate import Estimate
from ...probability.streams import Branch, branched

_ROUGH_COV = 0.05  # It takes a twenty-fifth of the draws that the usual 1 % does.
_MISS_IN_ERRORS = 4.5  # Noise alone passes this about once in 150,000 designs.


def for_scanning(settings: Settings) -> Settings:
    return replace(settings, target_cov=max(settings.target_cov, _ROUGH_COV))


def for_confirming(settings: Settings) -> Settings:
    return replace(settings, seed=branched(settings.seed, Branch.CONFIRMATION))


def allowed_miss(fresh_error: float, search_error: float) -> float:
    """How far noise may put a fresh run from the target, given its standard error and the search's."""
    return _MISS_IN_ERRORS * math.hypot(fresh_error, search_error)


def missed_target(beta: float, target: float) -> str:
    return f"A fresh run gives an index of {beta:.3f}, not the target {target:.3f}."


def as_confirmed(found: Estimate) -> Estimate:
    return replace(found, summary=f"Confirmed by a fresh run. {found.summary}")
