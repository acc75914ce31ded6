"""Shared limits, against methods that share no code with the product. All data are synthetic."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import relopt

YEAR = 8760
PLANT = {
    "asset": ["feed pump", "compressor", "conveyor", "fan", "heat exchanger", "gearbox"],
    "shape": [2.5, 2.0, 3.2, 1.8, 1.5, 2.2],
    "scale": [4000, 6000, 3000, 9000, 15000, 12000],
    "decay": [1e-4, 8e-5, 5e-5, 4e-5, 2e-4, 2e-5],
    "revenue": [50, 120, 30, 20, 80, 60],
    "preventive cost": [2000, 6000, 900, 500, 3000, 4000],
    "corrective cost": [9000, 30000, 5000, 3000, 12000, 25000],
    "preventive time": [8, 24, 6, 4, 16, 12],
    "corrective time": [40, 96, 24, 20, 60, 72],
    "preventive crew hours": [16, 72, 12, 8, 48, 24],
    "corrective crew hours": [90, 300, 50, 40, 160, 150],
}
GAUSS_LEGENDRE = np.polynomial.legendre.leggauss(200)
COSTS = {"preventive_cost": 1, "corrective_cost": 5}
HOURS = {"preventive_uses": {"hours": 4}, "corrective_uses": {"hours": 5}}


def without(*names):
    return {name: column for name, column in PLANT.items() if name not in names}


def intervals(result):
    return [result[name].interval for name in result]


def rates(table, row, age):
    """One Weibull asset's long-run rates under age replacement, by Gauss-Legendre quadrature."""
    own = {name: column[row] for name, column in table.items()}
    nodes, weights = GAUSS_LEGENDRE
    times = age * (nodes + 1) / 2
    alive = np.exp(-((times / own["scale"]) ** own["shape"])) * weights * age / 2
    planned = np.exp(-((age / own["scale"]) ** own["shape"]))
    amounts = {
        name: planned * own.get(f"preventive {name}", 0)
        + (1 - planned) * own.get(f"corrective {name}", 0)
        for name in ("cost", "time", "crew hours")
    }
    earned = own.get("revenue", 0) * alive @ np.exp(-own.get("decay", 0) * times)
    amounts["loss"] = amounts["cost"] - earned
    if "revenue" not in own and "preventive time" in own:
        amounts["loss"] = amounts["time"]
    return {name: amount / (alive.sum() + amounts["time"]) for name, amount in amounts.items()}


def at_prices(table, prices):
    def best(row):
        def priced(log_age):
            own = rates(table, row, np.exp(log_age))
            return own["loss"] + sum(price * own[name] for name, price in prices.items())

        bounds = np.log(np.array([0.01, 2]) * table["scale"][row])
        return np.exp(optimize.minimize_scalar(priced, bounds=bounds, options={"xatol": 1e-9}).x)

    return [best(row) for row in range(6)]


def test_the_six_assets_within_a_thousand_hours():
    plant = relopt.interval(PLANT, limit={"crew hours": 1000}, per=YEAR)
    expected = [1428.524, 2249.277, 1471.485, 2637.652, 1923.760, 3716.658]
    assert intervals(plant) == pytest.approx(expected, abs=1e-3)
    data = plant.to_dict()
    alone = [930.951, 1266.737, 1018.568, 1160.626, 746.822, 2538.863]
    assert [asset["interval_alone"] for asset in data["assets"]] == pytest.approx(alone, abs=1e-3)
    totals = {"profit_rate": 315.387335, "profit_rate_alone": 323.177693}
    assert data["total"] == pytest.approx(totals, abs=1e-6)
    [limit] = data["limits"]
    figures = {"limit": 1000, "used": 1000, "price": 422.325, "used_alone": 1575.984}
    assert limit == pytest.approx({"name": "crew hours", **figures}, abs=1e-3)
    assert limit["used"] <= 1000
    assert sum(asset["uses"]["crew hours"] for asset in data["assets"]) == pytest.approx(1000)
    assert data["limit_cost"] == pytest.approx((323.177693 - 315.387335) * YEAR, abs=0.01)
    assert data["optimal"]


