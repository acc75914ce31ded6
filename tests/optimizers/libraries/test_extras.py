import logging
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest

import relopt
from relopt.adapters.scores import rank
from relopt.optimizers import conformance
from relopt.optimizers.libraries.objective import moderate_costs
from relopt.optimizers.registry import resolve
from relopt.study.plan import entrants, load_problems, make_plan
from relopt.study.runner import outline
from relopt.study.snapshots import optimizer_snapshot
from relopt.study.store import writable_store
from relopt.study.tables import settings_table

mealpy = pytest.importorskip("mealpy")
nia = pytest.importorskip("niapy.algorithms.basic")
ng = pytest.importorskip("nevergrad")

NAMES = [
    "mealpy:GWO.OriginalGWO",
    "niapy.algorithms.basic:GreyWolfOptimizer",
    "nevergrad.optimizers:TwoPointsDE",
]


def bowl(point):
    return float(np.sum((np.asarray(point) - 0.3) ** 2))


def points_of(optimizer, budget, **options):
    seen = []

    def record(x, y):
        seen.append([x, y])
        return bowl([x, y])

    problem = relopt.Problem.from_function(record, variables={"x": (-1, 2), "y": (-1, 2)})
    seen.clear()
    assert relopt.solve(problem, optimizer, budget=budget, **options).evaluations == budget
    return seen[-budget:]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "check",
    [
        conformance.spends_exactly_the_budget,
        conformance.leaves_the_caller_alone,
        conformance.draws_from_the_generators_it_declares,
        conformance.travels_to_a_worker,
    ],
)
def test_one_of_each_library_conforms(name, check):
    check(name)


def test_fixed_variables_and_undefined_points():
    conformance.takes_every_type_of_variable(NAMES[1])
    conformance.survives_undefined_points(NAMES[1])


def test_moderate_costs_keep_the_order_under_the_clip_of_nevergrad():
    values = [-np.inf, -1e300, -1e16, -3.0, 0.0, 1e-300, 1e15, 1e16, 1e300, np.inf]
    violations = [1e-300, 1e-17, 2e-17, 1.0, 1.000001, 1e80]
    objectives = np.array([*values, *[0.0] * len(violations), np.nan])[:, None]
    constraints = np.array([*[0.0] * len(values), *violations, 0.0])[:, None]
    costs = moderate_costs(rank(objectives, constraints))[:, 0]
    assert np.all(np.diff(costs) > 0)
    assert np.abs(costs).max() < 5e20
    assert costs[3:7].tolist() == values[3:7]


def test_a_mealpy_run_is_the_one_that_mealpy_makes_with_as_many_epochs():
    theirs = []

    def record(point):
        theirs.append(point.tolist())
        return bowl(point)

    problem = {"obj_func": record, "bounds": mealpy.FloatVar([-1, -1], [2, 2]), "log_to": None}
    seed = int(np.random.default_rng(4).integers(2**31))
    mealpy.TLO.OriginalTLO(epoch=4, pop_size=10).solve(problem, seed=seed)
    assert points_of(mealpy.TLO.OriginalTLO(pop_size=10), len(theirs), seed=4) == theirs
    theirs.clear()
    mealpy.GWO.OriginalGWO(epoch=9, pop_size=10).solve(problem, seed=seed)
    assert points_of(mealpy.GWO.OriginalGWO, 100, seed=4, settings={"pop_size": 10}) == theirs


@pytest.mark.parametrize(
    ("kind", "limit"),
    [(nia.GreyWolfOptimizer, {"max_evals": 100}), (nia.MothFlameOptimizer, {"max_iters": 9})],
)
def test_a_niapy_run_is_the_one_that_niapy_makes_with_its_limit(kind, limit):
    from niapy.problems import Problem
    from niapy.task import Task

    theirs = []

    class Bowl(Problem):
        def _evaluate(self, x):
            theirs.append(x.tolist())
            return bowl(x)

    kind(population_size=10, seed=4).run(Task(Bowl(2, -1, 2), **limit))
    assert points_of(kind, 100, seed=4, settings={"population_size": 10}) == theirs


