"""The result that says how often to read the wear, and at what reading to replace."""

from collections.abc import Sequence

from relopt.maintenance.answers.page import Section
from relopt.maintenance.plans.cases import Cases
from relopt.maintenance.plans.planner import Plan, Planner
from relopt.maintenance.plans.result import PlanResult
from relopt.maintenance.wearing.fitted import RemainingLife, WearFit
from relopt.maintenance.wearing.planner import gauge_of
from relopt.models.degradation.gamma_process import GammaProcess
from relopt.report.blocks import Block, Facts, Heading


class WearAdvice(PlanResult):
    """The best interval and threshold for one asset, or each in a fleet. It is a `PlanResult`.

    Attributes
    ----------
    threshold : float
        The reading from which to replace, in the user's scale. NaN where inspection does not pay.
    failure_probability : float
        The share of units that fail before they are replaced.
    age_is_cheaper : bool
        Whether replacing at a fixed age, with no readings, costs less still.
    fit : WearFit
        The wear, fitted or given. Its `shape_rate`, `scale` and `remaining_life` are here too.

    Examples
    --------
    >>> import relopt
    >>> costs = {"inspection_cost": 300, "preventive_cost": 1000, "corrective_cost": 1500}
    >>> relopt.wear(shape_rate=1, scale=1, failure_level=20, **costs).age_is_cheaper
    True
    """

    def __init__(
        self, planner: Planner, cases: Cases, plans: Sequence[Plan], fitted: WearFit | None = None
    ) -> None:
        super().__init__(planner, cases, plans)
        self._fitted = fitted

    @property
    def threshold(self) -> float:
        return self._answer().decisions["threshold"]

    @property
    def failure_probability(self) -> float:
        return self.measures["failure_probability"]

    @property
    def age_is_cheaper(self) -> bool:
        return bool(self._answer().details["age_is_cheaper"])

    @property
    def fit(self) -> WearFit:
        case = self._answer().case
        return self._fitted or WearFit(
            process=GammaProcess(case.numbers["shape_rate"], case.numbers["scale"]),
            gauge=gauge_of(case),
            failure_level=case.numbers["failure_level"],
            reading=case.numbers.get("reading"),
            unit=self.unit,
        )

    @property
    def shape_rate(self) -> float:
        return self.fit.shape_rate

    @property
    def scale(self) -> float:
        return self.fit.scale

    @property
    def remaining_life(self) -> list[RemainingLife]:
        return self.fit.remaining_life

    @property
    def parameters(self) -> dict[str, float]:
        return {"shape_rate": self.shape_rate, "scale": self.scale}

    def _data(self) -> dict[str, object]:
        if not self._has_one_answer():
            return super()._data()
        return {**self.fit.to_dict(), **super()._data(), "parameters": self.parameters}

    def _blocks(self) -> list[Block]:
        if not self._has_one_answer():
            return super()._blocks()
        return [
            *super()._blocks(),
            Heading("The wear"),
            Facts(self.fit.facts()),
            *self.fit.lives_table(self.threshold),
        ]

    def _page_blocks(self) -> list[Block]:
        blocks = super()._page_blocks()
        if self._fitted:
            blocks[blocks.index(Heading("What was given"))] = Heading("What was given or fitted")
        return blocks

    def _sections(self) -> list[Section]:
        if not self._has_one_answer():
            return super()._sections()
        return [*super()._sections(), self.fit.section(None if self.reason else self.threshold)]
