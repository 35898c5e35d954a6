"""One variable's `{dist: ...}`."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ...errors import FieldError
from ...formulas.expression import Expression
from ...formulas.formula import Formula
from ...models.base import Field
from ...models.case import Measure
from ...probability.distributions import Distribution, Normal
from ...probability.estimated import ESTIMATED
from ...probability.families import FROM_ZERO, Rules
from ...probability.inputs import Conditional, Input, Values
from ...probability.recipe import CHANCES, DISTS, LISTED, Made, make, parameters_of
from ..units import angles
from ..units.dimensions import KINDS, PURE, product
from ..units.spellings import YEAR
from .files import Files
from .lists import FILE_KEYS, Series, read_lists
from .quantities import Quantity, Scope, Skipped, common_unit
from .reading import Reading, canonical, choose
from .tree import Node

PURE_PARAMETERS = {"cov", "shape", "a", "b", "df", "mu_ln", "sigma_ln", "probabilities", *CHANCES}
PURE_PARAMETERS |= {"present", "maximum_of", "fractile", "tests"}


class Law(NamedTuple):
    x: Input
    sample: Quantity  # A parameter that has its unit.
    family: str
    characteristic: float | None
    numbers: Mapping[str, Measure]  # Its fixed parameters, as written.


def keys_of_law(family: str) -> list[str]:
    return ["dist", *parameters_of(family), *[*FILE_KEYS, "values_unit"] * (family in LISTED)]


def own_size(field: Field | None, sample: Quantity) -> float:
    """In SI, that of the unit in which the input is kept."""
    return field.unit.size if field and sample.dimension else 1.0


def read_law(reading: Reading, scope: Scope, files: Files, path: str, node: Node, field: Field | None) -> Law:
    before, family = len(reading.faults), _family(reading, path, node)
    parts = reading.keys(node, path, keys_of_law(family))
    listed = [key for key in LISTED.get(family, ()) if key in parts]
    lists = read_lists(reading, scope, files, path, parts, listed) if listed else {}
    given: dict[str, Quantity] = {}
    formulas: dict[str, Formula] = {}
    single = [key for key in parts if key in parameters_of(family) and key not in lists]
    for key in single:
        with reading.field(parts[key], f"{path}.{key}"):
            _check_per_cent(key, parts)
            if key != "tests" and scope.varies(parts[key].value):
                given[key], formulas[key] = scope.varying(parts[key].value)
            else:
                given[key] = scope.quantity(parts[key].value)
    if len(reading.faults) > before or len(given) < len(single):
        raise Skipped
    with reading.field(node, path, parts):
        lists = {key: _bare(key, series) for key, series in lists.items()}
        sample = _unit_of(given | {key: series.sample for key, series in lists.items()})
        units = {key: own_size(field, sample) ** _power(key) for key in (*given, *lists)}
        values: dict[str, Any] = {key: quantity.value / units[key] for key, quantity in given.items()}
        values |= {key: tuple(x / units[key] for x in series.values) for key, series in lists.items()}
        made = _made(family, tuple(values.items()))
        x: Input = made.law
        if formulas or "tests" in values:
            varying = {key: scope.expression(formula, units[key]) for key, formula in formulas.items()}
            x = _conditional(path.partition(".")[2], family, values, varying, made.law)
        if (cov := values.get("cov", 0)) > 2:
            meaning = f"is {cov:g}, which means {100 * cov:g} %. For {cov:g} %, write {cov:g}%."
            reading.warn(parts["cov"], f"{path}.cov", meaning)
        numbers = {key: Measure(q.value / q.size, q.unit) for key, q in given.items() if key not in formulas}
        return Law(x, sample, family, made.characteristic, numbers)
    raise Skipped


@lru_cache(maxsize=256)
def _made(family: str, parameters: tuple[tuple[str, Any], ...]) -> Made:
    """A sweep reads the same law for each cell, and its moments are then worked out once."""
    return make(family, dict(parameters), Rules())


def _family(reading: Reading, path: str, node: Node) -> str:
    named = next((child for key, child in node.value.items() if canonical(key, ["dist"])), None)
    if named is None:
        raise FieldError(f"needs dist: one of {', '.join(DISTS)}.")
    family = ""
    with reading.field(named, f"{path}.dist"):
        family = choose(named.value, DISTS)
    if not family:
        raise Skipped
    keys = {key.lower() for key in node.value}
    if family == "lognormal" and "sigma" in keys:
        raise FieldError("has sigma, which is ambiguous for a lognormal. Write sd or sigma_ln.")
    if "shift" in keys and family not in FROM_ZERO:
        raise FieldError(
            f"has shift, which moves a family that starts at 0 ({', '.join(FROM_ZERO)}). "
            f"For a {family}, add it in a formula."
        )
    return family


def _check_per_cent(key: str, parts: Mapping[str, Node]) -> None:
    marked = {name for name, part in parts.items() if str(part.value).endswith("%")}
    if key == "sd" and key in marked and not marked & {"mean", "characteristic"}:
        raise FieldError("is a per cent. If that is of the mean, write cov; if not, write a plain number.")


def _power(key: str) -> int:
    return 0 if key in PURE_PARAMETERS else -1 if key == "rate" else 1


def _bare(key: str, series: Series) -> Series:
    """A return period may be in years, and an exceedance per year."""
    power = {"return_period": 1, "exceedance": -1}.get(key, 0)
    if not power or series.sample.dimension != product(PURE, KINDS["time"][0], power):
        return series
    return Series(tuple(x / YEAR**power for x in series.values), Quantity(0.0))


def _unit_of(given: Mapping[str, Quantity]) -> Quantity:
    sized = {}
    for key, quantity in given.items():
        if key in PURE_PARAMETERS and quantity.unit:
            raise FieldError("must be a pure number." + " A spread with a unit is sd." * (key == "cov"), key)
        if key == "rate" and quantity.unit:
            unit = quantity.unit.partition("/")[2] if quantity.unit[0] in "1/" else f"1/({quantity.unit})"
            dimension, turns = product(PURE, quantity.dimension, -1), angles.PLAIN.times(quantity.turns, -1)
            sized[key] = Quantity(1.0, dimension, unit.strip(), 1 / quantity.size, turns)
        elif key not in PURE_PARAMETERS:
            sized[key] = quantity._replace(value=1.0) if key == "values" else quantity
    if "mu_ln" in given and any(quantity.unit for quantity in sized.values()):
        raise FieldError("cannot carry a unit. Give median, which is exp(mu_ln), with its unit.", "mu_ln")
    return common_unit(sized)


def _conditional(
    name: str, family: str, fixed: Values, varying: Mapping[str, Expression], nominal: Distribution | float
) -> Input:
    parents = tuple(dict.fromkeys(parent for each in varying.values() for parent in each.parents))
    errors = tuple(f"{name}'{i}" for i in range(ESTIMATED[family] if "tests" in fixed else 0))

    def law(values: Values, rules: Rules) -> Distribution | float:
        parameters = {**fixed, **{key: each(values) for key, each in varying.items()}}
        return make(family, parameters, rules, [values[error] for error in errors]).law

    if not isinstance(nominal, Distribution):  # It may have a spread at other values of its parents.
        nominal = Normal(nominal, 1e-12 * abs(nominal) or 1e-100)
    return Conditional(parents, law, nominal, family in FROM_ZERO and "shift" not in fixed, errors)
