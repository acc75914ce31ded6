"""A Problem as the objective function that pyswarms' optimizers call."""

import numpy as np
from numpy.typing import ArrayLike

from relopt.adapters.scores import rank, score
from relopt.adapters.space import Space
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.problem.loader import ProblemLike, load


class SwarmObjective:
    """What `to_pyswarms` returns. Called on a swarm, it gives each particle a cost to minimize.

    pyswarms knows no constraints, so an infeasible particle costs more than any feasible one.

    Parameters
    ----------
    problem
        As for `to_pyswarms`.

    Attributes
    ----------
    dimensions : int
        How many variables there are.
    bounds : tuple of ndarray
        The least and the greatest coordinates.
    velocity_clamp : tuple of ndarray
        Half of each range, down and up. pyswarms draws the first velocities from it, and else from
        0 to 1, which drifts upwards and suits only ranges of about that size.

    Examples
    --------
    >>> import relopt
    >>> problem = relopt.Problem.from_function(lambda x: x, variables={"x": (0, 5)})
    >>> relopt.to_pyswarms(problem).bounds
    (array([0.]), array([5.]))
    """

    def __init__(self, problem: ProblemLike) -> None:
        self.problem = load(problem)
        self.problem.check_solvable()
        if len(self.problem.objectives) > 1:
            reason = "has several objectives and pyswarms takes one; use to_pymoo or to_optuna"
            raise InputError(reason, file=self.problem.file)
        self.space = Space(self.problem.variables)
        self.dimensions = len(self.problem.variables)
        self.bounds = (self.space.low.copy(), self.space.high.copy())
        half_range = (self.space.high - self.space.low) / 2
        self.velocity_clamp = (-half_range, half_range)

    def __call__(self, swarm: ArrayLike) -> Array:
        return score(self.problem, self.space.decode(np.atleast_2d(swarm))).cost

    def decode(self, position: ArrayLike) -> dict[str, float]:
        """The variables at a particle's position.

        Parameters
        ----------
        position
            One particle's coordinates.

        Returns
        -------
        dict
            The values by name.

        Examples
        --------
        >>> import relopt
        >>> counts = {"n": {"low": 1, "high": 4, "integer": True}}
        >>> problem = relopt.Problem.from_function(lambda n: n, variables=counts)
        >>> relopt.to_pyswarms(problem).decode([2.8])
        {'n': 3}
        """
        return self.space.named(self.space.decode(position))

    def value(self, position: ArrayLike) -> float:
        """The objective at a particle's position.

        Parameters
        ----------
        position
            One particle's coordinates.

        Returns
        -------
        float
            With the problem's own sign, and whether or not the point is feasible.

        Examples
        --------
        >>> import relopt
        >>> problem = relopt.Problem.from_function(
        ...     lambda x: 2 * x, variables={"x": (0, 5)}, maximize="value"
        ... )
        >>> relopt.to_pyswarms(problem).value([3])
        6.0
        """
        return float(self.problem.evaluate([self.space.decode(position)]).objectives[0, 0])

    def history(self, costs: ArrayLike) -> Array:
        """A swarm's `cost_history` as values of the objective, which can be plotted.

        Parameters
        ----------
        costs
            Costs that this objective gave.

        Returns
        -------
        ndarray
            With the problem's own sign, and NaN for the huge cost of an infeasible particle.

        Examples
        --------
        >>> import relopt
        >>> problem = relopt.Problem.from_function(
        ...     lambda x: x, variables={"x": (0, 5)}, maximize="value", subject_to="x <= 2"
        ... )
        >>> objective = relopt.to_pyswarms(problem)
        >>> objective.history(objective([[4], [1]])).tolist()
        [nan, 1.0]
        """
        costs = np.asarray(costs, dtype=np.float64)
        worst_feasible = rank(np.array([[np.inf]]), np.empty((1, 0))).cost[0]
        return np.where(costs <= worst_feasible, costs * self.problem.signs[0], np.nan)

    def feasible(self, position: ArrayLike) -> bool:
        """Whether a particle's position is allowed.

        Parameters
        ----------
        position
            One particle's coordinates.

        Returns
        -------
        bool
            True if the problem is defined there and every constraint holds.

        Examples
        --------
        >>> import relopt
        >>> problem = relopt.Problem.from_function(
        ...     lambda x: x, variables={"x": (0, 5)}, subject_to="x >= 2"
        ... )
        >>> relopt.to_pyswarms(problem).feasible([1])
        False
        """
        return bool(
            score(self.problem, self.space.decode(np.atleast_2d(position))).violation[0] == 0
        )


def to_pyswarms(problem: ProblemLike, /) -> SwarmObjective:
    """A problem as the objective function of pyswarms' optimizers.

    Parameters
    ----------
    problem
        A built-in problem's name, the path of a problem file, or a `Problem`.

    Returns
    -------
    SwarmObjective
        Give its `dimensions`, `bounds` and `velocity_clamp` to the optimizer's constructor, and
        itself to `optimize`.

    Raises
    ------
    InputError
        If the problem cannot be loaded, has nothing to optimize, or has several objectives.

    Examples
    --------
    >>> import relopt
    >>> problem = relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 5)})
    >>> objective = relopt.to_pyswarms(problem)
    >>> objective.dimensions, objective([[2], [3]]).tolist()
    (1, [4.0, 9.0])
    """
    return SwarmObjective(problem)
