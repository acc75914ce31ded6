"""Large state models beside the model checker Storm, from the file to the measures.

    python benchmarks/large_chains.py [cluster independent]

Each side runs in a new process for every timing, so that nothing is remembered. Times are CPU
times without the imports, and the best of three. Storm has its default settings, and is stopped
after two minutes on the clock. A missed target is reported on stderr.

The cluster is that of B. R. Haverkort, H. Hermanns and J.-P. Katoen (2000), "On the use of model
checking techniques for dependability evaluation", SRDS.
"""

import importlib
import json
import resource
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import tables

CLUSTER = """
[parameters]
N = {size}
wear = 0.002
[model]
kind = "system"
while_down = "run"
up = ["max(left*lsw, right*rsw, (left + right)*lsw*rsw*line) >= N"]
units.left = {{ count = "N", failure = "wear", repair = 2 }}
units.right = {{ count = "N", failure = "wear", repair = 2 }}
units.lsw = {{ failure = "1/4000", repair = 0.25 }}
units.rsw = {{ failure = "1/4000", repair = 0.25 }}
units.line = {{ failure = "1/5000", repair = 0.125 }}
crews.fitter = {{ serves = ["left", "right", "lsw", "rsw", "line"], callout = 10 }}
"""
# Reference values, to 14 and 12 digits.
CLUSTER_16 = {"unavailability": 3.5491113968084e-4, "mtsf": 12268.8085604}
MOST_SECONDS = 120


def cluster_in_prism(size):
    groups = {
        "left": (size, "1/500", 2),
        "right": (size, "1/500", 2),
        "lsw": (1, "1/4000", 0.25),
        "rsw": (1, "1/4000", 0.25),
        "line": (1, "1/5000", 0.125),
    }
    lines = ["ctmc", "module cluster", "job : [0..5] init 0;"]
    lines += [f"{name} : [0..{count}] init {count};" for name, (count, _, _) in groups.items()]
    for job, (name, (count, failure, repair)) in enumerate(groups.items(), 1):
        lines += [
            f"[] {name}>0 -> {name}*{failure} : ({name}'={name}-1);",
            f"[] job=0 & {name}<{count} -> 10 : (job'={job});",
            f"[] job={job} & {name}<{count} -> {repair} : ({name}'={name}+1) & (job'=0);",
        ]
    down = f"max(left*lsw, right*rsw, (left+right)*lsw*rsw*line) < {size}"
    return "\n".join([*lines, "endmodule", f'label "down" = {down};'])


def by_relopt(path, *names):
    import relopt

    for module in ("problem.loader", "problem.kinds.system", "models.states.markov_chain"):
        importlib.import_module(f"relopt.{module}")
    started = time.process_time()
    problem = relopt.load(path)
    values = problem.compute(names, {})
    figures = dict(zip(names, map(float, values), strict=True))
    figures["seconds"] = time.process_time() - started
    if "wear" in problem.parameter_values():
        started = time.process_time()
        for wear in (0.001, 0.003, 0.004):
            problem.compute(names, {"wear": wear})
        figures["further"] = (time.process_time() - started) / 3
    return figures


def by_storm(path, *names):
    import stormpy

    questions = {"unavailability": 'LRA=? ["down"]', "mtsf": 'T=? [F "down"]'}
    started = time.process_time()
    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    asked = stormpy.parse_properties(";".join(questions[name] for name in names), program)
    model = stormpy.build_model(program, asked)
    figures = {}
    for name, question in zip(names, asked, strict=True):
        answer = stormpy.model_checking(model, question, only_initial_states=True)
        figures[name] = answer.get_value(model.initial_states[0])
    return figures | {"seconds": time.process_time() - started, "states": model.nr_states}


def measured(side, text, names):
    """The best run's figures, or None if the side ran out of time."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / {"relopt": "model.toml", "storm": "model.prism"}[side]
        path.write_text(text)
        command = [sys.executable, __file__, "--one", side, str(path), *names]
        try:
            outputs = [
                subprocess.check_output(command, text=True, timeout=MOST_SECONDS) for _ in range(3)
            ]
        except subprocess.TimeoutExpired:
            return None
    runs = [json.loads(output.splitlines()[-1]) for output in outputs]
    return min(runs, key=lambda run: run["seconds"])


def at_most(most, figure, what):
    if figure > most:
        tables.miss(f"{what} is {figure:.3g}, where the target is {most:g}")


def side_by_side(title, toml, prism, names, right=None):
    """Print the two sides' figures, and give them. `right` holds the true values, if known."""
    ours, theirs = measured("relopt", toml, names), measured("storm", prism, names)
    if theirs:
        title += f", {theirs['states']:,} states"
        if error(theirs, {name: ours[name] for name in names}) > 1e-3:
            raise SystemExit(f"the two sides disagree on {title}")

    def cell(run):
        if run is None:
            return f"stopped after {MOST_SECONDS} s"
        cost = f"{tables.duration(run['seconds'])}, {run['megabytes']:.0f} MB"
        return f"{cost}, error {error(run, right):.1g}" if right else cost

    tables.row(title, cell(ours), cell(theirs))
    if right:
        at_most(1e-10, error(ours, right), f"the error on {title}")
    return ours, theirs


def error(run, right):
    return max(abs(run[name] / value - 1) for name, value in right.items())


def cluster():
    for size, right in ((16, CLUSTER_16), (32, None)):
        texts = CLUSTER.format(size=size), cluster_in_prism(size)
        ours, theirs = side_by_side(f"cluster with N = {size}", *texts, list(CLUSTER_16), right)
        tables.row("each further point of it", tables.duration(ours["further"]), "")
        at_most(theirs["seconds"] if theirs else MOST_SECONDS, ours["seconds"], "the time")
        at_most(1000, ours["megabytes"], "the memory")
        if size == 16:
            at_most(0.11, ours["further"], "the time for a further point")


def independent(count=20):
    toml, prism = ["[model]", 'kind = "system"', 'while_down = "run"'], ["ctmc"]
    availability = Fraction(1)
    for unit in range(count):
        failure, repair = Fraction(unit + 1, 10_000), Fraction(unit % 5 + 1, 10)
        availability *= repair / (failure + repair)
        toml.append(f'units.u{unit} = {{ failure = "{failure}", repair = "{repair}" }}')
        prism += [
            f"module m{unit} u{unit} : bool init true;",
            f"[] u{unit} -> {failure} : (u{unit}'=false);",
            f"[] !u{unit} -> {repair} : (u{unit}'=true); endmodule",
        ]
    prism.append(f'label "down" = {" | ".join(f"!u{unit}" for unit in range(count))};')
    right = {"unavailability": float(1 - availability)}
    texts = "\n".join(toml), "\n".join(prism)
    ours, _ = side_by_side(f"{count} independent units", *texts, list(right), right)
    at_most(1, ours["seconds"], "the time")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        figures = {"relopt": by_relopt, "storm": by_storm}[sys.argv[2]](*sys.argv[3:])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
        print(json.dumps(figures | {"megabytes": megabytes}))
    else:
        parts = {"cluster": cluster, "independent": independent}
        tables.start("Model", "relopt", "Storm")
        for name in sys.argv[1:] or parts:
            parts[name]()
