"""`relopt.explain`: the regenerative-point or Markov working for a state diagram."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.analysis.diagram import (
    diagram_figure,
    diagram_picture,
    save_diagram,
    to_dot,
    to_mermaid,
)
from relopt.analysis.problem_model import states_table
from relopt.arguments import argument
from relopt.errors import InputError, unknown
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.problem import Problem
from relopt.report import files
from relopt.report.blocks import Block, Code, Facts, Note
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table, display
from relopt.warning import collecting

if TYPE_CHECKING:
    import sympy
    from matplotlib.figure import Figure

    from relopt.analysis.markov.report import MarkovReport
    from relopt.analysis.rpgt.report import WorkingReport

_METHODS = {"rpgt": "regenerative-point working", "markov": "Markov working"}
_WORKING_FORMATS = ("text", "latex", "latex-body")
_FORMATS = (*_WORKING_FORMATS, "dot", "mermaid")
_ENDINGS = (*files.PAGE_ENDINGS, ".json", *files.TABLE_ENDINGS, *files.DIAGRAM_ENDINGS)


@dataclass(kw_only=True, repr=False, eq=False)
class Explanation(Result):
    """A diagram's working. `plot` draws the diagram.

    `to_frame` has the transition probabilities or, in the Markov working, the states.

    Attributes
    ----------
    problem : Problem
        The problem, with `set` applied.
    method, format : str
        Which working this is, and what `print` gives, as for `explain`.
    measures : dict of str to float
        The model's measures and the file's own. Among them are `availability` and `mtsf`, the
        mean time to system failure.
    formulas, formulas_in_rates : dict of str to sympy.Expr
        Those two and each `time_in`, `frequency` and `average`, where they can be had. The first
        is in transition probabilities and mean sojourn times or, in the Markov working, in the
        states' probabilities. The second is in the file's parameters.
    latex, dot, mermaid : str
        The working as a whole document, and the diagram in two languages.

    Examples
    --------
    >>> import relopt
    >>> relopt.explain("cold-standby", format="mermaid").mermaid.splitlines()[0]
    'flowchart LR'
    """

    problem: Problem
    method: str
    format: str

    @property
    def measures(self) -> dict[str, float]:
        """The model's measures at the problem's parameter values."""
        return self._report.measures

    @property
    def formulas(self) -> dict[str, "sympy.Expr"]:
        """The measures in the working's own symbols."""
        return self._report.formulas

    @property
    def formulas_in_rates(self) -> dict[str, "sympy.Expr"]:
        """The measures in the file's parameters, if every time is exponential."""
        return self._report.formulas_in_rates

    @property
    def latex(self) -> str:
        """The working as a whole LaTeX document."""
        from relopt.analysis.rpgt.document import latex_document

        return latex_document(self.problem.name, self._report.blocks()) + "\n"

    @property
    def dot(self) -> str:
        """The diagram in Graphviz's language."""
        return to_dot(self.problem, numbered=self._numbered)

    @property
    def mermaid(self) -> str:
        """The diagram in Mermaid's language."""
        return to_mermaid(self.problem, numbered=self._numbered)

    def save(self, path: str | PathLike[str], /) -> None:
        """Write the working or the diagram to a file.

        Parameters
        ----------
        path
            As for `Result.save`, but `.tex` is the working: the whole document, unless `format`
            is "latex-body". `.dot` and `.mmd` are the diagram's text, and Graphviz draws `.svg`,
            `.png` and `.pdf`.

        Raises
        ------
        InputError
            If the ending is unknown, the file cannot be written, or the diagram is too large
            to draw.

        Examples
        --------
        >>> import pathlib, tempfile, relopt
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "diagram.dot")
        ...     relopt.explain("cold-standby").save(path)
        ...     path.read_text().startswith("digraph")
        True
        """
        path = Path(path)
        files.check_ending(path, _ENDINGS)
        files.keep_inputs(self._inputs, path)
        ending = path.suffix.lower()
        if ending in files.DIAGRAM_ENDINGS:
            save_diagram(self.problem, path, numbered=self._numbered)
        elif ending == ".tex":
            files.write_text(path, self._body() if self.format == "latex-body" else self.latex)
        else:
            super().save(path)

    @property
    def _numbered(self) -> bool:
        return self.method == "markov"

    def _body(self) -> str:
        from relopt.analysis.rpgt.document import latex_body

        return latex_body(self._report.blocks()) + "\n"

    @cached_property
    def _report(self) -> "WorkingReport | MarkovReport":
        """Made when first needed: a diagram can be drawn even where it cannot be solved."""
        from relopt.analysis.markov.report import MarkovReport
        from relopt.analysis.rpgt.report import WorkingReport
        from relopt.analysis.rpgt.working import work_out

        with collecting() as found:
            problem, is_markov = self.problem, self.method == "markov"
            report = MarkovReport(problem) if is_markov else WorkingReport(work_out(problem))
        self.warnings.extend([sentence for sentence in found if sentence not in self.warnings])
        return report

    def _title(self) -> str:
        what = _METHODS[self.method] if self.format in _WORKING_FORMATS else "state diagram"
        return f"{self.problem.name}: {what}"

    def _data(self) -> dict[str, Any]:
        return {**self._report.data(), "dot": self.dot, "mermaid": self.mermaid}

    def _table(self) -> Table:
        return self._report.table()

    def _blocks(self) -> list[Block]:
        if self.format == "latex":
            return [Code(self.latex.rstrip())]
        if self.format == "latex-body":
            return [Code(self._body().rstrip())]
        if self.format == "dot":
            return [Code(self.dot.rstrip())]
        if self.format == "mermaid":
            return [Code(self.mermaid.rstrip())]
        return self._report.blocks()

    def _page_blocks(self) -> list[Block]:
        opening = [self._warnings_block(), *self._figure_blocks()]
        if self.format not in _WORKING_FORMATS:
            return [*opening, *self._blocks()]
        return [
            *opening,
            Facts({name: display(value, 12) for name, value in self.measures.items()}),
            *self._report.blocks(),
            Code(self.latex, summary="The working in LaTeX"),
        ]

    def _figure(self) -> "Figure":
        return diagram_figure(self.problem, numbered=self._numbered)

    def _figure_blocks(self) -> list[Block]:
        try:
            picture = diagram_picture(self.problem, numbered=self._numbered)
        except InputError as error:
            return [Note(f"No picture: {error}.")]
        return [picture]


