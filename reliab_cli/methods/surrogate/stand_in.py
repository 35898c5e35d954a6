"""What a case's formulas call in place of its solver: a regression of each output on the runs so far."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...probability.distributions import Distribution, Normal
from ...probability.normal import Array
from ...probability.values import Auxiliary, Values
from .replay import Replay
from .solver import Row, RunsPoints

if TYPE_CHECKING:
    from .kriging import Kriging

_MOST_FITTED = 700  # Runs. A fit takes their number cubed.
_TESTS = 12  # So many of the latest runs say how far the regression's own spread can be believed.
_MOST_INFLATION = 4.0


def doubt_key(output: int) -> Auxiliary:
    """Values may hold here how many standard deviations that output is to be moved."""
    return Auxiliary("error of the surrogate", output)


class _Scale(NamedTuple):
    """One on which an output may be smoother."""

    to: Callable[[Array], Array]
    back: Callable[[Array], Array]
    slope: Callable[[Array], Array]


def _scales(y: Array) -> dict[str, _Scale]:
    scales = {"plain": _Scale(np.asarray, np.asarray, np.ones_like)}
    if (y > 0).all() or (y < 0).all():
        sign = np.sign(y[0])
        scales["log"] = _Scale(
            lambda x: np.log(np.maximum(sign * x, 1e-300)), lambda t: sign * np.exp(t), lambda x: 1 / x
        )
    elif 0 < 8 * (size := float(np.quantile(np.abs(y), 0.6))) < np.abs(y).max():
        scales["tamed"] = _Scale(
            lambda x: np.arcsinh(x / size), lambda t: size * np.sinh(t), lambda x: 1 / np.hypot(x, size)
        )
    return scales


class _Coordinates:
    """The inputs that differ between runs, each over three of its standard deviations."""

    def __init__(self, x: Array, laws: Sequence[Distribution | None], by_score: bool) -> None:
        self.columns = np.flatnonzero(np.ptp(x, axis=0)).tolist() or [0]
        self.maps = [self._map(x[:, i], laws[i], by_score) for i in self.columns]

    @staticmethod
    def _map(x: Array, law: Distribution | None, by_score: bool) -> Callable[[Array], Array]:
        if law is None or law.atoms:
            if by_score and x.min() > 0 and law is None:
                middle = np.log(np.median(x))
                width = max(np.log(x).std() * 2, 0.3)
                return lambda x: (np.log(np.maximum(x, 1e-300)) - middle) / width
            middle = np.median(x)
            width = max(x.std() * 2, 1e-300)
        elif by_score and np.abs(law.score(x)).max() < 20:
            return lambda x: law.score(x).clip(-30, 30) / 3
        else:
            low, middle, high = law.at(np.array([-2.0, 0, 2]))
            width = 0.75 * (high - low)
        return lambda x: (x - middle) / width

    def __call__(self, x: Array) -> Array:
        return np.column_stack([each(x[:, i]) for i, each in zip(self.columns, self.maps)])


class _Fit(NamedTuple):
    kriging: "Kriging"
    coordinates: _Coordinates
    scale: _Scale


class Surrogate:
    """Inputs and outputs are in the model's own units here, and in the user's at the solver."""

    def __init__(
        self, solver: RunsPoints, sizes: Mapping[str, float], earlier: Mapping[Row, Row], replay: Replay
    ) -> None:
        self.solver = solver
        self.names = list(sizes)
        self._sizes = np.array(list(sizes.values()))
        self.outputs = list(solver.spec.outputs)
        self._output_sizes = np.array(list(solver.spec.outputs.values()))
        self.runs = dict(sorted(earlier.items()))
        self._replay = replay
        self.laws: Mapping[str, Distribution] = {}
        self.misses = np.empty((0, len(self.outputs)))  # Of runs that it had not seen, in its own spreads.
        self.probed = 0.0  # How far out it has been tested, in standard deviations.
        self.is_rough = False  # It has been badly surprised at least once.
        self._is_real = False
        self._fitted = (0, list[_Fit]())
        self._starts: dict[tuple[int, bool, str], tuple[float, Array]] = {}

    @contextmanager
    def real(self) -> Iterator[None]:
        """Within this, a call runs the solver itself."""
        self._is_real = True
        try:
            yield
        finally:
            self._is_real = False

    @property
    def state(self) -> object:
        """While this stays the same, so does the answer to a call."""
        return self._is_real, len(self.runs)

    def points(self, values: Values) -> Array:
        return np.column_stack(np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in self.names)))

    def rows(self, x: Array) -> list[Row]:
        return self._replay.as_kept(list(map(tuple, (x / self._sizes).tolist())))

    def adopts_kept_runs(self, asked: Sequence[Row]) -> bool:
        """If these new points part from the study's rounded runs, it learns from all of those instead."""
        unused = self._replay.runs_left_behind(asked, self.runs)
        self.runs.update(sorted(unused.items()))
        return bool(unused)

    def run(self, x: Array) -> Array:
        """Where an input is undefined, so are the outputs."""
        y = np.full((len(x), len(self.outputs)), np.nan)
        sound = np.isfinite(x).all(axis=1)
        if rows := self.rows(x[sound]):
            answers = self.solver(rows)
            self.runs.update(zip(rows, answers))
            y[sound] = np.array(answers) * self._output_sizes
        return y

    def __call__(self, values: Values) -> dict[str, Array]:
        x = self.points(values)
        if self._is_real:
            return dict(zip(self.outputs, self.run(x).T))
        found = {}
        for i, (fit, factor) in enumerate(zip(self.fits, self.inflation)):
            moved = values.get(doubt_key(i))
            mean, spread = fit.kriging.predict(fit.coordinates(x), moved is not None)
            found[self.outputs[i]] = fit.scale.back(mean if moved is None else mean + moved * factor * spread)
        return found

    @property
    def inflation(self) -> Array:
        latest = self.misses[-_TESTS:].clip(-10, 10)
        return np.sqrt((latest**2).sum(axis=0) / max(len(latest), 1)).clip(
            1 + self.is_rough / 2, _MOST_INFLATION
        )

    def test(self, x: Array, least: float = 1e-4) -> Array:
        """Runs these points, and gives its misses in spreads. No spread is under `least` of the runs' own."""
        fits = self.fits
        foreseen = [fit.kriging.predict(fit.coordinates(x), True) for fit in fits]
        misses = [
            (fit.scale.to(y) - mean) / np.maximum(spread, least * fit.kriging.spread)
            for fit, (mean, spread), y in zip(fits, foreseen, self.run(x).T)
        ]
        return np.nan_to_num(np.transpose(misses))

    def is_within_runs(self, fixed: Values) -> bool:
        """Whether each of these inputs lies between values that have been run."""
        x = np.array(list(self.runs)).reshape(-1, len(self.names)) * self._sizes
        ranges = zip(self.names, x.min(axis=0, initial=np.inf), x.max(axis=0, initial=-np.inf))
        return all(
            low - 1e-12 * abs(low) <= fixed[n] <= high + 1e-12 * abs(high)
            for n, low, high in ranges
            if n in fixed
        )

    @property
    def fits(self) -> list[_Fit]:
        if self._fitted[0] != len(self.runs):
            table = np.hstack([list(self.runs), list(self.runs.values())])
            if len(table) > _MOST_FITTED:  # The latest half, and the rest thinned.
                half = _MOST_FITTED // 2
                table = table[[*np.linspace(0, len(table) - half - 1, half).astype(int), *range(-half, 0)]]
            x = table[:, : len(self.names)] * self._sizes
            y = table[:, len(self.names) :] * self._output_sizes
            self._fitted = len(self.runs), [self._best(i, x, each) for i, each in enumerate(y.T)]
        return self._fitted[1]

    def _best(self, output: int, x: Array, y: Array) -> _Fit:
        """By likelihood, among the ways to scale the inputs and the output. With many runs, two are tried."""
        from .kriging import Kriging

        laws = [self.laws.get(name) for name in self.names]
        scales = _scales(y)
        is_normal = all(isinstance(law, Normal) or not varies for law, varies in zip(laws, np.ptp(x, axis=0)))
        keys = [(output, *each) for each in product([False, True][: 2 - is_normal], scales)]
        keys.sort(key=lambda key: self._starts.get(key, (-np.inf,))[0])
        tried = []
        for key in keys[: 2 if y.size > 120 else None]:
            coordinates = _Coordinates(x, laws, key[1])
            scale = scales[key[2]]
            kriging = Kriging(
                coordinates(x), scale.to(y), self._starts[key][1] if key in self._starts else None
            )
            misfit = kriging.misfit - float(np.log(np.abs(scale.slope(y))).sum())
            self._starts[key] = misfit / y.size, kriging.parameters
            tried.append((misfit, _Fit(kriging, coordinates, scale)))
        return min(tried, key=lambda each: each[0])[1]
