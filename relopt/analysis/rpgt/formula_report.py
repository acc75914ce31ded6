"""A working's formulas for the reader: the legends, the equations, and their JSON."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy

from relopt.analysis.problem_model import states_table
from relopt.analysis.rpgt.closed_forms import Ratio
from relopt.analysis.rpgt.typeset import Typesetter
from relopt.analysis.rpgt.working import Working
from relopt.problem.expression import Expression
from relopt.report.blocks import Block, Heading, Note
from relopt.report.mathematics import Math, equation, number
from relopt.report.table import Table, display

_WIDEST_IN_ONE_LINE = 60


class FormulaReport:
    """The part of a report that is mathematics."""

    def __init__(self, working: Working) -> None:
        self._working, self._formulas = working, working.formulas
        self._notation = working.symbol.notation
        self.typeset = Typesetter(self._notation.glyphs)

    def definition(self, symbol: str) -> Math | None:
        found = self._formulas.definitions.get(symbol)
        return None if found is None or found.formula is None else self.typeset(found.formula)

    def data(self) -> dict[str, Any]:
        formulas, rates = self._formulas, self._working.rates
        return {
            "formulas": {
                "forms": self._texts(formulas.in_probabilities),
                "values": {name: each.value for name, each in formulas.definitions.items()},
                "definitions": {
                    name: str(text)
                    for name in formulas.definitions
                    if (text := self.definition(name))
                },
            },
            "formulas_in_rates": {
                "forms": self._texts(formulas.in_rates),
                "values": rates.values,
                "abbreviations": {name: rate.text for name, rate in rates.abbreviations.items()},
            },
            "derived": {name: each.text for name, each in self._derived().items()},
            "clocks": {
                clock: {**letters._asdict(), "law": self._law(clock)}
                for clock, letters in self._notation.clocks.items()
            },
            "transforms": [
                {
                    "symbol": str(self.typeset(symbol)),
                    **each._asdict(),
                    "argument": str(self.typeset(each.argument)),
                }
                for symbol, each in formulas.transforms.items()
            ],
        }

    def legends(self) -> list[Table]:
        """What the parameters, clocks and transforms in the formulas are."""
        if not self._formulas.definitions:
            return []
        return [self._parameters_table(), self._clocks_table(), self._transforms_table()]

    def blocks(self) -> list[Block]:
        """Each measure's formulas and value, then the notes."""
        working, formulas = self._working, self._formulas
        blocks: list[Block] = []
        named: dict[str, dict[sympy.Expr, sympy.Symbol]] = {"N": {}, "D": {}}
        for heading, forms in (
            ("Measures in transition probabilities and sojourn times", formulas.in_probabilities),
            ("Measures in the rates", formulas.in_rates),
        ):
            if forms:
                blocks.append(Heading(heading))
            for name, ratio in forms.items():
                blocks += self._equations(name, ratio, named)
        others = [
            equation(self.typeset.name(name), _figure(value))
            for name, value in working.measures.items()
            if name not in formulas.in_probabilities | formulas.in_rates
            and name != "unavailability"
        ]
        others += [
            equation(self.typeset.name(n), self.typeset.written(each), _figure(working.derived[n]))
            for n, each in self._derived().items()
        ]
        if others:
            blocks += [Heading("Other measures" if blocks else "Measures"), *others]
        return [*blocks, *map(Note, self.notes())]

    def notes(self) -> list[str]:
        spelled = self._working.rates.spelled_out
        pairs = sorted(
            " = ".join(sorted(self.typeset(spelled(rate)) for rate in pair))
            for pair in self._formulas.equal_rates
        )
        equal = [f"The formulas take {p}, as at these values." for p in dict.fromkeys(pairs)]
        return [*self._working.notes, *equal]

    def _derived(self) -> dict[str, Expression]:
        return {
            name: self._working.problem.formulas.measures[name] for name in self._working.derived
        }

    def _texts(self, ratios: Mapping[str, Ratio]) -> dict[str, str]:
        return {name: str(self.typeset(ratio.expression)) for name, ratio in ratios.items()}

    def _equations(
        self, name: str, ratio: Ratio, named: dict[str, dict[sympy.Expr, sympy.Symbol]]
    ) -> Iterator[Math]:
        """A long ratio is N / D, and a side that has been given before keeps its symbol."""
        measure, value = self.typeset.name(name), _figure(self._working.measures[name])
        whole = self.typeset(ratio.expression)
        is_short = len(whole) <= _WIDEST_IN_ONE_LINE and ratio.denominator not in named["D"]
        if is_short or ratio.denominator == 1 or ratio.numerator == 0:
            yield equation(measure, whole, value)
            return
        sides, new = [], []
        for (family, known), side in zip(named.items(), ratio, strict=True):
            if side not in known and not side.is_Atom:
                known[side] = self._notation.symbol(family, len(known) + 1)
                new.append(equation(self.typeset(known[side]), self.typeset(side)))
            sides.append(known.get(side, side))
        yield equation(measure, self.typeset(sides[0] / sides[1]), value)
        yield from (Math(f"  {line}", line.pieces) for line in new)

    def _law(self, clock: str) -> str:
        fields = self._working.rates.fields(clock)
        family = states_table(self._working.problem, "explain").clocks[clock].distribution
        return ", ".join([family, *(f"{key} = {each.text}" for key, each in fields.items())])

    def _parameters_table(self) -> Table:
        working, rates = self._working, self._working.rates
        scope, names = working.problem.parameter_values(), working.problem.formulas.input_names
        rows: list[list[object]] = [
            [self.typeset.name(name), name, float(scope[name])] for name in names if name in scope
        ]
        rows += [
            [self.typeset.name(name), self.typeset.written(rate), rates.values[name]]
            for name, rate in rates.abbreviations.items()
        ]
        return Table(["symbol", "in the file", "value"], rows, "Parameters")

    def _clocks_table(self) -> Table:
        rows = [
            [clock, self._law(clock), *map(self.typeset.name, letters)]
            for clock, letters in self._notation.clocks.items()
        ]
        return Table(["clock", "law", "density", "distribution", "survival"], rows, "Clocks")

    def _transforms_table(self) -> Table:
        transforms = sorted(self._formulas.transforms.items(), key=lambda item: item[1][:2])
        rows = [[self.typeset(symbol), each.clock, each.value] for symbol, each in transforms]
        note = (
            "A star marks the Laplace-Stieltjes transform of a clock's law, and a prime its "
            "derivative. The derivative at 0 is minus the mean."
        )
        return Table(["symbol", "clock", "value"], rows, "Transforms", [note])


def _figure(value: float) -> Math:
    return number(display(value, 12))
