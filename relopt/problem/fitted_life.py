"""A lifetime in a problem file that names a file of records in place of its parameters."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from relopt.arguments import argument, in_problem_file
from relopt.errors import InputError, at, quote, unknown
from relopt.problem.distributions import distribution_table
from relopt.problem.fits import FitMethod, FittedAsset, FittedTypes, fit_types
from relopt.problem.schema import TomlTable
from relopt.records.files import clean
from relopt.records.lifetimes import FailureTable
from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions
from relopt.warning import warn

_DateText = Annotated[str, BeforeValidator(str)]  # a TOML date, or text
_Status = str | bool | float


class _FromRecords(TomlTable):
    records: str
    distribution: str | None = None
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
    renewed: str | list[str] | None = None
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
    known = spec.model_dump(include={"shape", "sigma"}, exclude_none=True)
    method = FitMethod.of(spec.distribution, known)
    with at(file=str(path)):
        records = _lives_in(path, spec.reading())
        types, fitted = list(records.types()), fit_types(records, method)
    asset = _chosen(fitted, spec.type, types)
    if asset.error:
        with at(file=str(path)):
            raise InputError(asset.error)
    for warning in asset.warnings:
        warn(warning.reworded(f"{path}: {warning}"))
    note = f"{path}: {asset.tally()}; fitted {_described(asset)}."
    notes = " ".join([note, *asset.model_notes(), *records.reading_notes()])
    return distribution_table(asset.life), notes


def _chosen(fitted: FittedTypes, name: str | None, types: list[str]) -> FittedAsset:
    """Return the asset type or group that the file names. One life cannot stand for several."""
    assets = {asset.name or (types or [""])[0]: asset for asset in fitted.assets}
    if name is not None:
        if clean(name) not in assets:
            raise unknown("asset type", name, [it for it in assets if it], place=("type",))
        return assets[clean(name)]
    if len(assets) == 1:
        return fitted.assets[0]
    cause = "the records have several asset types"
    if fitted.pooled:
        cause = f"the groups in column {quote(fitted.splits[0].header)} clearly differ in life"
    raise InputError(
        f'{cause}: add type = "{next(iter(assets))}" or another, or columns = {{ type = "none" }}'
    )


def _described(asset: FittedAsset) -> str:
    if asset.modes:
        each = (f"{quote(name)}: {_described(mode)}" for name, mode in asset.modes.items())
        return f"the product of its failure modes ({'; '.join(each)})"
    values = (f"{name} {value:.6g}" for name, value in asset.parameters.items())
    return ", ".join([asset.life.name, *values])


def _lives_in(path: Path, reading: ReadOptions) -> FailureTable:
    records = read_records(path, reading)
    if not isinstance(records, FailureTable):
        raise InputError(
            f"a life needs lifetimes or inspection intervals. {records.reading_notes()[0]} "
            f"If each row is a life after all, add {argument('data', 'lifetimes')}"
        )
    return records
