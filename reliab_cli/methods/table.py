"""The methods that `--method` can name. A new one is a file, a line here, and its name in `METHOD_NAMES`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..probability.estimate import Estimate
from . import integral
from .auto import auto
from .form import form
from .importance import importance
from .monte_carlo import monte_carlo
from .search.meter import Meter
from .settings import Settings
from .sorm import sorm
from .subset import subset

# glibc hands freed arrays back to the system, and faulting them in again doubles the time of a block.
# Once it has seen one this large freed, it keeps smaller ones. The memory is never touched.
np.empty(30_000_000, np.uint8)


class Method(NamedTuple):
    run: Callable[[Meter, Settings], Estimate]
    uses: frozenset[str]  # Which of samples, target_cov and seed make a difference to it.


_SAMPLING = frozenset({"samples", "target_cov", "seed"})

METHODS = {
    "auto": Method(auto, _SAMPLING - {"samples"}),
    "mc": Method(monte_carlo, _SAMPLING),
    "integral": Method(integral.integral, frozenset()),
    "form": Method(form, frozenset()),
    "sorm": Method(sorm, frozenset()),
    "importance": Method(importance, _SAMPLING),
    "subset": Method(subset, _SAMPLING),
    "surrogate": Method(auto, _SAMPLING - {"samples"}),
}