@pytest.mark.parametrize("size", [lambda epoch: 7, lambda epoch: 2 + epoch // 4])
def test_a_schedule_ends_with_the_budget_whatever_an_epoch_takes(size):
    reached = []

    class Uneven(mealpy.Optimizer):
        def __init__(self, epoch=10_000, pop_size=5, **kwargs):
            super().__init__(**kwargs)
            self.epoch, self.pop_size = epoch, pop_size

        def evolve(self, epoch):
            reached.append(epoch / self.epoch)
            self.generate_population(size(epoch))

    points_of(Uneven, 200)
    run = reached[3:]  # after the rehearsal
    assert all(first <= second for first, second in pairwise(run))
    assert run[0] < 0.05 and 0.85 < run[-1] <= 1


def test_a_fixed_number_of_epochs_restarts():
    points = points_of(NAMES[0], 60, settings={"epoch": 2, "pop_size": 10})
    assert points[:10] != points[30:40]


@pytest.mark.parametrize(
    ("name", "settings"),
    [(NAMES[0], {"mode": "swarm", "pop_size": 10}), (NAMES[2], {"num_workers": 10})],
)
def test_batches(name, settings):
    sizes = []

    def record(x):
        sizes.append(len(x))
        return x * x

    problem = relopt.Problem.from_function(record, variables={"x": (0, 1)}, vectorized=True)
    relopt.solve(problem, name, budget=40, settings=settings)
    assert sizes.count(10) >= 3


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        (NAMES[0], {"popsize": 5}, "did you mean 'pop_size'"),
        (NAMES[0], {"pop_size": 1}, "OriginalGWO cannot be built with pop_size=1"),
        (NAMES[0], {"mode": "thread"}, "unknown OriginalGWO mode"),
        (NAMES[1], {"population": 5}, "did you mean 'population_size'"),
        (NAMES[1], {"population_size": "many"}, "GreyWolfOptimizer failed with TypeError"),
        (NAMES[2], {"pop_size": 5}, "did you mean 'popsize'"),
    ],
)
def test_a_bad_setting_is_refused(name, settings, message):
    with pytest.raises(relopt.InputError, match=message):
        points_of(name, 10, settings=settings)


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "mealpy", None)
    with pytest.raises(relopt.InputError, match=r"pip install \"\.\[mealpy\]\""):
        resolve(NAMES[0])


def test_the_forms_of_a_nevergrad_optimizer_agree():
    configured = ng.families.DifferentialEvolution(crossover="twopoints", popsize=8)
    expected = points_of(configured, 30)
    assert points_of(configured(parametrization=5, budget=9), 30) == expected
    assert points_of(NAMES[2], 30, settings={"popsize": 8}) == expected
    settings = {"crossover": "twopoints", "popsize": 8}
    assert points_of(ng.families.DifferentialEvolution, 30, settings=settings) == expected
    assert points_of(NAMES[2], 30) != expected


def test_a_method_in_a_thread_leaves_nothing_behind():
    before = set(threading.enumerate()), list(warnings.filters), list(logging.root.handlers)
    assert min(map(bowl, points_of(ng.optimizers.Powell, 60))) < 1e-3
    assert (set(threading.enumerate()), warnings.filters, logging.root.handlers) == before


def test_a_meta_model_finds_the_bottom_of_a_bowl():
    assert min(map(bowl, points_of(ng.optimizers.MetaModel, 30))) < 1e-6


def test_a_wizard_that_chooses_a_local_method_starts_by_the_seed():
    assert points_of(ng.optimizers.NGOpt, 20, seed=1) != points_of(ng.optimizers.NGOpt, 20, seed=2)


def test_nevergrad_finds_a_front():
    assert len(relopt.solve("standby-front", NAMES[2], budget=80).front.values) > 1


