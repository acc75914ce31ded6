"""Keeping users' text as text in each format that relopt writes."""

import re
from collections.abc import Iterable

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


def printable(text: str) -> str:
    """Replace the control characters that would steer a terminal or break an XML file."""
    return _CONTROL.sub("\ufffd", text)


def latex(text: str) -> str:
    """Escape text as one line of LaTeX."""
    return printable(text).translate(_LATEX)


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
