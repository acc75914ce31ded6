import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from scipy import integrate

import relopt
from relopt.problem.catalog import built_in
from relopt.problem.loader import parse_problem
from relopt.problem.model_set import ModelSet

ROOT = Path(__file__).parents[2]
MACHINES = ROOT / "examples" / "three-machines.toml"
BEST = {"fan_vibration": 5, "fan_oil": 1, "pump_vibration": 9, "pump_oil": 1}
BEST |= {"gearbox_vibration": 9, "gearbox_oil": 2}
ONE_OF_EACH_KIND = ["bearing-tests", "cold-standby", "standby-mtsf", "grouped-5", "rrap-bridge"]
ONE_OF_EACH_KIND += ["pump-utility", "utility-parallel", "spares-crews", "process-plant", "wear"]
ONE_OF_EACH_KIND += ["delay-time", "overhaul", "proof-test-valve", "fyffe-single"]
FILES = [built_in()[name] for name in ONE_OF_EACH_KIND]
FILES += sorted((Path(__file__).parent / "forms").glob("*.toml"))


def problem_of(tables, folder=Path()):
    return parse_problem(tomli_w.dumps(tables), name="plant", folder=folder)


def machine(**changes):
    test = {"count": "n", "information": 0.4, "cost": 5, "uses": {"hours": 2}}
    return {"kind": "predictive", "mean_life": 100, "horizon": 30, "tests": [test], **changes}


def scaled(item, fields, factor, place=()):
    """The table with each of its numbers that need not be whole, or sum to 1, a little smaller."""
    if isinstance(item, dict):
        return {key: scaled(child, fields, factor, (*place, key)) for key, child in item.items()}
    if isinstance(item, list):
        return [scaled(child, fields, factor, (*place, i)) for i, child in enumerate(item)]
    free = {"rate", "scale", "cost", "failure", "information", "decay", "interval", "reliability"}
    if place not in fields or place[-1] not in free:
        return item
    return f"({item}) * {factor}" if isinstance(item, str) else item * factor


def test_three_machines_at_their_optimum():
    point = relopt.evaluate(MACHINES, set=BEST)
    assert list(point.objectives.values()) == pytest.approx([15_960.470420487], rel=1e-12)
    assert [point.measures[f"{name}.hours"] for name in ("fan", "pump", "gearbox")] == [11, 19, 20]
    assert list(point.slack.values()) == [0]


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_like_models_give_what_each_gives_alone(path, monkeypatch):
    single = relopt.load(path)
    data, fields = single.definition.data, dict(single.model.expressions())
    shared = {key: data[key] for key in ("parameters", "variables") if key in data}
    tables = {f"m{i}": scaled(data["model"], fields, 1 - i / 50) for i in range(3)}
    together = problem_of({**shared, "models": tables})
    monkeypatch.setattr(
        ModelSet, "_one_by_one", lambda _, names, *__: pytest.fail() if names else {}
    )
    usual = (single.reference and single.reference.point) or {}
    unset = {v.name: v.high for v in single.variables if v.name not in data.get("parameters", {})}
    point = unset | usual
    for values in (point, {name: [value] * 2 for name, value in point.items()}):
        found = together.measures(**values)
        for name, table in tables.items():
            for measure, value in problem_of({**shared, "model": table}).measures(**values).items():
                np.testing.assert_allclose(found[f"{name}.{measure}"], value, rtol=1e-13)


def test_a_batch_gives_what_its_points_give_alone():
    problem = relopt.load(MACHINES)
    points = np.random.default_rng(0).integers(0, 31, (5_000, 6))
    batch = problem.evaluate(points)
    for row in range(0, 5_000, 250):
        alone = problem.evaluate(points[[row]])
        assert alone.objectives[0] == batch.objectives[row] and alone.slack[0] == batch.slack[row]


def test_models_of_different_kinds_share_parameters():
    valve = {"kind": "system", "while_down": "run", "units": {"v": {"failure": "n", "repair": 6}}}
    tables = {"parameters": {"n": 2}, "models": {"a": machine(), "valve": valve}}
    problem = problem_of(tables | {"measures": {"both": "a.hours * valve.availability"}})
    assert problem.measures()["both"] == pytest.approx(4 * 6 / 8)
    assert "1 predictive model, 1 system model" in repr(problem)


