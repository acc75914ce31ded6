"""Blocks as HTML: a page that needs no other file, or a piece of a notebook."""

import base64
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2

from relopt.report.blocks import Block
from relopt.report.escape import printable
from relopt.report.table import Table


def as_page(title: str, blocks: Sequence[Block]) -> str:
    """Return a whole HTML document, which loads nothing and runs nothing."""
    return printable(_templates().get_template("page.html.j2").render(title=title, blocks=blocks))


def as_fragment(title: str, blocks: Sequence[Block]) -> str:
    """Return one HTML element, whose style leaves the rest of a notebook alone."""
    return printable(_templates().get_template("blocks.html.j2").render(title=title, blocks=blocks))


def _kind(block: Block) -> str:
    return "Table" if isinstance(block, Table) else type(block).__name__


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = _kind
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment
