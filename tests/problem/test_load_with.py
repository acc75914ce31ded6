import pickle

import pytest

from relopt.errors import InputError, ReloptWarning
from relopt.problem.loader import load, load_with
from relopt.warning import collecting

MISSPELT = """
[parameters]
rate = 1
[model]
kind = "states"
start = "good"
up = ["good"]
transitions = [
  { from = "good", to = "broken", rate = "rate" },
  { from = "brokn", to = "good", rate = 2 },
]
"""


def test_set_takes_numbers_and_arithmetic():
    assert load_with("cold-standby", {"lambda": "1/50"}).overrides == {"lambda": 0.02}
    assert load_with(load("cold-standby"), {"lambda": 0.5}).overrides == {"lambda": 0.5}


@pytest.mark.parametrize(
    ("values", "message"),
    [({"lambda": "fast"}, r'set\["lambda"\]: must be'), (0.02, "set takes a dict")],
)
def test_a_bad_set_is_named(values, message):
    with pytest.raises(InputError, match=message):
        load_with("cold-standby", values)


def test_a_problem_keeps_the_warnings_of_its_loading(tmp_path):
    (tmp_path / "p.toml").write_text(MISSPELT)
    with pytest.warns(ReloptWarning, match="brokn"):
        problem = load(tmp_path / "p.toml")
        problem = pickle.loads(pickle.dumps(problem.with_parameters(rate=2)))
    with collecting() as found:
        load_with(problem, {"rate": 3})
    assert any("brokn" in sentence for sentence in found)
