"""The report: one HTML file that needs no network and no script."""

import base64
from collections.abc import Sequence
from pathlib import Path

import yaml
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from batchshop.report import findings
from batchshop.report.findings import Chapter

TEMPLATES = Path(__file__).with_name("templates")


def render(chapters: Sequence[Chapter]) -> str:
    """The first study gives the headline."""
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "base64": lambda data: base64.b64encode(data).decode(),
        "count": "{:,}".format,
        "percent": "{:.0%}".format,
        "yaml": lambda data: yaml.safe_dump(
            data, default_flow_style=None, sort_keys=False, allow_unicode=True
        ),
    }
    return environment.get_template("report.html").render(chapters=chapters, findings=findings)
