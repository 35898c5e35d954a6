"""What a change that no test caught does to the results of the fixed commands in commands.py."""

import json
import math
import re
from collections.abc import Iterator

BEYOND = "changes a result beyond its stated error"
WITHIN = "changes a result, within its stated error"
UNREACHED = "is reached by no fixed command"
SAME = "changes no result of the fixed commands"

STANDARD_ERRORS = 4
ROUNDING = 1e-9  # A figure that moves by less than this fraction is the same.
UNSAMPLED_TOLERANCE = 1e-3  # For a figure that has no stated error, or whose samples are the same.
SAMPLED_FACTOR = 2  # With other samples, a standard error or a cost may move by this factor.
SCATTERING = ("std_error", "evaluations", "solver_runs")

Figure = float | str | bool | None


def effect(printed_before: str, printed_after: str) -> tuple[str, str]:
    """SAME, WITHIN or BEYOND, and a difference that shows it.

    If every Pf and count of evaluations is as it was, the samples were the same, and all the other figures
    should be too. If not, only the figures with a standard error are judged, and those errors and the cost.
    """
    before = dict(_figures(json.loads(printed_before)))
    after = dict(_figures(json.loads(printed_after)))
    moved = [key for key in before | after if not _is_close(before.get(key), after.get(key), ROUNDING)]
    if not moved:
        return SAME, ""
    states_errors = any(key.endswith("std_error") and value for key, value in before.items())
    is_resampled = states_errors and any(key.endswith(("pf", "evaluations", "loss")) for key in moved)
    if is_resampled:
        beyond = [key for key in moved if _is_beyond_scatter(key, before, after)]
    else:
        beyond = [key for key in moved if not _is_close(before.get(key), after.get(key), UNSAMPLED_TOLERANCE)]
    key = (beyond or moved)[0]
    return BEYOND if beyond else WITHIN, f"{key} was {before.get(key)!r:.100}, is {after.get(key)!r:.100}"


def _figures(value: object, key: str = "") -> Iterator[tuple[str, Figure]]:
    """Each figure of a result, under a key such as /result/modes/collapse/pf."""
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _figures(part, f"{key}/{name}")
    elif isinstance(value, list):
        for index, part in enumerate(value):
            name = part.get("name", index) if isinstance(part, dict) else index
            yield from _figures(part, f"{key}/{name}")
    else:
        yield key, value


def _are_numbers(*figures: Figure) -> bool:
    return all(type(figure) in (int, float) for figure in figures)


def _is_close(before: Figure, after: Figure, tolerance: float) -> bool:
    if _are_numbers(before, after):
        return math.isclose(before, after, rel_tol=tolerance)
    return before == after


def _is_beyond_scatter(key: str, before: dict[str, Figure], after: dict[str, Figure]) -> bool:
    old = before.get(key)
    new = after.get(key)
    parent, _, name = key.rpartition("/")
    if name in ("status", "converged"):
        return True
    if parent.endswith("warnings"):
        return _words(old) != _words(new)
    if not _are_numbers(old, new):
        return False
    if name in SCATTERING and parent == "/result":
        return max(old, new) > SAMPLED_FACTOR * min(old, new)
    error_key = f"{parent}/std_error" if name in ("pf", "value") else f"{key}_std_error"
    errors = (before.get(error_key), after.get(error_key))
    if key == "/result/pf" and errors == (None, None):  # As FORM's is, beside a loss that was sampled.
        return not _is_close(old, new, UNSAMPLED_TOLERANCE)
    return _are_numbers(*errors) and abs(new - old) > STANDARD_ERRORS * math.hypot(*errors)


def _words(message: Figure) -> list[str]:
    return re.findall("[A-Za-z]{2,}", str(message))
