"""The random inputs together, as a map from independent standard normal coordinates."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .dependence import Pairs, factor_of, matrix_of
from .distributions import Distribution
from .families import Input
from .normal import Array, Random, plain_draws

Values = Mapping[str, Any]  # A float for each fixed input and an array for each random one.


class Joint:
    """Points are columns. The first `lasting` coordinates settle all that outlives one event."""

    def __init__(self, inputs: Mapping[str, Input], pairs: Pairs, per_event: Collection[str] = ()) -> None:
        self.fixed = {name: x for name, x in inputs.items() if not isinstance(x, Distribution)}
        random = [(name, x) for name, x in inputs.items() if isinstance(x, Distribution)]
        self.variables = dict(sorted(random, key=lambda item: item[0] in per_event))
        matrix = matrix_of(list(self.variables), pairs)
        self._linked = np.count_nonzero(matrix, axis=1) > 1
        self._correlated = bool(self._linked.any())
        self.factor = factor_of(matrix) if self._correlated else matrix
        self.dimension = self.factor.shape[1]
        lasting_rows = sum(name not in per_event for name in self.variables)
        self.lasting = int(self.factor[:lasting_rows].any(axis=0).sum())
        block = self.factor[self._linked]
        self._linked_factor = block[:, block.any(axis=0)]

    def scores(self, u: Array) -> Array:
        """Each variable's own normal score."""
        return self.factor @ u if self._correlated else u

    def at(self, u: Array) -> Values:
        return self.fixed | {name: x.at(z) for (name, x), z in zip(self.variables.items(), self.scores(u))}

    def at_every_pair(self, lasting: Array, events: Array) -> Values:
        """Each lasting point with each event, events changing fastest."""
        values: dict[str, Any] = dict(self.fixed)
        kept, fresh = self.factor[:, : self.lasting], self.factor[:, self.lasting :]
        for (name, variable), old, new in zip(self.variables.items(), kept, fresh):
            if not new.any():
                values[name] = np.repeat(variable.at(old @ lasting), events.shape[1])
            elif not old.any():
                values[name] = np.tile(variable.at(new @ events), lasting.shape[1])
            else:
                values[name] = variable.at(np.add.outer(old @ lasting, new @ events).ravel())
        return values

    def draw(self, rng: Random, count: int) -> Values:
        """Plain draws. Independent variables skip the normal score where they have a quicker way."""
        rank = self._linked_factor.shape[1]
        linked = iter(
            self._linked_factor @ plain_draws(rng, rank * count).reshape(rank, count) if rank else ()
        )
        return self.fixed | {
            name: variable.at(next(linked)) if is_linked else variable.draw(rng, count)
            for (name, variable), is_linked in zip(self.variables.items(), self._linked)
        }


def pick(values: Values, which: Any) -> Values:
    """The same inputs at some of the points."""
    return {name: x[which] if isinstance(x, np.ndarray) else x for name, x in values.items()}
