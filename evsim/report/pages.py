"""Self-contained HTML pages: styles and images are inside, and nothing is fetched or run."""

import base64
import io
from functools import cache

import jinja2
from markupsafe import Markup, escape
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

from evsim.report.formulas import in_letters, rendered
from evsim.report.render import plain, printable
from evsim.report.style import mathtext, styled

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("evsim.report", "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@cache
def _picture(formula: str) -> str:
    """A page runs no script, so matplotlib typesets a formula as an image."""
    letters, content = escape(in_letters(formula)), io.BytesIO()
    if mathtext(formula) != f"${formula}$":
        return letters
    with styled():
        depth = math_to_image(f"${formula}$", content, FontProperties(size=100), 72, "png")
    height = int.from_bytes(content.getvalue()[20:24])  # where a PNG file has it
    style = f"height:{height / 100:.2f}em;width:auto;vertical-align:{-depth / 100:.2f}em"
    source = f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
    return f'<img class="formula" alt="{letters}" style="{style}" src="{source}">'


_TEMPLATES.filters["plain"] = lambda cell: Markup(rendered(plain(cell), escape, _picture))
_TEMPLATES.filters["printable"] = printable
_TEMPLATES.filters["base64"] = lambda content: base64.b64encode(content).decode()


def page(template: str, **content: object) -> str:
    """Fill a template. Every value is escaped."""
    return _TEMPLATES.get_template(template).render(content)
