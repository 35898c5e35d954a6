"""Events and quantities other than failure, and the failures in which such an event also happens."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .normal import Array
from .problem import Problem
from .structure import Ages, Phase, Structure
from .values import Values

_MOST_CUTS = 160  # As many as a formula may have.


class Event(NamedTuple):
    """It happens where its margin is below 0. Its structure only guides the search."""

    margin: Callable[[Values], Array]
    structure: Structure


class Quantity(NamedTuple):
    """Anything that can be computed from the inputs, such as a deflection or what a failure costs."""

    value: Callable[[Values], Array]
    above: Callable[[float], Event]  # The event that it is greater than this.
    constant: float | None = None  # Its value, if nothing random enters it.


def failure_of(problem: Problem) -> Event:
    return Event(problem.margin, problem.stated_structure())


def failing_with(problem: Problem, event: Event) -> Problem:
    """The problem whose failure is this one's together with the event."""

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
        evaluation=problem.evaluation,
        stratified=problem.stratified,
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
