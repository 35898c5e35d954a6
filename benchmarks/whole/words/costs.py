"""The cost of failure."""

from ..draft import Draft
from .families import usual


def no_cost(draft: Draft) -> None:
    """Most cases have none."""


def constant_loss(draft: Draft) -> None:
    draft.cost["failure"] = draft.between(100, 9000)


def random_loss(draft: Draft) -> None:
    """It is independent of the failure."""
    draft.add("value", usual(draft, 1000, draft.between(0.3, 1)))
    draft.only_for["value"] = "cost"
    draft.cost["failure"] = "200 + value"


def loss_rests_on_load(draft: Draft) -> None:
    draft.cost["failure"] = f"50 + {draft.bare(draft.load)}^2 / 20 + abs({draft.bare('R')})"


def discounting(draft: Draft) -> None:
    draft.cost["discount_rate"] = draft.between(0.01, 0.08)
