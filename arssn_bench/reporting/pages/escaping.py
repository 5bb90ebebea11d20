"""Fills the templates, and keeps text as text in HTML, Markdown, LaTeX and CSV."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

import jinja2

from arssn_bench.files import to_cell

_GREEK = {"α": "alpha", "γ": "gamma", "θ": "theta", "κ": "kappa", "λ": "lambda", "μ": "mu", "ρ": "rho"}
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After a row's \\, a bracket or a star would be read as its argument.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "–": "--",
    "−": "$-$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "∞": r"$\infty$",
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
}


def _one_line(text: object) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", str(text))


def markdown(text: object) -> str:
    """Escape text for use within a line of Markdown, which includes a table's cell."""
    return re.sub(r"[\\`*_\[\]<>|$&~#]", r"\\\g<0>", _one_line(text))


def latex(text: object) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in re.sub("-(?=-)", "-\0", _one_line(text)))
    return escaped.replace("\0", "{}")  # two hyphens would join into a dash


def csv_text(rows: Iterable[Iterable[str]], line_end: str = "\r\n") -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(map(to_cell, row) for row in rows)
    return text.getvalue()


def render(template: str, **content: Any) -> str:
    """Fill a template. Each format escapes every value by default, so that a template cannot forget to."""
    escape = {"md": markdown, "tex": latex}.get(template.rpartition(".")[2])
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
    return environment.get_template(f"{template}.jinja").render(content)