def test_niapy_does_not_keep_an_error_to_itself_in_a_thread():
    class Broken(nia.GreyWolfOptimizer):
        def run_iteration(self, *arguments, **keywords):
            raise KeyError("wolf")

    with ThreadPoolExecutor(1) as pool, pytest.raises(relopt.InputError, match=r"Broken.*wolf"):
        pool.submit(points_of, Broken, 100).result()


@pytest.mark.parametrize("name", ["PSS.OriginalPSS", "SHADE.L_SHADE"])
def test_a_seed_repeats_where_mealpy_alone_does_not(name):
    first, again = (points_of(f"mealpy:{name}", 40, settings={"pop_size": 10}) for _ in range(2))
    assert first == again


@pytest.mark.parametrize(
    "make",
    [
        lambda size: mealpy.GWO.OriginalGWO(pop_size=size),
        lambda size: nia.GreyWolfOptimizer(population_size=size),
        lambda size: ng.families.DifferentialEvolution(popsize=size).set_name("DE")(2, 10),
    ],
)
def test_a_fingerprint_follows_the_settings_alone(make):
    def fingerprint(size):
        return optimizer_snapshot("one", resolve(make(size)), None).fingerprint

    first = fingerprint(10)
    points_of(make(10), 20)
    logging.getLogger(f"another.{first}")
    assert fingerprint(10) == first != fingerprint(11)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        (NAMES[0], {"pop_size": 1}, "OriginalGWO cannot be built with pop_size=1"),
        (NAMES[0], {"mode": "flock"}, "unknown OriginalGWO mode"),
        ("nevergrad.optimizers:TwoPointsDE", {"crossover": "none"}, "cannot be built with"),
        ("pymoo.algorithms.soo.nonconvex.ga:GA", {"pop_size": -3}, "pop_size: must be"),
    ],
)
def test_a_study_refuses_a_bad_setting_before_any_run(name, settings, message):
    with pytest.raises(relopt.InputError, match=message):
        relopt.compare("standby-mtsf", ["random", (name, settings)], runs=1, budget=5)


def test_the_settings_table_has_what_an_object_was_built_with(tmp_path):
    from mealpy import WOA
    from niapy.algorithms.basic import BatAlgorithm
    from pymoo.algorithms.soo.nonconvex.pso import PSO

    objects = {
        "whale": WOA.OriginalWOA(epoch=77, pop_size=12),
        "bat": BatAlgorithm(population_size=15, loudness=0.7, seed=3),
        "swarm": PSO(pop_size=6, w=0.5),
    }
    with writable_store(tmp_path) as store:
        store.register(outline(make_plan(load_problems("standby-mtsf"), entrants(objects))))
        whale, bat, swarm = settings_table(store.read()).rows
    assert whale == ["whale", "OriginalWOA", "pop_size=12, epoch=default, mode=single"]
    assert bat[2].startswith("population_size=15, loudness=0.7,") and "seed" not in bat[2]
    assert swarm[1] == "PSO" and swarm[2].startswith("pop_size=6, w=0.5,")


@pytest.mark.parametrize(("name", "cause"), [("CmaFmin2", "the clock"), ("MultiDS", "race for")])
def test_a_method_that_no_seed_repeats_gets_a_warning(name, cause):
    with pytest.warns(relopt.ReloptWarning, match=f"{cause}.*does not repeat"):
        relopt.solve("standby-mtsf", ng.optimizers.registry[name], budget=40)


def test_nevergrads_meta_model_works_in_a_run_and_is_left_as_it_was():
    metamodel = pytest.importorskip("nevergrad.optimization.metamodel")
    bowl = relopt.Problem.from_function(
        lambda x, y: (x - 0.3) ** 2 + (y - 0.6) ** 2, variables={"x": (0, 1), "y": (0, 1)}
    )
    solution = relopt.solve(bowl, "nevergrad.optimizers:MetaModel", budget=60)
    assert solution.evaluations == 60
    assert "float" not in vars(metamodel)
