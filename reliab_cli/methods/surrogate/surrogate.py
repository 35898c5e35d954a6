"""What a case's formulas call in place of its solver: a regression of each output on the runs so far."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ...probability.distributions import Distribution
from ...probability.normal import Array
from ...probability.values import Auxiliary, Values
from .regression import Fitter, Regression
from .replay import Replay
from .solver import Row, RunsPoints

_MOST_FITTED = 700  # Runs. The time of a fit grows as the cube of their number.
_UNIT_ROUNDING = 1e-12  # A value may change by this share on its way to the solver's units and back.

# The factor on kriging's standard deviation. Its numbers were set by trial.
_LATEST_RESIDUALS = 12  # Older ones are of fits that have since been bettered.
_LARGEST_RESIDUAL = 10  # So that one run does not set the factor alone.
_LEAST_FACTOR_IF_ROUGH = 1.5
_LARGEST_FACTOR = 4.0


def error_key(output: int) -> Auxiliary:
    """The key under which values may give this output's error of prediction, in standard deviations."""
    return Auxiliary("error of the surrogate", output)


class TrackRecord:
    """How well a surrogate has predicted runs that it had not yet seen, over all the estimates of a study."""

    def __init__(self, outputs: int) -> None:
        self.tested_radius = 0.0  # How far out it has been tested, in standard normal space.
        self.is_rough = False  # A test run has fallen far outside its prediction.
        self._residuals = np.empty((0, outputs))  # (runs, outputs), standardised.

    def add(self, residuals: Array) -> None:
        self._residuals = np.vstack([self._residuals, residuals])

    @property
    def sd_factors(self) -> Array:
        """For each output, the factor by which kriging's standard deviation has proved too small.

        It is the root mean square of the latest standardised residuals, which is 1 if kriging is right.
        """
        latest = self._residuals[-_LATEST_RESIDUALS:].clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
        root_mean_square = np.sqrt((latest**2).sum(axis=0) / max(len(latest), 1))
        return root_mean_square.clip(_LEAST_FACTOR_IF_ROUGH if self.is_rough else 1, _LARGEST_FACTOR)


class Surrogate:
    """Arrays of points are (points, inputs), in the model's own units. A `Row` is in the user's units."""

    def __init__(
        self, solver: RunsPoints, sizes: Mapping[str, float], earlier: Mapping[Row, Row], replay: Replay
    ) -> None:
        """`sizes` has the size of each input's unit, and `earlier` the runs of other studies."""
        self.solver = solver
        self.inputs = list(sizes)
        self.outputs = list(solver.spec.outputs)
        self.runs = dict(sorted(earlier.items()))  # Sorted, so that the order of a file changes nothing.
        self.laws: Mapping[str, Distribution] = {}  # Of the random inputs, in the case that is being learnt.
        self.record = TrackRecord(len(self.outputs))
        self._input_units = np.array(list(sizes.values()))
        self._output_units = np.array(list(solver.spec.outputs.values()))
        self._replay = replay
        self._is_real = False
        self._fitters = [Fitter(name) for name in self.outputs]
        self._regressions: list[Regression] = []
        self._runs_when_fitted = 0

    def __call__(self, values: Values) -> dict[str, Array]:
        """Each output's prediction, moved by its error if `values` give one."""
        x = self.points(values)
        if self._is_real:
            return dict(zip(self.outputs, self.run(x).T))
        predictions = []
        for output, (regression, factor) in enumerate(zip(self.regressions, self.record.sd_factors)):
            error = values.get(error_key(output))
            predictions.append(
                regression.median(x) if error is None else regression.with_error(x, error * factor)
            )
        return dict(zip(self.outputs, predictions))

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
        """The solver's inputs among these values. There is one point if none of them is random."""
        return np.column_stack(np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in self.inputs)))

    def rows(self, x: Array) -> list[Row]:
        """The points as the solver is given them, or as a file of runs has kept them."""
        return self._replay.as_kept(list(map(tuple, (x / self._input_units).tolist())))

    def run(self, x: Array) -> Array:
        """Runs the solver, and gives (points, outputs). Where an input is undefined, so are the outputs."""
        y = np.full((len(x), len(self.outputs)), np.nan)
        is_defined = np.isfinite(x).all(axis=1)
        rows = self.rows(x[is_defined])
        if rows:
            answers = self.solver(rows)
            self.runs.update(zip(rows, answers))
            y[is_defined] = np.array(answers) * self._output_units
        return y

    def run_and_compare(self, x: Array, least_sd: float) -> Array:
        """Runs the solver, and gives the standardised residuals of the fit from before, as (points, outputs).

        No standard deviation counts as less than `least_sd` times that of the output over all the runs.
        """
        before = self.regressions
        y = self.run(x)
        residuals = [each.standardised_residuals(x, output, least_sd) for each, output in zip(before, y.T)]
        return np.nan_to_num(np.transpose(residuals))

    def adopt_kept_runs(self, asked: Sequence[Row]) -> bool:
        """If these new points part from the study's rounded runs, takes in all of those, and says so."""
        unused = self._replay.runs_left_behind(asked, self.runs)
        self.runs.update(sorted(unused.items()))
        return bool(unused)

    def is_within_runs(self, fixed: Values) -> bool:
        """Whether each of these inputs lies between values that have been run."""
        x = np.array(list(self.runs)).reshape(-1, len(self.inputs)) * self._input_units
        for name, column in zip(self.inputs, x.T):
            if name not in fixed:
                continue
            low = column.min(initial=np.inf)
            high = column.max(initial=-np.inf)
            if not low - _UNIT_ROUNDING * abs(low) <= fixed[name] <= high + _UNIT_ROUNDING * abs(high):
                return False
        return True

    @property
    def regressions(self) -> list[Regression]:
        """One for each output. They are fitted again when they are first needed after new runs."""
        if self._runs_when_fitted != len(self.runs):
            fitted = runs_to_fit(len(self.runs))
            x = np.array(list(self.runs))[fitted] * self._input_units
            y = np.array(list(self.runs.values()))[fitted] * self._output_units
            laws = [self.laws.get(name) for name in self.inputs]
            self._regressions = [fitter.fit(x, output, laws) for fitter, output in zip(self._fitters, y.T)]
            self._runs_when_fitted = len(self.runs)
        return self._regressions


def runs_to_fit(count: int) -> Array:
    """Their indices. Of too many, half of those fitted are the latest, and half span the earlier ones."""
    if count <= _MOST_FITTED:
        return np.arange(count)
    half = _MOST_FITTED // 2
    earlier = np.linspace(0, count - half - 1, half).astype(int)
    return np.concatenate([earlier, np.arange(count - half, count)])
