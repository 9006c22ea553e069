"""The settings of the manual's site, which `make docs` builds."""

import inspect
import os
import re
from pathlib import Path

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

import evsim
from evsim._utils.former_names import FORMER
from evsim.cli import parser_of

project, release = "evsim", evsim.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",
]

# The sources are in the whole repository, so that a link to results/ works in both forms.
root_doc = "docs/index"
include_patterns = ["docs/**", "results/**", "examples/README.md", "CONTRIBUTING.md"]
exclude_patterns = ["docs/templates"]
templates_path = [str(Path(__file__).with_name("templates"))]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # which would make dashes of flags

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
numpydoc_xref_param_type = False

html_theme = "furo"
html_title = f"evsim {release}"
html_show_copyright = False
html_additional_pages = {"index": "redirect.html"}
html_static_path = ["static"]
html_css_files = ["style.css"]

#: The sections of the API, each with the parts of evsim whose public names it lists.
SECTIONS = {
    "Models": ["models"],
    "Estimation": ["estimators", "projection", "simplex", "loading"],
    "Inference": ["inference", "margins", "events", "_utils"],
    "Records and plots": ["records", "report"],
    "Studies": ["study"],
    "Theory": ["theory"],
    "Errors and warnings": ["errors"],
}


def api_index():
    """Autosummary makes a page for each name that this lists."""
    section_of = {part: title for title, parts in SECTIONS.items() for part in parts}
    names = {title: [] for title in SECTIONS}
    for name in evsim.__all__:
        names[section_of[getattr(evsim, name).__module__.split(".")[1]]].append(name)
    former = ", ".join(f"``{old}`` for ``{new}``" for new, old in FORMER.items())
    lines = ["Python API", "==========", "", ".. currentmodule:: evsim", ""]
    lines.append(f"Attributes also answer to their former names: {former}.")
    for title, own in names.items():
        lines += ["", title, "-" * len(title), "", ".. autosummary::", "   :toctree:"]
        lines += ["   :signatures: none", "", *(f"   {name}" for name in own)]
    return "\n".join(lines) + "\n"


class CommandHelp(SphinxDirective):
    """What `evsim COMMAND --help` prints."""

    required_arguments = 1

    def run(self):
        os.environ["COLUMNS"] = "96"
        text = parser_of(self.arguments[0]).format_help()
        return [nodes.literal_block(text, text, language="text")]


def as_a_page(app, name, source):
    """The files in results/ are what evsim writes: tables under small headings, and no title."""
    if name.startswith("results/"):
        source[0] = re.sub(r"^### ", "## ", source[0], flags=re.MULTILINE)
    if name.startswith("results/") and not source[0].startswith("# "):
        study, kind = name.split("/")[-2:]
        source[0] = f"# {kind.capitalize()}: {study.replace('_', ' ')}\n\n{source[0]}"
    if name.startswith("results/") or name == "CONTRIBUTING":
        source[0] = f"---\norphan: true\n---\n{source[0]}"


def is_left_out(app, what, name, thing, skip, options):
    """Former names, and the fields of named tuples, which their class explains."""
    is_a_field = inspect.isdatadescriptor(thing) and not isinstance(thing, property)
    return True if is_a_field or name in FORMER.values() else None


def setup(app):
    folder = Path(app.confdir, "reference", "api")
    folder.mkdir(exist_ok=True)
    (folder / "index.rst").write_text(api_index())
    app.add_directive("command-help", CommandHelp)
    app.connect("source-read", as_a_page)
    app.connect("autodoc-skip-member", is_left_out)
