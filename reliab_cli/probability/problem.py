"""What a method may know about a case."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .estimate import Estimate
from .inputs import Values
from .joint import Joint, score_key
from .life import Life
from .normal import Array

Pieces = Callable[[Values], Sequence[Array]]


_MOST_GUIDES = 24
_MOST_STRATA = 64  # Each takes some hundredths of a second to fit to the measurements.
_PAST_STEP = 0.005  # Standard deviations: far more than a finite difference, and nothing in probability.


class Vote(NamedTuple):
    """`piece` is below 0 where at least `needed` of the pieces `members` are."""

    piece: int
    needed: int
    members: tuple[int, ...]

    def moved(self, place: Callable[[int], int]) -> "Vote":
        return Vote(place(self.piece), self.needed, tuple(map(place, self.members)))


class Ages(NamedTuple):
    """When events come, in years from now: each year from `first` to `last`, or at any time between."""

    first: float
    last: float
    yearly: bool

    @property
    def duration(self) -> float:
        """A yearly event stands for its whole year."""
        return self.last - self.first + (1 if self.yearly else 0)


NOW = Ages(0.0, 0.0, yearly=True)


class Phase(NamedTuple):
    """A part of a life, such as that before a repair, with only the cuts that can fail in it."""

    ages: Ages
    structure: "Structure"


@dataclass(frozen=True)
class Structure:
    """Failure as a union of cuts. A cut fails where all of its pieces are below 0."""

    pieces: Pieces
    cuts: Sequence[tuple[int, ...]]
    select: Callable[[Sequence[int]], Pieces] | None = None  # A quicker way to some of the pieces.
    votes: Sequence[Vote] = ()
    by_age: Callable[[Ages], Sequence[Phase]] | None = None  # Where the age may decide between its cuts.

    def phases(self, ages: Ages) -> Sequence[Phase]:
        return self.by_age(ages) if self.by_age else [Phase(ages, self)]

    def only(self, rows: Sequence[int]) -> Pieces:
        if self.select:
            return self.select(rows)
        return lambda values: [piece for i, piece in enumerate(self.pieces(values)) if i in rows]


@dataclass(frozen=True)
class Evidence:
    """What is known of the lasting inputs."""

    holds: Callable[[Values], Array] | None = None  # 1 where all that was observed is true, 0 or NaN if not.
    region: Structure = Structure(lambda _: [], [()])  # The same, as cuts.
    misfits: Pieces | None = None  # Of each measurement, in its own standard deviations.
    survived: Life | None = None
    inputs: Collection[str] = ()  # Those that it rests on.
    solved_at: tuple[float, ...] = ()  # Its times, in years from now, if it uses a solver's outputs.


class Factors(NamedTuple):
    """Parts that must all fail for the whole to."""

    variables: Sequence[Collection[str]]  # The inputs that each rests on.
    of: "Callable[[Sequence[int]], Problem]"  # Some of them together, as a problem of their own.


@dataclass(frozen=True)
class Problem:
    joint: Joint
    margin: Callable[[Values], Array]  # Below 0 is failure; NaN is undefined.
    describe: Callable[[Values], str]  # Names what is undefined at one point, and the inputs there.
    split: Callable[[], Structure] | None = None
    mode_names: tuple[str, ...] = ()
    modes: Callable[[Values], Array] | None = None  # (modes, points): which modes a failure counts for.
    modes_partition: bool = False  # Every point, safe or not, belongs to exactly one mode.
    series: bool = True  # The system fails whenever a mode does.
    alone: "Callable[[int], Problem] | None" = None  # One mode as a problem of its own.
    factors: "Factors | None" = None
    integral: Callable[[], Estimate] | None = None  # The model's own quadrature.
    convex: bool = False  # The safe set is convex in standard normal space.
    surrogate: Any = None  # What stands in for the user's solver, while it has yet to be learnt.
    costly: bool = False  # Each evaluation is a run of the solver itself, which spreads its own calls.
    nudge: float = 1e-6  # For finite differences. A solver that prints six digits needs far more.
    work: int = 0  # The time of an evaluation beyond a short formula's, in that of drawing one variable.
    evidence: Evidence | None = None
    weight: Callable[[Values], Array] | None = None  # What each failure counts for, if not 1.

    @property
    def dimension(self) -> int:
        return self.joint.dimension

    @property
    def trial_work(self) -> int:
        return self.dimension + 2 + self.work

    @property
    def block(self) -> int:
        """Points at a time: few enough to stay near the cache, and enough that threads seldom wait."""
        return (
            64
            if self.costly
            else max(2**11, min(100_000, 2**20 // max(1, len(self.joint.variables), self.work // 4)))
        )

    @cached_property
    def structure(self) -> Structure:
        """At the present age."""
        return self.phases(NOW)[0].structure

    @cached_property
    def stratified(self) -> list[str]:
        """Measured variables with steps, as many as can be divided at them. They are independent."""
        if not (self.evidence and self.evidence.misfits):
            return []
        joint, strata = self.joint, 1
        rows = dict(zip(joint.variables, joint.factor))
        names: list[str] = []
        for name in (name for name in joint.stepped if name in self.evidence.inputs):
            count = strata * (len(joint.variables[name].steps) + 1)
            if count <= _MOST_STRATA and np.allclose([rows[name] @ rows[other] for other in names], 0):
                names.append(name)
                strata = count
        return names

    def stated_structure(self) -> Structure:
        """As the model gives it: at any age, and without the cuts that a variable's steps add."""
        return self.split() if self.split else self.unsplit()

    def unsplit(self) -> Structure:
        """The whole margin as one cut."""
        return Structure(lambda values: [self.margin(values)], [(0,)])

    def phases(self, ages: Ages) -> Sequence[Phase]:
        own = self.stated_structure()
        if not self.joint.stepped:
            return own.phases(ages)
        return [Phase(when, self._past_steps(structure, when)) for when, structure in own.phases(ages)]

    def _past_steps(self, own: Structure, ages: Ages) -> Structure:
        """A variable has no slope on an atom, so each step adds a cut: failure beyond that step."""
        variables = self.joint.variables
        stepped = [name for name in self.joint.stepped if name not in self.stratified]  # Strata have cuts.
        touched = {name: self._cuts_moved_by(name, own, ages) for name in stepped}
        if not (
            steps := [(name, z) for name, cuts in touched.items() if cuts for z in variables[name].steps]
        ):
            return own
        steps = sorted(steps, key=lambda step: abs(step[1]))
        steps = steps[:: len(steps) // _MOST_GUIDES + 1] if len(steps) > 4 * _MOST_GUIDES else steps
        count, whole = len(steps), sum(len(touched[name]) for name, _ in steps) > _MOST_GUIDES

        def pieces(values: Values) -> list[Array]:
            before = [abs(z) + _PAST_STEP - (1 if z >= 0 else -1) * values[score_key(n)] for n, z in steps]
            return [*before, self.margin(values) if whole else np.ones(1), *own.pieces(values)]

        cuts = [tuple(count + 1 + piece for piece in cut) for cut in own.cuts]
        guides = [
            (i, *cut)
            for i, (name, _) in enumerate(steps)
            for cut in ([(count,)] if whole else [cuts[c] for c in touched[name]])
        ]
        votes = [vote.moved(lambda piece: count + 1 + piece) for vote in own.votes]
        return Structure(pieces, [*cuts, *guides], votes=votes)

    def _cuts_moved_by(self, name: str, own: Structure, ages: Ages) -> list[int]:
        if self.costly:  # No meter counts these evaluations.
            return list(range(len(own.cuts)))
        joint, u = (
            self.joint,
            np.sin(np.arange(1.0, 1 + 2 * self.dimension) ** 2).reshape(-1, 2).repeat(3, axis=1),
        )
        column = np.flatnonzero(joint.factor[list(joint.variables).index(name)])[-1]
        u[column] = [-12, 0, 12] * 2
        moved = {
            row
            for years in {ages.first, ages.last}
            for row, piece in enumerate(own.pieces(joint.later(joint.at(u), years)))
            if np.size(piece) > 1 and np.diff(piece)[[0, 1, 3, 4]].any()
        }
        return [c for c, cut in enumerate(own.cuts) if moved.intersection(cut)]

    def why_undefined(self, values: Values) -> str:
        return self.joint.fault(values) or self.describe(values)

    def margins(self, values: Values, count: int) -> Array:
        """One margin for each point, even if nothing random enters it."""
        margin = self.margin(values)
        return margin if np.shape(margin) == (count,) else np.full(count, margin, dtype=float)


def failing(margin: Array) -> Array:
    """An undefined margin is never safe."""
    return ~(margin >= 0)
