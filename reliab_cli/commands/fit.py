"""`fit`."""

from typing import Annotated

from .flags import Layout, Out, Run, Strict, Text, argument, option


def fit(
    layout: Layout,
    out: Out,
    data: Annotated[str, argument("DATA", "A CSV file or workbook, or - for standard input.")],
    column: Annotated[
        Text, option("Data file", "--column", "NAME", "The header of the measurements.")
    ] = None,
    counts: Annotated[Text, option("Data file", "--counts", "NAME", "How often each value was seen.")] = None,
    censored: Annotated[Text, option("Data file", "--censored", "NAME", "True for a lower bound.")] = None,
    strict: Strict = False,
) -> int:
    """A distribution from a column of measurements.

    reliab fit coupons.csv --column fy --plot fit.png
    """
    from ..inputs.sheets.measurements import Columns, read_measurements
    from ..output.views.fit import report
    from ..studies.fit import fit
    from .delivery import Delivery
    from .values import sheet_format

    delivery = Delivery(out, [data], Run(strict=strict))
    result = fit(read_measurements(data, Columns(column, counts, censored), sheet_format(layout)))
    for warning in result.warnings:
        delivery.warn(warning)
    return delivery.send(report(result, data))
