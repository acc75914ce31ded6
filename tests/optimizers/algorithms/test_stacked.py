import numpy as np
import pytest
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm

import relopt
from relopt.optimizers.algorithms import fast_pso, pso
from relopt.optimizers.algorithms.fast_ga import crossed, mutated
from relopt.optimizers.counter import Counter
from relopt.optimizers.registry import resolve


def recording(seen, variables):
    def bowl(**x):
        seen.append(np.column_stack(list(x.values())))
        return ((seen[-1] - 0.9) ** 2).sum(axis=1)

    return relopt.Problem.from_function(bowl, variables=variables, vectorized=True)


class Given:
    """Stands for a generator, and gives these numbers in turn."""

    def __init__(self, *numbers):
        self.numbers = list(numbers)

    def random(self, size):
        return np.broadcast_to(self.numbers.pop(0), size)


@pytest.mark.parametrize("name", ["ga", "pso"])
def test_the_settings_are_the_librarys(name):
    assert resolve(f"fast-{name}").settings == resolve(name).settings


@pytest.mark.parametrize("optimizer", ["fast-ga", "fast-pso"])
@pytest.mark.parametrize("problem", ["rrap-bridge", "utility-series"])
def test_a_run_is_the_same_alone_or_stacked(problem, optimizer):
    for run in relopt.compare(problem, optimizer, runs=3, budget=260).runs:
        alone = relopt.solve(problem, optimizer, budget=260, seed=run.seed)
        assert list(alone.x.values()) == run.x
        np.testing.assert_array_equal(alone.trace, run.trace)


@pytest.mark.parametrize("schedule", [{}, {"final_inertia": 0.1}, {"inertia_damping": 0.9}])
def test_the_swarm_flies_as_pyswarms_does_on_the_same_numbers(schedule):
    settings = pso.OPTIMIZER.values | {"population": 25} | schedule
    ours, theirs, box = [], [], {"x": (0, 1), "y": (-3, 1), "z": (0, 10)}
    state = np.random.get_state()  # noqa: NPY002
    twin = np.random.RandomState()
    twin.set_state(state)
    twin.random((2, 25, 3))  # pyswarms makes its first swarm twice
    fast_pso.search(relopt.Task(Counter(recording(ours, box), 500)), twin, **settings)
    pso.search(relopt.Task(Counter(recording(theirs, box), 500)), None, **settings)
    np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("eta", [0.0, 15.0, 1000.0])
def test_crossover_and_mutation_are_pymoos_on_the_same_numbers(eta):
    rng, count = np.random.default_rng(0), 200
    parents, uniform = rng.uniform(-2, 5, (2, count, 1)), rng.random(count)
    parents[0, :2, 0] = -2, 5
    low, high, ones = np.array([-2.0]), np.array([5.0]), np.ones((count, 1))
    theirs = cross_sbx(
        parents, low, high, eta * ones, ones, ones, random_state=Given(0, uniform, 0)
    )
    ours = crossed(*parents[..., 0], low, high, uniform, eta)
    np.testing.assert_allclose(ours, np.sort(theirs[..., 0], axis=0), atol=1e-12)
    every = ones[:, 0]
    theirs = mut_pm(
        parents[0], low, high, eta * every, every, False, random_state=Given(0, uniform)
    )
    ours = mutated(parents[0, :, 0], low, high, uniform, eta)
    np.testing.assert_allclose(ours, theirs[:, 0], atol=1e-12)


def test_close_parents_on_a_bound_have_children():
    parent = np.array([1000.0])
    children = crossed(parent, np.nextafter(parent, 2000), parent, 2 * parent, np.array([0.7]), 15)
    np.testing.assert_allclose(children, 1000, rtol=1e-15)


def test_no_child_repeats_a_member_or_another_child():
    seen = []
    problem = recording(seen, {"x": (0, 1), "y": (0, 1)})
    relopt.solve(
        problem, "fast-ga", budget=50, setting={"population": 25, "crossover_probability": 0}
    )
    assert len(np.unique(np.vstack(seen), axis=0)) == 50


def test_the_ga_spends_its_budget_where_no_new_point_exists():
    problem = recording([], {"x": (1, np.nextafter(1, 2))})
    assert relopt.solve(problem, "fast-ga", budget=10, setting={"population": 5}).evaluations == 10


