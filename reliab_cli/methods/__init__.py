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
from .search.constants import FEW_DIMENSIONS, LEAST_TO_SPLIT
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
    "surrogate": Method(auto, _SAMPLING - {"samples"}),
}


_OF_REAL_RUNS = ("mc", "importance", "subset")
_LEAST_TO_SEARCH = 10_000  # Runs, in a few variables.
_MOST_RUNS = 30_000  # Of a solver that is sampled, when no budget is given.


def estimate(problem: Problem, settings: Settings) -> Estimate:
    if problem.surrogate:
        return _with_solver(problem, settings)
    check_method(problem, settings)
    meter = Meter(problem, settings.max_evaluations)
    try:
        with np.errstate(all="ignore"):
            found = _route(problem, settings)(meter, settings) if problem.dimension else certain(meter)
    except NoAnswer as reason:
        found = no_answer(reason)
    return replace(found, evaluations=meter.used)


def _route(problem: Problem, settings: Settings) -> Callable[[Meter, Settings], Estimate]:
    if not problem.evidence:
        return METHODS[settings.method].run
    from .lives import given_survival
    from .updating import updated

    return given_survival if problem.evidence.survived else updated


def _with_solver(problem: Problem, settings: Settings) -> Estimate:
    from .surrogate.route import as_learnt, learn, on_surrogate

    check_method(problem, settings)
    if not problem.dimension or (settings.method in _OF_REAL_RUNS and not problem.evidence):
        return _by_real_runs(problem, settings)
    before = len(problem.surrogate.runs)
    try:
        with np.errstate(all="ignore"):
            learnt = learn(problem, settings)
    except NoAnswer as reason:
        return no_answer(str(reason), len(problem.surrogate.runs) - before)
    found = estimate(replace(problem, surrogate=None), on_surrogate(settings, learnt))
    found, left = as_learnt(found, learnt, problem), (settings.max_evaluations or _MOST_RUNS) - learnt.runs
    if not learnt.trouble or settings.method != "auto" or problem.evidence or settings.aim:
        return found
    # A search of the solver itself is sound only with runs enough, and many variables need far more.
    can_search = left >= (
        _LEAST_TO_SEARCH if problem.dimension <= FEW_DIMENSIONS else LEAST_TO_SPLIT - _MOST_RUNS
    )
    if not (can_search or (found.pf or 0) * left * settings.target_cov**2 > 1):
        return found
    sampled = _by_real_runs(
        problem, replace(settings, method="auto" if can_search else "mc", max_evaluations=left)
    )
    summary = f"The solver was too rough to learn, so it was sampled. {sampled.summary}"
    best = found if sampled.pf is None else replace(sampled, summary=summary)
    return replace(best, evaluations=learnt.runs + sampled.evaluations)


def _by_real_runs(problem: Problem, settings: Settings) -> Estimate:
    surrogate, before = problem.surrogate, len(problem.surrogate.runs)
    most = settings.max_evaluations or (
        None if settings.samples and settings.method == "mc" else _MOST_RUNS + 10 * (settings.samples or 0)
    )
    with surrogate.real():
        real = replace(problem, surrogate=None, costly=True, nudge=0.01, work=1000)
        found = estimate(real, replace(settings, max_evaluations=most, explain=False))
    return replace(found, evaluations=len(surrogate.runs) - before)


def check_method(problem: Problem, settings: Settings) -> None:
    if settings.method == "surrogate" and not problem.surrogate:
        raise InputError("The method surrogate learns a solver, and this case has none. Use --method auto.")
    is_counted = settings.method == "importance" and settings.samples
    if problem.evidence and (is_counted or settings.method not in ("auto", "importance", "surrogate")):
        raise InputError(
            "A case with evidence needs weighted draws, in a number that the target sets. Use --method auto."
        )
