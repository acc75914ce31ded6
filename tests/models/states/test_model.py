import itertools
import tracemalloc
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relopt
from relopt.errors import InputError, ReloptWarning
from relopt.models.states import StateModel, Transition
from tests.models.states.transient_oracles import state_curves

OUTSIDE = Path(__file__).parents[4] / "shared" / "outside"


def model(edges, up, failed=None, **options):
    moves = [Transition(str(a), str(b), rate=rate) for a, b, rate in edges]
    failed = None if failed is None else list(map(str, failed))
    return StateModel(start="0", up=list(map(str, up)), failed=failed, transitions=moves, **options)


def close(value, tolerance=1e-12):
    return pytest.approx(value, rel=tolerance, abs=0)


def solve_exactly(matrix, right):
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for column in range(len(rows)):
        pivot = next(i for i in range(column, len(rows)) if rows[i][column])
        rows[column], rows[pivot] = rows[pivot], rows[column]
        for i, row in enumerate(rows):
            if i != column:
                factor = row[column] / rows[column][column]
                rows[i] = [a - factor * b for a, b in zip(row, rows[column], strict=True)]
    return [row[-1] / row[i] for i, row in enumerate(rows)]


def discounted_shares(size, edges, absorbing=()):
    """s times the Laplace transform of the state probabilities, in fractions, at a tiny s.

    Its limit is the long-run share of time whatever the classes, so it needs no graph search.
    """
    s = Fraction(1, 10**150)
    matrix = [[s * (i == j) for j in range(size)] for i in range(size)]
    for a, b, rate in edges:
        if a not in absorbing:
            matrix[a][a] += Fraction(rate)
            matrix[b][a] -= Fraction(rate)
    return solve_exactly(matrix, [s] + [0] * (size - 1)), s


RATES = st.one_of(
    st.just(0.0), st.builds(lambda m, e: m * 10.0**e, st.integers(1, 9), st.integers(-9, 3))
)


@st.composite
def diagrams(draw):
    size = draw(st.integers(2, 6))
    state = st.integers(0, size - 1)
    edges = draw(st.lists(st.tuples(state, state, RATES), min_size=size, max_size=16))
    edges += [(i, i, 0.0) for i in range(size)]
    return size, edges, draw(st.lists(st.sampled_from("uudf"), min_size=size, max_size=size))


@given(diagrams())
def test_any_diagram_agrees_with_exact_fractions(diagram):
    size, edges, status = diagram
    up, failed = ([i for i in range(size) if status[i] == s] for s in "uf")
    first = edges[0][:2]
    found = model(edges, up, failed, frequency={"moves": [tuple(map(str, first))]}).measures()

    shares, _ = discounted_shares(size, edges)
    expected = {
        "availability": sum(shares[i] for i in up),
        "unavailability": sum(shares[i] for i in range(size) if i not in up),
        "moves": sum(shares[a] * Fraction(rate) for a, b, rate in edges if (a, b) == first),
    }
    for name, value in expected.items():
        assert found[name] == close(float(value) if value > 1e-80 else 0.0)
    before, s = discounted_shares(size, edges, absorbing=failed)
    mtsf = sum(before[i] for i in range(size) if i not in failed) / s
    assert found["mtsf"] == (np.inf if mtsf > 1e75 else close(float(mtsf)))


@given(diagrams(), st.lists(st.tuples(RATES, RATES), min_size=2, max_size=6))
def test_a_point_does_not_depend_on_its_batch(diagram, points):
    size, edges, status = diagram
    up = [i for i in range(size) if status[i] == "u"]

    def at(first, second):
        return model([(*edges[0][:2], first), (*edges[1][:2], second), *edges[2:]], up).measures()

    together = at(*np.array(points).T)
    for index, point in enumerate(points):
        assert at(*point) == {name: values[index] for name, values in together.items()}


@pytest.mark.filterwarnings("ignore:state .* is named only once")
@pytest.mark.parametrize("seed", range(12))
def test_a_replayed_batch_has_the_bits_of_a_solved_one(seed):
    """A rate of 0 at one point sends the whole batch to the solver."""
    random = np.random.default_rng(seed)
    size = 7 if seed else 40
    pairs = [(random.integers(state), state) for state in range(1, size)]
    pairs += random.integers(size, size=(seed or 161, 2)).tolist()
    rates = 10.0 ** random.uniform(-6, 2, (len(pairs), 5))
    rates[0, -1] = 0

    def at(points):
        edges = [(*pair, rate) for pair, rate in zip(pairs, rates[:, points], strict=True)]
        moves = {"moves": [tuple(map(str, pairs[0]))]}
        return model(edges, range(size - 3), [size - 1, size - 2], frequency=moves).measures()

    solved = at(slice(None))
    for points in (slice(4), slice(1), 2):
        for name, values in at(points).items():
            np.testing.assert_array_equal(values, solved[name][points], strict=True)


