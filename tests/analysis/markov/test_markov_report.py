"""Every printed equation is read back from the text, and evaluated without relopt's solvers."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import relopt
from relopt.report.mathematics import Math

PLANT = (Path(__file__).parents[3] / "examples" / "stock-plant.toml").read_text()


def diagram(parameters, up, moves, more=""):
    rows = []
    for move in moves.split(";"):
        source, target, rate = move.split()
        how = f'clock = "{rate[1:]}"' if rate[0] == "@" else f'rate = "{rate}"'
        rows.append(f'{{ from = "S{source}", to = "S{target}", {how} }}')
    names = "".join(f'"{name}" = {value}\n' for name, value in parameters.items())
    head = f'[model]\nkind = "states"\nstart = "S0"\nup = {[f"S{state}" for state in up]}'
    return f"[parameters]\n{names}{head}\ntransitions = [{', '.join(rows)}]\n{more}"


COMMON_CAUSE = PLANT.replace("count = 2,", "count = 2, beta = 0.1,")
RATES = {"a": 0.1, "b": 0.7, "c": 0.3}
MORE = (
    'time_in.busy = ["S1", "S2"]\nfrequency.visits = [["S0", "S1"]]\n'
    'average.output = { S0 = 1, S1 = "c" }\n[measures]\nprofit = "9*output - busy - visits"'
)
# Each with whether it has a product form.
MODELS = {
    "freeze": (PLANT, True),
    "run": (PLANT.replace('"freeze"', '"run"'), True),
    "common cause": (COMMON_CAUSE, False),
    "cycle": (diagram(RATES, [0, 1], "0 1 a; 1 2 b; 2 0 c; 1 3 2*a; 3 1 1/b; 1 1 a", MORE), False),
    # Reversible at these values, but not for all.
    "by chance": (
        diagram({"a": 1, "b": 1}, [0], "0 1 a; 1 2 a; 2 0 a; 1 0 b; 2 1 b; 0 2 b"),
        False,
    ),
    "transient start": (diagram(RATES, [0, 1], "0 1 a; 1 2 b; 2 1 exp(-c)", MORE), True),
    "absorbing": (diagram(RATES, [0, 1], "0 1 a; 1 0 b; 1 2 c"), True),
    "two ends": (diagram(RATES, [0, 1], "0 1 a; 0 2 b"), False),
    "numbers": (diagram({}, [0, 1], "0 1 0.02; 1 0 0.3; 1 2 0.01; 2 1 0.7"), True),
    "clashes": (
        diagram(
            {"P_0": 0.1, "x_1": 0.2, "t": 0.3, "μ1": 2},
            [0, 1],
            "0 1 P_0+t; 1 0 μ1; 1 2 x_1*(1-t); 2 1 @repair",
            'clocks.repair = { distribution = "exponential", rate = "μ1" }',
        ),
        True,
    ),
}


def generator(problem, names):
    """Return the generator matrix, from the rates as they are written."""
    model = problem.definition.data["model"]
    moves = model.get("transitions") or relopt.expand(problem).transitions
    rates = np.zeros((len(names), len(names)))
    for move in moves:
        rate = move.get("rate") or model["clocks"][move["clock"]]["rate"]
        rates[names.index(move["from"]), names.index(move["to"])] += problem.compute([rate], {})[0]
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize("name", MODELS)
def test_every_printed_equation_holds(write, name):
    text, is_product_form = MODELS[name]
    problem = relopt.load(write(text))
    result = relopt.explain(problem, method="markov")
    data = result.to_dict()
    assert data["product_form"] == is_product_form
    rates = generator(problem, [state["name"] for state in data["states"]])
    limit = expm(rates * 1e4)[0]
    assert [state["probability"] for state in data["states"]] == pytest.approx(limit, abs=1e-10)

    scope = {key: float(value) for key, value in problem.parameter_values().items()}
    values, scope["exp"] = dict(scope), math.exp
    scope |= {symbol: eval(rate, scope) for symbol, rate in data["abbreviations"].items()}
    letter, time = re.match(
        r"(\w+)_0'\((\w+)\)", data["equations"]["chapman_kolmogorov"][0]
    ).groups()
    assert not scope.keys() & {f"{letter}_0", time}
    scope |= {f"{letter}_{i}": probability for i, probability in enumerate(limit)} | {time: 1.5}
    scope["at"] = lambda i, order, t: (expm(rates * t) @ np.linalg.matrix_power(rates, order))[0, i]
    scope |= problem.measures()
    lines = [block for block in result._blocks() if isinstance(block, Math)]
    assert lines == [line for section in data["equations"].values() for line in section]
    for line in lines:
        line = re.sub(rf"{letter}_(\d+)('?)\(", lambda m: f"at({m[1]}, {len(m[2])}, ", line)
        sides = line.replace("^", "**").replace("infinite", "float('inf')").split(" = ")
        if sides[0].isidentifier() and sides[0] not in scope:
            scope[sides[0]] = eval(sides[1], scope)
        found = [eval(side, scope) for side in sides]
        assert found == pytest.approx([found[0]] * len(sides), rel=1e-8, abs=1e-11), line
    values |= {symbol: scope[symbol] for symbol in data["abbreviations"]}
    for measure, formula in result.formulas_in_rates.items():
        assert float(formula.subs(values)) == pytest.approx(scope[measure], rel=1e-9)


def test_the_stock_plant_has_the_short_formula(write):
    result = relopt.explain(write(PLANT), method="markov")
    assert result.to_dict()["states"][0]["probability"] == pytest.approx(0.581071030123, abs=1e-12)
    assert "1/(1 + x_1 + x_3 + x_4^2/(1 + x_4) + 2*x_2^2/(1 + 2*x_2))" in str(result)
    assert '"0\\nall good' in result.dot and "regenerative" not in result.dot


def test_a_plant_that_is_not_reversible_is_solved_by_subsystems(write):
    problem = relopt.load(write(COMMON_CAUSE.replace('"freeze"', '"run"')))
    formula = relopt.explain(problem, method="markov").formulas_in_rates["availability"]
    values = {name: 1.5**power / 9 for power, name in enumerate(problem.parameter_names)}
    solved = relopt.evaluate(problem, set=values).measures["availability"]
    assert float(formula.subs(values)) == pytest.approx(solved, rel=1e-12)


def test_the_body_fits_a_column_of_a_paper_and_goes_on_with_its_numbers(write, pdflatex):
    working = relopt.explain(write(COMMON_CAUSE), method="markov", format="latex-body")
    preamble = r"\documentclass[twocolumn]{article}\usepackage{amsmath,booktabs}"
    before, after = r"\begin{equation}x\end{equation}", r"\typeout{last: \theequation.}"
    log = pdflatex(rf"{preamble}\begin{{document}}{before}{working}{after}\end{{document}}")
    assert "Overfull" not in log
    assert f"last: {1 + sum(map(len, working.to_dict()['equations'].values()))}." in log


def test_general_times_and_unknown_methods_are_refused():
    with pytest.raises(relopt.InputError, match="needs exponential times"):
        relopt.explain("cold-standby", method="markov")
    with pytest.raises(relopt.InputError, match="markov"):
        relopt.explain("cold-standby", method="markow")


def test_a_large_system_gets_probabilities_alone_and_a_larger_one_is_refused(tmp_path):
    def explained(count):
        groups = "".join(
            f"units.{n} = {{count = {count}, failure = 1, repair = 1}}\n" for n in "abc"
        )
        path = tmp_path / "large.toml"
        path.write_text(f'[model]\nkind = "system"\nwhile_down = "run"\n{groups}')
        return relopt.explain(path, method="markov").to_dict()

    found = explained(10)
    assert found["notes"] == ["No equations: there are 1,331 states, and they stop at 1,000."]
    assert found["states"][0]["probability"] == pytest.approx(2.0**-30, rel=1e-10, abs=0)
    with pytest.raises(relopt.InputError, match=r"large.toml: model: has 46,656 states"):
        explained(35)
