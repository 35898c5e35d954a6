"""The figures of each mode. The system's draws give them where they can, and a run of its own where not."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...engine.question import ModeAlone, ModeWithSystem, Subject
from ...inputs.case.draft import Draft
from ...methods.settings import Settings
from ...probability.estimate import Estimate, Mode
from ...running.pool import Pool
from ...solvers.registry import Solvers
from ..allowance import Allowance
from ..analysis import Analysis

_OWN_COV = 0.02  # The target of a mode's own run, unless the system's is looser.
_NEAR_ENOUGH = 1.25  # Times that target. The system's draws then need no help.
_COUNTING_ROOM = 2  # Times the evaluations that the simulation of the system took.
_OWN_FIGURES = ("mc", "form", "sorm")  # Whoever names one of these methods wants its own figure for a mode.


def with_each_mode(draft: Draft, analysis: Analysis, found: Estimate, allowance: Allowance) -> Estimate:
    """Adds each mode's Pf by itself, and measures again any share that the system's draws left rough."""
    case = analysis.case
    system = analysis.model.failure.modes
    if system is None:
        return found
    if case.renewals:
        return replace(found, modes=_over_the_year(analysis, found, allowance)) if system.alone else found
    as_if_alone = replace(found, modes=tuple(map(_as_if_alone, found.modes)))
    if (system.is_partition and not case.evidence) or not analysis.model.joint.dimension:
        return as_if_alone
    has_just_survived = case.survived and found.ci_high == 0
    # A solver is not worth more runs.
    if not system.alone or case.solver or (has_just_survived and system.is_series):
        return as_if_alone if system.is_series else found

    settings = analysis.settings
    target_cov = max(_OWN_COV, settings.target_cov)
    own = analysis.using(
        Settings(target_cov=target_cov, seed=settings.seed, explain=False, pool=settings.pool.local)
    )
    rough = [i for i, mode in enumerate(found.modes) if not mode.is_within(_NEAR_ENOUGH * target_cov)]
    # In a series system a mode's failures are all the system's, so its draws measure the mode by itself too.
    unmeasured = rough if system.is_series and found.converged else range(len(found.modes))
    runs = dict(zip(unmeasured, _each_alone(draft, own, unmeasured, allowance)))
    may_replace = settings.method not in _OWN_FIGURES and bool(found.pf)

    modes = []
    for i, mode in enumerate(found.modes):
        run = runs.get(i)
        needs_help = may_replace and i in rough
        if run:
            mode = replace(mode, alone=run.pf, alone_error=run.std_error)
        if system.is_series and not run:
            mode = _as_if_alone(mode)
        elif system.is_series and needs_help:
            mode = _measured_by(mode, run)
        elif needs_help and not mode.is_known:
            mode = _measured_by(mode, allowance.estimate(own.about(ModeWithSystem(i))))
        modes.append(mode)
    return replace(found, modes=tuple(modes))


def _over_the_year(analysis: Analysis, found: Estimate, allowance: Allowance) -> tuple[Mode, ...]:
    """With `renewal`, a mode counts if it has failed at any instant at which the system has.

    The system's own paths end at their first failure, so every mode needs a run of its own.
    """
    system = analysis.model.failure.modes
    assert system
    if analysis.case.solver or not found.pf:
        return ()
    settings = analysis.settings
    own = replace(settings, target_cov=max(_OWN_COV, settings.target_cov), explain=False, progress=None)
    is_counted = settings.method == "mc"
    if is_counted and not settings.samples:  # A rare mode then gets a bound, and not a very long run.
        own = replace(own, max_evaluations=_COUNTING_ROOM * found.evaluations)

    def run(subject: Subject) -> Estimate | None:
        solution = allowance.solve(analysis.using(own).about(subject))
        estimate = solution.probability if solution else None
        return (
            estimate if estimate and estimate.pf is not None and (estimate.converged or is_counted) else None
        )

    modes = []
    for i, name in enumerate(system.names):
        alone = run(ModeAlone(i))
        with_system = alone if system.is_series else run(ModeWithSystem(i))
        mode = Mode(name, 0.0)
        if with_system:
            interval = (with_system.ci_low or 0.0, with_system.ci_high or 0.0)
            mode = Mode(name, with_system.pf or 0.0, with_system.std_error, interval=interval)
        modes.append(
            replace(mode, alone=alone.pf, alone_error=alone.std_error) if alone and alone.pf else mode
        )
    return tuple(modes)


def _each_alone(
    draft: Draft, analysis: Analysis, modes: Sequence[int], allowance: Allowance
) -> list[Estimate | None]:
    if analysis.model.failure.evaluation.work and allowance.left is None:
        # These are long enough for a process each, to which only the draft can be sent.
        one = partial(_alone_in_a_process, draft, replace(analysis.settings, pool=Pool()))
        return list(analysis.settings.pool.map(one, modes, processes=True))
    return [allowance.estimate(analysis.about(ModeAlone(mode))) for mode in modes]


def _alone_in_a_process(draft: Draft, settings: Settings, mode: int) -> Estimate | None:
    analysis = Analysis.of(draft.check(), settings, Solvers())
    found = Allowance(None).estimate(analysis.about(ModeAlone(mode)))
    return found and replace(found, failures=None, posterior=None)


def _as_if_alone(mode: Mode) -> Mode:
    if not (mode.is_known or mode.is_exact):
        return mode
    return replace(mode, alone=mode.pf, alone_error=mode.std_error)


def _measured_by(mode: Mode, run: Estimate | None) -> Mode:
    if not (run and run.pf and run.ci_low and run.ci_high):
        return mode
    return replace(mode, pf=run.pf, std_error=run.std_error, interval=(run.ci_low, run.ci_high))
