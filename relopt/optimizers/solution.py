"""What one run of an optimizer found."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import DomainError
from relopt.optimizers.counter import Trace
from relopt.optimizers.fronts.archive import Front
from relopt.optimizers.fronts.hypervolume import estimate_note, is_estimated
from relopt.optimizers.fronts.reference_point import reference_point_of, sampling_note
from relopt.optimizers.global_generators import seeded_generators
from relopt.optimizers.noise import NOISY, draw_count, mean_and_error, noise_warning
from relopt.plurals import counted
from relopt.problem.evaluation_report import point_json, point_tables
from relopt.problem.function import FunctionModel
from relopt.problem.problem import Evaluation, Problem
from relopt.report.blocks import Block, Bullets
from relopt.report.result import Result
from relopt.report.table import Table, display
from relopt.warning import CodedWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FRONT_ROWS_SHOWN = 15
# A run is still improving quickly if this last share of it brought this relative gain.
_LAST_SHARE, _QUICK_GAIN = 0.25, 0.01

_ENDINGS = {
    "budget": "",
    "target": "; stopped at the target",
    "time_limit": "; stopped at the time limit",
    "interrupt": "; interrupted",
    "optimizer": "; the optimizer ended before its budget",
}

Value = TypeVar("Value")
Stopped = Literal["budget", "target", "time_limit", "interrupt", "optimizer"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(Result):
    """The best point of a run: the least violating one, if none was feasible.

    `solve` returns one. It prints, tabulates, plots and saves itself as every `Result` does. Its
    table is the point, or the front; its picture is the best value as it improved, or the front.

    Attributes
    ----------
    x : dict
        Each variable's value. With several objectives, the front's point nearest the ideal.
    feasible : bool
        Whether the problem is defined at `x` and every constraint holds there.
    proven : bool
        Whether "exact" has shown that no point is better; or, if `x` is not feasible, that none is.
        With several objectives, that `front` is the whole Pareto front.
    proof : str
        Why the optimum is a corner of a box of rates, where that is proven; or the best
        reliability that `exact` can reach, where its floor is too high. Otherwise empty.
    bound : float or None
        From "exact", a value that no feasible point can beat. For a proven optimum it is `value`.
    front : Front or None
        With several objectives, the `points` that no other dominates, and their `values`.
    evaluations, undefined : int
        How many points were evaluated, and at how many of them the problem has no value.
    stopped : str
        Why the run ended: "budget", "target", "time_limit", "interrupt" (Ctrl-C), or "optimizer"
        if that returned with evaluations left, or with a proof.
    trace : Trace
        The `evaluations`, `values` and `violations` at each improvement.
    problem, optimizer, seed, seconds
        What was run, and how long it took.

    Examples
    --------
    >>> import relopt
    >>> problem = relopt.Problem.from_function(
    ...     lambda n: 2 * n, variables={"n": {"low": 1, "high": 4, "integer": True}},
    ...     subject_to="n >= 6",
    ... )
    >>> solution = relopt.solve(problem, "random", budget=50)
    >>> solution.x, solution.feasible, solution.slack, solution.on_bounds
    ({'n': 4}, False, {'n >= 6': -2.0}, {'n': 'high'})
    >>> solution.warnings
    ['NO FEASIBLE POINT was found. The nearest breaks: n >= 6']
    """

    problem: Problem
    optimizer: str
    seed: int
    x: dict[str, Any]
    feasible: bool
    evaluations: int
    undefined: int
    seconds: float
    trace: Trace
    front: Front | None
    stopped: Stopped = "budget"
    proven: bool = False
    proof: str = ""
    bound: float | None = None
    _why_not_exact: str = ""
    _run_warnings: Sequence[CodedWarning] = ()
    # Whether the run saw a sign of noise. Without one, `value` makes no call to look for it.
    _seems_noisy: bool = False
    _computed: dict[str, Any] = field(default_factory=dict, init=False)

    @property
    def value(self) -> float:
        """The objective at `x`, with its own sign; with several, the front's hypervolume.

        It is the run's own value, and costs no call. But a noisy function's best value is only its
        luckiest draw. So once the run shows noise, or `warnings` finds it, this is the mean of 10
        to 100 fresh draws.
        """
        may_be_noisy = self._seems_noisy or "evaluation" in self._computed
        if may_be_noisy and self._is_averaged():
            return self._mean_value()
        return float(self.trace.values[-1])

    @property
    def standard_error(self) -> float | None:
        """The standard error of `value` if it is a mean of noisy draws, and otherwise None."""
        return float(mean_and_error(self._draws())[1][0]) if self._is_averaged() else None

    @property
    def evaluation(self) -> Evaluation:
        """The objectives and the constraints' slacks at `x`, as one row; their means if noisy."""
        if self._is_averaged():
            mean = mean_and_error(self._draws())[0][None]
            return Evaluation(mean[:, :1], mean[:, 1:])
        return self._evaluated_again()

    @property
    def measures(self) -> dict[str, float]:
        """Every measure of the problem at `x`; NaN for one that is undefined there."""
        return self._once("measures", self._measures)

    @property
    def slack(self) -> dict[str, float]:
        """By how much each constraint holds; negative where it is broken."""
        texts = [constraint.text for constraint in self.problem.constraints]
        return dict(zip(texts, self.evaluation.slack[0].tolist(), strict=True))

    @property
    def broken(self) -> list[str]:
        """The constraints that do not hold at `x`."""
        return [text for text, slack in self.slack.items() if not slack >= 0]

    @property
    def gap(self) -> float | None:
        """How far `bound` is from `value`. None without a bound or a feasible point."""
        if self.bound is None or not self.feasible:
            return None
        return abs(self.bound - self.value)

    @property
    def on_bounds(self) -> dict[str, str]:
        """Variable -> "low" or "high", for those that sit on a bound."""
        sides = {v.name: v.bound_at(self.x[v.name]) for v in self.problem.variables}
        return {name: side for name, side in sides.items() if side}

    @property
    def warnings(self) -> list[CodedWarning]:
        """The run's warnings, and whether it met undefined points, noise, or no feasible point.

        It shares one more call of a Python objective at `x` with `evaluation` and `slack`.
        """
        return self._once("warnings", self._warnings)

    def _point(self) -> list[float]:
        return [v.entry_for(self.x[v.name]) for v in self.problem.variables]

    def _labels(self) -> dict[str, float | str]:
        return {v.name: v.label(self.x[v.name]) for v in self.problem.variables}

    def _once(self, name: str, compute: Callable[[], Value]) -> Value:
        # Python 3.11's cached_property would make all threads wait on one slow objective.
        if name not in self._computed:
            self._computed[name] = compute()
        value: Value = self._computed[name]
        return value

    def _evaluated_again(self) -> Evaluation:
        return self._once("evaluation", lambda: self._draw(1, stream=1)[0])

    def _draw(self, count: int, *, stream: int) -> list[Evaluation]:
        """Evaluate `x` in separate calls, since a batch may share one random number."""
        with self._fresh_generators(stream):
            return [self.problem.evaluate([self._point()]) for _ in range(count)]

    def _fresh_generators(self, stream: int) -> AbstractContextManager[None]:
        """Seed the global generators so that draws repeat, but are not the run's own."""
        if not isinstance(self.problem.model, FunctionModel):
            return nullcontext()
        return seeded_generators(self.seed + (stream << 64), wait=False)

    def _draws(self) -> Array:
        """Return a row for each fresh draw: the objective, then the slacks."""
        count = draw_count(self.evaluations)
        return self._once(
            "draws", lambda: np.block([[*row] for row in self._draw(count, stream=2)])
        )

    def _mean_value(self) -> float:
        """Return the mean of the fresh draws, or the run's own draw if all are undefined."""
        mean = float(mean_and_error(self._draws())[0][0])
        return float(self.trace.values[-1]) if math.isnan(mean) else mean

    def _is_averaged(self) -> bool:
        """Return True if the function is noisy, so that results are means of fresh draws."""
        # A proof has ruled noise out, and after Ctrl-C nobody wants to wait for more draws.
        if self.front is not None or self.proven or self.stopped == "interrupt":
            return False
        # If the fresh draws agree, the function has only changed since the run.
        return self._noise() is not None and (self._seems_noisy or self._draws_differ())

    def _draws_differ(self) -> bool:
        return bool((self._draws()[:, 0] != self._evaluated_again().objectives[0, 0]).any())

    def _measures(self) -> dict[str, float]:
        if not self._is_averaged():
            return self._measures_once()
        with self._fresh_generators(stream=2):
            draws = [self._measures_once() for _ in self._draws()]
        means, _ = mean_and_error(np.array([list(draw.values()) for draw in draws]))
        measures = dict(zip(draws[0], means.tolist(), strict=True))
        # A function with its own generator drew other numbers, and one quantity has one mean.
        if (name := self.problem.objectives[0].text) in measures:
            measures[name] = self.value
        return measures

    def _measures_once(self) -> dict[str, float]:
        try:
            return self.problem.measures(**self.x)
        except DomainError:
            # One measure that overflows must not hide the others.
            return {
                name: float(self.problem.compute([name], self.x, strict=False)[0])
                for name in self.problem.measure_names
            }

    def _warnings(self) -> list[CodedWarning]:
        infeasible = [] if self.feasible else [CodedWarning("infeasible", self._why_infeasible())]
        noise = self._noise()
        warnings = [*self._run_warnings, *infeasible, *self._partly_undefined()]
        if noise and noise not in warnings:
            warnings.append(noise)
        return [*warnings, *self._still_improving(), *self._hypervolume_warnings()]

    def _still_improving(self) -> list[CodedWarning]:
        """Return a warning if `auto` was gaining quickly when its budget or time ended."""
        is_cut_short = self.optimizer == "auto" and self.stopped in ("budget", "time_limit")
        if not is_cut_short or self.front is not None or not self.feasible or self._noise():
            return []
        last = math.ceil(_LAST_SHARE * self.evaluations)
        step = np.searchsorted(self.trace.evaluations, self.evaluations - last, side="right") - 1
        if step < 0 or self.trace.violations[step] > 0:
            progress = "found its first feasible point"
        else:
            before, now = float(self.trace.values[step]), float(self.trace.values[-1])
            # A reliability's gains show in its distance from 1.
            is_probability = self.problem.signs[0] < 0 and 0.5 < before <= now <= 1
            size = 1 - before if is_probability else abs(before)
            # A value that closes in on 0 gains by large factors for ever, in digits of no use.
            first = self.trace.values[self.trace.violations == 0][0]
            if not abs(now - before) > max(_QUICK_GAIN * size, 1e-9 * abs(now - first)):
                return []
            progress = f"went from {display(before, 8)} to {display(now, 8)}"
        more = argument("budget" if self.stopped == "budget" else "time_limit")
        sentence = (
            f"auto was still improving quickly: in its last {counted(last, 'evaluation')} it "
            f"{progress}. Raise {more} for a better point."
        )
        return [CodedWarning("still-improving", sentence)]

    def _noise(self) -> CodedWarning | None:
        """Return a warning if a Python objective gives another value at `x` than in the run."""
        known = next((warning for warning in self._run_warnings if warning.code == NOISY), None)
        if known or not self.feasible or not isinstance(self.problem.model, FunctionModel):
            return known
        found = [self.trace.values[-1]]
        if self.front is not None:
            is_x = (self.front.points == self._point()).all(axis=1)
            found = self.front.values[is_x.argmax()].tolist()
        return noise_warning(found, self._evaluated_again().objectives[0].tolist())

    def _hypervolume_warnings(self) -> list[CodedWarning]:
        if self.front is None or not self.feasible:
            return []
        lines = [estimate_note(self.problem.name)] if self._is_estimated() else []
        if warning := reference_point_of(self.problem).warning:
            lines.append(warning)
        return lines

    def _is_estimated(self) -> bool:
        if self.front is None:
            return False
        signs = self.problem.signs
        return is_estimated(
            self.front.values * signs, reference_point_of(self.problem).point * signs
        )

    def _why_infeasible(self) -> str:
        if self.proven and self.undefined < self.evaluations:
            return f"NO FEASIBLE POINT exists (proven). This one breaks: {'; '.join(self.broken)}"
        if self.undefined < self.evaluations:
            return f"NO FEASIBLE POINT was found. The nearest breaks: {'; '.join(self.broken)}"
        finding = "NO FEASIBLE POINT: the problem was undefined at every point tried."
        if self.proven:
            finding = "NO FEASIBLE POINT exists (proven), and the problem is undefined at some."
        try:
            self.problem.evaluate_at(**self.x)
        except DomainError as error:
            return f"{finding} At the first: {error}"
        return finding

    def _partly_undefined(self) -> list[CodedWarning]:
        if 0 < self.undefined < self.evaluations:
            sentence = f"The problem was undefined at {self.undefined:,} of the points tried."
            return [CodedWarning("partly-undefined", sentence)]
        return []

    def _title(self) -> str:
        return f"{self.problem.name} by {self.optimizer}"

    def _data(self) -> dict[str, Any]:
        standard_error = self.standard_error  # first, since it may find noise that changes `value`
        data = {
            "problem": self.problem.name,
            "optimizer": self.optimizer,
            "seed": self.seed,
            "x": self._labels(),
            "value": self.value,
            "standard_error": standard_error,
            "feasible": self.feasible,
            "proven": self.proven,
            "bound": self.bound,
            "gap": self.gap,
            "evaluations": self.evaluations,
            "undefined": self.undefined,
            "stopped": self.stopped,
            **point_json(self.problem, self.measures, self.evaluation),
            "broken": self.broken,
            "on_bounds": self.on_bounds,
            "warnings": self.warnings,
        }
        if self.proof:
            data["proof"] = self.proof
        if self.front is not None:
            size = len(self.x)
            reference_point = reference_point_of(self.problem)
            data["hypervolume_point"] = reference_point.point
            data["hypervolume_evaluations"] = reference_point.evaluations
            data["hypervolume_estimated"] = self._is_estimated()
            data["front"] = [
                {"x": dict(zip(self.x, row[:size], strict=True)), "values": row[size:]}
                for row in self._table().rows
            ]
        return data

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = ["\n".join(self._headline())]
        if self.front is not None and self.feasible:
            blocks.append(self._front_table(self.front, most=_FRONT_ROWS_SHOWN))
        blocks.append(self._point_table())
        return [*blocks, *point_tables(self.problem, self.measures, self.evaluation)]

    def _warnings_block(self) -> Block:
        """Return the warnings, without those that the headline already states."""
        headline = self._headline()
        others = [sentence for sentence in self.warnings if sentence not in headline]
        return Bullets([f"Warning: {sentence}" for sentence in others], "warnings")

    def _headline(self) -> list[str]:
        problem = self.problem
        lines = [f"{problem.name}: {', '.join(map(str, problem.objectives))}", self._run_line()]
        if not self.feasible:
            lines.append(self._why_infeasible())
        elif self.front is not None:
            reference_point = ", ".join(
                display(value, 6) for value in reference_point_of(problem).point
            )
            lines.append(f"Hypervolume {display(self.value)} against ({reference_point})")
        elif (error := self.standard_error) is not None:
            draws = f"{len(self._draws())} fresh draws, standard error {display(error, 2)}"
            lines.append(f"Mean value: {display(self.value, 6)} ({draws})")
        else:
            lines.append(f"Best value: {display(self.value, 14)}")
        if self.bound is not None and not self.proven:
            gap = "" if self.gap is None else f" (gap {display(self.gap, 3)})"
            lines.append(f"Bound:      {display(self.bound, 14)}{gap}")
        reference = problem.reference
        if reference and reference.value is not None:
            lines.append(f"Reference:  {display(reference.value, 14)} ({reference.status})")
        if self.front is not None and reference_point_of(problem).evaluations:
            lines.append(sampling_note(problem.name))
        if self.proof:
            lines.append(self.proof)
        if self._why_not_exact:
            lines.append(f"Not proven. exact was not used: {self._why_not_exact}.")
        return [*lines, *self._partly_undefined()]

    def _run_line(self) -> str:
        ending = _ENDINGS[self.stopped]
        if self.optimizer != "exact":
            return f"{self.optimizer}, seed {self.seed}, {self.evaluations:,} evaluations{ending}"
        if self.proven and self.feasible and self.front is not None:
            return (
                f"exact: proven to be the whole front, {counted(len(self.front.points), 'point')}"
            )
        if self.proven:
            return f"exact: proven {'optimal' if self.feasible else 'infeasible'}"
        return f"exact: not proven{'' if self.stopped == 'optimizer' else ending}"

    def _table(self) -> Table:
        if self.front is None:
            return self._point_table()
        return self._front_table(self.front, most=len(self.front.points))

    def _point_table(self) -> Table:
        """Return the point with every digit, since rounding can push it over a constraint."""
        columns, on_bounds = ["variable", "value", "on bound"], self.on_bounds
        rows = [[name, value, on_bounds.get(name)] for name, value in self._labels().items()]
        if not self.feasible:
            return Table([*columns, "feasible"], [[*row, False] for row in rows], digits=17)
        title = "" if self.front is None else "The front's point nearest the ideal"
        return Table(columns, rows, title=title, digits=17)

    def _front_table(self, front: Front, *, most: int) -> Table:
        """Return up to `most` of the front's points, evenly spread along it."""
        count = len(front.points)
        rows = []
        for index in np.linspace(0, count - 1, min(count, most)).round().astype(int):
            pairs = zip(self.problem.variables, front.points[index].tolist(), strict=True)
            point = [variable.label(variable.value_at(entry)) for variable, entry in pairs]
            rows.append([*point, *front.values[index].tolist()])
        notes = []
        if len(rows) < count:
            notes.append(f"{len(rows)} of {count:,} points; --out or to_frame() gives them all.")
        columns = [*self.x, *(objective.text for objective in self.problem.objectives)]
        return Table(columns, rows, title="Pareto front", notes=notes, digits=7)

    def _figure(self) -> "Figure":
        from relopt.optimizers.solution_figure import front_figure, progress_figure

        objectives = [str(objective) for objective in self.problem.objectives]
        if self.front is None:
            return progress_figure(self._title(), objectives[0], self.trace, self.evaluations)
        proof = ": the whole front, proven" if self.proven and self.feasible else ""
        return front_figure(self._title() + proof, objectives, self.front)
