"""Sphinx settings for `make docs`.

The pages are plain Markdown, so that they read well without the site. What only the site needs is
added here as each page is read: the sidebar to index.md, and the docstrings to api.md.
"""

import inspect
import re

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.util import logging

import relopt

project = "relopt"
release = relopt.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
# Several names may share one description, which only this style of list keeps together.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = f"relopt {release}"
html_show_copyright = False

_SECTION = re.compile(r"^## (.*)\n((?:(?!## ).*\n)*)", re.M)
_PAGE_IN_A_ROW = re.compile(r"^\|.*?\]\(([^)#]+)\.md\)", re.M)
_FIRST_CELL = re.compile(r"^\| `[^|]+", re.M)
_NAME = re.compile(r"`(\w+)`")


def with_sidebar(contents: str) -> str:
    """Each table of pages in index.md becomes a group in the sidebar."""
    for heading, body in _SECTION.findall(contents):
        if pages := "\n".join(_PAGE_IN_A_ROW.findall(body)):
            contents += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{pages}\n```\n"
    return contents


def names_in(text: str) -> list[str]:
    return _NAME.findall("".join(_FIRST_CELL.findall(text)))


def docstring_of(name: str) -> str:
    thing = getattr(relopt, name)
    if inspect.isclass(thing):
        # A class that documents no parameters, such as a result, is not for users to build.
        signature = "" if "Parameters\n" in thing.__doc__ else "()"
        directive = f".. autoclass:: relopt.{name}{signature}\n   :members:"
    else:
        directive = f".. autofunction:: relopt.{name}"
    return f"```{{eval-rst}}\n{directive}\n```\n\n"


def with_docstrings(reference: str) -> str:
    """Each table of names in api.md is followed by their docstrings, and links to them."""
    for name in sorted(set(relopt.__all__) - set(names_in(reference))):
        logging.getLogger(__name__).warning(f"api.md does not list relopt.{name}")

    def expanded(section: re.Match[str]) -> str:
        linked = _FIRST_CELL.sub(
            lambda cell: _NAME.sub(r"{py:obj}`~relopt.\1`", cell[0]), section[0]
        )
        return f"{linked}\n{''.join(map(docstring_of, names_in(section[0])))}"

    return _SECTION.sub(expanded, reference)


def complete(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] = with_sidebar(source[0])
    elif page == "api":
        source[0] = with_docstrings(source[0])


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.add_lexer("txt", TextLexer)
    app.connect("source-read", complete)
