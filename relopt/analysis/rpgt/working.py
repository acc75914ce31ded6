"""All of a state problem's working: numbers, paths, circuits and closed forms."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import sympy
from sympy.polys.rings import PolyElement

from relopt.analysis.problem_model import state_model, states_table
from relopt.analysis.rpgt.closed_forms import MAX_STATES, MAX_TERMS, PathSums, Polynomials, Ratio
from relopt.analysis.rpgt.graph import (
    Allowance,
    Graph,
    TooLarge,
    circuits,
    regeneration_graph,
    simple_paths,
)
from relopt.models.states.diagram import Diagram
from relopt.problem.expression import Expression
from relopt.problem.problem import Problem

# State -> its weight, or its total weight out.
_Weights = dict[int, PolyElement]

MAX_PATHS = 200
_PATH_STEPS = 300_000


@dataclass(kw_only=True)
class Working:
    """`graph` is the system's long run; in `to_failure`, failed states are never left."""

    diagram: Diagram
    numbers: list[int]
    """The number that each state has in symbols."""
    graph: Graph
    to_failure: Graph
    measures: dict[str, float]
    base: int | None = None
    """The state whose regenerations mark the cycles."""
    visits: dict[int, float] = field(default_factory=dict)
    paths: list[tuple[int, ...]] = field(default_factory=list)
    circuits: list[tuple[int, ...]] = field(default_factory=list)
    in_probabilities: dict[str, Ratio] = field(default_factory=dict)
    in_rates: dict[str, Ratio] = field(default_factory=dict)
    definitions: dict[str, sympy.Expr] = field(default_factory=dict)
    """For a p or mu of a state with rates alone, its formula."""
    abbreviations: dict[str, str] = field(default_factory=dict)
    """Symbols that stand for rates which are not polynomials."""
    values: dict[str, float] = field(default_factory=dict)
    """Of each p, mu and up symbol."""
    rate_values: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def symbol(self, letter: str, *states: int, to_failure: bool = False) -> str:
        """An f marks a value that differs before the first failure, which cuts a clock short."""
        if to_failure and self._failure_cuts_short(states[0]):
            letter += "f"
        return "_".join([letter, *(str(self.numbers[state]) for state in states)])

    def _failure_cuts_short(self, state: int) -> bool:
        before, always = self.to_failure, self.graph
        if before.passed[state] != always.passed[state]:
            return True
        return before.probability[state].keys() != always.probability[state].keys()


def work_out(problem: Problem) -> Working:
    """The working at the problem's parameter values. `closed_forms` has the mathematics."""
    with state_model(problem, "explain") as model:
        working = Working(
            diagram=model.diagram,
            numbers=_numbers(model.diagram),
            graph=regeneration_graph(model, until_failure=False),
            to_failure=regeneration_graph(model, until_failure=True),
            measures={name: float(value) for name, value in model.measures().items()},
        )
    _add_visits(working)
    _add_paths(working)
    if (size := len(working.graph.sojourn)) > MAX_STATES:
        reason = f"there are {size:,} regenerative states, and closed forms stop at {MAX_STATES}"
        working.notes.append(f"No formulas: {reason}.")
        return working
    if not 0 < working.measures["mtsf"] < np.inf:
        why = "it is infinite" if working.measures["mtsf"] else "the system starts failed"
        working.notes.append(f"No formula for the MTSF: {why}.")
    _add_probability_forms(working)
    if not model.general_clocks():
        _add_rate_forms(working, problem)
    if not all(model.rates()):
        working.notes.append("Transitions whose rate or probability is 0 are left out.")
    return working


def _numbers(diagram: Diagram) -> list[int]:
    """A name's own number, as in S3, if every state has a different one; else from the start."""
    endings = [re.search(r"(?<![0-9])[0-9]{1,6}$", name) for name in diagram.states]
    own = [int(ending[0]) for ending in endings if ending]
    if len(set(own)) == len(endings):
        return own
    return [*range(1, diagram.start + 1), 0, *range(diagram.start + 1, len(endings))]


def _add_visits(working: Working) -> None:
    graph = working.graph
    base = graph.classes[0][0]
    if len(graph.classes) > 1 or not graph.visit_rates[base]:
        why = (
            "has several closed sets of states to end in"
            if len(graph.classes) > 1
            else "comes to rest"
        )
        working.notes.append(f"No cycles and no formula for availability: the system {why}.")
        return
    working.base = base
    working.visits = {s: rate / graph.visit_rates[base] for s, rate in graph.visit_rates.items()}


def _add_paths(working: Working) -> None:
    links, start = working.graph.probability, working.graph.start

    def listed(what: str, paths: Iterator[tuple[int, ...]]) -> list[tuple[int, ...]]:
        try:
            if len(found := list(islice(paths, MAX_PATHS + 1))) <= MAX_PATHS:
                return found
        except TooLarge:
            pass
        working.notes.append(
            f"The {what} are not listed: they are too many (over {MAX_PATHS}) or too long."
        )
        return []

    paths = listed(
        "paths", islice(simple_paths(links, start, links, Allowance(_PATH_STEPS)), 1, None)
    )
    working.paths = sorted(paths, key=lambda path: (working.numbers[path[-1]], len(path)))
    working.circuits = listed("circuits", circuits(links, list(links), Allowance(_PATH_STEPS)))