@pytest.mark.parametrize(
    ("table", "limit"),
    [
        (without("revenue", "decay", "preventive time", "corrective time"), {"crew hours": 820}),
        (without("revenue", "decay"), {"cost": 79_700}),
        (PLANT, {"time": 330}),
        (PLANT, {"crew hours": 900, "cost": 86_500, "time": 1e4}),
    ],
    ids=["cost", "availability", "profit", "several"],
)
def test_each_asset_chooses_the_plan_at_its_prices(table, limit):
    # With the limits met, and only binding ones priced, that proves the optimum (Everett).
    plant = relopt.interval(table, limit=limit, per=YEAR)
    prices = {it["name"]: it["price"] for it in plant.limits}
    assert max(prices.values()) > 0
    ages = at_prices(table, prices)
    assert intervals(plant) == pytest.approx(ages, rel=1e-5)
    for name, most in limit.items():
        used = YEAR * sum(rates(table, row, age)[name] for row, age in enumerate(ages))
        assert used == pytest.approx(most, rel=1e-5) if prices[name] else used < most


def test_the_price_is_that_of_a_search_on_the_multiplier():
    def excess(price):
        ages = at_prices(PLANT, {"crew hours": price})
        return YEAR * sum(rates(PLANT, *pair)["crew hours"] for pair in enumerate(ages)) - 1300

    plant = relopt.interval(PLANT, limit={"crew hours": 1300}, per=YEAR)
    price = optimize.brentq(excess, 0, 500, xtol=1e-5)
    assert plant.limits[0]["price"] == pytest.approx(price, rel=1e-5)


def test_simulated_years_use_the_hours_and_earn_the_profit():
    plant, rng = (
        relopt.interval(PLANT, limit={"crew hours": 1000}, per=YEAR),
        np.random.default_rng(0),
    )
    hours = profit = 0
    for row, age in enumerate(intervals(plant)):
        own = {name: column[row] for name, column in PLANT.items()}
        lives = own["scale"] * rng.weibull(own["shape"], 400_000)
        ran = np.minimum(lives, age)
        cost, stopped, crew = (
            np.where(lives < age, own[f"corrective {name}"], own[f"preventive {name}"]).sum()
            for name in ("cost", "time", "crew hours")
        )
        earned = -own["revenue"] * np.expm1(-own["decay"] * ran).sum() / own["decay"]
        hours += YEAR * crew / (ran.sum() + stopped)
        profit += (earned - cost) / (ran.sum() + stopped)
    assert (hours, profit) == pytest.approx((1000, 315.387), rel=3e-3)


def lognormal_curves(mu, sigma, planned_hours):
    """The cost and the hours of a year at each age; the last is as good as never."""
    ages = np.append(0, np.exp(mu + sigma * np.linspace(-6, 8, 20_000)))
    alive = stats.lognorm(sigma, scale=np.exp(mu)).sf(ages)
    cycles = YEAR / integrate.cumulative_trapezoid(alive, ages)
    return (5 - 4 * alive[1:]) * cycles, planned_hours * alive[1:] * cycles


@pytest.mark.parametrize("hours", [8, 25, 60, 90])
def test_assets_that_jump_do_as_well_as_by_dynamic_programming(hours):
    table = {
        "mu": [7, 7.2, 6.8, 7],
        "sigma": [0.6, 0.62, 0.58, 0.6],
        "preventive hours": [4, 5, 3, 4],
    }
    steps = 1500
    least = np.zeros(steps + 1)  # by the hours allowed so far
    for asset in zip(*table.values(), strict=True):
        cost, used = lognormal_curves(*asset)
        own = np.array(
            [cost[used <= most + 1e-9].min() for most in np.linspace(0, hours, steps + 1)]
        )
        least = np.array([(least[: end + 1] + own[end::-1]).min() for end in range(steps + 1)])
    given = {"distribution": "lognormal", "corrective_uses": {"hours": 0}, **COSTS}
    plant = relopt.interval(table, limit={"hours": hours}, per=YEAR, **given)
    assert plant.limits[0]["used"] <= hours
    # Whole steps of hours cost the program a little, so the plan must be no worse.
    total = YEAR * plant.to_dict()["total"]["cost_rate"]
    assert least[-1] * (1 - 1e-4) < total <= least[-1] * (1 + 1e-7)
    assert plant.optimal


