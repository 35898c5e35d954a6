"""What `design` is asked for, and what it gives."""

from collections.abc import Sequence

from ...frozen import frozen
from ...inputs.case.draft import Draft
from ...inputs.case.overrides import names_of


@frozen
class Goal:
    names: Sequence[str]
    beta: float | None = None
    least_cost: bool = False
    between: tuple[str, str] | None = None


def solves_years(draft: Draft, goal: Goal | None) -> bool:
    """A case's own variable of that name comes first."""
    return goal is not None and "years" in goal.names and "years" not in names_of(draft)
