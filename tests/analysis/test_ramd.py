import math
from itertools import pairwise

import numpy as np
import openpyxl
import pytest
from scipy import integrate, linalg, stats

import relopt
from relopt.models.dependability import least_dependability
from relopt.problem.loader import parse_problem

STOCK = """
units.chest = { failure = 0.02, repair = 0.4 }
units.refiner = { count = 2, needed = 1, failure = 0.03, repair = 0.25 }
units.screen = { failure = 0.015, repair = 0.3 }
units.pump = { spares = 1, failure = 0.04, repair = 0.2 }
crews.r = { serves = ["refiner"] }
crews.p = { serves = ["pump"] }
"""
# From exact fractions and matrix exponentials, with R(10) and M(5) last.
RIGHT = {
    "chest": [0.952380952, 50, 50, 2.5, 20, 0.957293425, 0.818730753, 0.864664717],
    "refiner": [0.977301387, 188.888889, 172.222222, 4, 43.0555556, 0.978761847, 0.962536153, 0.713495203],
    "screen": [0.952380952, 66.6666667, 66.6666667, 3.33333333, 20, 0.957293425, 0.860707976, 0.776869840],
    "pump": [0.967741935, 175, 150, 5, 30, 0.970355541, 0.962425241, 0.632120559],
    "the plant": [0.864633693, 22.3555651, 21.0645527, 3.29784824, 6.38736264, 0.889032712, 0.652801264, 0.785778472],
}  # fmt: skip
MEASURES = [
    "availability",
    "mtsf",
    "mean_up_time",
    "mttr",
    "dependability_ratio",
    "least_dependability",
]


def text(units, while_down):
    return f'[model]\nkind = "system"\nwhile_down = "{while_down}"\n{units}'


def plant(units, while_down="freeze"):
    return parse_problem(text(units, while_down), name="plant")


def test_the_stock_plant_has_the_right_table(cli, write):
    found = cli("ramd", write(text(STOCK, "freeze")), "--at", 10, "--at", 5, "--json").json
    rows = [*found["subsystems"], found["system"]]
    assert [row["name"] for row in rows] == list(RIGHT)
    for row in rows:
        values = [
            *(row[name] for name in MEASURES),
            row["reliability"][0],
            row["maintainability"][1],
        ]
        assert values == pytest.approx(RIGHT[row["name"]], rel=4e-9)


def test_the_gains_are_those_of_the_product_form_and_equal_ones_tie():
    def availability(chest=0.05, refiner=0.12, screen=0.05, pump=0.2):
        return 1 / (1 + chest + 2 * refiner**2 / (1 + 2 * refiner) + screen + pump**2 / (1 + pump))

    ranking = relopt.ramd(plant(STOCK)).ranking
    assert [gain[:2] for gain in ranking] == [
        (1, "pump"),
        (2, "chest"),
        (2, "screen"),
        (4, "refiner"),
    ]
    for gain, ratio in zip(ranking, [0.2, 0.05, 0.05, 0.12], strict=True):
        better, perfect = (
            availability(**{gain.name: x}) - availability() for x in (0.9 * ratio, 0)
        )
        assert gain[2:5] == pytest.approx([better, better, perfect], rel=1e-9)


@pytest.mark.parametrize(
    ("repair", "quicker"),
    [
        ('"weibull", shape = 2, scale = 5', '"weibull", shape = 2, scale = 4.5'),
        ('"fixed", time = 5', '"fixed", time = 4.5'),
    ],
)
def test_shorter_repairs_scale_any_distribution(repair, quicker):
    def standby(distribution):
        units = f"units.a = {{ spares = 1, failure = 0.1, repair = {{ distribution = {distribution} }} }}"
        return plant(units + '\ncrews.c.serves = ["a"]', "idle")

    before, after = (standby(each).measures()["availability"] for each in (repair, quicker))
    (gain,) = relopt.ramd(standby(repair), at=1).ranking
    assert gain.shorter_repairs == pytest.approx(after - before, rel=1e-8)


def test_a_subsystem_has_a_shared_crew_to_itself():
    units = STOCK[: STOCK.index("crews")] + 'crews.one.serves = ["chest", "refiner", "pump"]'
    found = relopt.ramd(plant(units, "idle"), at=10)
    for row in found.subsystems:
        assert row.availability == pytest.approx(RIGHT[row.name][0])
    assert found.system.availability == plant(units, "idle").measures()["availability"]


