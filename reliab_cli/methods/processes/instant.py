"""One instant of a life as an ordinary problem, which the search can explore and a solver can be learnt on.

Its coordinates are the time-invariant ones, then those of the totals (`increments.py`), and then those of the
draws that count at that instant. A total is here only approximate: it is a function of Y alone, and it
grows evenly through each epoch. That guides the sampling, and never enters an estimate.
"""

from collections.abc import Collection
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from ...probability.distributions.tabulated import from_table
from ...probability.inputs import Conditional, parents_of
from ...probability.joint import Extended, Joint
from ...probability.life import Life, Timeline
from ...probability.normal import Array, Random
from ...probability.problem import Problem
from ...probability.service import Service
from ...probability.values import Auxiliary, Values, total_key
from ..life.phases import at_any_time
from .checks import draw_number
from .idle_cuts import without_idle_cuts
from .increments import Epoch, Sums, coordinate_count, log_gamma_at, score_of_log_gamma, smooth_count, sums_of

EVERY_PULSE = -1  # As the renewal that fires: they all do. No life has such an instant, but a design may.

# Gauss and Hermite's rule, for the mean of an increment.
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(6)
_NODE_WEIGHTS = _NODE_WEIGHTS / _NODE_WEIGHTS.sum()


def epochs_of(service: Service, start: float, end: float) -> list[Epoch]:
    """They are divided at each inspection, so that a reading rests on whole epochs. The last is as given."""
    inspections = sorted(time for time in service.evidence.times if time > service.start)
    return [Epoch(*ends) for ends in pairwise([service.start, *inspections, start, end])]


def at_an_instant(service: Service, end: float, firing: int | None, start: float = 0.0) -> Problem:
    """Now, for a stage from `start` to `end`. `firing` is the renewal whose own instant it is, if any."""
    problem = service.problem
    joint = Instant(service, end, firing, start)
    split = problem.split
    if joint.idle_pulses:
        split = partial(without_idle_cuts, problem, joint, Instant(service, end, EVERY_PULSE, start))
    return Problem(
        joint,
        problem.margin,
        problem.describe,
        split,
        evaluation=problem.evaluation,
        stratified=problem.stratified,
    )


def at_any_instant(instant: Problem, start: float, end: float) -> Problem:
    """At a uniform time between these. If anything changes with time, its score is a last coordinate."""
    changes = bool(instant.joint.clock or instant.joint.summed)
    return at_any_time(
        instant, Timeline(Life(rate=1.0, years=end - start), None, changes, start), end - start
    )


def firings_of(joint: Joint) -> list[int | None]:
    """The kinds of instant: one with no Poisson pulse or increment, and one for each renewal of them."""
    return [None, *(i for i, each in enumerate(joint.renewals) if each.rate and each.acts_at_instant)]


def _key(role: str, name: str, epoch: int = 0) -> Auxiliary:
    return Auxiliary(role, (name, epoch))


@lru_cache(maxsize=64)
def _gamma_at_nodes(shape: float) -> Array:
    return np.exp(log_gamma_at(shape, _NODES))


