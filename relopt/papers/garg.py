"""Garg et al.: a warm standby system optimized by cuckoo search, PSO and GA."""

from collections.abc import Mapping
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import least_squares

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.papers.reproduction import EXPLAINED, JudgedTable, Printed, Reproduction, Statement
from relopt.problem.loader import load
from relopt.problem.problem import Problem
from relopt.report.rounding import percent
from relopt.report.table import Figures, Table
from relopt.study import plan, tables
from relopt.study.runner import run_plan
from relopt.study.study_runs import StudyRuns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CITATION = (
    "S. Garg, R. Aggarwal, S. Rani, N. Rani and D. Mangla (2025), Reliability Advancement and "
    "Availability Improvement of Industrial Systems using RPGT and Metaheuristic Algorithms"
)
RATES = ("alpha1", "alpha2", "alpha3", "alpha4", "beta1")
STAND_INS = ("alpha", "alpha5", "beta", "beta2", "beta3", "beta4", "beta5")
# Measure -> optimizer -> the printed rates and the printed value.
PRINTED = {
    "mtsf": {
        "cuckoo": ((1.2413, 2.7539, 0.9261, 1.5427, 3.1186), "0.456714"),
        "pso": ((1.1852, 2.6891, 0.9987, 1.4723, 3.0432), "0.453109"),
        "ga": ((1.3794, 2.8476, 0.8742, 1.6389, 3.1954), "0.443973"),
    },
    "availability": {
        "cuckoo": ((1.2413, 2.7539, 0.9261, 1.5427, 3.1186), "0.593937"),
        "pso": ((1.3786, 2.9874, 0.9142, 1.6349, 3.0562), "0.592282"),
        "ga": ((1.1842, 2.6645, 0.8963, 1.5217, 3.1325), "0.595922"),
    },
}
TABLES = {"mtsf": "Table 4", "availability": "Table 5"}
_EQUATION_2_A = (
    "(beta4 / (alpha3 + beta4) + alpha3 * alpha5 / ((alpha3 + beta4) * (alpha4 + alpha5)))"
)
EQUATION_2 = (
    "(1 / alpha1 + 1 / (alpha3 + beta4) + alpha3 / ((alpha3 + beta4) * (alpha4 + alpha5))"
    " + (1 + alpha2 / alpha1) / beta3 + 1 / beta2 + (A + beta1 / beta2) / (alpha + beta)) / (1 - A)"
)
# This project's choice: the paper gives no budget and no settings.
RUNS, BUDGET = 15, 1_500
# Two decades either side of the printed rates. The fit has more rates than values, so it would
# otherwise drift on, for ever smaller gains.
_FITTED_RANGE, _MOST_FITTING_STEPS = (0.01, 100), 60


def reproduce(rates: Mapping[str, float]) -> Reproduction:
    """Recompute the paper, with these `rates` in place of some of our `STAND_INS`."""
    problems = {name: load(name) for name in (f"standby-{measure}" for measure in PRINTED)}
    if rates:
        problems = {name: problem.with_parameters(**rates) for name, problem in problems.items()}
    model = problems["standby-mtsf"]
    optimizers = plan.entrants(list(PRINTED["mtsf"]))
    study = run_plan(
        plan.make_plan(plan.load_problems(problems), optimizers, runs=RUNS, budget=BUDGET, seed=1)
    )
    parts: list[JudgedTable | Table] = [*_equation_2(model), *_stand_in_tables(model)]
    for measure in PRINTED:
        parts += _rebuilt_table(problems[f"standby-{measure}"], measure, study)
    figures = {measure: partial(_figure, study, measure) for measure in PRINTED}
    return Reproduction("garg", CITATION, parts, figures)


def _value_at(model: Problem, formula: str, rates: tuple[float, ...]) -> float:
    return float(model.compute([formula], dict(zip(RATES, rates, strict=True)))[0])


def _printed(model: Problem, formula: str, measure: str) -> list[Printed]:
    """Recompute a table's rows. Agreement would rest on the stand-ins, and be no reproduction."""
    whose = "those given and ours" if model.overrides else "ours"
    missing = f"the paper gives no value for 7 of its 12 rates, so {whose} stand in"
    return [
        Printed(
            f"{name} row", value, _value_at(model, formula, x), missing=missing, if_agrees=EXPLAINED
        )
        for name, (x, value) in PRINTED[measure].items()
    ]


