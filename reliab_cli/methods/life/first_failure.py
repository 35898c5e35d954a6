"""Pf over a life, given any evidence.

`auto`'s search finds the ways in which one event, taken at random from the life, can fail. Nested sampling
starts from those, and must give that one event the same probability.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import NoAnswer
from ...probability import normal
from ...probability.estimate import Estimate, Mode, Sample, from_replicates, modes_from_replicates, seen_from
from ...probability.evidence import Evidence
from ...probability.joint import Extended
from ...probability.life import Curve, Timeline
from ...probability.normal import Array, Random
from ...probability.problem import Problem
from ...probability.streams import Use, stream
from ...probability.structure import Ages, Structure
from ...probability.values import Values
from ..auto import by_search
from ..evidence.updating import Updated, surprise
from ..importance import importance
from ..sampling.fitting import fit
from ..sampling.initial import initial_density
from ..sampling.mixture import Gaussian, Mixture, Part
from ..search.meter import Meter
from ..search.subspaces import Region
from ..settings import Settings
from .nested import Crossing, Rows, Weight, nested, tuned
from .phases import TIME_SCORE, over_ages

_ALIKE = 1e-3  # Early years that are rarer than this beside the whole life need a search of their own.


def at_any_time(problem: Problem, timeline: Timeline, span: float) -> Problem:
    """With one more coordinate, for when in so many years the event comes. The search sees it smooth."""
    if not timeline.ageing:
        return problem
    joint = problem.joint
    is_yearly = not timeline.life.rate

    def at(u: Array) -> Values:
        elapsed = span * normal.tail(-u[-1])
        years = np.ceil(elapsed) if is_yearly else elapsed
        return {**joint.later(joint.at(u[:-1]), timeline.lead + years), TIME_SCORE: u[-1]}

    def split() -> Structure:
        first = 1 if is_yearly else 0
        return over_ages(problem, Ages(timeline.lead + first, timeline.lead + span, is_yearly))

    return Problem(
        Extended(joint, 1, at),
        problem.margin,
        problem.describe,
        split,
        evaluation=problem.evaluation,
        weight=problem.weight,
    )


def _first_crossing(
    meter: Meter,
    known: Updated,
    timeline: Timeline,
    found: Sequence[Estimate],
    usual: Sample | None,
    rng: Random,
) -> Crossing:
    """Few events break a weak structure with a mild load, and very many an ordinary one with a freak load."""
    split = meter.problem.joint.time_invariant
    end = meter.dimension
    outer: list[Part] = [Gaussian.round(np.zeros(split))]
    inner: list[Part] = [Gaussian.round(np.zeros(end - split))]
    severity = np.zeros(end - split)
    for one in found:
        for point in one.design_points[: 40 // len(found)]:
            outer += [Gaussian.round(point.u[:split]), Gaussian.round(point.u[:split] / 2)]
            inner.append(Gaussian.round(point.u[split:end]))
        if failures := one.failures:
            outer += fit(Sample(failures.u[:split], failures.weights), 3, rng)[0] if split else []
            inner += fit(Sample(failures.u[split:end], failures.weights), 3, rng)[0] if end > split else []
            severity += failures.u[split:end] @ failures.weights / failures.weights.sum()
    if usual:
        outer += fit(Sample(usual.u[:split], usual.weights), 3, rng)[0]
    first, second = (
        Mixture.of(size, parts, np.ones(len(parts)), 0.1) if size else None
        for size, parts in ((split, outer), (end - split, inner))
    )
    if second and split:
        ordinary = initial_density(Region(meter, range(len(meter.cuts)), np.eye(end)[split:]), rng).mixture
        second = second.plus(ordinary.parts, ordinary.shares, 0.4) if ordinary else second
    return Crossing(meter.problem, timeline, known.weighed, first, second, severity)


def over_life(
    meter: Meter, settings: Settings, given: Evidence | None, timeline: Timeline, curves: Sequence[Curve]
) -> tuple[Rows | None, Estimate]:
    """Rows that serve all of `curves`, and E[f(p)] for the last of them to the target."""
    problem = meter.problem
    life = timeline.life
    rng = stream(settings.seed, Use.NESTED_PILOTS)
    known = Updated(problem, given, settings.seed)
    rough = replace(settings, target_cov=0.05, samples=None, progress=None)
    evidence = known.of_evidence(meter, rough) if known.counts else Estimate(1.0, "")
    with meter.on(known.joined(at_any_time(problem, timeline, life.span))) as own:
        found = [by_search(own, rough)] if problem.dimension else []
    if found and not found[0].pf:
        bound = min(1.0, life.exposure * (found[0].ci_high or 1) / (evidence.pf or 1))
        message = f"No failure was found at any age. Pf is below {bound:.3g}, by plain trials, and may be 0."
        return None, Estimate(
            0.0, found[0].summary, ci_low=0.0, ci_high=1.0 if timeline.past else bound
        ).warn(*known.warnings).decline(message)
    early = [stage.span for stage in life.stages()[:-1] if stage.span >= 1]
    for span in early if found and timeline.ageing and settings.explain else ():
        with meter.on(known.joined(at_any_time(problem, timeline, span))) as own, suppress(NoAnswer):
            found.append(importance(own, replace(rough, target_cov=0.2)))
        if (found[-1].pf or 0) > _ALIKE * (found[0].pf or 0):
            break
    is_weighed = given is not None
    crossing = tuned(
        meter, _first_crossing(meter, known, timeline, found, evidence.failures, rng), curves, is_weighed, rng
    )
    rows, whole = nested(meter, settings, crossing, curves[-1], is_weighed)
    if timeline.past:
        survived, reached = (rows.sums(lambda _: np.ones(1), None, flag).mean() for flag in (True, False))
        known.warnings += surprise("surviving so far", survived / reached)
    whole = replace(
        whole, warnings=(*known.warnings, *whole.warnings), posterior=rows.posterior if is_weighed else None
    )
    return rows, _checked(whole, rows, [*found[:1], evidence]) if found else whole


def loss_over_life(
    meter: Meter,
    settings: Settings,
    given: Evidence | None,
    timeline: Timeline,
    f: Curve,
    loss: Weight,
    one_event: Estimate,
) -> Estimate:
    """E[f(p) times the mean loss given failure]. `one_event` is the expected loss in an event at any age."""
    problem = meter.problem
    rng = stream(settings.seed, Use.NESTED_PILOTS)
    known = Updated(problem, given, settings.seed)
    rough = replace(settings, target_cov=0.05, progress=None)
    evidence = known.of_evidence(meter, rough) if known.counts else Estimate(1.0, "")
    # A structure that fails cheaply is gone before it can fail at great cost, so p is needed too.
    with meter.on(known.joined(at_any_time(problem, timeline, timeline.life.span))) as own:
        any_failure = importance(own, replace(rough, target_cov=0.2))
    is_weighed = given is not None
    start = _first_crossing(meter, known, timeline, [one_event, any_failure], evidence.failures, rng)
    crossing = tuned(meter, replace(start, loss=loss), [f], is_weighed, rng)
    rows, whole = nested(meter, settings, crossing, f, is_weighed)
    return _checked(whole, rows, [one_event, evidence])


def _checked(whole: Estimate, rows: Rows, searches: Sequence[Estimate]) -> Estimate:
    any_event = rows.sums(rows.counted(rows.timeline.any_event), None, False)
    one = searches[0]
    again = from_replicates(any_event.sum(axis=1), "")
    for search in searches:
        if not search.converged:
            return whole.decline(f"In the search that this rests on: {search.warnings[-1]}")
    direct = one.pf or 0.0
    error = math.hypot(one.std_error or 0, again.std_error or 0)
    if abs((again.pf or 0) - direct) > 5 * error + 0.01 * direct:
        return whole.decline(
            f"For one event the nested draws give {(again.pf or 0) / direct:.2f} of the direct result."
        )
    return replace(whole, cross_check="the single-event Pf agrees")


def given_survival(meter: Meter, settings: Settings, evidence: Evidence) -> Estimate:
    """One event now. The mean of the failures stands in for a design point."""
    problem = meter.problem
    joint = meter.problem.joint
    timeline = Timeline.of_next_event(evidence.survived, bool(joint.clock))
    rows, found = over_life(meter, settings, evidence, timeline, [timeline.failing(1)])
    if not (rows and found.pf and found.posterior and (failures := rows.failures)):
        return found
    shares = failures.weights / failures.weights.sum()
    centre = np.pad(found.posterior.u @ found.posterior.weights, (0, joint.dimension - joint.time_invariant))
    point = seen_from(centre, failures.u @ shares, found.beta or 0)
    return replace(
        found,
        design_points=(point,),
        modes=_modes(problem, rows),
        failures=Sample(failures.u, found.pf * shares),
    )


def _modes(problem: Problem, rows: Rows) -> tuple[Mode, ...]:
    """Failures of one structure are alike, so only whole replicates show a mode's error."""
    if not problem.modes:
        return ()
    above = np.zeros((len(rows.replicates), len(problem.mode_names)))
    for row, replicate in zip(above, rows.replicates):
        if failures := replicate.failures:
            failed = problem.modes.failed(problem.joint.at(failures.u))
            row[:] = np.broadcast_to(failed, (row.size, failures.weights.size)) @ failures.weights
    return modes_from_replicates(problem.mode_names, rows.given_evidence(above))
