"""The expected loss in one event or over a life, given any evidence."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...probability.estimate import Estimate, Sample
from ...probability.events import Quantity
from ...probability.evidence import Evidence
from ...probability.life import Curve, Life, Timeline
from ...probability.problem import Problem
from ..evidence.updating import EVIDENCE_SHARE, FAILURE_SHARE, Updated, divided
from ..life.first_failure import at_any_time, loss_over_life
from ..search.meter import Meter
from ..settings import Settings
from .levels import View, in_units, loss_levels, parts_of_loss, sample_levels, unit_of

_SEEDING_COV = 0.05  # Of the one-event loss, where it only starts and checks the nested sampling.


@dataclass(frozen=True)
class Period:
    """The life over which losses are added up, and the weight of a first failure in each slice of it."""

    timeline: Timeline
    curve: Curve

    @classmethod
    def of_next_event(cls, past: Life, ageing: bool) -> "Period":
        timeline = Timeline.of_next_event(past, ageing)
        return cls(timeline, timeline.failing(1))


class Losses(NamedTuple):
    """Failures in one event, each weighted by its part of the expected loss."""

    problem: Problem  # At any age, if it ages. Its `weight` is the loss.
    failures: Sample


@dataclass(frozen=True)
class ScaledLoss:
    """`scaled` holds it in multiples of `unit`, in the place of Pf. That is 0 if no loss was found."""

    scaled: Estimate
    unit: float = 1.0
    losses: Losses | None = None


def view_of(known: Updated, period: Period | None) -> View:
    """One event at a random age in the period, together with what was observed and measured."""
    if period is None:
        return known.joined
    return lambda problem: known.joined(at_any_time(problem, period.timeline, period.timeline.life.span))


def sample_loss(
    problem: Problem, settings: Settings, loss: Quantity, given: Evidence | None, period: Period | None
) -> ScaledLoss:
    """In the next event, if there is no period."""
    meter = Meter(problem, settings.max_evaluations)
    try:
        found = _by_levels(meter, settings, loss, given, period)
    except NoAnswer as reason:
        found = ScaledLoss(Estimate(None, "").decline(str(reason)))
    return replace(found, scaled=replace(found.scaled, evaluations=meter.used))


def _by_levels(
    meter: Meter, settings: Settings, loss: Quantity, given: Evidence | None, period: Period | None
) -> ScaledLoss:
    problem = meter.problem
    known = Updated(problem, given, settings.seed)
    view = view_of(known, period)
    if period:
        own = replace(settings, target_cov=max(settings.target_cov, _SEEDING_COV), progress=None)
    else:
        own = replace(settings, target_cov=settings.target_cov * (FAILURE_SHARE if known.counts else 1))
    levels = loss_levels(meter, own, loss, view)
    if not (levels and parts_of_loss(levels).sum()):
        return ScaledLoss(Estimate(0.0, ""))
    unit = unit_of(levels)
    weight = in_units(loss, unit)
    one_event = sample_levels(meter, own, levels, view(replace(problem, weight=weight)))
    losses = _losses(replace(problem, weight=weight), known, period, one_event.failures)
    if period and one_event.pf:
        whole = loss_over_life(meter, settings, given, period.timeline, period.curve, weight, one_event)
        return ScaledLoss(whole, unit, losses)
    if known.counts:
        evidence = known.of_evidence(
            meter, replace(settings, target_cov=EVIDENCE_SHARE * settings.target_cov)
        )
        assert evidence.pf
        one_event = divided(one_event, evidence.pf, (evidence.std_error or 0) / evidence.pf)
    return ScaledLoss(one_event, unit, losses)


def _losses(
    problem: Problem, known: Updated, period: Period | None, failures: Sample | None
) -> Losses | None:
    """The failures in the problem's own coordinates, and not in those that a measurement has changed."""
    if failures is None:
        return None
    sampled = at_any_time(problem, period.timeline, period.timeline.life.span) if period else problem
    age = failures.u[problem.dimension : sampled.dimension]
    return Losses(sampled, Sample(np.vstack([known.in_true_coordinates(failures.u), age]), failures.weights))
