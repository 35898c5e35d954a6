"""Whether an answer rests on what lies past the last point of a table or a hazard curve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import Slip, brief
from ..formulas.formula import parse
from ..methods import estimate
from ..models.case import Case
from ..models.cost import function_of
from ..models.custom import CUSTOM, narrowed
from ..probability.estimate import Estimate
from ..probability.problem import Problem
from ..probability.settings import Settings
from .allowance import Allowance
from .curve_ends import beyond_curves, curve_ends

if TYPE_CHECKING:
    from ..methods.losses import Losses
    from .outlook import Outlook

_MATTERS = 0.01  # Of Pf, or of the expected loss.
_TABLE_FIX = "Add points, or say what is meant with beyond: hold or beyond: extend."


def past_the_ends(
    case: Case, settings: Settings, problem: Problem, found: Estimate, allowance: Allowance
) -> Iterator[str]:
    """`found` is of one event."""
    if found.pf is not None:
        yield from _past_tables(case, settings, found.pf)
    yield from _past_curves(case, settings, problem, problem, found, allowance)


def ends_over_life(
    case: Case, settings: Settings, problem: Problem, seen: Outlook, allowance: Allowance
) -> list[str]:
    from ..methods.lives import at_any_time

    tables = _past_tables_over_life(case, settings, seen)
    # A weak structure fails only once, so the failures over a life are not those of one event.
    found = replace(seen.whole, failures=seen.rows.failures) if seen.rows else seen.single
    any_event = at_any_time(problem, seen.timeline, seen.timeline.life.span)
    return [*tables, *_past_curves(case, settings, problem, any_event, found, allowance)]


def loss_past_the_ends(case: Case, problem: Problem, losses: Losses, allowance: Allowance) -> Iterator[str]:
    """The expected loss leans further on a tail than Pf does. A table of costs is read only in a failure."""
    sampled, failures = losses
    shares = failures.weights / failures.weights.sum()
    for op, argument in case.open_calls_of_cost:
        x, points = function_of(case, parse(argument))(sampled.joint.at(failures.u)), case.tables[op].x
        for end, is_beyond in (("first", x < points[0]), ("last", x > points[-1])):
            if (share := float((shares * is_beyond).sum())) > _MATTERS:
                yield Slip(
                    f"{case.source}: {100 * share:.0f} % of the expected loss comes from "
                    f"{brief(argument, 30)} past the {end} point of the table {op[1:]}, "
                    f"where its end value is held. {_TABLE_FIX}"
                )
    yield from beyond_curves(case, problem, sampled, failures, allowance)


def _rough(settings: Settings) -> Settings:
    own = replace(settings, samples=None, explain=False, progress=None, pool=settings.pool.local)
    return replace(own, method="auto", target_cov=0.1, max_evaluations=400_000, neighbours=None)


def _past_tables(case: Case, settings: Settings, pf: float) -> Iterator[str]:
    """Only the tables' arguments are evaluated, and not the limit state."""
    own = _rough(settings)
    for op, argument in case.open_calls:
        table = case.tables[op]
        sides = {"first": f"({argument}) - ({table.x[0]!r})", "last": f"({table.x[-1]!r}) - ({argument})"}
        beyond = narrowed(case, {end: parse(text) for end, text in sides.items()})
        passed = estimate(replace(CUSTOM.problem(beyond, own), surrogate=None), own)
        if ends := [mode.name for mode in passed.modes if mode.pf > _MATTERS * pf]:
            yield Slip(
                f"{case.source}: {brief(argument, 30)} passes the {' and the '.join(ends)} point "
                f"of the table {op[1:]} with probability {passed.pf:.2g}, where its end value is held. "
                f"{_TABLE_FIX}"
            )


def _past_tables_over_life(case: Case, settings: Settings, seen: Outlook) -> list[str]:
    """At the start of the life, or else at its end."""
    if not case.clock:
        return [] if seen.single.pf is None else list(_past_tables(case, settings, seen.single.pf))
    life = seen.timeline.life
    each_event = (seen.whole.pf or 0) / max(life.exposure, 1)
    at_start = list(_past_tables(case.later(0), settings, each_event))
    return at_start or list(_past_tables(case.later(life.span), settings, each_event))


def _past_curves(
    case: Case, settings: Settings, problem: Problem, sampled: Problem, found: Estimate, allowance: Allowance
) -> Iterator[str]:
    """`sampled` is the problem of one event, at any age if it ages."""
    if not (found.pf and problem.dimension and curve_ends(case)):
        return
    if case.solver:  # Its surrogate is used, which takes no runs.
        allowance = Allowance(None)
    failures = found.failures
    own = allowance.limited(replace(_rough(settings), method="importance"))
    if failures is None and own and not problem.evidence:
        rough = estimate(replace(sampled, surrogate=None), own)
        allowance.take(rough.evaluations)
        failures = rough.failures
    if failures:
        yield from beyond_curves(case, problem, sampled, failures, allowance)
