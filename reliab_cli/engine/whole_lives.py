"""The routes that follow whole lives: plain simulation, and importance sampling under `renewal`."""

import math
from contextlib import suppress
from dataclasses import replace

from ..errors import NoAnswer
from ..methods.lives.counts import Counts
from ..methods.lives.monte_carlo import MOST_INSTANTS, whole_lives
from ..methods.search.meter import Meter
from ..methods.settings import Settings
from ..probability.estimate import Estimate, no_answer, with_error
from ..probability.service import Service
from ..running.pool import Pool
from .measured_lives import Measured, solution_of, unanswered, with_more_evaluations
from .posed import Posed, Route
from .solution import Solution

_WORTH_COUNTING = 1e-3  # A rarer failure would take plain simulation too long.
_INSTANTS_OF_A_SEARCH = 4_000_000  # In the simplest case. This and the next were set by trial.
_SLOWER_BY_EACH = 4
_FAILURES_AT_TARGET = 1000  # So many lives are counted that this number would fail at a design's target.
_FAR_BELOW = 0.05  # Of that target.
_MOST_TRIALS_OF_ONE_EVENT = 2_000_000


def by_simulation(posed: Posed, settings: Settings, otherwise: Route | None = None) -> Solution:
    """`otherwise` answers for a life that would take too long to simulate."""
    service = posed.service(settings)
    meter = Meter(posed.problem, settings.max_evaluations)
    try:
        found = _simulated(meter, settings, service, MOST_INSTANTS if otherwise else None)
    except NoAnswer as reason:
        if otherwise and meter.left:
            solution = otherwise(posed, replace(settings, max_evaluations=meter.budget_left))
            return with_more_evaluations(solution, meter.used)
        return unanswered(posed, no_answer(reason, meter.used))
    return solution_of(posed, settings, service, found, meter.used)


def by_anchored_paths(posed: Posed, settings: Settings) -> Solution:
    """Where failures are common and this is slower or unsure, `auto` simulates the lives instead."""
    from ..methods.processes.allocation import CountingMayBeQuicker

    settings = replace(settings, samples=None)
    meter = Meter(posed.problem, settings.max_evaluations)
    may_count = settings.method == "auto"
    searching = _instants_of_a_search(posed.service(settings))
    if may_count and (too_safe := _if_far_too_safe(meter, posed, settings, searching)):
        return too_safe
    if may_count and (counted := _counted(meter, posed, replace(settings, pool=Pool()), searching)):
        return counted
    try:
        solution = _sampled(meter, posed, settings, may_count)
    except CountingMayBeQuicker:
        return _counted(meter, posed, settings) or _sampled(meter, posed, settings, may_count=False)
    first = solution.probability
    is_common = first.pf > _WORTH_COUNTING if first.pf is not None else not first.impossible_evidence
    if first.converged or not (may_count and is_common):
        return solution
    return _counted(meter, posed, settings) or with_more_evaluations(solution, meter.used - first.evaluations)


def _instants_of_a_search(service: Service) -> float:
    """So many can be simulated in the time that searching and tuning would take."""
    complications = [
        service.problem.joint.summed,
        service.evidence.misfits,
        service.has_random_loss,
        service.is_annual and service.changes_with_time,  # Many more stages must then be tuned.
    ]
    instants = _INSTANTS_OF_A_SEARCH
    for complication in complications:
        if complication:
            instants *= _SLOWER_BY_EACH
    return min(instants, MOST_INSTANTS)


def _if_far_too_safe(meter: Meter, posed: Posed, settings: Settings, patience: float) -> Solution | None:
    """A search for a design needs only a rough count at a value whose Pf is far below the one it seeks."""
    sought = settings.sought_pf
    if not sought or posed.annual:
        return None
    service = posed.service(settings)
    counting = replace(settings, samples=math.ceil(_FAILURES_AT_TARGET / sought), pool=Pool())
    try:
        found = _simulated(meter, counting, service, patience)
    except NoAnswer:
        return None
    count = found.estimate
    if not (count.converged and count.ci_high and count.ci_high < _FAR_BELOW * sought):
        return None
    if not count.pf:  # A Pf of 0 would look like a peak of reliability, beside a count of 1 further on.
        found = found._replace(estimate=with_error(count.ci_high / 2, count.ci_high / 2, count.summary))
    return solution_of(posed, counting, service, found, meter.used)


def _sampled(meter: Meter, posed: Posed, settings: Settings, may_count: bool) -> Solution:
    from ..methods.processes.first_passage import first_passage
    from ..methods.processes.strata import Stratum

    service = posed.service(settings)
    try:
        strata, estimate = first_passage(meter, settings, service, may_count)
    except NoAnswer as reason:
        return unanswered(posed, no_answer(reason, meter.used))
    found = Measured(estimate, strata, strata.mean_and_error(Stratum.of_loss), strata.for_worst_year())
    return solution_of(posed, settings, service, found, meter.used)


def _counted(
    meter: Meter, posed: Posed, settings: Settings, patience: float = MOST_INSTANTS
) -> Solution | None:
    """None unless it meets the target in a reasonable time."""
    from ..methods.processes.unseen_loss import may_miss_costly_failures

    service = posed.service(settings)
    try:
        found = _simulated(meter, settings, service, patience)
    except NoAnswer:
        return None
    solution = solution_of(posed, settings, service, found, meter.used)
    assert isinstance(found.growth, Counts)
    if not solution.probability.converged or may_miss_costly_failures(found.growth, settings):
        return None
    return solution


def _simulated(meter: Meter, settings: Settings, service: Service, patience: float | None) -> Measured:
    if not meter.dimension:
        return _certain(meter, settings, service)
    counts, estimate = whole_lives(meter, settings, service, patience)
    loss = (float("nan"), 0.0) if counts.sums.unsound_losses else counts.loss
    if service.is_conditional and not settings.samples:
        from ..methods.processes.surprises import surprises_of

        estimate = replace(estimate, warnings=(*surprises_of(counts, settings.seed), *estimate.warnings))
    found = Measured(estimate, counts, loss, counts.cumulative())
    life = service.life
    if not life:
        return found
    # The modes of a first failure are not those of the whole life.
    found = found._replace(estimate=replace(estimate, modes=()))
    if service.problem.joint.has_renewal:
        return found
    if not life.rate:
        return found._replace(single=counts.within(1))
    # A life of Poisson events may have none, so the next event is simulated by itself.
    trials = counts.sums.lives
    if not service.evidence.survived:  # As many events as the lives had take no longer than those did.
        trials = min(trials * math.ceil(life.exposure), _MOST_TRIALS_OF_ONE_EVENT)
    with suppress(NoAnswer):
        next_event = replace(service, life=None, loss=None, is_annual=False)
        one, _ = whole_lives(meter, replace(settings, samples=trials, progress=None), next_event)
        found = found._replace(single=one.within(1))
    return found


def _certain(meter: Meter, settings: Settings, service: Service) -> Measured:
    """With nothing random, every life is the same."""
    counts, _ = whole_lives(meter, replace(settings, samples=1), service)
    pf = counts.whole.pf
    return Measured(
        Estimate(pf, "Nothing random enters the limit state", 0.0, pf, pf),
        counts,
        counts.loss,
        counts.cumulative(),
    )
