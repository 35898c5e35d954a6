"""The physics. A new model is one file and one line here."""

from .base import Model
from .column import COLUMN
from .custom import CUSTOM
from .stopping import STOPPING
from .tainter import TAINTER

MODELS: dict[str, Model] = {model.name: model for model in (TAINTER, COLUMN, STOPPING, CUSTOM)}