@pytest.mark.parametrize("optimizer", ["ga", "fast-ga", "nsga2"])
def test_no_child_repeats_a_member_once_it_is_rounded(optimizer):
    seen = []

    def measures(**x):
        seen.append(np.column_stack(list(x.values())))
        return {"f": seen[-1].sum(axis=1), "g": -seen[-1][:, 0]}

    problem = relopt.Problem.from_function(
        measures,
        variables={name: {"low": 1, "high": 4, "integer": True} for name in "abcde"}
        | {"held": (2, 2)},
        minimize=["f", "g"] if optimizer == "nsga2" else "f",
        vectorized=True,
    )
    relopt.solve(problem, optimizer, budget=200, setting={"population": 10, "mutation_eta": 5})
    generations = [batch for batch in seen if 1 < len(batch) <= 10]
    assert len(generations) >= 19
    assert all(len(np.unique(batch, axis=0)) == len(batch) for batch in generations[1:])
    if optimizer != "nsga2":  # the best design stays a member, so it never comes again
        every = np.vstack(generations)
        assert (every == every[every.sum(axis=1).argmin()]).all(axis=1).sum() == 1


@pytest.mark.parametrize("optimizer", ["ga", "fast-ga"])
def test_a_space_smaller_than_the_population(optimizer):
    problem = recording([], {"n": {"low": 0, "high": 3, "integer": True}})
    solution = relopt.solve(problem, optimizer, budget=300)
    assert (solution.x, solution.evaluations) == ({"n": 1}, 300)


@pytest.mark.parametrize("optimizer", ["ga", "fast-ga"])
def test_the_mutation_probability_is_that_of_each_variable(optimizer):
    seen, setting = [], {"population": 100, "crossover_probability": 0, "mutation_probability": 0.3}
    problem = recording(seen, {f"x{i}": (0, 1) for i in range(50)})
    relopt.solve(problem, optimizer, budget=200, setting=setting)
    assert 1 - np.isin(seen[1], seen[0]).mean() == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("optimizer", ["pso", "fast-pso"])
def test_a_swarm_does_not_drift(optimizer):
    seen, setting = [], {"population": 2000, "inertia": 0.5, "cognitive": 0, "social": 0}
    relopt.solve(recording(seen, {"x": (0, 1)}), optimizer, budget=4000, setting=setting)
    assert (seen[1] > seen[0]).mean() == pytest.approx(0.5, abs=0.04)


def test_a_particle_stops_at_a_bound_and_turns_back():
    moved = fast_pso.confined(np.array([0.5, 0.5, 0.5]), np.array([-2, 0.25, 1]))
    assert np.array(moved).tolist() == [[0, 0.75, 1], [1, 0.25, -0.5]]


def test_the_inertia_falls_linearly_or_is_damped():
    linear = fast_pso.inertias(7, inertia=0.9, final_inertia=0.4, inertia_damping=None)
    assert [next(linear) for _ in range(6)] == pytest.approx([0.9, 0.8, 0.7, 0.6, 0.5, 0.4])
    damped = fast_pso.inertias(7, inertia=1, final_inertia=None, inertia_damping=0.5)
    assert [next(damped) for _ in range(3)] == [1, 0.5, 0.25]


@pytest.mark.parametrize(
    ("optimizer", "setting", "message"),
    [
        ("ga", {"mutation_probability": 5}, "mutation_probability: must be from 0 to 1"),
        ("fast-ga", {"mutation_probability": "high"}, "mutation_probability"),
        ("pso", {"final_inertia": 0.4, "inertia_damping": 0.99}, "not both"),
        ("fast-pso", {"inertia_damping": 1.5}, "must be from 0 to 1"),
        ("cuckoo", {"final_step": 0}, "above 0"),
        ("cuckoo", {"levy_exponent": 2}, "must be from 0.3 to 1.99"),
    ],
)
def test_bad_settings_are_refused(optimizer, setting, message):
    with pytest.raises(relopt.InputError, match=message):
        relopt.solve("standby-mtsf", optimizer, budget=10, setting=setting)
