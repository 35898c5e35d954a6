"""The draws of a frequent load in the gaps between the checks of some paths.

A gap has failed if one of its extremes has (`extremes.py`), and the most severe of those then stands for it.
"""

import numpy as np

from ...probability.normal import Array, Random
from ...probability.problem import failing
from .extremes import between, coordinates_at, extremes_of, severity_of, with_one_more
from .failures import Evaluator, Failed, Points, joined
from .paths import Paths

MOST_FILLED_IN = 4000  # Draws of one gap. With more, only the earliest are.


class Gaps:
    """Those that have any draws, and in which the structure is judged. They lie in one flat axis."""

    def __init__(self, paths: Paths, evaluator: Evaluator, extremes: int, rng: Random) -> None:
        assert paths.checks.frequent is not None
        self.paths = paths
        self.evaluator = evaluator
        self.rng = rng
        coordinates = paths.joint.coordinates[paths.checks.frequent]
        self._dimension = coordinates.stop - coordinates.start

        counts = paths.in_gaps * (paths.times[:, 1:] > paths.checks.service.survived_from)
        self.lives, self.numbers = np.nonzero(counts)
        has_anchor = paths.anchors.is_in_gap & (self.numbers == paths.at_anchor[self.lives])
        self._others = counts[self.lives, self.numbers] - has_anchor
        self._extremes = extremes_of(self._others, extremes, rng)

        self._anchored = np.flatnonzero(has_anchor)
        self._anchors = paths.anchors.u[coordinates][:, self.lives[self._anchored]]
        self._is_counted = self._extremes.is_real.copy()  # An anchor may take the place of an extreme.
        self._is_counted[self._anchored], self._is_anchor_extreme = with_one_more(
            self._extremes.among(self._anchored), severity_of(self._anchors)
        )

    @property
    def draws_for_anchor(self) -> Array:
        """For each life, the number of draws in its anchor's gap, of which the anchor is one."""
        counts = np.zeros(self.paths.lives)
        counts[self.lives[self._anchored]] = self._others[self._anchored] + 1
        return counts

    def failures(self) -> tuple[Failed, Failed]:
        """The extremes that fail, and the anchors that fail but are not extremes."""
        points = self._at_random_times(self._anchored, severity_of(self._anchors))
        anchors = self._failed(points._replace(is_anchor=np.ones(points.lives.size, bool)), self._anchors)
        is_extreme = np.isin(anchors.points.lives, points.lives[self._is_anchor_extreme])
        return joined(self._failed_extremes(self._is_counted), anchors.among(is_extreme)), anchors.among(
            ~is_extreme
        )

    def one_for_each(self, failed: Failed) -> Failed:
        gaps = failed.points.lives * self.paths.times.shape[1] + failed.points.gaps
        return failed.first_of_each(gaps, -failed.points.severities)

    def filled_in(self, first: Points) -> Failed:
        """The other draws of each life's first failed gap. It is the first to fail that costs."""
        first_gaps = np.full(self.paths.lives, -1)
        first_gaps[first.lives] = first.gaps
        is_first = self.numbers == first_gaps[self.lives]
        displaced = self._failed_extremes(is_first[:, None] & self._extremes.is_real & ~self._is_counted)

        counts = is_first * (self._others - self._extremes.is_real.sum(axis=1))
        taken = np.minimum(counts, MOST_FILLED_IN)
        rows = np.repeat(np.arange(taken.size), taken)
        severities = between(self._extremes.among(rows), self.rng)
        return joined(
            displaced, self._failed_draws(self._at_random_times(rows, severities, taken[rows] / counts[rows]))
        )

    def _failed_extremes(self, which: Array) -> Failed:
        rows, _ = np.nonzero(which)
        return self._failed_draws(self._at_random_times(rows, self._extremes.severities[which]))

    def _at_random_times(self, rows: Array, severities: Array, shares: Array | float = 1.0) -> Points:
        """The times are uniform in the first `shares` of these gaps."""
        lives = self.lives[rows]
        gaps = self.numbers[rows]
        starts = self.paths.times[lives, gaps]
        times = starts + (self.paths.times[lives, gaps + 1] - starts) * shares * self.rng.random(rows.size)
        return Points(lives, times, gaps, severities, np.zeros(rows.size, bool))

    def _failed_draws(self, points: Points) -> Failed:
        return self._failed(points, coordinates_at(points.severities, self._dimension, self.rng))

    def _failed(self, points: Points, u: Array) -> Failed:
        """A draw that is held while the structure ages is checked where it begins, and then where it ends."""
        paths = self.paths
        parts = []
        for offset in paths.checks.offsets_of_frequent:
            times = points.times
            if offset:
                ends = (paths.times[points.lives, points.gaps + side] for side in (0, 1))
                times = np.clip(times + offset, *ends)
            values = paths.values_in_gaps(points.lives, points.gaps, u, times)
            margins = self.evaluator.margins(values, points.times)
            which = np.flatnonzero(failing(margins))
            parts.append(self.evaluator.failed(values, margins, which, points.among(which)))
            if offset < 0:
                points = points.among(~failing(margins))
                u = u[:, ~failing(margins)]
        return joined(*parts)
