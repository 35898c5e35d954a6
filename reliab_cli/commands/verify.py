"""`verify`."""

from .flags import Out, Run


def verify(out: Out) -> int:
    """Every published table beside the computed one.

    reliab verify --format csv
    """
    from ..output.views.verify import report
    from ..studies.verify.comparisons import verify
    from .delivery import Delivery

    return Delivery(out, [], Run()).send(report(verify()))
