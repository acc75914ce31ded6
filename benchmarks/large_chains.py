"""Large state models beside the model checker Storm, from the file to the measures.

    python benchmarks/large_chains.py [cluster independent]

Each side runs in a new process for every timing, so that nothing is remembered. Times are CPU
times without the imports, and the best of three. Storm has its default settings. It builds all
the million states of the independent units, which is slow, so it does that once, and is
stopped after two minutes on the clock.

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

    for module in ("problem.loader", "problem.kinds.system", "models.states.large"):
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


def measured(side, text, names, repeats=3):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / {"relopt": "model.toml", "storm": "model.prism"}[side]
        path.write_text(text)
        command = [sys.executable, __file__, "--one", side, str(path), *names]
        outputs = [
            subprocess.check_output(command, text=True, timeout=MOST_SECONDS)
            for _ in range(repeats)
        ]
    runs = [json.loads(output.splitlines()[-1]) for output in outputs]
    return min(runs, key=lambda run: run["seconds"])


def report(what, figure, most):
    print(f"  {what:44}{figure:10.3g}  at most {most:g}, {'met' if figure <= most else 'MISSED'}")


def show(side, run, names):
    values = ", ".join(f"{name} {run[name]:.13g}" for name in names)
    print(f"  {side:7}{run['seconds']:7.3f} s {run['megabytes']:6.0f} MB  {values}")


def side_by_side(title, toml, prism, names, repeats=3):
    """The two sides' figures. Storm's are None if it ran out of time."""
    ours = measured("relopt", toml, names)
    try:
        theirs = measured("storm", prism, names, repeats)
    except subprocess.TimeoutExpired:
        print(title)
        show("relopt", ours, names)
        print(f"  Storm was stopped after {MOST_SECONDS} s")
        return ours, None
    print(f"{title}, {theirs['states']:,} states")
    show("relopt", ours, names)
    show("Storm", theirs, names)
    for name in names:
        if abs(theirs[name] / ours[name] - 1) > 1e-3:
            raise SystemExit(f"the two sides disagree on {name}")
    return ours, theirs


def error(run, right):
    return max(abs(run[name] / value - 1) for name, value in right.items())


def cluster():
    for size in (16, 32):
        texts = CLUSTER.format(size=size), cluster_in_prism(size)
        ours, theirs = side_by_side(f"cluster, N = {size}", *texts, list(CLUSTER_16))
        if theirs is None:
            raise SystemExit("the cluster's targets need Storm's figures")
        report("time, as a share of Storm's", ours["seconds"] / theirs["seconds"], 1)
        if size == 16:
            report("seconds for each further point", ours["further"], 0.11)
            storm_error = error(theirs, CLUSTER_16)
            report(f"relative error (Storm's: {storm_error:.2g})", error(ours, CLUSTER_16), 1e-10)
        else:
            report("megabytes", ours["megabytes"], 1000)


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
    ours, theirs = side_by_side(f"{count} independent units", *texts, list(right), repeats=1)
    report("seconds", ours["seconds"], 1)
    beside = f" (Storm's: {error(theirs, right):.2g})" if theirs else ""
    report(f"relative error{beside}", error(ours, right), 1e-10)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        figures = {"relopt": by_relopt, "storm": by_storm}[sys.argv[2]](*sys.argv[3:])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
        print(json.dumps(figures | {"megabytes": megabytes}))
    else:
        parts = {"cluster": cluster, "independent": independent}
        for name in sys.argv[1:] or parts:
            parts[name]()
