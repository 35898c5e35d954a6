"""`new`."""

import sys
from typing import Annotated

from ..errors import FieldError, InputError
from .flags import argument


def new(model: Annotated[str, argument("MODEL", "radial_gate, tainter, column, stopping or custom.")]) -> int:
    """Print a commented case to start from.

    reliab new radial_gate > gate.yaml
    """
    from ..inputs.case.draft import example_text
    from ..inputs.case.reading import choose
    from ..models import MODELS

    try:
        sys.stdout.write(example_text(choose(model, MODELS)))
    except FieldError as error:
        raise InputError(f"MODEL {error}") from None
    return 0
