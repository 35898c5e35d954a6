"""Pf given what was observed and measured: P(failure and evidence) / P(evidence).

A likelihood becomes an event through one more standard normal coordinate, which must fall below the score of
the likelihood over its greatest value (Straub, 2011). Both probabilities are then ordinary problems for
`auto`'s search. They are taken after a change of coordinates, so that sharp measurements leave nothing thin.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import ImpossibleEvidence, Slip
from ...probability.estimate import Estimate, Mode, Sample, seen_from, with_error
from ...probability.evidence import Evidence
from ...probability.joint import Extended
from ...probability.normal import Array
from ...probability.problem import Problem
from ...probability.streams import Branch, Use, branched, stream
from ...probability.structure import Structure
from ...probability.values import Auxiliary, Values
from ..auto import by_search
from ..search.meter import Meter, tabulate
from ..settings import Settings
from .strata import Stratified, transport_by_strata

SURPRISING = 1e-3
# Of the target error. Their squares add up to just under 1, and the evidence is the cheaper to sample.
EVIDENCE_SHARE = 0.45
FAILURE_SHARE = 0.89
_MOST_ACCEPTED = 0.95  # A point's chance stops here, and any more that it deserves becomes its weight.
_GATE = Auxiliary("margin of the likelihood's event")
_EXCESS = Auxiliary("weight beyond the likelihood's event")
_HOLDS = Auxiliary("the observations hold")
_MOST_CUTS = 160
_MOVING_WORK = 30  # Of the change of coordinates, as a problem counts work.


def surprise(what: str, chance: float) -> list[str]:
    return [
        Slip(
            f"The model finds the evidence hard to believe: it gives {what} a chance of {chance:.1g}. "
            "That is usually a slip in a value or a unit, or a wrong model."
        )
    ] * bool(chance < SURPRISING)


class Updated:
    """A problem's lasting coordinates, changed for its measurements. With no evidence it changes nothing."""

    def __init__(self, problem: Problem, evidence: Evidence | None, seed: int) -> None:
        self.problem = problem
        self.joint = problem.joint
        self.evidence = evidence or Evidence()
        self.warnings: list[str] = []
        self._move = None
        self._most = 0.0
        self.measured_chance = 1.0
        self.counts = bool(self.evidence.holds or self.evidence.misfits)
        if not self.counts:
            return
        self._known = self.joint.only(self.evidence.inputs)
        rng = stream(seed, Use.TRANSPORT)
        v = rng.standard_normal((self.joint.time_invariant, 2000))
        self.warnings += self._undefined(v)
        if self.evidence.misfits:
            from scipy.special import chdtrc

            self._move, self._most, least = transport_by_strata(self._misfits, problem, rng)
            self.warnings += surprise(
                "measurements so far off", chdtrc(len(self._misfits(v[:, :1])), 2 * least)
            )
            self.measured_chance = float(np.exp(self._move(v)[1] - self._most).mean())

    def _misfits(self, u: Array) -> Array:
        assert self.evidence.misfits
        return tabulate(self.evidence.misfits(self._known.at_time_invariant(u)), u.shape[1])

    def _undefined(self, u: Array) -> Iterator[str]:
        undefined = np.isnan(self._misfits(u)).any(axis=0) if self.evidence.misfits else False
        if self.evidence.holds:
            undefined = undefined | np.isnan(self.evidence.holds(self._known.at_time_invariant(u)))
        if share := np.mean(undefined):
            yield Slip(
                f"A formula under evidence is undefined in {100 * share:.2g} % of draws, "
                "which are ruled out. If they should not be, guard it with where."
            )

    def moved(self, v: Array) -> tuple[Array, Array]:
        """The true lasting coordinates, and the logarithm of their weight for the measurements."""
        if not self._move:
            return v, np.zeros(v.shape[1])
        u, log_weight = self._move(v)
        return u, log_weight - self._most

    def weighed(self, v: Array) -> tuple[Array, Array]:
        """The true lasting coordinates, and their weight for all that was observed and measured."""
        u, log_weight = self.moved(v)
        holds = self.evidence.holds(self._known.at_time_invariant(u)) > 0 if self.evidence.holds else 1
        return u, np.exp(log_weight) * holds

    def in_true_coordinates(self, v: Array) -> Array:
        return np.vstack(
            [
                self.moved(v[: self.joint.time_invariant])[0],
                v[self.joint.time_invariant : self.joint.dimension],
            ]
        )

    def joined(self, problem: Problem | None) -> Problem:
        """The problem's failure together with the evidence, or with None the evidence by itself."""
        own = problem or Problem(self.joint, lambda _: np.array(-1.0), str, lambda: Evidence().region)
        if not self.counts:
            return own
        joint = own.joint
        holds = self.evidence.holds
        strata = self._move if isinstance(self._move, Stratified) else None

        def at(v: Array) -> Values:
            u, log_weight = self.moved(v[: joint.time_invariant])
            values = joint.at(np.vstack([u, v[joint.time_invariant : joint.dimension]]))
            more = {_HOLDS: np.broadcast_to(holds(values) > 0, log_weight.shape) if holds else True}
            if self._move:
                from scipy.special import ndtri_exp

                accepted = np.minimum(log_weight, 0) + math.log(_MOST_ACCEPTED)
                more[_GATE] = v[-1] - ndtri_exp(np.maximum(accepted, -1e100))
                log_weight = np.maximum(log_weight, 0) - math.log(_MOST_ACCEPTED)
            if strata:
                more.update(strata.scores(v[: joint.time_invariant]))
            return {**values, **more, _EXCESS: np.exp(log_weight)}

        def margin(values: Values) -> Array:
            return np.where(values[_HOLDS] & (values.get(_GATE, -1) < 0), own.margin(values), 1.0)

        def split() -> Structure:
            first = own.structure
            gate = [_GATE] * bool(self._move)
            count = len(first.pieces(joint.at(np.zeros((joint.dimension, 1)))))
            region = self.evidence.region
            most_cuts = max(1, _MOST_CUTS // max(len(first.cuts), 1))
            if strata:
                region = strata.dividing(region, most_cuts)
            seen = [tuple(count + len(gate) + piece for piece in cut) for cut in region.cuts]
            seen = seen[:most_cuts]
            cuts = [(*cut, *range(count, count + len(gate)), *other) for cut in first.cuts for other in seen]

            def pieces(values: Values) -> list[Array]:
                return [*first.pieces(values), *(values[key] for key in gate), *region.pieces(values)]

            return Structure(pieces, cuts, votes=first.votes)

        return Problem(
            Extended(joint, bool(self._move), at),
            margin,
            own.describe,
            split,
            own.modes and own.modes._replace(is_partition=False),
            evaluation=own.evaluation._replace(
                work=own.evaluation.work + (_MOVING_WORK if self._move else 0)
            ),
            weight=lambda values: values[_EXCESS] * (own.weight(values) if own.weight else 1),
        )

    def of_evidence(self, meter: Meter, settings: Settings) -> Estimate:
        """The mean weight. Its failures are what is known of the lasting coordinates, as changed."""
        own = replace(settings, seed=branched(settings.seed, Branch.EVIDENCE), progress=None)
        with meter.on(self.joined(None)) as alone:
            found = by_search(alone, own)
        if not (found.pf and found.failures and found.std_error is not None):
            raise ImpossibleEvidence(
                "The evidence cannot be true, or is too unlikely to measure: "
                "no values that fit it were found. Check its values, signs and units."
            )
        if self.evidence.holds:
            self.warnings += surprise("what was observed", found.pf / max(self.measured_chance, 1e-300))
        return found


def updated(meter: Meter, settings: Settings, evidence: Evidence) -> Estimate:
    problem = meter.problem
    joint = meter.problem.joint
    known = Updated(problem, evidence, settings.seed)
    below = known.of_evidence(meter, replace(settings, target_cov=EVIDENCE_SHARE * settings.target_cov))
    with meter.on(known.joined(problem)) as both:
        above = by_search(both, replace(settings, target_cov=FAILURE_SHARE * settings.target_cov))
    assert below.pf and below.failures
    found = divided(above, below.pf, (below.std_error or 0) / below.pf)
    posterior = Sample(
        known.moved(below.failures.u[: joint.time_invariant])[0], below.failures.weights / below.pf
    )
    centre = np.pad(posterior.u @ posterior.weights, (0, joint.dimension - joint.time_invariant))
    points = [
        seen_from(centre, known.in_true_coordinates(p.u[:, None])[:, 0], p.beta) for p in above.design_points
    ]
    failures = above.failures and Sample(
        known.in_true_coordinates(above.failures.u), above.failures.weights / below.pf
    )
    return replace(
        found,
        summary=f"Given the evidence. {above.summary}",
        cross_check="",
        converged=found.converged and below.converged,
        warnings=(
            *known.warnings,
            *(f"For the evidence alone: {each}" for each in below.warnings),
            *found.warnings,
        ),
        design_points=tuple(point for point in points if point.beta > 0),
        failures=failures,
        posterior=posterior,
    )


def divided(found: Estimate, chance: float, cov: float) -> Estimate:
    """By an independent estimate, which has this relative error."""
    pf = (found.pf or 0) / chance
    high = found.ci_high and min(found.ci_high / chance, 1)
    ratio = replace(found, pf=min(pf, 1), ci_high=high)
    if pf and found.std_error is not None:
        ratio = with_error(pf, math.hypot(found.std_error / chance, pf * cov), found.summary)
    return replace(
        ratio,
        converged=found.converged,
        warnings=found.warnings,
        modes=tuple(
            Mode(mode.name, mode.pf / chance, math.hypot(mode.std_error or 0, mode.pf * cov) / chance)
            for mode in found.modes
        ),
        history=tuple((draws, p / chance, error / chance) for draws, p, error in found.history),
    )
