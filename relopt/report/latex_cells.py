"""A table's cells as LaTeX, with estimates of how wide TeX will set them.

Widths are in ems of Computer Modern, which is wider than the Times of most journals.
"""

import re
from typing import NamedTuple

from relopt.report import escape

_EMS = {
    letter: ems
    for letters, ems in [
        ("il.,:;'![]|", 0.28),
        (" fj-", 0.34),
        ("rst()I", 0.4),
        ("cez†‡", 0.45),
        ("0123456789ago/*$", 0.5),
        ("bdhknpquvxy_", 0.56),
        ("MW—…", 1.03),
    ]
    for letter in letters
}
_OTHER_EMS = 0.81
_BOLD_STRETCH = 1.16
_EXPONENT = re.compile(r"(?<=\d)e([+-])0*(\d+)")
_NUMBER_MARKUP = re.compile(r"((?<=\d)e[+-]\d+|(?<![A-Za-z\d])-(?![A-Za-z])|[+=])")
_WHOLE_PART = re.compile(r"[(+-]*\d[\d,]*")
_TALLY = re.compile(r"\d+/\d+/\d+")
# TeX breaks a line only at spaces and hyphens, and a user's name may have neither.
_UNBROKEN = re.compile(r"[^ ]{1,18}(?= |$)|[^ ]{1,17}[-_/:=]|[^ ]{1,12}| ")


class Snippet(NamedTuple):
    """Some LaTeX, and its width in ems."""

    source: str
    ems: float

    def bold(self) -> "Snippet":
        if not self.source:
            return self
        mathematics = r"\boldmath " if "$" in self.source else ""
        return Snippet(rf"\textbf{{{mathematics}{self.source}}}", self.ems * _BOLD_STRETCH)


def text_ems(text: str) -> float:
    return sum(_EMS.get(letter, _OTHER_EMS) for letter in text)


def words(text: str) -> Snippet:
    """Escape a user's text for one line."""
    return Snippet(escape.latex(text), text_ems(text))


def breakable(text: str) -> str:
    """Escape a user's text for a paragraph, with places to break even a very long word."""
    source, previous = "", " "
    for part in _UNBROKEN.findall(text):
        if " " not in (previous, part):
            source += r"\allowbreak{}"
        source += escape.latex(part)
        previous = part
    return source


def longest_word_ems(text: str) -> float:
    """Return the width of the narrowest paragraph that holds the `breakable` text."""
    return max(map(text_ems, _UNBROKEN.findall(text)), default=0.0)


def number(text: str) -> Snippet:
    """Typeset figures, with their signs and powers of ten as mathematics."""
    source, ems = "", 0.0
    for part in _NUMBER_MARKUP.split(text):
        if part in ("+", "-", "="):
            source += f"${part}$"
            ems += _OTHER_EMS
        elif power := _EXPONENT.fullmatch(f"0{part}", 1):
            exponent = power[1].removeprefix("+") + power[2]
            source += rf"${{\times}}10^{{{exponent}}}$"
            ems += 1.9 + 0.55 * len(exponent)
        else:
            source += escape.latex(part)
            ems += text_ems(part)
    return Snippet(source.replace("$$", "${}$"), ems)


def split_at_point(text: str) -> tuple[str, str] | None:
    """Split a leading number after its whole part; return None if there is no number."""
    whole = _WHOLE_PART.match(text)
    if whole is None or _TALLY.fullmatch(text):
        return None
    return whole[0], text[whole.end() :]
