"""A flag, a sweep or a design changes the whole case, and so its past. That may not be what was meant.

Whether the past saw a change is tested on the limit states themselves. They are evaluated with and without
it, at the same scores and at the ages that were survived. So a change that acts only on a cost, on a proof
load or under `where(age > 40, ...)` is not reported.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, Slip
from ...formulas.graph import Program
from ...frozen import frozen
from ...inputs.case import overrides
from ...inputs.case.draft import Change, Draft
from ...models import model_of
from ...models.case import Case, Survived
from ...models.compiled import Formulas
from ...probability.joint import Joint
from ...probability.life import Life
from ...probability.normal import Array
from ...probability.streams import Use, stream
from ...probability.values import Values

_PROBES = 1024  # Enough for several at every age of a long past.
_PROBE_WIDTH = 2.5  # Times the variables' own, so that the probes reach the branches that only a tail takes.
_ROUNDING = 1e-9  # The same value in another unit differs by less than this share.


@frozen
class _Original:
    """The case as its file has it, with any changes that it needs to be complete."""

    draft: Draft
    case: Case
    changes: Sequence[Change]  # The remaining ones.


def changed_past(draft: Draft, case: Case) -> list[str]:
    original = _original(draft) if case.evidence else None
    if original is None:
        return []
    warnings: list[str] = []
    if not math.isclose(case.age, original.case.age, rel_tol=_ROUNDING):
        warnings += _moved_with_the_age(case, original.case)
    for each in case.evidence:
        if isinstance(each, Survived) and each.life.span and not each.is_as_changed:
            names = _seen_by_the_past(original, case, each.life)
            warnings += [_rewritten(each, name, original.case) for name in names]
    return warnings


def _original(draft: Draft) -> _Original | None:
    """None if nothing has been changed, or if the case is complete only with every change."""
    before = draft.unchanged or draft
    for done, change in enumerate(draft.changes):
        if case := _checked(before):
            return _Original(before, case, draft.changes[done:])
        before = overrides.override(before, *change)
    return None


def _checked(draft: Draft) -> Case | None:
    try:
        return draft.check()
    except InputError:
        return None


def _moved_with_the_age(case: Case, original: Case) -> Iterator[str]:
    assert case.clock
    age = case.clock.name
    for each in case.evidence:
        if each.is_dated:
            continue
        if not isinstance(each, Survived):
            if age in case.needs(each.formulas):
                yield Slip(
                    f"{each.where}: this evidence has no date, so it moves as {age} is changed. "
                    f"Add at: {_today(original)} to keep its date, or at: {age} to move it."
                )
        elif original.survived and each.life.span == original.survived.span:  # Or a flag has set the span.
            key = "events" if each.life.events else "years"
            yield Slip(
                f"{each.where}: survived covers the last {each.life.span:g} years, so it moves as {age} is "
                f"changed. Write {key}: {age} if the structure has survived to each age, or add at: {age} "
                f"beside survived to move those years. To look ahead from today, use `reliab lifetime`."
            )


def _today(case: Case) -> str:
    assert case.clock
    return f"{case.age:.12g} yr" if case.clock.name in case.units else f"{case.age:.12g}"


def _rewritten(survived: Survived, name: str, original: Case) -> str:
    if original.clock:
        age = original.clock.name
        additions = f"the variable today: {_today(original)}"
    else:
        age = "age"
        span = f"{(original.survived or survived.life).span:g}"
        additions = f"time: age and the variables age: {span} and today: {span}"
    return Slip(
        f"{survived.where}: the past that was survived also saw {name}, so the change to it is applied to "
        "that past too. If that is meant, add `as: changed` within survived. If only the future is meant, "
        f"add {additions}, write where({age} > today, new, old), and give --years."
    )


def _seen_by_the_past(original: _Original, case: Case, past: Life) -> list[str]:
    """The names whose changes alter a limit state in the past. A change of the age alone never does."""
    as_written = _past_margins(original.case, case.age, past)

    def differs(other: Case) -> bool:
        margins = _past_margins(other, case.age, past)
        if other.system != original.case.system or margins.shape != as_written.shape:
            return True
        sizes = np.median(np.abs(np.nan_to_num(as_written)), axis=1, keepdims=True)
        return not np.isclose(margins, as_written, _ROUNDING, _ROUNDING * sizes, equal_nan=True).all()

    if not differs(case):
        return []
    last = {overrides.name_at(change.address): change for change in original.changes}
    alone = {name: _checked(overrides.override(original.draft, *change)) for name, change in last.items()}
    # Some changes are valid, or reach the past, only together.
    return [name for name, other in alone.items() if other and differs(other)] or [" and ".join(last)]


@np.errstate(all="ignore")
def _past_margins(case: Case, age: float, past: Life) -> Array:
    """(limit states, probes), in a past that ends at this age."""
    if past.rate:
        years_ago = past.span * (np.arange(_PROBES) + 0.5) / _PROBES
    else:
        years_ago = np.linspace(0, past.span - 1, _PROBES).round()
    if case.clock:
        case = replace(case, inputs={**case.inputs, case.clock.name: age * case.clock.year})
    if case.limit_states:
        formulas = Formulas(case)
        program = Program(formulas.graph, [formulas.add(each) for each in case.limit_states.values()])
        values = _probes(case.joint(), years_ago)
        margins = program({**values, **_stand_in_outputs(case, values)})
    else:
        problem = model_of(case).failure
        margins = [problem.margin(_probes(problem.joint, years_ago))]
    return np.array([np.broadcast_to(margin, _PROBES) for margin in margins], dtype=float)


def _probes(joint: Joint, years_ago: Array) -> Values:
    """A variable's scores follow from its name, so they stay the same if another is made fixed or random."""
    u = np.zeros((joint.dimension, _PROBES))
    for row, name in zip(u, joint.variables):
        row[:] = _PROBE_WIDTH * _scores(name)
    return joint.later(joint.at(u), -years_ago)


def _scores(name: str) -> Array:
    return stream(0, Use.CHANGED_PAST, zlib.crc32(name.encode())).standard_normal(_PROBES)


def _stand_in_outputs(case: Case, values: Values) -> Values:
    """No solver is run for a check. Each output is taken to be a positive number that any input changes."""
    if not case.solver:
        return {}
    mixed = sum(np.arcsinh(values[name]) * _scores(name) for name in case.solver.inputs)
    return {name: np.abs(mixed + _scores(name)) for name in case.solver.outputs}
