"""The rules that a distribution's parameters must meet, whether they are numbers or differ by draw."""

from typing import Literal

import numpy as np

from ..errors import FieldError
from .distributions import Parameter
from .normal import Array


class Rules:
    """A number that breaks a rule is an error. A draw that does is only noted, since the others are sound."""

    def __init__(self, may_vanish: bool = False) -> None:
        self.may_vanish = may_vanish  # The numbers are formulas' values, such as a mean of 0 at the age of 0.
        self.broken: Array | Literal[False] = False  # Which draws have broken a rule, if any has.
        self.first = ""  # Says how the first of them did.

    def need(self, holds: Array | np.bool_ | bool, field: str, message: str, *figures: Parameter) -> None:
        """`message` has a {} for each of the figures."""
        if isinstance(holds, np.ndarray) and holds.ndim:
            self._note(holds, field, message, figures)
        elif not holds:
            raise FieldError(message.format(*figures), field)

    def excuse(self, draws: Array) -> None:
        """These draws are sound, whatever was noted of them."""
        broken = self.broken & ~draws
        self.broken = broken if broken.any() else False

    def _note(self, holds: Array, field: str, message: str, figures: tuple[Parameter, ...]) -> None:
        if holds.all():
            return
        self.broken = self.broken | ~holds
        if not self.first:
            draw = holds.argmin()
            shown = (np.broadcast_to(figure, holds.shape)[draw] for figure in figures)
            self.first = f"{field or 'it'} {message.format(*shown)}"