def _stand_in_tables(model: Problem) -> list[Table]:
    """Show how much of the gap to the six printed values goes if the seven rates are fitted."""
    rows = [(measure, name, *row) for measure in PRINTED for name, row in PRINTED[measure].items()]
    printed = np.array([float(value) for *_, value in rows])
    points = dict(zip(RATES, np.transpose([x for _, _, x, _ in rows]), strict=True))
    is_mtsf = [measure == "mtsf" for measure, *_ in rows]
    free = load("standby-mtsf")

    def values(rates: Array) -> Array:
        given = points | dict(zip(STAND_INS, rates, strict=True))
        return np.where(is_mtsf, *free.compute(list(PRINTED), given))

    used = np.array([float(model.parameter_values()[name]) for name in STAND_INS])
    # Rates span decades, so their logarithms are fitted, from a rate of 1 each.
    fit = least_squares(
        lambda logs: values(np.exp(logs)) - printed,
        np.zeros(len(STAND_INS)),
        bounds=np.log(_FITTED_RANGE),
        max_nfev=_MOST_FITTING_STEPS,
    )
    fitted = np.array([float(f"{rate:.5g}") for rate in np.exp(fit.x)])  # as they are printed
    before, after = values(used), values(fitted)
    gap, least = np.abs(before - printed).max(), np.abs(after - printed).max()
    finding = f"With the stand-ins, the largest gap is {gap:.3g}; with fitted rates, {least:.2g}."
    if gap > least:
        finding += f" So {percent(1 - least / gap, 3)} of the gap comes from the stand-ins."
    caveat = (
        "Seven rates were fitted to six values, so this proves nothing: the model could give such "
        "values, but these need not be the paper's rates."
    )
    return [
        Table(
            ["figure", "printed", "stand-in rates", "fitted rates"],
            [
                [f"{measure}, {name} row", Figures(value), *pair]
                for (measure, name, _, value), *pair in zip(rows, before, after, strict=True)
            ],
            title="How much of the gap comes from the stand-in rates",
            notes=[finding, caveat],
            digits=6,
        ),
        Table(
            ["rate", "stand-in", "fitted"],
            list(zip(STAND_INS, used.tolist(), fitted.tolist(), strict=True)),
            title="The seven rates that the paper leaves out",
            notes=[f"Give other stand-ins with {argument('set')}."],
        ),
    ]


def _equation_2(model: Problem) -> list[JudgedTable | Table]:
    """Test Table 4 against the paper's own formula for the MTSF, and a bound that it implies."""
    rows, formula = PRINTED["mtsf"], EQUATION_2.replace("A", _EQUATION_2_A)
    values = _printed(model, formula, "mtsf")
    cause = "A is below 1 and every term is positive, so eq. 2 always exceeds 1/alpha1"
    bounds = [
        Statement(
            f"eq. 2 can give {value} on the {name} row",
            f"it exceeds {1 / x[0]:.3f}",
            float(value) > 1 / x[0],
            cause=cause,
        )
        for name, (x, value) in rows.items()
    ]
    lowest = min(rows, key=lambda name: float(rows[name][1]))
    bounds.append(
        Statement(
            "pso has the lowest MTSF (section 5.2)",
            f"in Table 4, {lowest} has",
            lowest == "pso",
            cause="the text and the table disagree",
        )
    )
    return [
        JudgedTable(
            "Table 4 from eq. 2 as printed",
            values,
            [f"Eq. 2: T0 = {EQUATION_2}", f"where A = {_EQUATION_2_A[1:-1]}"],
        ),
        JudgedTable("The bound that rules out Table 4", bounds),
    ]


def _rebuilt_table(model: Problem, measure: str, study: StudyRuns) -> list[JudgedTable | Table]:
    """Recompute a table's points in the state model, and test its ranking on our runs."""
    name, rows, title = f"standby-{measure}", PRINTED[measure], TABLES[measure]
    points = _printed(model, measure, measure)
    problem_runs, reference = study.by_problem[name], model.reference
    found: dict[str, tuple[float, ...]] = {
        f"paper, {optimizer}": x for optimizer, (x, _) in rows.items()
    }
    found |= {
        f"best run, {optimizer}": tuple(map(float, problem_runs.best_run(optimizer).x))
        for optimizer in rows
    }
    if reference and reference.point:  # it is known for our own stand-ins only
        found[f"optimum ({reference.status})"] = tuple(float(reference.point[r]) for r in RATES)
    pairs = {frozenset(pair[:2]): pair for pair in study.pairs[name]}
    claims = []
    best_first = sorted(rows, key=lambda optimizer: -float(rows[optimizer][1]))
    for ahead, behind in combinations(best_first, 2):
        pair = pairs[frozenset((ahead, behind))]
        seen = f"{pair.winner} is {pair.ground}" if pair.winner else "no evidence"
        missing = "the paper gives one run of each, and no bounds, budget or settings"
        claims.append(
            Statement(
                f"{ahead} beats {behind}",
                f"{seen}, Holm p = {pair.p_holm:.2g}",
                pair.winner == ahead and pair.ground == "better",
                missing=missing,
                on_our_example=True,
            )
        )
    setting = f"Our choices: 7 rates, bounds 0.1 to 5, and {RUNS} runs of {BUDGET:,} evaluations."
    return [
        JudgedTable(f"{title}: the paper's points in the state model", points),
        Table(
            ["point", *RATES, measure],
            [[point, *x, _value_at(model, measure, x)] for point, x in found.items()],
            title=f"{title} rebuilt",
            notes=[setting],
            digits=7,
        ),
        tables.results_table(study, name, brief=True),
        JudgedTable(f"{title}: the paper's ranking on our example, by a Mann-Whitney test", claims),
    ]


def _figure(study: StudyRuns, measure: str) -> "Figure":
    from relopt.study.figures import problems_figure

    return problems_figure(study, [f"standby-{measure}"])
