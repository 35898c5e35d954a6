"""For a case that has a solver: what must be learnt, how the surrogate is sampled, and the answer's error.

The surrogate's error and that of sampling it are independent, so their squares add up to the target's.
"""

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
from ..evidence.as_event import evidence_alone, with_evidence
from ..evidence.likelihood import likelihood_of
from ..life.phases import at_any_time
from ..settings import Settings
from .learning import SURROGATE_SHARE, Events, Learnt, learn_events
from .surrogate import Surrogate

_NEAR_MEDIAN = 0.4  # The factor on the time-invariant coordinates of a usual structure. It was set by trial.
_LOOSEST_TARGET = 0.05  # Sampling a surrogate is cheap, so a looser target than this would save nothing.

# A surrogate that was not learnt is declined anyway, so it is sampled only roughly:
_ROUGH_SHARE = 3  # to a third of its own error, which then adds only 5 % to that,
_ROUGHEST_COV = 0.1  # or to this, if it is less,
_ROUGH_EVALUATIONS = 1_000_000  # and for no more than some seconds.

_LARGEST_COV = 4  # The interval then spans many powers of ten, and a larger error would say no more.
_CAVEAT = "So few runs cannot rule out a failure region that is small, or gives no sign from outside."


def learn(
    surrogate: Surrogate,
    problem: Problem,
    settings: Settings,
    evidence: Evidence | None,
    timeline: Timeline | None,
) -> Learnt:
    """Learns the solver for Pf in one event, or over the life of `timeline`, given any evidence."""
    return learn_events(
        surrogate, problem, _events(problem, evidence, timeline, settings.seed), evidence, settings
    )


def _events(problem: Problem, evidence: Evidence | None, timeline: Timeline | None, seed: int) -> Events:
    """Failure at any age of the life, failure in a past that was survived, and the evidence itself."""
    unstratified = replace(problem, stratified=())
    past = evidence.survived if evidence else None
    prior = at_any_time(unstratified, timeline, timeline.life.span) if timeline else unstratified
    failures = [prior]
    if past and problem.joint.clock:
        failures.append(at_any_time(unstratified, Timeline(past, None, True, -past.span), past.span))
    if (timeline or past) and 0 < problem.joint.time_invariant < problem.dimension:
        failures.append(of_usual_structure(prior))

    def given_evidence() -> list[Problem]:
        likelihood = likelihood_of(problem, evidence, seed)
        of_evidence = []
        if evidence and evidence.solved_at:
            of_evidence.append(replace(evidence_alone(likelihood), evaluation=problem.evaluation))
        return [*(with_evidence(likelihood, failure) for failure in failures), *of_evidence]

    return Events(prior, given_evidence)


def of_usual_structure(event: Problem) -> Problem:
    """The event with its time-invariant variables nearer to their medians.

    In one event it is mostly a weak structure that fails. Over many, a usual one meets a load that fails it.
    """
    is_time_invariant = np.arange(event.dimension) < event.joint.time_invariant
    factors = np.where(is_time_invariant, _NEAR_MEDIAN, 1)[:, None]
    joint = Extended(event.joint, 0, lambda u: event.joint.at(factors * u))
    return replace(event, joint=joint, split=lambda: event.structure)


def on_surrogate(settings: Settings, learnt: Learnt) -> Settings:
    """The settings for sampling the surrogate. The user's budget was only of the solver's runs."""
    method = "auto" if settings.method == "surrogate" else settings.method
    target = math.sqrt(1 - SURROGATE_SHARE**2) * min(settings.target_cov, _LOOSEST_TARGET)
    budget = None
    if learnt.why_stopped:
        target = max(target, min(learnt.error / _ROUGH_SHARE, _ROUGHEST_COV))
        budget = _ROUGH_EVALUATIONS if method == "auto" else None
    return replace(
        settings,
        method=method,
        target_cov=target,
        max_evaluations=budget,
        progress=None,
        pool=settings.pool.local,
    )


def with_its_error(found: Estimate, learnt: Learnt) -> Estimate:
    """An estimate on the surrogate, with the surrogate's error added to its own."""
    if not found.pf or found.std_error is None:
        return found
    pf = found.pf
    # The sampling error is read from the interval, since that of a few replicates is wider than a normal one.
    sampling_cov = math.log(pf / found.ci_low) / Z95 if found.ci_low else found.std_error / pf
    surrogate_cov = min(learnt.error, _LARGEST_COV)
    wider = with_error(pf, pf * math.hypot(sampling_cov, surrogate_cov), "")
    # All that the surrogate has wrong could lie in any one mode.
    modes = tuple(mode.with_more_error(pf * surrogate_cov) for mode in found.modes)
    return replace(found, std_error=wider.std_error, ci_low=wider.ci_low, ci_high=wider.ci_high, modes=modes)


def as_learnt(found: Estimate, learnt: Learnt, surrogate: Surrogate) -> Estimate:
    """An estimate on the surrogate, as an answer about the solver: its error, its runs and its warnings."""
    total = len(surrogate.runs)
    tested = f", tested on {learnt.tests} before it saw them" if learnt.tests else ""
    summary = f"A surrogate of {total:,} solver runs{tested}. On it: {found.summary}"
    found = replace(with_its_error(found, learnt), summary=summary, evaluations=learnt.runs, history=())
    if found.pf == 0:  # Trials of a surrogate put no bound on the solver's Pf.
        none_found = f"No failure was found in {total} runs, or on their surrogate."
        found = replace(found, ci_high=1.0, warnings=(none_found,))
    if not learnt.why_stopped:
        return found.warn(_CAVEAT)
    # Warnings about the rough sampling are beside the point, but those about the case are not.
    slips = tuple(each for each in found.warnings if isinstance(each, Slip))
    return replace(found, warnings=slips).decline(learnt.why_stopped)
