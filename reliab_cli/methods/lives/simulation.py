"""Whole lives, one event after another. This is the definition of what a case means over time.

1. Draw every variable once.
2. Live through the past. A structure that fails in a past that is known to have been survived is dropped.
3. Weigh each structure by the likelihood of what was observed and measured.
4. Live on, and note when each one first fails.

Many lives advance side by side, each to its own next instant. Nothing here is approximate or clever.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...probability.joint import Joint
from ...probability.life import Life
from ...probability.normal import Array, Random
from ...probability.problem import Problem, failing
from ...probability.renewal import MOMENT, TIME_DECIMALS, Renewal
from ...probability.service import Service
from ...probability.values import Auxiliary, Values, pick, total_key

# For each life that is still being followed: each variable's latest draw, and these.
Lives = dict[Any, Array]
_NUMBER = Auxiliary("number of the life")


def _total(name: str) -> Auxiliary:
    return Auxiliary("total so far", name)


def _next_time(schedule: int) -> Auxiliary:
    return Auxiliary("time of the next instant", schedule)


class Failures(NamedTuple):
    lives: Array  # Their numbers.
    times: Array
    values: Values
    is_undefined: Array


class Schedule(NamedTuple):
    """A series of instants, and the variables that are drawn anew at them."""

    after: Callable[[Array], Array]  # From some times to the next instant after each.
    renewal: Renewal = Renewal()
    coordinates: slice = slice(0)


class Simulation:
    """One block of lives."""

    def __init__(self, service: Service, checked_times: Array, rng: Random, count: int) -> None:
        self.service = service
        self.joint: Joint = service.problem.joint
        self.checked_times = checked_times
        self.rng = rng
        self.u = rng.standard_normal((self.joint.dimension, count))  # Of each life's latest draws.
        self.weights = np.zeros(count)  # The likelihood of all the evidence.
        self.failures: list[Failures] = []  # In the life to come.
        self.evaluations = 0

    def run(self) -> None:
        lives = self._through_the_past(self._built())
        self.weights[lives[_NUMBER]] = self._likelihood(lives)
        lives = _only(lives, self.weights[lives[_NUMBER]] > 0)
        if self.service.life:
            self._live(lives, 0.0, self.service.end, self.service.life, self.service.problem)
        else:
            self._one_event_now(lives)

    def _built(self) -> Lives:
        count = self.weights.size
        draws = self.joint.as_built(self.u.copy())
        # A variable that must wait for its parents is kept as its score, which each new draw replaces.
        lives: Lives = {name: x for name, x in draws.items() if isinstance(name, str) and np.ndim(x)}
        return (
            lives
            | {_total(name): np.zeros(count) for name in self.joint.summed}
            | {_NUMBER: np.arange(count)}
        )

    def _through_the_past(self, lives: Lives) -> Lives:
        """It pauses at each inspection, to note the totals that were there to be seen."""
        service = self.service
        inspections = service.evidence.times if self.joint.summed else ()
        pauses = sorted({service.start, service.survived_from, *inspections, 0.0})
        lives = self._noting_totals(lives, pauses[0])
        for start, end in pairwise(pauses):
            survivor = (
                (service.evidence.survivor or service.problem) if start >= service.survived_from else None
            )
            lives = self._live(lives, start, end, service.evidence.survived, survivor)
            lives = self._noting_totals(lives, end)
        self.failures.clear()
        return lives

    def _noting_totals(self, lives: Lives, time: float) -> Lives:
        return lives | {total_key(name, time): lives[_total(name)] for name in self.joint.summed}

    def _likelihood(self, lives: Lives) -> Array:
        evidence = self.service.evidence
        values = self._values(lives, np.zeros(lives[_NUMBER].size), {})
        likelihood = np.ones(lives[_NUMBER].size)
        if evidence.misfits:
            likelihood = likelihood * np.exp(-sum(misfit**2 for misfit in evidence.misfits(values)) / 2)
        if evidence.holds:
            likelihood = likelihood * evidence.holds(values)
        return np.nan_to_num(likelihood)

    def _one_event_now(self, lives: Lives) -> None:
        everyone = np.ones(lives[_NUMBER].size, bool)
        self._draw_anew(lives, self._load_events(Life(1)), everyone)
        self._check(lives, np.zeros(everyone.size), self.service.problem)

    # Time.

    def _live(
        self, lives: Lives, start: float, end: float, life: Life | None, problem: Problem | None
    ) -> Lives:
        """The lives that come through from `start` to `end`. With no problem, none is checked."""
        start = round(start, TIME_DECIMALS)
        end = round(end, TIME_DECIMALS)
        schedules = list(self._schedules(life))
        now = np.full(lives[_NUMBER].size, start)
        lives = lives | {_next_time(i): each.after(now) for i, each in enumerate(schedules)}
        failed = (
            self._check(lives, now + MOMENT, problem) if self.joint.has_renewal else np.zeros(now.size, bool)
        )

        survivors = []
        while True:
            now = np.minimum.reduce([lives[_next_time(i)] for i in range(len(schedules))])
            goes_on = (now <= end) & ~failed
            if not goes_on.all():
                survivors.append(_only(lives, (now > end) & ~failed))
                lives = _only(lives, goes_on)
                now = now[goes_on]
            if not now.size:
                return _joined([*survivors, lives])
            failed = self._at_next_instant(lives, now, end, schedules, problem)

    def _at_next_instant(
        self, lives: Lives, now: Array, end: float, schedules: Sequence[Schedule], problem: Problem | None
    ) -> Array:
        """Makes the draws that are due, with a check before, at and after them. It says which lives fail."""
        due = [(each, lives[_next_time(i)] == now) for i, each in enumerate(schedules)]
        for i, (each, is_due) in enumerate(due):
            lives[_next_time(i)][is_due] = each.after(now[is_due])
        at_the_instant = [(each, is_due) for each, is_due in due if each.renewal.acts_at_instant]
        just_after = [(each, is_due) for each, is_due in due if not each.renewal.acts_at_instant]
        failed = np.zeros(now.size, bool)

        if self.joint.clock and any(each.renewal.summed or each.renewal.held for each, _ in at_the_instant):
            failed |= self._check(lives, now - MOMENT, problem)

        is_drawn: dict[str, Array] = {}
        for each, is_due in at_the_instant:
            self._draw_anew(lives, each, is_due)
            is_drawn |= dict.fromkeys(each.renewal.names, is_due)
        if at_the_instant or self.joint.clock:
            failed |= self._check(lives, now, problem, is_drawn, passed_over=failed)

        for each, is_due in just_after:
            self._draw_anew(lives, each, is_due)
        if any(each.renewal.held or each.renewal.summed for each in schedules):
            failed |= self._check(lives, now + MOMENT, problem, passed_over=failed | (now == end))
        return failed

    def _schedules(self, life: Life | None) -> Iterator[Schedule]:
        if not self.joint.has_renewal:  # The structure is then checked only at its load events.
            assert life
            yield self._load_events(life)
            return
        for renewal, coordinates in zip(self.joint.renewals, self.joint.coordinates):
            yield Schedule(self._instants_of(renewal), renewal, coordinates)
        times = np.append(self.checked_times, np.inf)
        yield Schedule(lambda now: times[np.searchsorted(times, now, "right")])

    def _load_events(self, life: Life) -> Schedule:
        """`per_event` is pulses that all of its variables share: once a year, or at Poisson times."""
        names = tuple(name for name in self.joint.variables if name in self.joint.redrawn)
        renewal = Renewal(None if life.rate else 1.0, life.rate, pulsed=names, is_event=True)
        return Schedule(
            self._instants_of(renewal), renewal, slice(self.joint.time_invariant, self.joint.dimension)
        )

    def _instants_of(self, renewal: Renewal) -> Callable[[Array], Array]:
        origin = renewal.origin(self.joint.age)
        interval = renewal.interval or math.nan

        def poisson(now: Array) -> Array:
            return now + self.rng.standard_exponential(now.size) / renewal.frequency

        def evenly_spaced(now: Array) -> Array:
            so_far = np.floor((now - origin + MOMENT / 2) / interval)
            return (origin + (so_far + 1) * interval).round(TIME_DECIMALS)

        return poisson if renewal.rate else evenly_spaced

    # Draws and checks.

    def _draw_anew(self, lives: Lives, schedule: Schedule, is_due: Array) -> None:
        """The renewal's own coordinates are new, and those of what it is correlated with stay as they are."""
        places = np.flatnonzero(is_due)
        numbers = lives[_NUMBER][places]
        for coordinate in self.u[schedule.coordinates]:
            coordinate[numbers] = self.rng.standard_normal(numbers.size)
        for name, row in zip(self.joint.variables, self.joint.factor):
            if name in schedule.renewal.names:
                scores = sum(row[i] * self.u[i][numbers] for i in np.flatnonzero(row))
                lives[name][places] = self.joint.marginal(name, np.asarray(scores))

    def _values(self, lives: Lives, times: Array, is_drawn: dict[str, Array]) -> Values:
        """The inputs. `is_drawn` says where a pulse or an increment comes at this very instant."""

        def from_draw(name: str, draw: Array, _: Values) -> Array:
            now = np.where(is_drawn.get(name, False), draw, 0.0)
            if name in self.joint.pulsed:
                return now
            lives[_total(name)] = lives[_total(name)] + now
            return lives[_total(name)]

        return self.joint.at_instant(lives, times, from_draw)

    def _check(
        self,
        lives: Lives,
        times: Array,
        problem: Problem | None,
        is_drawn: dict[str, Array] | None = None,
        passed_over: Array | None = None,
    ) -> Array:
        """Which lives fail at these times. It notes them, and it adds any increments to their totals."""
        values = self._values(lives, times, is_drawn or {})
        if problem is None or not times.size:
            return np.zeros(times.size, bool)
        self.evaluations += times.size
        margins = problem.margins(values, times.size)
        failed = failing(margins) if passed_over is None else failing(margins) & ~passed_over
        if failed.any():
            places = np.flatnonzero(failed)
            at_failure = pick(values, places)
            self.failures.append(
                Failures(at_failure[_NUMBER], times[places], at_failure, np.isnan(margins[places]))
            )
        return failed


def _only(lives: Lives, which: Array) -> Lives:
    places = np.flatnonzero(which)
    return {key: array[places] for key, array in lives.items()}


def _joined(parts: Sequence[Lives]) -> Lives:
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
