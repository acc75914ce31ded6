"""From synthetic work orders to one plan."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import relopt

pytestmark = pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")

START, DAYS, MACHINES = pd.Timestamp("2020-01-01"), 1500, 12
READING = {"data": "replacements", "as_of": START + pd.Timedelta(days=DAYS), "bootstrap": 40}
COSTS = {
    "Part": ["SEAL", "belt", "lamp", "=casing"],
    "PM cost": [400, 50, 10, 900],
    "CM cost": [3000, 300, 40, 5000],
    "PM crew hours": [6, 2, 1, 9],
    "CM crew hours": [8, 3, 1, 20],
}


@pytest.fixture(scope="module")
def orders():
    rng, rows = (
        np.random.default_rng(3),
        [("M0", "=casing", "PM", 10), ("M0", "=casing", "CM", 900)],
    )
    for part, (shape, scale) in {"belt": (3, 200), "lamp": (0.7, 150), "seal": (2.5, 300)}.items():
        for machine in range(MACHINES):
            lives, planned = scale * rng.weibull(shape, 40), scale * rng.uniform(0.8, 2, 40)
            days = np.cumsum(np.minimum(lives, planned))
            kinds = np.where(lives < planned, "CM", "PM")
            rows += [(f"M{machine}", part, *it) for it in zip(kinds, days, strict=True)]
    table = pd.DataFrame(rows, columns=["Equipment", "Part", "Work type", "Date"])
    table = table[table["Date"] < DAYS]
    return table.assign(Date=(START + pd.to_timedelta(table["Date"], unit="D")).dt.floor("min"))


@pytest.fixture(scope="module")
def plant(orders):
    return relopt.interval(orders, costs=COSTS, limit={"crew hours": 240}, per=365, **READING)


def test_parts_are_ranked_by_what_all_their_units_save(plant):
    assert plant.assets == ["seal", "belt", "lamp", "=casing"]
    seal, _, lamp, casing = plant.to_dict()["assets"]
    saved = MACHINES * (seal["run_to_failure"]["cost_rate"] - seal["cost_rate"])
    assert (seal["rank"], seal["saving_rate"]) == (1, pytest.approx(saved))
    assert (lamp["interval"], lamp["due"], lamp["agreement"]) == (None, [], 1)
    assert "only one failure" in casing["status"]


def test_a_limit_counts_every_unit_in_service(plant):
    table = [
        {"asset": name, **plant[name].parameters, **{key: at[row] for key, at in COSTS.items()}}
        for row, name in enumerate(plant.assets[:3])
        for _ in range(MACHINES)
    ]
    each = relopt.interval(pd.DataFrame(table), limit={"crew hours": 240}, per=365)
    assert plant.limits[0]["price"] > 0
    assert plant.limits[0]["price"] == pytest.approx(each.limits[0]["price"], rel=1e-5)
    assert plant["seal"].interval == pytest.approx(each[0].interval, rel=1e-5)


def test_the_bootstrap_is_of_the_interval_within_the_limit(plant):
    belt = plant.to_dict()["assets"][1]
    assert belt["interval_alone"] < belt["bootstrap"]["low"] < belt["interval"]
    assert belt["interval"] < belt["bootstrap"]["high"]


def test_the_oldest_parts_are_due_first(plant, orders):
    last = orders[orders["Part"] == "seal"].groupby("Equipment")["Date"].max()
    ages = ((READING["as_of"] - last) / pd.Timedelta(days=1)).sort_values(ascending=False)
    due = plant["seal"].due
    assert [it["asset"] for it in due] == list(ages.index)
    assert [it["due_in"] for it in due] == pytest.approx(list(plant["seal"].interval - ages))
    assert len(plant.due) == 2 * MACHINES


def test_the_workbook_and_the_page_hold_the_plan(plant, tmp_path):
    plant.save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Plan", "Limits", "Due", "Notes"]
    assert [(cell.value, cell.data_type) for cell in book["Plan"]["A"]][-1] == ("=casing", "s")
    assert book["Limits"]["D2"].value == plant.limits[0]["price"]
    assert book["Due"].max_row == 1 + len(plant.due)
    page = plant.to_html()
    assert page.index("Each part") < page.index("Limits") < page.index("Due first")


def test_costs_given_once_fill_what_the_table_lacks(orders):
    table, once = {"part": ["seal", "sael"], "corrective cost": [9, 9]}, {"preventive_cost": 1}
    both = relopt.interval(orders, costs=table, corrective_cost=5, **once, **READING)
    for part, cost in (("seal", 9), ("belt", 5)):
        own = relopt.interval(**both[part].parameters, corrective_cost=cost, **once)
        assert both[part].interval == pytest.approx(own.interval)
    assert any("no part for these rows of the table of costs: 'sael'" in it for it in both.warnings)
    assert "no row for it" in relopt.interval(orders, costs=table, **once, **READING)["belt"].status


def test_the_orders_of_one_part_find_its_row(orders, plant):
    belt = relopt.interval(orders[orders["Part"] == "belt"], costs=COSTS, **READING)
    assert belt.interval == pytest.approx(plant.to_dict()["assets"][1]["interval_alone"])


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        (COSTS | {"Part": ["a", "b", "c", "d"]}, "none of the records' parts"),
        (COSTS | {"Part": ["seal", "Seal", "c", "d"]}, "two rows for the part"),
        (COSTS | {"PM time (h)": [1] * 4, "CM time (h)": [5] * 4}, "times are in hours"),
        ({"PM cost": [1], "CM cost": [5]}, "needs a column 'part'"),
    ],
)
def test_a_table_of_costs_that_does_not_fit_is_refused(orders, costs, message):
    with pytest.raises(relopt.InputError, match=message):
        relopt.interval(orders, costs=costs, **READING)


def test_no_output_replaces_the_table_of_costs(orders, tmp_path):
    pd.DataFrame(COSTS).to_csv(path := tmp_path / "costs.csv", index=False)
    with pytest.raises(relopt.InputError):
        relopt.interval(orders, costs=path, **READING).save(path)
    assert path.read_text().startswith("Part,")


def test_the_legend_explains_only_the_columns_that_are_shown(plant):
    screen, notebook = " ".join(str(plant).split()), plant._repr_html_()
    for sentence in ("The rate is cost per day.", "The saving is against"):
        assert sentence not in screen
        assert sentence in notebook
    assert "'sure' is the share" in screen


def test_the_parts_that_are_due_go_by_the_interval_as_it_is_printed(plant):
    rows = [line.split() for line in str(plant).splitlines() if line]
    header = next(row for row in rows if row[:1] == ["part"])
    printed = {row[0]: row[header.index("interval")] for row in rows if row[0] in ("seal", "belt")}
    first = rows.index(["asset", "part", "age", "interval", "due", "in"]) + 2
    for _, part, age, interval, due_in in rows[first : first + 10]:
        assert float(interval) == float(printed[part])
        assert float(due_in) == pytest.approx(float(interval) - float(age))
