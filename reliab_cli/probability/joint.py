"""The random inputs together, as a map from independent standard normal coordinates."""

import graphlib
from collections.abc import Callable, Collection, Mapping
from copy import copy
from typing import Any

import numpy as np

from .dependence import Pairs, factor_of, matrix_of
from .distributions import Distribution, Normal
from .inputs import Clock, Conditional, Derived, Input, is_fixed, parents_of
from .normal import Array, Random, plain_draws
from .values import Values, score_key

_AT_ONCE = 16_384


class Joint:
    """Points are columns. The first `lasting` coordinates settle all that outlives one event."""

    def __init__(
        self,
        inputs: Mapping[str, Input],
        pairs: Pairs,
        per_event: Collection[str] = (),
        clock: Clock | None = None,
    ) -> None:
        self.clock = clock
        self.fixed = {name: x for name, x in inputs.items() if is_fixed(x)}
        uses = {name: x.parents for name, x in inputs.items() if isinstance(x, Conditional | Derived)}
        order = graphlib.TopologicalSorter(uses).static_order() if uses else ()
        self.dependents = {name: inputs[name] for name in order if name in uses}
        self.renewed = renewed = set(per_event)
        self._ageing = {clock.name} if clock else set()
        for name, x in self.dependents.items():
            if self._ageing.intersection(parents_of(x)):
                self._ageing.add(name)
        for name, x in self.dependents.items():  # What rests on an event's value is new at each event too.
            if renewed.intersection(parents_of(x)):
                renewed.add(name)
        random = [(name, x) for name, x in inputs.items() if isinstance(x, Distribution)]
        self.named = [name for name, _ in random]  # The others are the errors of estimated parameters.
        self._owners = {error: name for name, x in random if isinstance(x, Conditional) for error in x.errors}
        random += [(error, Normal(0.0, 1.0)) for error in self._owners]
        self.variables = dict(sorted(random, key=lambda item: item[0] in renewed))
        self.stepped = [name for name, x in self.variables.items() if x.steps]
        alike: dict[Distribution, list[str]] = {}  # Hundreds of like variables are quicker in one call.
        for name, x in self.variables.items():
            alike.setdefault(x, []).append(name)
        self._alike = list(alike.values())
        matrix = matrix_of(list(self.variables), pairs)
        self._linked = np.count_nonzero(matrix, axis=1) > 1
        self._correlated = bool(self._linked.any())
        self.factor = factor_of(matrix) if self._correlated else matrix
        self.dimension = self.factor.shape[1]
        lasting_rows = sum(name not in renewed for name in self.variables)
        self.time_invariant = int(self.factor[:lasting_rows].any(axis=0).sum())
        block = self.factor[self._linked]
        self._linked_factor = block[:, block.any(axis=0)]

    def at_like(self, u: Array, other: "Joint", known: Values) -> Values:
        """As `at`, but a variable whose law is the same in `other` keeps the values that it has there."""
        if other is self:
            return known
        is_alike = list(self.variables) == list(other.variables) and np.array_equal(self.factor, other.factor)
        if self.dependents or other.dependents or not is_alike:
            return self.at(u)
        changed = {name for name, x in self.variables.items() if x != other.variables[name]}
        return {**known, **(self.only(changed).at(u) if changed else self.fixed)}

    def owner(self, name: str) -> str:
        """The input that a random variable belongs to: itself, unless it is the error of a parameter."""
        return self._owners.get(name, name)

    def scores(self, u: Array) -> Array:
        """Each variable's own normal score."""
        return self.factor @ u if self._correlated else u

    def _own(self, name: str, scores: Array) -> Array:
        """A variable's values, or its scores as they are if it must wait for its parents."""
        return scores if name in self.dependents else self.variables[name].at(scores)

    def _completed(self, values: dict[Any, Any], only: Collection[str] | None = None) -> Values:
        for name, x in self.dependents.items():
            if only is not None and name not in only:
                continue
            if isinstance(x, Conditional):
                values[name] = x.given(values, values.setdefault(score_key(name), values[name]))
            elif isinstance(x, Derived):
                values[name] = x.value(values)
        return values

    def later(self, values: Values, years: Any) -> Values:
        """The same points, so many years from now."""
        if not self.clock:
            return values
        return self._completed({**values, **self._age(years)}, self._ageing)

    def only(self, names: Collection[str]) -> "Joint":
        """The same coordinates, but with no work spent on any other input."""
        part = copy(self)
        part.dependents = {name: x for name, x in self.dependents.items() if name in names}
        part._alike = [kept for each in self._alike if (kept := [n for n in each if self.owner(n) in names])]
        return part

    def _age(self, years: Any) -> Values:
        return {self.clock.name: self.fixed[self.clock.name] + years * self.clock.year} if self.clock else {}

    def at_time_invariant(self, u: Array) -> Values:
        """What lasts, at these first coordinates."""
        return self.at(np.vstack([u, np.zeros((self.dimension - len(u), u.shape[1]))]))

    def at(self, u: Array) -> Values:
        scores = dict(zip(self.variables, self.scores(u)))
        values: dict[str, Array] = {}
        step = max(1, _AT_ONCE // max(u.shape[1], 1))
        for names in self._alike:
            for some in (names[i : i + step] for i in range(0, len(names), step)):
                if len(some) == 1:
                    values[some[0]] = self._own(some[0], scores[some[0]])
                else:
                    values.update(zip(some, self._own(some[0], np.array([scores[name] for name in some]))))
        return self._completed(self.fixed | values | {score_key(name): scores[name] for name in self.stepped})

    def at_pairs(self, lasting: Array, events: Array, which: Array, years: Any) -> Values:
        """Each lasting point with the events that its row of `which` picks, each so many years from now."""
        values: dict[Any, Any] = {**self.fixed, **self._age(years)}
        kept = self.factor[:, : self.time_invariant]
        fresh = self.factor[:, self.time_invariant :]
        for name, old, new in zip(self.variables, kept, fresh):
            if not new.any():
                values[name] = np.repeat(self._own(name, old @ lasting), which.shape[1])
            elif not old.any():
                values[name] = self._own(name, new @ events).take(which.ravel())
            else:
                values[name] = self._own(name, ((old @ lasting)[:, None] + (new @ events)[which]).ravel())
        return self._completed(values)

    def draw(self, rng: Random, count: int) -> Values:
        """Plain draws. Independent variables skip the normal score where they have a quicker way."""
        rank = self._linked_factor.shape[1]
        linked = iter(
            self._linked_factor @ plain_draws(rng, rank * count).reshape(rank, count) if rank else ()
        )
        values: dict[Any, Any] = dict(self.fixed)
        for (name, variable), is_linked in zip(self.variables.items(), self._linked):
            if is_linked or name in self.dependents:
                values[name] = self._own(name, next(linked) if is_linked else plain_draws(rng, count))
            else:
                values[name] = variable.draw(rng, count)
        return self._completed(values)

    def fault(self, values: Values) -> str:
        """Names the first input that is undefined at this one point, if any is."""
        for name, x in self.dependents.items():
            if np.isnan(values[name]).any():
                why = f" Its {x.fault(values).removeprefix('it ')}" if isinstance(x, Conditional) else ""
                parents = ", ".join(parents_of(x)) or "its parameters"
                return f"{name} is undefined at some values of {parents}.{why}"
        return ""


class Extended(Joint):
    """The same inputs, reached from other coordinates, with more of them after."""

    def __init__(self, base: Joint, extra: int, at: Callable[[Array], Values]) -> None:
        vars(self).update(vars(base), dimension=base.dimension + extra, stepped=[])
        self._at = at

    def at(self, u: Array) -> Values:
        return self._at(u)

    def draw(self, rng: Random, count: int) -> Values:
        return self.at(rng.standard_normal((self.dimension, count)))
