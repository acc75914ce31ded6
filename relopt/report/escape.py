"""Keeping users' text as text in each format that relopt writes."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
# By LaTeX's names. It has none for the letters that look like Latin ones.
GREEK_LETTERS = {
    name: chr(0x3B1 + place) for place, name in enumerate(_GREEK_NAMES.split()) if name != "omicron"
}
GREEK_LETTERS |= {
    name.title(): small.upper()
    for name, small in GREEK_LETTERS.items()
    if small.upper() in "ΓΔΘΛΞΠΣΥΦΨΩ" and name != "varsigma"
}
_LATEX = str.maketrans(
    {symbol: f"\\{symbol}" for symbol in "&%$#_{}"}
    | {letter: f"\\ensuremath{{\\{name}}}" for name, letter in GREEK_LETTERS.items()}
    | {chr(0x2080 + digit): rf"\textsubscript{{{digit}}}" for digit in range(10)}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After a row's closing \\, a bare [ or * would be read as its option.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "≤": r"\ensuremath{\le}",
        "≥": r"\ensuremath{\ge}",
        "†": r"\ensuremath{\dagger}",
        "‡": r"\ensuremath{\ddagger}",
        "\n": " ",
    }
)

# LaTeX's default font encoding lacks these, so they switch to T1.
_NEEDS_T1 = re.compile(r"\\(k|th|TH|dh|DH|dj|DJ|ng|NG|guil[a-z]+|quote[a-z]+base)\b")
# pylatexenc's commands for these letters and signs need no package.
_PLAIN_LATEX = re.compile("[\xa0-\u0148\u014a-\u017f\u0391-\u03c9\u03d1\u03d5\u2012-\u2026]")
# LaTeX defines these only to say that a package is missing.
_NEEDS_LATEXSYM = re.compile(r"\\(mho|Join|Box|Diamond|leadsto|sqsu[bp]set|(un)?[lr]hd)\b")
# pylatexenc's commands for these need mathematics, a Cyrillic encoding, or a line already begun.
_UNUSABLE = re.compile("[\u025b\u02db\u0390\u03d2\u0400-\u052f\u2060\u266d-\u266f]")


def printable(text: str) -> str:
    """Replace the control characters that would steer a terminal or break an XML file."""
    return _CONTROL.sub("\ufffd", text)


def valid_unicode(text: str) -> str:
    """Spell out the stray bytes of a file name that is not UTF-8, so that it can be stored."""
    return text.encode(errors="backslashreplace").decode()


def latex(text: str) -> str:
    """Escape text as one line of LaTeX."""
    escaped = unicodedata.normalize("NFC", printable(text)).translate(_LATEX)
    return re.sub(r"[^\x00-\x7f]", lambda found: _latex_character(found[0]), escaped)


@cache
def _latex_character(character: str) -> str:
    """Return LaTeX for a character outside ASCII, on which no engine stops."""
    from pylatexenc.latexencode import get_builtin_uni2latex_dict

    # XeLaTeX and LuaLaTeX, which have \Umathchar, take any script. pdflatex shows the code point.
    as_it_is = rf"\ifdefined\Umathchar {character}\else[U+{ord(character):04X}]\fi"
    source = get_builtin_uni2latex_dict().get(ord(character))
    if source is None or _UNUSABLE.match(character) or _NEEDS_LATEXSYM.search(source):
        return f"{{{as_it_is}}}"
    if _NEEDS_T1.match(source):
        return rf"{{\fontencoding{{T1}}\selectfont{source}}}"
    if not _PLAIN_LATEX.match(character):
        for command in sorted(set(re.findall(r"\\[A-Za-z]+", source)) - {r"\ensuremath"}):
            source = rf"\ifdefined{command}{{{source}}}\else{as_it_is}\fi"
    return f"{{{source}}}"


def markdown(text: str) -> str:
    """Escape text as one line of Markdown, which is safe inside a table too."""
    text = printable(text).replace("\n", " ")
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    # An underscore inside a word is not markup, and names have many.
    return re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def file_names(labels: Iterable[str]) -> dict[str, str]:
    """Return a file name for each label: safe on any system, and distinct in any letter case."""
    return {
        label: f"{number:02}-{re.sub(r'[^A-Za-z0-9]+', '-', label)[:60].strip('-')}".rstrip("-")
        for number, label in enumerate(labels, 1)
    }


def spreadsheet(text: str) -> str:
    """Put an apostrophe before a CSV cell that a spreadsheet would read as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
