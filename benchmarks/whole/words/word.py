"""A word of the language, and the ways in which a seed picks among words."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..draft import Draft


class Word(NamedTuple):
    name: str
    change: Callable[[Draft], None]
    chance: float  # Where it fits. Within `OneOf` it is only a weight.
    fits: Callable[[Draft], object] = lambda _: True

    def apply(self, draft: Draft) -> None:
        draft.words.append(self.name)
        self.change(draft)


class AnyOf:
    """Each word that fits has its own chance, in turn."""

    def __init__(self, *words: Word) -> None:
        self.words = words

    def add_to(self, draft: Draft) -> None:
        for word in self.words:
            if word.fits(draft) and draft.happens(word.chance):
                word.apply(draft)


class OneOf:
    """Just one of the words that fit, if any does."""

    def __init__(self, *words: Word) -> None:
        self.words = words

    def add_to(self, draft: Draft) -> None:
        fitting = [word for word in self.words if word.fits(draft)]
        if fitting:
            weights = np.array([word.chance for word in fitting], float)
            fitting[draft.rng.choice(len(fitting), p=weights / weights.sum())].apply(draft)
