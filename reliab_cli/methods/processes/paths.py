"""Whole paths of every variable, each drawn around its anchor.

Draws are independent of each other and of their times, so a path can be drawn as usual, and the draws that
count at its anchor then replaced by the anchor's own. An anchor at a Poisson instant is one more instant,
since the others are still a Poisson process (Slivnyak's theorem: Last and Penrose, 2017, Lectures on the
Poisson Process, Cambridge).

An array of a path has the axes (lives, checks), with each life's checks in the order of time.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...probability.normal import Array, Random
from ...probability.renewal import MOMENT
from ...probability.values import Values, total_key
from .anchors import Anchors
from .checks import Checks, draw_number
from .increments import bridge, poisson_count
from .instant import Instant


class Draws(NamedTuple):
    """Those of one renewal, or of the structure itself."""

    coordinates: slice  # In the joint.
    u: Array  # (its coordinates, all the draws of all the lives)
    which: Array  # The draw that counts at each point.


class Paths:
    def __init__(self, checks: Checks, instant: Instant, anchors: Anchors, rng: Random) -> None:
        """They are followed to the end of the last of the instant's epochs."""
        self.checks = checks
        self.joint = instant.base
        self.anchors = anchors
        self.lives = anchors.times.size
        self.end = instant.epochs[-1].end
        self._instant = instant
        self._rng = rng
        self._counts = self._counts_by_epoch()
        self._is_drawn: dict[int, Array] = {}  # By renewal, the checks at which it has a new draw.
        self._numbers: dict[int, Array] = {}  # By renewal, which of a life's draws counts at each check.
        self.totals: dict[str, Array] = {}

        self._lay_out_checks()
        # The anchor's own check. For a draw of the frequent load, it is the one that opens its gap.
        self.at_anchor = ((self.times <= anchors.times[:, None]) & self.is_real).sum(axis=1).clip(min=1) - 1
        self.in_gaps = np.zeros((self.lives, 0), int)  # The frequent load's draws that no check sees.
        if checks.frequent is not None:
            self._count_frequent_draws(checks.frequent)

        invariant = slice(0, self.joint.time_invariant)
        every_check = np.broadcast_to(np.arange(self.lives)[:, None], self.times.shape)
        self.draws = [Draws(invariant, anchors.u[invariant], every_check)]
        self.draws += map(self._draws_of, range(len(self.joint.renewals)))
        self._built = {
            name: x
            for name, x in self.joint.as_built(anchors.u).items()
            if isinstance(name, str) and np.ndim(x) and name not in self.joint.changing
        }
        self.values = self._values_at_checks()

    # When the checks come.

    def _counts_by_epoch(self) -> dict[tuple[int, int], Array]:
        """The number of increments, by renewal and epoch."""
        counts = {}
        for sums in self._instant.sums:
            renewal = self.joint.renewals[sums.renewal]
            epoch = self._instant.epochs[sums.epoch]
            if sums.instants is None:
                count = np.full(
                    self.lives, np.diff(draw_number(renewal, self.joint.age, np.array(epoch))).item()
                )
            else:
                count = poisson_count(
                    renewal.frequency * (epoch.end - epoch.start), self.anchors.sums[sums.instants]
                )
            counts[sums.renewal, sums.epoch] = count
        return counts

    def _poisson_instants(self, number: int) -> Array:
        """(lives, instants), in no order, and infinite where a life has fewer. The last is the anchor's."""
        renewal = self.joint.renewals[number]
        spans: Sequence[tuple[float, float]] = self._instant.epochs
        if renewal.summed:
            counts = [self._counts[number, epoch] for epoch in range(len(spans))]
        else:
            spans = [(self.checks.service.start, self.end)]
            counts = [
                self._rng.poisson(renewal.frequency * (self.end - self.checks.service.start), self.lives)
            ]
        parts = []
        for (start, end), count in zip(spans, counts):
            times = self._rng.uniform(start, end, (self.lives, count.max()))
            parts.append(np.where(np.arange(times.shape[1]) < count[:, None], times, np.inf))
        own = np.where(self.anchors.renewals == number, self.anchors.instants, np.inf)
        return np.column_stack([*parts, own])

    def _lay_out_checks(self) -> None:
        fixed = self.checks.fixed_times[self.checks.fixed_times <= self.end]
        self.times = np.broadcast_to(fixed, (self.lives, fixed.size))
        self.is_real = np.ones(self.times.shape, bool)  # A life with fewer checks than others has spare ones.
        if self.checks.sides:
            self._add_poisson_checks()
        start = np.array(self.checks.service.start + MOMENT)
        for number, renewal in enumerate(self.joint.renewals):
            if renewal.interval:
                times = self.times if self.checks.sides else fixed[None]
                numbers = draw_number(renewal, self.joint.age, times) - draw_number(
                    renewal, self.joint.age, start
                )
                self._numbers[number] = np.broadcast_to(numbers, self.times.shape)
                if renewal.summed:
                    self._is_drawn[number] = np.diff(numbers, axis=1, prepend=0) > 0

    def _add_poisson_checks(self) -> None:
        sides = self.checks.sides
        instants = {
            number: self._poisson_instants(number) for number in dict.fromkeys(s.renewal for s in sides)
        }
        columns = [self.times, *(instants[side.renewal] + side.offset for side in sides)]
        unsorted = np.hstack(columns)
        order = unsorted.argsort(axis=1)[:, : (unsorted <= self.end).sum(axis=1).max()]
        times = np.take_along_axis(unsorted, order, axis=1)
        self.is_real = times <= self.end
        self.times = np.minimum(times, self.end)

        first_columns = np.cumsum([part.shape[1] for part in columns])
        for side, first in zip(sides, first_columns):
            takes_effect = 0.0 if self.joint.renewals[side.renewal].acts_at_instant else MOMENT
            if side.offset == takes_effect:
                number = order - (first - 1)  # The draw from before the first instant has the number 0.
                is_drawn = (number > 0) & (number <= instants[side.renewal].shape[1]) & self.is_real
                latest = np.maximum.accumulate(np.where(is_drawn, np.arange(order.shape[1]), 0), axis=1)
                self._is_drawn[side.renewal] = is_drawn
                self._numbers[side.renewal] = np.take_along_axis(
                    np.where(is_drawn, number, 0), latest, axis=1
                )

    def _count_frequent_draws(self, number: int) -> None:
        """A held draw that a check sees is drawn as any other. Those in the gaps are only counted."""
        renewal = self.joint.renewals[number]
        if renewal.interval:
            new = np.diff(self._numbers[number], axis=1)
        else:
            new = self._rng.poisson(renewal.frequency * np.diff(self.times, axis=1))
        is_seen = (new > 0) & bool(renewal.held)
        self.in_gaps = new - is_seen
        self._numbers[number] = np.insert(is_seen.cumsum(axis=1), 0, 0, axis=1)

    # What is drawn.

    def _draws_of(self, number: int) -> Draws:
        coordinates = self.joint.coordinates[number]
        numbers = self._numbers[number]
        increments = self._bridged_scores(number)
        most = max([int(numbers.max()), *(scores.shape[1] for scores in increments.values())]) + 1
        u = np.empty((coordinates.stop - coordinates.start, self.lives, most))
        every = np.arange(self.lives)
        is_replaced = not (self.anchors.is_in_gap and number == self.checks.frequent)
        for coordinate, scores in enumerate(u, coordinates.start):
            if coordinate in increments:
                # The total's coordinates settle these. Any further draw is at the anchor's instant.
                scores[:] = self.anchors.u[coordinate][:, None]
                scores[:, 1 : increments[coordinate].shape[1] + 1] = increments[coordinate]
            else:
                self._rng.standard_normal(out=scores)
                if is_replaced:
                    scores[every, numbers[every, self.at_anchor]] = self.anchors.u[coordinate]
        return Draws(coordinates, u.reshape(len(u), self.lives * most), numbers + most * every[:, None])

    def _bridged_scores(self, number: int) -> dict[int, Array]:
        """By coordinate, as (lives, increments), with one epoch after another."""
        parts: dict[int, list[Array]] = {}
        for sums in self._instant.sums:
            for each, place in sums.totals.items() if sums.renewal == number else ():
                scores = bridge(
                    each.shape, self._counts[number, sums.epoch], self.anchors.sums[place], self._rng
                )
                parts.setdefault(each.coordinate, []).append(scores)
        return {coordinate: np.hstack(scores) for coordinate, scores in parts.items()}

    # The inputs.

    def _marginals(self, draws: Sequence[Draws]) -> dict[Any, Array]:
        """Each variable at the points that the draws pick, in one flat axis."""
        found = {name: x.take(draws[0].which).ravel() for name, x in self._built.items()}
        for name, row in zip(self.joint.variables, self.joint.factor):
            if name in found:
                continue
            own = [each for each in draws if row[each.coordinates].any()]
            scores = [row[each.coordinates] @ each.u for each in own]
            if len(own) == 1:  # A draw that counts at many checks is then transformed only once.
                found[name] = self.joint.marginal(name, scores[0]).take(own[0].which).ravel()
            else:
                whole = sum(part.take(each.which) for part, each in zip(scores, own))
                found[name] = self.joint.marginal(name, np.ravel(whole))
        return found

    def _values_at_checks(self) -> Values:
        renewal_of = {name: i for i, each in enumerate(self.joint.renewals) for name in each.names}

        def from_draw(name: str, draw: Array, _: Values) -> Array:
            now = np.where(self._is_drawn.get(renewal_of[name], False), draw.reshape(self.times.shape), 0.0)
            if name in self.joint.pulsed:
                return now.ravel()
            self.totals[name] = now.cumsum(axis=1)
            return self.totals[name].ravel()

        times = self.times.ravel() if self.joint.clock else 0.0
        return self.joint.at_instant(self._marginals(self.draws), times, from_draw)

    def values_in_gaps(self, lives: Array, gaps: Array, u: Array, times: Array) -> Values:
        """At draws `u` of the frequent load. All else is as it was when each gap opened."""
        number = self.checks.frequent
        assert number is not None
        draws = [each._replace(which=each.which[lives, gaps]) for each in self.draws]
        draws[number + 1] = Draws(self.joint.coordinates[number], u, np.arange(lives.size))

        def from_draw(name: str, draw: Array, _: Values) -> Array:
            if name in self.joint.summed:
                return self.totals[name][lives, gaps]
            return draw if name in self.joint.renewals[number].pulsed else np.zeros(lives.size)

        return self.joint.at_instant(self._marginals(draws), times, from_draw)

    def as_inspected(self) -> Values:
        """What the evidence can use: the time-invariant variables, and the totals at its times."""
        values = dict(self.joint.at(self.anchors.u))
        for time in self.checks.service.evidence.times:
            so_far = ((self.times <= time + MOMENT / 2) & self.is_real).sum(axis=1)
            for name, totals in self.totals.items():
                values[total_key(name, time)] = np.where(
                    so_far, totals[np.arange(self.lives), so_far - 1], 0.0
                )
        return values
