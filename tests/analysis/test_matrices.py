import numpy as np
import openpyxl
import pytest

import relopt
from relopt.problem.loader import parse_problem

# Single units in series that idle while one is down: A = 1 / (1 + the sum of rate times mean repair).
PLANT = """
[parameters]
"λ" = 0.01
mtbf = 50
mu1 = 0.5
size = 3
[variables]
size = { choices = { small = 2, large = 3 } }
[model]
kind = "system"
while_down = "idle"
units.a = { failure = "λ", repair = "mu1" }
units.b = { failure = "λ", repair = 0.25 }
units.c = { failure = "1 / mtbf", repair = { distribution = "gamma", shape = 2, scale = 2.5 } }
[measures]
profit = "100 * availability - size * mu1"
"""
SHARES = {"a": 0.02, "b": 0.04, "c": 0.1}


@pytest.fixture
def plant():
    return parse_problem(PLANT, name="plant")


def test_each_subsystems_rates_vary_alone_however_they_are_written(plant):
    found = relopt.sweep(plant, subsystems=True)
    sides = [(each.rows.name, each.columns.name) for each in found.matrices]
    assert sides == [
        ("failure rate", "mu1"),
        ("failure rate", "repair rate"),
        ("1/mtbf", "repair rate"),
    ]
    assert found.matrices[2].columns.values.tolist() == [0.16, 0.18, 0.2, 0.22, 0.24]
    for each in found.matrices:
        others = 0.16 - SHARES[each.subsystem]
        own = np.divide.outer(each.rows.values, each.columns.values)
        assert each.values == pytest.approx(1 / (1 + others + own), rel=1e-12)
    assert [each[:2] for each in found.ranking] == [(1, "c"), (2, "b"), (3, "a")]


def test_a_cost_follows_a_subsystems_own_parameter(plant):
    over = {"failure": "0%", "a.repair": [1, 2], "mtbf": "-50%,0%"}
    a, _, c = relopt.sweep(plant, subsystems=True, over=over, measure="profit").matrices
    assert a.values[0] == pytest.approx([100 / 1.15 - 3, 100 / 1.145 - 6])
    assert (c.rows.name, c.rows.values.tolist()) == ("mtbf", [25, 50])
    assert c.values[0, 2] == pytest.approx(100 / 1.26 - 1.5)


def test_a_shared_load_is_scaled_and_a_group_may_have_no_repair():
    model = (
        '[model]\nkind = "system"\nwhile_down = "run"\nunits.p = { count = 2, failure = "4 / p" }'
    )
    (found,) = relopt.sweep(
        parse_problem(model, name="pair"), subsystems=True, measure="mtsf"
    ).matrices
    assert (found.rows.values[2], found.columns.values.tolist()) == (2, [0])
    assert found.values[:, 0] == pytest.approx(1 / found.rows.values)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-10%,10%", [45, 55]),
        ("-10 %, 0, +10 %", [45, 50, 55]),
        ("10%,20%", [55, 60]),
        ("-20%:20%:3", [40, 50, 60]),
        ("-50%:100%:3:log", [25, 50, 100]),
    ],
)
def test_percentages_are_changes_from_the_value_after_set(plant, text, values):
    found = relopt.sweep(plant, over={"mu1": text}, set={"mu1": 50}, measure="mtsf")
    assert found.columns["mu1"].tolist() == values


def test_a_matrix_keeps_its_shape_and_digits_in_every_format(plant, tmp_path, pdflatex):
    over = {"mu1": "0.5,1", "λ": "0%,100%"}
    found = relopt.sweep(plant, over=over, measure="100 * availability", matrix=True, digits=3)
    for ending in ("csv", "md", "tex", "xlsx", "html"):
        found.save(tmp_path / f"m.{ending}")

    def read(ending):
        return (tmp_path / f"m.{ending}").read_text(encoding="utf-8")

    assert read("csv") == "mu1 \\ λ,0.01,0.02\n0.5,86.2,82.0\n1.0,87.0,83.3\n"
    assert "| 0.5 | 86.2 | 82.0 |" in read("md")
    assert ">82.0<" in read("html")
    assert r"\mu}\textsubscript{1}" in read("tex")
    assert list(openpyxl.load_workbook(tmp_path / "m.xlsx")["100 _ availability"].values) == [
        ("mu1 \\ λ", 0.01, 0.02),
        (0.5, 86.2, 82),
        (1, 87, 83.3),
    ]
    assert found.to_dict()["matrices"][0]["values"][0][0] == pytest.approx(100 / 1.16, rel=1e-14)
    relopt.sweep(plant, subsystems=True).save(tmp_path / "all.tex")
    start = r"\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}"
    assert "Overfull" not in pdflatex(start + r"Text.\input{m}\input{all}\end{document}")


def test_long_names_get_sheets_of_their_own_with_whole_titles(tmp_path):
    units = "\n".join(f"units.{'x' * 40}{i} = {{ failure = 1, repair = 9 }}" for i in range(2))
    problem = parse_problem(f'[model]\nkind = "system"\nwhile_down = "run"\n{units}', name="long")
    relopt.sweep(problem, subsystems=True).save(tmp_path / "m.xlsx")
    book = openpyxl.load_workbook(tmp_path / "m.xlsx")
    assert book.sheetnames == ["x" * 31, "x" * 29 + " 2", "Ranking"]
    assert book.worksheets[1]["A1"].value.startswith(f"{'x' * 40}1: the plant's availability by")


def test_choices_are_shown_by_name(plant):
    found = relopt.sweep(plant, over=["mu1=1,2", "size=small,large"], measure="profit", matrix=True)
    assert list(found.matrices[0].to_frame().columns) == ["small", "large"]
    assert "small" in str(found)


def test_by_default_values_near_one_are_told_apart(plant):
    over = {"mtbf": "1e9,2e9", "λ": "1e-9,2e-9"}
    assert "0.9999999890" in str(
        relopt.sweep(plant, over=over, measure="availability", matrix=True)
    )


def test_digits_round_a_plain_sweep_too(plant):
    found = relopt.sweep(plant, over="mu1=0.512345", measure="availability", digits=2)
    assert found.to_frame().to_numpy().tolist() == [[0.512345, 0.86]]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"over": "mu1=-10%,0.6"}, "every value as a percentage"),
        ({"over": "mu1=80%,100%,120%"}, "give each a sign"),
        ({"over": "mu1=-10%,10%", "set": {"mu1": 0}}, "is 0, so no percentage"),
        ({"over": "mu2=-10%,10%"}, "did you mean 'mu1'"),
        ({"over": "mu1=1,2", "matrix": True}, "needs two parameters"),
        ({"over": ["mu1=1:2:999", "mtbf=1,2"], "matrix": True}, "up to 200 values"),
        ({"subsystems": True, "elasticities": "mtsf"}, "does not go with a matrix"),
        ({"subsystems": True, "over": "a.repairs=1,2"}, "did you mean 'a.repair'"),
        ({"subsystems": True, "measure": "a_failure_factor"}, "unknown name"),
        ({"subsystems": True, "over": "λ=1,2"}, "unknown rate"),
        ({"subsystems": True, "over": "failure=-150%,0%"}, "0 or more"),
    ],
)
def test_bad_input_is_named(plant, keywords, message):
    with pytest.raises(relopt.InputError, match=message):
        relopt.sweep(plant, **keywords)
