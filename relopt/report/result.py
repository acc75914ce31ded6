"""Result: what every command's function returns."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, wraps
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from relopt.errors import InputError
from relopt.inputs import collecting_inputs, note_inputs
from relopt.report import files
from relopt.report.blocks import Block, Bullets, Note
from relopt.report.json_data import json_data
from relopt.report.table import Table, save_tables
from relopt.report.text import as_text
from relopt.warning import CodedWarning, collecting

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_ROWS_ON_A_SCREEN = 40
_ROWS_ON_A_PAGE = 2_000
_ENDINGS = (*files.PAGE_ENDINGS, ".json", *files.TABLE_ENDINGS, *files.PLOT_ENDINGS)


class Result(ABC):
    """The answer to one question, which prints, tabulates, plots and saves itself.

    Every command has a function of the same name that returns one. Its main numbers are
    attributes. `print` gives what the command prints, and a notebook shows it as HTML.

    A subclass supplies `_title`, `_data`, `_blocks` and `_table`, and `_figure` where a picture
    helps. As a dataclass it takes `repr=False`.

    Attributes
    ----------
    warnings : list of str
        What to know before trusting the numbers.

    Examples
    --------
    >>> import relopt
    >>> result = relopt.evaluate("standby-mtsf")
    >>> round(result.to_dict()["measures"]["mtsf"], 4)
    18.0541
    >>> list(result.to_frame().columns), result.warnings
    (['measure', 'value'], [])
    """

    @cached_property
    def warnings(self) -> list[CodedWarning]:
        """What to know before trusting the numbers, a sentence each."""
        return []

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`.

        Returns
        -------
        dict
            Plain lists, dicts, text and numbers. None stands for infinite or undefined.
        """
        data: dict[str, Any] = json_data(self._data())
        return data

    def to_json(self) -> str:
        """The content of `to_dict`, as text.

        Returns
        -------
        str
            Strict JSON, which has no NaN or Infinity.
        """
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_frame(self) -> "pd.DataFrame":
        """The main table, with every digit.

        Returns
        -------
        pandas.DataFrame
            The rows that `save` writes to a `.csv` or `.xlsx` file.
        """
        return self._table().to_frame()

    def to_text(self, *, width: int | None = None, saved_to: Path | None = None) -> str:
        """What the command prints.

        Parameters
        ----------
        width
            Wrap the text in tables to this many characters.
        saved_to
            The file that has the main table. A long one is then shown only in part.

        Returns
        -------
        str
        """
        blocks = self._blocks()
        if saved_to:
            blocks = _abridged(blocks, _ROWS_ON_A_SCREEN, str(saved_to))
        return as_text(blocks, width=width)

    def to_html(self) -> str:
        """The result as a web page, with the pictures and the warnings.

        Returns
        -------
        str
            A whole document, which loads no other file and runs no script.
        """
        from relopt.report.page import as_page

        blocks = _abridged(self._page_blocks(), _ROWS_ON_A_PAGE, "A .csv or .xlsx file of it")
        return as_page(self._title(), blocks)

    def plot(self) -> "Figure":
        """Draw the result.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not track.

        Raises
        ------
        InputError
            If this result has no picture.
        """
        figure = self._figure()
        if figure is None:
            raise InputError("this result has no picture; save it as a table or as a page")
        return figure

    def save(self, path: str | PathLike[str], /) -> None:
        """Write the result to a file, which is replaced only once it is written whole.

        An earlier file with other content is kept beside it, as in `lives.backup-1.csv`, unless it
        is a page or a picture.

        Parameters
        ----------
        path
            Its ending says what to write: `.html`, the page; `.json`, `to_dict`; `.csv`,
            `.xlsx`, `.md` or `.tex`, the main table; `.png`, `.svg` or `.pdf`, the picture.

        Raises
        ------
        InputError
            If the ending is none of these, or the file cannot be written or is an input.
        """
        path = Path(path)
        files.check_ending(path, _ENDINGS)
        files.keep_inputs(self._inputs, path)
        ending = path.suffix.lower()
        if ending in files.PAGE_ENDINGS:
            files.write_text(path, self.to_html())
        elif ending == ".json":
            files.write_text(path, self.to_json() + "\n")
        elif ending in files.TABLE_ENDINGS:
            save_tables(self._file_tables(ending), path)
        else:
            from relopt.report.figure import save_figure

            save_figure(self.plot(), path)

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return as_text(_abridged(self._blocks(), _ROWS_ON_A_SCREEN, "to_frame()"))

    def _repr_html_(self) -> str:
        from relopt.report.page import as_fragment

        blocks = _abridged(self._notebook_blocks(), _ROWS_ON_A_SCREEN, "to_frame()")
        return as_fragment(self._title(), blocks)

    @abstractmethod
    def _title(self) -> str:
        """The heading of the page."""

    @abstractmethod
    def _data(self) -> Mapping[str, Any]:
        """The content of `to_dict`, which may still hold arrays, tuples and infinities."""

    @abstractmethod
    def _blocks(self) -> Sequence[Block]:
        """What the command prints."""

    @abstractmethod
    def _table(self) -> Table:
        """The main table, with real numbers in it."""

    def _file_tables(self, ending: str) -> Sequence[Table]:
        """What a file with this ending holds."""
        return [self._table()]

    def _figure(self) -> "Figure | None":
        return None

    @cached_property
    def _inputs(self) -> set[Path]:
        """The files that were read to make it, which `save` must not replace."""
        return set()

    def _with_inputs(self, part: "Made") -> "Made":
        """Return a part of this result, such as one asset's, which guards the same input files."""
        part._inputs.update(self._inputs)
        return part

    def _notebook_blocks(self) -> Sequence[Block]:
        return [self._warnings_block(), *self._blocks()]

    def _page_blocks(self) -> Sequence[Block]:
        return [*self._notebook_blocks(), *self._figure_blocks()]

    def _warnings_block(self) -> Block:
        return Bullets([f"Warning: {sentence}" for sentence in self.warnings], "warnings")

    def _figure_blocks(self) -> Sequence[Block]:
        """The picture, if there is one. A page is still worth having where it cannot be drawn."""
        try:
            figure = self._figure()
        except InputError as error:
            return [Note(f"No picture: {error}.")]
        if figure is None:
            return []
        from relopt.report.figure import picture

        return [picture(figure, self._title())]


Parameters = ParamSpec("Parameters")
Made = TypeVar("Made", bound=Result)


def keeping_inputs(function: Callable[Parameters, Made]) -> Callable[Parameters, Made]:
    """Decorate a command's function, so that its result knows the files that were read."""

    @wraps(function)
    def keeping(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Made:
        with collecting_inputs() as inputs:
            # A result that is made from another, as advice from a fit, has its inputs too.
            for given in (*arguments, *keywords.values()):
                if isinstance(given, Result):
                    note_inputs(*given._inputs)
            result = function(*arguments, **keywords)
        result._inputs.update(inputs)
        return result

    return keeping


def keeping_warnings(function: Callable[Parameters, Made]) -> Callable[Parameters, Made]:
    """Decorate a command's function, so that its result keeps its warnings and knows its inputs."""

    @wraps(function)
    def keeping(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Made:
        with collecting() as found:
            result = function(*arguments, **keywords)
        result.warnings.extend([sentence for sentence in found if sentence not in result.warnings])
        return result

    return keeping_inputs(keeping)


def _abridged(blocks: Sequence[Block], most_rows: int, where: str) -> list[Block]:
    shown = []
    for block in blocks:
        if isinstance(block, Table) and block.saved_whole:
            block = block.abridged(most_rows, where)
        shown.append(block)
    return shown
