"""`[model.components]`: a table of components, written out as blocks, variables and limits."""

from pathlib import Path
from typing import Any

from pydantic import Field

from relopt.arguments import in_problem_file
from relopt.errors import InputError, at, quote
from relopt.plurals import counted
from relopt.problem.goals import goal_formulas, read_goals
from relopt.problem.kinds.structure.blocks import MISSION_KEYS, NO_MISSION, REPAIR_KEYS
from relopt.problem.schema import TomlTable, Whole
from relopt.records.components import ComponentRow, read_components
from relopt.records.sheet import ReadOptions

_TOP = "all subsystems"
_MOST_TYPES_LISTED = 60
# As the value of `standby` or `active`, it gives each subsystem a variable of its own.
_CHOOSE = "choose"


class _Components(TomlTable):
    file: str
    mixing: bool = False
    min_count: Whole | None = Field(default=None, ge=0)
    max_count: Whole | None = Field(default=None, ge=1)
    # These go into the blocks, which check them.
    time: object = None
    standby: object = None
    active: object = None
    switch: object = None
    switch_model: object = None
    ignore: list[str] = Field(default_factory=list)
    columns: dict[str, str] = Field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def reading(self) -> ReadOptions:
        return ReadOptions.of(
            column=self.columns, decimal=self.decimal, encoding=self.encoding, sheet=self.sheet
        )


@in_problem_file()
def write_out_components(tables: dict[str, Any], folder: Path, *, is_only_model: bool) -> str:
    """Change a problem's tables so that they need no file, and say how the file was read."""
    with at("model", "components"):
        given = tables["model"].pop("components")
        spec = _Components.read({"file": given} if isinstance(given, str) else given)
        if spec.mixing and spec.standby is not None:
            raise InputError("does not go with `mixing`", place=("standby",))
        path = folder / spec.file
        extra = ["capacity"] if "demand" in tables["model"] else []
        extra += ["active"] if spec.standby is not None else []
        table = read_components(path, spec.reading(), spec.ignore, extra)
        _check_mission(spec, [row for rows in table.subsystems.values() for row in rows])
    # Among several models a bare `reliability` is the user's own name, and no model's measure.
    if is_only_model and _is_repaired(next(iter(table.subsystems.values()))):
        _refuse_reliability(tables)
    generated = _GeneratedTables(spec)
    with at(file=str(path)):
        for name, rows in table.subsystems.items():
            generated.add(name, rows)
    _merge(tables, generated, list(table.subsystems))
    return " ".join([f"{path}: {_summary(table.subsystems, generated)}", *table.reading_notes])


def _check_mission(spec: _Components, rows: list[ComponentRow]) -> None:
    has_rates = any("rate" in row.unit for row in rows)
    for key in sorted(MISSION_KEYS & spec.model_fields_set):
        if _is_repaired(rows):
            advice = f"remove `{key}` and use `availability`, or `ignore` the column of repairs"
            raise InputError(f"{NO_MISSION}; {advice}", place=(key,))
        if not has_rates:
            raise InputError("goes only with a column of rates", place=(key,))
    if has_rates and spec.time is None and not _is_repaired(rows):
        raise InputError("the key 'time' is missing: a rate needs the length of the mission")


def _refuse_reliability(tables: dict[str, Any]) -> None:
    """Say why repaired units have no `reliability`, before it is taken for a misspelling."""
    defined = _table(tables, "measures").keys() | _table(tables, "parameters").keys()
    for formula in goal_formulas(*read_goals(tables.get("optimize"))):
        for name in sorted({"reliability", "unreliability"} & set(formula.names) - defined):
            raise InputError(f"{quote(name)} {NO_MISSION}", place=("optimize",))


def _is_repaired(rows: list[ComponentRow]) -> bool:
    return any(key in rows[0].unit for key in REPAIR_KEYS)


