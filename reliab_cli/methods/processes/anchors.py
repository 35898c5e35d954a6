"""A stage of a life, the kinds of check in it, and the choice of one check as the anchor of a path."""

from typing import NamedTuple

import numpy as np

from ...frozen import frozen
from ...probability import normal
from ...probability.normal import Array, Random
from ...probability.renewal import MOMENT
from .checks import Checks, Side

NO_RENEWAL = -1
_SAME_INSTANT = 1.5 * MOMENT  # Checks that are this near are before, at or after one instant.


class Stage(NamedTuple):
    """The times after `start`, up to and including `end`."""

    start: float
    end: float

    @property
    def duration(self) -> float:
        return self.end - self.start


class Anchors(NamedTuple):
    """One check for each life."""

    u: Array  # (the joint's coordinates, lives): the structure, and the draws that count at the check.
    sums: Array  # (coordinates of the totals, lives)
    times: Array
    renewals: Array  # That whose Poisson instant the check belongs to, or `NO_RENEWAL`.
    instants: Array  # The time of that instant.
    is_in_gap: bool = False  # Each is then a draw of the frequent load, in the gap that its check opens.

    def among(self, lives: Array) -> "Anchors":
        return Anchors(
            self.u[:, lives],
            self.sums[:, lives],
            self.times[lives],
            self.renewals[lives],
            self.instants[lives],
            self.is_in_gap,
        )


@frozen
class Kind:
    """Checks that fail in much the same way, and so share a sampling density."""

    checks: Checks
    stage: Stage
    firing: int | None  # The renewal whose pulses or increment come at these checks.
    sides: tuple[Side, ...]
    fixed_times: Array
    is_in_gap: bool = False

    @property
    def _counts(self) -> Array:
        """The mean number of checks at fixed times, and then of each side."""
        frequencies = [self.checks.renewals[side.renewal].frequency for side in self.sides]
        return np.array([self.fixed_times.size, *(self.stage.duration * each for each in frequencies)])

    @property
    def count(self) -> float:
        """The mean number of these checks in the stage."""
        return float(self._counts.sum())

    @property
    def draws(self) -> float:
        """The same, but with each gap counted as all of its draws."""
        frequent = self.checks.frequent
        is_frequent = self.is_in_gap and frequent is not None
        return (
            self.stage.duration * self.checks.renewals[frequent or 0].frequency if is_frequent else self.count
        )

    @property
    def window(self) -> Stage:
        """The part of the stage in which these checks come."""
        if self.sides or self.is_in_gap:
            return self.stage
        return Stage(self.fixed_times[0] - MOMENT, self.fixed_times[-1])

    def anchors(self, u: Array, sums: Array, time_scores: Array, rng: Random) -> Anchors:
        """Standard normal `time_scores` make every check of this kind equally likely."""
        shares = normal.tail(-time_scores)
        source = rng.choice(len(self.sides) + 1, shares.size, p=self._counts / self.count)
        renewals = np.array([NO_RENEWAL, *(side.renewal for side in self.sides)])[source]
        instants = self.stage.start + self.stage.duration * shares
        times = instants + np.array([0.0, *(side.offset for side in self.sides)])[source]
        if self.fixed_times.size:
            places = (shares * self.fixed_times.size).astype(int).clip(max=self.fixed_times.size - 1)
            times = np.where(source == 0, self.fixed_times[places], times)
        return Anchors(u, sums, times, renewals, instants, self.is_in_gap)


def kinds_in(checks: Checks, stage: Stage) -> list[Kind]:
    """The checks with no Poisson pulse or increment, those with each one, and a frequent load's gaps."""
    times = checks.fixed_times
    none = np.empty(0)
    firing = [
        side for side in checks.sides if checks.renewals[side.renewal].acts_at_instant and not side.offset
    ]
    others = tuple(side for side in checks.sides if side not in firing)
    kinds = [Kind(checks, stage, None, others, times[(times > stage.start) & (times <= stage.end)])]
    kinds += [Kind(checks, stage, side.renewal, (side,), none) for side in firing]
    if checks.frequent is not None:
        pulses = checks.frequent if checks.renewals[checks.frequent].pulsed else None
        last_sides = tuple({side.renewal: side for side in checks.sides}.values())
        opens_a_gap = np.diff(times, append=times[-1]) > _SAME_INSTANT
        opening = times[opens_a_gap & (times >= stage.start) & (times < stage.end)]
        kinds.append(Kind(checks, stage, pulses, last_sides, opening, is_in_gap=True))
    return [kind for kind in kinds if kind.count > 0]
