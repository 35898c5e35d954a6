"""Each method is a function from a problem and settings to an estimate."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError, NoAnswer
from ..probability.estimate import Estimate, no_answer
from ..probability.problem import Problem
from ..probability.settings import Settings
from . import integral
from .auto import auto
from .form import form
from .importance import importance
from .monte_carlo import monte_carlo
from .sampling.tally import certain
from .search.meter import Meter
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
}


def estimate(problem: Problem, settings: Settings) -> Estimate:
    meter = Meter(problem, settings.max_evaluations)
    try:
        with np.errstate(all="ignore"):
            found = _route(problem, settings)(meter, settings) if problem.dimension else certain(meter)
    except NoAnswer as reason:
        found = no_answer(str(reason))
    return replace(found, evaluations=meter.used)


def _route(problem: Problem, settings: Settings) -> Callable[[Meter, Settings], Estimate]:
    if not problem.evidence:
        return METHODS[settings.method].run
    check_method(problem, settings)
    from .lives import given_survival
    from .updating import updated

    return given_survival if problem.evidence.survived else updated


def check_method(problem: Problem, settings: Settings) -> None:
    if problem.evidence and (
        settings.method not in ("auto", "importance") or settings.samples and settings.method != "auto"
    ):
        raise InputError(
            "A case with evidence needs weighted draws, in a number that the target sets. Use --method auto."
        )
