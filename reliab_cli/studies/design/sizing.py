"""The value of one input that meets a target reliability. The search itself is in `root`."""

from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError, NoAnswer
from ...probability.estimate import Estimate
from ...results.design import Design
from ...results.records import finite
from .precision import allowed_miss, as_confirmed, missed_target
from .reliability_index import INFINITE_INDEX, Index, index_and_error
from .root import Point, Root, RootSearch, rises_and_falls
from .trial import Trials, Verdict

_EXACT_MISS = 1e-4  # In the index. It is allowed even to a method that states no error.
_TIE_IN_ERRORS = 2  # Values whose indices are within so many standard errors do equally well.
_TIE = 1e-3  # In the index, for a method that states no error.
_MOST_OTHER_CROSSINGS = 3  # In a warning.
_WITHOUT_ERROR = ("form", "sorm")  # The error of these methods is unknown, and so is that of their root.


def size(trials: Trials) -> Design:
    if len(trials.names) > 1:
        raise InputError("--solve: one target fixes one input. Give one name, or add --least-cost.")
    try:
        return _Sizing(trials).solve()
    except NoAnswer as reason:
        return trials.unanswered(reason)


class _IndexOfCase:
    """The `IndexFunction` that the search is given."""

    def __init__(self, trials: Trials) -> None:
        self._trials = trials

    def is_valid(self, x: float) -> bool:
        return self._trials.case_at([x]) is not None

    def index_at(self, x: float, rough: bool) -> Index | None:
        case = self._trials.case_at([x])
        if case is None:
            return None
        found = self._trials.estimate(case, rough)
        return None if found.impossible_evidence else index_and_error(found)


class _Sizing:
    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self.target = trials.goal.beta or 0.0
        (self.name,) = trials.names
        (self.start,) = trials.start
        within = trials.ranges[0] if trials.ranges else None
        self.search = RootSearch(_IndexOfCase(trials), self.target, self.start.value, within)

    def solve(self) -> Design:
        root = self._from_neighbours()
        if root:
            return self._confirmed(root, notes=[])
        self.search.scan()
        if not self.search.points():
            raise self.trials.nothing_estimated(
                f"--between: no value of {self.name} in that range makes a valid case."
            )
        notes = [self._not_monotone()] if rises_and_falls(self.search.points()) else []
        brackets = self.search.brackets()
        if not brackets:
            return self._out_of_reach(notes)
        root = self.search.root_in(brackets[0])
        if root.is_jump:
            notes.append(
                f"Reliability jumps past the target at this value of {self.name}; "
                "this is the safe side of the jump."
            )
        return self._confirmed(root, notes)

    def _from_neighbours(self) -> Root | None:
        """A design chart's cell starts midway between the cells on either side, if both were plain."""
        unit = self.trials.case.label(self.name)
        values = []
        slopes = []
        for design in self.trials.options.near:
            if design and design.slope and design.answer.converged and design.solved.unit == unit:
                values.append(design.solved.value or 0)
                slopes.append(design.slope)
        if len(slopes) < 2 or slopes[0] * slopes[1] < 0:
            return None
        return self.search.from_guess(sum(values) / 2, sum(slopes) / 2)

    def _not_monotone(self) -> str:
        others = self.search.brackets()[1:]
        crossings = "".join(
            f" The target is also crossed between {self._shown(left.x)} and {self._shown(right.x)}."
            for left, right in others[:_MOST_OTHER_CROSSINGS]
        )
        return f"Reliability is not monotone in {self.name}: it both rises and falls.{crossings}"

    def _confirmed(self, root: Root, notes: Sequence[str]) -> Design:
        def verdict(fresh: Estimate) -> Estimate:
            index = index_and_error(fresh)
            if abs(index.beta - self.target) > allowed_miss(index.error, root.index_error) + _EXACT_MISS:
                return fresh.warn(*notes).decline(missed_target(index.beta, self.target))
            return as_confirmed(fresh.warn(*notes))

        error = None if self.trials.settings.method in _WITHOUT_ERROR else finite(root.error)
        return replace(
            self._design_at(root.x, error, verdict),
            safer="more" if root.slope > 0 else "less",
            slope=finite(root.slope) if root.is_settled and not notes else None,
        )

    def _out_of_reach(self, notes: Sequence[str]) -> Design:
        points = self.search.points()
        best = nearest_miss(points, self.target, self.start.value)
        span = f"{self.name} from {self._shown(points[0].x)} to {self._shown(points[-1].x)}"
        outcome = f"{_index_in_words(best.beta)}, at {self._shown(best.x)}"
        if best.beta < self.target:
            message = f"The target is out of reach with {span}. The best is {outcome}. Change another input."
        else:
            message = (
                f"The target is exceeded for every {span}, so it fixes no value. The nearest is {outcome}."
            )
        design = self._design_at(best.x, None, lambda fresh: fresh.warn(*notes).decline(message))
        return replace(design, missed=True)

    def _design_at(self, x: float, error: float | None, verdict: Verdict) -> Design:
        case = self.trials.case_at([x])
        if case is None:
            raise NoAnswer(
                f"The target is met only at {self.name} = {self._shown(x)}, which makes no valid case."
            )
        design = self.trials.confirm(case, self.trials.solved([x], [error]), verdict)
        response = [point for point in self.search.points() if abs(point.beta) < INFINITE_INDEX]
        return replace(design, response=response)

    def _shown(self, x: float) -> str:
        """Four digits and the unit."""
        rounded = float(f"{x:.4g}") + 0.0  # Adding 0 turns -0 into 0.
        number = repr(rounded).removesuffix(".0")
        return f"{number} {self.start.unit}".strip()


def nearest_miss(points: Sequence[Point], target: float, start: float) -> Point:
    """The point nearest the target. Of those that do equally well, that nearest the start says most."""
    least = min(abs(point.beta - target) for point in points)
    ties = [each for each in points if abs(each.beta - target) <= least + _TIE_IN_ERRORS * each.error + _TIE]
    return min(ties, key=lambda point: abs(point.x - start))


def _index_in_words(beta: float) -> str:
    if abs(beta) < INFINITE_INDEX:
        return f"an index of {beta:.2f}"
    return "Pf = 0" if beta > 0 else "Pf = 1"
