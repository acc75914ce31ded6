"""What each asset's jobs cost and take, and how many units it stands for.

They are given once for all assets, or in columns: of a table of assets, or of a table of costs by
part that goes with records. A cell prevails over what is given once.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from relopt.arguments import argument
from relopt.errors import InputError, quote, unknown
from relopt.maintenance.cases import AssetRow, table_cases
from relopt.maintenance.limits import Limits, amounts_by_name, input_behind
from relopt.maintenance.planner import Case, Cases
from relopt.models.policies import Policy
from relopt.plurals import listed
from relopt.problem.fits import FittedAsset
from relopt.records import assets
from relopt.records.cells import folded, name_key, spelled_alike
from relopt.records.sheet import ReadOptions, Sheet, Source, in_source
from relopt.warning import CodedWarning, warn

_JOBS = ("preventive", "corrective")


@dataclass(frozen=True)
class Jobs:
    """Reads the amounts of the limited resources, and the units in service, into cases."""

    resources: list[str]
    given: dict[str, float]
    """The amounts that were given once, by their columns' roles."""
    is_limited: bool

    @classmethod
    def of(cls, limits: Limits | None, preventive_uses: object, corrective_uses: object) -> Self:
        """Return the jobs for these limits and arguments."""
        resources, given = limits.own_resources if limits else [], {}
        for job, uses in zip(_JOBS, (preventive_uses, corrective_uses), strict=True):
            for name, amount in amounts_by_name(f"{job}_uses", uses).items():
                if own := input_behind(name):
                    raise InputError(f"give {quote(name)} as {argument(f'{job}_{own}')}")
                if not resources:
                    raise InputError(
                        f"{argument(f'{job}_uses')} goes with a limit on {quote(name)}; add "
                        f"{argument('limit', {name: 1000})} or the like, or leave it out"
                    )
                if folded(name) not in map(folded, resources):
                    raise unknown("limit", name, resources, place=(argument(f"{job}_uses"),))
                given[assets.resource_role(job, name)] = amount
        return cls(resources, given, limits is not None)

    @cached_property
    def _roles(self) -> dict[str, list[str]]:
        return {name: [assets.resource_role(job, name) for job in _JOBS] for name in self.resources}

    @property
    def columns(self) -> dict[str, assets.Column]:
        """The columns to look for in a table of assets. Without a limit none matters."""
        return assets.resource_columns(self.resources) if self.is_limited else {}

    def check_given(self, sheet: Sheet | None = None) -> None:
        """Raise InputError unless each resource has both its amounts, in columns or given once."""
        for name, roles in self._roles.items():
            for job, role in zip(_JOBS, roles, strict=True):
                if role not in self.given and not (sheet and role in sheet):
                    where = "" if sheet else f" in a table given as {argument('costs')}"
                    raise InputError(
                        f"the limit on {quote(name)} needs how much each {job} job takes: give "
                        f"a column {quote(role)}{where}, or say, for example, "
                        f"{argument(f'{job}_uses', {name: 8})}"
                    )
            if sheet:
                sheet.check_same_unit(*roles, any_unit=True)

    def fill(self, case: Case, cells: dict[str, float]) -> Case:
        """Give a case its uses and units, which are taken out of its row's `cells`."""
        uses = {}
        for name, roles in self._roles.items():
            planned, failure = (cells.pop(role, self.given.get(role, math.nan)) for role in roles)
            uses[name] = planned, failure
            for role, amount in zip(roles, uses[name], strict=True):
                if not 0 <= amount < math.inf:
                    case.error = case.error or f"{role}: must be 0 or more, but is {amount:g}"
        case.uses = uses
        if not math.isnan(units := cells.pop(assets.UNITS, math.nan)):
            if units >= 0 and units.is_integer():
                case.units = int(units)
            else:
                case.error = case.error or f"units: must be a whole number, but is {units:g}"
        return case

    @property
    def blanks(self) -> dict[str, float]:
        """What fills the empty cells of those columns."""
        wanted = {role: at for role, at in self.given.items() if role in self.columns}
        return {**wanted, assets.UNITS: math.nan}


def units_in_service(asset: FittedAsset) -> int:
    """Return how many units records show at their end. Those of failures alone stand for one."""
    if asset.in_service:
        return len(asset.in_service.assets)
    counts = asset.counts
    return counts.get("systems") or counts.get("running") or 1


def with_costs(
    cases: Cases, source: Source, policy: type[Policy], jobs: Jobs, reading: ReadOptions
) -> Cases:
    """Return the cases from records, each with its part's row of the table of costs."""
    if not cases.each[0].fitted:
        raise InputError(
            f"{argument('costs')} goes with records; a table of assets has its costs as columns"
        )
    # Other policies' columns are read too, so that they are refused and not passed over.
    inputs = {**Policy.inputs_of_family(), **policy.all_inputs()}
    columns = {name: assets.Column(item.aliases, item.unit) for name, item in inputs.items()}
    columns |= assets.resource_columns(jobs.resources)
    once = {**cases.each[0].numbers, **jobs.blanks}

    def case_of(row: AssetRow) -> Case:
        return Case(name=row.name, numbers=row.cells, error=row.fault)

    with in_source(source):
        sheet = assets.read_parts(source, columns, reading)
        jobs.check_given(sheet)
        policy.check_given([name for name in inputs if name in sheet or name in once])
        table = table_cases(source, sheet, columns, case_of, blanks=once, counted="")
        if table.unit and cases.unit and spelled_alike(table.unit) != spelled_alike(cases.unit):
            raise InputError(
                f"its times are in {table.unit}, and those of the records in {cases.unit}; "
                "convert the table's"
            )
    rows = {name_key(row.name): row for row in table.each}
    lacking = [name for name in table.each[0].numbers if name not in once]
    without_row = Case(numbers=dict.fromkeys(lacking, math.nan) | once)
    if lacking:
        without_row.error = f"the table of costs has no row for it, to give its {lacking[0]}"
    used = set()

    def priced(case: Case) -> Case:
        assert case.fitted is not None
        # Groups that were found to differ have their part's costs, unless they have their own.
        keys = [key for name in (case.name, case.fitted.part) if (key := name_key(name))]
        if not keys and len(rows) == 1:  # Records that name no part take a table's only row.
            keys = list(rows)
        keys = [key for key in keys if key in rows]
        used.update(keys)
        row = rows[keys[0]] if keys else without_row
        cells = dict(row.numbers)
        return jobs.fill(replace(case, numbers=cells, error=case.error or row.error), cells)

    each, pooled = list(map(priced, cases.each)), cases.pooled and priced(cases.pooled)
    with in_source(source):
        if not used:
            raise InputError(_no_match([it.name or it.fitted.part for it in each if it.fitted]))
        if cases.single and each[0].error:
            raise InputError(each[0].error)
    if spare := [row.name for key, row in rows.items() if key not in used]:
        names = listed(map(quote, spare), 5)
        sentence = f"the records have no part for these rows of the table of costs: {names}"
        warn(CodedWarning("costs-without-part", sentence))
    return replace(
        cases,
        each=each,
        pooled=pooled,
        unit=cases.unit or table.unit,
        reading_notes=[*cases.reading_notes, "Costs by part. " + " ".join(table.reading_notes[1:])],
    )


def _no_match(parts: Collection[str]) -> str:
    if any(parts):
        return f"has a row for none of the records' parts, which are {listed(map(quote, parts), 5)}"
    return "has several rows, but the records name no parts; give it one row"