def test_a_replay_keeps_the_checks_and_the_shapes():
    unit = model([(0, 1, 1.0), (1, 0, 3.0)], [0], time_in={"working": ["0"]})
    found = unit.with_numbers([np.array([[1.0], [2.0]]), 2.0], {}).measures()
    assert found["availability"] == close(np.array([[2 / 3], [1 / 2]]))
    assert not np.shares_memory(found["availability"], found["working"])
    grid = unit.with_numbers([np.array([[1.0], [2.0]]), np.array([2.0, 6.0])], {}).measures()
    assert grid["availability"] == close(np.array([[2 / 3, 6 / 7], [1 / 2, 3 / 4]]))
    with pytest.raises(InputError, match="each of the 2 transitions, but has 3"):
        unit.with_numbers([1.0, 2.0, 3.0], {})
    for fault in (-1.0, np.nan, np.inf):
        for repair in (fault, np.array([1.0, fault, 2.0])):
            with pytest.raises(InputError, match=r"entry 2\).rate: must be a finite number"):
                unit.with_numbers([1.0, repair], {}).measures(["mtsf"])


def test_three_units_with_rates_nine_orders_apart():
    edges = [(0, 1, 3e-9), (1, 2, 2e-9), (2, 3, 1e-9), (1, 0, 1), (2, 1, 1), (3, 2, 1)]
    found = model(edges, [0, 1, 2]).measures()
    assert found["mtsf"] == close(500000002000000005500000000 / 3, 1e-14)
    assert found["unavailability"] == close(3 / 500000001500000003000000003, 1e-14)


def test_warm_standby():
    problem = relopt.load("standby-mtsf")
    assert problem.measures()["mtsf"] == close(18.0540694546192)
    assert problem.measures()["availability"] == close(0.949831798619624)
    fast = {"alpha2": 5, "alpha3": 5, "alpha4": 5}
    assert problem.measures(alpha1=5, beta1=0.1, **fast)["mtsf"] == close(261.575073470478)
    assert problem.measures(alpha1=0.1, beta1=5, **fast)["availability"] == close(0.994388620132444)


def test_landing_gear():
    expected = {
        "mtsf": 586599728.3725,
        "availability": 0.8805301672291,
        "downtime": 0.119468615101,
        "busy": 0.1194698327709,
        "profit": 165472.8436974,
    }
    found = relopt.load("landing-gear").measures()
    assert {name: found[name] for name in expected} == close(expected, 5e-12)


@pytest.mark.skipif(not OUTSIDE.is_dir(), reason="the outside models are not beside the checkout")
@pytest.mark.parametrize(
    ("name", "measure", "published"),
    [
        ("cluster-4", "availability", 0.9999212408513793),
        ("embedded-2", "mtsf", (423.8443172811176 + 0.2931856862419295) * 3600),
    ],
)
def test_published_large_models(name, measure, published):
    assert relopt.load(OUTSIDE / f"{name}.toml").measures()[measure] == close(published, 1e-11)


def queue(size, forward, back):
    return [(i, i + 1, forward) for i in range(size - 1)] + [
        (i + 1, i, back) for i in range(size - 1)
    ]


@pytest.mark.parametrize(("forward", "back"), [(1.0, 1.0), (3.0, 1.0), (1.0, 1.01)])
def test_a_chain_of_ten_thousand_states(forward, back):
    size = 10_000
    found = model(queue(size, forward, back), range(size - 1)).measures()
    ratio = mpmath.mpf(forward) / back
    totals = list(itertools.accumulate(ratio**i for i in range(size)))
    assert found["unavailability"] == close(float(ratio ** (size - 1) / totals[-1]), 1e-11)
    mtsf = sum(totals[i] / (forward * ratio**i) for i in range(size - 1))
    assert found["mtsf"] == close(float(mtsf), 1e-11)


def test_a_large_tangled_model_stays_sparse_and_right():
    units, rates = 11, 10.0 ** -np.arange(1, 12)
    edges = [
        (s, s ^ 1 << u, 1.0 if s >> u & 1 else rates[u])
        for s in range(2**units)
        for u in range(units)
    ]
    chain = model(edges, range(2**units - 1))
    tracemalloc.start()
    found = chain.measures(["unavailability"])["unavailability"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == close(np.prod(rates / (1 + rates)))
    assert peak < 8 * 4**units


def test_an_mtsf_beyond_floats_says_so():
    with pytest.warns(ReloptWarning, match="finite but above"):
        assert model(queue(60, 1e-9, 1), range(59)).measures()["mtsf"] == np.inf


def test_extreme_rates_are_solved_in_wider_arithmetic():
    rates = np.array([1e-200, 1.0])
    edges = [(0, 1, 1 / rates), (1, 0, rates), (1, 2, rates), (2, 1, rates)]
    assert model(edges, [1]).measures()["availability"] == close([0.5, 1 / 3])


def test_too_many_states_are_refused():
    with pytest.raises(InputError, match="limit is 50,000"):
        model([(i, i + 1, 1) for i in range(50_000)], [0])


def test_curves_of_one_unit_match_the_closed_form():
    fail, repair, times = 1e-6, 1e3, np.array([0, 1e-3, 1, 1e6, 1e8])
    curves = state_curves(model([(0, 1, fail), (1, 0, repair)], [0]), times)
    assert curves["reliability"] == close(np.exp(-fail * times), 1e-11)
    down = fail / (fail + repair) * -np.expm1(-(fail + repair) * times)
    assert curves["availability"] == close(1 - down, 1e-14)


def test_curves_of_a_large_model_match_the_erlang_distribution():
    times = np.array([0, 100.0, 150, 200])
    curves = state_curves(model([(i, i + 1, 2.0) for i in range(300)], range(300)), times)
    expected = [float(mpmath.gammainc(300, 2 * t, regularized=True)) for t in times]
    assert curves["reliability"] == close(expected, 1e-9)
