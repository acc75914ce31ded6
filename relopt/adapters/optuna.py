"""A Problem as an objective for Optuna's `study.optimize`."""

from typing import TYPE_CHECKING

import numpy as np

from relopt.adapters.scores import score
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.problem.loader import ProblemLike, load
from relopt.problem.variables import Variable

if TYPE_CHECKING:
    from optuna import Trial


class OptunaObjective:
    """What `to_optuna` returns. Called on a trial, it suggests a point and gives its objectives.

    Trials' parameters are the variables' own values, and results have the problem's own sign. Each
    constraint is set on the trial. A study with other directions raises InputError.

    Parameters
    ----------
    problem
        As for `to_optuna`.

    Attributes
    ----------
    directions : list of str
        "minimize" or "maximize", for each objective.

    Examples
    --------
    >>> import optuna
    >>> import relopt
    >>> problem = relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 5)})
    >>> relopt.to_optuna(problem)(optuna.trial.FixedTrial({"x": 3}))
    9.0
    """

    def __init__(self, problem: ProblemLike) -> None:
        self.problem = load(problem)
        self.problem.check_solvable()
        self.directions = [
            "maximize" if objective.maximize else "minimize"
            for objective in self.problem.objectives
        ]

    def __call__(self, trial: "Trial") -> float | tuple[float, ...]:
        self._check_directions(trial)
        point = [suggest(trial, variable) for variable in self.problem.variables]
        scores = score(self.problem, np.array([point], dtype=np.float64))
        set_constraints(trial, [c.text for c in self.problem.constraints], scores.constraints[0])
        values = (scores.objectives[0] * self.problem.signs).tolist()
        return values[0] if len(values) == 1 else tuple(values)

    def _check_directions(self, trial: "Trial") -> None:
        # Optuna minimizes by default, which would quietly find the worst MTSF.
        study = getattr(trial, "study", None)
        if study and [d.name.lower() for d in study.directions] != self.directions:
            reason = f"needs optuna.create_study(directions={self.directions})"
            raise InputError(reason, file=self.problem.file)


def suggest(trial: "Trial", variable: Variable) -> float:
    """Ask the trial for a variable's value, and return it as a point's entry."""
    name, low, high = variable.name, variable.low, variable.high
    if choices := variable.choices:
        return choices.position(trial.suggest_categorical(name, choices.labels))
    if variable.integer:
        return trial.suggest_int(name, int(low), int(high), log=variable.log)
    return trial.suggest_float(name, low, high, log=variable.log)


def set_constraints(trial: "Trial", names: list[str], excesses: Array) -> None:
    """Record each constraint's excess on the trial. A name that repeats is set once."""
    for name, excess in dict(zip(names, excesses.tolist(), strict=True)).items():
        trial.set_constraint(name, excess)


def to_optuna(problem: ProblemLike, /) -> OptunaObjective:
    """A problem as an objective for Optuna's `study.optimize`.

    Parameters
    ----------
    problem
        A built-in problem's name, the path of a problem file, or a `Problem`.

    Returns
    -------
    OptunaObjective
        Give its `directions` to `optuna.create_study`.

    Raises
    ------
    InputError
        If the problem cannot be loaded, or has nothing to optimize.

    Examples
    --------
    >>> import optuna
    >>> import relopt
    >>> objective = relopt.to_optuna("standby-mtsf")
    >>> study = optuna.create_study(directions=objective.directions)
    >>> study.optimize(objective, n_trials=3)
    >>> objective.directions, len(study.trials)
    (['maximize'], 3)
    """
    return OptunaObjective(problem)
