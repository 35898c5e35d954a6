"""The routes to the probability of failure in one load event, where the limit state is a formula."""

from collections.abc import Callable
from dataclasses import replace

from ..errors import NoAnswer
from ..methods.sampling.tally import certain
from ..methods.search.meter import Meter
from ..methods.settings import Settings
from ..methods.table import METHODS
from ..probability.estimate import Estimate, no_answer
from .posed import Posed
from .solution import Solution


def by_named_method(posed: Posed, settings: Settings) -> Solution:
    method = METHODS[settings.method]
    return _metered(posed, settings, lambda meter: method.run(meter, settings))


def by_one_evaluation(posed: Posed, settings: Settings) -> Solution:
    """With nothing random, Pf is 0 or 1."""
    return _metered(posed, settings, certain)


def by_updating(posed: Posed, settings: Settings) -> Solution:
    """P(failure | evidence) = P(failure and evidence) / P(evidence)."""
    from ..methods.evidence.updating import posterior_pf

    evidence = posed.evidence
    assert evidence
    return _metered(posed, settings, lambda meter: posterior_pf(meter, settings, evidence))


def after_survival(posed: Posed, settings: Settings) -> Solution:
    """The likelihood of having survived is itself a probability over a life, so it needs nested sampling."""
    from ..methods.life.first_failure import given_survival

    evidence = posed.evidence
    assert evidence
    return _metered(posed, settings, lambda meter: given_survival(meter, settings, evidence))


def _metered(posed: Posed, settings: Settings, method: Callable[[Meter], Estimate]) -> Solution:
    """Runs a method within the budget. One that can give no answer still reports its evaluations."""
    meter = Meter(posed.problem, settings.max_evaluations)
    try:
        found = method(meter)
    except NoAnswer as reason:
        found = no_answer(reason)
    return Solution(replace(found, evaluations=meter.used))
