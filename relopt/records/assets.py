"""A table of assets, each with its own lifetime parameters and costs."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from relopt.errors import InputError, quote
from relopt.records.numbers import read_numbers
from relopt.records.sheet import Sheet

NAMES = ("name", "id", "asset id", "asset name", "tag", "equipment", "unit", "item", "component")

ROLES: dict[str, Collection[str]] = {
    "asset": NAMES,
    "shape": ("beta", "β", "weibull shape", "shape parameter"),
    "scale": ("eta", "η", "weibull scale", "scale parameter", "characteristic life"),
    "mu": ("μ",),
    "sigma": ("σ",),
    "rate": ("failure rate", "lambda", "λ"),
    "preventive_cost": ("cp", "pm cost", "planned cost", "preventive", "preventative cost"),
    "corrective_cost": ("cf", "cm cost", "failure cost", "unplanned cost", "corrective"),
    "preventive_time": ("tp", "pm time", "planned downtime"),
    "corrective_time": ("tf", "cm time", "unplanned downtime"),
    "discount": ("discount rate",),
    "revenue": (),
    "decay": ("decay rate",),
}


def row_names(sheet: Sheet, role: str) -> list[str]:
    given = sheet.texts(role) if role in sheet else [""] * len(sheet.rows)
    return [name or f"row {number}" for name, (number, _) in zip(given, sheet.rows, strict=True)]


def read_assets(sheet: Sheet, defaults: Mapping[str, float]) -> dict[str, NDArray[np.float64]]:
    """Each numeric column. `defaults` fill blank cells and absent columns."""
    sheet.check_same_unit("scale", "preventive_time", "corrective_time")
    sheet.check_same_unit("preventive_cost", "corrective_cost", any_unit=True)
    for role in ("discount", "decay", "rate"):
        if role in sheet and "%" in sheet.title(role):
            reason = "must be a plain rate per unit of the lifetime's time, not a percentage"
            raise InputError(f"column {quote(sheet.title(role))} {reason}")
    columns = {role: np.full(len(sheet.rows), value) for role, value in defaults.items()}
    for role in ROLES:
        if role in sheet and role != "asset":
            columns[role] = read_numbers(sheet, role, blank=defaults.get(role))
    return columns
