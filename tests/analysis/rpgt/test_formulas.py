"""Every printed formula is read back from the text, and evaluated without the solver."""

import math
import re
from xml.etree import ElementTree

import pytest
import sympy
from scipy import integrate

import relopt
from relopt.analysis.rpgt.glyphs import distinct_glyphs
from relopt.report.mathematics import Math
from relopt.report.table import Table


def model(parameters, up, moves, more=""):
    """Each move is "from to rate", or "from to @clock" with perhaps a probability."""
    rows = []
    for move in moves.split(";"):
        source, target, what, *chance = move.split()
        how = f'clock = "{what[1:]}"' if what[0] == "@" else f'rate = "{what}"'
        how += "".join(f', probability = "{each}"' for each in chance)
        rows.append(f'{{ from = "{source}", to = "{target}", {how} }}')
    names = "".join(f'"{name}" = {value}\n' for name, value in parameters.items())
    head = f'[model]\nkind = "states"\nstart = "S0"\nup = {up.split()}'
    return f"[parameters]\n{names}{head}\ntransitions = [{', '.join(rows)}]\n{more}"


def gamma(clock, shape, scale):
    return f'clocks.{clock} = {{ distribution = "gamma", shape = {shape}, scale = {scale} }}\n'


FIXED = 'clocks.age = { distribution = "fixed", time = "T" }\n'
PROFIT = '[measures]\nprofit = "100*availability - 20*busy - 500*visits"\n'
QUEUE = "S0 S1 a; S1 S2 a; S2 S3 b; S3 S4 a; S1 S0 @g; S2 S1 @g; S3 S2 @g; S4 S3 @g"
COUNTS = 'time_in.busy = ["S2"]\nfrequency.visits = [["S1", "S2"]]\n'
CLASHING = ["mu1", "mu_1", "μ1", "p_0_1", "N", "D", "N_1", "D1", "g", "h", "m_0", "t", "r_1"]
MODELS = {
    "inspection": model(
        {"λ": 0.01, "alpha": 0.005, "p": 0.7},
        "S0 S1 S2 S3 S4",
        "S0 S1 λ; S0 S4 alpha; S1 S5 λ; S1 S2 @h p; S1 S3 @h 1-p; S2 S6 λ; S2 S0 @g; S3 S7 λ;"
        "S3 S0 @f; S4 S8 λ; S4 S0 @m; S5 S6 @h p; S5 S7 @h 1-p; S6 S1 @g; S7 S1 @f; S8 S1 @m",
        gamma("h", 2, 1) + gamma("g", 3, 5) + gamma("f", 2, 2) + gamma("m", 4, 1) + COUNTS + PROFIT,
    ),
    "repeated rates": model({"a": 0.2, "b": 0.5}, "S0 S1 S2 S3", QUEUE, gamma("g", 2, 3) + COUNTS),
    "two routes": model(
        {"a": 0.2, "b": 0.5, "c": 0.03},
        "S0 S1 S2",
        "S0 S1 a; S1 S2 a; S1 S3 c; S2 S3 b; S1 S0 @g; S2 S0 @g; S3 S1 @g; S3 S0 c",
        gamma("g", 2, 3) + 'average.output = { S0 = 1, S1 = 1, S2 = "b" }\n',
    ),
    "equal values": model({"a": 0.2, "b": 0.2}, "S0 S1 S2 S3", QUEUE, gamma("g", 2, 3)),
    "age": model(
        {"T": 5, "a": 0.1, "mttr": 4},
        "S0",
        "S0 S1 @life; S0 S2 @age; S0 S1 a; S1 S0 1/mttr; S2 S0 2; S1 S2 0.05",
        gamma("life", 3, 2) + FIXED + 'failed = ["S1"]\n' + COUNTS + PROFIT,
    ),
    "general standby": model(
        {},
        "S0 S1",
        "S0 S1 @life; S1 S2 @life; S1 S0 @g; S2 S1 @g",
        gamma("life", 2, 5) + gamma("g", 2, 1) + COUNTS,
    ),
    "race through states": model(
        {"T": 3, "a": 0.3, "b": 0.2},
        "S0 S1",
        "S0 S1 a; S0 S3 @life; S0 S2 @age; S1 S3 @life; S1 S3 b; S1 S2 @age; S2 S0 1; S3 S0 b",
        gamma("life", 2, 2) + FIXED + COUNTS,
    ),
    "clashes": model(
        {name: 0.1 * (place + 1) for place, name in enumerate(CLASHING)},
        "S0 S1",
        "S0 S1 mu1+mu_1+t; S1 S2 μ1*p_0_1; S1 S0 @g; S2 S0 N+D+N_1+D1; S2 S1 exp(-g*h*m_0*r_1)",
        gamma("g", 2, 1) + COUNTS + PROFIT,
    ),
    "rates": model(
        {"a": 0.1, "q": 0.3, "mu1": 2, "mttr": 4},
        "S0 S1",
        "S0 S1 a*(1-q); S0 S2 a*q; S1 S1 q; S1 S2 0.25*a; S1 S0 mu1; S2 S0 1/mttr",
        COUNTS.replace("]]", '], ["S1", "S1"]]') + PROFIT,
    ),
}


