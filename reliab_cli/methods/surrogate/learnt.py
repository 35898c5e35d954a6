"""For a case that has a solver: learn it, work on the surrogate, and add the surrogate's error."""

import math
from dataclasses import replace

import numpy as np

from ...errors import Slip
from ...probability.estimate import Estimate, with_error
from ...probability.evidence import Evidence
from ...probability.joint import Extended
from ...probability.life import Timeline
from ...probability.normal import Z95
from ...probability.problem import Problem
from ..evidence.updating import Updated
from ..life.first_failure import at_any_time
from ..settings import Settings
from .learning import SHARE, Learner, Learnt
from .stand_in import Surrogate

_ROUGH_LOOK = 1_000_000  # Evaluations: some seconds.
_CAVEAT = "So few runs cannot rule out a failure region that is small, or gives no sign from outside."


def _ordinary(view: Problem) -> Problem:
    """Over many events it is a structure near its usual strength that fails."""
    shrink = np.where(np.arange(view.dimension) < view.joint.time_invariant, 0.4, 1)[:, None]
    return replace(
        view, joint=Extended(view.joint, 0, lambda u: view.joint.at(shrink * u)), split=lambda: view.structure
    )


def learn(
    surrogate: Surrogate,
    problem: Problem,
    settings: Settings,
    evidence: Evidence | None,
    timeline: Timeline | None,
) -> Learnt:
    bare = replace(problem, stratified=())
    past = evidence.survived if evidence else None
    plain = at_any_time(bare, timeline, timeline.life.span) if timeline else bare
    events = [plain]
    if past and problem.joint.clock:
        events.append(at_any_time(bare, Timeline(past, None, True, -past.span), past.span))
    if (timeline or past) and 0 < problem.joint.time_invariant < problem.dimension:
        events.append(_ordinary(plain))

    def views() -> list[Problem]:
        known = Updated(problem, evidence, settings.seed)
        alone = [known.joined(None)] if evidence and evidence.solved_at else []
        return [
            *map(known.joined, events),
            *(replace(each, evaluation=problem.evaluation) for each in alone),
        ]

    return Learner(surrogate, problem, evidence, settings, views).learn(plain)


def on_surrogate(settings: Settings, learnt: Learnt) -> Settings:
    """The budget is of the solver's runs. A surrogate that is doubted anyway is worth only a rough look."""
    method = "auto" if settings.method == "surrogate" else settings.method
    target = math.sqrt(1 - SHARE**2) * min(settings.target_cov, 0.05)
    most = None
    if learnt.trouble:
        target = max(target, min(learnt.error / 3, 0.1))
        most = _ROUGH_LOOK if method == "auto" else None
    return replace(settings, method=method, target_cov=target, max_evaluations=most, progress=None)


def with_its_error(found: Estimate, learnt: Learnt) -> Estimate:
    if found.pf and found.std_error is not None:
        # A few replicates have a wider interval than a normal error gives, and keep it.
        own = math.log(found.pf / found.ci_low) / Z95 if found.ci_low else found.std_error / found.pf
        wider = with_error(found.pf, found.pf * math.hypot(own, min(learnt.error, 4)), "")
        found = replace(found, std_error=wider.std_error, ci_low=wider.ci_low, ci_high=wider.ci_high)
        # All that the surrogate has wrong could lie in any one mode.
        error = (found.pf or 0) * min(learnt.error, 4)
        found = replace(found, modes=tuple(mode.with_more_error(error) for mode in found.modes))
    return found


def as_learnt(found: Estimate, learnt: Learnt, surrogate: Surrogate) -> Estimate:
    total = len(surrogate.runs)
    tested = f", tested on {learnt.tests} before it saw them" * bool(learnt.tests)
    summary = f"A surrogate of {total:,} solver runs{tested}. On it: {found.summary}"
    found = replace(with_its_error(found, learnt), summary=summary, evaluations=learnt.runs, history=())
    if found.pf == 0:  # Trials of a surrogate bound nothing.
        found = replace(
            found, ci_high=1.0, warnings=(f"No failure was found in {total} runs, or on their surrogate.",)
        )
    if not learnt.trouble:
        return found.warn(_CAVEAT)
    # The faults of a rough look at it are beside the point.
    slips = tuple(each for each in found.warnings if isinstance(each, Slip))
    return replace(found, warnings=slips).decline(learnt.trouble)
