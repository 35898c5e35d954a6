"""The figures of some simulated lives, and their errors.

With w the weight of a life and x what it gives for a figure, such as 1 if it failed within ten years,

    figure = sum of w x / sum of w,    variance = sum of w^2 (x - figure)^2 / (sum of w)^2.

That is the self-normalised estimate and its error by the delta method (Owen, 2013, Monte Carlo theory,
methods and examples, chapter 9). With no measurements every w is 0 or 1, and this is a plain count.
"""

import math
from dataclasses import fields, replace

import numpy as np

from ...frozen import frozen
from ...probability.estimate import ROUGHEST_STATED, Estimate, Mode, from_count, with_error
from ...probability.growth import UNMEASURED, Cumulative
from ...probability.normal import Array
from ...probability.service import Service
from ...probability.values import Values, pick
from .simulation import Simulation

_GROUPS = 32  # The lives are dealt into these, whose scatter gives the error of a yearly rate.


@frozen
class Sums:
    """Those of separate blocks add up. An axis of length 2 has the sum with w, and then that with w^2."""

    lives: int
    failures: int  # Within the life.
    weights: Array  # (2, groups)
    first_failures: Array  # (2, groups, bins of time)
    by_mode: Array  # (2, modes)
    loss: Array  # The sums of w x, w^2 x and w^2 x^2.
    undefined: float  # The weight of the failures at which the limit state is undefined.
    unsound_losses: int  # Those that are negative or undefined.

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


def sums_of(simulation: Simulation) -> tuple[Sums, Values | None]:
    """Of one block, with the inputs at one failure that was undefined, if any was."""
    service = simulation.service
    problem = service.problem
    powers = np.array([simulation.weights, simulation.weights**2])  # (2, lives)
    groups = np.arange(powers.shape[1]) % _GROUPS
    first_failures = np.zeros((2, _GROUPS, service.edges.size - 1))
    by_mode = np.zeros((2, len(problem.mode_names)))
    loss = np.zeros(3)
    failures = unsound = 0
    undefined = 0.0
    example = None
    for lives, times, values, is_undefined in simulation.failures:
        for by_group_and_time, power in zip(first_failures, powers):
            np.add.at(by_group_and_time, (groups[lives], service.bins_of(times)), power[lives])
        is_within = times <= service.span
        w, squares = powers[:, lives] * is_within
        failures += int(is_within.sum())
        if problem.modes:
            by_mode += [w, squares] @ np.broadcast_to(
                problem.modes.failed(values), (by_mode.shape[1], w.size)
            ).T
        cost = service.discounts(times) * (service.loss.value(values) if service.loss else 0)
        unsound += int((~((cost >= 0) & (cost < np.inf))).sum())
        loss += [w @ cost, squares @ cost, squares @ cost**2]
        undefined += float(w @ is_undefined)
        if is_undefined.any():
            example = pick(values, [is_undefined.argmax()])
    weights = np.array([np.bincount(groups, power, _GROUPS) for power in powers])
    return Sums(groups.size, failures, weights, first_failures, by_mode, loss, undefined, unsound), example


@frozen
class Counts:
    """It is the `Growth` of a simulation."""

    service: Service
    sums: Sums

    @property
    def weight(self) -> float:
        return float(self.sums.weights[0].sum())

    @property
    def effective_lives(self) -> float:
        """The effective sample size, (sum of w)^2 / sum of w^2."""
        squares = self.sums.weights[1].sum()
        return self.weight**2 / squares if squares else 0.0

    @property
    def whole(self) -> Estimate:
        return self._proportion(*self._failing(0, self.service.span or 1))

    def within(self, span: float) -> Estimate:
        return _if_measured(self._proportion(*self._failing(0, span)))

    def in_next(self, span: float) -> Estimate:
        if span + 1 > self.service.end:
            return UNMEASURED
        return _if_measured(self._proportion(*self._failing(span, span + 1)))

    def cumulative(self) -> Cumulative:
        failed_by = np.insert(self.sums.first_failures[0].cumsum(axis=1), 0, 0, axis=1)  # (groups, edges)
        weights = self.sums.weights[0][:, None]
        ratios = failed_by.sum(axis=0) / self.weight
        return Cumulative(self.service.edges, ratios + (failed_by - ratios * weights) / weights.mean())

    @property
    def modes(self) -> tuple[Mode, ...]:
        """Each is that the first failure comes within the life, and that this mode has failed in it."""
        modes = []
        for name, sums in zip(self.service.problem.mode_names, self.sums.by_mode.T):
            found = self._proportion(*sums)
            interval = (found.ci_low or 0.0, found.ci_high or 0.0)
            modes.append(Mode(name, found.pf or 0.0, found.std_error, interval=interval))
        return tuple(modes)

    @property
    def loss(self) -> tuple[float, float]:
        """The expected present loss, and its standard error."""
        total, with_squares, of_squares = self.sums.loss
        mean = total / self.weight
        variance = of_squares - 2 * mean * with_squares + mean**2 * self.sums.weights[1].sum()
        return float(mean), math.sqrt(max(variance, 0)) / self.weight

    def _failing(self, start: float, end: float) -> Array:
        """The sums of w and of w^2 over the lives that first fail between these times."""
        by_edge = np.insert(self.sums.first_failures.sum(axis=1).cumsum(axis=1), 0, 0, axis=1)
        return np.array([np.diff(np.interp([start, end], self.service.edges, row))[0] for row in by_edge])

    def _proportion(self, weight: float, squares: float) -> Estimate:
        """Of the lives that have these sums of w and w^2."""
        if not self.service.evidence.misfits:
            return from_count(round(weight), round(self.weight), "")
        pf = weight / self.weight
        variance = squares * (1 - 2 * pf) + pf**2 * self.sums.weights[1].sum()
        if not (0 < pf < 1 and variance > 0):  # A count of as many lives would give this bound.
            lives = max(round(self.effective_lives), 1)
            return replace(from_count(round(pf) * lives, lives, ""), pf=min(pf, 1.0))
        return with_error(pf, math.sqrt(variance) / self.weight, "")


def _if_measured(found: Estimate) -> Estimate:
    return found if found.pf and (found.std_error or 0) < ROUGHEST_STATED * found.pf else UNMEASURED
