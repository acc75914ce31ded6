import pickle

import numpy as np
import optuna
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.mixed import MixedVariableGA
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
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


def test_pymoos_recipe_for_mixed_variables():
    problem = relopt.to_pymoo(TRICKY, form="mixed")
    result = minimize(problem, MixedVariableGA(pop_size=20), ("n_eval", 600), seed=1)
    check(problem.decode(result.X), problem.value(result.F), 0.1)


def test_pymoos_recipe_for_integers():
    whole = {"low": 1, "high": 40, "integer": True}
    bowl = relopt.Problem.from_function(
        lambda m, n: (m - 1) ** 2 + (n - 17) ** 2,
        variables={"m": whole, "n": whole | {"log": True}},
    )
    problem = relopt.to_pymoo(bowl, form="integer")
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    search = GA(20, IntegerRandomSampling(), crossover=SBX(**rounded), mutation=PM(**rounded))
    result = minimize(problem, search, ("n_gen", 15), seed=1)
    assert result.X.tolist() == [1, 17]
    assert problem.decode(result.X) == {"m": 1, "n": 17}
    with pytest.raises(relopt.InputError, match='rate is no integer, so use form="mixed"'):
        relopt.to_pymoo(TRICKY, form="integer")
    with pytest.raises(relopt.InputError, match="integer"):
        relopt.to_pymoo(TRICKY, form="integers")


def test_pymoo_gets_the_name_and_the_reference():
    problem = relopt.to_pymoo("pump-utility")
    assert problem.name() == "pump-utility"
    assert problem.pareto_front().tolist() == [[-problem.problem.reference.value]]
    assert relopt.to_pymoo(TRICKY).pareto_front() is None
    assert relopt.to_pymoo("standby-front").pareto_front() is None
    with pytest.raises(relopt.InputError, match="no feasible point"):
        problem.value(None)


def swarm_for(objective):
    np.random.seed(1)  # noqa: NPY002
    with logging_left_alone():
        return GlobalBestPSO(
            25,
            objective.dimensions,
            {"c1": 1.5, "c2": 1.5, "w": 0.7},
            bounds=objective.bounds,
            velocity_clamp=objective.velocity_clamp,
            bh_strategy="intermediate",
        )


def test_the_pyswarms_recipe_does_not_depend_on_the_scale():
    costs = []
    for unit in (2.0**-20, 2.0**20):
        problem = relopt.Problem.from_function(
            lambda x, unit=unit: np.sum((x / unit - 0.3) ** 2), bounds=[(0, unit)] * 3
        )
        objective = relopt.to_pyswarms(problem)
        costs.append(swarm_for(objective).optimize(objective, 10, verbose=False)[0])
    assert costs[0] == costs[1]


def test_a_swarms_history_leaves_out_its_infeasible_start():
    problem = relopt.Problem.from_function(
        lambda x: x, variables={"x": (0, 1000)}, maximize="value", subject_to="abs(x - 500) <= 1"
    )
    objective = relopt.to_pyswarms(problem)
    swarm = swarm_for(objective)
    swarm.optimize(objective, 40, verbose=False)
    history = objective.history(swarm.cost_history)
    assert np.isnan(history[0])
    assert 499 <= np.nanmin(history) <= history[-1] <= 501.001


def test_pyswarms():
    objective = relopt.to_pyswarms(TRICKY)
    swarm = swarm_for(objective)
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


def test_pymoos_mixed_ga_on_the_default_form_is_told_which_form_it_needs():
    with pytest.raises(AttributeError, match='form="mixed"'):
        minimize(relopt.to_pymoo("rrap-series"), MixedVariableGA(), ("n_gen", 1))
