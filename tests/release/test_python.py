"""The imports, calls and names that the released manual shows. manual/ holds its Python blocks."""

import ast
import inspect
import logging
import pkgutil
from pathlib import Path

import numpy as np
import pytest

import relopt

MANUAL = Path(__file__).parent / "manual"
SHOWN = {
    "relopt": "load solve compare open_study to_pymoo to_pyswarms to_optuna CuckooSearch Optimizer Setting Problem.from_function Problem.measures Problem.with_parameters Problem.evaluate",
    "relopt.models.structure": "units series",
    "relopt.models.fitting": "Sample.of fit_lifetime",
    "relopt.models.grouping": "GroupedComponent grouping_measures",
    "relopt.models.lifetimes": "Exponential Fixed Gamma Lognormal Weibull",
    "relopt.models.predictive": "Diagnostic ModifiedWeibull ModifiedWeibull.hazard predictive_measures",
    "relopt.models.renewal": "instantaneous_measures",
    "relopt.models.replacement": "Replacement Replacement.optimum",
    "relopt.models.states": "StateModel StateModel.measures Transition",
    "relopt.models.utility": "Component Stop UtilityModel UtilityModel.measures",
}


def calls_taken(function):
    """Each keyword, each position, and what may be left out."""
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    positional = [p for p in named if p.kind != p.KEYWORD_ONLY]
    return {
        "positions": [p.name if p.kind != p.POSITIONAL_ONLY else None for p in positional],
        "keywords": [p.name for p in named if p.kind != p.POSITIONAL_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
        "defaults": {p.name: p.default for p in named if isinstance(p.default, float | int | str)},
    }


@pytest.mark.parametrize(
    "name", [f"{module}:{name}" for module, names in SHOWN.items() for name in names.split()]
)
def test_signature(name, released):
    function = pkgutil.resolve_name(name)
    old, signature = released(calls_taken(function)), inspect.signature(function)

    # Each argument is its own name, so a value that lands in another parameter shows.
    bound = signature.bind_partial(*old["positions"]).arguments
    assert all(key == value for key, value in bound.items() if isinstance(value, str))
    unnamed = [None] * old["positions"].count(None)
    signature.bind_partial(*unnamed, **dict.fromkeys(old["keywords"]))
    signature.bind(*unnamed, **{key: None for key in old["required"] if key in old["keywords"]})

    # None may stand for a default that is worked out later; the tests below hold its effect.
    for key, default in old["defaults"].items():
        if key in signature.parameters:
            assert signature.parameters[key].default in (default, None), key


def test_public_names(as_released):
    as_released({"names": relopt.__all__}, growing={"names"})
    assert all(getattr(relopt, name) for name in [*relopt.__all__, "__version__"])
    assert issubclass(relopt.InputError, ValueError)
    with pytest.raises(relopt.InputError):
        relopt.load("no-such-problem")


@pytest.fixture
def run_block(inputs):
    """Run a block of the manual. Gives its names, and the values of its bare expressions."""

    def run(name):
        names, values = {"__name__": "manual"}, []
        path = MANUAL / f"{name}.txt"
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.Expr):
                values.append(eval(compile(ast.Expression(node.value), path, "eval"), names))
            else:
                exec(compile(ast.Module([node], []), path, "exec"), names)
        return names, values

    # pyswarms, used directly, replaces the root log handlers.
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    yield run
    root.handlers[:] = handlers
    root.setLevel(level)


def test_the_readme(run_block, as_released):
    names, _ = run_block("readme")
    result, summary = names["result"], names["study"].summary()
    cuckoo = summary[summary["optimizer"] == "cuckoo"]
    as_released({"x": result.x, "value": result.value, "median": cuckoo["median"].item()}, rel=1e-9)


def test_the_block_on_problems(run_block, as_released):
    names, _ = run_block("problems")
    as_released({"mtsf": names["mtsf"], "measures": names["problem"].measures(r=0.9, n=2)})


def test_the_block_on_other_libraries(run_block, as_released):
    names, _ = run_block("libraries")
    wrapped, found, study = names["wrapped"], names["found"], names["study"]
    swarm = relopt.to_pyswarms("standby-mtsf-effort")
    middle = np.mean(swarm.bounds, axis=0)
    as_released(
        {
            "found": {"x": wrapped.decode(found.X), "value": wrapped.value(found.F)},
            "box": [wrapped.xl, wrapped.xu, swarm.bounds, swarm.dimensions],
            "middle": [swarm.decode(middle), swarm.value(middle), swarm.feasible(middle)],
            "cost": swarm(np.array([swarm.bounds[0]])),
            "directions": names["objective"].directions,
            "trial": study.trials[-1].params,
        },
        by_type={"found", "trial"},
    )


def test_the_block_on_models(run_block, as_released):
    _, values = run_block("models")
    *first, optimum, instant = values
    as_released([*first, optimum.interval, instant], rel=1e-7)


def test_the_block_on_optimizers(run_block, as_released):
    names, (result,) = run_block("optimizers")
    assert names["CHECKS"]
    as_released({"x": result.x, "value": result.value}, rel=1e-9)