def test_like_units_in_blocks_may_do_best_at_different_intervals():
    keywords = {"limit": {"hours": 190}, "per": YEAR, "policy": "block", **COSTS, **HOURS}
    rows = relopt.interval({"shape": [3, 3, 4], "scale": [900, 900, 1200]}, **keywords)
    both = relopt.interval({"shape": [3, 4], "scale": [900, 1200], "units": [2, 1]}, **keywords)
    assert max(plant.limits[0]["used"] for plant in (rows, both)) <= 190
    assert rows.limit_cost < both.limit_cost


def test_a_gap_that_is_left_open_is_said_and_bounds_the_optimum():
    count, hours = 600, 1234.5
    table = {"mu": [7] * count, "sigma": [0.6] * count}
    uses = {"preventive_uses": {"hours": 4}, "corrective_uses": {"hours": 0}}
    plant = relopt.interval(
        table, distribution="lognormal", limit={"hours": hours}, per=YEAR, **COSTS, **uses
    )
    cost, used = lognormal_curves(7, 0.6, 4)
    # So many like assets share the hours equally, and the rest run to failure.
    best = min(n * cost[n * used <= hours].min() + (count - n) * cost[-1] for n in range(1, count))
    total = YEAR * plant.to_dict()["total"]["cost_rate"]
    assert plant.limits[0]["used"] <= hours
    assert total - plant.gap <= best * (1 + 1e-7)
    assert total == pytest.approx(best, rel=1e-5)
    assert not plant.optimal
    assert "not proven optimal" in " ".join(str(plant).split())


def test_a_limit_that_does_not_bind_changes_nothing():
    plant = relopt.interval(PLANT, limit={"Crew_Hours": 2000}, per=YEAR)
    assert intervals(plant) == intervals(relopt.interval(PLANT))
    assert (plant.limits[0]["price"], plant.limit_cost) == (0, 0)


def test_with_no_hours_for_planned_work_all_run_to_failure():
    table = without("corrective crew hours", "revenue", "decay")
    plant = relopt.interval(table, limit="crew hours=0", per=1, corrective_uses="crew hours=0")
    assert intervals(plant) == [np.inf] * 6
    assert plant["fan"].reason == "no interval pays within the limits"


def test_the_least_that_would_do_does():
    with pytest.raises(relopt.InputError, match=r"would do is 808\.17 for 'crew hours'"):
        relopt.interval(PLANT, limit={"crew hours": 808.16}, per=YEAR)
    assert (
        relopt.interval(PLANT, limit={"crew hours": 808.17}, per=YEAR).limits[0]["used"] <= 808.17
    )


def test_limits_that_clash_give_the_least_of_each_beside_the_other():
    # Under minimal repair a life of shape 2 has T / 1e6 failures per unit of time.
    uses = {
        "preventive_uses": {"crew": 1, "spares": 0},
        "corrective_uses": {"crew": 0, "spares": 1},
    }
    given = {"shape": 2, "scale": 1000, "policy": "minimal-repair", "per": 1000, **COSTS, **uses}
    with pytest.raises(relopt.InputError, match=r"2\.0001 for 'crew'.*or 1\.0001 for 'spares'"):
        relopt.interval(limit={"crew": 1, "spares": 0.5}, **given)
    assert relopt.interval(limit={"crew": 1, "spares": 2}, **given).interval == pytest.approx(1000)


@pytest.mark.parametrize(
    ("given", "hours"), [({"policy": "minimal-repair"}, 220), ({"discount": 1e-3}, 190), ({}, 190)]
)
def test_a_row_of_several_units_is_as_many_rows(given, hours):
    keywords = {"limit": {"hours": hours}, "per": YEAR, **COSTS, **HOURS, **given}
    rows = relopt.interval({"shape": [3, 3, 4], "scale": [900, 900, 1200]}, **keywords)
    both = relopt.interval({"shape": [3, 4], "scale": [900, 1200], "units": [2, 1]}, **keywords)
    assert rows.limits[0]["used"] == pytest.approx(hours)
    assert intervals(both) == pytest.approx(intervals(rows)[1:], rel=1e-5)


