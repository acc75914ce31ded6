"""Studies stated by population and generations, or over a parameter."""

import random

import numpy as np
import pytest

import relopt
from relopt.optimizers.solve import MAX_BUDGET
from relopt.study.cases import Axes, cases_of
from tests.study.helpers import outcomes

pytestmark = pytest.mark.filterwarnings("ignore:The generations of", "ignore:.*population's size")
SIZES = {"population": 10, "generations": 20, "runs": 3}


def wolves(objf, lb, ub, dim, SearchAgents_no, Max_iter, rng):
    for _ in range(Max_iter):
        for point in rng.uniform(lb, ub, (SearchAgents_no, dim)):
            objf(point)


def two_phases(func, bounds, rng, popsize=7, maxiter=1000):
    for _ in range(popsize * (2 * maxiter + 1)):
        func(rng.uniform(*np.transpose(bounds)))


def test_generations_give_each_optimizer_its_own_evaluations():
    optimizers = ["ga", "pso", "de", "cuckoo", ("fast-ga", {"population": 6}), wolves, two_phases]
    study = relopt.compare("life-support", optimizers, **SIZES | {"runs": 1})
    assert [run.evaluations for run in study.runs] == [210, 210, 210, 410, 126, 200, 410]
    assert study.budget == 126
    assert not any("cannot be counted" in warning for warning in study.warnings)
    assert "final_" not in study.settings_table().rows[1][2]
    assert "SearchAgents_no=10" in study.settings_table().rows[5][2]
    run, settings = study.runs[3], {"population": 10}
    alone = relopt.solve("life-support", "cuckoo", budget=410, seed=run.seed, setting=settings)
    assert alone.value == run.value


def test_the_generations_of_libraries_methods_are_counted():
    pytest.importorskip("mealpy"), pytest.importorskip("niapy")
    # Grey wolves move once an iteration; cuckoo search has two phases.
    names = ["mealpy:GWO.OriginalGWO", "niapy.algorithms.basic:CuckooSearch"]
    study = relopt.compare("life-support", names, **SIZES | {"runs": 1})
    assert [run.evaluations for run in study.runs] == [210, 410]
    assert not any("cannot be counted" in warning for warning in study.warnings)
    with pytest.raises(relopt.InputError, match="given epoch as well"):
        relopt.compare("life-support", (names[0], {"epoch": 5}), **SIZES)


def test_scipys_popsize_is_not_taken_for_a_population():
    optimizers = ["scipy.optimize:differential_evolution", "cuckoo"]
    study = relopt.compare("life-support", optimizers, population=10, budget=50, runs=1)
    assert "popsize=15" in study.settings_table().rows[0][2]
    assert "differential_evolution has no setting" in study.warnings[0] + study.warnings[-1]
    assert "first population of 60" in study.cautions()[0]


def test_a_first_sample_of_cmaes_is_not_compared():
    study = relopt.compare("life-support", ["cmaes", "random"], budget=6, runs=1)
    assert study.cautions()[0].code == "budget-below-population"


def test_an_optimizer_without_generations_is_told_of():
    study = relopt.compare("life-support", ["random", "cuckoo"], **SIZES)
    assert study.runs[0].evaluations == 210
    assert any("generations of random cannot be counted" in each for each in study.warnings)


def test_the_table_is_of_whole_runs_and_the_verdict_at_equal_evaluations():
    def steady(task, rng, population=1):
        """It gets a little further with each evaluation, and so only the count tells."""
        for spent in range(task.budget):
            task.evaluate([[1 - (spent + rng.random()) / 1000]])

    line = relopt.Problem.from_function(lambda x: x, variables={"x": (0, 1)})
    of_size = lambda size: relopt.Optimizer("steady", steady, settings={"population": size})  # noqa: E731
    study = relopt.compare(line, {"few": of_size(5), "many": of_size(10)}, generations=9, runs=8)
    assert study.summary()["mean"].tolist() == pytest.approx([0.9505, 0.9005], abs=5e-4)
    assert study.verdict()[0].startswith("At equal evaluations (50 a run): ")
    assert "no evidence of a difference" in study.verdict()[0]
    assert study.comparison_table().rows[-1][-1] == "0/1/0"
    assert "many beats few only with its extra evaluations" in str(study)
    assert "the same runs after 50 evaluations each" in str(study)


