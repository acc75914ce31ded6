"""How the names in a problem file look as mathematics. No two of them look alike."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import NamedTuple

from relopt.report.escape import GREEK_LETTERS

# A capital sigma would read as a sum, and a capital upsilon as Y.
_GREEK = {
    name: letter for name, letter in GREEK_LETTERS.items() if name not in ("Sigma", "Upsilon")
}
# The Greek letters that print as Latin ones.
_AS_LATIN = str.maketrans(
    "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a7\u03bf",
    "ABEZHIKMNOPTXo",
)
_SUBSCRIPTS = str.maketrans("0123456789", "".join(chr(0x2080 + digit) for digit in range(10)))
_NAME = re.compile(r"([^\W\d_]+)_?((?:[^\W_]+_)*[^\W_]+)?")


class Glyph(NamedTuple):
    """A symbol's look. One that is `verbatim` is set in typewriter letters."""

    stem: str
    below: str = ""
    above: str = ""
    verbatim: bool = False


def glyph_of(name: str) -> Glyph:
    """Return a name's look: lambda_1 is a Greek letter with a subscript, repair_rate a word."""
    name = unicodedata.normalize("NFKC", name).translate(_AS_LATIN)
    if match := _NAME.fullmatch(name):
        stem, below = _GREEK.get(match[1], match[1]), match[2] or ""
        if len(stem) == 1 or below.isdigit():
            return Glyph(stem, below.replace("_", ","))
    return Glyph(name)


def distinct_glyphs(names: Iterable[str]) -> dict[str, Glyph]:
    """Give each name a look of its own.

    Of names that would look alike, one keeps the look. The others are set as typed, in typewriter
    letters, or else get a dagger.
    """
    owners: dict[Glyph, str] = {}
    # Typewriter type has only ASCII letters, so other names choose first.
    for name in sorted(dict.fromkeys(names), key=str.isascii):
        glyph = glyph_of(name)
        if glyph in owners and name.isascii():
            glyph = Glyph(name, verbatim=True)
        while glyph in owners:
            glyph = glyph._replace(above=glyph.above + "†")
        owners[glyph] = name
    return {name: glyph for glyph, name in owners.items()}


def in_greek(formula: str, glyphs: dict[str, Glyph]) -> str:
    """Return a formula as one line of plain text, with Greek letters and their subscripts."""

    def shown(match: re.Match[str]) -> str:
        name, glyph = match[0], glyphs.get(match[0])
        if glyph is None or glyph.verbatim:
            return name
        if glyph.stem not in _GREEK.values():
            return name + glyph.above
        if not glyph.below or glyph.below.isdigit():
            return glyph.stem + glyph.below.translate(_SUBSCRIPTS) + glyph.above
        return f"{glyph.stem}_{glyph.below.replace(',', '_')}{glyph.above}"

    return re.sub(r"\w+", shown, formula)


def greek_labels(formulas: Collection[str]) -> dict[str, str]:
    """Return each formula as `in_greek` shows it, with no two of their names alike."""
    glyphs = distinct_glyphs(re.findall(r"\w+", " ".join(formulas)))
    return {formula: in_greek(formula, glyphs) for formula in formulas}
