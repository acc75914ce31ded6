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


def test_the_swarm_flies_as_pyswarms_does_on_the_same_numbers():
    ours, theirs, box = [], [], {"x": (0, 1), "y": (-3, 1), "z": (0, 10)}
    state = np.random.get_state()  # noqa: NPY002
    twin = np.random.RandomState()
    twin.set_state(state)
    twin.random((2, 25, 3))  # pyswarms makes its first swarm twice
    fast_pso.search(relopt.Task(Counter(recording(ours, box), 500)), twin, **pso.OPTIMIZER.values)
    pso.search(relopt.Task(Counter(recording(theirs, box), 500)), None, **pso.OPTIMIZER.values)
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
    relopt.solve(problem, "fast-ga", budget=50, setting={"crossover_probability": 0})
    assert len(np.unique(np.vstack(seen), axis=0)) == 50


def test_the_ga_spends_its_budget_where_no_new_point_exists():
    problem = recording([], {"x": (1, np.nextafter(1, 2))})
    assert relopt.solve(problem, "fast-ga", budget=10, setting={"population": 5}).evaluations == 10
