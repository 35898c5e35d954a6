"""The sums of each part's draws, and the figures of a life that follow from them.

The parts, one for each kind of check in each stage, are sampled independently, and so is the evidence. With
x the terms of a figure in part s, of which there are n_s, and B the estimate of P(evidence),

    figure = sum over s of mean(x) / B,
    variance = sum over s of var(x) / (n_s B^2)  +  figure^2 var(B) / B^2.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...probability.estimate import ROUGHEST_STATED, Estimate, with_error
from ...probability.growth import UNMEASURED, Cumulative
from ...probability.normal import Array
from ...probability.service import Service
from ...probability.values import Values
from ..sampling.mixture import Mixture
from .samplers import Drawn, Sampler
from .stages import pooled

GROUPS = 32  # Each part's draws are dealt into these, whose scatter gives the error of a yearly rate.


class Moments(NamedTuple):
    """Of one draw's term."""

    mean: float
    variance: float


@dataclass
class Stratum:
    """One part, with the sums of its draws so far."""

    sampler: Sampler
    density: Mixture
    service: Service
    draws: int = 0
    blocks: int = 0
    evaluations: int = 0
    missed: float = 0.0
    undefined: float = 0.0
    undefined_point: Values | None = None
    sums: Array = field(init=False)  # (groups, bins of time)
    squares: Array = field(init=False)  # (bins of time,)
    loss: Array = field(init=False)  # The sum of its terms, and of their squares.

    def __post_init__(self) -> None:
        self.sums = np.zeros((GROUPS, self.service.edges.size - 1))
        self.squares = np.zeros(self.service.edges.size - 1)
        self.loss = np.zeros(2)

    def add(self, drawn: Drawn, groups: Array) -> None:
        bins = self.service.bins_of(drawn.times)
        np.add.at(self.sums, (groups, bins), drawn.terms)
        self.squares += np.bincount(bins, drawn.terms**2, self.squares.size)
        self.loss += [drawn.losses.sum(), drawn.losses @ drawn.losses]
        self.draws += drawn.terms.size
        self.evaluations += drawn.evaluations
        self.missed += drawn.missed
        self.undefined += drawn.undefined
        self.undefined_point = self.undefined_point or drawn.undefined_point

    def between(self, start: float, end: float) -> Moments:
        """Of a first failure between these times."""
        edges = self.service.edges
        shares = np.diff(edges.clip(start, end)) / np.diff(edges)
        return self._moments(self.sums.sum(axis=0) @ shares, float(self.squares @ shares))

    def of_all(self) -> Moments:
        return self._moments(self.sums.sum(), self.squares.sum())

    def of_loss(self) -> Moments:
        return self._moments(*self.loss)

    def _moments(self, total: float, squares: float) -> Moments:
        mean = total / self.draws
        return Moments(float(mean), float(max(squares / self.draws - mean**2, 0)))


Figure = Callable[[Stratum], Moments]


class Strata(NamedTuple):
    """It is the `Growth` of this route."""

    service: Service
    edges: Sequence[float]  # Of the stages.
    parts: Sequence[Stratum]
    evidence: Stratum | None
    attempt: int = 0  # Each has its own random numbers.

    @property
    def evidence_probability(self) -> float:
        return self.evidence.of_all().mean if self.evidence else 1.0

    def mean_and_error(self, figure: Figure) -> tuple[float, float]:
        moments = [figure(part) for part in self.parts]
        mean = sum(each.mean for each in moments)
        variance = sum(each.variance / part.draws for each, part in zip(moments, self.parts))
        if self.evidence:
            of_evidence = self.evidence.of_all()
            variance += mean**2 * of_evidence.variance / of_evidence.mean**2 / self.evidence.draws
        return mean / self.evidence_probability, math.sqrt(variance) / self.evidence_probability

    def total(self, of_part: Callable[[Stratum], float]) -> float:
        """The probability that some sums of terms stand for."""
        return sum(of_part(part) / part.draws for part in self.parts) / self.evidence_probability

    def within(self, span: float) -> Estimate:
        return self._if_measured(0.0, span)

    def in_next(self, span: float) -> Estimate:
        return self._if_measured(span, span + 1) if span + 1 <= self.service.end else UNMEASURED

    def _if_measured(self, start: float, end: float) -> Estimate:
        pf, error = self.mean_and_error(lambda part: part.between(start, end))
        return with_error(pf, error, "") if 0 < error < ROUGHEST_STATED * pf else UNMEASURED

    def cumulative(self) -> Cumulative:
        rows = np.zeros((GROUPS, self.service.edges.size))
        for part in self.parts:
            rows[:, 1:] += part.sums.cumsum(axis=1) * GROUPS / part.draws
        if self.evidence:  # The ratio is made linear about the means.
            relative = self.evidence.sums.sum(axis=1, keepdims=True) * GROUPS / self.evidence.sums.sum()
            rows = (rows - rows.mean(axis=0) * (relative - 1)) / self.evidence_probability
        return Cumulative(self.service.edges, rows)

    def for_worst_year(self) -> Cumulative:
        """For an annual target the stages are short around the worst year, so the others can be pooled."""
        return pooled(self.cumulative(), self.edges) if self.service.is_annual else self.cumulative()
