"""Self-contained HTML pages. Every value is escaped, and a page may load and run nothing."""

from functools import cache
from typing import Any

import jinja2

from rtmci.core.version import __version__
from rtmci.report.figures import image


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rtmci.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"version": __version__, "image": image}
    return environment


def render_page(template: str, /, **values: Any) -> str:
    """Fill a template of ``templates/``, which extends ``base.html`` and uses ``parts.html``."""
    return _templates().get_template(template).render(values)
