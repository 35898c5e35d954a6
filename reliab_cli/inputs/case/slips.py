"""Formulas that are sound arithmetic, but are probably not what was meant."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...errors import brief
from ...formulas.formula import Formula, Step
from ...formulas.graph import OPERATIONS
from ...formulas.table import Lookup
from ...probability.distributions import Distribution
from ...probability.inputs import Derived, Input
from ..units.angles import TRIGONOMETRY


class Look(NamedTuple):
    """What a term is like at the median inputs."""

    value: float
    random: bool = False
    positive: bool = False  # Unless an input takes a value that it physically cannot.
    ratio: bool = False  # It divides by something random, and is not a difference.
    difference: bool = False
    degrees: bool = False  # A bare number, or a plain multiple of one, that is too large for radians.
    scale: bool = False  # A fixed number such as 2 or 2/3, which leaves degrees as degrees.


def look_of(x: Input, has_unit: bool) -> Look:
    if isinstance(x, Derived):
        return Look(x.typical, random=True)
    if not isinstance(x, Distribution):
        return Look(x, positive=x > 0, degrees=not has_unit and _is_round(x), scale=0 < x <= 1)
    low, middle = x.at(np.array([-2.0, 0.0])).tolist()
    narrow = not has_unit and abs(middle - low) < abs(middle)
    return Look(middle, True, low > 0, degrees=narrow and math.pi < abs(middle) <= 360)


def _is_round(x: float) -> bool:
    return 2 <= abs(x) <= 360 and (abs(x) > math.tau or 2 * x == round(2 * x))


def inspect(
    formula: Formula, looks: Mapping[str, Look], tables: Mapping[str, Lookup]
) -> tuple[Look, list[str]]:
    """The formula's own look, and a warning for each angle that seems to be in degrees."""
    warnings = []

    def visit(step: Step, terms: list[Look]) -> Look:
        if step.op == "number":
            number = float(formula.term(step))
            return look_of(number, False)._replace(scale=0 < number <= 4)
        if not step.arity:
            return looks.get(formula.term(step), Look(math.pi, positive=True))
        first = terms[0]
        last = terms[-1]
        if step.op in TRIGONOMETRY and first.degrees and abs(first.value) >= 2:
            warnings.append(
                f"has {brief(formula.term(step), 40)}, which takes radians, and its angle of about "
                f"{first.value:.3g} looks like degrees. If it is, write {step.op}(radians(...))."
            )
        value = float(
            (OPERATIONS.get(step.op) or tables[step.op])(*(np.float64(term.value) for term in terms))
        )
        look = Look(value, any(term.random for term in terms), _is_positive(step.op, terms, value))
        if step.op in ("+", "-", "neg", "abs", "min", "max"):
            degrees = any(term.degrees for term in terms)
            ratio = step.op in ("+", "min", "max") and any(term.ratio for term in terms)
            difference = step.op in ("-", "neg") or (step.op != "+" and any(t.difference for t in terms))
            return look._replace(degrees=degrees, ratio=ratio and look.positive, difference=difference)
        if step.op in ("*", "/"):
            degrees = (first.degrees and last.scale) or (step.op == "*" and last.degrees and first.scale)
            scaled = [term.difference for term in terms if term.random] == [True]
            ratio = (step.op == "/" and last.random and not first.difference) or first.ratio or last.ratio
            both = first.scale and last.scale
            return look._replace(degrees=degrees and not both, ratio=ratio, difference=scaled, scale=both)
        return look._replace(ratio=first.ratio and step.op in ("sqrt", "**"))

    return formula.fold(visit), warnings


def _is_positive(op: str, terms: list[Look], value: float) -> bool:
    if op in ("+", "*", "/", "min", "max"):
        return all(term.positive for term in terms)
    if op == "**":
        return terms[0].positive
    return op in ("sqrt", "exp", "abs") or (op in TRIGONOMETRY and value > 0)


def safety_factor(look: Look) -> str | None:
    """A warning for a margin that is a ratio: it fails at 1, and reliab looks for failure at 0."""
    if not (look.ratio and (look.positive or look.value > 1)):
        return None
    return (
        f"is a ratio, typically {look.value:.3g}, but failure is where the margin is below 0, not 1. "
        "For a safety factor write capacity / demand - 1, and for a utilisation 1 - demand / capacity."
    )
