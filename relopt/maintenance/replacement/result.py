"""What `relopt.interval` returns."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from relopt.maintenance.layout import SCREEN_WIDTH, wrapped_lines
from relopt.maintenance.replacement import wording
from relopt.maintenance.replacement.advice import Advice
from relopt.maintenance.replacement.bootstrap import Bootstrap
from relopt.maintenance.replacement.question import Question
from relopt.maintenance.replacement.tables import advice_data, advice_table, readers_table
from relopt.maintenance.result import AdviceResult
from relopt.models.fitting.maximum_likelihood import as_floats
from relopt.models.lifetimes import Lifetime
from relopt.report.blocks import Answer, Block, Facts, Note
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class IntervalResult(AdviceResult[Advice]):
    """The best replacement or overhaul interval of one asset, or of each in a fleet.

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
        The law that the advice rests on: given, fitted, or the product of the failure modes.
    parameters : dict
        Of the law given, or of the one fitted to all rows together.
    modes : dict
        Each failure mode's parameters. Empty unless the records have several modes.
    pooled : IntervalResult or None
        With modes, the answer from one law for them all.
    unit : str or None
        Of time, if the records say.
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
        self.unit = question.unit

    @property
    def status(self) -> str:
        return self._only().status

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
    def saving(self) -> float:
        return self._answer().saving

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
        return self._question.life_of(self._answer().case)

    @property
    def modes(self) -> dict[str, dict[str, float]]:
        evidence = self._answer().case.evidence
        laws = evidence.modes if evidence else {}
        return {name: as_floats(law) for name, law in laws.items()}

    @property
    def pooled(self) -> "IntervalResult | None":
        pooled = self._answer().pooled
        return self._own_result(pooled) if pooled else None

    def _answers(self) -> Sequence[Advice]:
        return self._advice

    def _is_single(self) -> bool:
        return self._question.single

    def _own_result(self, advice: Advice) -> Self:
        case = advice.case
        question = replace(self._question, cases=[case], single=True, account=())
        result = type(self)(question, [advice])
        result.warnings.extend(advice.warnings)
        if not advice.error and self.warnings:
            model = question.model(question.life_of(case), case.inputs)
            result.warnings.extend(model.rule.cautions())
        return result

    def _heading(self) -> str:
        return self._question.words.heading

    def _data(self) -> dict[str, object]:
        question = self._question
        if question.single:
            answer = advice_data(question, self._only())
        else:
            each = [{"asset": a.case.name, **advice_data(question, a)} for a in self._advice]
            answer = {"assets": each}
        reading = {"unit": self.unit, "reading": list(question.account)}
        return {"policy": self.policy, "aim": self.aim, **answer, **reading}

    def _blocks(self) -> list[Block]:
        question = self._question
        if not self._has_one_answer():
            account = wrapped_lines(question.account)
            return [Note(account), readers_table(question, self._advice, SCREEN_WIDTH)]
        advice = self._only()
        return [
            Note("\n".join(question.account)),
            "\n".join([f"{question.title}.", *wording.life_lines(question, advice)]),
            Answer(wording.sentence(question, advice)),
            Facts(wording.key_figures(question, advice)),
        ]

    def _notebook_blocks(self) -> Sequence[Block]:
        if self._has_one_answer():
            return super()._notebook_blocks()
        account = Note("\n".join(self._question.account))
        return [self._warnings_block(), account, readers_table(self._question, self._advice, None)]

    def _page_blocks(self) -> list[Block]:
        from relopt.maintenance.replacement.page import asset_page, fleet_page

        if self._has_one_answer():
            return asset_page(self._question, self._only(), self.warnings)
        return fleet_page(self._question, self._advice, self.warnings)

    def _table(self) -> Table:
        return advice_table(self._question, self._advice)

    def _figure(self) -> "Figure":
        from relopt.maintenance.replacement.figure import interval_figure

        return interval_figure(self._question, self._advice)

    def _input_file(self) -> Path | None:
        return self._question.file
