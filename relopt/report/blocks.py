"""The pieces that a result is shown in, whether as text or as a page.

A plain string is a paragraph, and keeps its line breaks. All text is taken as text, never markup.
A `Math` is a string too: a formula, which a page typesets.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from relopt.report.table import Table


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Answer:
    """The sentence that the reader came for."""

    text: str


@dataclass(frozen=True)
class Note:
    """Small print."""

    text: str


@dataclass(frozen=True)
class Facts:
    """Named figures, one to a line."""

    items: Mapping[str, str]


@dataclass(frozen=True)
class Bullets:
    """A list. On a page, findings and warnings stand in a box of their own colour."""

    lines: Sequence[str]
    look: Literal["plain", "findings", "warnings"] = "plain"


@dataclass(frozen=True)
class Code:
    """Text whose spacing matters. With a `summary`, a page folds it away under that line."""

    text: str
    summary: str = ""


@dataclass(frozen=True)
class Picture:
    """A drawing, which only a page shows."""

    svg: bytes
    description: str


@dataclass(frozen=True)
class Gallery:
    """Small drawings, side by side where there is room, each above its description."""

    pictures: Sequence[Picture]


Block = str | Heading | Answer | Note | Facts | Bullets | Code | Picture | Gallery | Table
