"""How often `fit` doubts clean samples, and how often it notices faults that are planted in them.

python benchmarks/screening.py
"""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import stats

from reliab_cli.inputs.sheets.measurements import Measurements
from reliab_cli.probability.normal import Array
from reliab_cli.studies.fit import fit, screening

CLEAN = (
    stats.norm(380, 25),
    stats.lognorm(0.3, scale=60),
    stats.lognorm(1, scale=3000),
    stats.gumbel_r(70, 9),
    stats.genextreme(-0.2, 25, 4),
    stats.weibull_min(2, scale=8),
    stats.weibull_min(10, scale=95),
    stats.gamma(2, scale=15),
)
GUSTS = stats.gumbel_r(24, 3)
PEAKS = stats.genpareto(0.1, 30, 7)
SIZES = (10, 30, 100)
SAMPLES = 200  # Of each distribution and size.
FITTED_SAMPLES = 20  # The check for peaks needs every family's fit, which is slow.
RANDOM = np.random.default_rng(1)

Check = Callable[[Measurements], Iterable[Any]]
Fault = Callable[[Array], Array]
FAULTS: dict[str, Fault] = {
    "one value of 99": lambda values: np.append(values[1:], 99),
    "one value 10 times too high": lambda values: np.append(values[1:], 10 * values[0]),
    "one value 10 times too low": lambda values: np.append(values[1:], values[0] / 10),
    "one value 3.6 times too high": lambda values: np.append(values[1:], 3.6 * values[0]),
    "the top 15 % held at a limit": lambda values: np.minimum(values, GUSTS.isf(0.15)),
}


def sample(law: Any, size: int, fault: Fault = np.asarray) -> Measurements:
    """Rounded to three significant figures."""
    values = np.sort([float(f"{x:.3g}") for x in fault(law.rvs(size, random_state=RANDOM))])
    no_bounds, no_dates = np.zeros(size, int), np.empty((size, 0), int)
    return Measurements("sample", "x", "", values, np.ones(size), no_bounds, np.arange(size), no_dates)


def any_screen(data: Measurements) -> list[Any]:
    return [*screening.likely_codes(data), *screening.outliers(data), *screening.piles(data)]


def peaks_warning(data: Measurements) -> list[str]:
    return [warning for warning in fit(data).warnings if "add --threshold" in warning]


def report(name: str, check: Check, laws: Iterable[Any], samples: int, fault: Fault = np.asarray) -> None:
    rates = []
    for size in SIZES:
        warned = [bool(list(check(sample(law, size, fault)))) for law in laws for _ in range(samples)]
        rates.append(f"{100 * np.mean(warned):6.1f} %")
    print(f"{name:36}", *rates, flush=True)


def main() -> None:
    print(f"{'warned, by the size of the sample':36}", *(f"{size:8}" for size in SIZES))
    report("clean: a code", screening.likely_codes, CLEAN, SAMPLES)
    report("clean: an outlier", screening.outliers, CLEAN, SAMPLES)
    report("clean: run-outs", screening.piles, CLEAN, SAMPLES)
    report("clean: peaks over a threshold", peaks_warning, CLEAN, FITTED_SAMPLES)
    for name, fault in FAULTS.items():
        report(name, any_screen, [GUSTS], SAMPLES, fault)
    report("true peaks over a threshold", peaks_warning, [PEAKS], 2 * FITTED_SAMPLES)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main()
