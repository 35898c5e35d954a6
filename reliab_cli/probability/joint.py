"""The joint distribution of the inputs, as a map from independent standard normal coordinates.

This is Nataf's model (Liu and Der Kiureghian, 1986): with U standard normal, the normal scores are Z = L U,
where L L' is their correlation matrix, and each variable is X = F^-1(Phi(Z)). A variable whose parameters
depend on other inputs takes its conditional distribution for F, as in Rosenblatt's transformation.

An array of points has a row for each coordinate and a column for each point.
"""

import graphlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from .dependence import Pairs, factor_of, matrix_of
from .distributions import Distribution, Normal
from .inputs import Clock, Conditional, Derived, Input, is_fixed, parents_of
from .normal import Array, Random, plain_draws
from .renewal import Renewal, factor_over_time, in_order_of_drawing
from .values import Values, score_key, total_key

_AT_ONCE = 16_384  # Scores to transform in one call. More would no longer fit the processor's cache.

# From the name and the present draw of a pulsed or summed variable, and the inputs so far, to its value.
FromDraw = Callable[[str, Array, Values], Array]


class Joint:
    """The time-invariant variables come first, and depend on the first `time_invariant` coordinates alone."""

    coordinates: Sequence[slice] = ()  # Those that each of `renewals` draws anew.

    def __init__(
        self,
        inputs: Mapping[str, Input],
        pairs: Pairs,
        per_event: Collection[str] = (),
        clock: Clock | None = None,
        lasting: Collection[str] = (),
        renewals: Sequence[Renewal] = (),
    ) -> None:
        """A `lasting` variable keeps its normal score for life, even where its parameters are renewed."""
        self.clock = clock
        self.fixed: Values = {name: x for name, x in inputs.items() if is_fixed(x)}
        self.dependents = _parents_first(inputs)
        stated = {name: x for name, x in inputs.items() if isinstance(x, Distribution)}
        present = (each.among(stated) for each in renewals)
        self.has_renewal = bool(renewals)  # It is then checked at every instant, and not only at events.
        self.renewals = in_order_of_drawing([each for each in present if each.names])
        self.pulsed = [name for each in self.renewals for name in each.pulsed]
        self.summed = [name for each in self.renewals for name in each.summed]
        in_renewals = [name for each in self.renewals for name in each.names]
        # The inputs whose values change at random over a life, and those whose own scores do.
        self.renewed = self._with_descendants(
            name for name in (*per_event, *in_renewals) if name not in lasting
        )
        self.redrawn = set(in_renewals) if renewals else self.renewed.difference(lasting)
        self._ageing = self._with_descendants([*self.summed, *([clock.name] if clock else [])])

        self.named = list(stated)  # The other variables are the errors of estimated parameters.
        self._owners = {e: name for name, x in stated.items() if isinstance(x, Conditional) for e in x.errors}
        variables = stated | dict.fromkeys(self._owners, Normal(0.0, 1.0))
        rank = dict.fromkeys(self.redrawn, 1) | {name: i for i, name in enumerate(in_renewals, 1)}
        self.variables = dict(sorted(variables.items(), key=lambda item: rank.get(item[0], 0)))
        self.stepped = [name for name, x in self.variables.items() if x.steps]
        self._alike = _grouped_by_distribution(self.variables)

        correlation = matrix_of(list(self.variables), pairs)
        self._is_correlated = np.count_nonzero(correlation, axis=1) > 1  # By variable.
        self._any_correlated = bool(self._is_correlated.any())
        # L, as (variables, coordinates). A perfect correlation leaves fewer coordinates than variables.
        if renewals:
            self.factor, self.coordinates = factor_over_time(list(self.variables), correlation, self.renewals)
        else:
            self.factor = factor_of(correlation) if self._any_correlated else correlation
        self.dimension = self.factor.shape[1]
        invariant_rows = self.factor[: sum(name not in self.redrawn for name in self.variables)]
        self.time_invariant = int(invariant_rows.any(axis=0).sum())
        correlated_rows = self.factor[self._is_correlated]
        self._correlated_factor = correlated_rows[:, correlated_rows.any(axis=0)]

    def _with_descendants(self, names: Iterable[str]) -> set[str]:
        """These inputs, and every input that depends on one of them."""
        found = set(names)
        for name, x in self.dependents.items():
            if found.intersection(parents_of(x)):
                found.add(name)
        return found

    def owner(self, name: str) -> str:
        """The input that a random variable belongs to: itself, unless it is the error of a parameter."""
        return self._owners.get(name, name)

    def scores(self, u: Array) -> Array:
        """Z = L U, as (variables, points)."""
        return self.factor @ u if self._any_correlated else u

    def at(self, u: Array) -> Values:
        """The inputs at these points of standard normal space."""
        return self._with_dependents(self.draws_at(u))

    def draws_at(self, u: Array) -> dict[Any, Any]:
        """The fixed inputs, and each variable as `marginal` gives it."""
        scores = dict(zip(self.variables, self.scores(u)))
        values: dict[Any, Any] = dict(self.fixed)
        for names in self._batches(u.shape[1]):
            if len(names) == 1:
                values[names[0]] = self.marginal(names[0], scores[names[0]])
            else:
                stacked = np.array([scores[name] for name in names])
                values.update(zip(names, self.marginal(names[0], stacked)))
        values.update((score_key(name), scores[name]) for name in self.stepped)
        return values

    def _batches(self, points: int) -> Iterator[Sequence[str]]:
        """Variables with the same distribution, since hundreds of them are quicker in one call."""
        size = max(1, _AT_ONCE // max(points, 1))
        for names in self._alike:
            for start in range(0, len(names), size):
                yield names[start : start + size]

    def at_time_invariant(self, u: Array) -> Values:
        """The inputs at these first coordinates, with the renewed coordinates at 0."""
        return self.at(np.vstack([u, np.zeros((self.dimension - len(u), u.shape[1]))]))

    def at_like(self, u: Array, other: "Joint", known: Values) -> Values:
        """As `at`, but a variable whose distribution is the same in `other` keeps its `known` values."""
        if other is self:
            return known
        is_alike = list(self.variables) == list(other.variables) and np.array_equal(self.factor, other.factor)
        if self.dependents or other.dependents or not is_alike:
            return self.at(u)
        changed = {name for name, x in self.variables.items() if x != other.variables[name]}
        return {**known, **(self.only(changed).at(u) if changed else self.fixed)}

    def at_pairs(self, structures: Array, events: Array, which: Array, years: float | Array) -> Values:
        """Each structure under the events that its row of `which` picks, so many years from now.

        `structures` has the time-invariant coordinates, and `events` the renewed ones. The result has an
        entry for each entry of `which`, row by row.
        """
        values: dict[Any, Any] = {**self.fixed, **self._age(years)}
        for name, row in zip(self.variables, self.factor):
            on_structure = row[: self.time_invariant]
            on_event = row[self.time_invariant :]
            if not on_event.any():
                values[name] = np.repeat(self.marginal(name, on_structure @ structures), which.shape[1])
            elif not on_structure.any():
                values[name] = self.marginal(name, on_event @ events).take(which.ravel())
            else:  # It is renewed, but correlated with a time-invariant variable.
                scores = (on_structure @ structures)[:, None] + (on_event @ events)[which]
                values[name] = self.marginal(name, scores.ravel())
        return self._with_dependents(values)

    def draw(self, rng: Random, count: int) -> Values:
        """Plain draws. An independent variable skips its normal score where it has a quicker way."""
        correlated_scores = iter(self._draw_correlated_scores(rng, count))
        values: dict[Any, Any] = dict(self.fixed)
        for (name, variable), is_correlated in zip(self.variables.items(), self._is_correlated):
            if is_correlated:
                values[name] = self.marginal(name, next(correlated_scores))
            elif name in self.dependents:
                values[name] = plain_draws(rng, count)
            else:
                values[name] = variable.draw(rng, count)
        return self._with_dependents(values)

    def _draw_correlated_scores(self, rng: Random, count: int) -> Iterable[Array]:
        rank = self._correlated_factor.shape[1]
        if not rank:
            return ()
        return self._correlated_factor @ plain_draws(rng, rank * count).reshape(rank, count)

    def later(self, values: Values, years: float | Array) -> Values:
        """The same points, so many years from now. They must hold any totals at that time."""
        if not (self.clock or self.summed):
            return values
        totals = {name: values[key] for name in self.summed if (key := total_key(name, years)) in values}
        ageing = self._ageing.difference(self.summed)
        return self._with_dependents({**values, **totals, **self._age(years)}, only=ageing)

    @property
    def changing(self) -> set[str]:
        """The inputs whose values can differ from one instant of a life to another."""
        return self.renewed | self._ageing

    def as_built(self, u: Array) -> dict[Any, Any]:
        """As `draws_at`, but with every input that never changes worked out in full."""
        values = self.draws_at(u)
        self._with_dependents(values, only=self.dependents.keys() - self.changing)
        return values

    def at_instant(self, draws: Values, years: float | Array, from_draw: FromDraw) -> Values:
        """The inputs so many years from now. `draws` is as from `as_built`, with the latest of each."""
        changing = self.changing
        values: dict[Any, Any] = {**self.fixed, **draws, **self._age(years)}
        intermittent = (*self.pulsed, *self.summed)
        for name in intermittent:
            if name not in self.dependents:
                values[name] = from_draw(name, values[name], values)
        for name in (name for name in self.dependents if name in changing):
            self._fill_in(name, values)
            if name in intermittent:
                values[name] = from_draw(name, values[name], values)
        return values

    @property
    def age(self) -> float:
        """Now, in years. A case that has no age is taken to be new."""
        return self.fixed[self.clock.name] / self.clock.year if self.clock else 0.0

    def _age(self, years: float | Array) -> Values:
        if not self.clock:
            return {}
        return {self.clock.name: self.fixed[self.clock.name] + years * self.clock.year}

    def only(self, names: Collection[str]) -> "Joint":
        """The same coordinates, but with no work spent on any other input."""
        part = copy(self)
        part.dependents = {name: x for name, x in self.dependents.items() if name in names}
        groups = ([name for name in group if self.owner(name) in names] for group in self._alike)
        part._alike = [group for group in groups if group]
        return part

    def marginal(self, name: str, scores: Array) -> Array:
        """X = F^-1(Phi(Z)). A variable that must wait for its parents keeps its scores for now."""
        return scores if name in self.dependents else self.variables[name].at(scores)

    def _with_dependents(self, values: dict[Any, Any], only: Collection[str] | None = None) -> Values:
        """Fills in the inputs that depend on others. Their scores are kept, so that they can be aged."""
        for name in self.dependents:
            if only is None or name in only:
                self._fill_in(name, values)
        return values

    def _fill_in(self, name: str, values: dict[Any, Any]) -> None:
        x = self.dependents[name]
        if isinstance(x, Conditional):
            scores = values.setdefault(score_key(name), values[name])
            values[name] = x.given(values, scores)
        elif isinstance(x, Derived):
            values[name] = x.value(values)

    def fault(self, values: Values) -> str:
        """Names the first input that is undefined at this one point, if any is."""
        for name, x in self.dependents.items():
            if np.isnan(values[name]).any():
                why = f" Its {x.fault(values).removeprefix('it ')}" if isinstance(x, Conditional) else ""
                parents = ", ".join(parents_of(x)) or "its parameters"
                return f"{name} is undefined at some values of {parents}.{why}"
        return ""


class Extended(Joint):
    """The same inputs through another map, `at`, which may take `extra` coordinates after the base's own."""

    def __init__(self, base: Joint, extra: int, at: Callable[[Array], Values]) -> None:
        vars(self).update(vars(base))
        self.dimension = base.dimension + extra
        self.stepped = []  # Whoever extends a joint has already given the steps their cut sets.
        self._at = at

    def at(self, u: Array) -> Values:
        return self._at(u)

    def draw(self, rng: Random, count: int) -> Values:
        return self.at(rng.standard_normal((self.dimension, count)))


def _parents_first(inputs: Mapping[str, Input]) -> dict[str, Input]:
    """The inputs that depend on others, each after those that it depends on."""
    parents = {name: x.parents for name, x in inputs.items() if isinstance(x, Conditional | Derived)}
    order = graphlib.TopologicalSorter(parents).static_order() if parents else ()
    return {name: inputs[name] for name in order if name in parents}


def _grouped_by_distribution(variables: Mapping[str, Distribution]) -> list[list[str]]:
    groups: dict[Distribution, list[str]] = {}
    for name, x in variables.items():
        groups.setdefault(x, []).append(name)
    return list(groups.values())
