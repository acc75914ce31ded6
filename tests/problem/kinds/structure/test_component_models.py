"""Tables of components with capacities, repair or standby. The numbers are synthetic."""

import itertools
import math

import pytest

import relopt
from relopt.errors import InputError

REPAIRED = """Subsystem,Failure rate,Repair rate,needed,Cost,Space
a,0.163,1.1,3,4,2
b,0.074,0.69,2,5,6
c,0.169,0.6,1,11,3
d,0.071,0.73,2,11,6
"""
CAPACITIES = "subsystem,reliability,capacity,cost\npump,0.9,40,2\npump,0.8,70,3\npipe,0.99,100,1\n"
CHEAPEST = 'minimize = "cost"\nsubject_to = "reliability >= 0.9"'
AVAILABLE = 'maximize = "availability"\nsubject_to = ["cost <= 117", "space <= 72"]'


@pytest.fixture
def load(tmp_path):
    def load(table, keys, goals, model=""):
        (tmp_path / "parts.csv").write_text(table)
        (tmp_path / "p.toml").write_text(
            f'[model]\nkind = "structure"\ncomponents = {{ file = "parts.csv", {keys} }}\n'
            f"{model}\n[optimize]\n{goals}"
        )
        return relopt.load(tmp_path / "p.toml")

    return load


def test_repaired_units_are_allocated_for_availability(load):
    solution = relopt.solve(load(REPAIRED, "max_count = 7", AVAILABLE))
    assert solution.proven and list(solution.x.values()) == [5, 4, 3, 4]
    assert solution.value == pytest.approx(0.966227275361, abs=1e-12)
    assert list(solution.measures) == ["availability", "unavailability", "cost", "space"]


@pytest.mark.parametrize("header", ["MTTR", "Mean time to repair (h)", "Repair time"])
def test_a_mean_repair_time_gives_what_every_state_does(load, header):
    table = f"subsystem,Failure rate (per hour),{header},count,needed\na,0.1,2.5,3,2\n"
    expected = sum(
        math.prod(0.8 if is_up else 0.2 for is_up in state)
        for state in itertools.product((0, 1), repeat=3)
        if sum(state) >= 2
    )
    problem = load(table, "mixing = false", 'maximize = "availability"')
    assert problem.measures()["availability"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "keys", "goals", "message"),
    [
        (REPAIRED, ", time = 8", CHEAPEST, "remove `time` and use `availability`"),
        (REPAIRED, "", CHEAPEST, "'reliability' does not go with repair"),
        (REPAIRED.replace("0.69", "0"), "", AVAILABLE, "must be above 0"),
        (REPAIRED.replace("0.69", ""), "", AVAILABLE, "a repair rate or MTTR"),
        ("subsystem,reliability,MTTR\na,0.9,3\n", "", CHEAPEST, "needs a column of failure rates"),
        ("subsystem,rate (1/year),MTTR (h)\na,2,3\n", "", AVAILABLE, "different units"),
    ],
)
def test_faulty_repairs(load, table, keys, goals, message):
    with pytest.raises(InputError, match=message):
        load(table, f"max_count = 7{keys}", goals)


