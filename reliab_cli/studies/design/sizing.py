"""The value of one input that meets a target reliability."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ...errors import InputError, NoAnswer
from ...models.case import Measure
from ...probability.estimate import Estimate
from ...results.design import Design
from ...results.records import finite
from .trial import SURE, Trials, index_and_error

_FARTHEST_START = (
    1.0  # In the index. A cell that misses by more is unlike its neighbours, and has its own scan.
)


class Tried(NamedTuple):
    x: float
    beta: float
    error: float


class Root(NamedTuple):
    x: float
    error: float
    index_error: float
    slope: float
    is_settled: bool


def size(trials: Trials) -> Design:
    if len(trials.names) > 1:
        raise InputError("--solve: one target fixes one input. Give one name, or add --least-cost.")
    try:
        return _Sizing(trials).solve()
    except NoAnswer as reason:
        return trials.unanswered(reason)


class _Sizing:
    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self.target = trials.goal.beta or 0.0
        self.name = trials.names[0]
        self.start = trials.start[0]
        self.seen: dict[float, Tried] = {}
        self.notes: list[str] = []

    def read(self, x: float, rough: bool = True) -> Tried | None:
        """None where the value makes no valid case, or one whose evidence cannot be true."""
        if case := self.trials.case_at([x]):
            found = self.trials.estimate(case, rough)
            if not found.impossible_evidence:
                self.seen[x] = Tried(x, *index_and_error(found))
        return self.seen.get(x)

    def shown(self, x: float) -> str:
        return str(Measure(float(f"{x:.4g}") + 0.0, self.start.unit)).replace(".0 ", " ").removesuffix(".0")

    def brackets(self) -> list[tuple[Tried, Tried]]:
        """Neighbours either side of the target, nearest the case's own value first."""
        pairs = [
            (a, b)
            for a, b in pairwise(sorted(self.seen.values()))
            if (a.beta < self.target) != (b.beta < self.target)
        ]
        return sorted(pairs, key=lambda pair: abs((pair[0].x + pair[1].x) / 2 - self.start.value))

    def scan(self) -> None:
        """Widen until the target is bracketed, and once more to see whether the response turns."""
        found = False
        walls = set()
        for rung in self.trials.rungs(0, self.start.value):
            for x in rung:
                side = x > self.start.value
                if (side in walls and not self.trials.bounds) or self.read(x) or not self.seen:
                    continue
                walls.add(side)  # Such as B above 1: go up to the last valid value.
                valid = min(self.seen, key=lambda known: abs(known - x))
                for _ in range(30):
                    middle = (valid + x) / 2
                    valid, x = (middle, x) if self.trials.case_at([middle]) else (valid, middle)
                if self.trials.case_at([x]) is None:
                    self.read(valid)
            if found:
                return
            found = bool(self.brackets())
        if not self.seen and self.trials.impossible:
            raise NoAnswer(self.trials.impossible)
        if not self.seen:
            raise InputError(f"--between: no value of {self.name} in that range makes a valid case.")
        for _ in range(5):  # The target may be met only on a peak between two values tried.
            ordered = sorted(self.seen.values())
            best = min(ordered, key=lambda reading: abs(reading.beta - self.target))
            if self.brackets() or not self.turns() or best in (ordered[0], ordered[-1]):
                return
            for neighbour in (ordered[ordered.index(best) + step] for step in (-1, 1)):
                self.read((best.x + neighbour.x) / 2)

    def turns(self) -> bool:
        ordered = sorted(self.seen.values())
        moves = {
            b.beta > a.beta
            for i, a in enumerate(ordered)
            for b in ordered[i + 1 :]
            if abs(b.beta - a.beta) > 5 * math.hypot(a.error, b.error) + 0.01
            and min(abs(a.beta), abs(b.beta)) < 8
        }
        return len(moves) == 2

    def narrow(self, a: Tried, b: Tried) -> tuple[Tried, Tried]:
        """Close the bracket until the response is nearly straight across it, or plainly jumps."""
        for step in range(60):
            if abs(a.beta - b.beta) < 0.4 or abs(a.x - b.x) < 1e-9 * max(abs(a.x), abs(b.x)):
                break
            fraction = 0.5
            if max(abs(a.beta), abs(b.beta)) < SURE and step % 3 < 2:
                # Aim a little to the side of the farther end, so that both ends close in.
                far = max(a.beta - self.target, b.beta - self.target, key=abs)
                fraction = min(
                    max((self.target + math.copysign(0.1, far) - a.beta) / (b.beta - a.beta), 0.02), 0.98
                )
            if not (middle := self.read(a.x + fraction * (b.x - a.x))):
                break
            a, b = (middle, b) if (middle.beta < self.target) == (a.beta < self.target) else (a, middle)
        return a, b

    def polish(self, a: Tried, b: Tried) -> Root:
        if abs(a.beta - b.beta) < 20 * math.hypot(a.error, b.error):
            a = self.read(a.x, rough=False) or a
            b = self.read(b.x, rough=False) or b
        slope = (b.beta - a.beta) / (b.x - a.x) or math.inf
        return self.secant(a, slope) or Root(a.x, abs(b.x - a.x), a.error, slope, False)

    def from_neighbours(self) -> Root | None:
        """A chart's cell starts between the designs on either side, if both were plain."""
        near = [each for each in self.trials.options.near if each and each.slope and each.answer.converged]
        slopes = [each.slope or 0 for each in near if each.solved.unit == self.trials.case.label(self.name)]
        if len(slopes) < 2 or slopes[0] * slopes[1] < 0:
            return None
        start = self.read(sum(each.solved.value or 0 for each in near) / 2, rough=False)
        if not start or abs(start.beta - self.target) > _FARTHEST_START:
            return None
        root = self.secant(start, sum(slopes) / 2, is_precise=True)
        return root if root and root.is_settled and 0.5 < 2 * root.slope / sum(slopes) < 2 else None

    def secant(self, last: Tried, slope: float, is_precise: bool = False) -> Root | None:
        """At full precision. None if it comes to a value that makes no valid case."""
        low, high = (self.trials.bounds or [[-math.inf, math.inf]])[0]
        x = last.x + (miss := self.target - last.beta) / slope
        for step in range(8):
            if is_settled := (step > 0 or is_precise) and abs(miss) < 3 * last.error + 1e-6:
                break
            if not (reading := self.read(min(max(x, low), high), rough=False)):
                return None
            if (
                (step or is_precise)
                and abs(reading.beta - last.beta) > 30 * reading.error
                and reading.x != last.x
            ):
                slope = (reading.beta - last.beta) / (reading.x - last.x)
            last = reading
            miss = self.target - reading.beta
            x = reading.x + miss / slope
        error = math.hypot(last.error, 0.2 * miss, 1e-8)
        return Root(min(max(x, low), high), error / abs(slope), error, slope, is_settled)

    def solve(self) -> Design:
        if root := self.from_neighbours():
            return self.confirmed(root)
        self.seen.clear()
        self.scan()
        if self.turns():
            others = "".join(
                f" The target is also crossed between {self.shown(a.x)} and {self.shown(b.x)}."
                for a, b in self.brackets()[1:4]
            )
            self.notes.append(f"Reliability is not monotone in {self.name}: it both rises and falls.{others}")
        if not self.brackets():
            return self.out_of_reach()
        a, b = self.narrow(*self.brackets()[0])
        if abs(a.beta - b.beta) < 0.4:
            return self.confirmed(self.polish(a, b))
        self.notes.append(
            f"Reliability jumps past the target at this value of {self.name}; "
            "this is the safe side of the jump."
        )
        safe = max(a, b, key=lambda reading: reading.beta)
        slope = math.copysign(math.inf, b.beta - a.beta)
        return self.confirmed(Root(safe.x, abs(b.x - a.x), math.inf, slope, False))

    def confirmed(self, root: Root) -> Design:
        def judge(found: Estimate) -> Estimate:
            beta, own = index_and_error(found)
            if abs(beta - self.target) > 4.5 * math.hypot(own, root.index_error) + 1e-4:
                return found.warn(*self.notes).decline(
                    f"A fresh run gives an index of {beta:.3f}, not the target {self.target:.3f}."
                )
            return replace(found.warn(*self.notes), summary=f"Confirmed by a fresh run. {found.summary}")

        error = math.nan if self.trials.settings.method in ("form", "sorm") else root.error
        return replace(
            self.finish(root.x, finite(error), judge),
            safer="more" if root.slope > 0 else "less",
            slope=finite(root.slope) if root.is_settled and not self.notes else None,
        )

    def out_of_reach(self) -> Design:
        ordered = sorted(self.seen.values())
        nearest = min(abs(reading.beta - self.target) for reading in ordered)
        # Of values that do equally well, the one nearest the case's own says most.
        ties = [r for r in ordered if abs(r.beta - self.target) <= nearest + 2 * r.error + 1e-3]
        best = min(ties, key=lambda reading: abs(reading.x - self.start.value))
        span = f"{self.name} from {self.shown(ordered[0].x)} to {self.shown(ordered[-1].x)}"
        index = f"an index of {best.beta:.2f}" if abs(best.beta) < SURE else f"Pf = {int(best.beta < 0)}"
        message = (
            f"The target is out of reach with {span}. "
            f"The best is {index}, at {self.shown(best.x)}. Change another input."
            if best.beta < self.target
            else f"The target is exceeded for every {span}, so it fixes no value. "
            f"The nearest is {index}, at {self.shown(best.x)}."
        )
        design = self.finish(best.x, None, lambda found: found.warn(*self.notes).decline(message))
        return replace(design, missed=True)

    def finish(self, x: float, error: float | None, judge: Callable[[Estimate], Estimate]) -> Design:
        case = self.trials.case_at([x])
        if case is None:
            raise NoAnswer(
                f"The target is met only at {self.name} = {self.shown(x)}, which makes no valid case."
            )
        response = [reading for reading in sorted(self.seen.values()) if abs(reading.beta) < SURE]
        return replace(self.trials.confirm(case, judge, [x], [error]), response=response)
