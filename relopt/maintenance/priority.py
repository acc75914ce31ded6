"""Maintenance priorities for the rows of a table that have none yet."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relopt.errors import at
from relopt.models.priority import HIGHEST_PRIORITY, fit_priority, leave_one_out
from relopt.records import assets
from relopt.records.numbers import read_numbers
from relopt.records.sheet import Reading, read_sheet

FEATURES = ("workload", "failure_rate", "sensor_index")
_ROLES = {
    "asset": (*assets.NAMES, "machine"),
    "workload": ("w", "load", "work load", "usage"),
    "failure_rate": ("α", "alpha", "failure", "failurerate"),
    "sensor_index": ("s", "sensor", "sensorindex"),
    "priority": ("p", "maintenance priority"),
}


@dataclass(frozen=True, kw_only=True)
class Forecast:
    intercept: float
    slopes: dict[str, float]
    leave_one_out_error: float
    mean_guess_error: float
    ranking: list[dict[str, object]]
    """The rows with no priority, most urgent first."""
    reading: list[str]


def _missing(found: Collection[str]) -> str | None:
    lacking = [role for role in (*FEATURES, "priority") if role not in found]
    return (
        f"needs the column(s) {', '.join(lacking)}; name one with --column ROLE=NAME"
        if lacking
        else None
    )


def forecast_priorities(path: Path, reading: Reading) -> Forecast:
    with at(file=str(path)):
        sheet = read_sheet(path, _ROLES, missing=_missing, reading=reading)
        columns = {role: read_numbers(sheet, role) for role in FEATURES}
        priorities = read_numbers(sheet, "priority", blank=np.nan)
        for role, values in {**columns, "priority": priorities}.items():
            top = HIGHEST_PRIORITY if role == "priority" else 100
            for row in np.flatnonzero((values < 0) | (values > top)):
                sheet.fault(row, role, f"must be from 0 to {top:g}, but is {values[row]:g}")
        sheet.refuse_faults()
        features, known = np.column_stack(list(columns.values())), ~np.isnan(priorities)
        error, baseline = leave_one_out(features[known], priorities[known])
    model = fit_priority(features[known], priorities[known])
    predicted, names = model.predict(features), assets.row_names(sheet, "asset")
    outside = (features < features[known].min(axis=0)) | (features > features[known].max(axis=0))
    return Forecast(
        intercept=model.intercept,
        slopes=dict(zip(FEATURES, model.slopes.tolist(), strict=True)),
        leave_one_out_error=error,
        mean_guess_error=baseline,
        ranking=[
            {
                "asset": names[row],
                "row": sheet.rows[row][0],
                "priority": predicted[row],
                "extrapolated": bool(outside[row].any()),
            }
            for row in np.argsort(-predicted, kind="stable")
            if not known[row]
        ],
        reading=[
            f"Read {len(names):,} rows, {known.sum():,} of them with a priority.",
            *sheet.account(),
        ],
    )
