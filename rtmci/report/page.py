"""Self-contained HTML pages. Every value is escaped, and a page may load and run nothing."""

from datetime import date
from functools import cache
from typing import Any

import jinja2

from rtmci.core.version import __version__
from rtmci.report.figures import image


def _css_string(text: str) -> str:
    """Escape text for use between the quotes of a style sheet."""
    return "".join(c if c.isalnum() or c in " .,:()-" else f"\\{ord(c):x} " for c in text)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rtmci.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"version": __version__, "today": date.today, "image": image}
    environment.filters["css_string"] = _css_string
    return environment


def render_page(template: str, /, **values: Any) -> str:
    """Fill a template of ``templates/``, which extends ``base.html`` and uses ``parts.html``."""
    return _templates().get_template(template).render(values)
