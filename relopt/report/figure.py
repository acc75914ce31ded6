"""Matplotlib figures in one style, without pyplot or its global state."""

import io
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogFormatterSciNotation, MaxNLocator

from relopt.report.blocks import Picture
from relopt.report.escape import printable
from relopt.report.files import PLOT_ENDINGS, check_ending, replacing
from relopt.report.rounding import rounded

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
# The counts of colours, dashes and markers share no factor, so their combinations go on differing.
DASHES = ((), (5, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.5, 2.5), (9, 2), (4, 1, 1, 1, 1, 1))
MARKERS = "os^DvxP*<"

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType: publishers refuse Type 3
    "svg.hashsalt": "relopt",  # or the ids in an SVG would be random
    "text.usetex": False,
}
COLUMN_INCHES = 3.3
SMALL_POINTS = 7
_COLUMN_STYLE: Any = {
    "font.family": "DejaVu Sans",  # Matplotlib's own, so that labels fit alike everywhere
    "font.size": 8,
    "axes.labelsize": 8,
    "axes.labelpad": 3,
    "axes.linewidth": 0.6,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "grid.linewidth": 0.5,
    "legend.fontsize": SMALL_POINTS,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "xtick.labelsize": SMALL_POINTS,
    "ytick.labelsize": SMALL_POINTS,
}
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_POWER_OF_TEN = re.compile(r"\$\\mathdefault\{(?:([\d.]+)\\times)?10\^\{(-?\d+)\}\}\$")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# Matplotlib keeps its style in one table for the whole process.
_style_lock = threading.RLock()


class NotebookFigure(Figure):
    """A Figure that a notebook shows even though pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dpi=100)


class _PlainPowers(LogFormatterSciNotation):
    """A log axis's labels as plain text. Typesetting them takes a third of a figure's time."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        typeset = super().__call__(x, pos)
        found = _POWER_OF_TEN.fullmatch(typeset)
        if not found:
            return typeset
        factor, exponent = found.groups()
        power = f"10{exponent.translate(_RAISED)}"
        return f"{factor}×{power}" if factor else power


def _use_plain_powers(figure: Figure) -> None:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if type(axis.get_major_formatter()) is LogFormatterSciNotation:
                axis.set_major_formatter(_PlainPowers())
            if type(axis.get_minor_formatter()) is LogFormatterSciNotation:
                axis.set_minor_formatter(_PlainPowers())


@contextmanager
def new_figure(width: float = 7.0, height: float = 4.2) -> Iterator[Figure]:
    """Yield a figure of this size in inches. Draw inside the block, where the style holds."""
    with _style_lock, mpl.rc_context(_STYLE):
        figure = NotebookFigure(figsize=(width, height), layout="constrained")
        yield figure
        _use_plain_powers(figure)


@contextmanager
def column_figure() -> Iterator[Figure]:
    """Yield a figure styled for a journal's column. The caller sizes it and places its axes.

    With no layout engine, saving it draws it only once.
    """
    with _style_lock, mpl.rc_context(_STYLE | _COLUMN_STYLE):
        figure = NotebookFigure(figsize=(COLUMN_INCHES, COLUMN_INCHES))
        yield figure
        _use_plain_powers(figure)


def label(text: str) -> str:
    """Escape a user's text for a title, axis or legend, so it is neither typeset nor hidden."""
    text = printable(text).replace("$", r"\$")
    # A legend drops labels that start with an underscore.
    return f" {text}" if text.startswith("_") else text


class _TimeLocator(MaxNLocator):
    """Up to five steps, and fewer where the times are too long to stand side by side."""

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        letters = len(rounded(max(self.axis.get_view_interval()), 2))
        # Matplotlib's own count of the ticks that fit allows each about five letters.
        fitting = self.axis.get_tick_space() * 5 // (letters + 1)
        self.set_params(nbins=min(max(fitting, 2), 5))
        return super().__call__()


def mark_times(axes: Axes) -> None:
    """Write the times along the bottom as the text does, and few enough to have room."""
    axes.xaxis.set_major_locator(_TimeLocator(steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: rounded(time, 6)))


def figure_bytes(figure: Figure, kind: str, *, dpi: int = 150) -> bytes:
    """Return the content of a png, svg or pdf file. The same figure gives the same bytes."""
    content = io.BytesIO()
    with _style_lock, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with _laid_out(figure, kind, dpi):
            figure.savefig(content, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return content.getvalue()


@contextmanager
def _laid_out(figure: Figure, kind: str, dpi: int) -> Iterator[None]:
    """Lay the figure out for this kind of file. `savefig` would draw it once more to do so."""
    engine, own_dpi = figure.get_layout_engine(), figure.dpi
    try:
        if engine:
            figure.set_dpi(dpi)
            with mpl.rc_context({"savefig.format": kind}):
                engine.execute(figure)
            _keep_layout(figure)
        yield
    finally:
        figure.set_dpi(own_dpi)
        if engine:
            figure.set_layout_engine(engine)


def _keep_layout(figure: Figure) -> None:
    """Leave a figure as it was last laid out, so that saving it is quick."""
    # The engine "none" would still cost a trial drawing. None means the style's engine.
    no_engine: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}
    with _style_lock, mpl.rc_context(no_engine):
        figure.set_layout_engine(None)


def picture(figure: Figure, description: str) -> Picture:
    """Return the figure as a block of a page."""
    return Picture(figure_bytes(figure, "svg"), description)


def save_figure(figure: Figure, path: Path) -> None:
    """Write as .png, .svg or .pdf, by the path's ending."""
    check_ending(path, PLOT_ENDINGS)
    content = figure_bytes(figure, path.suffix.lower().removeprefix("."))
    with replacing(path) as scratch:
        scratch.write_bytes(content)
