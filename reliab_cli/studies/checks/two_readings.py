"""Cases about time whose text has two readings. Each keeps its result, and is told how to state either."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...errors import InputError, Slip
from ...inputs.case import overrides
from ...inputs.case.draft import Draft
from ...models.case import Case, Measure
from ...probability.life import Life
from ...results.answer import Result
from ...results.design import Design, Solved
from .annual_curves import misread_curves

_OTHER_VALUE = 1.1  # Times the case's own. It stands in for a solved value, where none was found.


def two_readings(draft: Draft, case: Case, life: Life | None) -> Iterator[str]:
    """The checks are imported only for a case that they can apply to, so that a plain run starts quickly."""
    yield from misread_curves(draft, case, life)
    if life or case.survived:
        from .followers import unstated_followers

        yield from unstated_followers(draft, case)
    if case.renewals:
        from .processes import misread_processes

        yield from misread_processes(draft, case)
    if life and not case.clock:
        yield from _age_that_stands_still(draft, case)
    if not (case.evidence or case.clock or case.renewals):
        return
    from .changed_past import changed_past
    from .unstated_renewal import growth_under_readings, past_without_rate, unrenewed_maxima

    yield from changed_past(draft, case)
    yield from past_without_rate(case, life)
    yield from growth_under_readings(draft, case, life)
    yield from unrenewed_maxima(draft, case, life)


def _age_that_stands_still(draft: Draft, case: Case) -> Iterator[str]:
    for name in case.inputs:
        if name.lower() == "age" and name in case.numbers and name not in case.lasting:
            yield Slip(
                f"{overrides.line_of(draft, name)}: {name} keeps its value for the whole life, so nothing "
                f"ages. Add time: {name} to move it forward, or lasting: [{name}] to keep it."
            )


def with_readings_of_design(result: Result, draft: Draft, case: Case, life: Life | None) -> Result:
    """Only the solved values show whether a design has changed the past."""
    if not (isinstance(result, Design) and case.evidence):
        return result
    solved = _with_values(draft, case, [each for each in result.solved_all if each.name in case.numbers])
    try:
        solved_case = solved.check()
    except InputError:
        return result
    found = two_readings(solved, solved_case, life)
    warnings = tuple(dict.fromkeys([*found, *result.answer.warnings]))
    return replace(result, answer=replace(result.answer, warnings=warnings))


def _with_values(draft: Draft, case: Case, solved: Sequence[Solved]) -> Draft:
    for each in solved:
        start = case.numbers[each.name]
        value = (_OTHER_VALUE * start.value or 1.0) if each.value is None else each.value
        address = overrides.resolve(draft, each.name, "--solve")
        draft = overrides.override(draft, address, str(Measure(float(value), start.unit)), "--solve")
    return draft
