"""Slips in a problem file that would otherwise give an answer."""

import pytest

import relopt
from relopt.errors import InputError
from relopt.problem.loader import parse_problem
from relopt.problem.schema import TomlTable, Whole

TWINS = """
[parameters]
"{0}" = 2
[variables]
"{1}" = {{ low = 1, high = 3 }}
[optimize]
minimize = "{2}"
"""
GROUP = '[model]\nkind = "system"\nwhile_down = "run"\nunits.duty = {{ failure = 0.001, repair = 0.1, {} }}'


@pytest.mark.parametrize(
    ("used", "unused"), [("y", "Y"), ("mu", "Mu"), ("\u03bc", "\u00b5"), ("lambda", "lamda")]
)
def test_an_unused_variable_beside_its_twin_is_refused(used, unused):
    with pytest.raises(InputError, match=f"nothing uses it, but the parameter '{used}'"):
        parse_problem(TWINS.format(used, unused, used), name="p")
    assert parse_problem(TWINS.format(used, unused, f"{used} * {unused}"), name="p").variables


def test_a_variable_that_no_goal_depends_on_is_named_in_the_result():
    text = TWINS.format("price", "hours", "price") + '[measures]\nshown = "2 * hours"'
    with pytest.warns(relopt.ReloptWarning, match="depends on the variable 'hours', so"):
        problem = parse_problem(text, name="p")
    solution = relopt.solve(problem, "random", budget=5)
    assert "unused-variable" in [warning.code for warning in solution.warnings]
    limited = text.replace("[optimize]", '[optimize]\nsubject_to = "shown <= 4"')
    assert not parse_problem(limited, name="p").warnings


def test_a_common_cause_needs_two_working_units():
    with pytest.raises(InputError, match=r"duty\.beta: can never act.*count = 2 and needed = 1"):
        parse_problem(GROUP.format("spares = 1, standby = 1, beta = 0.1"), name="p")
    for sound in ("count = 2, beta = 0.1", 'count = "n", beta = 0.1', "spares = 1, beta = 0"):
        assert parse_problem("[parameters]\nn = 1\n" + GROUP.format(sound), name="p").measures()


def test_two_causes_with_one_rate_survive_expand():
    system = parse_problem(GROUP.format("count = 2, spares = 1, standby = 2"), name="p")
    written = parse_problem(relopt.expand(system).text, name="q")
    assert written.measures()["mtsf"] == pytest.approx(system.measures()["mtsf"])


@pytest.mark.parametrize(
    "line", ["rate = 0,5", "rate = \u201c2\u201d", r'file = "C:\data\x.csv"', "x = [1,"]
)
def test_a_syntax_error_shows_its_line(line):
    with pytest.raises(InputError, match=r"decimal point.*curly.*backslash") as refusal:
        parse_problem(f"[parameters]\n{line}\n", name="p")
    assert f"`{line}`" in str(refusal.value)


def test_a_whole_number_may_have_an_exponent():
    class Table(TomlTable):
        budget: Whole

    assert Table.read({"budget": 1e2}).budget == 100
    with pytest.raises(InputError, match="budget: must be a whole number"):
        Table.read({"budget": 1.5})


def test_a_field_is_offered_only_names_that_it_may_use():
    with pytest.raises(InputError, match=r"unknown name 'mtbf'; choose from n$"):
        parse_problem("[parameters]\nn = 1\n" + GROUP.format('count = "mtbf"'), name="p")
