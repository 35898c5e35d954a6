"""The figures of each mode. The system's draws give them where they can, and a run of its own where not."""

from dataclasses import replace
from functools import partial

from ..inputs.case.draft import Draft
from ..models import problem_of
from ..probability.estimate import Estimate, Mode
from ..probability.events import failing_with, failure_of
from ..probability.problem import Problem
from ..probability.settings import Settings
from .allowance import Allowance

_OWN_COV = 0.02  # The target of a mode's own run, unless the system's is looser.
_NEAR_ENOUGH = 1.25  # Times that target. The system's draws then need no help.
_OWN_FIGURES = ("mc", "form", "sorm")  # Whoever names one of these methods wants its own figure for a mode.


def with_each_mode(
    draft: Draft, problem: Problem, settings: Settings, found: Estimate, allowance: Allowance
) -> Estimate:
    own = Settings(target_cov=max(_OWN_COV, settings.target_cov), seed=settings.seed, explain=False)
    modes = list(found.modes)
    if problem.modes_partition or not problem.dimension:
        return replace(found, modes=tuple(map(_as_if_alone, modes)))
    if not problem.alone or problem.surrogate:
        is_alone = problem.series or not (problem.alone or problem.evidence)
        return replace(found, modes=tuple(map(_as_if_alone, modes))) if is_alone else found

    rough = [i for i, mode in enumerate(modes) if not mode.is_within(_NEAR_ENOUGH * own.target_cov)]
    unmeasured = rough if problem.series and found.converged else range(len(modes))
    if problem.work and allowance.left is None:
        # These are long enough for a process each, to which only the draft can be sent.
        runs = list(settings.pool.local.map(partial(_alone_in, draft, own), unmeasured, processes=True))
    else:
        own = replace(own, pool=settings.pool.local)
        runs = [allowance.estimate(problem.alone(i), own) for i in unmeasured]
    alone = dict(zip(unmeasured, runs))
    for i, mode in enumerate(modes):
        run = alone.get(i)
        if problem.series and not run:
            modes[i] = _as_if_alone(mode)
            continue
        if run:
            modes[i] = replace(mode, alone=run.pf, alone_error=run.std_error)
        if i not in rough or settings.method in _OWN_FIGURES or not found.pf:
            continue
        if problem.series:  # The system fails whenever the mode does.
            modes[i] = _measured_by(modes[i], run)
        elif not mode.is_known:
            with_system = failing_with(problem, failure_of(problem.alone(i)))
            modes[i] = _measured_by(modes[i], allowance.estimate(with_system, own))
    return replace(found, modes=tuple(modes))


def _as_if_alone(mode: Mode) -> Mode:
    return (
        replace(mode, alone=mode.pf, alone_error=mode.std_error) if mode.is_known or mode.is_exact else mode
    )


def _measured_by(mode: Mode, run: Estimate | None) -> Mode:
    if not (run and run.pf and run.ci_low and run.ci_high):
        return mode
    return replace(mode, pf=run.pf, std_error=run.std_error, interval=(run.ci_low, run.ci_high))


def _alone_in(draft: Draft, settings: Settings, mode: int) -> Estimate | None:
    problem = problem_of(draft.check(), settings)
    assert problem.alone
    found = Allowance(None).estimate(problem.alone(mode), settings)
    return found and replace(found, failures=None, posterior=None)
