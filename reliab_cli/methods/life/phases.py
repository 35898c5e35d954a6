"""One event at a random time in a life, as an ordinary problem that the search can explore.

The time of the event is uniform over the life, and its standard normal score is one more coordinate. A life
may have phases, such as those before and after a repair, each with its own cut sets. "Within this phase" is
then up to two more pieces of each of those cut sets, which are linear in that score.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...probability import normal
from ...probability.joint import Extended, Joint
from ...probability.life import Timeline
from ...probability.normal import Array
from ...probability.problem import Problem
from ...probability.structure import Ages, Phase, Structure, Vote
from ...probability.values import Auxiliary, Values

_TIME_SCORE = Auxiliary("time of the event")


def at_any_time(problem: Problem, timeline: Timeline, span: float) -> Problem:
    """Failure in one event within the first `span` years. Without ageing that is the problem itself."""
    if not timeline.ageing:
        return problem
    joint = problem.joint
    is_annual = not timeline.life.rate
    first_event = 1 if is_annual else 0
    ages = Ages(timeline.lead + first_event, timeline.lead + span, is_annual)

    def values_at(u: Array) -> Values:
        elapsed = span * normal.tail(-u[-1])
        years = np.ceil(elapsed) if is_annual else elapsed
        return {**joint.later(joint.at(u[:-1]), timeline.lead + years), _TIME_SCORE: u[-1]}

    return Problem(
        Extended(joint, 1, values_at),
        problem.margin,
        problem.describe,
        split=lambda: _union([_within(phase, ages, joint) for phase in problem.phases(ages)]),
        evaluation=problem.evaluation,
        weight=problem.weight,
    )


class _PhaseCuts(NamedTuple):
    structure: Structure
    piece_count: int


def _union(phases: Sequence[_PhaseCuts]) -> Structure:
    """The cut sets of all the phases, with each phase's pieces numbered after those of the one before."""
    cuts: list[tuple[int, ...]] = []
    votes: list[Vote] = []
    first_piece = 0
    for structure, piece_count in phases:
        renumbered = range(first_piece, first_piece + piece_count).__getitem__
        cuts += [tuple(map(renumbered, cut)) for cut in structure.cuts]
        votes += [vote.moved(renumbered) for vote in structure.votes]
        first_piece += piece_count

    def pieces(values: Values) -> list[Array]:
        return [piece for phase in phases for piece in phase.structure.pieces(values)]

    return Structure(pieces, cuts, votes=votes)


def _within(phase: Phase, life: Ages, joint: Joint) -> _PhaseCuts:
    """The phase's cut sets, each with the conditions that the event falls in the phase."""
    own = phase.structure
    # The phase's ends, as shares of the life. An end that is also the life's needs no condition.
    start = (phase.ages.first - life.first) / life.duration
    end = 1 - (life.last - phase.ages.last) / life.duration
    start_scores = [-normal.index_of(start)] if 0 < start < 1 else []
    end_scores = [-normal.index_of(end)] if 0 < end < 1 else []
    used = _pieces_in_use(own)
    used_pieces = own.only(used)

    def pieces(values: Values) -> Sequence[Array]:
        """The search sees the age rise smoothly, and stop at the phase's ends, where its formula does."""
        score = values[_TIME_SCORE]
        years = np.interp(normal.tail(-score), [start, end], [phase.ages.first, phase.ages.last])
        after_start = [edge - score for edge in start_scores]
        before_end = [score - edge for edge in end_scores]
        return [*used_pieces(joint.later(values, years)), *after_start, *before_end]

    piece_count = len(used) + len(start_scores) + len(end_scores)
    conditions = range(len(used), piece_count)
    renumbered = {piece: number for number, piece in enumerate(used)}.__getitem__
    cuts = [(*map(renumbered, cut), *conditions) for cut in own.cuts]
    votes = [vote.moved(renumbered) for vote in own.votes]
    return _PhaseCuts(Structure(pieces, cuts, votes=votes), piece_count)


def _pieces_in_use(structure: Structure) -> list[int]:
    in_cuts = {piece for cut in structure.cuts for piece in cut}
    in_votes = {piece for vote in structure.votes for piece in (vote.piece, *vote.members)}
    return sorted(in_cuts | in_votes)
