"""Whatever a file holds, the answer is a result or an InputError. `make fuzz` searches longer."""

import ast
import copy
import json
import math
import pkgutil
import tomllib
import warnings
from contextlib import suppress
from functools import partial, reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import relopt
from relopt.errors import InputError
from relopt.maintenance.fit.fleet import fit_fleet
from relopt.models.policies import POLICIES
from relopt.problem import kinds
from relopt.problem.expression import Expression
from relopt.problem.loader import parse_problem
from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions

pytestmark = pytest.mark.filterwarnings("ignore::relopt.errors.ReloptWarning")

# The default alphabet, which Hypothesis would find by trying to encode every character.
ANY_CHARACTER = st.characters(exclude_categories=["Cs"])
TOKENS = [
    *"+-*/^(),. ",
    "**",
    "x",
    "λ",
    "0",
    "1e308",
    "2.5",
    "exp(",
    "min(",
    "gamma(",
    *["if(", "where(", "floor(", "ceil(", "sin(", "cos(", " and ", " or ", "not ", "pi"],
    *["<", "<=", ">", "==", "!=", "=", "&", "|"],
    "e",
    "٣",
    "²",
]
FORMULAS = st.recursive(
    st.sampled_from(["x", "2.0", "0.5", "3.0"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**", "*-", "**-"]), inner).map(
            "".join
        ),
        inner.map("({})".format),
        inner.map("-{}".format),
    ),
    max_leaves=7,
)


@given(
    st.one_of(
        st.text(ANY_CHARACTER, max_size=30),
        st.lists(st.sampled_from(TOKENS), max_size=12).map("".join),
    )
)
def test_any_text_is_an_expression_or_is_refused(text):
    with suppress(InputError):
        expression = Expression(text)
        assert not np.isinf(
            expression(dict.fromkeys(expression.names, np.array([0.0, -2.5])))
        ).any()


