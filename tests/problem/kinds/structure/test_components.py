import math
import pickle
from pathlib import Path

import pandas as pd
import pytest

import relopt
from benchmarks import references
from relopt.errors import InputError

EXAMPLE = Path(__file__).parents[4] / "examples" / "components.csv"
GOAL = '[optimize]\nmaximize = "reliability"\nsubject_to = ["cost <= 130", "weight <= 191"]'


@pytest.fixture
def load(tmp_path):
    def loaded(table, keys="max_count = 4", rest="", model="", file="parts.csv"):
        if table:
            (tmp_path / file).write_text(table, encoding="utf-8")
        (tmp_path / "plant.toml").write_text(
            f'[model]\nkind = "structure"\n{model}\n'
            f'[model.components]\nfile = "{file}"\n{keys}\n{rest}'
        )
        problem = relopt.load(tmp_path / "plant.toml")
        (tmp_path / file).unlink()
        return pickle.loads(pickle.dumps(problem))

    return loaded


@pytest.mark.parametrize(("name", "mixing"), [("fyffe-single", "false"), ("fyffe-mixing", "true")])
def test_fyffe_from_a_table_is_the_built_in_problem(load, name, mixing):
    blocks = references.read("fyffe-single")["model"]["blocks"]
    rows = [
        f"{i},{kind['reliability']},{kind['uses']['cost']},{kind['uses']['weight']}"
        for i in range(1, 15)
        for kind in blocks[f"s{i}"]["options"]
    ]
    table = "\n".join(["subsystem,reliability,cost,weight", *rows])
    ours, built_in = load(table, f"mixing = {mixing}\nmax_count = 8", GOAL), relopt.load(name)
    pairs = list(zip(ours.variables, built_in.variables, strict=True))
    for a, b in pairs:
        assert bool(a.choices) == a.name.startswith("type_")
        assert (a.value_at(a.low), a.value_at(a.high), a.integer) == (b.low, b.high, b.integer)
    point = built_in.reference.point
    value, slack = ours.evaluate_at(**{a.name: point[b.name] for a, b in pairs})
    assert value[0, 0] == pytest.approx(built_in.reference.value, rel=1e-12)
    assert slack.tolist() == built_in.evaluate_at(**point)[1].tolist()


def test_a_workbook_and_how_it_was_read(load, tmp_path):
    pd.read_csv(EXAMPLE).assign(Maker="Acme").to_excel(tmp_path / "parts.xlsx", index=False)
    problem = load(None, file="parts.xlsx")
    found = problem.measures(type_pump=2, n_pump=2)
    assert found["reliability"] == pytest.approx(0.95 * (1 - 0.08**2) * 0.88 * 0.96)
    assert (found["cost"], found["weight"]) == (22, 39)
    [note] = problem.notes
    assert "2 = 'screw'" in note and "ignored: 'Maker'" in note and "'Weight (kg)'" in note


def test_the_best_types_are_proven(load):
    table = "subsystem,reliability,cost\na,0.9,5\na,0.6,1\na,0.8,3\nb,0.7,2\nb,0.95,4"
    goal = '[optimize]\nmaximize = "reliability"\nsubject_to = ["cost <= 7"]'
    solution = relopt.solve(load(table, "max_count = 2", goal))
    assert solution.proven and solution.value == pytest.approx((1 - 0.4**2) * 0.95)
    assert solution.x == {"type_a": 2, "n_a": 2, "type_b": 2, "n_b": 1}


def test_a_fixed_plant_joined_by_the_files_own_blocks(load):
    problem = load(
        "Stage;Unreliability;Qty;Price;Part no\nmain pump;1e-18;2;1,50 €;7\nb;0,5;1;2 €;8",
        'ignore = ["Part no"]',
        '[model.blocks]\ntop = { parallel = ["main pump", "b"] }',
        model='system = "top"',
    )
    expected = {"reliability": 1, "unreliability": 5e-37, "price": 5}
    assert problem.measures() == pytest.approx(expected, rel=1e-13, abs=0)
    assert not problem.variables


def test_rates_in_standby_with_the_files_own_start(load):
    problem = load(
        "subsystem,failure rate,min,max\na,0.01,2,5",
        'time = 100\nstandby = true\nswitch = 0.9\nswitch_model = "on-demand"',
        "[parameters]\nn_a = 3",
    )
    assert problem.measures()["reliability"] == pytest.approx((1 + 0.9 + 0.81 / 2) / math.e)
    assert [(v.name, v.low, v.high) for v in problem.variables] == [("n_a", 2, 5)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("subsystem,cost\na,1", "no column for the reliability"),
        ("subsystem,reliability\na,90", "row 2.*between 0 and 1"),
        ("subsystem,unreliability (%)\na,0.5", "scaled"),
        ("subsystem,rate\na,0.5", "'time' is missing"),
        ("subsystem,reliability,cost\na,0.9,1\nb,0.9,", "row 3, column 'cost'"),
        ("subsystem,reliability,cost\na,0.9,1\nb,0.9,ask\nc,0.9,tbd", "ignore"),
        ("subsystem,reliability,cost (a),cost (b)\na,0.9,1,2", "name of its own"),
        ("subsystem,reliability,cost\na,0.9,1\n,0.8,1", "row 3.*blank"),
        ("subsystem,type,reliability\na,x,0.9\na,x,0.8", "twice"),
        ("subsystem,reliability\npump,0.9\nPump,0.8", "too alike"),
        ("subsystem,type,reliability\npump,a,0.9\npump.,b,0.8", "too alike"),
        ("subsystem,rate,k\na,0.9,2", "say what column 'k' is"),
        ("subsystem,reliability,max\na,0.9,2\na,0.8,3", "must agree"),
        ("subsystem,reliability,count\na,0.9,2\na,0.8,3", "two types"),
        ("subsystem,reliability,min\na,0.9,5", "above the most"),
        ("subsystem,reliability,max\na,0.9,2.5", "whole number"),
    ],
)
def test_a_faulty_table(load, table, message):
    with pytest.raises(InputError, match=message):
        load(table)
