import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relopt.errors import InputError
from relopt.models import structure
from relopt.models.structure.network import Link, network_diagram

NODES = st.sampled_from("stabc")
LINKS = st.lists(st.builds(Link, NODES, NODES, st.booleans()), min_size=1, max_size=8)


def grid(rows, columns):
    cells = list(itertools.product(range(rows), range(columns)))
    labels = random.Random(0).sample(range(len(cells)), len(cells))
    names = dict(zip(cells, map(str, labels), strict=True))
    links = [
        Link(names[i, j], names[other])
        for i, j in cells
        for other in [(i + 1, j), (i, j + 1)]
        if other in names
    ]
    random.Random(1).shuffle(links)
    return tuple(links), names[cells[0]], names[cells[-1]]


def connects(links):
    reached = {"s"}
    for _ in links:
        reached |= {link.end for link in links if link.start in reached}
        reached |= {link.start for link in links if link.end in reached and not link.directed}
    return "t" in reached


@given(LINKS)
def test_against_every_state_of_the_links(links):
    risks = [Fraction(1, 10 ** (3 * i) + 1) for i in range(len(links))]
    exact = {True: 0, False: 0}
    for up in itertools.product((False, True), repeat=len(links)):
        probability = math.prod(1 - q if works else q for q, works in zip(risks, up, strict=True))
        exact[connects(list(itertools.compress(links, up)))] += probability
    found = network_diagram(tuple(links), "s", "t").probabilities(
        [(float(1 - q), float(q)) for q in risks]
    )
    assert found == pytest.approx((float(exact[True]), float(exact[False])), rel=1e-13, abs=0)


@pytest.mark.parametrize(("size", "value"), [((2, 10), 0.8830686713221), ((5, 5), 0.9755565895054)])
def test_a_grid_in_shuffled_order(size, value):
    links, source, sink = grid(*size)
    diagram = network_diagram(links, source, sink)
    works, fails = diagram.probabilities([structure.units(np.full((2, 700), 0.9))] * len(links))
    assert works.shape == (2, 700) and diagram.size < 2_000
    assert np.allclose([works, 1 - fails], value, rtol=0, atol=1e-13)


def test_a_network_that_is_too_wide_is_refused():
    links = tuple(Link(str(a), str(b)) for a, b in itertools.combinations(range(30), 2))
    with pytest.raises(InputError, match="too large"):
        network_diagram(links, "0", "1")


def test_paths_in_an_order_that_would_be_exponential():
    paths = [list(range(15)), *([i, 15 + i] for i in range(15))]
    found = structure.path_sets([structure.units(0.9)] * 30, paths)
    assert found.unreliability == pytest.approx(0.19**15 - 0.09**15, rel=1e-12, abs=0)


def test_the_512_paths_of_a_ladder():
    links, source, sink = grid(2, 10)

    def paths_from(node, seen):
        if node == sink:
            yield []
            return
        for index, link in enumerate(links):
            for tail, head in link.arcs():
                if tail == node and head not in seen:
                    yield from ([index, *rest] for rest in paths_from(head, seen | {head}))

    found = structure.path_sets([structure.units(0.9)] * 28, list(paths_from(source, {source})))
    assert found.reliability == pytest.approx(0.8830686713221, abs=1e-13)
