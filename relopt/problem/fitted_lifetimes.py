"""Lifetimes fitted to a records file, for the commands and for problem files that name one."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from relopt.cautions import warn
from relopt.errors import InputError, at, unknown
from relopt.models.fitting import Sample, fit_lifetime
from relopt.problem.schema import TomlTable
from relopt.records import failures
from relopt.records.failures import FailureTable
from relopt.records.sheet import read_sheet
from relopt.records.source import Reading, Source, in_source


def read_records(source: Source, reading: Reading) -> FailureTable:
    """Failure records from a file, a DataFrame or arrays."""
    with in_source(source):
        sheet = read_sheet(source, failures.ROLES, missing=failures.missing, reading=reading)
        return failures.read_failures(sheet)


def sample_of(table: FailureTable, rows: NDArray[np.intp] | None = None) -> Sample:
    """These rows, or all of them. A fault in any of them is an error."""
    table.sheet.refuse_faults(rows)
    kept = slice(None) if rows is None else rows
    return Sample.of(table.time[kept], table.failed[kept], table.entry[kept], table.count[kept])


def tally(sample: Sample) -> str:
    late = int(sample.count[sample.entry > 0].sum())
    text = f"{sample.failures:,} failures, {sample.running:,} still running"
    return f"{text}, {late:,} with late entry" if late else text


class _FromRecords(TomlTable):
    records: str
    distribution: str = "weibull"
    type: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    decimal: str | None = None
    date_order: str | None = None
    as_of: Annotated[str, BeforeValidator(str)] | None = None  # a TOML date, or text
    encoding: str | None = None
    sheet: str | None = None


def fitted_table(table: dict[str, Any], folder: Path) -> tuple[dict[str, Any], str]:
    """A plain distribution table in place of one that names records, and how they were read."""
    spec = _FromRecords.read(table)
    path = folder / spec.records
    records = read_records(
        path, Reading(**spec.model_dump(exclude={"records", "distribution", "type"}))
    )
    with at(file=str(path)):
        types = records.types()
    if spec.type is not None and spec.type not in types:
        raise unknown("asset type", spec.type, types, place=("type",))
    if spec.type is None and len(types) > 1:
        raise InputError(
            'the records have several asset types: add type = "...", or columns = { type = "none" }'
        )
    with at(file=str(path)):
        sample = sample_of(records, types.get(spec.type or ""))
        fit = fit_lifetime(sample, spec.distribution)
    for caution in fit.warnings:
        warn(f"{path}: {caution}")
    values = ", ".join(f"{name} {value:.6g}" for name, value in fit.parameters.items())
    note = f"{path}: {tally(sample)}; fitted {spec.distribution}, {values}"
    account = " ".join([f"{note}.", *records.sheet.account()])
    return {"distribution": spec.distribution, **fit.parameters}, account
