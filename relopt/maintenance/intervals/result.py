"""What `relopt.interval` returns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from relopt.errors import InputError, quote, unknown
from relopt.maintenance.intervals.advice import Advice
from relopt.maintenance.intervals.bootstrap import Bootstrap
from relopt.maintenance.intervals.question import Question
from relopt.maintenance.intervals.wording import advice_blocks, advice_data, advice_table
from relopt.models.lifetimes import Lifetime
from relopt.report.blocks import Block, Note
from relopt.report.result import Result
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NoSingleAnswerError(InputError, AttributeError):
    """One asset's number was asked of a fleet, or of an asset that has no answer."""


class IntervalResult(Result):
    """The best replacement interval of one asset, or of each in a fleet.

    For a fleet, `result["pump"]` or `result[0]` is one asset's own result, `assets` names them and
    `to_frame` tabulates them. The numbers below are one asset's. Asking them of a fleet, or of an
    asset that has no answer, raises InputError.

    Attributes
    ----------
    interval : float
        Infinite where it is best to run to failure; `reason` then says why.
    cost_rate, availability, unavailability, profit_rate : float or None
        At the best interval. None where the inputs that it needs were not given.
    run_to_failure : dict
        The same measures with no preventive work.
    saving : float
        As a share of the cost, downtime or profit of running to failure.
    within_1_percent : tuple of float or None
        The range of intervals that are within 1% of the best.
    bootstrap : Bootstrap or None
        With records, `low` to `high` is the middle 95% of the optima from resampling them.
    reliability_alone : dict or None
        With decay, the best interval if there were none, and the profit rate that it really gives.
    life : Lifetime
        The law, fitted or given. `parameters` has its parameters.
    name, status : str
        The asset's name, and "ok" or what is the matter.
    policy, aim, distribution : str
        Their names.

    Examples
    --------
    >>> import relopt
    >>> table = {"asset": ["pump", "fan"], "shape": [2.5, 0.9], "scale": [1000, 400]}
    >>> fleet = relopt.interval(table, preventive_cost=1, corrective_cost=5)
    >>> round(fleet["pump"].interval), fleet["fan"].interval
    (493, inf)
    """

    def __init__(self, question: Question, advice: Sequence[Advice]) -> None:
        self._question = question
        self._advice = advice
        self.policy = question.policy.name
        self.aim = question.aim.name
        self.distribution = question.law.name

    @property
    def assets(self) -> list[str]:
        """The names of a fleet's assets, in the order of the table. Empty for one asset."""
        return [] if self._question.single else [item.case.name for item in self._advice]

    def __iter__(self) -> Iterator[str]:
        return iter(self.assets)

    def __getitem__(self, asset: str | int) -> "IntervalResult":
        if not isinstance(asset, str):
            return self._own_result(self._advice[asset])
        found = self._by_name.get(asset, [])
        if not found:
            raise unknown("asset", asset, self.assets)
        if len(found) > 1:
            raise InputError(f"{len(found)} assets are named {quote(asset)}; pick one by position")
        return self._own_result(found[0])

    @cached_property
    def _by_name(self) -> dict[str, list[Advice]]:
        by_name: dict[str, list[Advice]] = {}
        for item in self._advice:
            by_name.setdefault(item.case.name, []).append(item)
        return by_name

    @property
    def name(self) -> str:
        return self._only().case.name

    @property
    def status(self) -> str:
        return self._only().status

    @property
    def interval(self) -> float:
        return self._answer().interval

    @property
    def cost_rate(self) -> float | None:
        return self._answer().measures.get("cost_rate")

    @property
    def availability(self) -> float | None:
        return self._answer().measures.get("availability")

    @property
    def unavailability(self) -> float | None:
        return self._answer().measures.get("unavailability")

    @property
    def profit_rate(self) -> float | None:
        return self._answer().measures.get("profit_rate")

    @property
    def run_to_failure(self) -> dict[str, float]:
        return dict(self._answer().without)

    @property
    def saving(self) -> float:
        return self._answer().saving

    @property
    def within_1_percent(self) -> tuple[float, float] | None:
        return self._answer().near

    @property
    def reason(self) -> str | None:
        return self._answer().reason

    @property
    def reliability_alone(self) -> dict[str, float] | None:
        return self._answer().reliability_alone

    @property
    def bootstrap(self) -> Bootstrap | None:
        return self._answer().bootstrap

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._answer().case.parameters)

    @property
    def life(self) -> Lifetime:
        case = self._answer().case
        return self._question.model(case.parameters, case.inputs).life

    def _own_result(self, advice: Advice) -> "IntervalResult":
        case = advice.case
        question = replace(self._question, cases=[case], single=True, account=())
        result = IntervalResult(question, [advice])
        if case.fit:
            result.warnings.extend(case.fit.warnings)
        if not advice.error and self.warnings:
            result.warnings.extend(question.model(case.parameters, case.inputs).rule.cautions())
        return result

    def _only(self) -> Advice:
        if len(self._advice) > 1:
            example = f"result[{quote(self._advice[0].case.name)}]"
            raise NoSingleAnswerError(
                f"this result has {len(self._advice):,} assets; pick one, as in {example}, "
                "or use to_frame()"
            )
        return self._advice[0]

    def _answer(self) -> Advice:
        advice = self._only()
        if advice.error:
            raise NoSingleAnswerError(f"{quote(advice.case.name)} has no answer: {advice.error}")
        return advice

    def _title(self) -> str:
        return "Replacement interval" if self._question.single else "Replacement intervals"

    def _data(self) -> dict[str, object]:
        question = self._question
        if question.single:
            answer = advice_data(question, self._only())
        else:
            each = [{"asset": a.case.name, **advice_data(question, a)} for a in self._advice]
            answer = {"assets": each}
        return {"policy": self.policy, "aim": self.aim, **answer, "reading": list(question.account)}

    def _blocks(self) -> list[Block]:
        account = Note("\n".join(self._question.account))
        blocks: list[Block] = [account] if account.text else []
        if self._question.single and not self._only().error:
            return [*blocks, *advice_blocks(self._question, self._only())]
        return [*blocks, self._table()]

    def _table(self) -> Table:
        return advice_table(self._question, self._advice)

    def _figure(self) -> "Figure":
        from relopt.maintenance.intervals.figure import interval_figure

        return interval_figure(self._question, self._advice)

    def _input_file(self) -> Path | None:
        return self._question.file
