"""Garg et al.: a warm standby system optimized by cuckoo search, PSO and GA."""

from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

from relopt.papers.reproduction import JudgedTable, Printed, Reproduction, Statement
from relopt.problem.loader import load
from relopt.report.table import Table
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
_NO_RATES = "the paper gives no value for 7 of its 12 rates, so ours stand in"


def reproduce() -> Reproduction:
    problems = [f"standby-{measure}" for measure in PRINTED]
    optimizers = plan.entrants(list(PRINTED["mtsf"]))
    study = run_plan(
        plan.make_plan(plan.load_problems(problems), optimizers, runs=RUNS, budget=BUDGET, seed=1)
    )
    parts: list[JudgedTable | Table] = _equation_2()
    for measure in PRINTED:
        parts += _rebuilt_table(measure, study)
    figures = {measure: partial(_figure, study, measure) for measure in PRINTED}
    return Reproduction("garg", CITATION, parts, figures)


def _value_at(formula: str, rates: tuple[float, ...]) -> float:
    return float(load("standby-mtsf").compute([formula], dict(zip(RATES, rates, strict=True)))[0])


def _equation_2() -> list[JudgedTable | Table]:
    """Test Table 4 against the paper's own formula for the MTSF, and a bound that it implies."""
    rows, formula = PRINTED["mtsf"], EQUATION_2.replace("A", _EQUATION_2_A)
    values = [
        Printed(f"{name} row", value, _value_at(formula, x), missing=_NO_RATES)
        for name, (x, value) in rows.items()
    ]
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


def _rebuilt_table(measure: str, study: StudyRuns) -> list[JudgedTable | Table]:
    """Recompute a table's points in the state model, and test its ranking on our runs."""
    name, rows, title = f"standby-{measure}", PRINTED[measure], TABLES[measure]
    points = [
        Printed(f"{optimizer} row", value, _value_at(measure, x), missing=_NO_RATES)
        for optimizer, (x, value) in rows.items()
    ]
    problem_runs, reference = study.by_problem[name], load(name).reference
    assert reference is not None and reference.point is not None
    found: dict[str, tuple[float, ...]] = {
        f"paper, {optimizer}": x for optimizer, (x, _) in rows.items()
    }
    found |= {
        f"best run, {optimizer}": tuple(map(float, problem_runs.best_run(optimizer).x))
        for optimizer in rows
    }
    found[f"optimum ({reference.status})"] = tuple(float(reference.point[rate]) for rate in RATES)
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
            [[point, *x, _value_at(measure, x)] for point, x in found.items()],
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
