"""`auto` on generated variants of the standard problems, to tune it and to check that it carries.

    python benchmarks/auto_variants.py [--variants N] [--runs R] [--first-seed S] [PROBLEM...]

A variant has a standard problem's structure with random data. Its optimum comes from the
independent methods in references.py.
"""

import argparse

import numpy as np
import references

import relopt
from relopt.problem.definition import read_definition

STANDARD = [name for name in references.METHODS if name.startswith(("rrap", "fyffe", "grouped"))]


def variant(name, seed):
    rng, file = np.random.default_rng(seed), references.read(name)
    del file["reference"]
    parameters, model = file["parameters"], file["model"]
    if name.startswith("rrap"):
        for key in parameters:
            if key.startswith(("alpha", "v", "w", "cost")):
                spread = 0.15 if key.endswith("limit") else 0.4
                parameters[key] *= float(rng.lognormal(0, spread))
    elif name.startswith("fyffe"):
        parameters["weight_limit"] = int(rng.integers(159, 192))
        for block in model["blocks"].values():
            for kind in [block] if "uses" in block else block.get("options", []):
                kind["reliability"] = float(
                    np.clip(kind["reliability"] + rng.normal(0, 0.03), 0.7, 0.99)
                )
                kind["uses"] = {
                    k: max(1, v + int(rng.integers(-1, 2))) for k, v in kind["uses"].items()
                }
    else:
        model["setup_cost"] *= float(rng.lognormal(0, 0.7))
        for component in model["components"]:
            component["life"]["scale"] *= float(rng.lognormal(0, 0.4))
            component["life"]["shape"] = float(rng.uniform(1.5, 4))
    return file


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("problems", nargs="*", default=STANDARD)
    parser.add_argument("--variants", type=int, default=2)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.problems:
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.variants):
            file = variant(name, seed)
            best, _ = references.METHODS[name](file)
            problem = relopt.Problem(read_definition(file), name=name)
            results = [relopt.solve(problem, seed=run) for run in range(arguments.runs)]
            values = np.array([result.value if result.feasible else np.nan for result in results])
            grouped = name.startswith("grouped")
            gaps = values / best - 1 if grouped else (best - values) / (1 - best)
            solved = np.sum(gaps <= (1e-6 if grouped else 1e-4))
            print(
                f"{name:22} #{seed}: {solved}/{len(gaps)} solved, worst gap {gaps.max():.1e}",
                flush=True,
            )


if __name__ == "__main__":
    main()
