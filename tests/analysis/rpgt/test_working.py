import numpy as np
import pytest

import relopt
from relopt.problem.expression import Expression

AWKWARD = r"""
[parameters]
"λ" = 0.3
mttr = 4
r1 = 0.25
[model]
kind = "states"
start = "new"
up = ["new", 'a "b" \N <i>&amp;', "c|$%"]
failed = ["dead"]
transitions = [
  { from = "new", to = 'a "b" \N <i>&amp;', rate = "2 * λ^2" },
  { from = 'a "b" \N <i>&amp;', to = "c|$%", clock = "check", probability = "r1" },
  { from = 'a "b" \N <i>&amp;', to = "rest", clock = "check", probability = "1 - r1" },
  { from = "c|$%", to = "c|$%", rate = 7 },
  { from = "c|$%", to = "dead", rate = "λ / 3" },
  { from = "c|$%", to = "rest", rate = 0.5 },
  { from = "dead", to = "rest", rate = "1 / mttr" },
  { from = "rest", to = 'a "b" \N <i>&amp;', rate = "exp(-λ)" },
]
clocks.check = { distribution = "exponential", rate = 2 }
"""


def substituted(formula, values):
    return float(Expression(formula)({name: np.float64(value) for name, value in values.items()}))


def complete(size):
    moves = ",".join(
        f'{{from="s{i}",to="s{j}",rate="k{i}_{j}"}}'
        for i in range(size)
        for j in range(size)
        if i != j
    )
    rates = "".join(f"k{i}_{j} = {1 + i + 2 * j}\n" for i in range(size) for j in range(size))
    return f'[parameters]\n{rates}[model]\nkind="states"\nstart="s0"\nup={[f"s{i}" for i in range(size - 1)]}\ntransitions=[{moves}]'


@pytest.mark.parametrize(
    "name",
    ["standby-mtsf", "landing-gear", "cold-standby", AWKWARD, complete(4)],
    ids=lambda name: name[:12],
)
def test_numbers_put_into_the_formulas_give_the_solver_values(cli, write, name):
    problem = write(name) if "\n" in name else name
    answer, measures = cli("explain", problem, "--json").json, relopt.load(problem).measures()
    kinds = ["formulas"] if name == "cold-standby" else ["formulas", "formulas_in_rates"]
    for kind in kinds:
        for measure in ("mtsf", "availability"):
            value = substituted(answer[kind]["forms"][measure], answer[kind]["values"])
            assert value == pytest.approx(measures[measure], rel=1e-11)


def test_a_formula_in_the_rates_holds_at_other_values(cli):
    forms = cli("explain", "standby-mtsf", "--json").json["formulas_in_rates"]
    values = dict(zip(forms["values"], np.random.default_rng(1).uniform(0.1, 9, 12), strict=True))
    measures = relopt.load("standby-mtsf").measures(**values)
    for name, formula in forms["forms"].items():
        assert substituted(formula, values) == pytest.approx(measures[name], rel=1e-12)


def test_the_working_for_cold_standby(cli):
    answer = cli("explain", "cold-standby", "--json").json
    survives = 1 / 0.981978222615 - 0.2 * np.sqrt(np.pi) / 2
    assert [state["regenerative"] for state in answer["states"]] == [True, True, False]
    assert [state["visits_per_cycle"] for state in answer["states"]][:2] == pytest.approx(
        [1, 1 / survives]
    )
    circuits = {
        "-".join(circuit["states"]): circuit["probability"] for circuit in answer["circuits"]
    }
    assert circuits == pytest.approx(
        {"both_good-one_good-both_good": survives, "one_good-one_good": 1 - survives}
    )


@pytest.mark.parametrize(("size", "reason"), [(12, "too long"), (31, "closed forms stop at 30")])
def test_past_its_size_it_gives_the_tables_and_says_why(cli, write, size, reason):
    outcome = cli("explain", write(complete(size)))
    assert "Mean sojourn times" in outcome.out and reason in outcome.out


def test_an_absorbing_failure_has_an_mtsf_formula_but_no_cycles(cli, write):
    answer = cli("explain", write(AWKWARD.replace('"1 / mttr"', "0")), "--json").json
    assert list(answer["formulas"]["forms"]) == ["mtsf"]
    assert "comes to rest" in answer["notes"][0]


@pytest.mark.parametrize("name", ["cold-standby", AWKWARD], ids=["clock", "names"])
def test_the_latex_compiles(cli, write, pdflatex, name):
    document = cli("explain", write(name) if "\n" in name else name, "--format", "latex").out
    assert "[1" in pdflatex(document)  # the first page
