"""The `variables` and `define` sections: every named value, read after those that it uses."""

import graphlib
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ...errors import FieldError
from ...formulas.formula import LOGIC, NAME, Formula, parse
from ...models.base import Field
from ...models.case import Measure, Unit, typical
from ...probability import families, normal
from ...probability.distributions import Distribution
from ...probability.families import FAMILIES, Input
from ..units import angles
from ..units.dimensions import KINDS, PURE, product, si_label, spoken
from ..units.names import Meaning
from .quantities import Quantity, Scope, Skipped
from .reading import Reading, canonical, choose
from .slips import Look, look_of
from .tree import Node

MAX_VARIABLES = 1000
MAX_LIST = 200
PURE_PARAMETERS = {"cov", "shape", "a", "b", "mu_ln", "sigma_ln", "present"}


def texts_in(node: Node) -> Iterator[str]:
    if isinstance(node.value, str):
        yield node.value
    elif isinstance(node.value, dict):
        yield from (
            t for key, child in node.value.items() if not canonical(key, ["dist"]) for t in texts_in(child)
        )
    elif node.value:
        yield from (text for child in node.value for text in texts_in(child))


class Variables:
    def __init__(
        self,
        reading: Reading,
        fields: Mapping[str, Field],
        variables: Mapping[str, Node],
        define: Mapping[str, Node],
        outputs: Mapping[str, tuple[Unit, Meaning]],
        pound: str,
    ) -> None:
        self.reading, self.fields = reading, fields
        self.inputs: dict[str, Input] = {}
        self.define: dict[str, Formula] = {}
        self.units = {name: unit for name, (unit, _) in outputs.items()}
        self.si_units: dict[str, Unit] = {}
        self.numbers: dict[str, Measure] = {}
        self.nodes: dict[str, Node] = dict(variables)
        self.unitless: list[str] = []  # Inputs that have a dimension and were given no unit.
        self.scope = Scope({*variables, *define, *outputs}, pound, warnings=reading.pending)
        self.scope.kinds |= {name: meaning[1:3] for name, (_, meaning) in outputs.items()}
        self.scope.looks |= dict.fromkeys(outputs, Look(np.nan, random=True))
        self.entries = entries = {**define, **variables}
        for name in self._in_order(entries, variables):
            section = "variables" if name in variables else "define"
            with reading.field(entries[name], f"{section}.{name}"):
                if not NAME.fullmatch(name) or name in LOGIC:
                    raise FieldError("cannot be a name. Use letters, digits and _, and start with a letter.")
                if name in outputs or (name in variables and name in define):
                    raise FieldError("is named twice in this case. Rename one.")
                (self._variable if name in variables else self._definition)(name, entries[name])
        rank = {name: i for i, name in enumerate(fields or variables)}
        self.inputs = dict(
            sorted(self.inputs.items(), key=lambda item: rank.get(item[0].partition(".")[0], len(rank)))
        )

    def _in_order(self, entries: Mapping[str, Node], variables: Mapping[str, Node]) -> list[str]:
        uses = {
            name: [used for text in texts_in(node) for used in self.scope.mentions(text) if used in entries]
            for name, node in entries.items()
        }
        if not any(uses.values()):
            return list(entries)
        while True:
            try:
                return [name for name in graphlib.TopologicalSorter(uses).static_order() if name in uses]
            except graphlib.CycleError as error:
                circle = error.args[1][::-1]
                path = f"{'variables' if circle[0] in variables else 'define'}.{circle[0]}"
                self.reading.fault(
                    entries[circle[0]],
                    path,
                    f"depends on itself ({' -> '.join(circle[:9])}). Break the circle.",
                )
                uses = {name: used for name, used in uses.items() if name not in circle}

    def _definition(self, name: str, node: Node) -> None:
        scope = self.scope
        if not isinstance(node.value, str):
            raise FieldError("must be a formula. Distributions go under variables.")
        if all(used in scope.fixed or used not in scope.names for used in scope.mentions(node.value)):
            quantity = scope.quantity(node.value)
            self.numbers[name] = Measure(quantity.value / quantity.size, quantity.unit)
            self._learn(name, quantity.value, quantity)
            self.define[name] = parse(repr(quantity.value) if scope.measure(node.value) else node.value)
        else:
            self.define[name], dimension, turns, scope.looks[name] = scope.formula(node.value)
            scope.kinds[name] = dimension, turns

    def _learn(self, name: str, x: Input, sample: Quantity, size: float = 1.0) -> None:
        """Let formulas use the name. `size` is that of the unit in which x is kept."""
        self.scope.kinds[name] = sample.dimension, sample.turns
        self.scope.looks[name] = look_of(x, bool(sample.unit) or sample.turns != angles.BARE)
        if not isinstance(x, Distribution):
            self.scope.fixed[name] = x * size

    def _variable(self, name: str, node: Node) -> None:
        field = self.fields.get(name)
        if not isinstance(node.value, list):
            if field and field.shape == "list":
                raise FieldError(f"must be a list, such as [1, 2, 3]: {field.meaning}.")
            self._entry(name, node, field)
            return
        if not field or field.shape == "one":
            raise FieldError("is a list, but must be one number or one distribution.")
        if not 1 <= len(node.value) <= MAX_LIST:
            raise FieldError(f"has {len(node.value)} entries, but takes from 1 to {MAX_LIST}.")
        for i, entry in enumerate(node.value, 1):
            self.nodes[f"{name}.{i}"] = entry
            with self.reading.field(entry, f"variables.{name}.{i}"):
                self._entry(f"{name}.{i}", entry, field)
        self.scope.kinds[name] = PURE, angles.BARE

    def _entry(self, name: str, node: Node, field: Field | None) -> None:
        if isinstance(node.value, dict):
            if field and not field.random:
                raise FieldError("must be a fixed number. To see what it does, sweep it.")
            x, sample = self._distribution(name, node, field)
        else:
            sample = self.scope.quantity(node.value)
            x = sample.value / _own_size(field, sample)
            self.numbers[name] = Measure(sample.value / sample.size, sample.unit)
        if sample.unit:
            self.units[name] = Unit(sample.unit, sample.size / _own_size(field, sample))
        elif field and field.unit.label:
            self.units[name] = Unit(field.unit.label)
        if label := si_label(sample.dimension) or "rad" * bool(sample.turns.angle):
            self.si_units[name] = Unit(label, 1 / _own_size(field, sample))
        if field:
            self._check(name, node, x, sample, field)
        self.inputs[name] = x
        self._learn(name, x, sample, _own_size(field, sample))

    def _distribution(self, name: str, node: Node, field: Field | None) -> tuple[Input, Quantity]:
        """The distribution, and a parameter that has its unit."""
        reading, path, before = self.reading, f"variables.{name}", len(self.reading.faults)
        family_node = next((child for key, child in node.value.items() if canonical(key, ["dist"])), None)
        if family_node is None:
            raise FieldError(f"needs dist: one of {', '.join(FAMILIES)}.")
        with reading.field(family_node, f"{path}.dist"):
            family = choose(family_node.value, FAMILIES)
        if len(reading.faults) > before:
            raise Skipped
        if family == "lognormal" and any(key.lower() == "sigma" for key in node.value):
            raise FieldError("has sigma, which is ambiguous for a lognormal. Write sd or sigma_ln.")
        parts = reading.keys(node, path, ["dist", *families.parameters_of(family)])
        del parts["dist"]
        given: dict[str, Quantity] = {}
        for key, part in parts.items():
            with reading.field(part, f"{path}.{key}"):
                if (
                    key == "sd"
                    and str(part.value).endswith("%")
                    and not any(str(p.value).endswith("%") for k, p in parts.items() if k == "mean")
                ):
                    raise FieldError(
                        "is a per cent. If that is of the mean, write cov; if not, write a plain number."
                    )
                given[key] = quantity = self.scope.quantity(part.value)
                self.numbers[f"{name}.{key}"] = Measure(quantity.value / quantity.size, quantity.unit)
        if len(reading.faults) > before or len(given) < len(parts):
            raise Skipped
        with reading.field(node, path, parts):
            sample = _common_unit(given)
            size = _own_size(field, sample)
            power = {key: 0 if key in PURE_PARAMETERS else -1 if key == "rate" else 1 for key in given}
            x = families.build(family, {key: q.value / size ** power[key] for key, q in given.items()})
            if "cov" in given and (cov := given["cov"].value) > 2:
                reading.warn(
                    parts["cov"],
                    f"{path}.cov",
                    f"is {cov:g}, which means {100 * cov:g} %. For {cov:g} %, write {cov:g}%.",
                )
            return x, sample
        raise Skipped

    def _check(self, name: str, node: Node, x: Input, sample: Quantity, field: Field) -> None:
        wanted, examples = KINDS[field.kind]
        if sample.dimension and sample.dimension != wanted:
            fix = f"Use a unit such as {examples}." if wanted else "Drop the unit."
            raise FieldError(
                f"is in {sample.unit}, {spoken(sample.dimension)}, but must be {spoken(wanted)}. {fix}"
            )
        if sample.unit and not sample.dimension:
            raise FieldError(f"cannot be in {sample.unit}: it is {field.meaning}.")
        value, unit = typical(x), self.units.get(name, Unit())
        if wanted and not sample.dimension and value:
            self.unitless.append(name)
        shown = (
            f"{'is typically' if isinstance(x, Distribution) else 'is'} {value / unit.size:g} {unit.label}"
        ).strip()
        if (field.sign == "positive" and value <= 0) or (field.sign == "not negative" and value < 0):
            raise FieldError(
                f"{shown}, but {field.meaning} must be "
                f"{'above 0' if field.sign == 'positive' else '0 or more'}."
            )
        if not 1e-30 < abs(value or 1) < 1e30:
            raise FieldError(f"{shown}, which is beyond any real structure. Check its exponent.")
        path = f"variables.{name}"
        if not field.plausible[0] <= value <= field.plausible[1]:
            self.reading.warn(
                node, path, f"{shown}, which is implausible for {field.meaning}. Check its unit."
            )
        if field.sign != "any" and isinstance(x, Distribution) and x.at(np.array([-3.1]))[0] < 0:
            chance = float(normal.tail(-x.score(np.zeros(1)))[0])
            self.reading.warn(
                node, path, f"is negative in {100 * chance:.2g} % of draws. Use a lognormal, or add lower: 0."
            )

    def unused(self, roots: Iterable[Node]) -> list[str]:
        """The names that none of these sections uses, directly or through other names."""
        reached, waiting = set[str](), list(roots)
        while waiting:
            for text in texts_in(waiting.pop()):
                fresh = {name for name in self.scope.mentions(text) if name in self.entries} - reached
                reached |= fresh
                waiting += [self.entries[name] for name in fresh]
        return [name for name in self.entries if name not in reached]

    @property
    def has_units(self) -> bool:
        return any(self.scope.labels)


