"""A calculation report in one HTML file, which needs no network and runs no script."""

import base64
import io
from importlib import resources
from typing import BinaryIO

import jinja2

from ...models import MODELS
from .. import plot
from ..blocks import Bar, Note
from ..present import blocks_of, warnings_of
from ..provenance import case_text, inputs_of, run_facts, understood
from ..report import Report, printable


def write(report: Report, file: BinaryIO) -> list[str]:
    picture = io.BytesIO()
    warnings = [] if plot.why_not(report) else plot.write(report, picture, "svg")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.tests |= {"note": lambda x: isinstance(x, Note), "bar": lambda x: isinstance(x, Bar)}
    environment.filters["printable"] = printable
    template = environment.from_string(
        resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    )
    cases = [
        {
            "source": case.source,
            "inputs": [(name, text, understood(case, name)) for name, text in inputs_of(case)],
            "equations": MODELS[case.model].equations(case),
            "text": case_text(case),
        }
        for case in report.cases
    ]
    page = template.render(
        title=report.title,
        blocks=blocks_of(report),
        warnings=warnings_of(report),
        picture=base64.b64encode(picture.getvalue()).decode(),
        cases=cases,
        run=run_facts(report),
    )
    file.write(page.encode("utf-8", "replace"))
    return warnings
