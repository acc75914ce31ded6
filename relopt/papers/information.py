"""The "reliability and information" article: the Weibull shape read as information."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from relopt.adapters.scores import score
from relopt.arrays import Array
from relopt.models.predictive import ModifiedWeibull
from relopt.papers.reproduction import JudgedTable, Printed, Reproduction, Statement
from relopt.problem.loader import load
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CITATION = 'The "reliability and information" article (our copy has no author, date or equations)'

# The bearing example's inputs: newtons, revolutions per minute, hours.
RATING, LOAD, SPEED, HORIZON = 22_500, 1_000, 1_500, 4_000
BELT, MAGNETIC = (100, 700), (0, 300)
PRINTED_LIFE = "12656"
# This project's choice: (initial shape, information rate) at a scale of 1.
SHAPE_PAIRS = ((1.0, 0.0), (0.5, 0.0), (0.5, 1.0), (0.5, 3.0), (2.0, 1.0))
_AGES = np.linspace(0.01, 1.2, 240)
_QUESTIONS = {
    "bearing-stop-rule": "the article's stop rule",
    "bearing-tests": "least total cost",
    "bearing-availability": "an availability target",
}


def reproduce() -> Reproduction:
    """Recompute the bearing example, and test the claims about the shape."""
    shapes = np.array([0.5, 1, 2, 3, 5, 10])
    variation = Table(
        ["shape", "coefficient of variation"],
        np.column_stack([shapes, _coefficient_of_variation(shapes)]).tolist(),
        title="Figure 2",
        digits=5,
    )
    parts: list[JudgedTable | Table] = [
        _bearing(),
        variation,
        _claims(),
        _stop_rule(),
        _test_counts(),
    ]
    return Reproduction(
        "information", CITATION, parts, {"figure-2": _shape_figure, "figure-3": _hazard_figure}
    )


def _life(newtons: float) -> float:
    """Return a ball bearing's rating life in hours: (C / P)^3 million revolutions."""
    return 1e6 / 60 / SPEED * (RATING / newtons) ** 3


def _bearing() -> JudgedTable:
    belt, magnetic = BELT[1] - BELT[0], MAGNETIC[1] - MAGNETIC[0]
    # A range is taken as six standard deviations, and the two loads as independent.
    spread = float(np.hypot(belt / 6, magnetic / 6))
    sensitivity = float(np.log(_life(LOAD) / _life(2 * LOAD)) / np.log(2))
    life = float(PRINTED_LIFE)

    def standard_score(load_deviation: float) -> float:
        return (life - HORIZON) / (life * sensitivity * load_deviation / LOAD)

    z, held = standard_score(spread), standard_score(magnetic / 6)
    probability, probability_held = float(special.ndtr(-z)), float(special.ndtr(-held))
    misread = "the normal table was misread"
    steps = [
        Printed("range of belt tension", "600", belt),
        Printed("its standard deviation", "100", belt / 6),
        Printed("range of magnetic pull", "300", magnetic),
        Printed("its standard deviation", "50", magnetic / 6),
        Printed("both together", "111.8", spread),
        Printed(
            "mean life",
            PRINTED_LIFE,
            _life(LOAD),
            cause="the printed life is a tenth of its formula's",
        ),
        Printed("relative deviation of load", "0.1118", spread / LOAD),
        Printed("sensitivity of life to load", "3", sensitivity),
        Printed("relative deviation of life", "0.3354", sensitivity * spread / LOAD),
        Printed("deviation of life", "4245", life * sensitivity * spread / LOAD),
        Printed("standard score", "2.039", z),
        Printed("normal table value", "0.472", 0.5 - probability, cause=misread),
        Printed("probability of failure", "0.028", probability, cause=misread),
        Printed("with belt tension held", "0.000003", probability_held),
        Printed(
            "times better",
            "100",
            probability / probability_held,
            cause="the article's own two probabilities are about 9,000 apart",
        ),
    ]
    return JudgedTable(
        "The bearing example", steps, ["The steps after the mean life use its printed value."]
    )


