"""The cuts of an event that comes at any time in a life: those of each phase, within that phase.

The time of the event is uniform over the life, and its standard normal score is one more coordinate. So
'within this phase' is two linear pieces in that score.
"""

from collections.abc import Sequence

import numpy as np

from ...probability import normal
from ...probability.joint import Joint
from ...probability.normal import Array
from ...probability.problem import Problem
from ...probability.structure import Ages, Phase, Structure
from ...probability.values import Auxiliary, Values

TIME_SCORE = Auxiliary("time of the event")


def over_ages(problem: Problem, ages: Ages) -> Structure:
    parts = [_within(phase, ages, problem.joint) for phase in problem.phases(ages)]
    cuts: list[tuple[int, ...]] = []
    votes = []
    before = 0
    for structure, count in parts:
        place = range(before, before + count).__getitem__
        cuts += [tuple(map(place, cut)) for cut in structure.cuts]
        votes += [vote.moved(place) for vote in structure.votes]
        before += count

    def pieces(values: Values) -> list[Array]:
        return [piece for structure, _ in parts for piece in structure.pieces(values)]

    return Structure(pieces, cuts, votes=votes)


def _within(phase: Phase, life: Ages, joint: Joint) -> tuple[Structure, int]:
    """The phase's cuts, each with the conditions that the event falls in it; and the number of its pieces."""
    own = phase.structure
    (first, last, _) = phase.ages
    start = (first - life.first) / life.duration
    end = 1 - (life.last - last) / life.duration
    # As (sign, score): the event is in the phase where sign * (its own score - score) is below 0.
    bounds = [(sign, -normal.index_of(share)) for sign, share in ((-1, start), (1, end)) if 0 < share < 1]
    voters = [piece for vote in own.votes for piece in (vote.piece, *vote.members)]
    rows = sorted({*voters, *(piece for cut in own.cuts for piece in cut)})
    place = {row: i for i, row in enumerate(rows)}.__getitem__
    of_rows = own.only(rows)
    count = len(rows) + len(bounds)

    def pieces(values: Values) -> Sequence[Array]:
        """The search sees the age rise smoothly, and held at the phase's ends, where its formula stops."""
        score = values[TIME_SCORE]
        years = np.interp(normal.tail(-score), [start, end], [first, last])
        return [*of_rows(joint.later(values, years)), *(sign * (score - edge) for sign, edge in bounds)]

    cuts = [(*map(place, cut), *range(len(rows), count)) for cut in own.cuts]
    return Structure(pieces, cuts, votes=[vote.moved(place) for vote in own.votes]), count