@contextmanager
def _noting_if_too_long(working: Working, measure: str, terms: str) -> Iterator[None]:
    try:
        yield
    except TooLarge:
        working.notes.append(
            f"No formula for {measure} in {terms}: it is too long (the limit is {MAX_TERMS} terms)."
        )


def _add_probability_forms(working: Working) -> None:
    failed = working.diagram.failed

    def form(graph: Graph, *, to_failure: bool) -> Ratio:
        def name(letter: str, *states: int) -> str:
            return working.symbol(letter, *states, to_failure=to_failure)

        rows = {s: row for s, row in graph.probability.items() if not (to_failure and s in failed)}
        values = {name("p", s, t): p for s, row in rows.items() for t, p in row.items()}
        values |= {name("mu", s): graph.sojourn[s] for s in rows}
        mixed = [s for s in rows if not to_failure and 0 < graph.up_time[s] < graph.sojourn[s]]
        values |= {name("up", s): graph.up_time[s] for s in mixed}
        working.values |= values
        algebra = Polynomials(list(values))
        one, symbols = algebra.ring.one, algebra.symbols
        weights = {
            s: {t: symbols[name("p", s, t)] if len(row) > 1 else one for t in row}
            for s, row in rows.items()
        }
        sums = PathSums(algebra, weights, dict.fromkeys(rows, one))
        times = {s: symbols[name("mu", s)] for s in rows}
        if to_failure:
            return sums.mtsf(graph.start, failed, times)
        up = {s: times[s] if graph.up_time[s] > 0 else algebra.ring.zero for s in rows}
        up |= {s: symbols[name("up", s)] for s in mixed}
        return sums.availability(graph.classes[0], up, times)

    if 0 < working.measures["mtsf"] < np.inf:
        with _noting_if_too_long(working, "mtsf", "p and mu"):
            working.in_probabilities["mtsf"] = form(working.to_failure, to_failure=True)
    if working.base is not None:
        with _noting_if_too_long(working, "availability", "p and mu"):
            working.in_probabilities["availability"] = form(working.graph, to_failure=False)


def _add_rate_forms(working: Working, problem: Problem) -> None:
    diagram, graph = working.diagram, working.graph
    spec = states_table(problem, "explain")
    scope = problem.parameter_values()
    factors: dict[int, list[Expression]] = {}  # an edge's rate is the product of its factors
    for index, edge in enumerate(diagram.edges):
        if edge.target in graph.probability.get(edge.source, ()):
            clock_fields = dict(spec.clocks[edge.clock].expressions()) if edge.clock else {}
            clock_rate = clock_fields.get(("rate",))
            factors[index] = [factor for factor in (spec.numbers[index], clock_rate) if factor]
    distinct = {factor.text: factor for group in factors.values() for factor in group}
    names = list(dict.fromkeys(name for factor in distinct.values() for name in factor.names))
    # Spare symbols r1, r2, ... take more r's than any name in the file starts with.
    prefix = "r" * (1 + max((len(n) - len(n.lstrip("r")) for n in names), default=0))
    spare = {text: f"{prefix}{number}" for number, text in enumerate(distinct, 1)}

    def rates() -> tuple[Polynomials, dict[int, _Weights], _Weights]:
        algebra, polynomials = Polynomials([*names, *spare.values()]), {}
        for text, factor in distinct.items():
            if (polynomial := algebra.of(factor)) is None:
                polynomial = algebra.symbols[spare[text]]
                working.abbreviations[spare[text]] = text
                working.rate_values[spare[text]] = float(factor(scope))
            polynomials[text] = polynomial
        weights: dict[int, _Weights] = {state: {} for state in graph.probability}
        for index, group in factors.items():
            row, target = weights[diagram.edges[index].source], diagram.edges[index].target
            row[target] = row.get(target, 0) + algebra.product(
                *(polynomials[f.text] for f in group)
            )
        leaving = {s: sum(row.values(), algebra.ring.zero) for s, row in weights.items()}
        return algebra, weights, leaving

    def form(name: str) -> Ratio:
        algebra, weights, leaving = rates()
        for state, row in weights.items():
            if row and len(leaving[state]) <= MAX_TERMS / 20:
                total = leaving[state].as_expr()
                working.definitions[working.symbol("mu", state)] = sympy.Integer(1) / total
                working.definitions |= {
                    working.symbol("p", state, t): w.as_expr() / total for t, w in row.items()
                }
        sums, ones = PathSums(algebra, weights, leaving), dict.fromkeys(weights, algebra.ring.one)
        if name == "mtsf":
            unreached = weights.keys() - working.to_failure.probability.keys()
            return sums.mtsf(graph.start, diagram.failed | unreached, ones)
        up = {s: algebra.ring.one if s in diagram.up else algebra.ring.zero for s in weights}
        return sums.availability(graph.classes[0], up, ones)

    if shared := sorted(working.values.keys() & set(names)):
        working.notes.append(f"In a formula in the rates, {', '.join(shared)} are the file's own.")
    working.rate_values |= {name: float(scope[name]) for name in names}
    if 0 < working.measures["mtsf"] < np.inf:
        with _noting_if_too_long(working, "mtsf", "the rates"):
            working.in_rates["mtsf"] = form("mtsf")
    if working.base is not None:
        with _noting_if_too_long(working, "availability", "the rates"):
            working.in_rates["availability"] = form("availability")
