import pickle

import numpy as np
import optuna
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize

import relopt
from relopt.optimizers.algorithms.pso import GlobalBestPSO
from relopt.optimizers.libraries.pyswarms_runner import logging_left_alone
from relopt.problem.loader import parse_problem

# Undefined for x < 0. The optimum, 12, is at n = 3, rate = 1e-4 and x = 2, on a constraint.
TRICKY = parse_problem(
    """
    [variables]
    n = { low = 0, high = 9, integer = true }
    rate = { low = 1e-8, high = 1, log = true }
    x = { low = -1, high = 5 }
    held = { low = 2, high = 2 }
    [optimize]
    maximize = "8 + held + sqrt(x)^2 - (n - 3)^2 - (log(rate / 1e-4) / 10)^2"
    subject_to = ["x <= 2", "n >= 1"]
    """,
    name="tricky",
)


def check(x, value, tolerance):
    assert (x["n"], x["held"]) == (3, 2)
    assert isinstance(x["n"], int)
    assert x["x"] <= 2
    assert 12 - tolerance < value <= 12


@pytest.mark.parametrize("algorithm", [DE(pop_size=30), PSO(), relopt.CuckooSearch()])
def test_pymoo(algorithm):
    problem = pickle.loads(pickle.dumps(relopt.to_pymoo(TRICKY)))
    result = minimize(problem, algorithm, ("n_eval", 4000), seed=1)
    check(problem.decode(result.X), problem.value(result.F), 0.02)


def test_pymoo_with_several_objectives():
    problem = relopt.to_pymoo("standby-front")
    result = minimize(problem, NSGA2(pop_size=12), ("n_gen", 3), seed=1)
    measures = problem.problem.measures(**problem.decode(result.X)[0])
    assert problem.value(result.F)[0].tolist() == [measures["availability"], measures["effort"]]


def test_pyswarms():
    objective = relopt.to_pyswarms(TRICKY)
    np.random.seed(1)  # noqa: NPY002
    with logging_left_alone():
        swarm = GlobalBestPSO(
            25,
            objective.dimensions,
            {"c1": 1.5, "c2": 1.5, "w": 0.7},
            bounds=objective.bounds,
            bh_strategy="intermediate",
        )
    cost, position = swarm.optimize(objective, 100, verbose=False)
    check(objective.decode(position), objective.value(position), 1e-3)
    assert cost == -objective.value(position)
    assert objective.feasible(position)
    with pytest.raises(relopt.InputError, match="several objectives"):
        relopt.to_pyswarms("standby-front")


def test_optuna():
    objective = relopt.to_optuna(TRICKY)
    study = optuna.create_study(
        directions=objective.directions, sampler=optuna.samplers.TPESampler(seed=1)
    )
    study.optimize(objective, n_trials=120)
    check(study.best_params, study.best_value, 0.5)
    assert all(trial.state.name == "COMPLETE" for trial in study.trials)


def test_optuna_in_the_wrong_direction_is_refused():
    with pytest.raises(relopt.InputError, match=r"directions=\['maximize'\]"):
        optuna.create_study().optimize(relopt.to_optuna(TRICKY), n_trials=1)
