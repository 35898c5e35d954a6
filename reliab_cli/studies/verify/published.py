"""Figures as the sources print them. `verify` sets them beside results, and computes nothing from them."""

import math
from dataclasses import replace

from ...results.sweep import Published, SweepRow, Swept

TABLE_1_TRIALS = 500
TABLE_1 = {  # Hoshiya and Spence (1970): reliability by (D, B).
    (0.01, 0.1): 0.8300, (0.01, 0.5): 0.7680, (0.01, 0.7): 0.7580,
    (0.05, 0.1): 0.8520, (0.05, 0.5): 0.8100, (0.05, 0.7): 0.8080,
    (0.09, 0.1): 0.8780, (0.09, 0.5): 0.8320, (0.09, 0.7): 0.8180,
}  # fmt: skip

COLUMN_LOADS = {510: 42_840, 4890: 165_630, 10_950: 245_410}  # By spring stiffness, in lb and in.
TABLE_2 = {  # Spence and Hoshiya (1970): reliability.
    ("normal", 510): 0.9745, ("normal", 4890): 0.9992, ("normal", 10_950): 0.9994,
    ("lognormal", 510): 0.9928, ("lognormal", 4890): 0.9987, ("lognormal", 10_950): 0.9995,
}  # fmt: skip
APPENDIX_B = {  # Reliability in per cent by fixed load in kips, where the table prints a figure.
    510: {5: 99.99, 10: 99.99, 15: 99.99, 20: 99.99, 25: 99.87, 50: 95.99, 100: 24.20, 150: 0.07, 200: 0.00},
    4890: {200: 99.94, 250: 97.73, 300: 78.81, 350: 32.64, 400: 4.46, 450: 0.16, 500: 0.00},
    10_950: {250: 99.99, 300: 99.90, 350: 99.46, 400: 97.73, 450: 92.65, 500: 0.00},
}
ALLOWABLE_LOAD = {"spring": 4890, "reliability": 0.9994, "load": 200_000}

TABLE_A1_TRIALS = 1500
# The gate paper's appendix: survival by sway, unsymmetric, symmetric, and in all; then by trials.
TABLE_A1 = {
    ("normal", 510): (0.9745, 0.0, 0.0, 0.9145, 0.9767),
    ("normal", 4890): (0.0, 0.0, 0.9992, 0.9992, 0.9986),
    ("normal", 10_950): (0.0, 0.8413, 0.1581, 0.9994, 0.9986),
    ("lognormal", 510): (0.9926, 0.0, 0.0002, 0.9928, 0.9913),
    ("lognormal", 4890): (0.0, 0.0019, 0.9968, 0.9987, 0.9973),
    ("lognormal", 10_950): (0.0, 0.8640, 0.1355, 0.9995, 0.9993),
}
TABLE_A2_TRIALS = 1000
TABLE_A2 = {  # K = 10,950, by fixed load in kips: analytical, and by trials.
    25: (1.000, 1.000), 50: (0.999, None), 250: (None, 1.000), 275: (None, 0.999), 300: (0.999, 0.999),
    325: (0.997, 0.998), 350: (0.994, 0.993), 375: (0.989, 0.985), 400: (0.977, 0.975), 425: (0.959, 0.956),
    450: (0.926, 0.914), 475: (0.874, 0.857), 500: (0.000, 0.000),
}  # fmt: skip
TABLE_A3 = {  # K = 10,950, normal: reliability by number of trials.
    200: 1.0, 400: 1.0, 600: 0.9999, 800: 0.9999, 1000: 0.9989,
    1200: 0.9991, 1400: 0.9985, 1600: 0.9987, 1800: 0.9988, 2000: 0.9989,
}  # fmt: skip

LECTURE = {"pf": 0.0025, "misprint": 0.025, "trials": 1_000_000}


def distance(printed: float, computed: float, trials: int) -> float | None:
    """In standard errors of that many trials."""
    error = math.sqrt(computed * (1 - computed) / trials)
    return (printed - computed) / error if error > 1e-5 else None


def beside_table_1(result: Swept) -> Swept:
    """The gate's sweep, with each cell's published reliability and its distance."""

    def beside(row: SweepRow) -> SweepRow:
        printed = TABLE_1[float(row.names["D"]), float(row.names["B"])]
        computed = row.answer.reliability
        return replace(
            row, printed=Published(printed, computed and distance(printed, computed, TABLE_1_TRIALS))
        )

    return replace(result, rows=map(beside, result.rows), is_published=True)
