"""Tables of a study's cases: by population and generations, or by a parameter."""

from collections.abc import Iterator, Sequence

from relopt.plurals import counted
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


def _digits(cases: Sequence[ProblemRuns]) -> int:
    """Return the digits that tell best values from each other and from their references."""
    needed = []
    for case in cases:
        known = [] if case.problem.reference is None else [case.problem.reference]
        values = [run.value for run in map(case.best_run, case.runs) if run.feasible] + known
        least = max(6, digits_to_tell_from_one(values))
        needed.append(digits_to_tell_apart(values, resolution=case.tolerance, least=least))
    return max(needed)


def _cell(case: ProblemRuns | None, label: str, digits: int) -> str:
    """Return an optimizer's best value in a case, or why it has none."""
    if case is None or label not in case.runs:
        return ""
    if label not in case.finished:
        return Figures("failed")
    best = case.best_run(label)
    return Figures(display(best.value, digits) if best.feasible else "infeasible")


def _of_runs(cases: Sequence[ProblemRuns]) -> str:
    counts = [len(runs) for case in cases for runs in case.runs.values()]
    fewest = f"{min(counts)} to " if min(counts) < max(counts) else ""
    return f"of {fewest}{counted(max(counts), 'run')}"


def _grids(study: StudyRuns, cases: Sequence[ProblemRuns], stem: str) -> Iterator[Table]:
    """Yield for each optimizer its best values, with a row for each population."""
    by_size = {(c.problem.population or 0, c.problem.generations or 0): c for c in cases}
    populations, generations = (sorted(set(sizes)) for sizes in zip(*by_size, strict=True))
    digits, problem = _digits(cases), cases[0].problem
    notes = []
    if problem.reference is not None:
        known = "optimum" if problem.proven else "best known value"
        notes = [f"The {known} is {display(problem.reference, digits)}."]
    title = f"{problem.base}: the best {_of_runs(cases)}"
    for label, name in file_names(study.optimizers).items():
        if any(label in case.runs for case in cases):
            rows = [
                [size, *(_cell(by_size.get((size, g)), label, digits) for g in generations)]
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
        reference = case.problem.reference
        row: list[object] = list(case.problem.varied.values())
        if has_references:
            row.append("" if reference is None else Figures(display(reference, digits)))
        reached = case.target + case.tolerance
        for label in labels:
            is_solved = label in case.runs and case.losses[label].min() <= reached
            row.append(Entry(_cell(case, label, digits), best=bool(is_solved)))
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
