"""A reliability problem: the random variables, and the limit state whose probability a method finds."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..frozen import frozen
from .estimate import Estimate
from .joint import Joint
from .normal import Array
from .steps import with_cuts_past_steps
from .structure import NOW, Ages, Phase, Structure
from .values import Values

_SOLVER_BLOCK = 64  # Points at a time, where each is a run of the user's solver.
# Otherwise a block holds about this many numbers, which keeps it near the processor's cache,
_NUMBERS_IN_BLOCK = 2**20
# but enough points that threads seldom wait for one another,
_LEAST_BLOCK = 2**11
# and few enough that a run stops soon after it has met its target.
_LARGEST_BLOCK = 100_000
_FORMULA_WORK = 2  # A short formula takes about as long as drawing two variables.


class Modes(NamedTuple):
    """The named ways in which a system can fail."""

    names: tuple[str, ...]
    failed: Callable[[Values], Array]  # (modes, points): which modes a failure at each point counts for.
    alone: "Callable[[int], Problem] | None" = None  # One mode as a problem of its own.
    is_series: bool = True  # The system fails whenever one mode does.
    is_partition: bool = False  # Every point, safe or not, belongs to exactly one mode.


class Factors(NamedTuple):
    """The parts of a parallel system, which must all fail for the whole to fail."""

    variables: Sequence[Collection[str]]  # The inputs of each part.
    of: "Callable[[Sequence[int]], Problem]"  # Some of the parts together, as a problem of their own.


class Shortcuts(NamedTuple):
    """What a model knows of its limit state that may allow a quicker method."""

    factors: Factors | None = None
    integral: Callable[[], Estimate] | None = None  # The model's own quadrature.
    is_convex: bool = False  # The safe set is convex in standard normal space.


class Evaluation(NamedTuple):
    """How slow and how precise one evaluation of the limit state is."""

    work: int = 0  # Its time beyond a short formula's. The unit is the time to draw one variable.
    difference_step: float = 1e-6  # For finite differences. A solver that prints six digits needs far more.
    runs_solver: bool = False  # Each one is a run of the user's solver, which spreads its own calls.


@frozen
class Problem:
    """Pf = P[margin(X) < 0], where X = joint.at(U) and U is standard normal.

    With a `weight` w, the quantity sought is E[w(X); margin(X) < 0] instead.
    """

    joint: Joint
    margin: Callable[[Values], Array]  # NaN where the limit state is undefined.
    describe: Callable[[Values], str]  # Names what is undefined at one point, and the inputs there.
    split: Callable[[], Structure] | None = None  # Gives the failure region as cut sets, for the search.
    modes: Modes | None = None
    shortcuts: Shortcuts = Shortcuts()
    evaluation: Evaluation = Evaluation()
    weight: Callable[[Values], Array] | None = None
    stratified: Collection[
        str
    ] = ()  # Variables whose steps the sampling divides at, so that they need no cuts.

    @property
    def dimension(self) -> int:
        return self.joint.dimension

    @property
    def mode_names(self) -> tuple[str, ...]:
        return self.modes.names if self.modes else ()

    @property
    def trial_work(self) -> int:
        """The work of drawing one point and evaluating it."""
        return self.dimension + _FORMULA_WORK + self.evaluation.work

    @property
    def block(self) -> int:
        """The number of points to evaluate at a time."""
        if self.evaluation.runs_solver:
            return _SOLVER_BLOCK
        numbers_per_point = max(1, len(self.joint.variables), self.evaluation.work // 4)
        return max(_LEAST_BLOCK, min(_LARGEST_BLOCK, _NUMBERS_IN_BLOCK // numbers_per_point))

    @cached_property
    def structure(self) -> Structure:
        """The cut sets that the search uses, at the present age."""
        return self.phases(NOW)[0].structure

    def stated_structure(self) -> Structure:
        """The cut sets as the model gives them: at any age, and without those that a variable's steps add."""
        return self.split() if self.split else self.unsplit()

    def unsplit(self) -> Structure:
        """The whole margin as one cut set."""
        return Structure(lambda values: [self.margin(values)], [(0,)])

    def phases(self, ages: Ages) -> Sequence[Phase]:
        """The cut sets that the search uses, in each phase of these ages."""
        phases = self.stated_structure().phases(ages)
        stepped = [name for name in self.joint.stepped if name not in self.stratified]
        if not stepped:
            return phases
        may_probe = not self.evaluation.runs_solver  # No budget counts the probes.
        return [with_cuts_past_steps(phase, self.joint, stepped, self.margin, may_probe) for phase in phases]

    def why_undefined(self, values: Values) -> str:
        return self.joint.fault(values) or self.describe(values)

    def margins(self, values: Values, count: int) -> Array:
        """One margin for each point, even if nothing random enters it."""
        margin = self.margin(values)
        return margin if np.shape(margin) == (count,) else np.full(count, margin, dtype=float)


def failing(margin: Array) -> Array:
    """Where the limit state has failed. An undefined margin is never safe."""
    return ~(margin >= 0)
