"""Each proven corner is held against brute force: every corner, and many points inside."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import relopt

PLANT = (Path(__file__).parents[3] / "examples" / "stock-plant.toml").read_text()
BUDGET = 'subject_to = ["beta1 + beta2 + beta3 + beta4 <= {}"]\n'


def diagram(moves, up, goal='maximize = "availability"'):
    rows = [move.split() for move in moves.split(";")]
    listed = ", ".join(f'{{ from = "S{a}", to = "S{b}", rate = "{rate}" }}' for a, b, rate in rows)
    box = "".join(f"{name} = {{ low = 0.1, high = 3 }}\n" for name in "abc" if name in moves)
    return (
        f'[model]\nkind = "states"\nstart = "S0"\nup = {[f"S{state}" for state in up]}\n'
        f"transitions = [{listed}]\n[variables]\n{box}[optimize]\n{goal}\n"
    )


def brute_force(problem):
    ends = np.array([(v.low, v.high) for v in problem.variables])
    inside = np.random.default_rng(1).uniform(*ends.T, (2000, len(ends)))
    found = problem.evaluate([*itertools.product(*ends), *inside])
    losses = (found.objectives * problem.signs)[(found.slack >= 0).all(axis=1)]
    return losses.min() * problem.signs[0]


def notes(problem):
    study = relopt.compare(problem, "random", runs=2, budget=20)
    return [warning.code for warning in study.warnings if "poor test" in warning]


def test_the_stock_plant(write):
    solution = relopt.solve(write(PLANT))
    assert solution.proven and solution.evaluations == 1 and "product form" in str(solution)
    assert solution.value == pytest.approx(0.949025810626, abs=1e-12)
    assert list(solution.on_bounds.values()) == ["low"] * 4 + ["high"] * 4


@pytest.mark.parametrize(
    "text",
    [
        PLANT.replace('"freeze"', '"run"'),
        PLANT.replace("maximize", "minimize"),
        PLANT.replace('maximize = "availability"', 'minimize = "500 * unavailability + alpha1"'),
        PLANT.replace('repair = "beta1"', 'repair = "1 / beta1"'),
        PLANT.replace("spares = 1", "spares = 2, standby = 0.3"),
        PLANT + BUDGET.format(5),
        # Wearing faster leads to a safe state, so the first failure rate is best at its highest.
        diagram("0 1 a; 1 0 b; 0 2 c; 2 0 1", up=[0, 1]),
        diagram("0 1 a+b; 1 0 c^2", up=[0]),
    ],
)
def test_a_proven_corner_is_the_best_point(write, text):
    problem = relopt.load(write(text))
    solution = relopt.solve(problem)
    assert solution.proven
    assert solution.value == pytest.approx(brute_force(problem), rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        PLANT + BUDGET.format(1),
        PLANT.replace('maximize = "availability"', 'maximize = "availability - 0.2 * beta1"'),
        # Each of these is reversible, and best inside the box.
        diagram("0 1 a; 1 0 1; 0 2 1; 2 0 a", up=[0]),
        diagram("0 1 a; 1 0 1; 1 2 a; 2 1 1", up=[1]),
        diagram("0 1 1+(a-1)*(a-1); 1 0 b", up=[0]),
    ],
)
def test_an_optimum_elsewhere_is_neither_proven_nor_likely(write, text):
    problem = relopt.load(write(text))
    with pytest.raises(relopt.InputError, match="proven corner"):
        relopt.solve(problem, "exact")
    assert notes(problem) == []


def test_random_reversible_chains_are_never_proven_wrongly(write):
    rng, proofs = np.random.default_rng(3), 0
    rates = ["a", "b", "c", "2*a", "1/b", "a*c", "0.5", "a+c"]
    for _ in range(40):
        pairs = [(rng.integers(state), state) for state in range(1, 5)]
        moves = [f"{a} {b} {rng.choice(rates)}; {b} {a} {rng.choice(rates)}" for a, b in pairs]
        problem = relopt.load(write(diagram(";".join(moves), up=[0, rng.integers(1, 5)])))
        try:
            solution = relopt.solve(problem, "exact")
        except relopt.InputError:
            continue
        proofs += 1
        assert solution.value == pytest.approx(brute_force(problem), rel=1e-12)
    assert 0 < proofs < 40


def test_without_reversibility_a_corner_is_only_likely(write):
    problem = relopt.load(write(diagram("0 1 a; 1 2 b; 2 0 c", up=[0, 1])))
    solution = relopt.solve(problem)
    assert not solution.proven and "not reversible" in str(solution)
    assert [warning.code for warning in solution.warnings] == ["corner-likely"]
    assert notes(problem) == ["corner-likely"]


def test_a_study_takes_the_corner_as_its_reference_and_says_it_is_a_poor_test(write):
    study = relopt.compare(write(PLANT), "cuckoo", runs=2, population=[5, 6], generations=1)
    assert sum("0.94902581062" in warning for warning in study.cautions()) == 1
    assert notes(write(PLANT)) == ["corner-proven"]


def test_a_named_optimizer_still_runs(write):
    solution = relopt.solve(write(PLANT), "auto", budget=200)
    assert (solution.optimizer, solution.proven) == ("auto", False) and solution.evaluations > 1
