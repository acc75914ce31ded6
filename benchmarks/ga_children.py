"""Whether fast-ga's children are distributed as pymoo's are.

    python benchmarks/ga_children.py

Each side breeds many broods from one population, through selection, crossover, mutation and the
removal of repeats. Children of one brood are not independent, so Welch's test compares the
broods' means of each trait.
"""

import numpy as np
import tables
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from scipy import stats

import relopt
from relopt.optimizers.algorithms import ga
from relopt.optimizers.algorithms.fast_ga import Breeder
from relopt.optimizers.counter import Counter

BROODS = 6_000
SETTINGS = ga.OPTIMIZER.values


def broods_of_both(dimensions):
    """The members, best first and tied in pairs; pymoo's broods; and fast-ga's."""
    rng, size = np.random.default_rng(dimensions), SETTINGS["population"]
    members, cost = rng.random((size, dimensions)) ** 2, np.arange(float(size)) // 2
    problem = relopt.Problem.from_function(sum, bounds=(np.zeros(dimensions), np.ones(dimensions)))
    task = relopt.Task(Counter(problem, 1))
    mating, wrapped = ga.build(GA, task, rng, **SETTINGS).mating, relopt.to_pymoo(problem)
    parents = Population.new(X=members, F=cost[:, None])
    theirs = [mating.do(wrapped, parents, size, random_state=rng).get("X") for _ in range(BROODS)]
    breeder = Breeder(task, rng.spawn(BROODS), **SETTINGS)
    ours = breeder.children(np.tile(members, (BROODS, 1, 1)), np.tile(cost, (BROODS, 1)))
    return members, np.array(theirs), ours


def traits(members, broods):
    """Each trait's mean in each brood."""
    gaps = np.abs(broods[:, :, None] - members)
    distances = gaps.sum(axis=3)
    nearest, inherited = distances.argmin(axis=2), (gaps == 0).any(axis=2).sum(axis=2)
    of_children = {
        "rank of the nearest member": nearest,
        "that rank squared": nearest**2,
        "log of the distance to it": np.log(distances.min(axis=2)),
        "coordinates inherited unchanged": inherited,
        "that number squared": inherited**2,
        "mean coordinate": broods.mean(axis=2),
    }
    return {name: trait.mean(axis=1) for name, trait in of_children.items() if trait.any()}


def main():
    tables.start("Variables", "Trait", "pymoo", "`fast-ga`", "p")
    for dimensions in (1, 5, 28):
        members, *broods = broods_of_both(dimensions)
        theirs, ours = (traits(members, each) for each in broods)
        for name in theirs:
            p = stats.ttest_ind(theirs[name], ours[name], equal_var=False).pvalue
            means = f"{theirs[name].mean():.3f}", f"{ours[name].mean():.3f}"
            tables.row(dimensions, name, *means, f"{p:.2f}")


if __name__ == "__main__":
    main()
