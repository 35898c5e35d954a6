"""What a solver must be learnt for in a case with `renewal`: a failure at each kind of instant."""

from dataclasses import replace

from ...probability.joint import Extended
from ...probability.problem import Problem
from ...probability.service import Service
from ..evidence.as_event import evidence_alone, with_evidence
from ..evidence.likelihood import likelihood_of
from ..processes.instant import EVERY_PULSE, Instant, at_an_instant, at_any_instant, firings_of
from ..settings import Settings
from .learning import Events, Learnt, learn_events
from .learnt import of_usual_structure
from .surrogate import Surrogate


def learn_instants(surrogate: Surrogate, service: Service, settings: Settings) -> Learnt:
    """The first design has every pulse present, so that it moves all of the solver's inputs."""
    evidence = service.evidence
    unstratified = replace(service, problem=replace(service.problem, stratified=()))
    loaded = at_an_instant(unstratified, service.end, EVERY_PULSE)
    failures = _failures(unstratified)

    def given_evidence() -> list[Problem]:
        likelihood = likelihood_of(at_an_instant(service, service.end, None), evidence, settings.seed)
        of_evidence = (
            [replace(evidence_alone(likelihood), evaluation=loaded.evaluation)] if evidence.solved_at else []
        )
        return [*(with_evidence(likelihood, failure) for failure in failures), *of_evidence]

    # At the end of the life, every total's coordinates have their effect.
    instant = Instant(service, service.end, EVERY_PULSE)
    at_end = replace(loaded, joint=Extended(instant, 0, lambda u: instant.at_times(u, service.end)))
    events = Events(at_any_instant(loaded, 0.0, service.end), given_evidence)
    return learn_events(surrogate, at_end, events, evidence, settings)


def _failures(service: Service) -> list[Problem]:
    """Those at pulses come first, since they usually matter most."""
    joint = service.problem.joint
    instants = [at_an_instant(service, service.end, firing) for firing in reversed(firings_of(joint))]
    failures = [at_any_instant(instant, 0.0, service.end) for instant in instants]
    if 0 < joint.time_invariant < joint.dimension:
        failures += list(map(of_usual_structure, failures))
    if service.survived_from < 0 and service.changes_with_time:
        failures += [at_any_instant(instant, service.survived_from, 0.0) for instant in instants]
    return failures
