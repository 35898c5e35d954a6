"""The question: which event, over what period, given what evidence, and with what consequence.

A new kind of event is one class with a `problem` method. It then has every route: lives, evidence, solvers.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

from ..frozen import frozen
from ..probability.events import failing_with, failure_of
from ..probability.evidence import Evidence
from ..probability.life import Life, Timeline
from ..probability.problem import Problem
from .model import StochasticModel


class Subject(Protocol):
    """An event whose probability can be asked for."""

    def problem(self, model: StochasticModel) -> Problem: ...


class SystemFailure:
    def problem(self, model: StochasticModel) -> Problem:
        return model.failure


class ModeAlone(NamedTuple):
    """One mode fails, whatever the others do."""

    mode: int

    def problem(self, model: StochasticModel) -> Problem:
        modes = model.failure.modes
        assert modes and modes.alone
        return modes.alone(self.mode)


class ModeWithSystem(NamedTuple):
    """The system fails, and this mode is among those that have failed."""

    mode: int

    def problem(self, model: StochasticModel) -> Problem:
        return failing_with(model.failure, failure_of(ModeAlone(self.mode).problem(model)))


class FailureAtAnyAge(NamedTuple):
    """The system fails in one load event, which is taken at random from a life."""

    timeline: Timeline

    def problem(self, model: StochasticModel) -> Problem:
        from ..methods.life.phases import at_any_time

        return at_any_time(model.failure, self.timeline, self.timeline.life.span)


class FailureAtAnInstant(NamedTuple):
    """With `renewal`, the system fails at one instant of a kind, which is taken at random from a life."""

    life: Life
    firing: int | None  # The renewal that has a Poisson pulse or increment at it, if any has.

    def now(self, model: StochasticModel) -> Problem:
        """It has the same coordinates, but for a last one that is the time."""
        from ..methods.processes.instant import at_an_instant
        from ..probability.service import Service

        return at_an_instant(Service(model.failure, self.life), self.life.span, self.firing)

    def problem(self, model: StochasticModel) -> Problem:
        from ..methods.processes.instant import at_any_instant

        return at_any_instant(self.now(model), 0.0, self.life.span)


class Consequence(NamedTuple):
    """A quantity that counts only if the event happens, and whose expected present value is asked for."""

    quantity: str  # Its name in the model.
    discount_rate: float = 0.0  # A consequence in year t counts for 1 / (1 + rate)^t of itself.


@frozen
class Question:
    """By default: the probability that the system fails in the next load event, with no evidence.

    The error that is allowed, like the budget and the seed, is in the `Settings`.
    """

    of: Subject = SystemFailure()
    life: Life | None = None  # With one, it asks whether the event happens at least once in that life.
    evidence: Evidence | None = None
    consequence: Consequence | None = None
    annual: bool = False  # The worst year of the life, and not the whole of it, must meet the target error.