def _coefficient_of_variation(shapes: Array) -> Array:
    return np.asarray(
        np.sqrt(special.gamma(1 + 2 / shapes) / special.gamma(1 + 1 / shapes) ** 2 - 1)
    )


def _hazard(initial_shape: float, information_rate: float) -> Array:
    return ModifiedWeibull(
        scale=1, initial_shape=initial_shape, information_rate=information_rate
    ).hazard(_AGES)


def _claims() -> JudgedTable:
    variation, flat = _coefficient_of_variation(np.geomspace(0.5, 20, 100)), _hazard(1, 0)
    bathtubs = [
        pair
        for pair in SHAPE_PAIRS
        if 0 < _hazard(*pair).argmin() < len(_AGES) - 1 and np.ptp(_hazard(*pair)) > 1e-9
    ]
    claims = [
        Statement(
            "less variation means a higher shape",
            f"{variation[0]:.3g} at shape 0.5, {variation[-1]:.3g} at 20",
            bool((np.diff(variation) < 0).all()),
        ),
        Statement(
            "b0 = 1 and b = 0 give a constant failure rate",
            f"from {flat.min():.6g} to {flat.max():.6g}",
            bool(np.ptp(flat) < 1e-12),
        ),
        Statement(
            "only some (b0, b) give a bathtub",
            f"{len(bathtubs)} of {len(SHAPE_PAIRS)} do: {', '.join(map(str, bathtubs))}",
            0 < len(bathtubs) < len(SHAPE_PAIRS),
        ),
    ]
    notes = [
        "The first claim is about the ordinary Weibull distribution, with no choice of ours.",
        "The others rest on our reading of it: F(t) = 1 - exp(-(t/a)^(b0 + b t)), at a = 1.",
        "The second has the article's (b0, b). The third is shown by pairs that we chose.",
    ]
    return JudgedTable("Shape and information", claims, notes)


def _stop_rule() -> Table:
    counts = np.arange(13)
    measures = load("bearing-stop-rule").measures(vibration=counts, oil=0, thermal=0)
    names = ["shape", "failure_probability", "expected_loss", "test_cost"]
    stop = measures["test_cost"] >= measures["expected_loss"]
    rows = [
        [int(n), *(measures[name][n] for name in names), bool(stop[n])]
        for n in counts[: stop.argmax() + 1]
    ]
    return Table(
        ["tests", *names, "stop"],
        rows,
        title="The test-count procedure, with vibration tests alone",
        digits=5,
    )


def _test_counts() -> Table:
    rows = []
    for name, question in _QUESTIONS.items():
        problem = load(name)
        plans = np.array(
            list(product(*(range(int(v.low), int(v.high) + 1) for v in problem.variables))),
            dtype=float,
        )
        names = [variable.name for variable in problem.variables]
        measures = problem.measures(**dict(zip(names, plans.T, strict=True)))
        best = np.lexsort((measures["total_cost"], score(problem, plans).cost))[0]
        rows.append(
            [question, *plans[best], measures["total_cost"][best], measures["availability"][best]]
        )
    note = "The article prints no numbers for this. The tests, costs and target are our choice."
    return Table(
        ["question", *names, "total cost", "availability"],
        rows,
        title="Three questions, by enumeration",
        notes=[note],
        digits=7,
    )


def _shape_figure() -> "Figure":
    from relopt.report.figure import new_figure

    shapes = np.geomspace(0.7, 20, 200)
    with new_figure() as figure:
        axes = figure.subplots()
        axes.plot(_coefficient_of_variation(shapes), shapes)
        axes.set(xlabel="coefficient of variation", ylabel="Weibull shape")
    return figure


def _hazard_figure() -> "Figure":
    from relopt.report.figure import new_figure

    with new_figure() as figure:
        axes = figure.subplots()
        for pair in SHAPE_PAIRS:
            axes.plot(_AGES, _hazard(*pair), label=f"b0 = {pair[0]:g}, b = {pair[1]:g}")
        axes.set(xlabel="age / scale", ylabel="failure rate", ylim=(0, 5))
        axes.legend()
    return figure
