"""Parts of a failure region: the failures in which something else is also true."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .inputs import Values
from .normal import Array
from .problem import Ages, Phase, Problem, Structure

_MOST_CUTS = 160  # As many as a formula may have.


class Event(NamedTuple):
    """It happens where its margin is below 0. Its structure only guides the search."""

    margin: Callable[[Values], Array]
    structure: Structure


class Loss(NamedTuple):
    """What a failure costs, as a function of the inputs."""

    value: Callable[[Values], Array]
    above: Callable[[float], Event]  # The event that it is greater than this.


def failure_of(problem: Problem) -> Event:
    return Event(problem.margin, problem.stated_structure())


def failing_with(problem: Problem, event: Event) -> Problem:
    """The problem whose failure is this one's together with the event. Evidence and a solver carry over."""

    def margin(values: Values) -> Array:
        return np.maximum(problem.margin(values), event.margin(values))

    def both(first: Structure, second: Structure) -> Structure:
        if len(first.cuts) * len(second.cuts) > _MOST_CUTS:
            first = problem.unsplit()
        centre = problem.joint.at(np.zeros((problem.dimension, 1)))
        return _intersection(first, len(first.pieces(centre)), second)

    def split() -> Structure:
        failure = problem.stated_structure()

        def phases(ages: Ages) -> list[Phase]:
            return [
                Phase(other.ages, both(one.structure, other.structure))
                for one in failure.phases(ages)
                for other in event.structure.phases(one.ages)
            ]

        return replace(both(failure, event.structure), by_age=phases)

    return Problem(
        problem.joint,
        margin,
        problem.describe,
        split,
        surrogate=problem.surrogate,
        nudge=problem.nudge,
        work=problem.work,
        evidence=problem.evidence,
    )


def _intersection(first: Structure, first_pieces: int, second: Structure) -> Structure:
    """Every cut of one with every cut of the other. The second's pieces follow the first's."""

    def moved(piece: int) -> int:
        return first_pieces + piece

    return Structure(
        lambda values: [*first.pieces(values), *second.pieces(values)],
        [(*one, *map(moved, other)) for one in first.cuts for other in second.cuts],
        votes=[*first.votes, *(vote.moved(moved) for vote in second.votes)],
    )
