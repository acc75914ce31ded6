"""Tables of a study's cases: by population and generations, or by a parameter."""

import math
from collections.abc import Iterator, Mapping, Sequence

from relopt.problem.variables import Label
from relopt.report.escape import file_names
from relopt.report.table import Entry, Figures, Table, display
from relopt.study.precision import digits_to_tell_apart, digits_to_tell_from_one
from relopt.study.statistics import ProblemRuns
from relopt.study.study_runs import StudyRuns

_SIZES = {"population", "generations"}
_CORNER = "Pop.\\Iter."


def case_tables(study: StudyRuns) -> list[Table]:
    """Return the best values by whatever is varied, for each problem that has cases."""
    families: dict[tuple[str, tuple[str, ...]], list[ProblemRuns]] = {}
    for problem_runs in study.by_problem.values():
        if varied := problem_runs.problem.varied:
            families.setdefault((problem_runs.problem.base, tuple(varied)), []).append(problem_runs)
    # A store that was extended can vary one problem in several ways.
    named: dict[str, list[ProblemRuns]] = {}
    for (base, names), cases in families.items():
        named[f"{base} by {' '.join(names)}" if base in named else base] = cases
    tables: list[Table] = []
    for stem, cases in zip(file_names(named).values(), named.values(), strict=True):
        cases = sorted(cases, key=lambda case: list(map(_order, case.problem.varied.values())))
        first = cases[0].problem
        # A parameter may be called population too.
        if first.varied.keys() == _SIZES and first.population and first.generations:
            tables += _grids(study, cases, stem)
        else:
            tables.append(_by_rows(study, cases, stem))
    return tables


def _order(value: Label) -> float:
    """Sort numbers, and leave named choices as they came."""
    return 0.0 if isinstance(value, str) else value


def _bests(case: ProblemRuns) -> dict[str, float]:
    """Return each optimizer's best value; NaN if it found nothing feasible."""
    runs = {label: case.best_run(label) for label in case.runs}
    return {label: run.value if run.feasible else math.nan for label, run in runs.items()}


def _digits(cases: Sequence[ProblemRuns]) -> int:
    """Return the digits that tell best values from each other and from their references."""
    needed = []
    for case in cases:
        known = [] if case.problem.reference is None else [case.problem.reference]
        values = [*_bests(case).values(), *known]
        least = max(6, digits_to_tell_from_one(values))
        needed.append(digits_to_tell_apart(values, resolution=case.tolerance, least=least))
    return max(needed)


def _cell(bests: Mapping[str, float], label: str, digits: int) -> str:
    if label not in bests:
        return ""
    return Figures("infeasible" if math.isnan(bests[label]) else display(bests[label], digits))


def _of_runs(cases: Sequence[ProblemRuns]) -> str:
    counts = sorted({len(runs) for case in cases for runs in case.runs.values()})
    return f"of {counts[0]}{'' if len(counts) == 1 else f' to {counts[-1]}'} runs"


def _grids(study: StudyRuns, cases: Sequence[ProblemRuns], stem: str) -> Iterator[Table]:
    """Yield for each optimizer its best values, with a row for each population."""
    bests = {(c.problem.population or 0, c.problem.generations or 0): _bests(c) for c in cases}
    populations, generations = (sorted(set(sizes)) for sizes in zip(*bests, strict=True))
    digits, problem = _digits(cases), cases[0].problem
    notes = []
    if problem.reference is not None:
        known = "optimum" if problem.proven else "best known value"
        notes = [f"The {known} is {display(problem.reference, digits)}."]
    title = f"{problem.base}: the best {_of_runs(cases)}"
    for label, name in file_names(study.optimizers).items():
        if any(label in found for found in bests.values()):
            rows = [
                [size, *(_cell(bests.get((size, g), {}), label, digits) for g in generations)]
                for size in populations
            ]
            yield Table(
                [_CORNER, *map(str, generations)],
                rows,
                title=f"{title} of {label}, by population and generations",
                notes=notes,
                label=f"tab:{stem}-grid-{name}",
            )


def _by_rows(study: StudyRuns, cases: Sequence[ProblemRuns], stem: str) -> Table:
    """Return a row for each case, with its reference and each optimizer's best value."""
    names, digits = list(cases[0].problem.varied), _digits(cases)
    labels = [label for label in study.optimizers if any(label in case.runs for case in cases)]
    has_references = any(case.problem.reference is not None for case in cases)
    rows = []
    for case in cases:
        bests, reference = _bests(case), case.problem.reference
        row: list[object] = list(case.problem.varied.values())
        if has_references:
            row.append("" if reference is None else Figures(display(reference, digits)))
        for label in labels:
            is_solved = label in bests and case.losses[label].min() <= case.target + case.tolerance
            row.append(Entry(_cell(bests, label, digits), best=bool(is_solved)))
        rows.append(row)
    is_proven = all(c.problem.proven for c in cases if c.problem.reference is not None)
    reference_column = ["optimum" if is_proven else "best known"] if has_references else []
    return Table(
        [*names, *reference_column, *labels],
        rows,
        title=f"{cases[0].problem.base}: the best {_of_runs(cases)}, by {' and '.join(names)}",
        notes=["Bold values reach the reference, or where there is none the best of their row."],
        digits=12,
        label=f"tab:{stem}-cases",
    )