def test_hours_are_not_discounted():
    life = {"shape": 2.5, "scale": 1000, "limit": {"hours": 60}, "per": YEAR, **COSTS, **HOURS}
    plain = relopt.interval(**life).interval
    assert relopt.interval(discount=1e-3, **life).interval == pytest.approx(plain)


def test_a_column_of_hours_is_not_taken_for_a_cost():
    table = {"shape": [2.5], "scale": [1000], "preventive hours": [4], "corrective hours": [5]}
    plant = relopt.interval(table, limit={"hours": 1e4}, per=YEAR, **COSTS)
    assert plant.interval == pytest.approx(493.047, abs=1e-3)


def test_a_faulty_row_is_left_out_and_named():
    table = PLANT | {"preventive crew hours": [16, -72, 12, 8, 48, 24]}
    with pytest.warns(relopt.ReloptWarning) as caught:
        plant = relopt.interval(table, limit={"crew hours": 600}, per=YEAR)
    assert "'compressor': with no answer" in str(caught[-1].message)
    assert "must be 0 or more" in plant["compressor"].status
    assert plant.limits[0]["used"] == pytest.approx(600)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"limit": {"crew hours": 900}}, "span of time"),
        ({"per": YEAR}, "goes with limit"),
        ({"preventive_uses": {"crane": 4}}, "preventive_uses goes with a limit on 'crane'"),
        (
            {"limit": {"cost": 1e6}, "per": YEAR, "corrective_uses": {"crane": 4}},
            "limit on 'crane'",
        ),
        ({"limit": {"crew hours": -1}, "per": YEAR}, "0 or more"),
        ({"limit": {"crew hours": 900}, "per": 0}, "above 0"),
        ({"limit": "900", "per": YEAR}, "NAME=VALUE"),
        ({"limit": {"crane": 900}, "per": YEAR}, "a column 'preventive crane'"),
        ({"limit": {"cost": 1, "Cost": 2}, "per": YEAR}, "a name of its own"),
        ({"limit": {"crew hours": 1}, "per": 1, "preventive_uses": {"crew hour": 1}}, "did you"),
    ],
)
def test_a_bad_limit_is_refused(keywords, message):
    with pytest.raises(relopt.InputError, match=message):
        relopt.interval(PLANT, **keywords)


@pytest.mark.parametrize(
    ("table", "keywords"),
    [
        (PLANT, {"limit": {"crew hours": 900, "money": 86_500, "downtime": 1e4}, "per": YEAR}),
        (PLANT, {}),
        (
            {
                "asset": ["1 a", "1-A", "?"],
                "shape": [3, 0.8, 2],
                "scale": [900] * 3,
                "qty": [3, 1, 2],
            },
            {"limit": {"hours": 360}, "per": YEAR, **COSTS, **HOURS},
        ),
        ({"shape": np.linspace(2, 3, 450), "scale": np.full(450, 900)}, COSTS),
    ],
    ids=["limits", "no limit", "odd names", "long sums"],
)
def test_the_problem_file_has_the_plan_as_its_optimum(table, keywords, tmp_path):
    path = tmp_path / "plant.toml"
    data = relopt.interval(table, write_problem=path, **keywords).to_dict()
    measure = f"{data['aim']}_rate"
    total = sum(asset.get("units", 1) * asset[measure] for asset in data["assets"])
    problem = relopt.load(path)
    assert problem.reference.value == pytest.approx(total)
    found = problem.evaluate([list(problem.reference.point.values())])
    assert abs(found.objectives.item()) == pytest.approx(total, rel=1e-9)
    slack = [limit["used"] - limit["limit"] for limit in data.get("limits", [])]
    assert (-found.slack).ravel().tolist() == pytest.approx(slack, abs=1e-6)
