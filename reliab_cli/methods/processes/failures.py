"""Evaluates the limit state along some paths, and lists the points that fail."""

from typing import NamedTuple

import numpy as np

from ...probability.normal import Array
from ...probability.problem import Problem
from ...probability.service import Service
from ...probability.values import Values, pick


class Points(NamedTuple):
    """Checks, or draws of the frequent load, in one flat axis."""

    lives: Array
    times: Array
    gaps: Array  # The one that each lies in, or closes.
    severities: Array  # Of a draw in a gap (`extremes.py`).
    is_anchor: Array

    def among(self, which: Array) -> "Points":
        return Points(*(part[which] for part in self))


class Failed(NamedTuple):
    points: Points
    costs: Array  # Before any discounting. One that is negative is kept as undefined.
    is_undefined: Array

    def among(self, which: Array) -> "Failed":
        return Failed(self.points.among(which), self.costs[which], self.is_undefined[which])

    def first_of_each(self, groups: Array, order: Array) -> "Failed":
        """The one of each group that comes first in this order."""
        least = np.full(groups.max(initial=0) + 1, np.inf)
        np.minimum.at(least, groups, order)
        firsts = np.flatnonzero(order == least[groups])
        one_of_each = np.full(least.size, -1)  # Two may tie.
        one_of_each[groups[firsts]] = firsts
        return self.among(one_of_each[one_of_each >= 0])


def joined(*parts: Failed) -> Failed:
    points = Points(*map(np.concatenate, zip(*(part.points for part in parts))))
    costs = np.concatenate([part.costs for part in parts])
    return Failed(points, costs, np.concatenate([part.is_undefined for part in parts]))


class Evaluator:
    def __init__(self, service: Service) -> None:
        self.service = service
        self.evaluations = 0
        self.undefined_point: Values | None = None

    def margins(self, values: Values, times: Array) -> Array:
        """In a past that was survived it is the survivor that is judged, and before that, nothing is."""
        service = self.service
        margins = self._of(service.problem, values, times.size)
        if service.evidence.survivor:
            margins = np.where(times > 0, margins, self._of(service.evidence.survivor, values, times.size))
        if service.start < service.survived_from:
            margins = np.where(times > service.survived_from, margins, 1.0)
        return margins

    def _of(self, problem: Problem, values: Values, count: int) -> Array:
        self.evaluations += count
        return problem.margins(values, count)

    def failed(self, values: Values, margins: Array, which: Array, points: Points) -> Failed:
        """`which` picks the failures among the values and the margins, and `points` has only those."""
        is_undefined = np.isnan(margins[which])
        if is_undefined.any():
            self.undefined_point = pick(values, which[is_undefined][:1])
        loss = self.service.loss
        costs = np.broadcast_to(loss.value(pick(values, which)) if loss and which.size else 0.0, which.shape)
        return Failed(points, np.where(costs >= 0, costs, np.nan), is_undefined)