def test_equal_evaluations_are_those_of_a_study_with_that_budget():
    optimizers = ["fast-pso", "cuckoo"]
    stated = relopt.compare("life-support", optimizers, **SIZES)
    plain = relopt.compare("life-support", optimizers, population=10, budget=210, runs=3)
    assert [r.value for r in stated.at_equal_evaluations.runs] == [r.value for r in plain.runs]
    assert stated.pairwise().equals(plain.pairwise())
    assert stated.plot(kind="convergence").axes[0].get_xlim()[1] <= 210


def test_a_schedule_that_is_cut_gets_a_caution():
    optimizers = {"pso": ("fast-pso", {"final_inertia": 0.4}), "cs": ("cuckoo", {"final_pa": 0.1})}
    cautions = relopt.compare("life-support", optimizers, **SIZES).cautions()
    assert [each.split()[0] for each in cautions if each.code == "budget-cut"] == ["cs"]


def test_a_grid_resumes_extends_and_runs_again_from_its_own_file(tmp_path, no_figures):
    sizes = {"runs": 2, "population": "5,8", "out": tmp_path}
    relopt.compare("life-support", "cuckoo", generations=[2], **sizes)
    relopt.compare("life-support", "fast-pso", generations="2,4", **sizes)
    resumed = relopt.compare("life-support", "cuckoo", generations="2,4", **sizes)
    whole = relopt.compare(
        "life-support", ["cuckoo", "fast-pso"], runs=2, population=[5, 8], generations=[2, 4]
    )
    assert sorted(outcomes(resumed)) == sorted(outcomes(whole))
    assert resumed.verdict()[0] == whole.verdict()[0]
    assert outcomes(relopt.compare(tmp_path / "rerun" / "study.toml")) == outcomes(resumed)
    assert sorted(path.name for path in tmp_path.glob("tables/*grid*")) == [
        "01-life-support-grid-01-cuckoo.tex",
        "01-life-support-grid-02-fast-pso.tex",
    ]
    grid = relopt.open_study(tmp_path).case_tables()[0]
    assert grid.columns == ["Pop.\\Iter.", "2", "4"] and [row[0] for row in grid.rows] == [5, 8]
    runs = whole.by_problem["life-support(population=8, generations=2)"].runs["cuckoo"]
    assert float(grid.rows[1][1]) == pytest.approx(min(run.value for run in runs), rel=1e-5)
    assert {run.evaluations for run in relopt.open_study(tmp_path, budget=20).runs} == {15, 20}


def test_a_parameter_called_population_makes_no_grid(write):
    file = write(
        'parameters.population = 1\nvariables.x = { low = 0, high = 1 }\noptimize.minimize = "x + population"'
    )
    study = relopt.compare(file, "cuckoo", runs=1, over={"population": [1, 2]}, generations=[1])
    (table,) = study.case_tables()
    assert (table.label, [row[0] for row in table.rows]) == ("tab:01-case-cases", [1, 2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"generations": 3}, "generations 2, not 3"),
        ({"population": 6}, "population 5, not 6"),
        ({"population": None}, "holds runs with population"),
        ({"generations": None, "budget": 25}, "holds runs with generations"),
    ],
)
def test_other_sizes_are_never_pooled(tmp_path, no_report, change, message):
    sizes = {"runs": 1, "population": 5, "generations": 2, "out": tmp_path}
    relopt.compare("life-support", "cuckoo", **sizes)
    with pytest.raises(relopt.InputError, match=message):
        relopt.compare("life-support", "cuckoo", **sizes | change)


