"""The conformance checks on every optimizer of pymoo, mealpy, NiaPy and nevergrad.

    python benchmarks/catalogues.py RESULTS.jsonl [LIBRARY ...]   check those not yet in the file
    python benchmarks/catalogues.py RESULTS.jsonl --table         print RESULTS.md's table
    python benchmarks/catalogues.py RESULTS.jsonl --failures      list each failure and its message

Each optimizer runs with its defaults, in a forked process of its own with a limit on CPU time and
no network, and stops at its first failed check. One process runs at a time.
"""

import argparse
import inspect
import json
import os
import pkgutil
import random
import resource
import signal
import sys
import tempfile
import time
import warnings
from collections import Counter
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from relopt.optimizers.conformance import CHECKS
from relopt.optimizers.registry import resolve

LIBRARIES = ("niapy", "mealpy", "pymoo", "nevergrad")
PASSES = "pass every check"
TOO_SLOW = "too slow to check, or never end"
# The first of these phrases that a message holds gives its cause.
CAUSES = {
    "not installed": "need a package that is not installed",
    "No module named": "need a package that is not installed",
    "cannot take this problem": "are refused, with a reason",
    "cannot be built": "need an argument that has no default",
    "same seed gave another": "do not repeat a run for its seed",
    "ran differently": "do not repeat a run for its seed",
    "another seed gave": "give the same run for every seed",
    "proposed NaN": "propose NaN",
    "ended at": "end too far from an optimum in 150 evaluations",
    "undefined points were not": "never meet the undefined points of a check",
}


def subclasses(package, base):
    """The public subclasses of `base` that are defined in a package, by `module:name`."""
    found = {}
    for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
        with suppress(Exception):  # it needs a package that is not installed
            for name, kind in inspect.getmembers(import_module(module.name), inspect.isclass):
                is_own = kind.__module__ == module.name and not name.startswith("_")
                if is_own and issubclass(kind, base) and kind is not base:
                    found[f"{module.name}:{name}"] = kind
    return found


def catalogue(library):
    if library == "nevergrad":
        return dict(import_module("nevergrad").optimizers.registry)
    if library == "mealpy":
        return import_module("mealpy").get_all_optimizers(verbose=False)
    if library == "niapy":
        return subclasses("niapy.algorithms", import_module("niapy.algorithms").Algorithm)
    return subclasses("pymoo.algorithms", import_module("pymoo.core.algorithm").Algorithm)


def first_failure(optimizer):
    for check in CHECKS:
        try:
            check(optimizer)
        except Exception as error:
            cause = "fail another check" if isinstance(error, AssertionError) else "raise an error"
            message = f"{check.__name__}: {type(error).__name__}: {error}"
            known = (cause for phrase, cause in CAUSES.items() if phrase in message)
            return {"cause": next(known, cause), "message": message[:400]}
    return {"cause": PASSES, "message": ""}


def refuse_network(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "subprocess.Popen", "os.system"):
        raise PermissionError(f"{event} is not allowed while checking")


def check_apart(optimizer, seconds):
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        child = os.fork()
        if not child:
            try:
                os.chdir(folder)
                for stream in (1, 2):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
                signal.alarm(10 * seconds)  # a deadlock takes no CPU time
                sys.addaudithook(refuse_network)
                answer.write_text(json.dumps(first_failure(optimizer)))
            finally:
                os._exit(0)
        _, status, usage = os.wait4(child, 0)
        outcome = {"cause": TOO_SLOW, "message": f"wait status {status}"}
        if answer.exists():
            outcome = json.loads(answer.read_text())
        return outcome | {"seconds": round(usage.ru_utime + usage.ru_stime, 2)}


def read(results):
    lines = results.read_text().splitlines() if results.exists() else []
    return [json.loads(line) for line in lines]


def check_library(library, results, seconds, most):
    optimizers = catalogue(library)
    names = sorted(optimizers)
    random.Random(1).shuffle(names)  # so that a part of the catalogue is a fair sample of it
    done = {row["name"] for row in read(results) if row["library"] == library}
    # Import once what each child would otherwise import on its own time.
    first_failure("random")
    with suppress(Exception):
        resolve(optimizers[names[0]])
    if library == "nevergrad":
        for module in ("cma", "sklearn.linear_model", "sklearn.neural_network", "sklearn.svm"):
            import_module(module)
    for name in [name for name in names[:most] if name not in done]:
        row = {"library": library, "name": name, "of": len(names)}
        row |= check_apart(optimizers[name], seconds)
        with results.open("a") as file:
            print(json.dumps(row), file=file)
        print(time.strftime("%X"), library, name, row["cause"], flush=True)


def table(rows):
    sizes = {row["library"]: row["of"] for row in rows}
    checked = Counter(row["library"] for row in rows)
    counts = Counter((row["cause"], row["library"]) for row in rows)
    causes = [cause for cause, _ in Counter(row["cause"] for row in rows).most_common()]
    lines = [
        ["Optimizers", *sizes],
        ["---", *("---:" for _ in sizes)],
        ["in the catalogue", *sizes.values()],
        ["checked", *(checked[library] for library in sizes)],
    ]
    for cause in sorted(causes, key=lambda cause: cause != PASSES):
        lines.append([cause, *(counts[cause, library] for library in sizes)])
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", type=Path)
    parser.add_argument("libraries", nargs="*", default=LIBRARIES)
    parser.add_argument("--seconds", type=int, default=8, help="CPU time for each optimizer")
    parser.add_argument("--sample", type=int, help="check only so many of each library")
    parser.add_argument("--table", action="store_true")
    parser.add_argument("--failures", action="store_true")
    options = parser.parse_args()
    if set(options.libraries) - set(LIBRARIES):
        parser.error(f"the libraries are {', '.join(LIBRARIES)}")
    rows = [row for row in read(options.results) if row["library"] in options.libraries]
    if options.table:
        print(table(rows))
    elif options.failures:
        for row in rows:
            if row["cause"] != PASSES:
                print(f"{row['library']} {row['name']}: {row['cause']}: {row['message']}")
    else:
        warnings.simplefilter("ignore")
        for library in options.libraries:
            check_library(library, options.results, options.seconds, options.sample)


if __name__ == "__main__":
    main()
