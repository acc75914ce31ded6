"""A power of ten or a percent that a caption or a footnote states for a table's numbers."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from relopt.errors import InputError, quote
from relopt.records.printed import spelling

_PERCENT = r"[(\[](?:in )?(?:%|per ?cent)[)\]]|\b(?:in|as|are) (?:an? )?(?:%|per ?cent(?:ages?)?\b)"
# A copy from a PDF turns 10⁴ into 104.
_POWER = (
    r"(?:[×·]|\bx|\b(?:units of|(?P<by>multiplied|scaled|divided) by)"
    r"|[(\[](?=[^ ]*[-^eE][^ ]*[)\]])) ?"
    r"(?:10 ?\^? ?(?P<power>[-+]? ?[1-9][0-9]?)|1[eE](?P<e>[-+]?[0-9]{1,2})|1(?P<zeros>0{2,9}))"
    r"(?![0-9])"
)
_STATED = re.compile(rf"(?P<percent>{_PERCENT})(?! ?=)|{_POWER}", re.IGNORECASE)
# The factor in "λ = 2 × 10⁻³" or "MPI = (a - b)/(1 - b) × 100" is none of the table's.
_ENDS_IN_FORMULA = re.compile(r"(?i)((?<![\w.])(?<!table )[0-9.,]*[0-9]|=[^,;=]*/[^,;=]*[\w)]) ?$")
_FILLER = re.compile(r"( (values?|is|are|given|shown|expressed|reported|in))+ *$")
_ALL = re.compile(r"\b(all|every) (the )?(value|entr|number|result|figure|cell)", re.IGNORECASE)


class StatedScale(NamedTuple):
    """A scale as it was stated, and the words before it in its clause."""

    text: str
    exponent: int
    is_percent: bool
    clause: str
    is_plain: bool
    """Whether it says outright that the printed numbers are to be multiplied by it.

    Under ×10⁴ they may have been multiplied already, and (10⁻⁶) may be a tolerance.
    """

    @property
    def is_of_all(self) -> bool:
        return bool(_ALL.search(self.clause))

    def phrases(self) -> list[str]:
        """Return each run of up to three words in the clause that could be a name."""
        words = [word.strip("(),") for word in self.clause.split()]
        runs = (words[i : i + size] for size in (1, 2, 3) for i in range(len(words) - size + 1))
        found = {" ".join(run) for run in runs} - {"", "a", "as", "value", "result"}
        return sorted(found | {phrase.removesuffix("s") for phrase in found if len(phrase) > 2})

    def endings(self) -> list[str]:
        """Return the clause's last word, last two and so on: the names that it stands beside."""
        words = _FILLER.sub("", self.clause).rstrip(" ,(").split()
        return [" ".join(words[-size:]) for size in range(1, min(len(words), 4) + 1)]

    def unclear(self) -> InputError:
        """Return the error for a scale that could be applied in more than one way."""
        example = "Mean (%)" if self.is_percent else "SD (×10^-3) or 1.2E+04"
        return InputError(
            f"says {quote(self.text)} above or below the table, which does not show which numbers "
            f"to scale, or which way; move it to the names or numbers that it covers, as in "
            f"{example}"
        )

    def note(self, names: Iterable[str]) -> str:
        return f"{quote(self.text)} was applied to: {', '.join(names)}."


def positive_power_error(name: str) -> InputError:
    """Return the error for a name such as SD (×10⁴), where no true value shows what is meant."""
    return InputError(
        f"{quote(name)} may be in that unit, or have been multiplied by it; "
        "write a negative power, or give each number its own, as in 1.2E+04"
    )


def stated_scales(texts: Iterable[str], cells: Iterable[str]) -> list[StatedScale]:
    """Return the scales that the texts state, less those that the table's cells repeat."""
    scales = [scale for text in texts for scale in _scales_in(text)]
    own = {scale.exponent for cell in (cells if scales else ()) for scale in _scales_in(cell)}
    return [s for s in scales if s.exponent not in own or (s.is_percent and s.is_of_all)]


def _scales_in(text: str) -> Iterator[StatedScale]:
    text, start = spelling.regular(text), 0
    for match in _STATED.finditer(text):
        if match[0][0] in "×·xX" and _ENDS_IN_FORMULA.search(text[: match.start()][-99:]):
            continue
        clause = re.split(r"[.;] |\((?![^()]*\))(?=\w)", text[start : match.start()])[-1]
        start = match.end()
        if match["percent"]:
            yield StatedScale(match[0], -2, True, clause, True)
            continue
        exponent = int((match["power"] or match["e"] or str(len(match["zeros"]))).replace(" ", ""))
        is_bare = match[0][0] in "(["
        is_plain = exponent < 0 and not match["by"] and not is_bare
        yield StatedScale(match[0].lstrip("(["), exponent, False, clause, is_plain)
