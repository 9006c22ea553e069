"""Self-contained HTML pages: styles and images are inside, and nothing is fetched or run."""

import base64

import jinja2

from evsim.report.render import plain

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("evsim.report", "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["plain"] = plain
_TEMPLATES.filters["base64"] = lambda content: base64.b64encode(content).decode()


def page(template: str, **content: object) -> str:
    """Fill a template. Every value is escaped."""
    return _TEMPLATES.get_template(template).render(content)
