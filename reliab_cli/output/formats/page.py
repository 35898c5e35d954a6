"""A calculation report in one HTML file, which needs no network and runs no script."""

import base64
import io
from importlib import resources
from typing import BinaryIO

import jinja2

from ...models import MODELS
from .. import plot
from ..blocks import Bar, Note
from ..provenance import case_text, input_tables, inputs_of, run_facts, understood
from ..report import Report, printable, shown


def write(report: Report, file: BinaryIO) -> list[str]:
    picture = io.BytesIO()
    warnings = plot.write(report, panels, picture, "svg") if (panels := report.panels()) else []
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.tests |= {"note": lambda x: isinstance(x, Note), "bar": lambda x: isinstance(x, Bar)}
    environment.filters["printable"] = printable
    environment.globals |= {"inputs_of": inputs_of, "understood": understood, "case_text": case_text}
    environment.globals |= {"shown": shown, "input_tables": input_tables}
    template = environment.from_string(
        resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    )
    encoded = base64.b64encode(picture.getvalue()).decode()
    page = template.render(report=report, picture=encoded, models=MODELS, run=run_facts(report))
    file.write(page.encode("utf-8", "replace"))
    return warnings
