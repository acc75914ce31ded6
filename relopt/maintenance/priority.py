"""`relopt.priority`: maintenance priorities forecast by non-negative least squares."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.priority import HIGHEST_PRIORITY, fit_priority, leave_one_out
from relopt.plurals import counted
from relopt.records import assets
from relopt.records.files import RowLabel
from relopt.records.numbers import read_numbers
from relopt.records.sheet import ReadOptions, Sheet, Source, column_argument, in_source, read_sheet
from relopt.report.blocks import Block
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table
from relopt.warning import CodedWarning, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEATURES = ("workload", "failure_rate", "sensor_index")
_HIGHEST_FEATURE = 100.0
# These two keep the plot legible.
_MOST_BARS = 25
_LONGEST_LABEL = 40
_ROLES = {
    "asset": (*assets.NAMES, "machine"),
    "workload": ("w", "load", "work load", "usage"),
    "failure_rate": ("α", "alpha", "failure", "failurerate"),
    "sensor_index": ("s", "sensor", "sensorindex"),
    "priority": ("p", "maintenance priority"),
}


class RankedRow(TypedDict):
    """One forecast. It is `extrapolated` if an input lies outside those of the training rows."""

    asset: str
    row: RowLabel
    priority: float
    extrapolated: bool


@dataclass(kw_only=True, repr=False, eq=False)
class Forecast(Result):
    """Forecast priorities, and the model behind them.

    Attributes
    ----------
    ranking : list of dict
        The rows that had no priority, most urgent first: `asset`, `row`, `priority` and
        `extrapolated`.
    intercept : float
        The priority with every input at 0, before it is kept within 0 to 75.
    slopes : dict
        The rise in priority for a unit of each input.
    leave_one_out_error, mean_guess_error : float
        The mean absolute error on a row left out: the model's, and that of guessing the mean.
    reading : list of str
        How the table was read.

    Examples
    --------
    >>> import relopt
    >>> table = {"workload": [10, 20, 30, 40, 50, 35], "failure_rate": 5, "sensor_index": 5}
    >>> forecast = relopt.priority({**table, "priority": [5, 10, 15, 20, 25, None]})
    >>> round(forecast.slopes["workload"], 6)
    0.5
    """

    intercept: float
    slopes: dict[str, float]
    leave_one_out_error: float
    mean_guess_error: float
    ranking: list[RankedRow]
    reading: list[str]

    def _title(self) -> str:
        return "Maintenance priorities"

    def _data(self) -> Mapping[str, Any]:
        return {
            "intercept": self.intercept,
            "slopes": self.slopes,
            "leave_one_out_error": self.leave_one_out_error,
            "mean_guess_error": self.mean_guess_error,
            "ranking": self.ranking,
            "reading": self.reading,
        }

    def _table(self) -> Table:
        columns = ["rank", "asset", "row", "priority", "extrapolated"]
        rows = [[rank, *entry.values()] for rank, entry in enumerate(self.ranking, 1)]
        return Table(columns, rows, digits=3, saved_whole=True)

    def _blocks(self) -> Sequence[Block]:
        terms = "".join(f" + {slope:.3g} {name}" for name, slope in self.slopes.items())
        model = (
            f"priority = {self.intercept:.3g}{terms}, kept within 0 to {HIGHEST_PRIORITY:g}\n"
            f"Leave-one-out mean absolute error: {self.leave_one_out_error:.3g}; "
            f"guessing the mean: {self.mean_guess_error:.3g}"
        )
        nothing_to_rank = "Every row has a priority. Leave that cell empty in the rows to forecast."
        return ["\n".join(self.reading), model, self._table() if self.ranking else nothing_to_rank]

    def _figure(self) -> "Figure":
        from relopt.report.figure import label, new_figure

        if not self.ranking:
            raise InputError("every row has a priority, so there is no forecast to draw")
        shown = self.ranking[:_MOST_BARS]
        title = "Forecast priority, with the leave-one-out error"
        if len(shown) < len(self.ranking):
            title += f" (first {len(shown)} of {len(self.ranking):,})"
        with new_figure(height=1.6 + 0.3 * len(shown)) as figure:
            axes = figure.subplots()
            for extrapolated, kind in (
                (False, "within the training range"),
                (True, "extrapolated"),
            ):
                places = [i for i, row in enumerate(shown) if row["extrapolated"] == extrapolated]
                lengths = [shown[place]["priority"] for place in places]
                if places:
                    axes.barh(places, lengths, xerr=self.leave_one_out_error, label=kind)
            names = [label(row["asset"][:_LONGEST_LABEL]) for row in shown]
            axes.set_yticks(range(len(shown)), names)
            axes.invert_yaxis()
            axes.set(title=title, xlabel="priority", xlim=(0, HIGHEST_PRIORITY))
            axes.legend()
        return figure


@keeping_warnings
def priority(
    table: Source,
    *,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Forecast:
    """Forecast maintenance priority for the rows that have none, from those that do.

    The model is linear, and its slopes cannot be negative.

    Parameters
    ----------
    table
        A .csv or .xlsx file, a DataFrame or a mapping of columns: `workload`, `failure_rate` and
        `sensor_index` (each 0 to 100), `priority` (0 to 75, or missing), and optionally `asset`.
    column
        Headers by role, as in `{"workload": "Duty"}`.
    decimal
        The decimal mark in text, "." or ",".
    encoding
        A text file's code page, such as "cp1251".
    sheet
        The name of a workbook's sheet.

    Returns
    -------
    Forecast
        With the `ranking`, the model and its error. It warns if guessing the mean does as well.

    Raises
    ------
    InputError
        If a column is missing, a value is out of range, or under five rows have a priority.

    Examples
    --------
    >>> import relopt
    >>> table = {"workload": [10, 20, 30, 40, 50, 35], "failure_rate": 5, "sensor_index": 5}
    >>> first = relopt.priority({**table, "priority": [5, 10, 15, 20, 25, None]}).ranking[0]
    >>> first["row"], round(first["priority"], 6)
    (5, 17.5)
    """
    reading = ReadOptions.of(column=column, decimal=decimal, encoding=encoding, sheet=sheet)
    with in_source(table):
        read = read_sheet(table, _ROLES, missing=_missing, reading=reading)
        features, priorities = _numbers_of(read)
        known = ~np.isnan(priorities)
        training = features[known]
        model_error, mean_guess_error = leave_one_out(training, priorities[known])
    if model_error >= mean_guess_error:
        sentence = "the model does no better than guessing the mean; do not rely on this ranking"
        warn(CodedWarning("no-better-than-mean", sentence))
    model = fit_priority(training, priorities[known])
    predicted = model.predict(features)
    outside = (features < training.min(axis=0)) | (features > training.max(axis=0))
    names = assets.row_names(read, "asset")
    ranking = [
        RankedRow(
            asset=names[index],
            row=read.rows[index][0],
            priority=float(predicted[index]),
            extrapolated=bool(outside[index].any()),
        )
        for index in np.argsort(-predicted, kind="stable")
        if not known[index]
    ]
    tally = f"Read {len(names):,} rows, {known.sum():,} of them with a priority."
    return Forecast(
        intercept=model.intercept,
        slopes=dict(zip(_FEATURES, model.slopes.tolist(), strict=True)),
        leave_one_out_error=model_error,
        mean_guess_error=mean_guess_error,
        ranking=ranking,
        reading=[tally, *read.reading_notes()],
    )


def _missing(found: Collection[str]) -> str | None:
    lacking = [role for role in (*_FEATURES, "priority") if role not in found]
    if not lacking:
        return None
    naming = column_argument(lacking[0], "NAME")
    return f"lacks {counted(len(lacking), 'column')}: {', '.join(lacking)}; name one with {naming}"


def _numbers_of(sheet: Sheet) -> tuple[Array, Array]:
    """Return the features, a row for each record, and the priorities, which are NaN where blank."""
    features = {role: read_numbers(sheet, role) for role in _FEATURES}
    priorities = read_numbers(sheet, "priority", blank=np.nan)
    for role, values in {**features, "priority": priorities}.items():
        highest = HIGHEST_PRIORITY if role == "priority" else _HIGHEST_FEATURE
        for row in np.flatnonzero((values < 0) | (values > highest)):
            sheet.fault(row, role, f"must be from 0 to {highest:g}, but is {values[row]:g}")
    sheet.refuse_faults()
    return np.column_stack(list(features.values())), priorities
