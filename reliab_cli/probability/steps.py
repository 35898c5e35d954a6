"""Cut sets that lead the search past the steps of a discrete or intermittent variable.

Such a variable has no slope between its steps, so no gradient leads from one of its values to the next. Each
step therefore adds a cut set of its own: failure together with a score beyond that step. These lie within the
failure region, so they change where the search looks and not what fails.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .joint import Joint
from .normal import Array
from .structure import Phase, Structure
from .values import Values, score_key

_MOST_CUTS = 24  # That the steps may add, since each has a search of its own.
_THINNED_ABOVE = 4 * _MOST_CUTS  # With more steps than this, only some of them are used.
_PAST_STEP = 0.005  # Standard deviations: far more than a finite difference, and nothing in probability.
_PROBED_SCORES = (-12, 0, 12)  # Beyond every step on both sides, and between.


class _Step(NamedTuple):
    variable: str
    score: float

    def margin(self, values: Values) -> Array:
        """Below 0 where the variable's score lies beyond the step, as seen from its median."""
        outwards = 1 if self.score >= 0 else -1
        return abs(self.score) + _PAST_STEP - outwards * values[score_key(self.variable)]


def with_cuts_past_steps(
    phase: Phase, joint: Joint, stepped: Sequence[str], margin: Callable[[Values], Array], may_probe: bool
) -> Phase:
    """The new pieces are one for each step, then the whole margin, and then the phase's own."""
    own = phase.structure
    every_cut = list(range(len(own.cuts)))
    moved_by = {name: _cuts_moved_by(name, phase, joint) if may_probe else every_cut for name in stepped}
    steps = _steps_of(joint, [name for name in stepped if moved_by[name]])
    if not steps:
        return phase
    # If a cut set for each step and each cut that it moves would be too many, a step takes the whole margin.
    uses_whole_margin = sum(len(moved_by[step.variable]) for step in steps) > _MOST_CUTS
    whole_margin = len(steps)

    def shifted(piece: int) -> int:
        return whole_margin + 1 + piece

    def pieces(values: Values) -> list[Array]:
        whole = margin(values) if uses_whole_margin else np.ones(1)
        return [*(step.margin(values) for step in steps), whole, *own.pieces(values)]

    own_cuts = [tuple(map(shifted, cut)) for cut in own.cuts]
    new_cuts: list[tuple[int, ...]] = []
    for piece, step in enumerate(steps):
        if uses_whole_margin:
            new_cuts.append((piece, whole_margin))
        else:
            new_cuts += [(piece, *own_cuts[cut]) for cut in moved_by[step.variable]]
    votes = [vote.moved(shifted) for vote in own.votes]
    return Phase(phase.ages, Structure(pieces, [*own_cuts, *new_cuts], votes=votes))


def _steps_of(joint: Joint, names: Sequence[str]) -> list[_Step]:
    """The likeliest to be passed comes first."""
    steps = [_Step(name, score) for name in names for score in joint.variables[name].steps]
    steps.sort(key=lambda step: abs(step.score))
    if len(steps) > _THINNED_ABOVE:
        return steps[:: len(steps) // _MOST_CUTS + 1]
    return steps


def _cuts_moved_by(name: str, phase: Phase, joint: Joint) -> list[int]:
    """The cut sets that have a piece which changes with this variable, at either end of the phase."""
    # Two arbitrary points, in case the others happen to cancel the variable at one of them.
    bases = np.sin(np.arange(1.0, 1 + 2 * joint.dimension) ** 2).reshape(-1, 2)  # (coordinates, 2)
    u = bases.repeat(len(_PROBED_SCORES), axis=1)
    own_coordinate = np.flatnonzero(joint.factor[list(joint.variables).index(name)])[-1]
    u[own_coordinate] = np.tile(_PROBED_SCORES, 2)
    moved = set()
    for years in {phase.ages.first, phase.ages.last}:
        for row, piece in enumerate(phase.structure.pieces(joint.later(joint.at(u), years))):
            if np.size(piece) > 1 and np.diff(piece.reshape(2, -1)).any():
                moved.add(row)
    return [number for number, cut in enumerate(phase.structure.cuts) if moved.intersection(cut)]
