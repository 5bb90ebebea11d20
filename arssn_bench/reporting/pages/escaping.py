"""Fills the templates, and keeps text as text in HTML, Markdown, LaTeX and CSV."""

import csv
import io
import re
from collections.abc import Iterable
from functools import cache
from typing import Any

import jinja2

from arssn_bench.files import to_cell
from arssn_bench.reporting.pages.latex_text import latex_of


def _one_line(text: object) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", str(text))


def markdown(text: object) -> str:
    """Escape text for use within a line of Markdown, which includes a table's cell."""
    return re.sub(r"[\\`*_\[\]<>|$&~#]", r"\\\g<0>", _one_line(text))


def latex(text: object) -> str:
    return latex_of(_one_line(text))


def csv_text(rows: Iterable[Iterable[str]], line_end: str = "\r\n") -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(map(to_cell, row) for row in rows)
    return text.getvalue()


def render(template: str, **content: Any) -> str:
    """Fill a template. Each format escapes every value by default, so that a template cannot forget to."""
    return _environment(template.rpartition(".")[2]).get_template(f"{template}.jinja").render(content)


@cache
def _environment(ending: str) -> jinja2.Environment:
    escape = {"md": markdown, "tex": latex}.get(ending)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=escape is None,
        finalize=escape and (lambda value: value if hasattr(value, "__html__") else escape(value)),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
