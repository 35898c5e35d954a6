"""The expected loss in one event or over a life, given any evidence.

In one event it is E[L; failure and evidence] / P(evidence), and `levels.py` finds the numerator. Over a life,
or after a past that was survived, that same numerator for one event at a random time starts the nested
sampling of `methods/life`, and then checks it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...frozen import frozen
from ...probability.estimate import Estimate, Sample
from ...probability.events import Quantity
from ...probability.evidence import Evidence
from ...probability.life import Curve, Life, Timeline
from ...probability.problem import Problem
from ..evidence.as_event import with_evidence
from ..evidence.likelihood import Likelihood, likelihood_of
from ..evidence.updating import EVIDENCE_SHARE, FAILURE_SHARE, divided, marginal_of, share_of_target
from ..life.first_failure import SEARCH_COV, loss_over_life
from ..life.phases import at_any_time
from ..search.meter import Meter
from ..settings import Settings
from .levels import View, in_units, loss_levels, parts_of_loss, sample_levels, unit_of


@frozen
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


@frozen
class ScaledLoss:
    """The expected loss is `unit` times `scaled.pf`, which is 0 if no failure was found to cost anything."""

    scaled: Estimate
    unit: float = 1.0
    losses: Losses | None = None


def sample_loss(
    problem: Problem, settings: Settings, loss: Quantity, given: Evidence | None, period: Period | None
) -> ScaledLoss:
    """In the next event, if there is no period."""
    meter = Meter(problem, settings.max_evaluations)
    try:
        found = _expected_loss(meter, settings, loss, likelihood_of(problem, given, settings.seed), period)
    except NoAnswer as reason:
        found = ScaledLoss(Estimate(None, "").decline(str(reason)))
    return replace(found, scaled=replace(found.scaled, evaluations=meter.used))


def _expected_loss(
    meter: Meter, settings: Settings, loss: Quantity, likelihood: Likelihood, period: Period | None
) -> ScaledLoss:
    view = view_of(likelihood, period)
    for_one_event = _one_event_settings(settings, likelihood, period)
    levels = loss_levels(meter, for_one_event, loss, view)
    if not parts_of_loss(levels).sum():
        return ScaledLoss(Estimate(0.0, ""))

    unit = unit_of(levels)
    scaled_loss = in_units(loss, unit)
    weighted = replace(meter.problem, weight=scaled_loss)
    found = sample_levels(meter, for_one_event, levels, view(weighted))
    losses = _losses(weighted, likelihood, period, found.failures) if found.failures else None

    if period and found.pf:
        found = loss_over_life(meter, settings, likelihood, period.timeline, period.curve, scaled_loss, found)
    elif likelihood.is_informative:
        marginal = marginal_of(meter, share_of_target(settings, EVIDENCE_SHARE), likelihood)
        found = divided(found, marginal.probability, marginal.cov)
    return ScaledLoss(found, unit, losses)


def _one_event_settings(settings: Settings, likelihood: Likelihood, period: Period | None) -> Settings:
    if period:
        return replace(settings, target_cov=max(settings.target_cov, SEARCH_COV), progress=None)
    return share_of_target(settings, FAILURE_SHARE) if likelihood.is_informative else settings


def view_of(likelihood: Likelihood, period: Period | None) -> View:
    """One event at a random time in the period, together with what was observed and measured."""
    return lambda problem: with_evidence(likelihood, _at_any_time(problem, period))


def _at_any_time(problem: Problem, period: Period | None) -> Problem:
    return at_any_time(problem, period.timeline, period.timeline.life.span) if period else problem


def _losses(weighted: Problem, likelihood: Likelihood, period: Period | None, failures: Sample) -> Losses:
    """The failures in the prior's coordinates, followed by the score of their time if there is one."""
    sampled = _at_any_time(weighted, period)
    time_score = failures.u[weighted.dimension : sampled.dimension]
    u = np.vstack([likelihood.in_prior_coordinates(failures.u), time_score])
    return Losses(sampled, Sample(u, failures.weights))
