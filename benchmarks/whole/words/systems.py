"""The shape of the limit state: definitions, tables and several modes."""

from ..draft import FORCE, TYPICAL, Draft
from .families import usual


def define(draft: Draft) -> None:
    draft.define["resistance"] = " * ".join(draft.capacity)
    draft.capacity = ["resistance"]


def table(draft: Draft) -> None:
    draft.add("slenderness", {"dist": "uniform", "min": 20, "max": 110})
    draft.tables["reduction"] = {
        "x": [30, 60, 80, 100],
        "y": [1.1, 1.05, 0.95, 0.85],
        "y_scale": draft.pick(("linear", "log")),
        "beyond": draft.pick(("hold", "extend")),
    }
    draft.capacity.append("reduction(slenderness)")


def one_mode(draft: Draft) -> None:
    """The model's own word has made it."""


def _add_modes(draft: Draft, count: int) -> None:
    """They carry the same loads. Each has a strength of its own, and only some of them wear."""
    for name in ("second", "third")[:count]:
        strength = f"R_{name}"
        draft.add(strength, usual(draft, TYPICAL * draft.between(0.85, 1.1), draft.between(0.08, 0.2)), FORCE)
        others = [each for each in draft.capacity if each != "R"] if draft.happens(0.5) else ["factor"]
        draft.modes[name] = f"{' * '.join(others)} * {strength} - {{demand}}"


def series(draft: Draft) -> None:
    _add_modes(draft, draft.whole(1, 2))
    draft.system = "series"


def parallel(draft: Draft) -> None:
    _add_modes(draft, draft.whole(1, 2))
    draft.system = "parallel"


def vote(draft: Draft) -> None:
    _add_modes(draft, 2)
    draft.system = "at_least(2, main, second, third)"


def cut_sets(draft: Draft) -> None:
    _add_modes(draft, 2)
    draft.system = draft.pick(("main or (second and third)", "main and (second or third)"))
