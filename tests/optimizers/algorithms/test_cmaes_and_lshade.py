import numpy as np
import pytest
from scipy.optimize import rosen

import relopt


def problem(function, size, **options):
    return relopt.Problem.from_function(
        function, bounds=[(-5, 5)] * size, vectorized=True, **options
    )


def rastrigin(x):
    return np.sum(x * x + 10 - 10 * np.cos(2 * np.pi * x), axis=1)


@pytest.mark.parametrize(("name", "budget"), [("cmaes", 2500), ("lshade", 15_000)])
def test_rosenbrock_is_solved_at_any_scale_and_in_silence(name, budget, capsys, recwarn):
    found = relopt.solve(problem(lambda x: 1e-20 * rosen(x.T), 4), name, budget=budget)
    assert list(found.x.values()) == pytest.approx([1] * 4, abs=1e-4)
    assert (*capsys.readouterr(), recwarn.list) == ("", "", [])


def test_lshade_solves_rastrigin():
    assert relopt.solve(problem(rastrigin, 5), "lshade", budget=30_000).value < 1e-8


def batch_sizes(name, budget):
    sizes = []

    def flat(x):
        sizes.append(len(x))
        return np.zeros(len(x))

    relopt.solve(problem(flat, 2), name, budget=budget)
    return sizes


def test_cmaes_doubles_its_population_at_each_restart():
    assert list(dict.fromkeys(batch_sizes("cmaes", 600)))[:3] == [6, 12, 24]


def test_lshade_shrinks_linearly_to_four():
    sizes = np.array(batch_sizes("lshade", 2000))
    assert sizes[0] == 36
    np.testing.assert_allclose(sizes[1:-1], 36 - 32 * sizes.cumsum()[:-2] / 2000, atol=0.501)


@pytest.mark.parametrize("name", ["cmaes", "lshade"])
def test_a_start_leads_into_a_narrow_well(name):
    well = problem(lambda x: np.minimum(np.sum((x - 3) ** 2, axis=1), 0.01), 3)
    settings = {"cmaes": {"sigma": 0.002}, "lshade": {"population_factor": 5}}[name]
    start = dict.fromkeys(["x1", "x2", "x3"], 3.03)
    assert relopt.solve(well, name, budget=900, start=start, settings=settings).value < 1e-3
