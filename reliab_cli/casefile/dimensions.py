"""Dimensions as exponents of the base quantities, and the check that a formula's terms agree."""

from collections.abc import Mapping

from ..core.errors import FieldError, brief
from ..core.formula import COMPARISONS, LOGIC, Formula, Step, parse
from ..core.graph import evaluate

Dimension = tuple[tuple[str, float], ...]
PURE: Dimension = ()


def dimension_of(exponents: Mapping[str, float]) -> Dimension:
    return tuple(sorted((base, round(power, 6)) for base, power in exponents.items() if abs(power) > 1e-6))


def _mechanical(mass: float, length: float, time: float) -> Dimension:
    return dimension_of({"mass": mass, "length": length, "time": time})


# Each with the units to suggest.
KINDS: dict[str, tuple[Dimension, str]] = {
    "": (PURE, ""),
    "length": (_mechanical(0, 1, 0), "m or ft"),
    "inverse length": (_mechanical(0, -1, 0), "1/m or 1/ft"),
    "area": (_mechanical(0, 2, 0), "mm^2 or in^2"),
    "volume": (_mechanical(0, 3, 0), "m^3 or in^3"),
    "inertia": (_mechanical(0, 4, 0), "m^4 or in^4"),
    "mass": (_mechanical(1, 0, 0), "kg"),
    "time": (_mechanical(0, 0, 1), "s"),
    "speed": (_mechanical(0, 1, -1), "km/h or mph"),
    "force": (_mechanical(1, 1, -2), "kN or kip"),
    "moment": (_mechanical(1, 2, -2), "kN*m or kip*ft"),
    "stress": (_mechanical(1, -1, -2), "GPa or ksi"),
    "stiffness": (_mechanical(1, 0, -2), "kN/m or lb/in"),
    "unit weight": (_mechanical(1, -2, -2), "kN/m^3 or pcf"),
    "density": (_mechanical(1, -3, 0), "kg/m^3"),
}
_SPOKEN = {"": "pure number", "inertia": "length^4", "stiffness": "force per length"}


def spoken(dimension: Dimension) -> str:
    """Such as 'a force'."""
    kind = next((kind for kind, (known, _) in KINDS.items() if known == dimension), None)
    if kind is None:
        return "a quantity in " + " ".join(
            f"{base}^{power:g}".removesuffix("^1") for base, power in dimension
        )
    kind = _SPOKEN.get(kind, kind)
    return f"{'an' if kind[0] in 'ai' else 'a'} {kind}"


def product(first: Dimension, second: Dimension, power: float = 1) -> Dimension:
    """The dimension of first * second ** power."""
    exponents = dict(first)
    for base, exponent in second:
        exponents[base] = exponents.get(base, 0) + power * exponent
    return dimension_of(exponents)


def check(formula: Formula, dimensions: Mapping[str, Dimension], fixed: Mapping[str, float]) -> Dimension:
    """The formula's dimension. A literal 0 fits any."""
    if not any(dimensions.get(name) for name in formula.names):
        return PURE
    stack: list[tuple[Dimension | None, Step]] = []

    def quoted(step: Step) -> str:
        return f"'{brief(formula.term(step), 40)}'"

    for step in formula.steps:
        terms = [stack.pop() for _ in range(step.arity)][::-1]
        known = [dimension or PURE for dimension, _ in terms]
        result: Dimension | None = PURE
        if step.op == "number":
            result = PURE if float(formula.term(step)) else None
        elif step.op == "name":
            result = dimensions.get(formula.term(step), PURE)
        elif step.op in ("+", "-", "min", "max", "where", "abs", "neg", *COMPARISONS):
            alike = [term for term in terms[step.op == "where" :] if term[0] is not None]
            for dimension, other in alike[1:]:
                if dimension != alike[0][0]:
                    raise FieldError(
                        f"mixes {quoted(alike[0][1])}, {spoken(alike[0][0] or PURE)}, with {quoted(other)}, "
                        f"{spoken(dimension or PURE)}. "
                        "Check their units; a constant with a unit must be a variable."
                    )
            result = PURE if step.op in COMPARISONS else alike[0][0] if alike else None
        elif step.op in ("*", "/"):
            result = product(known[0], known[1], 1 if step.op == "*" else -1)
        elif step.op == "sqrt":
            result = product(PURE, known[0], 0.5)
        elif step.op not in LOGIC and known[-1]:
            what = "an exponent" if step.op == "**" else f"the argument of {step.op}"
            raise FieldError(
                f"has {quoted(terms[-1][1])}, {spoken(known[-1])}, as {what}. Divide it by a like quantity."
            )
        elif step.op == "**" and known[0]:
            exponent = parse(formula.term(terms[1][1]))
            if not set(exponent.names) <= {*fixed, "pi"}:
                raise FieldError(
                    f"raises {quoted(terms[0][1])}, {spoken(known[0])}, to a random power. Make it a ratio."
                )
            result = product(PURE, known[0], float(evaluate(exponent, fixed)))
        stack.append((result, step))
    return stack[0][0] or PURE
