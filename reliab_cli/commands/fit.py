"""`fit`."""

from typing import Annotated

from ..errors import FieldError, InputError, brief
from ..frozen import frozen
from .flags import Layout, Out, Run, Strict, Text, argument, option


@frozen
class Data:
    column: Annotated[Text, option("Data file", "--column", "NAME", "The header of the measurements.")] = None
    counts: Annotated[Text, option("Data file", "--counts", "NAME", "How often each value was seen.")] = None
    censored: Annotated[
        Text,
        option(
            "Data file", "--censored", "NAME=VALUE", "These rows are lower bounds. NAME alone: true or 1."
        ),
    ] = None
    missing: Annotated[
        list[str] | None,
        option("Data file", "--missing", "VALUE", "A code for a missing value, such as -999. Repeatable."),
    ] = None


@frozen
class Extremes:
    annual_maxima: Annotated[
        Text,
        option("Extremes", "--annual-maxima", "COLUMN", "Fit each year's maximum, by the dates in COLUMN."),
    ] = None
    year_starts: Annotated[
        Text, option("Extremes", "--year-starts", "MONTH", "The first month of a water year, such as 10.")
    ] = None
    threshold: Annotated[
        Text, option("Extremes", "--threshold", "U", "Fit a generalised Pareto to the peaks above U.")
    ] = None


def fit(
    columns: Data,
    layout: Layout,
    extremes: Extremes,
    out: Out,
    data: Annotated[str, argument("DATA", "A CSV file, text file or workbook, or - for standard input.")],
    dist: Annotated[
        Text, option("Families", "--dist", "FAMILY", "Give this family's line, and not the best one's.")
    ] = None,
    strict: Strict = False,
) -> int:
    """A distribution from a column of measurements.

    reliab fit coupons.csv --column fy --plot fit.png
    reliab fit river.txt --column flow --annual-maxima date --year-starts 10
    """
    from ..inputs.sheets.measurements import Columns, read_measurements
    from ..output.views.fit import report
    from ..studies.fit import fit
    from .delivery import Delivery
    from .values import read, sheet_format

    first_month = _first_month(extremes, columns)
    preferred = read("dist", dist, _family, extremes.threshold is not None)
    delivery = Delivery(out, [data], Run(strict=strict))
    named = Columns(columns.column, columns.counts, columns.censored, extremes.annual_maxima)
    form = sheet_format(layout)._replace(missing=tuple(columns.missing or ()))
    series = read_measurements(data, named, form, needs_months=first_month not in (None, 1))
    threshold = read("threshold", extremes.threshold, _threshold, series.unit)
    result = fit(series, threshold, first_month, preferred)
    for warning in result.warnings:
        delivery.warn(warning)
    return delivery.send(report(result, data))


def _first_month(extremes: Extremes, columns: Data) -> int | None:
    """Of the years whose maxima are wanted, or None if they are not."""
    from ..inputs.sheets.dates import month_number

    if extremes.annual_maxima is None:
        if extremes.year_starts is not None:
            raise InputError("--year-starts needs --annual-maxima, with the column of dates.")
        return None
    if extremes.threshold is not None or columns.counts is not None:
        raise InputError("--annual-maxima takes one value from each year. Drop --threshold and --counts.")
    text = (extremes.year_starts or "1").strip()
    if not (month := month_number(text)):
        raise InputError(f"--year-starts is '{brief(text)}', but must be a month, such as 10 or October.")
    return month


def _family(text: str, has_threshold: bool) -> str:
    from ..inputs.case.reading import choose
    from ..studies.fit.likelihood import FITTED

    family = choose(text, [*FITTED, "genpareto"])
    if has_threshold and family != "genpareto":
        raise FieldError(f"is {family}, but --threshold fits a generalised Pareto. Drop one of them.")
    if family == "genpareto" and not has_threshold:
        raise FieldError("is genpareto, which describes peaks over a threshold. Add --threshold.")
    return family


def _threshold(text: str, unit: str) -> float:
    """A bare number is in the unit of the measurements."""
    from ..inputs.units.measures import in_unit, unit_in

    return in_unit(text, unit if unit_in(text) else "")