def test_a_table_by_weight_limit_from_flags_and_from_a_file(cli, write):
    flags = ["--over", "weight_limit=189:191", "--runs", 2, "--population", 8, "--generations", 5]
    printed = cli("compare", "fyffe-mixing", "--optimizer", "cuckoo", *flags, "--json").json
    text = 'problems = ["fyffe-mixing"]\noptimizers = ["cuckoo"]\nruns = 2\npopulation = 8\n'
    file = write(text + 'generations = 5\nover = { weight_limit = "189:191" }', "study.toml")
    study = relopt.compare(file)
    assert [run["seed"] for run in printed["runs"]] == [run.seed for run in study.runs]
    assert printed["cases"][0]["budgets"] == {"cuckoo": 88}
    (table,) = study.case_tables()
    assert table.columns == ["weight_limit", "optimum", "cuckoo"]
    assert [each.code for each in study.cautions()].count("reference-supplied") == 1
    # The literature's optima for these limits.
    assert [(row[0], round(float(row[1]), 5)) for row in table.rows] == [
        (189, 0.98592),
        (190, 0.98642),
        (191, 0.98681),
    ]
    assert {run.evaluations for run in relopt.compare(file, budget=30).runs} == {30}


@pytest.mark.parametrize(
    ("given", "values"),
    [("159:191", range(159, 192)), ("0.1:0.3:3", [0.1, 0.2, 0.3]), ("5, 5,7", [5, 7]), (9, [9])],
)
def test_ranges(given, values):
    cases = cases_of("p", relopt.load("fyffe-mixing"), Axes(over={"weight_limit": given}))
    assert [label for label, _, _ in cases] == [f"p(weight_limit={value})" for value in values]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"generations": 5, "budget": 9}, "but not both"),
        ({"generations": 0}, "generations.*whole number"),
        ({"generations": MAX_BUDGET}, "evaluations, and the limit is"),
        ({"population": "ten"}, "population"),
        ({"population": []}, "must not be empty"),
        ({"population": 1}, "cuckoo.*population"),
        ({"population": [5, 6], "setting": {"population": 9}}, "has its own population"),
        ({"optimizer": "random", "generations": 5}, "no fixed population"),
        ({"over": "cost_limt=1,2"}, "did you mean 'cost_limit'"),
        ({"over": "cost_limit=1.5:3"}, "LOW:HIGH:POINTS"),
        ({"over": "cost_limit=1:900", "population": [5, 6]}, "1,800 cases"),
        ({"over": "cost_limit=1,2", "set": "cost_limit=3"}, "also given one value"),
    ],
)
def test_bad_sizes_are_refused_before_any_run(keywords, message):
    with pytest.raises(relopt.InputError, match=message):
        relopt.compare("rrap-series", **{"optimizer": "cuckoo"} | keywords)


def test_on_a_noisy_problem_a_run_that_is_cut_gains_nothing():
    def sample(task, rng, population=1):
        task.evaluate(rng.random((task.budget, 1)))

    noise = relopt.Problem.from_function(lambda x: random.gauss(0, 1), variables={"x": (0, 1)})
    sizes = {"few": 2, "many": 40}
    alike = {k: relopt.Optimizer(k, sample, settings={"population": n}) for k, n in sizes.items()}
    study = relopt.compare(noise, alike, generations=29, runs=10)
    # The noise has the mean 0, and the least of 60 draws has the mean -2.32.
    assert [each.mean for each in study.summaries] == pytest.approx([0, 0], abs=0.3)
    cut = study.at_equal_evaluations.summaries
    assert [each.mean for each in cut] == pytest.approx([-2.32, -2.32], abs=0.4)
    assert "no evidence of a difference" in study.verdict()[0]


@pytest.mark.parametrize("generations", [2, [2]], ids=["rows", "grid"])
def test_runs_that_failed_are_not_called_infeasible(generations):
    def broken(task, rng, population=5):
        raise ValueError

    study = relopt.compare("life-support", broken, runs=1, population=[4], generations=generations)
    (table,) = study.case_tables()
    assert table.rows[0][-1] == "failed" and "best of 1 run" in table.title