class _GeneratedTables:
    """The blocks, parameters, variables and limits that a table of components adds."""

    def __init__(self, spec: _Components) -> None:
        self.spec = spec
        self.blocks: dict[str, dict[str, Any]] = {}
        self.parameters: dict[str, int] = {}
        self.variables: dict[str, dict[str, Any]] = {}
        self.limits: list[str] = []
        self.numberings: list[str] = []
        self._owners: dict[str, str] = {}

    def add(self, name: str, rows: list[ComponentRow]) -> None:
        if self.spec.mixing and len(rows) > 1:
            self._add_mixed(name, rows)
        else:
            self._add_one_type(name, rows)

    def _add_one_type(self, name: str, rows: list[ComponentRow]) -> None:
        """Add a subsystem whose units are all of one type, which may be a choice."""
        needed = _agreed(name, rows, "needed")
        low = _first(_agreed(name, rows, "min_count"), self.spec.min_count, needed, 1)
        high = _agreed(name, rows, "max_count")
        if high is None:
            high = self.spec.max_count
        if self.spec.mixing:
            # As for any mixed subsystem, both the row's bounds and the file's hold.
            low = max(low, _first(self.spec.min_count, 1))
            high = high and min(high, self.spec.max_count or high)
        fitted = [row for row in rows if row.counts.get("count")]
        if len(fitted) > 1:
            raise InputError(
                f"{fitted[1].row}: {quote(name)} has a count for two types; add mixing = true, "
                "or give bounds in columns named min and max"
            )
        start = fitted[0] if fitted else rows[0]
        block = self._unit(start) if len(rows) == 1 else self._options(name, rows, start)
        block["count"] = self._count(f"n_{name}", start, low, high)
        if needed is not None:
            block["needed"] = needed
        block |= self._mission(rows)
        if self.spec.standby is not None:
            block |= self._strategy(name, rows, block)
        self._add_block(name, block)

    def _strategy(
        self, name: str, rows: list[ComponentRow], block: dict[str, Any]
    ) -> dict[str, Any]:
        """Return a subsystem's own `standby` and `active`, adding any variables for them."""
        own: dict[str, Any] = {}
        count, needed = block["count"], block.get("needed", 1)
        if self.spec.standby == _CHOOSE:
            own["standby"] = self._parameter(f"standby_{name}", rows[0], 1)
            self.variables[own["standby"]] = {"choices": [0, 1]}
        active: object = _agreed(name, rows, "active")
        if active is None and self.spec.active == _CHOOSE:
            active = self._parameter(f"active_{name}", rows[0], needed)
            most = self.variables.get(count, {}).get("high", self.parameters[count])
            self.variables[active] = {"low": needed, "high": max(most, needed), "integer": True}
        elif active is None:
            active = self.spec.active
        if isinstance(active, int | str) and not isinstance(active, bool):
            # A design with fewer units than that starts them all.
            own["active"] = f"min({active}, max({count}, {needed}))"
        return own

    def _options(self, name: str, rows: list[ComponentRow], start: ComponentRow) -> dict[str, Any]:
        choose = self._parameter(f"type_{name}", start, rows.index(start) + 1)
        self.variables[choose] = {"choices": list(range(1, len(rows) + 1))}
        numbered = list(enumerate((row.type for row in rows), 1))
        if any(str(number) != label for number, label in numbered):
            labels = ", ".join(f"{number} = {quote(label)}" for number, label in numbered)
            self.numberings.append(f"{choose}: {labels}.")
        return {"choose": choose, "options": [self._unit(row) for row in rows]}

    def _add_mixed(self, name: str, rows: list[ComponentRow]) -> None:
        """Add a subsystem of several types in parallel, with a count for each."""
        least, most = _first(self.spec.min_count, 1), self.spec.max_count
        has_design = any("count" in row.counts for row in rows)
        members, counts = [], []
        for row in rows:
            if row.counts.get("needed", 1) != 1:
                raise InputError(f"{row.row}: where types are mixed, `needed` can only be 1")
            low, high = row.counts.get("min_count", 0), row.counts.get("max_count", most)
            if has_design:
                row.counts.setdefault("count", low)
            elif row is rows[0] and high is not None:
                row.counts["count"] = max(low, min(least, high))
            counts.append(self._count(f"n_{name}_{row.type}", row, low, high))
            members.append(f"{name}: {row.type}")
            block = self._unit(row) | {"count": counts[-1]} | self._mission([row])
            self._add_block(members[-1], block)
        self._add_block(name, {"parallel": members})
        if self.variables.keys() & counts:
            total = " + ".join(counts)
            self.limits += [f"{total} >= {least}"] if least else []
            self.limits += [f"{total} <= {most}"] if most else []

    def _count(self, label: str, row: ComponentRow, low: int, high: int | None) -> str:
        """Add a count, as a variable if it has an upper bound, and return its name."""
        if high is None and "count" not in row.counts:
            raise InputError(
                f"{row.row} has neither a count nor a bound on it; add max_count to "
                "[model.components], or a column named max or count"
            )
        name = self._parameter(label, row, row.counts.get("count", low))
        if high is not None:
            if low > high:
                raise InputError(f"{row.row}: the least count, {low}, is above the most, {high}")
            self.variables[name] = {"low": low, "high": high, "integer": True}
        return name

    def _parameter(self, label: str, row: ComponentRow, value: int) -> str:
        letters = (letter if f"_{letter}".isidentifier() else " " for letter in label)
        name = "_".join("".join(letters).split())
        # Names that differ by case alone are more likely a slip than two subsystems.
        if other := self._owners.get(name.casefold()):
            raise InputError(f"{other} and {row.row} have names too alike to tell apart: {name}")
        self._owners[name.casefold()] = row.row
        self.parameters[name] = value
        return name

    def _add_block(self, name: str, block: dict[str, Any]) -> None:
        if name in self.blocks or name == _TOP:
            raise InputError(f"two blocks would be named {quote(name)}; rename the subsystem")
        self.blocks[name] = block

    def _unit(self, row: ComponentRow) -> dict[str, Any]:
        return {**row.unit, "uses": row.uses} if row.uses else dict(row.unit)

    def _mission(self, rows: list[ComponentRow]) -> dict[str, Any]:
        lacking = [row for row in rows if "rate" not in row.unit]
        if lacking and self.spec.standby is not None:
            raise InputError(f"{lacking[0].row} needs a rate, as `standby` is given")
        if len(lacking) == len(rows):
            return {}
        return self.spec.model_dump(include=MISSION_KEYS, exclude_none=True)