def test_capacity_is_a_resource_only_without_a_demand(load):
    assert "capacity" in load(CAPACITIES, "max_count = 3", CHEAPEST).measure_names
    assert (
        "capacity" not in load(CAPACITIES, "max_count = 3", CHEAPEST, "demand = 80").measure_names
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("70", "-70", "must be 0 or more, but is -70"),
        ("70", "", "blank"),
        ("capa", "x", "no column"),
    ],
)
def test_faulty_capacities(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(CAPACITIES.replace(old, new), "max_count = 3", CHEAPEST, "demand = 80")


@pytest.mark.parametrize("mixing", ["true", "false"])
def test_a_demand_that_no_design_meets_names_the_subsystem(load, mixing):
    problem = load(CAPACITIES, f"max_count = 3, mixing = {mixing}", CHEAPEST, "demand = 250")
    with pytest.warns(relopt.ReloptWarning, match="demand of 250.*working, 'pump' cannot"):
        solution = relopt.solve(problem)
    assert solution.proven and not solution.feasible


def test_each_subsystem_may_choose_its_strategy(load):
    table = "subsystem,rate,cost\nfrail,1,1\nsound,0.001,1\n"
    keys = 'max_count = 3, time = 1, switch = 0.95, switch_model = "mission", standby = '
    goals = 'maximize = "reliability"\nsubject_to = "cost <= 5"'
    chosen = relopt.solve(load(table, keys + '"choose"', goals))
    assert chosen.x == {"n_frail": 3, "standby_frail": 1, "n_sound": 2, "standby_sound": 0}
    assert chosen.value == pytest.approx((1 + 0.95 * 1.5) / math.e * (1 - math.expm1(-0.001) ** 2))
    mixed = relopt.solve(load(table, keys + 'true, active = "choose"', goals))
    assert mixed.proven and mixed.value == pytest.approx(chosen.value)


@pytest.mark.parametrize(
    ("name", "floor", "cost", "reliability"),
    [
        ("coal-transport-single", 0.975, 16.450, 0.977438478892),
        ("coal-transport-single", 0.980, 16.520, 0.980759603983),
        ("coal-transport-single", 0.990, 17.050, 0.993735571684),
        ("coal-transport", 0.975, 12.855, 0.976153902314),
        ("coal-transport", 0.980, 14.770, 0.980090290685),
        ("coal-transport", 0.990, 15.870, 0.992114116380),
    ],
)
def test_coal_transport(name, floor, cost, reliability):
    solution = relopt.solve(name, "exact", set={"floor": floor})
    assert solution.proven and solution.value == pytest.approx(cost)
    assert solution.measures["reliability"] == pytest.approx(reliability, abs=1e-12)


@pytest.mark.parametrize("header", ["MTBF", "MTTF (h)", "Mean time between failures"])
def test_a_mean_life_stands_for_the_failure_rate(load, header):
    table = f"subsystem,{header},MTTR (h),count\na,95,5,2\n"
    repaired = load(table, "mixing = false", 'maximize = "availability"')
    assert repaired.measures()["availability"] == pytest.approx(1 - 0.05**2, rel=1e-14)
    erlang = load(f"subsystem,{header},shape,count,cost\na,20,2,1,1\n", "time = 10", CHEAPEST)
    assert erlang.measures()["reliability"] == pytest.approx(2 / math.e, rel=1e-14)


def test_a_mean_life_beside_a_reliability_is_a_resource(load):
    problem = load(
        "subsystem,reliability,MTBF,count\na,0.9,50,2\n", "mixing = false", 'maximize = "mtbf"'
    )
    assert problem.measures()["mtbf"] == 100


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("subsystem,MTBF,MTTR\na,0,3\n", "'MTBF': must be above 0"),
        ("subsystem,MTBF,MTTR\na,5,3\nb,,3\n", "'MTBF': must be above 0"),
        ("subsystem,MTBF (years),MTTR (h)\na,2,3\n", "different units"),
    ],
)
def test_bad_mean_lives_are_refused(load, table, message):
    with pytest.raises(InputError, match=message):
        load(table, "max_count = 2", 'maximize = "availability"')


@pytest.mark.parametrize(
    ("aim", "floor", "best"),
    [
        ('minimize = "cost"', "reliability >= 0.9999", "reliability of any design is 0.999."),
        ('minimize = "cost"', "unreliability <= 1e-4", "unreliability of any design is 0.001."),
        ('minimize = ["cost", "unreliability"]', "reliability >= 95", "design is 0.999."),
    ],
)
def test_a_floor_that_no_design_meets_gets_the_best_that_one_does(load, aim, floor, best):
    goals = f'{aim}\nsubject_to = ["{floor}", "cost <= 6"]'
    solution = relopt.solve(load("subsystem,reliability,cost\na,0.9,2\n", "max_count = 9", goals))
    assert solution.proven and not solution.feasible
    assert best in str(solution)