def functions_of(letters):
    """A gamma law of whole shape, or a fixed time, in closed form."""
    if letters["law"].startswith("fixed"):
        return {}
    shape, scale = map(float, re.findall(r"= ([\d.]+)", letters["law"]))

    def survival(t):
        return math.exp(-t / scale) * sum(
            (t / scale) ** k / math.factorial(k) for k in range(int(shape))
        )

    def transform(order, s):
        rising = math.gamma(shape + order) / math.gamma(shape)
        return (-scale) ** order * rising * (1 + scale * s) ** (-shape - order)

    return {
        letters["survival"]: survival,
        letters["distribution"]: lambda t: 1 - survival(t),
        letters["density"]: lambda t: (
            t ** (shape - 1) * math.exp(-t / scale) / math.gamma(shape) / scale**shape
        ),
        f"{letters['density']}_star": transform,
    }


def evaluated(text, scope):
    text = re.sub(r", (\w+), 0, ", r", '\1', 0, ", text.replace("^", "**"))
    for name in [name.removesuffix("_star") for name in scope if name.endswith("_star")]:
        text = re.sub(rf"\b{name}\*('*)\(", lambda m, n=name: f"{n}_star({len(m[1])}, ", text)
    text = text.replace("integral(", "integral(lambda: ")
    scope = {**scope, "exp": math.exp, "inf": math.inf}

    def integral(body, variable, low, high):
        def at(time):
            scope[variable] = time
            return body()

        return integrate.quad(at, low, high, epsabs=1e-12, epsrel=1e-11)[0]

    scope["integral"] = integral
    return eval(text, scope)


@pytest.mark.parametrize("name", MODELS)
def test_every_printed_formula_gives_the_solver_value(write, name):
    problem = relopt.load(write(MODELS[name]))
    result = relopt.explain(problem)
    data, blocks = result.to_dict(), result._blocks()
    scope = {key: float(value) for key, value in problem.parameter_values().items()}
    for letters in data["clocks"].values():
        scope |= functions_of(letters)
    for symbol, text in data["formulas_in_rates"]["abbreviations"].items():
        scope[symbol] = evaluated(text, scope)
    for transform in data["transforms"]:
        assert evaluated(transform["symbol"], scope) == pytest.approx(transform["value"], rel=1e-9)
    assert not scope.keys() & data["formulas"]["values"].keys()
    for symbol, value in data["formulas"]["values"].items():
        scope[symbol] = evaluated(data["formulas"]["definitions"][symbol], scope)
        assert scope[symbol] == pytest.approx(value, rel=1e-8), symbol
    lines = [block.split(" = ") for block in blocks if isinstance(block, Math)]
    for side, formula in (line for line in lines if line[0].startswith(" ")):
        assert side.strip() not in scope
        scope[side.strip()] = evaluated(formula, scope)
    solved = problem.measures()
    for measure, formula, printed in (line for line in lines if not line[0].startswith(" ")):
        scope[measure] = evaluated(formula, scope)
        assert [scope[measure], float(printed)] == pytest.approx([solved[measure]] * 2, rel=1e-8)
    assert solved.keys() - scope.keys() == {"unavailability"}


