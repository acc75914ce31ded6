"""A reference is dropped once the problem has been edited so that it no longer holds."""

import re

import pytest

import relopt
from relopt.problem import catalog

OWN = """
[variables]
x = {{ low = 0, high = 9 }}
[optimize]
minimize = "x^2 + {}"
subject_to = "x^2 >= {}"
[reference]
value = 3
point = {{ x = 1.414 }}
"""


@pytest.mark.parametrize("has_point", [True, False])
@pytest.mark.parametrize(
    ("old", "new"),
    [("lambda = 0.01", "lambda = 0.02"), (">= 0.99", ">= 0.9"), ("low = 1,", "low = 0.1,")],
)
def test_an_edited_copy_of_a_built_in_problem(write, old, new, has_point):
    text = relopt.show_problem("cold-standby").text.replace(old, new)
    with pytest.warns(relopt.ReloptWarning, match="that of the built-in cold-standby"):
        problem = relopt.load(write(text if has_point else re.sub(r"\npoint = .*", "", text)))
    assert problem.reference is None and problem.with_parameters().reference is None


def test_an_edit_that_changes_no_result_keeps_it(write):
    text = relopt.show_problem("cold-standby").text.replace("one_good", "single")
    assert relopt.load(write(text)).reference.value == pytest.approx(87.430321855777)


def test_a_user_s_own_is_held_against_its_rounded_point(write):
    assert relopt.load(write(OWN.format(1, 2))).reference.value == 3
    for edit in ((1.1, 2), (1, 2.1)):
        with pytest.warns(relopt.ReloptWarning, match="its point is no longer"):
            assert relopt.load(write(OWN.format(*edit))).reference is None


@pytest.mark.parametrize("name", catalog.built_in())
def test_every_built_in_reference_holds_as_a_user_s_own(write, name):
    problem = relopt.load(name)
    text = problem.text.replace('\nmethod = "', '\nmethod = "Mine. ')
    assert (relopt.load(write(text)).reference is None) == (problem.reference is None)
