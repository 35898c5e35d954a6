"""The `evidence` section."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from ...errors import FieldError
from ...formulas.expression import is_condition
from ...models.case import Case, Known, Measured, Observed, Survived
from ...probability.distributions import Distribution
from ...probability.life import Life
from ..units import angles
from ..units.dimensions import KINDS, PURE, product, spoken
from ..units.spellings import YEAR
from .lists import read_lists
from .quantities import Skipped
from .reading import Reading, canonical
from .tree import Node, text_of
from .variables import Variables

MAX_ENTRIES = 500
_KINDS = {"observed": ("at",), "measured": ("values", "values_unit", "sd", "at"), "survived": ()}


def read_evidence(reading: Reading, section: Node | None, known: Variables) -> tuple[Known, ...]:
    if section is None or section.value is None:
        return ()
    entries = section.value if isinstance(section.value, list) else [section]
    found = list[Known]()
    if len(entries) > MAX_ENTRIES:
        reading.fault(section, "evidence", f"has more than the limit of {MAX_ENTRIES} entries.")
    for i, node in enumerate(entries[:MAX_ENTRIES], 1):
        path = f"evidence.{i}"
        keys = node.value if isinstance(node.value, dict) else ()
        with reading.field(node, path):
            kinds = [kind for key in keys if (kind := canonical(key, _KINDS))]
            if len(kinds) != 1:
                raise FieldError(
                    "must have just one of observed, measured and survived, as in {observed: R > 380}."
                )
            parts = reading.keys(node, path, [kinds[0], *_KINDS[kinds[0]]])
            if kinds[0] == "survived" and any(isinstance(each, Survived) for each in found):
                raise FieldError("says survived a second time. Give the whole past once.")
            found.append(_READERS[kinds[0]](reading, known, path, parts))
    return tuple(found)


def _years(known: Variables, node: Node, power: int = 1) -> float:
    """A time in years, or with power -1 a rate per year."""
    quantity = known.scope.quantity(node.value)
    if quantity.unit and quantity.dimension != product(PURE, KINDS["time"][0], power):
        raise FieldError(f"is in {quantity.unit}, but must be {'in years' if power > 0 else 'per year'}.")
    return float(f"{quantity.value / (YEAR**power if quantity.unit else 1):.12g}")


def _when(reading: Reading, known: Variables, path: str, parts: dict[str, Node]) -> float:
    """In years from now."""
    if "at" not in parts:
        return 0.0
    with reading.field(parts["at"], f"{path}.at"):
        if not known.clock:
            if known.has_time:
                raise Skipped
            raise FieldError("is an age, but the case has no time. Add time: age, or remove this.")
        if not 0 <= (age := _years(known, parts["at"])) <= known.age * (1 + 1e-9):
            raise FieldError(f"is {age:g}, but must be an age from 0 to the present {known.age:g} years.")
        return age - known.age
    raise Skipped


def _observed(reading: Reading, known: Variables, path: str, parts: dict[str, Node]) -> Known:
    with reading.field(parts["observed"], f"{path}.observed"):
        formula = known.scope.formula(text_of(parts["observed"])).formula
        if not is_condition(formula, known.define):
            raise FieldError("must be true or false, as in strength > 3200. For a reading, use measured.")
        return Observed(parts["observed"].where, formula, _when(reading, known, path, parts))
    raise Skipped


def _measured(reading: Reading, known: Variables, path: str, parts: dict[str, Node]) -> Known:
    if not {"values", "sd"} <= parts.keys():
        raise FieldError("needs values, and sd, which is the error of one reading.")
    scope = known.scope
    checked = None
    with reading.field(parts["measured"], f"{path}.measured"):
        checked = scope.formula(text_of(parts["measured"]))
        if is_condition(checked.formula, known.define):
            checked = None
            raise FieldError("is true or false, so it has no readings. Use observed.")
    if isinstance(parts["values"].value, str):
        parts = parts | {"values": Node([parts["values"]], parts["values"].where)}
    values, sample, _ = read_lists(reading, scope, {}, path, parts, ["values"])["values"]
    if checked is None:
        raise Skipped
    with reading.field(parts["values"], f"{path}.values"):
        if sample.dimension != checked.dimension and (sample.unit or any(values)):
            raise FieldError(
                f"are {spoken(sample.dimension)} each, but what is measured is {spoken(checked.dimension)}."
            )
        angles.alike([(checked.turns, "what is measured"), (sample.turns, "its values")])
    with reading.field(parts["sd"], f"{path}.sd"):
        if str(parts["sd"].value).endswith("%") and not str(parts["values"].plain()[0]).endswith("%"):
            raise FieldError("is a per cent, but the readings are not. Give it in their unit.")
        sd = scope.quantity(parts["sd"].value)
        if sd.dimension != checked.dimension or (sample.unit and not sd.unit):
            raise FieldError("must have a unit like that of the readings.")
        if not sd.value > 1e-10 * max(map(abs, values)):
            raise FieldError("must be above 0, and at least 1e-10 of a reading. No reading is exact.")
        if _scatter_chance(values, sd.value) < 1e-3:
            reading.pending.append(
                f"is too small for readings whose own sd is {np.std(values, ddof=1) / sd.size:.3g}. "
                "It must cover how they vary from place to place, as well as the instrument's error."
            )
        when = _when(reading, known, path, parts)
        mean = math.fsum(values) / len(values)
        return Measured(
            parts["measured"].where, checked.formula, when, mean, sd.value / math.sqrt(len(values))
        )
    raise Skipped


def _scatter_chance(values: tuple[float, ...], sd: float) -> float:
    if len(values) < 2:
        return 1.0
    from scipy.special import chdtrc

    return float(chdtrc(len(values) - 1, len(values) * np.var(values) / sd**2))


def _survived(reading: Reading, known: Variables, path: str, parts: dict[str, Node]) -> Known:
    node = parts["survived"]
    path = f"{path}.survived"
    own = reading.keys(node, path, ("events", "rate", "years"))
    given = {}
    for key, part in own.items():
        with reading.field(part, f"{path}.{key}"):
            if not 0 < (number := _years(known, part, -1 if key == "rate" else 1)) < 1e15:
                raise FieldError("must be above 0.")
            if number % 1 and "rate" not in own:
                raise FieldError("must be a whole number, since it counts events. Or else add rate.")
            given[key] = number
    if len(given) < len(own):
        raise Skipped
    with reading.field(node, path):
        if set(given) not in ({"events"}, {"years"}, {"rate", "years"}):
            raise FieldError("must be {years: T}, {events: N} or {rate: R, years: T}.")
        life = (
            Life(int(given["events"])) if "events" in given else Life(None, given.get("rate"), given["years"])
        )
        if known.clock and life.span > known.age * (1 + 1e-9):
            raise FieldError(
                f"spans {life.span:g} years, but the age is {known.age:g}. With time, events are yearly "
                "unless rate is given."
            )
        return Survived(node.where, life)
    raise Skipped


_READERS = {"observed": _observed, "measured": _measured, "survived": _survived}


def evidence_faults(case: Case, per_event: Collection[str]) -> Iterator[str]:
    """`per_event` is the model's own choice."""
    if not case.evidence:
        return
    joint = case.joint(per_event)
    renewed = joint.redrawn.difference(joint.summed)
    for each in case.evidence:
        if isinstance(each, Survived):
            if case.model == "custom" and not (case.per_event or case.clock or case.renewals):
                yield f"{each.where}: evidence of survival needs per_event. Name what is new at each event."
            continue
        used = case.needs([each.formula], stop_at=joint.summed)
        new = [name for name in case.inputs if name in used and name in renewed]
        if new and case.renewals:
            yield (
                f"{each.where}: evidence uses {new[0]}, which is renewed. "
                "It can use only variables that are time-invariant or that accumulate."
            )
        elif new:
            yield (
                f"{each.where}: evidence uses {new[0]}, which is drawn anew at each event, "
                "so it says nothing of the next. Use only what lasts, or change per_event."
            )
        elif not (case.solver or any(isinstance(case.inputs.get(name), Distribution) for name in used)):
            yield f"{each.where}: evidence uses nothing random. Give that input a distribution."
