"""Measurements made in memory, for the tests of `fit`."""

import numpy as np

from reliab_cli.inputs.sheets.measurements import Measurements


def measured(values, counts=None, sides=None, dates=None, unit=""):
    """The first value is in row 2, as it is under a header."""
    size = len(values)
    return Measurements(
        source="data.csv",
        name="x",
        unit=unit,
        values=np.array(values, float),
        counts=np.ones(size) if counts is None else np.array(counts, float),
        sides=np.zeros(size, int) if sides is None else np.array(sides, int),
        rows=np.arange(size) + 2,
        dates=np.empty((size, 0), int) if dates is None else np.array(dates, int),
    )


def ideal(law, size):
    """A sample with no sampling error: the middles of equally likely classes."""
    return law.ppf((np.arange(size) + 0.5) / size)