def test_only_the_models_that_a_formula_names_are_solved():
    models = {"a": machine(), "b": machine(horizon="unset")}
    variables = {"unset": {"low": 1, "high": 2}}
    problem = problem_of({"parameters": {"n": 2}, "models": models, "variables": variables})
    assert problem.compute(["a.hours"], {}) == [4]


def test_a_point_that_one_model_refuses_is_undefined_and_the_rest_stand():
    models = {f"m{i}": machine(horizon=f"30 - {i} * n") for i in range(4)}
    goal = {"minimize": " + ".join(f"{name}.hours" for name in models)}
    problem = problem_of(
        {"models": models, "variables": {"n": {"low": 0, "high": 40}}, "optimize": goal}
    )
    found = problem.evaluate([[1], [12], [20], [9], [35]]).objectives.ravel()
    np.testing.assert_array_equal(found, [8, np.nan, np.nan, 72, np.nan])
    with pytest.raises(relopt.InputError, match=r"models.m3.horizon: '30 - 3 \* n' must be .* -6"):
        problem.measures(n=12)


def test_a_fault_that_no_point_avoids_is_an_error_in_a_search_too():
    models = {"a": machine(), "b": machine(mean_life=-1), "c": machine()}
    goal = {"minimize": "a.total_cost + b.total_cost + c.total_cost"}
    problem = problem_of(
        {"models": models, "variables": {"n": {"low": 0, "high": 4}}, "optimize": goal}
    )
    with pytest.raises(relopt.InputError, match=r"models\.b\.mean_life: must be"):
        problem.evaluate([[1], [2]])


def with_uses(**uses):
    return machine(tests=[{"count": 1, "information": 1, "uses": uses}])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"model": machine()}, r"models: does not go with \[model\]"),
        ({"models": {}}, "models: must not be empty"),
        ({"models": {"feed pump": machine()}}, "models: 'feed pump' is not a name"),
        ({"models": {"a": 3}}, "models.a: must be a table"),
        ({"models": {"a": {}}}, "models.a: the key 'kind' is missing"),
        ({"models": {"a": machine(horizon="t")}}, "models.a.horizon: unknown name 't'"),
        ({"models": {"a": machine(horizon="a.shape")}}, "'a.shape' is a measure"),
        ({"measures": {"x": "hours"}}, "'hours' needs its model's name, as in 'a.hours'"),
        ({"measures": {"x": "a.hour"}}, "did you mean 'a.hours'"),
        ({"measures": {"x": "a.hours.real"}}, "unknown name 'a.hours.real'"),
        ({"measures": {"a.hours": "1"}}, "'a.hours' is not a name"),
        ({"models": {"a": with_uses(shape=1)}}, "uses.shape: another measure has this name"),
        ({"models": {"a": with_uses(**{"crew hours": 1})}}, "uses: 'crew hours' is not a name"),
        ({"models": {"a": with_uses(hours=-1)}}, r"\(entry 1\).uses.hours: must be"),
    ],
)
def test_faults_are_told_with_their_place(tables, message):
    with pytest.raises(relopt.InputError, match=message):
        problem_of({"parameters": {"n": 1}, "models": {"a": machine()}} | tables).measures()


def test_a_stops_uses_are_long_run_rates():
    life = {"distribution": "weibull", "shape": 2.5, "scale": 1000}
    model = {"kind": "utility", "components": [{"life": life}], "intervals": [300, 400]}
    model["service"] = {"time": 2, "uses": {"hours": 4, "oil": 1}}
    model["preventive"] = {"time": 8, "uses": {"hours": 16}}
    model["corrective"] = {"time": 40, "uses": {"hours": 90}}

    def survival(age):
        return np.exp(-((age / 1000) ** 2.5))

    serviced, renewed = survival(300), survival(300) * survival(400)
    running = integrate.quad(survival, 0, 300)[0] + serviced * integrate.quad(survival, 0, 400)[0]
    length = running + 2 * serviced + 8 * renewed + 40 * (1 - renewed)
    hours = (4 * serviced + 16 * renewed + 90 * (1 - renewed)) / length
    problem = problem_of({"model": model})
    measures = problem.measures()
    assert (measures["hours"], measures["oil"]) == pytest.approx((hours, serviced / length), 1e-9)
    assert relopt.simulate(problem, runs=20_000).estimates["hours"].value == pytest.approx(
        hours, 0.03
    )


