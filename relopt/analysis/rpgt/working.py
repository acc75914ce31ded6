"""All of a state problem's working: numbers, paths, circuits and closed forms."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from relopt.analysis.problem_model import state_model, state_numbers, states_table
from relopt.analysis.rpgt.formulas import Derivation, Symbols, WorkingFormulas
from relopt.analysis.rpgt.graph import (
    EmbeddedChain,
    StepLimit,
    TooLarge,
    circuits,
    embedded_chain,
    simple_paths,
)
from relopt.analysis.rpgt.notation import Notation
from relopt.analysis.rpgt.rates import SymbolicRates
from relopt.errors import InputError
from relopt.models.states.diagram import Diagram
from relopt.models.states.model import StateModel
from relopt.problem.problem import Problem
from relopt.warning import CodedWarning, warn

# Paths and circuits multiply exponentially with the number of states.
_MOST_PATHS = 200
_MOST_STATES = 30
_PATH_STEPS = 300_000


@dataclass(kw_only=True)
class Working:
    """One model's working. `graph` is its chain; in `to_failure`, failed states absorb."""

    problem: Problem
    diagram: Diagram
    numbers: list[int]
    """The number that each state has in symbols."""
    graph: EmbeddedChain
    to_failure: EmbeddedChain
    symbol: Symbols
    rates: SymbolicRates
    measures: dict[str, float]
    """The model's own."""
    derived: dict[str, float]
    """Those of the file's `[measures]`."""
    base: int | None = None
    """The state whose regenerations mark the cycles."""
    visits: dict[int, float] = field(default_factory=dict)
    paths: list[tuple[int, ...]] = field(default_factory=list)
    circuits: list[tuple[int, ...]] = field(default_factory=list)
    formulas: WorkingFormulas = field(default_factory=WorkingFormulas)
    notes: list[str] = field(default_factory=list)


def work_out(problem: Problem) -> Working:
    """Return the working at the problem's parameter values. `closed_forms` has the mathematics."""
    with state_model(problem, "explain") as model:
        numbers = state_numbers(model.diagram)
        graph = embedded_chain(model, until_failure=False)
        to_failure = embedded_chain(model, until_failure=True)
        measures = {name: float(value) for name, value in model.measures().items()}
    names = (*problem.formulas.input_names, *problem.formulas.measure_names)
    notation = Notation(names, sorted(model.general_clocks()))
    working = Working(
        problem=problem,
        diagram=model.diagram,
        numbers=numbers,
        graph=graph,
        to_failure=to_failure,
        symbol=Symbols(notation=notation, numbers=numbers, graph=graph, to_failure=to_failure),
        rates=SymbolicRates(states_table(problem, "explain"), problem.parameter_values(), notation),
        measures=measures,
        derived=derived_measures(problem),
    )
    _add_visits(working)
    _add_paths(working)
    if (size := len(working.graph.sojourn)) > _MOST_STATES:
        reason = f"there are {size:,} regenerative states, and closed forms stop at {_MOST_STATES}"
        working.notes.append(f"No formulas: {reason}.")
    else:
        _add_formulas(working, model)
    return working


def derived_measures(problem: Problem) -> dict[str, float]:
    """Return the file's own measures, or none, with a warning, if one is undefined here."""
    if not problem.formulas.measures:
        return {}
    try:
        found = problem.measures()
    except InputError as error:
        warn(CodedWarning("measures-left-out", f"the file's own measures are left out: {error}"))
        return {}
    return {name: float(found[name]) for name in problem.formulas.measures}


def _add_formulas(working: Working, model: StateModel) -> None:
    derivation = Derivation(model, working.rates, working.symbol)
    if 0 < working.measures["mtsf"] < np.inf:
        derivation.add_mtsf()
    else:
        why = "it is infinite" if working.measures["mtsf"] else "the system starts failed"
        working.notes.append(f"No formula for the MTSF: {why}.")
    if working.base is not None:
        derivation.add_steady_state()
    derivation.gather_transforms()
    working.formulas = derivation.formulas
    working.notes += working.formulas.notes
    if any(each.formula is None for each in working.formulas.definitions.values()):
        working.notes.append(
            "Some p and mu have values alone: their clocks run on round a circuit or through too "
            "many states, or are due together."
        )
    if not all(model.rates()):
        working.notes.append("Transitions whose rate or probability is 0 are left out.")


def _add_visits(working: Working) -> None:
    """Count each state's visits per cycle, if the chain has one recurrent class to cycle in."""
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
            if len(found := list(islice(paths, _MOST_PATHS + 1))) <= _MOST_PATHS:
                return found
        except TooLarge:
            pass
        working.notes.append(
            f"The {what} are not listed: they are too many (over {_MOST_PATHS}) or too long."
        )
        return []

    paths = listed(
        "paths", islice(simple_paths(links, start, links, StepLimit(_PATH_STEPS)), 1, None)
    )
    working.paths = sorted(paths, key=lambda path: (working.numbers[path[-1]], len(path)))
    working.circuits = listed("circuits", circuits(links, list(links), StepLimit(_PATH_STEPS)))
