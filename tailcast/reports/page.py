"""A report as one HTML page, and the policy that keeps it to itself."""

import base64
import functools
import hashlib
from dataclasses import dataclass
from datetime import datetime
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from tailcast.reports.blocks import Report

_STYLE = resources.files("tailcast.reports").joinpath("templates/page.css").read_text("utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
STYLE_SOURCE = f"'sha256-{_STYLE_HASH}'"
#: The page repeats it, so that it also holds for a saved copy.
POLICY = f"default-src 'none'; style-src {STYLE_SOURCE}; img-src data:; base-uri 'none'; form-action 'none'"
_LONGEST_WORD = 28
# One of these in a name would reverse the words and figures that follow it.
_DIRECTION_CONTROLS = dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A)])


@dataclass(frozen=True)
class FinishedJob:
    id: str
    kind: str
    label: str | None
    finished_at: datetime
    version: str
    result: Any
    #: Where its JSON is, if not where a job's would be.
    path: str | None = None


def as_html(job: FinishedJob, report: Report) -> str:
    page = _template().render(job=job, report=report, style=Markup(_STYLE), policy=POLICY)
    return page.translate(_DIRECTION_CONTROLS)


@functools.cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("tailcast.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(kind=_kind, wrapping=_wrapping)
    return environment.get_template("page.html")


def _wrapping(text: str) -> str:
    """The class for a cell with a word so long that it must break, or the table would outgrow the page."""
    return " long" if any(len(word) > _LONGEST_WORD for word in text.split()) else ""


def _kind(block: Any) -> str:
    return type(block).__name__
