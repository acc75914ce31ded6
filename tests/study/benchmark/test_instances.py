"""The frozen instances, and their references by other methods than the generator's."""

import itertools
import re
from collections import Counter
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp, minimize

import relopt
from benchmarks import instances
from relopt.adapters.scores import score
from relopt.adapters.space import Space
from relopt.problem import catalog
from relopt.study.benchmark import protocol

NAMES = catalog.suite("bench-1")
load = cache(relopt.load)


def reference_row(problem):
    return np.array([v.entry_for(problem.reference.point[v.name]) for v in problem.variables])


def test_there_are_five_instances_of_ten_families_in_three_sizes():
    cells = Counter(map(protocol.cell_of, NAMES))
    assert cells == dict.fromkeys(itertools.product(protocol.FAMILIES, protocol.SIZES), 5)
    assert len(cells) == 30
    assert not set(NAMES) & set(catalog.problem_names())  # they would swamp `relopt list`


@pytest.mark.parametrize("family", protocol.FAMILIES)
def test_a_reference_is_feasible_and_no_neighbour_is_better(family):
    for name in (name for name in NAMES if family in name):
        problem = load(name)
        space, best = Space(problem.variables), reference_row(problem)
        assert 0 <= len(best) - protocol.SIZES[protocol.cell_of(name).size] <= 2
        assert (space.least <= best).all() and (best <= space.most).all()
        is_proven = family not in ("repair-rates", "service-intervals")
        assert problem.reference.status == ("proven" if is_proven else "best-known")

        steps = np.diag(np.where(space.integer, 1, 1e-3 * best))
        rows = np.clip(np.vstack([best, best + steps, best - steps]), space.least, space.most)
        cost = score(problem, rows).cost
        assert cost[0] * problem.signs[0] == pytest.approx(problem.reference.value, rel=1e-9)
        assert cost.min() >= cost[0] - 1e-12 * abs(cost[0])


def test_optima_lie_anywhere_in_their_boxes():
    shares = []
    for problem in map(load, NAMES):
        space = Space(problem.variables)
        shares += [*(space.encode(reference_row(problem)) - space.low) / (space.high - space.low)]
    by_quarter = np.histogram(shares, 4, (0, 1))[0] / len(shares)
    assert by_quarter.min() > 0.15


@pytest.mark.parametrize("family", ["repair-rates", "service-intervals", "reliability-redundancy"])
def test_slsqp_from_the_centre_ends_at_the_reference(family):
    """Over the real variables. Whole ones stay at the reference's."""
    problem = load(f"bench-1-{family}-small-1")
    space, value = Space(problem.variables), problem.reference.value
    is_real, loss = ~space.integer, 1 - value if problem.objectives[0].maximize else value

    @cache
    def gap_and_slack(shares):
        """At a point, and a step from it in each direction."""
        steps = np.vstack([np.zeros(len(shares)), 1e-7 * np.eye(len(shares))])
        points = np.tile(space.encode(reference_row(problem)), (len(steps), 1))
        points[:, is_real] = (
            space.low[is_real] + (shares + steps) * (space.high - space.low)[is_real]
        )
        objectives, slack = problem.evaluate(space.decode(points))
        rows = np.c_[(objectives - value) * problem.signs / loss, slack[:, 0]]
        return rows[0], (rows[1:] - rows[0]).T / 1e-7

    def part(order, column):
        return lambda shares: gap_and_slack(tuple(shares))[order][column].copy()

    found = minimize(
        part(0, 0),
        np.full(is_real.sum(), 0.5),
        jac=part(1, 0),
        method="SLSQP",
        bounds=[(0, 0.999)] * is_real.sum(),
        constraints={"type": "ineq", "fun": part(0, 1), "jac": part(1, 1)},
        options={"ftol": 1e-10, "maxiter": 500},
    )
    assert abs(found.fun) < 1e-6 and part(0, 1)(found.x) > -1e-7


@pytest.mark.parametrize(
    ("family", "group_size"),
    [("test-counts", 2), ("mixed-types", 2), ("networks", 5), ("standby-strategy", 3)],
)
def test_an_integer_programme_agrees_with_exact(family, group_size):
    """Each subsystem's designs are evaluated with the others at the reference."""
    problem = load(f"bench-1-{family}-small-1")
    best, is_product = reference_row(problem), problem.objectives[0].maximize

    def loss_and_slack(rows):
        objectives, slack = problem.evaluate(np.atleast_2d(rows))
        return np.c_[-np.log(objectives + 1e-300) if is_product else objectives, slack]

    [at_best], options = loss_and_slack(best), []
    for first in range(0, len(best), group_size):
        group = slice(first, first + group_size)
        ranges = [np.arange(v.low, v.high + 1) for v in problem.variables[group]]
        rows = np.tile(best, (np.prod([len(each) for each in ranges]), 1))
        rows[:, group] = list(itertools.product(*ranges))
        changes = loss_and_slack(rows) - at_best
        if len(problem.constraints) == 1:  # a design must leave more slack than any better one
            changes = changes[changes[:, 0].argsort()]
            changes = changes[changes[:, 1] == np.maximum.accumulate(changes[:, 1])]
        options.append(changes)
    owners = np.repeat(np.arange(len(options)), [len(each) for each in options])
    changes = 1e6 * np.vstack(options)
    rules = [
        LinearConstraint(owners == np.c_[: len(options)], 1, 1),
        LinearConstraint(changes[:, 1:].T, lb=-1e6 * at_best[1:]),
    ]
    found = milp(changes[:, 0] / at_best[0], constraints=rules, integrality=1, bounds=(0, 1))
    assert found.success and abs(found.fun) < 1e-3  # a relative gain of 1e-9


def test_a_depots_formula_is_its_birth_death_chain():
    problem = load("bench-1-spares-crews-small-1")
    formula = problem.definition.data["measures"]["short2"]
    load_ratio = Fraction(re.search(r"\) / ([\d.]+) ", formula)[1])
    for spares, fitters in [(2, 4), (5, 4), (12, 6)]:
        weights = [Fraction(1)]  # by the number of failed units
        for failed in range(1, spares + 2):
            weights.append(weights[-1] * load_ratio / min(fitters, failed))
        measures = problem.measures(spares2=spares, fitters2=fitters)
        assert measures["short2"] == pytest.approx(float(weights[-1] / sum(weights)), rel=1e-12)


def test_an_instance_is_an_ordinary_problem(cli):
    name = "bench-1-repair-rates-small-1"
    assert relopt.to_pymoo(name).n_var == 10
    assert len(relopt.to_pyswarms(name).bounds[0]) == 10
    assert cli("solve", name, "--optimizer", "cuckoo", "--budget", 100).status == 0


@pytest.mark.parametrize("family", protocol.FAMILIES)
def test_another_seed_gives_another_instance(family):
    tables = instances.generate(2, family, "small", 1)
    problem, frozen = instances.problem_of(tables), load(f"bench-1-{family}-small-1")
    assert [v.name for v in problem.variables] == [v.name for v in frozen.variables]
    assert problem.reference.value != frozen.reference.value
    [cost] = score(problem, reference_row(problem)[None]).cost
    assert cost * problem.signs[0] == pytest.approx(problem.reference.value, rel=1e-9)
