"""The random inputs together, as a map from independent standard normal coordinates."""

import graphlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .dependence import Pairs, factor_of, matrix_of
from .distributions import Distribution
from .inputs import Conditional, Derived, Input, Values, is_fixed, parents_of
from .normal import Array, Random, plain_draws


def score_key(name: str) -> str:
    """Where the values hold the normal score of a variable that has steps. No user's name can be this."""
    return f"{name}'"


class Joint:
    """Points are columns. The first `lasting` coordinates settle all that outlives one event."""

    def __init__(self, inputs: Mapping[str, Input], pairs: Pairs, per_event: Collection[str] = ()) -> None:
        self.fixed = {name: x for name, x in inputs.items() if is_fixed(x)}
        uses = {name: x.parents for name, x in inputs.items() if isinstance(x, Conditional | Derived)}
        order = graphlib.TopologicalSorter(uses).static_order() if uses else ()
        self.dependents = {name: inputs[name] for name in order if name in uses}
        self.renewed = renewed = set(per_event)
        for name, x in self.dependents.items():  # What rests on an event's value is new at each event too.
            if renewed.intersection(parents_of(x)):
                renewed.add(name)
        random = [(name, x) for name, x in inputs.items() if isinstance(x, Distribution)]
        self.variables = dict(sorted(random, key=lambda item: item[0] in renewed))
        self.stepped = [name for name, x in self.variables.items() if x.steps]
        matrix = matrix_of(list(self.variables), pairs)
        self._linked = np.count_nonzero(matrix, axis=1) > 1
        self._correlated = bool(self._linked.any())
        self.factor = factor_of(matrix) if self._correlated else matrix
        self.dimension = self.factor.shape[1]
        lasting_rows = sum(name not in renewed for name in self.variables)
        self.lasting = int(self.factor[:lasting_rows].any(axis=0).sum())
        block = self.factor[self._linked]
        self._linked_factor = block[:, block.any(axis=0)]

    def scores(self, u: Array) -> Array:
        """Each variable's own normal score."""
        return self.factor @ u if self._correlated else u

    def _own(self, name: str, scores: Array) -> Array:
        """A variable's values, or its scores as they are if it must wait for its parents."""
        return scores if name in self.dependents else self.variables[name].at(scores)

    def _completed(self, values: dict[str, Any]) -> Values:
        for name, x in self.dependents.items():
            if isinstance(x, Conditional):
                values[name] = x.given(values, values[name])
            elif isinstance(x, Derived):
                values[name] = x.value(values)
        return values

    def at(self, u: Array) -> Values:
        scores = dict(zip(self.variables, self.scores(u)))
        values = {name: self._own(name, z) for name, z in scores.items()}
        return self._completed(self.fixed | values | {score_key(name): scores[name] for name in self.stepped})

    def at_every_pair(self, lasting: Array, events: Array) -> Values:
        """Each lasting point with each event, events changing fastest."""
        values: dict[str, Any] = dict(self.fixed)
        kept, fresh = self.factor[:, : self.lasting], self.factor[:, self.lasting :]
        for name, old, new in zip(self.variables, kept, fresh):
            if not new.any():
                values[name] = np.repeat(self._own(name, old @ lasting), events.shape[1])
            elif not old.any():
                values[name] = np.tile(self._own(name, new @ events), lasting.shape[1])
            else:
                values[name] = self._own(name, np.add.outer(old @ lasting, new @ events).ravel())
        return self._completed(values)

    def draw(self, rng: Random, count: int) -> Values:
        """Plain draws. Independent variables skip the normal score where they have a quicker way."""
        rank = self._linked_factor.shape[1]
        linked = iter(
            self._linked_factor @ plain_draws(rng, rank * count).reshape(rank, count) if rank else ()
        )
        values: dict[str, Any] = dict(self.fixed)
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
                return f"{name} is undefined at some values of {', '.join(parents_of(x))}.{why}"
        return ""


def pick(values: Values, which: Any) -> Values:
    """The same inputs at some of the points."""
    return {name: x[which] if isinstance(x, np.ndarray) else x for name, x in values.items()}
