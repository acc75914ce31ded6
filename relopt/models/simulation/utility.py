"""Cycle-by-cycle simulation of a utility model."""

import numpy as np

from relopt.models.simulation.sampling import (
    SimulatedEstimate,
    estimate,
    noting_few_failures,
    proportion,
)
from relopt.models.utility import UtilityModel


@np.errstate(all="ignore")  # `estimate` refuses what an overflow has spoilt
def simulate_utility(model: UtilityModel, *, runs: int, seed: int) -> dict[str, SimulatedEstimate]:
    """Simulate `runs` independent renewal cycles, and estimate by renewal reward."""
    rng, parts = np.random.default_rng(seed), model.components
    series = model.structure == "series"
    distributions = [part.life for part in parts]
    level, decay, weight = np.array([part[1:] for part in parts], dtype=float).T[..., None]
    alive, working = np.ones((len(parts), runs), bool), np.ones(runs, bool)
    running, output, services = np.zeros((3, runs))
    age = 0.0
    for index, length in enumerate(map(float, model.intervals)):
        if index > 0:
            services[working] += 1
        # The rest of each life, given survival to the virtual age.
        totals = [
            distribution.cumulative_hazard(age) - np.log1p(-rng.random(runs))
            for distribution in distributions
        ]
        left = np.array(
            [
                distribution.time_at_hazard(h) - age
                for distribution, h in zip(distributions, totals, strict=True)
            ]
        )
        left = np.where(alive & working, np.maximum(left, 0), 0)
        run = np.minimum(left.min(axis=0) if series else left.max(axis=0), length)
        # Utility at one random moment of the run is an unbiased estimate of its average.
        moment = run * rng.random(runs)
        utility = np.where(left > moment, level * np.exp(-decay * (age + moment)), 0.0)
        output += run * (utility.min(axis=0) if series else (weight * utility).sum(axis=0))
        running += run
        alive &= left >= length
        working &= alive.all(axis=0) if series else alive.any(axis=0)
        kept = 1 - float(model.effectiveness)
        age = age + kept * length if model.virtual_age == "kijima-1" else kept * (age + length)
    preventive = np.where(working, 1.0, 0.0)
    stops = {"service": services, "preventive": preventive, "corrective": 1 - preventive}
    cycle = running + sum(count * model.stop_times[name] for name, count in stops.items())
    cost = np.asarray(sum(count * model.stop_costs[name] for name, count in stops.items()))
    estimates = {
        "utility": estimate(output, cycle).within(0),
        "availability": estimate(running, cycle).within(0, 1),
        "cost_rate": estimate(cost, cycle).within(0),
        "profit_rate": estimate(model.revenue * output - cost, cycle),
        "cycle_length": estimate(cycle).within(0),
    }
    rates = {
        resource: estimate(np.asarray(sum(stops[name] * by[name] for name in by)), cycle).within(0)
        for resource, by in model.stop_uses.items()
    }
    return {
        **noting_few_failures(estimates, ~working),
        "failure_probability": proportion(~working),
        **noting_few_failures(rates, ~working),
    }
