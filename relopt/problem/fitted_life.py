"""A lifetime in a problem file that names a file of records in place of its parameters."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from relopt.arguments import argument, in_problem_file
from relopt.errors import InputError, at, unknown
from relopt.models.lifetimes import family
from relopt.problem.fits import FitMethod, FittedAsset, fit_rows, tally
from relopt.problem.schema import TomlTable
from relopt.records.files import clean
from relopt.records.lifetimes import FailureTable
from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions
from relopt.warning import CodedWarning, warn

_DateText = Annotated[str, BeforeValidator(str)]  # a TOML date, or text
_Status = str | bool | float


class _FromRecords(TomlTable):
    records: str
    distribution: str = "weibull"
    shape: float | None = None
    sigma: float | None = None
    type: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    data: str | None = None
    failed: _Status | list[_Status] | None = None
    decimal: str | None = None
    date_order: str | None = None
    since: _DateText | None = None
    as_of: _DateText | None = None
    encoding: str | None = None
    sheet: str | None = None

    def reading(self) -> ReadOptions:
        others = {"records", "distribution", "shape", "sigma", "type", "columns"}
        return ReadOptions.of(column=self.columns, **self.model_dump(exclude=others))


@in_problem_file()
def fitted_table(table: dict[str, Any], folder: Path) -> tuple[dict[str, Any], str]:
    """Return the distribution table fitted to the records named, and how they were read."""
    spec = _FromRecords.read(table)
    path = folder / spec.records
    method = FitMethod(
        family=family(spec.distribution),
        known=spec.model_dump(include={"shape", "sigma"}, exclude_none=True),
        by_mode=False,
    )
    with at(file=str(path)):
        records = _lives_in(path, spec.reading())
        types = records.types()
    if spec.type is not None and clean(spec.type) not in types:
        raise unknown("asset type", spec.type, types, place=("type",))
    if spec.type is None and len(types) > 1:
        raise InputError(
            'the records have several asset types: add type = "...", or columns = { type = "none" }'
        )
    asset, rows = FittedAsset(), types.get(clean(spec.type or ""))
    with at(file=str(path)):
        fit_rows(asset, records, rows, method)
    assert asset.sample and asset.fit
    for warning in asset.warnings:
        warn(warning.reworded(f"{path}: {warning}"))
    modes = set() if records.modes is None else set(records.modes[... if rows is None else rows])
    if len(modes := modes - {""}) > 1:
        sentence = (
            f"{path}: its {len(modes):,} failure modes are pooled into one distribution here, "
            "which can hide wear-out; relopt fit and relopt interval take each mode by itself"
        )
        warn(CodedWarning("modes-pooled", sentence))
    values = ", ".join(f"{name} {value:.6g}" for name, value in asset.fit.parameters.items())
    note = f"{path}: {tally(asset.sample)}; fitted {spec.distribution}, {values}."
    notes = " ".join([note, *records.reading_notes()])
    return {"distribution": spec.distribution, **asset.fit.parameters}, notes


def _lives_in(path: Path, reading: ReadOptions) -> FailureTable:
    records = read_records(path, reading)
    if not isinstance(records, FailureTable):
        raise InputError(
            f"a life needs lifetimes or inspection intervals. {records.reading_notes()[0]} "
            f"If each row is a life after all, add {argument('data', 'lifetimes')}"
        )
    return records