class Instant(Joint):
    def __init__(self, service: Service, end: float, firing: int | None, start: float = 0.0) -> None:
        base = service.problem.joint
        vars(self).update(vars(base))
        self.base = base
        self.epochs = epochs_of(service, start, end)
        self.sums = sums_of(base, len(self.epochs))
        self._at_birth = [time for time in service.evidence.times if time <= service.start]
        extra = coordinate_count(self.sums)
        self.of_sums = slice(base.time_invariant, base.time_invariant + extra)
        self.time_invariant = base.time_invariant + extra
        self.dimension = base.dimension + extra
        self.factor = np.insert(base.factor, [base.time_invariant] * extra, 0, axis=1)
        self.has_renewal = False
        self._firing: Collection[str] = base.pulsed if firing == EVERY_PULSE else ()
        if firing is not None and firing != EVERY_PULSE:
            self._firing = base.renewals[firing].names
        self.idle_pulses = set(base.pulsed).difference(self._firing)
        idle = {*base.pulsed, *base.summed}.difference(self._firing)
        self.stepped = [name for name in base.stepped if name not in idle]

    def in_base(self, u: Array) -> Array:
        """The same points without the coordinates of the totals."""
        return np.vstack([u[: self.of_sums.start], u[self.of_sums.stop : self.dimension]])

    def only(self, names: Collection[str]) -> Joint:
        """Evidence that reads no total is spared the work of finding them."""
        if not set(names).isdisjoint(self.summed):
            return self
        part = self.base.only(names)
        return Extended(part, self.dimension - part.dimension, lambda u: part.at(self.in_base(u)))

    def with_epochs_swapped(self, u: Array) -> Array:
        """The same points, with the coordinates of the last two epochs exchanged."""
        swapped = u.copy()
        for before, last in pairwise(self.sums):
            if last.epoch == len(self.epochs) - 1:
                rows = [self.of_sums.start + np.array(sums.places, int) for sums in (before, last)]
                swapped[np.concatenate(rows)] = u[np.concatenate(rows[::-1])]
        return swapped

    def at(self, u: Array) -> Values:
        return self.at_times(u, 0.0)

    def at_times(self, u: Array, years: float | Array) -> Values:
        values = self.base.as_built(self.in_base(u))
        rows = dict(zip(self.variables, self.base.factor[:, : self.base.time_invariant]))
        for name in self.summed:
            values[_key("latest draw", name)] = values[name]
            values[_key("lasting part of the score", name)] = rows[name] @ u[: self.base.time_invariant]
        for sums in self.sums:
            values.update(self._sums_at(sums, u[self.of_sums]))
        return self.later(values, years)

    def _sums_at(self, sums: Sums, scores: Array) -> dict[Auxiliary, Any]:
        renewal = self.renewals[sums.renewal]
        epoch = self.epochs[sums.epoch]
        if sums.instants is None:
            count = np.diff(draw_number(renewal, self.age, np.array(epoch))).item()
        else:
            count = smooth_count(renewal.frequency * (epoch.end - epoch.start), scores[sums.instants])
        found = {_key("count", name, sums.epoch): count for name in renewal.summed}
        for each, place in sums.totals.items():
            found[_key("gamma sum", each.name, sums.epoch)] = np.exp(
                from_table(log_gamma_at, scores[place], each.shape * count)
            )
        return found

    def later(self, values: Values, years: float | Array) -> Values:
        def from_draw(name: str, draw: Array, so_far: Any) -> Array:
            if name in self.pulsed:
                return draw if name in self._firing else np.zeros(np.shape(draw))
            total = np.zeros(np.shape(draw))
            for number, epoch in enumerate(self.epochs):
                key = _key("sum", name, number)
                if key not in so_far:
                    so_far[key] = self._sum_in_epoch(name, number, so_far) + np.zeros(np.shape(draw))
                in_epoch = so_far[key]
                earlier = so_far.get(total_key(name, epoch.start), 0.0) if number else 0.0
                so_far[total_key(name, epoch.end)] = earlier + in_epoch
                if epoch.end > epoch.start:
                    total = total + in_epoch * np.clip(
                        (years - epoch.start) / (epoch.end - epoch.start), 0, 1
                    )
            so_far.update((total_key(name, time), np.zeros(np.shape(draw))) for time in self._at_birth)
            own = draw if name in self.dependents else so_far[_key("latest draw", name)]
            return total + own if name in self._firing else total

        return self.base.at_instant(values, years, from_draw)

    def _sum_in_epoch(self, name: str, epoch: int, values: dict[Any, Any]) -> Array:
        """With x(y) the increment that a gamma variable y gives, it is n mean(x) + k (x(Y / k) - x(n a / k)).

        Y is in effect shared by k = (n a + 1) / (a + 1) increments, which is one over the mean sum of their
        squared shares. So k is n where increments are alike, and 1 where a single one makes the total.
        The formula is exact if x is linear in y, as a gamma increment is.
        """
        count = values[_key("count", name, epoch)]
        at_nodes = self._increments_at_nodes(name, epoch, values)
        at_the_mean = count * (_NODE_WEIGHTS @ at_nodes)
        bridged = next((each for sums in self.sums for each in sums.totals if each.name == name), None)
        if bridged is None:
            return at_the_mean
        y = _gamma_at_nodes(bridged.shape)
        gamma_sum = values[_key("gamma sum", name, epoch)]
        usual_sum = count * (_NODE_WEIGHTS @ y)  # The same rule gives both means, so that its error cancels.
        if bridged.is_gamma:
            slope = (at_nodes[-1] - at_nodes[0]) / (y[-1] - y[0])
            return at_the_mean + slope * (gamma_sum - usual_sum)
        sharing = (count * bridged.shape + 1) / (bridged.shape + 1)
        totals = np.array(np.broadcast_arrays(gamma_sum, usual_sum))
        scores = score_of_log_gamma(bridged.shape, np.log(totals / sharing))
        at_sum, at_usual = self._increments(name, epoch, values, scores)
        return at_the_mean + sharing * (at_sum - at_usual)

    def _increments_at_nodes(self, name: str, epoch: int, values: dict[Any, Any]) -> Array:
        """(nodes, points). All epochs have the same, unless the increments change with the age."""
        parents = parents_of(self.variables[name])
        key = _key("increments at the nodes", name, 0 if self._ageing.isdisjoint(parents) else epoch)
        if key not in values:
            size = values[_key("lasting part of the score", name)].size
            scores = np.broadcast_to(_NODES[:, None], (_NODES.size, size))
            # Points are the first axis of a value.
            values[key] = self._increments(name, epoch, values, scores).T
        return values[key].T

    def _increments(self, name: str, epoch: int, values: Values, own_scores: Array) -> Array:
        """At (rows, points) of their own scores, and midway through the epoch."""
        law = self.variables[name]
        row = self.base.factor[list(self.variables).index(name)]
        scores = np.linalg.norm(row[self.base.time_invariant :]) * own_scores
        scores += values[_key("lasting part of the score", name)]
        if isinstance(law, Conditional):
            return law.given({**values, **self._age(sum(self.epochs[epoch]) / 2)}, scores)
        return law.at(scores)

    def draw(self, rng: Random, count: int) -> Values:
        return self.at(rng.standard_normal((self.dimension, count)))
