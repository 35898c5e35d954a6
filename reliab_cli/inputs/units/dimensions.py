"""Dimensions as exponents of the base quantities, and the check that a formula's terms agree."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from ...errors import FieldError, brief
from ...formulas.formula import COMPARISONS, LOGIC, Formula, Step, parse
from ...formulas.graph import evaluate
from . import angles
from .angles import Turns

Dimension = tuple[tuple[str, float], ...]
PURE: Dimension = ()


def dimension_of(exponents: Mapping[str, float]) -> Dimension:
    """Powers are snapped to fractions, so that three cube roots make a length."""
    powers = {
        base: float(Fraction(power).limit_denominator(100_000)) if power % 1 else power
        for base, power in exponents.items()
    }
    return tuple(sorted((base, power) for base, power in powers.items() if power))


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
_NAMED = {"force": "N", "stress": "Pa", "moment": "N*m", "stiffness": "N/m", "unit weight": "N/m^3"}
_SI = {"mass": "kg", "length": "m", "time": "s", "temperature": "K", "current": "A", "substance": "mol"}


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


def si_label(dimension: Dimension) -> str:
    if named := next((label for kind, label in _NAMED.items() if KINDS[kind][0] == dimension), None):
        return named
    above, below = (
        "*".join(f"{_SI.get(b, b)}^{abs(p):g}".removesuffix("^1") for b, p in dimension if p * sign > 0)
        for sign in (1, -1)
    )
    return f"{above or 1}/({below})" if below else above


class _Term(NamedTuple):
    dimension: Dimension | None  # A literal 0 fits any.
    turns: Turns
    step: Step


def check(
    formula: Formula, kinds: Mapping[str, tuple[Dimension, Turns]], fixed: Mapping[str, float]
) -> tuple[Dimension, Turns]:
    """What the formula is, given what each of its names is. Table t gives "@t" and takes "@t.x"."""

    def quoted(term: _Term) -> str:
        return f"'{brief(formula.term(term.step), 40)}'"

    def visit(step: Step, terms: list[_Term]) -> _Term:
        return _Term(*kind_of(step, terms), step)

    def kind_of(step: Step, terms: list[_Term]) -> tuple[Dimension | None, Turns]:
        known = [term.dimension or PURE for term in terms]
        if step.op == "number":
            number = float(formula.term(step))
            return PURE if number else None, angles.of_number(number)
        if not terms:
            return kinds.get(formula.term(step), (PURE, angles.PI))
        if step.op in (*LOGIC, "at_least"):
            return PURE, angles.PLAIN
        if step.op == "sign":
            return PURE, angles.BARE
        if step.op[0] == "@":
            wanted, turns = kinds[f"{step.op}.x"]
            if terms[0].dimension not in (None, wanted):
                raise FieldError(
                    f"gives {step.op[1:]} {quoted(terms[0])}, {spoken(known[0])}, but that table's x is "
                    f"{spoken(wanted)}. Give both a unit, or neither."
                )
            angles.alike([(turns, f"the x of {step.op[1:]}"), (terms[0].turns, quoted(terms[0]))])
            return kinds[step.op]
        if step.op in ("+", "-", "min", "max", "where", "abs", "neg", "hypot", "atan2", *COMPARISONS):
            alike = [term for term in terms[step.op == "where" :] if term.dimension is not None]
            for other in alike[1:]:
                if other.dimension != alike[0].dimension:
                    raise FieldError(
                        f"mixes {quoted(alike[0])}, {spoken(alike[0].dimension or PURE)}, "
                        f"with {quoted(other)}, {spoken(other.dimension or PURE)}. "
                        "Check their units; a constant with a unit must be a variable."
                    )
            if not alike:
                return None, angles.BARE
            if not all(term.turns == angles.BARE for term in alike):
                turns = angles.alike([(term.turns, quoted(term)) for term in alike])
                alike[0] = alike[0]._replace(turns=turns)
            if step.op == "atan2":
                return PURE, angles.PLAIN
            return (PURE, angles.BARE) if step.op in COMPARISONS else alike[0][:2]
        if step.op in ("*", "/"):
            power = 1 if step.op == "*" else -1
            (first, second) = (term.turns for term in terms)
            solid = [any(base != "time" for base, _ in dimension) for dimension in known]
            if solid[0] != solid[1] and terms[solid[1]].turns[:2] == (0, 0):
                first, second = (first, second.spent()) if solid[0] else (first.spent(), second)
            return product(known[0], known[1], power), first.times(second, power)
        if step.op == "sqrt":
            return product(PURE, known[0], 0.5), angles.BARE.times(terms[0].turns, 0.5)
        if known[-1]:
            what = "an exponent" if step.op == "**" else f"the argument of {step.op}"
            raise FieldError(
                f"has {quoted(terms[-1])}, {spoken(known[-1])}, as {what}. "
                "Divide it by a variable that holds 1 of the unit that the formula expects."
            )
        if step.op != "**":
            return PURE, angles.through(step.op, terms[0].turns, quoted(terms[0]))
        if not known[0] and terms[0].turns[:3] == (0, 0, 0):
            return PURE, terms[0].turns
        exponent = parse(formula.term(terms[1].step))
        if (
            set(exponent.names) <= {*fixed, "pi"}
            and not exponent.tables
            and abs(power := evaluate(exponent, fixed)) < 1e6
        ):
            return product(PURE, known[0], float(power)), angles.BARE.times(terms[0].turns, float(power))
        if known[0]:
            raise FieldError(
                f"raises {quoted(terms[0])}, {spoken(known[0])}, to a power that is random or undefined. "
                "Make it a ratio."
            )
        return PURE, angles.PLAIN

    whole = formula.fold(visit)
    return whole.dimension or PURE, angles.alike([(whole.turns, quoted(whole))])
