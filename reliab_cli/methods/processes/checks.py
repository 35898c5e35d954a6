"""The instants at which a life must be checked, so that no failure can lie between them.

Some are at fixed times, and the rest come with Poisson instants. An instant may need a check just before it,
at it and just after it, since the margin can differ in all three.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...frozen import frozen
from ...probability.normal import Array
from ...probability.renewal import MOMENT, TIME_DECIMALS, Renewal
from ...probability.service import Service

_FREQUENT = 6  # A renewal with so many draws between other checks has only its extremes drawn.
_MOST_CHECKS = 200_000  # In one life. With more, even the pilot draws would take minutes.
# Where the loss needs every draw of one gap, extra checks keep the gaps this short.
_MOST_DRAWS_IN_GAP = 3000
_MOST_EXTRA_CHECKS = 64  # A year.


def draw_number(renewal: Renewal, age: float, times: Array) -> Array:
    """The number of the draw that counts at each time, for evenly spaced instants."""
    lead = MOMENT / 2 if renewal.acts_at_instant else -MOMENT / 2
    return np.floor((times - renewal.origin(age) + lead) * renewal.frequency).astype(int)


class Side(NamedTuple):
    """The check that each instant of a Poisson renewal has, at this offset from it."""

    renewal: int
    offset: float


@frozen
class Checks:
    service: Service
    ages: Array  # The times at which ageing alone calls for a check.
    edges_of_stages: tuple[float, ...] = ()

    @property
    def renewals(self) -> list[Renewal]:
        return self.service.problem.joint.renewals

    @cached_property
    def frequent(self) -> int | None:
        """The renewal that is too frequent to be drawn in full (`extremes.py`), if there is one."""
        frequencies = [each.frequency for each in self.renewals]
        if not frequencies:
            return None
        fastest = int(np.argmax(frequencies))
        renewal = self.renewals[fastest]
        coordinates = self.service.problem.joint.coordinates[fastest]
        is_plain = not renewal.summed and not (renewal.held and renewal.pulsed)
        others = sum(frequencies) - renewal.frequency + max(self.ages.size / self._duration, 1)
        is_frequent = renewal.frequency > _FREQUENT * others
        return fastest if is_plain and is_frequent and coordinates.stop > coordinates.start else None

    @property
    def _duration(self) -> float:
        return self.service.end - self.service.survived_from

    @property
    def _varies_between(self) -> bool:
        """Whether the margin can change between instants: with the age, or a held frequent load."""
        has_held = self.frequent is not None and bool(self.renewals[self.frequent].held)
        return has_held or bool(self.service.problem.joint.clock)

    def offsets(self, renewal: Renewal) -> list[float]:
        """Of the checks that one of its instants needs."""
        lasts = bool(renewal.held or renewal.summed)
        if not renewal.acts_at_instant:
            return [0.0, MOMENT] if self._varies_between else [MOMENT]
        before = [-MOMENT] if lasts and self._varies_between else []
        hides_a_draw = self.frequent is not None and bool(self.renewals[self.frequent].held)
        after = [MOMENT] if renewal.pulsed and (lasts or hides_a_draw) else []
        return [*before, 0.0, *after]

    @property
    def offsets_of_frequent(self) -> list[float]:
        """From the middle of one of its draws to the times at which that is checked."""
        assert self.frequent is not None
        renewal = self.renewals[self.frequent]
        half = 1 / renewal.frequency / 2
        return [-half, half] if renewal.held and self.service.problem.joint.clock else [0.0]

    @cached_property
    def sides(self) -> list[Side]:
        drawn = [(i, each) for i, each in enumerate(self.renewals) if each.rate and i != self.frequent]
        return [Side(i, offset) for i, each in drawn for offset in self.offsets(each)]

    @cached_property
    def fixed_times(self) -> Array:
        """Rising, over the whole service."""
        service = self.service
        if self.count_until(service.end) > _MOST_CHECKS:
            raise NoAnswer(
                "A life has too many instants to follow. Only one load may be very frequent, and it must not "
                "accumulate. Give the others by their maximum or their sum over a month or a year."
            )
        starts = np.array([service.start, service.survived_from, 0.0]).round(TIME_DECIMALS) + MOMENT
        times = np.unique(np.concatenate([starts, self.ages, *self._at_instants(), *self._ends_of_gaps()]))
        return times[(times > service.start) & (times <= service.end)]

    def count_until(self, end: float) -> float:
        """About how many checks a life has."""
        drawn = [each for i, each in enumerate(self.renewals) if i != self.frequent]
        in_a_year = sum(each.frequency * len(self.offsets(each)) for each in drawn)
        of_gaps = sum(int((part <= end).sum()) for part in self._ends_of_gaps())
        return in_a_year * (end - self.service.start) + max(int((self.ages <= end).sum()), of_gaps) + 2

    def _at_instants(self) -> Iterator[Array]:
        service = self.service
        age = service.problem.joint.age
        for i, renewal in enumerate(self.renewals):
            if renewal.interval and i != self.frequent:
                first, last = draw_number(renewal, age, np.array([service.start, service.end]))
                instants = renewal.origin(age) + renewal.interval * np.arange(first + 1, last + 1)
                instants = instants.round(TIME_DECIMALS)
                yield from (instants[instants > service.start] + offset for offset in self.offsets(renewal))

    def _ends_of_gaps(self) -> Iterator[Array]:
        """The draws of a frequent load between two checks must all lie in one span that is reported."""
        if self.frequent is None:
            return
        service = self.service
        yield np.array([*service.edges, *self.edges_of_stages, round(service.survived_from, TIME_DECIMALS)])
        if service.loss:
            in_a_year = min(self.renewals[self.frequent].frequency // _MOST_DRAWS_IN_GAP, _MOST_EXTRA_CHECKS)
            yield np.arange(0, service.span, 1 / (in_a_year + 1)).round(TIME_DECIMALS)