@keeping_warnings
def explain(
    problem: ProblemLike,
    *,
    method: str = "rpgt",
    format: str = "text",
    diagram: str | PathLike[str] | None = None,
    set: Assignments | None = None,
) -> Explanation:
    """Show the working for a state diagram, with closed forms.

    It ends in formulas for the mean time to system failure (MTSF), availability, busy periods,
    visits and profit.

    Parameters
    ----------
    problem
        A name, a path or a Problem, whose model is of kind `states` or `system`.
    method
        "rpgt" gives the regenerative states, transition probabilities, mean sojourn times, paths
        and circuits. "markov" numbers the states, and gives the Chapman-Kolmogorov and balance
        equations and each state's probability. It needs exponential times.
    format
        What the result prints: the working as "text", as a "latex" document, or as a "latex-body"
        for a paper to include; or the diagram as "dot" or "mermaid".
    diagram
        Also write the diagram to this .dot, .mmd, .svg, .png or .pdf file.
    set
        Values for parameters, by name.

    Returns
    -------
    Explanation
        A formula that would be too long is left out, with a note that says so.

    Raises
    ------
    InputError
        If the model is of another kind or has no exact solution, the method or format is unknown,
        or the diagram cannot be written.

    Examples
    --------
    >>> import relopt
    >>> working = relopt.explain("standby-mtsf")
    >>> round(working.measures["mtsf"], 4), "mtsf" in working.formulas_in_rates
    (18.0541, True)
    """
    if method not in tuple(_METHODS):
        raise unknown(argument("method"), str(method), _METHODS)
    if format not in _FORMATS:
        raise unknown(argument("format"), str(format), _FORMATS)
    loaded = load_with(problem, set)
    if diagram is not None:
        if not isinstance(diagram, str | PathLike):
            raise InputError(f"{argument('diagram')} takes a file's name, not {diagram!r:.80}")
        files.check_ending(Path(diagram), files.DIAGRAM_ENDINGS)
        save_diagram(loaded, Path(diagram), numbered=method == "markov")
    explanation = Explanation(problem=loaded, method=method, format=format)
    if format in _WORKING_FORMATS:
        _ = explanation._report  # a model that cannot be solved fails now, not when printed
    else:
        states_table(loaded, "explain")
    return explanation
