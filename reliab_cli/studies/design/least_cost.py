"""The design with the least building cost plus expected loss (Esteva and Rosenblueth, 1972).

A scan finds the valley. Then quadratics, fitted to the logarithm of the loss around the best point, average
out the sampling noise that would defeat an ordinary optimiser on so flat an optimum. Cubics
finish, since a loss from several modes is too lopsided for a quadratic to find its least.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...errors import InputError, NoAnswer
from ...models import MODELS
from ...models.quantities import build_cost
from ...probability.estimate import Estimate
from ...probability.normal import Array
from ...probability.streams import Use, stream
from ...results.design import CostAt, Costs, Design, Optimum
from ...results.records import finite
from .trial import SURE, Trials, index_and_error

_MOST_NAMES = 6
_SAVING_STEPS = 24  # Across the values of an input whose price is less than the whole expected loss.
_AROUND = (0.8, 0.9, 0.95, 1.05, 1.1, 1.2)


class Point(NamedTuple):
    x: tuple[float, ...]
    build: float
    loss: float
    loss_cov: float
    beta: float
    beta_error: float

    @property
    def cost(self) -> float:
        return self.build + self.loss

    @property
    def costs(self) -> Costs:
        error = finite(self.loss * self.loss_cov)
        return Costs(
            finite(self.cost), error, finite(self.build), finite(self.loss), expected_loss_std_error=error
        )


def _same_loss(one: Point, other: Point) -> bool:
    noise = math.hypot(one.loss * one.loss_cov, other.loss * other.loss_cov)
    return abs(one.loss - other.loss) <= 4 * noise + 1e-6 * other.loss


def least_cost(trials: Trials) -> Design:
    case = trials.case
    if case.cost is None or case.cost.build is None:
        raise InputError(
            f"{case.source}: cost{'.build' * bool(case.cost)} is missing, and --least-cost needs it. "
            f"Add cost: {{build: ..., failure: ...}}."
        )
    if len(trials.names) > _MOST_NAMES:
        raise InputError(f"--solve: takes up to {_MOST_NAMES} names. Tie some together with a formula.")
    try:
        return _Search(trials).solve()
    except NoAnswer as reason:
        return trials.unanswered(reason)


def _terms(degree: int, t: Array) -> Array:
    """1, each coordinate and each product of two, for points in rows. Degree 3 adds each x * y^2."""
    first, second = np.triu_indices(t.shape[-1])
    terms = [np.ones((*t.shape[:-1], 1)), t, t[..., first] * t[..., second]]
    if degree == 3:
        terms.append((t[..., :, None] * t[..., None, :] ** 2).reshape(*t.shape[:-1], -1))
    return np.concatenate(terms, axis=-1)


class _Search:
    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self.size = len(trials.names)
        self.target = -math.inf if trials.goal.beta is None else trials.goal.beta
        self.low, self.high = np.array(trials.bounds or [[-np.inf, np.inf]] * self.size).T
        self.seen: list[Point] = []
        self.last = Estimate(None, "")  # Of the last point that was read, with the warnings on its loss.

    def read(self, x: Sequence[float] | Array, rough: bool = True, fresh: bool = False) -> Point | None:
        trials = self.trials
        if (case := trials.case_at(list(x))) is None:
            return None
        found, risk = trials.with_loss(case, rough, fresh)
        if found.impossible_evidence:
            return None
        beta, beta_error = index_and_error(found)
        self.last = found
        if (loss := risk.expected_loss) is None:
            if fresh or not self.seen:
                raise NoAnswer(found.warnings[-1])
            return None  # It may lie far from the optimum, and the search can go on without it.
        loss_cov = (risk.expected_loss_std_error or 0) / (loss or 1)
        self.seen.append(Point(tuple(map(float, x)), build_cost(case), loss, loss_cov, beta, beta_error))
        return self.seen[-1]

    def rank(self, point: Point) -> tuple[float, float]:
        return max(self.target - point.beta, 0), point.cost

    def scanned(self, x: Sequence[float]) -> Point | None:
        """A design whose price alone passes the least cost so far is plainly worse, and needs no estimate."""
        least = min((point.cost for point in self.seen if point.beta >= self.target), default=math.inf)
        case = self.trials.case_at(x)
        if case and (price := build_cost(case)) > least:
            return Point(tuple(map(float, x)), price, 0.0, 0.0, SURE, 0.0)
        return self.read(x)

    def scan(self) -> Point:
        """Along each name in turn, outwards until both sides are plainly worse."""
        x = np.clip([start.value for start in self.trials.start], self.low, self.high)
        for which in [*range(self.size)] * min(self.size, 2):
            line: list[Point] = []
            for depth, rung in enumerate(self.trials.rungs(which, float(x[which]))):
                line += filter(None, (self.scanned([*x[:which], value, *x[which + 1 :]]) for value in rung))
                if line and depth >= 3:
                    best = min(line, key=self.rank)
                    ends = (min(line), max(line))
                    if best.beta >= self.target and all(
                        end.beta < self.target or end.cost > best.cost + 0.2 * abs(best.loss) for end in ends
                    ):
                        break
            if x[which] > 0 and not self.trials.bounds:  # Doing without may be cheaper than the valley found.
                with suppress(NoAnswer):
                    self.read([*x[:which], 0.0, *x[which + 1 :]])
            if not self.seen and self.trials.impossible:
                raise NoAnswer(self.trials.impossible)
            if not self.seen:
                raise InputError("--between: no value in that range makes a valid case.")
            x = np.array(min(self.seen, key=self.rank).x)
        return min(self.seen, key=self.rank)

    def on_plateau(self, best: Point) -> Point | None:
        """The point with none of the input, if a little of it changes only the price, as in a proof load."""
        least = max(0.0, float(self.low[0]))
        if self.size > 1 or best.x[0] > least or least > self.high[0]:
            return None
        base = self.read([least], rough=False)
        if base is None or base.beta < self.target or not _same_loss(best, base):
            return None
        if (top := self.value_costing(base)) is None:
            return None
        near = self.read([least + (top - least) / _SAVING_STEPS], rough=False)
        return base if near and _same_loss(near, base) else None

    def value_costing(self, base: Point) -> float | None:
        """A value at which the extra price has passed the whole of the loss, so that no more can pay."""
        step = 1e-9 * max(abs(self.trials.start[0].value), 1)
        for _ in range(200):
            value = min(base.x[0] + step, float(self.high[0]))
            if (case := self.trials.case_at([value])) is None:
                return None
            if build_cost(case) > base.cost or value == self.high[0]:
                return value if build_cost(case) > base.build else None
            step *= 1.5
        return None

    def within_saving(self, base: Point) -> Point:
        """The best of the values that could pay, or `base` if none plainly does."""
        values = np.linspace(base.x[0], self.value_costing(base) or 0, _SAVING_STEPS + 1)[2:]
        self.seen = [point for point in self.seen if point.x >= base.x]
        tried = filter(None, (self.read([value]) for value in values))
        best = min([base, *tried], key=self.rank)
        return base if _same_loss(best, base) else best

    def stencil(self, centre: Array, widths: Array, rough: bool) -> list[Point]:
        axes = np.eye(self.size)
        offsets = [0 * centre, *(step * axis for axis in axes for step in (-1, -0.5, 0.5, 1))]
        offsets += [
            0.7 * (a * first + b * second)
            for first, second in combinations(axes, 2)
            for a, b in product((-1, 1), repeat=2)
        ]
        return list(filter(None, (self.read(centre + widths * offset, rough) for offset in offsets)))

    def optimum(
        self, points: Sequence[Point], centre: Array, widths: Array, degree: int, noise: Array | float = 0.0
    ) -> Array:
        """The least of the fitted cost, in multiples of `widths` from `centre`."""
        from scipy.optimize import minimize

        expand = partial(_terms, degree)
        reach = 3 if degree == 2 else 1
        terms = expand((np.array([p.x for p in points]) - centre) / widths)
        build, loss, loss_cov, beta, beta_error = np.array([p[1:] for p in points]).T
        heights = [build, np.log(np.maximum(loss, 1e-300)) + noise * loss_cov, beta - noise * beta_error]
        build_fit, loss_fit, beta_fit = np.linalg.lstsq(terms, np.array(heights).T, rcond=None)[0].T
        scale = np.ptp(build) + np.ptp(loss) or 1.0

        def cost(t: Array) -> float:
            return float(expand(t)[1:] @ build_fit[1:] + np.exp(min(expand(t) @ loss_fit, 700))) / scale

        box = np.column_stack(
            [
                np.maximum((self.low - centre) / widths, -reach),
                np.minimum((self.high - centre) / widths, reach),
            ]
        )
        meets = [{"type": "ineq", "fun": lambda t: expand(t) @ beta_fit - self.target}] * math.isfinite(
            self.target
        )
        return minimize(cost, np.zeros(self.size), method="SLSQP", bounds=box, constraints=meets, tol=1e-10).x

    def refine(self, start: Point) -> tuple[Array, Array | None]:
        """The optimum and its standard errors, or the best point seen if the fits never settle."""
        x = np.array(start.x)
        room = (self.high - self.low) / 2
        widths = np.minimum(0.04 * np.where(x, np.abs(x), np.where(np.isfinite(room), room, 1)), room)
        rough = True
        for _ in range(12 + 6 * self.size):
            centre = np.clip(x, self.low + widths, self.high - widths)
            points = self.stencil(centre, widths, rough)
            if len(points) < 1 + 2 * self.size * (self.size + 1):
                widths = widths / 3
                continue
            t = self.optimum(points, centre, widths, 2)
            x = centre + widths * t
            # Each width should change the loss by about e: less drowns in noise, and more bends the fit.
            logs = np.log(np.maximum([p.loss for p in points[1 : 1 + 4 * self.size]], 1e-300)).reshape(-1, 4)
            change = np.ptp(logs, axis=1)
            if (settled := np.abs(t).max() <= 1.001 and change.max() < 2.5) and not rough:
                at_an_end = (centre - 1.001 * widths <= self.low) | (centre + 1.001 * widths >= self.high)
                if ((change < 0.02) & ~at_an_end).any():  # A plateau: the least is only noise.
                    break
                return self.polish(points, centre, widths)
            rough = not settled
            widths = np.minimum(
                widths * np.clip(1.2 / (change + 1e-9), 0.25, 2.5),
                np.minimum(room, 0.15 * np.abs(x) + widths * (x == 0)),
            )
        return np.array(min(self.seen, key=self.rank).x), None

    def polish(self, points: Sequence[Point], centre: Array, widths: Array) -> tuple[Array, Array]:
        """A cubic is best at its centre, so the stencil follows its least."""
        for moves_left in (2, 1, 0):
            t = self.optimum(points, centre, widths, 3)
            moved = np.clip(centre + widths * t, self.low + widths, self.high - widths)
            if not moves_left or (np.abs(moved - centre) < 0.25 * widths).all():
                break
            if len(around := self.stencil(moved, widths, rough=False)) < len(points):
                break
            points = around
            centre = moved
        noise = stream(self.trials.settings.seed, Use.COST_NOISE).standard_normal((16, len(points)))
        scatter = np.std([self.optimum(points, centre, widths, 3, row) for row in noise], axis=0)
        # What the cubic terms changed shows how much the higher ones still could.
        bias = 0.2 * (t - self.optimum(points, centre, widths, 2))
        return centre + widths * t, widths * np.sqrt(scatter**2 + bias**2 + 0.003**2)

    def solve(self) -> Design:
        trials = self.trials
        start = self.scan()
        is_worthless = False
        if none_of_it := self.on_plateau(start):
            start = self.within_saving(none_of_it)
            is_worthless = start is none_of_it
        reachable = start.beta >= self.target
        x, errors = self.refine(start) if reachable and not is_worthless else (np.array(start.x), None)
        case = trials.case_at(x.tolist())
        final = self.read(x, rough=False, fresh=True)
        if case is None or final is None:
            raise NoAnswer(
                "The least cost lies at the edge of what makes a valid case. Narrow the range with --between."
            )
        rival = min(self.seen, key=self.rank)
        with_loss = self.last
        around = list(self.around(x, final)) if trials.options.explain and not is_worthless else []

        def judge(found: Estimate) -> Estimate:
            found = replace(
                found,
                summary=f"Confirmed by a fresh run. {found.summary}" if errors is not None else found.summary,
            )
            found = found.warn(*(each for each in with_loss.warnings if each not in found.warnings))
            found = replace(found, converged=found.converged and with_loss.converged)
            if not reachable:
                return found.decline(
                    f"The target is out of reach. The best index found is {start.beta:.2f}. "
                    "Change another input."
                )
            if is_worthless:
                return found.warn(
                    f"{trials.names[0]} is not worth its price: wherever it lowers the expected loss, "
                    "it costs more than it saves."
                )
            if errors is None:
                return found.decline(
                    "The cost has no clear minimum: this is the least seen. "
                    "Check cost, or give a range with --between."
                )
            if final.beta < self.target - 6 * final.beta_error - 0.005:
                return found.decline(f"A fresh run gives an index of {final.beta:.3f}, short of the target.")
            if rival.beta >= self.target and rival.cost < final.cost - 6 * rival.loss * math.hypot(
                rival.loss_cov, final.loss_cov
            ) - 1e-3 * abs(final.cost):
                return found.decline(
                    f"The cost has more than one minimum: it is {rival.cost:.5g} at {rival.x}. "
                    "Choose with --between."
                )
            if (np.isclose(x, self.low) | np.isclose(x, self.high)).any():
                found = found.warn("The least cost is at an end of --between. A wider range may cost less.")
            if final.beta < self.target + 0.03:
                found = found.warn(
                    "The target, not the cost, decides this design: a less reliable one would cost less."
                )
            if case.cost and (case.cost.discount_rate is None) == bool(trials.life and trials.life.years):
                found = found.warn(
                    "cost.discount_rate is not given, so future losses are not discounted."
                    if case.cost.discount_rate is None
                    else "cost.discount_rate has no effect without --years."
                )
            return found

        design = trials.confirm(
            case, judge, x.tolist(), [None] * self.size if errors is None else errors.tolist()
        )
        factor = finite(MODELS[case.model].safety_factor(case))
        return replace(
            design, optimum=Optimum(**vars(final.costs), central_safety_factor=factor, cost_around=around)
        )

    def around(self, x: Array, final: Point) -> Iterator[CostAt]:
        for which, name in enumerate(self.trials.names):
            others = (
                self.read([*x[:which], x[which] * k, *x[which + 1 :]]) for k in _AROUND * bool(x[which])
            )
            yield from (
                CostAt(name, p.x[which], p.costs, p.beta) for p in sorted([final, *filter(None, others)])
            )