def test_files_that_models_name_are_read(tmp_path):
    (tmp_path / "lives.csv").write_text("time\n" + "\n".join(map(str, range(50, 350, 10))))
    for name in "ab":
        rows = f"subsystem,reliability,cost\n{name}1,0.9,2\n{name}2,0.8,3\n"
        (tmp_path / f"{name}.csv").write_text(rows)
    life = {"distribution": "weibull", "records": "lives.csv"}
    models = {
        n: {"kind": "structure", "components": {"file": f"{n}.csv", "max_count": 3}} for n in "ab"
    }
    models["c"] = {"kind": "utility", "components": [{"life": life}], "intervals": [100]}
    problem = pickle.loads(pickle.dumps(problem_of({"models": models}, tmp_path)))
    measures = problem.measures(**{variable.name: 2 for variable in problem.variables})
    assert len(problem.variables) == 4 and len(problem.notes) == 3
    assert measures["b.reliability"] == pytest.approx(0.99 * 0.96)
    models["b"] = copy.deepcopy(models["a"])
    with pytest.raises(relopt.InputError, match=r"models\.b\.components: it and 'a' would share"):
        problem_of({"models": models}, tmp_path)


@pytest.mark.parametrize("command", ["explain", "simulate", "curves", "expand"])
def test_commands_for_one_model_say_what_to_do(command):
    with pytest.raises(
        relopt.InputError, match=r"such as \[models.fan\], to a new file as \[model\]"
    ):
        getattr(relopt, command)(MACHINES, set=BEST)


def test_a_sweep_of_one_machine_leaves_the_others_alone():
    others = {name: count for name, count in BEST.items() if name != "fan_oil"}
    table = relopt.sweep(MACHINES, over={"fan_oil": [0, 3]}, set=others).to_frame()
    assert (table["fan.hours"].tolist(), table["pump.hours"].tolist()) == ([10, 13], [19, 19])


def test_adapters_score_it_as_any_problem():
    problem, best = relopt.load(MACHINES), np.array([list(BEST.values())], float)
    values = relopt.to_pymoo(problem).evaluate(best, return_values_of=["F"])
    assert values.item() == pytest.approx(15_960.470420487)


@pytest.mark.parametrize("name", ["plant-tests", "plant-utility"])
def test_single_points_are_replayed_with_the_bits_of_a_batch(name):
    problem = relopt.load(name)
    low, high = np.array([(v.low, v.high) for v in problem.variables]).T
    points = np.random.default_rng(0).uniform(low, high, (60, len(low))).round()
    singly = [np.hstack(problem.evaluate(point[None]))[0] for point in points]
    np.testing.assert_array_equal(singly, np.hstack(relopt.load(name).evaluate(points)))


def test_a_study_gets_its_reference_from_exact_and_resumes(tmp_path):
    settings = {"optimizers": ["cuckoo", "random"], "budget": 100, "out": tmp_path / "study"}
    relopt.compare(MACHINES, runs=2, jobs=1, **settings)
    study = relopt.compare(MACHINES, runs=3, jobs=1, **settings)
    assert len(study.runs) == 6 and "15960.47" in str(study)


@pytest.mark.parametrize("table", ["model", "models.belt"])
def test_a_resource_cannot_have_the_name_of_a_measure(table):
    block = "blocks.s = { reliability = 0.9, capacity = 2, uses = { unsupplied = 3 } }"
    with pytest.raises(
        relopt.InputError, match=r"s\.uses\.unsupplied: another measure has this name"
    ):
        parse_problem(f'[{table}]\nkind = "structure"\nsystem = "s"\ndemand = 1\n{block}', name="p")


def test_a_plant_with_repaired_components_may_define_its_own_reliability(write):
    write("subsystem,rate,mttr,count\nfeed,0.01,25,1\n", "parts.csv")
    text = """
    [models.line]
    kind = "structure"
    components = "parts.csv"
    [measures]
    reliability = "0.5 * line.availability"
    [optimize]
    maximize = "reliability"
    """
    assert relopt.load(write(text, "p.toml")).measures()["reliability"] == pytest.approx(0.4)
