"""Matplotlib figures in one style, without pyplot or its global state."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from relopt.report.blocks import Picture
from relopt.report.escape import printable
from relopt.report.files import PLOT_ENDINGS, check_ending, replacing

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "svg.hashsalt": "relopt",
    "text.usetex": False,
}
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}

# Matplotlib keeps its style in one table for the whole process.
_style_lock = threading.RLock()


class NotebookFigure(Figure):
    """A Figure that a notebook shows even though pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dpi=100)


@contextmanager
def new_figure(width: float = 7.0, height: float = 4.2) -> Iterator[Figure]:
    """A figure of this size in inches. Draw inside the `with` block, where the style holds."""
    with _style_lock, mpl.rc_context(_STYLE):
        yield NotebookFigure(figsize=(width, height), layout="constrained")


def label(text: str) -> str:
    """A user's text for a title, axis or legend: never mathematics, and never hidden."""
    text = printable(text).replace("$", r"\$")
    # A legend drops labels that start with an underscore.
    return f" {text}" if text.startswith("_") else text


def figure_bytes(figure: Figure, kind: str, *, dpi: int = 150) -> bytes:
    """The content of a png, svg or pdf file. The same figure gives the same bytes."""
    content = io.BytesIO()
    with _style_lock, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return content.getvalue()


def picture(figure: Figure, description: str) -> Picture:
    """The figure as a block of a page."""
    return Picture(figure_bytes(figure, "svg"), description)


def save_figure(figure: Figure, path: Path) -> None:
    """Write as .png, .svg or .pdf, by the path's ending."""
    check_ending(path, PLOT_ENDINGS)
    content = figure_bytes(figure, path.suffix.lower().removeprefix("."))
    with replacing(path) as scratch:
        scratch.write_bytes(content)