def test_a_condition_joins_groups_and_an_unread_group_is_no_subsystem():
    units = 'up = "a + b >= 1 and c >= 1"\n' + "\n".join(
        f"units.{name} = {{ failure = 1, repair = 3 }}" for name in ("a", "lamp", "b", "c")
    )
    pair, single = relopt.ramd(plant(units, "run"), at=0.5).subsystems
    assert (pair.name, single.name) == ("a + b", "c")
    assert pair.availability == pytest.approx(15 / 16)
    assert pair.maintainability == pytest.approx(1 - math.exp(-3))


# At the lower rate, most states are too rare to be followed.
@pytest.mark.parametrize("rate", [0.1, 1e-5])
def test_an_outage_through_hundreds_of_states_matches_a_birth_and_death_chain(rate):
    units = "\n".join(f"units.u{i} = {{ failure = {rate}, repair = 1 }}" for i in range(9))
    failed = np.arange(1.0, 10)
    generator = np.diag(rate * (9 - failed[:-1]), 1) + np.diag(failed[1:], -1)
    generator -= np.diag(failed + rate * (9 - failed))
    right = [1 - linalg.expm(generator * time)[0].sum() for time in (0, 0.5, 3)] + [1]
    found = relopt.ramd(plant(units, "run"), at=[0, 0.5, 3, 1e12]).system
    assert found.maintainability == pytest.approx(right, abs=1e-12)


@pytest.mark.parametrize(
    ("repair", "survival"),
    [
        ('"weibull", shape = 0.5, scale = 5', stats.weibull_min(0.5, scale=5).sf),
        ('"uniform", low = 2, high = 6', stats.uniform(2, 4).sf),
        ('"fixed", time = 6', lambda time: time < 6),
    ],
)
def test_a_standby_pairs_outage_is_what_is_left_of_a_repair(repair, survival):
    def lasts(time):
        def second_failure(age):
            return math.exp(-0.1 * age) * survival(age + time)

        return integrate.quad(second_failure, 0, 400, points=[max(2 - time, 0), 6 - time])[0]

    units = f"units.a = {{ spares = 1, failure = 0.1, repair = {{ distribution = {repair} }} }}"
    found = relopt.ramd(plant(units + '\ncrews.c.serves = ["a"]', "idle"), at=[1, 4]).system
    right = [1 - lasts(time) / lasts(0) for time in (1, 4)]
    assert found.maintainability == pytest.approx(right, abs=1e-6)


