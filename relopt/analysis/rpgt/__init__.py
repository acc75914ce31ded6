"""The regenerative point graphical technique (RPGT), with its working shown.

- `working` gathers it all. `graph` has the numbers, paths and circuits.
- `formulas` derives the measures: from the file's `rates`, through `sojourns` between
  regenerations, to the ratios of `closed_forms`. `factoring` keeps them short.
- `notation` chooses the symbols, `glyphs` their looks, and `typeset` sets them.
- `report` lays it out as tables and JSON, and `document` as LaTeX.
"""
