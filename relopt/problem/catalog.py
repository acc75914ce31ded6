"""The problems that have a name, and the suites that group them."""

from fnmatch import fnmatch
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from relopt.errors import InputError, quote, unknown

ENTRY_POINTS = "relopt.problems"
# The suite of `relopt benchmark`, and the subfolder that has its instances.
BENCHMARK = "bench-1"

_HERE = Path(__file__).resolve().parent
_PAPERS = (
    "standby-mtsf*",
    "standby-availability*",
    "cold-standby",
    "landing-gear-repair",
    "utility-series",
    "utility-parallel",
    "pump-utility",
    "bearing-*",
)
_STANDARD = {
    "rrap": ("rrap-*",),
    "fyffe": ("fyffe-*",),
    "allocation": ("life-support", "bridge-cost"),
    "grouped": ("grouped-*",),
}
_ALL_STANDARD = tuple(pattern for patterns in _STANDARD.values() for pattern in patterns)
_HARD = ("twenty-subsystems", "series-*", "network-*")
# Suite -> patterns of built-in names.
SUITES = {
    "demo": ("standby-mtsf-effort", "landing-gear-repair", "pump-utility", "bearing-tests"),
    "papers": _PAPERS,
    **_STANDARD,
    "standard": _ALL_STANDARD,
    "hard": _HARD,
    "literature": ("pharmaceutical-plant", "thirty-six-units", "erlang-*", "coal-transport*"),
    "maintenance": ("proof-test*", "delay-time*", "wear*", "overhaul*"),
    "systems": ("spares-crews", "process-plant"),
    "plants": ("plant-utility", "plant-tests"),
    "fronts": ("*-front",),
    "all": (*_PAPERS, *_ALL_STANDARD, "*-front"),
    BENCHMARK: (f"{BENCHMARK}-*",),
}


def built_in() -> dict[str, Path]:
    """Return name -> file for each built-in problem but the benchmark's many instances."""
    return _files_in("")


@cache
def benchmark_instances() -> dict[str, Path]:
    """Return name -> file for each of the benchmark's instances."""
    return _files_in(BENCHMARK)


def shipped_file(name: str) -> Path | None:
    """Return the file of a built-in problem or of one of the benchmark's, or else None."""
    return (benchmark_instances() if name.startswith(BENCHMARK) else built_in()).get(name)


def _files_in(subfolder: str) -> dict[str, Path]:
    # The wheel carries the checkout's `problems/` inside the package.
    shipped = _HERE.parent / "problem_files"
    folder = (shipped if shipped.is_dir() else _HERE.parents[1] / "problems") / subfolder
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=_natural_order)}


def _natural_order(path: Path) -> tuple[str, int]:
    """Return a sort key that puts series-9 before series-10."""
    family, _, number = path.stem.rpartition("-")
    return (family, int(number)) if number.isdigit() else (path.stem, 0)


def problem_names() -> list[str]:
    """Return the built-in problems' names, then those that other packages add."""
    return list(dict.fromkeys([*built_in(), *sorted(entry_points(group=ENTRY_POINTS).names)]))


def find(name: str) -> object:
    """Return the path or Problem of this name, or None. An entry point may name a function."""
    if path := shipped_file(name):
        return path
    for entry in entry_points(group=ENTRY_POINTS, name=name):
        try:
            found = entry.load()
            return found() if callable(found) else found
        except Exception as error:
            reason = f"{type(error).__name__}: {error}"
            raise InputError(
                f"cannot load problem {quote(name)} from {entry.value}: {reason}"
            ) from None
    return None


def suite(name: str) -> list[str]:
    """Return the names of a suite's problems."""
    if name not in SUITES:
        raise unknown("suite", name, SUITES)
    names = list(benchmark_instances() if name == BENCHMARK else built_in())
    return [problem for pattern in SUITES[name] for problem in names if fnmatch(problem, pattern)]
