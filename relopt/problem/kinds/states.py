"""`kind = "states"`: a Markov chain or, with clocks, a Markov regenerative process."""

from collections.abc import Collection, Mapping
from functools import cached_property

from pydantic import Field

from relopt.arrays import Array
from relopt.errors import InputError, NoExactSolution, at, quote
from relopt.models.lifetimes import Fixed
from relopt.models.states import StateModel, Transition
from relopt.models.states.advice import QuadratureError
from relopt.models.states.slips import check_clocks_run_out, check_test_starts
from relopt.problem.distributions import ClockSpec
from relopt.problem.expression import Expression, Scope
from relopt.problem.model import FixedValue, ModelSpec
from relopt.problem.schema import Number, TomlTable


class _Transition(TomlTable):
    source: str = Field(alias="from")
    to: str
    rate: Number | None = None
    clock: str | None = None
    probability: Number | None = None
    restart: bool = False

    def outline(self) -> Transition:
        return Transition(
            self.source,
            self.to,
            rate=None if self.rate is None else 0,
            clock=self.clock,
            probability=None if self.probability is None else 0,
            restart=self.restart,
        )


class Spec(ModelSpec):
    """States, and the rates and clocks that lead from one to another."""

    start: str
    up: list[str]
    failed: list[str] | None = None
    transitions: list[_Transition]
    clocks: dict[str, ClockSpec] = Field(default_factory=dict)
    time_in: dict[str, list[str]] = Field(default_factory=dict)
    frequency: dict[str, list[list[str]]] = Field(default_factory=dict)
    average: dict[str, dict[str, Number]] = Field(default_factory=dict)
    mission_time: Number | None = None

    @cached_property
    def outline(self) -> StateModel:
        """The diagram, with placeholders for the numbers that `build` fills in."""
        model = StateModel(
            start=self.start,
            up=self.up,
            failed=self.failed,
            transitions=[move.outline() for move in self.transitions],
            clocks=dict.fromkeys(self.clocks, Fixed(time=1)),
            time_in=self.time_in,
            frequency=self.frequency,
        )
        fixed = [name for name, clock in self.clocks.items() if clock.distribution == Fixed.name]
        check_test_starts(model.diagram, fixed)
        return model.with_averages({name: dict.fromkeys(v, 0) for name, v in self.average.items()})

    def check_values(self, value_of: FixedValue) -> None:
        self._check_repeats()
        times = {
            name: value_of(dict(clock.expressions())["time",])
            for name, clock in self.clocks.items()
            if clock.distribution == Fixed.name
        }
        check_clocks_run_out(self.outline.diagram, {k: time for k, time in times.items() if time})

    def _check_repeats(self) -> None:
        """Refuse a line that was pasted twice, which would double its rate."""
        first: dict[object, int] = {}
        for index, move in enumerate(self.transitions):
            if move.rate is None:
                continue
            rate = move.rate.text.replace(" ", "")
            key = move.source, move.to, float(move.rate({})) if move.rate.is_number else rate
            if key[2] and first.setdefault(key, index) != index:
                raise InputError(
                    f"repeats entry {first[key] + 1}, from {quote(move.source)} to "
                    f"{quote(move.to)}; delete one or, if there are two such causes, write one "
                    f'with rate = "2 * ({move.rate.text})"',
                    place=("transitions", index),
                )

    @cached_property
    def numbers(self) -> list[Expression | None]:
        """Each transition's rate or probability."""
        return [move.rate or move.probability for move in self.transitions]

    @cached_property
    def _distinct_numbers(self) -> tuple[list[Expression | None], list[int]]:
        """Each different number, and each transition's place among them. Diagrams repeat a few."""
        texts = [number.text if number else None for number in self.numbers]
        distinct = dict(zip(texts, self.numbers, strict=True))
        place = {text: index for index, text in enumerate(distinct)}
        return list(distinct.values()), [place[text] for text in texts]

    def build(self, scope: Scope) -> StateModel:
        clocks = {}
        for name, clock in self.clocks.items():
            with at("clocks", name):
                clocks[name] = clock.build(scope)
        distinct, places = self._distinct_numbers
        values = [number(scope) if number else None for number in distinct]
        model = self.outline.with_numbers([values[place] for place in places], clocks)
        if self.average:
            worth = {
                name: {s: v(scope) for s, v in by.items()} for name, by in self.average.items()
            }
            model = model.with_averages(worth)
        return model.with_mission(self.mission_time(scope)) if self.mission_time else model

    def measure_names(self) -> tuple[str, ...]:
        return self.outline.with_mission(0 if self.mission_time else None).measure_names

    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        model = self.build(scope)
        try:
            return model.measures(wanted)
        except (NoExactSolution, QuadratureError) as refusal:
            model.check_advice(refusal)
            raise
