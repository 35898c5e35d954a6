"""The probability that a structure under several load processes fails at any instant of its life.

A life can fail only if one of its checks does (`checks.py`). If N of them fail, give each the share 1 / N.
The shares of a life then add up to 1 if it fails, and to 0 if it does not, so that

    Pf = (mean number of checks) E[ 1(the anchor fails) / N ],

where the *anchor* is one check taken at random, and N is counted along a whole path drawn around it. Only the
anchor needs importance sampling, and that is a problem of one instant. This is the estimator of Au and Beck
(2001, First excursion probabilities for linear systems by very efficient importance sampling, Probabilistic
Engineering Mechanics), and of Owen, Maximov and Chertkov (2019, Importance sampling the union of rare events,
Electronic Journal of Statistics). It is exact for the processes themselves, however rare failure is.

1. Divide the life into stages, so that each has draws of its own. A path counts only in that of its first failure.
2. Search for the failures at one instant, for each kind of check (`searches.py`).
3. Tune a density of anchors for each kind in each stage (`tuning.py`), and one for the evidence.
4. Draw anchors and their paths (`samplers.py`) until the figures meet the target (`allocation.py`).

Its limits: the time grows with the number of checks, and only one load may be very frequent (`extremes.py`).
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...probability.estimate import Estimate, Sample, with_error
from ...probability.growth import worst_year
from ...probability.normal import Random
from ...probability.renewal import TIME_DECIMALS
from ...probability.service import Service
from ...probability.streams import Use, stream
from ...probability.structure import Ages
from ..checked_ages import checked_times
from ..evidence.likelihood import surprise
from ..evidence.updating import Marginal, marginal_of
from ..sampling.tally import judge_undefined
from ..search.meter import Meter
from ..settings import Settings
from .allocation import sample_to_target
from .anchors import Stage
from .checks import Checks
from .planning import EXTREMES, Planner
from .samplers import FirstFailures, TheEvidence
from .searches import Searches
from .strata import Strata, Stratum
from .weighing import Weighing, weighing_of

_EVIDENCE_COV = 0.05  # The target of the search for what fits the evidence.
_PHASE_DECIMALS = 6  # Of a year. The end of one phase and the start of the next then make a single edge.
_MATTERS = 0.01  # Of Pf. A kind of check whose failures may come to more must have been searched soundly.
_MISSED_SHARE = 0.25  # Of the allowed error.
_POSTERIOR_DRAWS = 20_000
_MOST_POSTERIOR_CHECKS = 2_000_000
_ADVICE = "raise --max-evaluations, or accept less with --target-cov."


class Passage(NamedTuple):
    strata: Strata
    estimate: Estimate


def first_passage(meter: Meter, settings: Settings, service: Service) -> Passage:
    edges = _edges_of_stages(service)
    passage = _in_stages(meter, settings, service, edges)
    if not (service.is_annual and passage.estimate.pf):
        return passage
    year = worst_year(passage.strata.cumulative(), service.span).year
    is_met = passage.estimate.converged or {year - 1, year} <= set(edges)
    return passage if is_met else _in_stages(meter, settings, service, sorted({*edges, year - 1, year}))


def _edges_of_stages(service: Service) -> list[float]:
    """The first and last years are stages of their own, since one of them is usually the worst."""
    assert service.life
    edges = {0.0, 1.0, service.span, service.end}
    listed = [stage.span for stage in service.life.stages()] if service.looks_ahead else []
    edges.update(listed)
    if service.changes_with_time:
        edges.update([max(service.span - 1, 0), *(span + 1 for span in listed)])
        phases = service.problem.stated_structure().phases(Ages(0.0, service.end, yearly=False))
        edges.update(round(phase.ages.first, _PHASE_DECIMALS) for phase in phases)
    return sorted({round(float(edge), TIME_DECIMALS) for edge in edges})


def _in_stages(meter: Meter, settings: Settings, service: Service, edges: Sequence[float]) -> Passage:
    ages = checked_times(meter, service.survived_from, service.end)
    checks = Checks(service, np.union1d(ages, edges) if ages.size else ages)
    rng = stream(settings.seed, Use.ANCHOR_PILOTS)
    weighing = weighing_of(checks, settings.seed, rng)
    marginal = marginal_of(
        meter, replace(settings, target_cov=_EVIDENCE_COV, samples=None), weighing.likelihood
    )
    planner = Planner(meter, checks, weighing, Searches(meter, settings, service, weighing.likelihood), rng)
    parts = [part for ends in pairwise(edges) for part in planner.parts_of(Stage(*ends))]
    evidence = planner.part_for_evidence(marginal) if service.is_conditional else None
    strata = Strata(service, parts, evidence)
    if not parts:
        return Passage(strata._replace(evidence=None), _no_failure_found(marginal))

    for extremes in EXTREMES:
        strata = _afresh(strata, extremes)
        sample_to_target(meter, settings, strata)
        allowed = settings.target_cov * strata.mean_and_error(Stratum.of_all)[0]
        if strata.total(lambda part: part.missed) <= _MISSED_SHARE * allowed:
            break

    found = _estimate(strata, settings)
    if evidence and strata.evidence:
        found = _with_posterior(found, meter, strata.evidence, weighing, marginal, rng)
    for doubt in planner.doubts:
        if doubt.bound > _MATTERS * (found.pf or 0) * strata.evidence_probability:
            return Passage(strata, found.decline(doubt.reason))
    return Passage(strata, found)


def _afresh(strata: Strata, extremes: int) -> Strata:
    """With no draws, and so many extremes of a frequent load. Their random numbers go on from the last."""

    def empty(part: Stratum) -> Stratum:
        assert isinstance(part.sampler, FirstFailures | TheEvidence)
        return Stratum(
            replace(part.sampler, extremes=extremes), part.density, part.service, blocks=part.blocks
        )

    return Strata(
        strata.service, list(map(empty, strata.parts)), empty(strata.evidence) if strata.evidence else None
    )


def _no_failure_found(marginal: Marginal) -> Estimate:
    nothing = Estimate(
        0.0, "No failure was found by the search or by subset simulation", ci_low=0.0, ci_high=1.0
    )
    return nothing.warn(*marginal.warnings).decline(
        "No failure was found at any instant, so Pf may be 0. Check that the limit state can go below 0. "
        "--method mc gives a bound."
    )


def _estimate(strata: Strata, settings: Settings) -> Estimate:
    service = strata.service
    pf, error = strata.mean_and_error(lambda part: part.between(0, service.span))
    missed = strata.total(lambda part: part.missed)  # They are counted in full, so they are an error too.
    lives = sum(part.draws for part in strata.parts)
    summary = f"Importance sampling of whole lives, {lives:,} draws"
    found = with_error(pf, max(error, np.hypot(error, missed / 2)), summary)
    found = found.held_to(settings.target_cov * 1.02, _ADVICE)
    point = next((part.undefined_point for part in strata.parts if part.undefined_point), None)
    return judge_undefined(found, service.problem, strata.total(lambda part: part.undefined), point)


def _with_posterior(
    found: Estimate, meter: Meter, evidence: Stratum, weighing: Weighing, marginal: Marginal, rng: Random
) -> Estimate:
    """Adds the warnings on the evidence, and a sample of the time-invariant variables given it."""
    service = weighing.service
    warnings = marginal.warnings
    if service.survived_from < 0:
        warnings += surprise("surviving so far", evidence.of_all().mean / marginal.probability)
    found = replace(found, warnings=(*warnings, *found.warnings))
    if not marginal.search.converged:
        found = found.decline(f"For the evidence alone: {marginal.search.warnings[-1]}")
    wanted = min(_POSTERIOR_DRAWS, int(_MOST_POSTERIOR_CHECKS / evidence.sampler.checks_per_draw))
    count = meter.afford(wanted, int(evidence.sampler.most_per_draw), share=1)
    if count < wanted:
        return found
    drawn = evidence.sampler.draw(evidence.density, rng, count)
    meter.charge(drawn.evaluations)
    u = weighing.likelihood.moved(drawn.v[: weighing.likelihood.joint.time_invariant]).u
    invariant = service.problem.joint.time_invariant
    return replace(found, posterior=Sample(u[:invariant], drawn.terms / drawn.terms.sum()))