NUMBERS = st.recursive(
    st.sampled_from(["x", "2", "0", "0.5", "3"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{}({})".format, st.sampled_from(["floor", "ceil"]), inner),
        st.builds(
            "where({}{} {} {} {} {} {} {}, {}, {})".format,
            st.sampled_from(["", "not "]),
            *[inner, st.sampled_from(["<", "<=", "==", "!=", ">", ">="]), inner],
            *[st.sampled_from(["and", "or", "<", "or x < 2 and", "and not"]), inner],
            *[st.sampled_from(["<", ">="]), inner, inner, inner],
        ),
    ),
    max_leaves=12,
)


@given(NUMBERS)
def test_conditions_are_pythons(text):
    names = {"floor": math.floor, "ceil": math.ceil, "where": lambda c, a, b: a if c else b}
    assert Expression(text)({"x": np.float64(1.25)}) == eval(text, names | {"x": 1.25})


def python_value(node):
    if isinstance(node, ast.BinOp):
        operation = {
            ast.Add: "add",
            ast.Sub: "sub",
            ast.Mult: "mul",
            ast.Div: "truediv",
            ast.Pow: "pow",
        }[type(node.op)]
        return float(getattr(python_value(node.left), f"__{operation}__")(python_value(node.right)))
    return (
        -python_value(node.operand)
        if isinstance(node, ast.UnaryOp)
        else getattr(node, "value", 1.25)
    )


@given(FORMULAS)
def test_precedence_is_pythons(text):
    try:
        expected = python_value(ast.parse(text, mode="eval").body)
    except (ArithmeticError, TypeError):  # The TypeError is from a complex power.
        return
    if math.isfinite(expected):
        value = Expression(text.replace("**", "^"))({"x": np.float64(1.25)})
        assert value == pytest.approx(expected, rel=1e-9)


FORMS = Path(__file__).parent / "problem" / "forms"
BUILT_IN = [
    *["cold-standby", "standby-front", "landing-gear", "spares-crews", "rrap-bridge"],
    *["pump-utility", "bearing-tests", "grouped-5"],
    *["proof-test-valve", "delay-time", "wear", "overhaul"],
]
TEXTS = {name: relopt.load(name).text for name in BUILT_IN}
TEXTS |= {path.stem: path.read_text(encoding="utf-8") for path in sorted(FORMS.glob("*.toml"))}
FILES = {name: tomllib.loads(text) for name, text in TEXTS.items()}
EXTREME = [
    0,
    5e-324,
    1e-300,
    1e-30,
    1e-9,
    1e-3,
    1 - 1e-12,
    1,
    2.5,
    700,
    10**6,
    1e15,
    1e300,
    1.7e308,
]
ODD = [
    *[0, -1, 2.5, 10**400, math.nan, math.inf, True, False],
    *["", "x", "1/0", "mtsf", "S0", "lambda", "pump", "fixed"],
    *[[], [[]], [1], ["S0"], {}, {"kind": 1}, None],  # None takes the entry out
]
CHANCES = {
    *["availability", "unavailability", "mean_availability", "mean_unavailability"],
    *["reliability", "unreliability", "failure_probability", "failure_share", "busy", "reduced"],
}


def test_every_kind_and_policy_has_a_file_to_damage():
    models = [tables["model"] for tables in FILES.values()]
    modules = {module.name for module in pkgutil.iter_modules(kinds.__path__)}
    assert {model["kind"].replace("-", "_") for model in models} == modules
    assert {model.get("policy", model["kind"]) for model in models} >= set(POLICIES)


def entries(item, path=()):
    """Each place in the tables, with what it holds."""
    if isinstance(item, dict | list):
        for key, child in item.items() if isinstance(item, dict) else enumerate(item):
            yield (*path, key), child
            yield from entries(child, (*path, key))


def places_of_numbers(name):
    return [
        place
        for place, held in entries(FILES[name])
        if type(held) in (int, float) and place[0] != "reference"
    ]


@st.composite
def damages(draw, names):
    """A file's name, and new values by place: one of any type, or one or two extreme numbers."""
    name = draw(st.sampled_from(names))
    if draw(st.booleans()):
        place = draw(st.sampled_from([place for place, _ in entries(FILES[name])]))
        return name, {place: draw(st.sampled_from(ODD))}
    places = st.sampled_from(places_of_numbers(name))
    changes = st.dictionaries(places, st.sampled_from(EXTREME), min_size=1, max_size=2)
    return name, draw(changes.filter(partial(is_small, name)))


def is_small(name, changes):
    """Hundreds of units make a system that is sound, but takes seconds."""
    is_system = FILES[name]["model"]["kind"] == "system"
    return not is_system or all(
        place[-1] not in ("count", "spares") or value != 700 for place, value in changes.items()
    )


def load_damaged(name, changes):
    tables = copy.deepcopy(FILES[name])
    for (*path, key), value in changes.items():
        parent = reduce(getitem, path, tables)
        if value is None:
            del parent[key]
        else:
            parent[key] = value
    return parse_problem(tomli_w.dumps(tables), name=name, folder=FORMS)


def strict_json(result):
    return json.loads(json.dumps(result.to_dict(), allow_nan=False))


def check_range(name, value, changes):
    """A model's measure is a chance, a profit, or else an amount that cannot be negative."""
    if name in CHANCES:
        assert 0 <= value <= 1, (name, value)
    elif name != "profit_rate" and -1 not in changes.values():
        assert value >= 0, (name, value)


def check_evaluation(problem, changes):
    strict_json(relopt.evaluate(problem))
    measures = problem.measures()
    for name in problem.model.measure_names() if problem.model else ():
        check_range(name, measures[name], changes)


def check_search(problem, changes):
    assert relopt.solve(problem, "random", budget=3).evaluations == 3


def check_simulation(problem, changes):
    found = relopt.simulate(problem, runs=5, horizon=100)
    strict_json(found)
    for name in found.estimates.keys() - problem.formulas.measures.keys():
        value, _, _, note = found.estimates[name]
        if not (math.isnan(value) and note):
            check_range(name, value, changes)


def check_curves(problem, changes):
    found = relopt.curves(problem, points=3)
    strict_json(found)
    assert ((found.reliability >= 0) & (found.reliability <= 1)).all()


def check_expansion(problem, changes):
    strict_json(relopt.expand(problem))


def check_explanation(problem, changes):
    strict_json(relopt.explain(problem))


def run_checks(name, changes, *checks):
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        problem = load_damaged(name, changes)
        for check in checks:
            with suppress(InputError):
                check(problem, changes)


@pytest.mark.parametrize("name", FILES)
def test_an_undamaged_problem_evaluates(name):
    check_evaluation(load_damaged(name, {}), {})


@settings(max_examples=max(200, settings.default.max_examples))
@given(damages(list(FILES)))
def test_a_damaged_problem_evaluates_or_is_refused(damage):
    run_checks(*damage, check_evaluation, check_search, check_curves, check_expansion)


def names_of(*wanted):
    return [name for name, tables in FILES.items() if tables["model"]["kind"] in wanted]


@settings(max_examples=max(60, settings.default.max_examples // 4))
@given(
    damages(names_of("states", "system", "utility", "proof-test", "delay-time", "wear", "overhaul"))
)
def test_a_damaged_problem_is_simulated_or_refused(damage):
    with pytest.MonkeyPatch.context() as patch:
        # A run that never ends meets these limits, which take seconds to reach as they stand.
        patch.setattr("relopt.models.simulation.states._MOST_STEPS", 300)
        patch.setattr("relopt.models.simulation.overhaul._MOST_IN_A_RUN", 300)
        run_checks(*damage, check_simulation)


@settings(max_examples=settings.default.max_examples // 20)
@given(damages(["cold-standby", "spares-crews", "states-racing-clocks", "system-repair-law"]))
def test_a_damaged_diagram_is_explained_or_refused(damage):
    run_checks(*damage, check_explanation)


@given(st.integers(0, 1200), st.integers(0, 9), st.text("[]{}=\"'.,#\n\\a1", max_size=4))
def test_damaged_toml_loads_or_is_refused(start, length, inserted):
    text = relopt.load("cold-standby").text
    with suppress(InputError):
        assert parse_problem(text[:start] + inserted + text[start + length :], name="p").name == "p"


CELLS = st.sampled_from(
    [
        "1",
        "0",
        "2.5",
        "7",
        "1,5",
        "1.234",
        '"',
        "",
        " ",
        "F",
        "s",
        "-3",
        "1e300",
        "1e-300",
        "2024-01-31",
        "3/4/2024",
        "99/1/0",
        "é",
        "\x00",
        "time",
        "Left",
        "End",
        "Inf",
        "9+",
    ]
)
NAMED = "time,event,entry,count,censored,installed,removed,type,x,,lower,upper,mode,id,date,wear"
HEADERS = st.lists(
    st.sampled_from([*NAMED.split(","), "kilocycles", "failures", "inspected", "c", "1"]),
    min_size=1,
    max_size=4,
)


@settings(
    max_examples=max(150, settings.default.max_examples),
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    HEADERS,
    st.lists(st.lists(CELLS, min_size=1, max_size=3), max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from(["weibull", "gamma", "lognormal", "exponential"]),
    st.binary(max_size=3),
)
def test_any_table_is_fitted_or_refused(tmp_path, header, rows, delimiter, distribution, tail):
    (path := tmp_path / "r.csv").write_bytes(
        "\n".join(delimiter.join(row) for row in [header, *rows]).encode() + tail
    )
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for asset in fit_fleet(read_records(path, ReadOptions()), distribution).assets:
            assert asset.error or np.isfinite(list(asset.fit.parameters.values())).all()