def test_an_outage_of_several_erlang_repairs_matches_a_chain_of_their_stages():
    # Two of three must work. State 0 is all good, and 2 n - 1 and 2 n have n failed.
    generator = np.zeros((7, 7))
    generator[0, 1] = 0.3
    for state in range(1, 7):
        generator[state, state + 1 if state % 2 else max(state - 3, 0)] = 0.5
        if state < 5:
            generator[state, state + 2] = 0.1 * (3 - (state + 1) // 2)
    generator -= np.diag(generator.sum(axis=1))
    flows = linalg.null_space(generator.T)[:3, 0] @ generator[:3, 3:]
    over = [1 - (flows @ linalg.expm(generator[3:, 3:] * t)).sum() / flows.sum() for t in (2, 9)]
    works = [linalg.expm(generator[:3, :3] * t)[0].sum() for t in (2, 9)]

    repair = '{ distribution = "gamma", shape = 2, scale = 2 }'
    units = f"units.a = {{ count = 3, needed = 2, failure = 0.1, repair = {repair} }}"
    found = relopt.ramd(plant(units + '\ncrews.c.serves = ["a"]', "run"), at=[2, 9]).system
    assert found.maintainability == pytest.approx(over, abs=1e-6)
    assert found.reliability == pytest.approx(works, abs=1e-6)


def test_overlapping_general_repairs_leave_out_only_the_plants_maintainability():
    unit = '{ failure = 0.1, repair = { distribution = "weibull", shape = 2, scale = 3 } }'
    with pytest.warns(relopt.ReloptWarning, match="maintainability of the plant is left out: sev"):
        found = relopt.ramd(plant(f"units.a = {unit}\nunits.b = {unit}", "run"), at=3)
    assert found.subsystems[0].maintainability == pytest.approx(1 - math.exp(-1), abs=1e-6)
    assert found.system.reliability == pytest.approx(math.exp(-0.6))
    assert found.to_dict()["system"]["maintainability"] == [None]
    assert len(found.plot().axes[1].lines) == 3


def test_a_plant_without_repair_is_ranked_by_its_mtsf():
    found = relopt.ramd(
        plant("units.a.failure = 1\nunits.b.failure = 3\nunits.z.failure = 0", "run")
    )
    assert [gain.name for gain in found.ranking] == ["b", "a", "z"]
    assert found.ranking[0].mtsf == pytest.approx(1 / 3.7 - 1 / 4)
    assert found.to_dict()["subsystems"][2]["mtsf"] is None
    assert "Improve b first" in str(found)


def test_a_state_diagram_has_only_the_plants_row(tmp_path):
    line, diagram = plant(STOCK), tmp_path / "diagram.toml"
    relopt.expand(line).save(diagram)
    whole, drawn = relopt.ramd(line, at=5), relopt.ramd(diagram, at=5)
    assert (drawn.subsystems, drawn.ranking) == ([], [])
    for name in [*MEASURES, "reliability", "maintainability"]:
        assert getattr(drawn.system, name) == pytest.approx(getattr(whole.system, name))


def test_the_default_times_span_an_outage_and_the_mission_or_the_mtsf():
    assert relopt.ramd(plant(STOCK)).times.tolist() == [1, 2, 5, 10, 20, 50]
    assert relopt.ramd(plant(STOCK + "mission_time = 8")).times.tolist() == [1, 2, 5, 8, 10, 20]


def test_an_availability_near_one_shows_its_digits():
    found = relopt.ramd(plant("units.a = { failure = 1.5e-9, repair = 1 }"), at=1)
    assert "0.9999999985" in str(found)


def test_a_subsystem_that_all_but_never_fails_widens_only_its_own_column():
    units = "units.a = { failure = 1.5e-9, repair = 1 }\nunits.b = { failure = 1, repair = 1 }"
    assert "0.9999999985 0.367879 0.367879" in " ".join(
        str(relopt.ramd(plant(units), at=1)).split()
    )


def test_an_mtsf_near_the_largest_float_has_default_times():
    assert 1 in relopt.ramd(plant("units.a = { failure = 1e-308, repair = 1 }")).times


@pytest.mark.parametrize("ratio", [1e-3, 0.5, 3, 1e6])
def test_the_least_dependability_is_the_papers_formula(ratio):
    exponent = math.log(ratio) / (ratio - 1)
    printed = 1 - (math.exp(-exponent) - math.exp(-ratio * exponent)) / (ratio - 1)
    assert least_dependability(ratio) == pytest.approx(printed)
    assert least_dependability(1) == pytest.approx(least_dependability(1 + 1e-9))


def test_files_hold_every_table_and_latex_fits_two_columns(tmp_path, pdflatex):
    found = relopt.ramd(plant(STOCK.replace("pump", "feed_pump_1")), at="0:50:6")
    found.save(tmp_path / "ramd.xlsx")
    book = openpyxl.load_workbook(tmp_path / "ramd.xlsx")
    assert book.sheetnames == ["All", "Measures", "Reliability", "Maintainability", "Ranking"]
    assert book["All"]["B6"].value == book["Measures"]["B7"].value == found.system.availability
    assert "assumes exponential" in book["Measures"]["A10"].value
    assert found.to_frame()["R(10)"][0] == pytest.approx(math.exp(-0.2))
    found.save(tmp_path / "ramd.tex")
    start = r"\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}"
    assert "Overfull" not in pdflatex(start + r"Text.\input{ramd}\end{document}")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["spares-crews", "--at", "-1"], "--at: must be"),
        (["spares-crews", "--at", "0:1:5000"], "1 to 1,000 times"),
        (["spares-crews", "--digits", "0"], "--digits: must be a whole number from 1 to 15"),
        (
            ["spares-crews", "--set", "repair_rate=-1"],
            "model.units.truck.repair: 'repair_rate' must",
        ),
        (["rrap-series"], 'kind = "system" or kind = "states"'),
    ],
)
def test_bad_input_is_named(cli, arguments, message):
    outcome = cli("ramd", *arguments)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


def test_a_column_of_gains_has_one_notation():
    units = "units.a = { failure = 0.1, repair = 1 }\nunits.b = { failure = 1e-8, repair = 1 }"
    for result in relopt.ramd(plant(units), at=1), relopt.sweep(plant(units), subsystems=True):
        *_, first, second = (row for row in str(result).splitlines() if row[:2] in ("a ", "b "))
        assert first.count("e") == second.count("e") > 0


def test_long_times_do_not_overlap_along_the_axis():
    figure = relopt.ramd(plant("units.a = { failure = 1e-6, repair = 1 }"), at=1e6).plot()
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].get_xticklabels()]
    assert len(boxes) > 2 and all(left.x1 < right.x0 for left, right in pairwise(boxes))
