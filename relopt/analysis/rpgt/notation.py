"""Every symbol of one working, so that no two things share one.

The file's names come first. Each family of our own symbols takes its usual letter if that is free,
and otherwise the next that is. Plain text and typeset mathematics choose apart: mu_1 and a rate
mu1 differ as text, but would be typeset alike.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import sympy

from relopt.analysis.rpgt.glyphs import Glyph, distinct_glyphs, glyph_of

# Each family's usual letter, and those that it falls back on.
_FAMILIES = {
    "p": ("p", "P", "q"),
    "mu": ("mu", "m", "tau"),
    "up": ("up", "U"),
    "w": ("w", "W"),
    "n": ("n", "V"),
    "r": ("r", "rho"),
    "P": ("P", "Q"),
    "x": ("x", "xi", "z"),
    "N": ("N", "X"),
    "D": ("D", "Y"),
}
_BAR = "\u0304"


class ClockLetters(NamedTuple):
    """The names of a clock's functions."""

    density: str
    distribution: str
    survival: str


class Notation:
    """Chooses a working's symbols. `glyphs` has the look of each, by its name in plain text."""

    def __init__(self, names: Iterable[str], clocks: Sequence[str]) -> None:
        self.glyphs = distinct_glyphs(names)
        self._files = dict(self.glyphs)
        self._taken: set[str] = set(_FAMILIES)
        self._letters = {family: self._family_letters(family) for family in _FAMILIES}
        self.clocks: dict[str, ClockLetters] = {}
        # A clock with a one-letter name goes first, so that it can keep that letter.
        for clock in sorted(clocks, key=len):
            self.clocks[clock] = self._clock_letters(clock)
        self._times: list[sympy.Symbol] = []

    def symbol(
        self, family: str, *numbers: int, before_failure: bool = False, of: str = ""
    ) -> sympy.Symbol:
        """Return a symbol such as p_0_1, muf_1, or w_2_busy for a quantity `of` busy."""
        letter, stem = self._letters[family]
        indices = [str(number) for number in numbers]
        above = of
        if before_failure:
            letter, above = f"{letter}f", "f"
        if family == "up":
            stem, above = self._letters["mu"][1], "up"
        name = "_".join([letter, *indices, *filter(None, [of])])
        self.glyphs[name] = Glyph(stem, ",".join(indices), above)
        return sympy.Symbol(name)

    def through(self, probability: sympy.Symbol, numbers: Sequence[int]) -> sympy.Symbol:
        """Return the symbol for the part of a probability that passes through these states."""
        glyph, indices = self.glyphs[probability.name], [str(number) for number in numbers]
        name = "_".join([probability.name, "via", *indices])
        self.glyphs[name] = glyph._replace(above=f"{glyph.above}({','.join(indices)})")
        return sympy.Symbol(name)

    def function(
        self, symbol: sympy.Symbol, time: sympy.Expr | int, *, derivative: bool = False
    ) -> sympy.Expr:
        """Return a quantity as a function of time, or that function's derivative."""
        name = symbol.name + "'" * derivative
        self.glyphs[name] = self.glyphs[symbol.name]._replace(above="'" * derivative)
        return sympy.Function(name)(time)

    def transform(self, clock: str, order: int, argument: sympy.Expr) -> sympy.Expr:
        """Return the derivative of that order of the clock's Laplace-Stieltjes transform."""
        letter = self.clocks[clock].density
        marks = "*" + "'" * order
        above = marks if order <= 3 else f"*({order})"
        self.glyphs[letter + marks] = self.glyphs[letter]._replace(above=above)
        return sympy.Function(letter + marks)(argument)

    def time(self, depth: int) -> sympy.Symbol:
        """Return the variable of an integral that lies inside `depth` others."""
        while len(self._times) <= depth:
            name = next(c for c in _candidates("tuvxyz", "t") if self._is_free(c))
            self._take(name)
            self._times.append(sympy.Symbol(name))
        return self._times[depth]

    def _family_letters(self, family: str) -> tuple[str, str]:
        """Return the family's first free letter in plain text, and the one to typeset."""

        def free_as_text(letter: str) -> bool:
            return not any(re.match(rf"{letter}f?_\d", name) for name in self._files)

        def free_as_glyph(letter: str) -> bool:
            stem = glyph_of(letter).stem
            return not any(g.stem == stem and g.below[:1].isdigit() for g in self._files.values())

        def letters() -> Iterator[str]:
            yield from _FAMILIES[family]
            yield from (family + "x" * length for length in count(1))

        text = next(filter(free_as_text, letters()))
        if not free_as_text(family):
            text = next(c for c in letters() if free_as_text(c) and free_as_glyph(c))
        look = text if free_as_glyph(text) else next(filter(free_as_glyph, letters()))
        self._taken |= {text, look}
        return text, glyph_of(look).stem

    def _clock_letters(self, clock: str) -> ClockLetters:
        # d is the differential, and t to z are the variables of integrals.
        own = clock if re.fullmatch("[a-ce-s]", clock) else ""
        for letter in _candidates(own + "ghfk", "g"):
            names = ClockLetters(letter, letter.upper(), f"{letter.upper()}bar")
            if all(map(self._is_free, names)):
                break
        for name in names:
            self._take(name)
        glyph = self.glyphs[names.distribution]
        self.glyphs[names.survival] = glyph._replace(stem=glyph.stem + _BAR)
        return names

    def _is_free(self, name: str) -> bool:
        is_named = name in self._taken or name in self.glyphs
        return not is_named and glyph_of(name) not in self.glyphs.values()

    def _take(self, name: str) -> None:
        self.glyphs[name] = glyph_of(name)


def _candidates(letters: str, numbered: str) -> Iterator[str]:
    yield from letters
    yield from (f"{numbered}{number}" for number in count(1))
