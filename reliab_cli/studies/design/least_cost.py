"""The design x with the least total cost: minimise B(x) + L(x), subject to β(x) ≥ a target if there is one.

B is the cost of building, L the expected present value of the loss from failure, and β the reliability index.
The search itself is in `cost_search`. Here a fresh run checks its result.

Esteva and Rosenblueth (1972), Use of reliability theory in building codes, in Statistics and Probability in
Civil Engineering, Hong Kong University Press.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError, NoAnswer
from ...models import MODELS
from ...models.case import Case
from ...models.quantities import build_cost
from ...probability.estimate import Estimate
from ...probability.streams import Use, stream
from ...results.design import CostAt, Costs, Design, Optimum
from ...results.records import finite
from .cost_search import CostSearch, LeastCost, UnknownLoss, with_value
from .precision import as_confirmed
from .reliability_index import index_and_error
from .response_surface import Point
from .trial import Trials

_MOST_NAMES = 6  # A stencil then has 85 points, and their number grows as the square.
_AROUND = (0.8, 0.9, 0.95, 1.05, 1.1, 1.2)  # Multiples of the optimum, which show how flat it is.
_MISS_IN_ERRORS = 6  # Standard errors by which a check of the result must fail. Set by trial.
_INDEX_MISS = 0.005  # Allowed even to a method that states no error.
_COST_MISS = 1e-3  # Of the cost. A saving of less is not worth a warning.
_AT_TARGET = 0.03  # In the index. A design this near the target is taken to be held there by it.


def least_cost(trials: Trials) -> Design:
    case = trials.case
    if case.cost is None or case.cost.build is None:
        missing = "cost.build" if case.cost else "cost"
        raise InputError(
            f"{case.source}: {missing} is missing, and --least-cost needs it. "
            "Add cost: {build: ..., failure: ...}."
        )
    if len(trials.names) > _MOST_NAMES:
        raise InputError(f"--solve: takes up to {_MOST_NAMES} names. Tie some together with a formula.")
    try:
        return _solve(trials)
    except NoAnswer as reason:
        return trials.unanswered(reason)


class _Trial(NamedTuple):
    case: Case
    point: Point
    estimate: Estimate  # It carries the warnings on the loss.


class _CostOfCase:
    """The `CostFunction` that the search is given."""

    def __init__(self, trials: Trials) -> None:
        self._trials = trials

    def build_cost_at(self, x: Sequence[float]) -> float | None:
        case = self._trials.case_at(x)
        return build_cost(case) if case else None

    def point_at(self, x: Sequence[float], rough: bool) -> Point | None:
        trial = self.trial_at(x, rough, fresh=False)
        return trial.point if trial else None

    def trial_at(self, x: Sequence[float], rough: bool, fresh: bool) -> _Trial | None:
        case = self._trials.case_at(x)
        if case is None:
            return None
        found, risk = self._trials.estimate_with_loss(case, rough, fresh)
        if found.impossible_evidence:
            return None
        index = index_and_error(found)
        loss = risk.expected_loss
        if loss is None:
            raise UnknownLoss(found.warnings[-1])
        loss_cov = (risk.expected_loss_std_error or 0) / (loss or 1)
        return _Trial(case, Point(tuple(x), build_cost(case), loss, loss_cov, index.beta, index.error), found)


def _solve(trials: Trials) -> Design:
    function = _CostOfCase(trials)
    target = -math.inf if trials.goal.beta is None else trials.goal.beta
    search = CostSearch(function, [start.value for start in trials.start], trials.ranges, target)
    least = search.minimise(stream(trials.settings.seed, Use.COST_NOISE))
    if least is None:
        raise trials.nothing_estimated("--between: no value in that range makes a valid case.")

    final = function.trial_at(least.x.tolist(), rough=False, fresh=True)
    if final is None:
        raise NoAnswer(
            "The least cost lies at the edge of what makes a valid case. Narrow the range with --between."
        )
    objection = _objection(search, least, final.point)
    remarks = [] if objection else list(_remarks(trials, search, least, final.point))
    shows_around = trials.options.explain and not least.is_uneconomic
    around = list(_costs_around(search, trials.names, final.point)) if shows_around else []

    def verdict(fresh: Estimate) -> Estimate:
        fresh = _with_warnings_of(final.estimate, fresh)
        if least.errors is not None:
            fresh = as_confirmed(fresh)
        return fresh.decline(objection) if objection else fresh.warn(*remarks)

    errors = None if least.errors is None else least.errors.tolist()
    design = trials.confirm(final.case, trials.solved(final.point.x, errors), verdict)
    factor = finite(MODELS[final.case.model].safety_factor(final.case))
    optimum = Optimum(**vars(_costs(final.point)), central_safety_factor=factor, cost_around=around)
    return replace(design, optimum=optimum)


def _with_warnings_of(other: Estimate, found: Estimate) -> Estimate:
    found = found.warn(*(warning for warning in other.warnings if warning not in found.warnings))
    return replace(found, converged=found.converged and other.converged)


def _objection(search: CostSearch, least: LeastCost, final: Point) -> str | None:
    """Why the design is not to be relied on, if it is not. `final` is its fresh estimate."""
    if not search.meets_target(least.start):
        best = least.start.beta
        return f"The target is out of reach. The best index found is {best:.2f}. Change another input."
    if least.is_uneconomic:
        return None
    if least.errors is None:
        return (
            "The cost has no clear minimum: this is the least seen. "
            "Check cost, or give a range with --between."
        )
    if is_plainly_short(final, search.limits.target):
        return f"A fresh run gives an index of {final.beta:.3f}, short of the target."
    rival = search.best()
    if search.meets_target(rival) and is_plainly_cheaper(rival, final):
        return (
            f"The cost has more than one minimum: it is {rival.cost:.5g} at {rival.x}. Choose with --between."
        )
    return None


def is_plainly_short(point: Point, target: float) -> bool:
    return point.beta < target - _MISS_IN_ERRORS * point.beta_error - _INDEX_MISS


def is_plainly_cheaper(rival: Point, final: Point) -> bool:
    noise = _MISS_IN_ERRORS * rival.loss * math.hypot(rival.loss_cov, final.loss_cov)
    return rival.cost < final.cost - noise - _COST_MISS * abs(final.cost)


def _remarks(trials: Trials, search: CostSearch, least: LeastCost, final: Point) -> Iterator[str]:
    """Warnings on a design that may be relied on."""
    if least.is_uneconomic:
        yield (
            f"{trials.names[0]} is not worth its price: wherever it lowers the expected loss, "
            "it costs more than it saves."
        )
        return
    low, high, target = search.limits
    if (np.isclose(least.x, low) | np.isclose(least.x, high)).any():
        yield "The least cost is at an end of --between. A wider range may cost less."
    if final.beta < target + _AT_TARGET:
        yield "The target, not the cost, decides this design: a less reliable one would cost less."
    has_rate = trials.case.cost is not None and trials.case.cost.discount_rate is not None
    has_years = bool(trials.life and trials.life.years)
    if has_years and not has_rate:
        yield "cost.discount_rate is not given, so future losses are not discounted."
    elif has_rate and not has_years:
        yield "cost.discount_rate has no effect without --years."


def _costs_around(search: CostSearch, names: Sequence[str], final: Point) -> Iterator[CostAt]:
    """Along each input in turn. One that is 0 has no other multiples."""
    for axis, name in enumerate(names):
        value = final.x[axis]
        multiples = _AROUND if value else ()
        others = [search.try_at(with_value(final.x, axis, value * multiple)) for multiple in multiples]
        for point in sorted([final, *filter(None, others)], key=lambda point: point.x):
            yield CostAt(name, point.x[axis], _costs(point), point.beta)


def _costs(point: Point) -> Costs:
    """The building cost is exact, so the error of the total is that of the loss."""
    error = finite(point.loss_error)
    return Costs(
        cost=finite(point.cost),
        cost_std_error=error,
        build_cost=finite(point.build),
        expected_loss=finite(point.loss),
        expected_loss_std_error=error,
    )