def _own_size(field: Field | None, sample: Quantity) -> float:
    return field.unit.size if field and sample.dimension else 1.0


def _common_unit(given: Mapping[str, Quantity]) -> Quantity:
    """A parameter that stands for the variable's unit, once all agree. A bare 0 fits any unit."""
    sized = {}
    for key, quantity in given.items():
        if key in PURE_PARAMETERS and quantity.unit:
            raise FieldError("must be a pure number." + " A spread with a unit is sd." * (key == "cov"), key)
        if key == "rate" and quantity.unit:
            unit = quantity.unit.partition("/")[2] if quantity.unit[0] in "1/" else f"1/({quantity.unit})"
            dimension, turns = product(PURE, quantity.dimension, -1), angles.PLAIN.times(quantity.turns, -1)
            sized[key] = Quantity(1.0, dimension, unit.strip(), 1 / quantity.size, turns)
        elif key not in PURE_PARAMETERS and (quantity.value or quantity.unit):
            sized[key] = quantity
    first = next((key for key, quantity in sized.items() if quantity.unit), None)
    if first is None:
        turns = angles.alike([(q.turns, key) for key, q in sized.items()]) if sized else angles.BARE
        return Quantity(0.0, turns=angles.BARE if turns.bare else turns)
    if "mu_ln" in given:
        raise FieldError("cannot carry a unit. Give median, which is exp(mu_ln), with its unit.", "mu_ln")
    for key, quantity in sized.items():
        unlike = quantity.dimension != sized[first].dimension or angles.clash(
            quantity.turns, sized[first].turns
        )
        if unlike or not quantity.unit:
            raise FieldError(f"must have a unit like that of {first}, {sized[first].unit}.", key)
    return sized[first]