def test_transforms_and_the_states_passed_through(write):
    data = relopt.explain(write(MODELS["inspection"])).to_dict()["formulas"]["definitions"]
    assert (data["p_2_0"], data["p_2_1_via_6"]) == ("g*(λ)", "1 - g*(λ)")
    assert (data["p_1_3"], data["mu_2"]) == ("(1 - p)*h*(λ)", "-g*'(0)")
    equal = relopt.explain(write(MODELS["equal values"]))
    assert "g*''(" in str(equal) and "take a = b" in str(equal)


def test_each_path_has_its_own_symbol(write):
    formulas = relopt.explain(write(MODELS["two routes"])).to_dict()["formulas"]
    assert formulas["definitions"]["p_1_1"] == "p_1_1_via_3 + p_1_1_via_2_3"
    assert "output" in formulas["forms"]


def test_no_two_symbols_are_typeset_alike(write):
    result = relopt.explain(write(MODELS["clashes"]))
    result.to_text()
    report = result._report._formulas
    shown = [report.typeset.name(name) for name in report._notation.glyphs]
    assert set(CLASHING) < set(shown)
    assert len({each.latex for each in shown}) == len({e.mathml for e in shown}) == len(shown)
    assert len(set(distinct_glyphs(["A", "\u0391", "\u00b5", "\u03bc", "mu"]).values())) == 5


def test_a_rate_mu1_keeps_its_letter_and_the_json_its_keys(write):
    result = relopt.explain(write(MODELS["rates"]))
    assert "mu_1" in result.to_dict()["formulas"]["values"]
    rows = [row for b in result._blocks() if isinstance(b, Table) for row in b.rows]
    looks = {row[0]: row[0].latex for row in rows if isinstance(row[0], Math)}
    assert looks["mu1"].startswith(r"{\mu}") and looks["mu_1"].startswith("{m}")


def test_units_in_series_take_one_line(write):
    units = range(1, 13)
    rates = {f"{letter}{i}": i for i in units for letter in "ab"}
    text = model(rates, "S0", ";".join(f"S0 S{i} a{i}; S{i} S0 b{i}" for i in units))
    load = sum(sympy.Symbol(f"a{i}") / sympy.Symbol(f"b{i}") for i in units)
    assert relopt.explain(write(text)).formulas_in_rates["availability"] == 1 / (1 + load)


def test_a_rate_with_a_long_number_is_abbreviated(write):
    result = relopt.explain(write(model({"a": 2}, "S0", "S0 S1 1e-200*a; S1 S0 3")))
    assert result.to_dict()["formulas_in_rates"]["abbreviations"] == {"r_1": "1e-200*a"}
    assert "mtsf = 1/r_1 = 5e+199" in str(result)


def test_paths_go_by_number_where_names_are_long(write):
    text = model({}, "S0", "S0 waiting_for_the_fitter 1; waiting_for_the_fitter S0 3")
    assert "0 -> 1 -> 0" in str(relopt.explain(write(text)))


def test_a_circuit_under_a_clock_leaves_values_and_says_so(write):
    moves = "S0 S1 1; S1 S2 2; S2 S1 3; S1 S0 @g; S2 S0 @g"
    result = relopt.explain(write(model({}, "S0 S1", moves, gamma("g", 2, 1))))
    assert "have values alone" in str(result) and "availability" in result.formulas


def test_the_page_has_mathml_and_no_script(write):
    page = relopt.explain(write(MODELS["clashes"]))._repr_html_()
    elements = re.findall("<math.*?</math>", page)
    assert "<mfrac>" in page and "<script" not in page
    assert {ElementTree.fromstring(each).tag for each in elements} == {"math"}


def test_the_diagram_has_greek_letters_marks_and_a_legend(write):
    result = relopt.explain(write(MODELS["inspection"]), format="dot")
    assert '"• S1' in result.dot and '"S5' in result.dot and '"\u03b1"' in result.dot
    assert "regenerative state" in result.dot and "regenerative state" in result.mermaid


@pytest.mark.parametrize("name", ["inspection", "clashes"])
def test_the_latex_fits_the_page(write, tmp_path, pdflatex, name):
    relopt.explain(write(MODELS[name])).save(tmp_path / "w.tex")
    assert "Overfull" not in pdflatex((tmp_path / "w.tex").read_text(encoding="utf-8"))