def test_model_classes_take_the_files_fields(as_released):
    from scipy import stats

    from relopt.models.lifetimes import Gamma, Lognormal, Weibull
    from relopt.models.replacement import Replacement
    from relopt.models.utility import Component, Stop, UtilityModel

    life = Weibull(shape=[2.0, 3.0], scale=100)
    intervals = [
        Replacement(life, policy=policy, preventive_cost=1, corrective_cost=5).optimum().interval
        for policy in ("age", "minimal-repair", "block")
    ]
    model = UtilityModel(
        components=[
            Component(life=Gamma(shape=3, scale=400), utility=0.9, decay=1e-4, weight=0.25),
            Component(life=Lognormal(mu=7, sigma=0.5), weight=0.25),
            Component(life=stats.weibull_min(2, scale=900), weight=0.5),
        ],
        intervals=[300, 200],
        structure="parallel",
        effectiveness=0.6,
        virtual_age="kijima-1",
        revenue=10,
        service=Stop(time=2, cost=50),
        preventive=Stop(time=8, cost=200),
        corrective=Stop(time=40, cost=900),
    )
    as_released({"intervals": intervals, "utility": model.measures()}, rel=1e-7)


def test_a_problem(inputs, as_released):
    problem = relopt.load(inputs / "tank.toml").with_parameters(volume=20)
    evaluation = problem.evaluate([[1.0], [2.0]])
    reference = relopt.load("rrap-series").reference
    as_released(
        {
            "name": problem.name,
            "variables": [[v.name, v.low, v.high, v.log, v.integer] for v in problem.variables],
            "measures": problem.measures(radius=[1.0, 2.0]),
            "evaluation": {"objectives": evaluation.objectives, "slack": evaluation.slack},
            "no reference": problem.reference,
            "reference": [reference.value, reference.point, reference.tolerance],
        }
    )


def test_each_built_in_problem(cli, released, as_released):
    today = [problem["name"] for problem in cli("list", "--json").json["problems"]]
    found = {}
    for name in released(today, part="names"):
        problem = relopt.load(name)
        if problem.variables:
            result = relopt.solve(problem, "random", budget=3)
            reference = problem.reference and problem.reference.value
            found[name] = {"measures": result.measures, "slack": result.slack}
            found[name] |= {"reference": reference} if reference else {}
    as_released(found, rel=1e-8)


@pytest.mark.parametrize("file", ["tank.toml", "front.toml"])
def test_a_solution(file, inputs, as_released):
    calls = []
    result = relopt.solve(file, "random", budget=20, progress=lambda *call: calls.append(call))
    names = "x value feasible evaluations undefined measures slack broken on_bounds"
    held = {name: getattr(result, name) for name in names.split()}
    trace, front = result.trace, result.front
    held["trace"] = [trace.evaluations, trace.values, trace.violations]
    held["front"] = front and [front.points, front.values]
    as_released({**held, "progress": calls[-1]}, rel=1e-9)


def test_the_defaults_of_solve(inputs):
    assert relopt.solve("tank.toml", "random").evaluations == 20_000
    assert (
        relopt.solve("tank.toml", budget=30).x
        == relopt.solve("tank.toml", "auto", budget=30, seed=1).x
    )


def test_a_study(inputs, as_released):
    study = relopt.compare(["tank.toml"], ["cuckoo", "random"], runs=2, budget=60, seed=1, jobs=1)
    frames = {"summary": study.summary(), "runs": study.run_table(), "pairwise": study.pairwise()}
    held = {name: list(frame.columns) for name, frame in frames.items()}
    held["values"] = list(study.run_table()["value"])
    held |= {"verdict": study.verdict(), "cautions": study.cautions(), "failed": study.failed}
    as_released(held, rel=1e-9, by_type={"verdict", "cautions"}, growing=frames)


def test_what_a_plugin_sees(inputs, as_released):
    seen = {}

    def search(task, rng, *, share):
        names = "low high dimensions integer log budget remaining objective_count constraint_count"
        seen.update({name: getattr(task, name) for name in names.split()})
        points = np.array([task.low, task.low + share * (task.high - task.low)])
        scores = task.evaluate(points)
        for name in ("cost", "objectives", "constraints", "violation"):
            seen[name] = getattr(scores, name)
        seen.update(left=task.remaining, draw=rng.random(), decoded=task.decode(points))
        seen["encoded"] = task.encode([[2.0]])
        task.evaluate(np.repeat(points, task.budget, axis=0))
        pytest.fail("evaluate returned past the budget")

    share = relopt.Setting(0.5, low=0, high=1, tune=(0.1, 0.9), log=False)
    optimizer = relopt.Optimizer("mine", search, settings={"share": share}, objectives="any")
    assert relopt.solve("tank.toml", optimizer, budget=9, settings={"share": 0.75}).evaluations == 9
    as_released(seen)


def test_a_pymoo_algorithm_is_an_optimizer(inputs):
    from pymoo.algorithms.soo.nonconvex.de import DE

    for algorithm in (DE, DE(pop_size=10), relopt.CuckooSearch(population=10, pa=0.3, step=0.1)):
        assert relopt.solve("tank.toml", algorithm, budget=30).evaluations == 30
