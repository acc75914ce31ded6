"""The calls that made the stores in stores/, which the tests repeat with one more run or trial.

To pin a new release, run this with that release on the path:

    PYTHONPATH=CHECKOUT python tests/release/record.py VERSION [NAME ...]

A store that is there already is never written again. If today's code fails on one, a promise is
broken.
"""

import os
import runpy
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import relopt

HERE = Path(__file__).resolve().parent
BUILT_IN = ["auto", "ga", "pso", "fast-ga", "fast-pso", "cuckoo", "de", "cmaes", "lshade", "random"]


def spares():
    return relopt.Problem.from_function(
        runpy.run_path("my_code.py")["spares"],
        variables={"r": (0.5, 0.99), "n": {"low": 1, "high": 6, "integer": True}},
        maximize="reliability",
        subject_to=["cost <= 20"],
        vectorized=True,
    )


def mixed():
    """A front with a sampled hypervolume point, a function, plugins, skips and failed runs."""
    optimizers = {
        "bold": ("cuckoo", {"step": 0.5, "population": 5}),
        "climber": ("hill_climber:hill_climber", {"children": 5}),
        "sampler": "my_code:Sampler",
        "fragile": "my_code:fragile",
    }
    problems = {"front": "standby-front", "spares": spares()}
    return {"problems": problems, "optimizers": optimizers, "runs": 3, "budget": 20, "seed": 3}


def built_in():
    problems = ["standby-mtsf", "life-support"]
    return {"problems": problems, "optimizers": BUILT_IN, "runs": 2, "budget": 150}


def auto():
    return {"problems": ["life-support"], "optimizers": ["auto", "de"], "runs": 2, "budget": 400}


def objects():
    """pymoo's objects, which reach a study through relopt's own classes."""
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.problems import get_problem

    optimizers = {
        "class": relopt.CuckooSearch,
        "instance": relopt.CuckooSearch(population=10, pa=0.3),
        "pymoo": DE(pop_size=10),
    }
    problems = {"tank": "tank.toml", "sphere": get_problem("sphere", n_var=2)}
    return {"problems": problems, "optimizers": optimizers, "runs": 2, "budget": 80}


def fronts():
    problems = ["front.toml", "standby-front"]
    return {"problems": problems, "optimizers": ["nsga2", "random"], "runs": 2, "budget": 150}


STUDIES = {
    "mixed": mixed,
    "built-in": built_in,
    "auto": auto,
    "objects": objects,
    "fronts": fronts,
}
TUNINGS = {
    "tuning-de": lambda: ("de", ["life-support", "tank.toml"]),
    "tuning-function": lambda: ("hill_climber:hill_climber", {"spares": spares()}),
    "tuning-front": lambda: ("nsga2", "standby-front"),
}
TUNING_SIZES = {"trials": 4, "runs": 3, "check_runs": 2, "budget": 120}


def write_store(name, archive):
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(HERE / "inputs", Path(scratch, "inputs")))
        if name in STUDIES:
            relopt.compare(**STUDIES[name](), out="out")
        else:
            relopt.tune(*TUNINGS[name](), **TUNING_SIZES, out="out")
        (store,) = Path("out").glob("*.sqlite")
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
            packed.write(store, store.name)
        os.chdir(HERE)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder = HERE / "stores" / sys.argv[1]
    folder.mkdir(exist_ok=True)
    for name in sys.argv[2:] or [*STUDIES, *TUNINGS]:
        if not (folder / f"{name}.zip").exists():
            write_store(name, folder / f"{name}.zip")