def _first(*numbers: int | None) -> int:
    return next(number for number in numbers if number is not None)


def _agreed(name: str, rows: list[ComponentRow], role: str) -> int | None:
    """Return a subsystem's one value in a column, in which some of its rows may be blank."""
    values = sorted({row.counts[role] for row in rows if role in row.counts})
    if len(values) > 1:
        raise InputError(
            f"the rows of {quote(name)} have {role} {values[0]} and {values[1]}; "
            "without mixing, a subsystem has one count, so they must agree"
        )
    return values[0] if values else None


def _merge(tables: dict[str, Any], generated: _GeneratedTables, subsystems: list[str]) -> None:
    """Add the generated tables to the file's, whose own starting values and bounds win."""
    model = tables["model"]
    own = _table(model, "blocks", "model")
    for name in sorted(own.keys() & generated.blocks.keys()):
        raise InputError("is also in the table of components", place=("model", "blocks", name))
    if not own and "system" not in model:
        model["system"], own = _TOP, {_TOP: {"series": subsystems}}
    model["blocks"] = own | generated.blocks
    tables["parameters"] = generated.parameters | _table(tables, "parameters")
    tables["variables"] = generated.variables | _table(tables, "variables")
    if generated.limits and (goals := _table(tables, "optimize")):
        limits = goals.get("subject_to", [])
        goals["subject_to"] = [
            *(limits if isinstance(limits, list) else [limits]),
            *generated.limits,
        ]


def _table(parent: dict[str, Any], key: str, *place: str) -> dict[str, Any]:
    table = parent.get(key, {})
    if not isinstance(table, dict):
        raise InputError(f"must be a table, but is {table!r:.80}", place=(*place, key))
    return table


def _summary(subsystems: dict[str, list[ComponentRow]], generated: _GeneratedTables) -> str:
    rows = [row for each in subsystems.values() for row in each]
    how = "types may be mixed" if generated.spec.mixing else "each is of one type"
    resources = ", ".join(rows[0].uses) or "none"
    sentences = [
        f"{counted(len(rows), 'row')} for {counted(len(subsystems), 'subsystem')}; {how}.",
        f"Resources, for each unit: {resources}.",
    ]
    if _is_repaired(rows):
        sentences.append("Each unit has its own repairer, and the measure is `availability`.")
    if generated.spec.mixing and any(
        row.counts.keys() & {"min_count", "max_count"} for row in rows
    ):
        sentences.append("A row's bounds hold for its own type, not for the whole subsystem.")
    if generated.numberings and len(rows) > _MOST_TYPES_LISTED:
        return " ".join([*sentences, "A subsystem's types are numbered from 1, in row order."])
    return " ".join([*sentences, *generated.numberings])
