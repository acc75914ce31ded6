"""A small copy of Matplotlib's font, for when many PDF files are to be written.

Each PDF embeds the letters that it uses. Picking them from the whole of DejaVu Sans, with its
tables for dozens of scripts, takes longer than drawing the figure.
"""

import atexit
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib import font_manager

_WHOLE, _LIGHT = "DejaVu Sans", "relopt light"
_LETTERS = "".join(map(chr, [*range(0x20, 0x7F), *range(0xA0, 0x100)])) + "⁻⁰⁴⁵⁶⁷⁸⁹−…"


@cache
def families() -> list[str]:
    """The copy, and then the whole font for any letter that the copy lacks."""
    from fontTools import subset

    options = subset.Options(hinting=False, legacy_kern=True, glyph_names=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=_LETTERS)
    regular = font_manager.FontProperties(family=_WHOLE, style="normal", weight="normal")
    try:
        folder = TemporaryDirectory(prefix="relopt-")
        atexit.register(folder.cleanup)
        path = str(Path(folder.name) / "light.ttf")
        with subset.load_font(str(font_manager.findfont(regular)), options) as font:
            subsetter.subset(font)
            subset.save_font(font, path, options)
    except OSError:
        return [_WHOLE]
    entry = font_manager.FontEntry(fname=path, name=_LIGHT, weight=400, size="scalable")
    font_manager.fontManager.ttflist.append(entry)
    return [_LIGHT, _WHOLE]
