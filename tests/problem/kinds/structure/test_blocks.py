import math
import pickle

import pytest

from relopt.errors import InputError
from relopt.problem.loader import parse_problem


def measures(top, more="", **values):
    text = '[parameters]\nk = 1\n[model]\nkind = "structure"\nsystem = "top"\n[model.blocks]\n'
    problem = parse_problem(f"{text}top = {{ {top} }}\n{more}", name="plant")
    problem.measures(**values)
    return pickle.loads(pickle.dumps(problem)).measures(**values)


def network(pairs, keys=""):
    ends = [pair.split("-") for pair in pairs.split()]
    links = ", ".join(f'{{ from = "{a}", to = "{b}", reliability = 0.9 }}' for a, b in ends)
    return f'source = "s", sink = "t", {keys} links = [{links}]'


OPTIONS = 'choose = "k", options = [{ reliability = 0.9 }, { unreliability = 1e-18 }]'
RATES = 'choose = "k", options = [{ rate = 5 }, { rate = 1 }], time = 1, count = 2'


@pytest.mark.parametrize(
    ("block", "unreliability"),
    [
        ("unreliability = 1e-18", 1e-18),
        ("unreliability = 1e-18, count = 3, needed = 2", 3e-36),
        ("unreliability = 1e-18, count = 3, needed = 3", 3e-18),
        ("unreliability = 1e-18, count = 0", 1),
        ("unreliability = 1e-18, count = 2, needed = 3", 1),
        ("unreliability = 1e-18, count = 2, needed = 0", 0),
        ("unreliability = 0.75, count = 2", 0.5625),
        (f"{OPTIONS}, count = 2", 1e-36),
        ("rate = 1e-20, time = 100, count = 2", 1e-36),
        ("rate = 1e-20, time = 100, count = 2, standby = true", 0.5e-36),
        ('rate = 1, shape = "k", time = 1', 1 - 2 / math.e),
        (f'{RATES}, standby = "k - 2"', (1 - 1 / math.e) ** 2),
        (f'{RATES}, standby = true, switch = 0.9, switch_model = "mission"', 1 - 1.9 / math.e),
        (network("s-a s-b a-b a-t b-t"), 0.02152),
        (network("s-a s-b a-b a-t b-t", "directed = true,"), 0.02881),
        (network("s-t t-s"), 0.01),
        (network("s-t t-a", 'nodes = ["s", "t", "a"],'), 0.1),
    ],
)
def test_a_blocks_unreliability(block, unreliability):
    found = measures(block, k=2)
    assert found["unreliability"] == pytest.approx(unreliability, rel=1e-13, abs=0)
    assert found["reliability"] == pytest.approx(1 - unreliability, rel=1e-13)


def test_links_named_or_in_place_use_resources():
    found = measures(
        'source = 1, sink = 2, links = [{ from = 1, to = 2, block = "cable" }, '
        "{ from = 2, to = 1, reliability = 0.5, count = 2, uses = { cost = 3 } }]",
        "cable = { reliability = 0.9, uses = { cost = 1 } }",
    )
    assert (found["reliability"], found["cost"]) == pytest.approx((0.975, 7))


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (network("s-t s-pump pump-t s-pmup"), "'pmup'.*did you mean 'pump'"),
        (network("s-a b-t"), "'t' cannot be reached"),
        (network("t-s", "directed = true,"), "cannot be reached"),
        (network("s-a"), "node 't'"),
        (network("s-t s-s"), "itself"),
        (network("s-t s-x", 'nodes = ["s", "t"],'), "node 'x'"),
        ("source = 1, sink = 2, links = [{ from = 1, to = 2 }]", "needs `block`"),
        ("reliability = 0.9, unreliability = 0.1", "exactly one"),
        ("unreliability = 2", "unreliability.*between 0 and 1"),
        ("rate = 1", "'time' is missing"),
        (f"{OPTIONS}, time = 1", "only with a `rate`"),
        (f"{RATES}, standby = true, switch = 0.9", "switch_model"),
        (f"{RATES}, active = 2", "'standby' is missing"),
        (f"{RATES}, standby = 2", "1 or 0"),
    ],
)
def test_a_faulty_block(block, message):
    with pytest.raises(InputError, match=message):
        measures(block)
