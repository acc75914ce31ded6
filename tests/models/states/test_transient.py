import mpmath
import numpy as np
import pytest
from scipy import sparse, special

import relopt
from relopt.errors import AccuracyError, DomainError, InputError
from relopt.models.states import StateModel, Transition, transient_sparse
from relopt.models.states.transient import MISSION_MEASURES
from relopt.models.states.transient_dense import dense_transient
from relopt.models.states.transient_sparse import implicit_transient
from tests.models.states.transient_oracles import state_curves


def close(value, tolerance=1e-12):
    return pytest.approx(value, rel=tolerance, abs=0)


def model(moves, up, periods=None, **options):
    """A move's third entry is a rate or a clock's name, and the first move leaves the start."""
    transitions = [
        Transition(str(a), str(b), **{"clock" if isinstance(how, str) else "rate": how})
        for a, b, how in moves
    ]
    clocks = {name: relopt.Fixed(time=time) for name, time in (periods or {}).items()}
    start, up = str(moves[0][0]), list(map(str, up))
    return StateModel(start=start, up=up, transitions=transitions, clocks=clocks, **options)


def valve(rate, period):
    moves = [("ok", "stuck", rate), ("ok", "ok", "test"), ("stuck", "ok", "test")]
    return model(moves, ["ok"], {"test": period})


def one_of_two():
    """A state is (hidden faults, channels in repair)."""
    hidden, seen, beta = 1e-6, 1.5e-6, 0.1
    moves = [
        ("00", "10", 2 * (1 - beta) * hidden),
        ("00", "01", 2 * (1 - beta / 2) * seen),
        ("00", "20", beta * hidden),
        ("00", "02", beta / 2 * seen),
        *[("01", "11", hidden), ("01", "02", seen), ("10", "20", hidden), ("10", "11", seen)],
        *[("01", "00", 1 / 8), ("02", "01", 2 / 8), ("11", "10", 1 / 8)],
    ]
    found = {"00": "00", "01": "01", "02": "02", "10": "01", "11": "02", "20": "02"}
    tests = [(before, after, "test") for before, after in found.items()]
    return model(moves + tests, ["00", "01", "10"], {"test": 8760}), moves, found


def test_a_short_mission_keeps_the_digits_of_its_unreliability():
    triple = model([(3, 2, 3e-5), (2, 1, 2e-5), (1, 0, 1e-5)], [3, 2, 1])
    times = np.array([1e-30, 1e-3, 10, 1e5])
    found = triple.with_mission(times).measures()
    assert found["unreliability"][2] == close(9.99850012499e-13, 1e-11)
    assert found["unreliability"] == close((-np.expm1(-1e-5 * times)) ** 3)
    assert state_curves(triple, times)["unavailability"] == close(found["unreliability"])
    mean = mpmath.quad(lambda t: (-1e4 * mpmath.expm1(-1e-5 * t)) ** 3, [0, 10]) / 1e13
    assert found["mean_unavailability"][2] == close(float(mean))
    assert found["mtsf"] == close(np.full(4, 11e5 / 6))


def test_a_batch_matches_the_closed_form_and_its_single_points():
    fail, repair, time = np.array([[1e-9], [0.3]]), 1e3, np.array([0.01, 5, 1e9])
    found = model([(0, 1, fail), (1, 0, repair)], [0]).with_mission(time).measures()
    speed = (fail + repair) * time
    down = fail / (fail + repair) * (1 + np.expm1(-speed) / speed)
    assert found["mean_unavailability"] == close(down)
    assert found["mean_availability"] == close(1 - down)
    assert found["reliability"] == close(np.exp(-fail * time))
    alone = model([(0, 1, 0.3), (1, 0, repair)], [0]).with_mission(5).measures()
    assert all(alone[name] == found[name][1, 1] for name in MISSION_MEASURES)


def test_a_mission_of_no_length_gives_the_start():
    found = valve(0.1, 2).with_mission(0).measures(MISSION_MEASURES)
    assert list(found.values()) == [1, 0, 1, 0]


def test_a_state_that_is_down_but_not_failed_spares_the_reliability():
    paused = model([(0, 1, 1.0), (1, 2, 1.0)], [0], failed=["2"])
    found = state_curves(paused, [2])
    assert found["reliability"] == close([3 * np.exp(-2)])
    assert found["availability"] == close([np.exp(-2)])


def test_bad_points_of_a_batch_are_marked():
    with pytest.raises(DomainError, match="mission_time: must be") as caught:
        valve(0.1, 1).with_mission([1, -1]).measures()
    assert caught.value.bad.tolist() == [False, True]
    with pytest.raises(AccuracyError, match="fire 1e\\+12 times") as caught:
        valve(0.1, [1e-12, 1]).with_mission(1).measures()
    assert caught.value.bad.tolist() == [True, False]


def test_a_mission_does_not_take_the_name_of_another_measure():
    with pytest.raises(InputError, match="another measure has this name"):
        model([(0, 1, 1)], [0], time_in={"reliability": ["0"]}).with_mission(1)


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 12, 8760, 1 / 8760, 3.3e-7])
def test_a_time_on_a_test_is_just_after_it_in_any_unit(unit):
    tested = valve(0.01 / unit, unit)
    on_tests = state_curves(tested, np.linspace(0, 60 * unit, 61))
    assert not on_tests["unavailability"].any()
    assert on_tests["reliability"] == close(np.exp(-0.01 * np.arange(61)))
    before = state_curves(tested, [(3 - 1e-9) * unit])
    assert before["unavailability"] == close([-np.expm1(-0.01 * (1 - 1e-9))])


def test_a_batch_of_test_intervals_matches_the_closed_form():
    rate, period, time = 1e-3, np.array([0.37, 30, 100, 250]), 100
    whole, rest = np.divmod(time, period)
    up = -(whole * np.expm1(-rate * period) + np.expm1(-rate * rest)) / rate / time
    found = valve(rate, period).with_mission(time).measures()
    assert found["mean_availability"] == close(up)


def test_the_saw_tooth_of_two_channels_matches_mpmath():
    tested, moves, found = one_of_two()
    place = {state: index for index, state in enumerate(found)}
    with mpmath.workdps(30):
        rates, firing = mpmath.zeros(6), mpmath.zeros(6)
        for source, target, rate in moves:
            rates[place[source], place[target]] += rate
            rates[place[source], place[source]] -= rate
        for before, after in found.items():
            firing[place[before], place[after]] = 1
        row = (mpmath.expm(rates * 8760) * firing) ** 3 * mpmath.expm(rates * 5)
        down = float(sum(row[0, place[state]] for state in ("02", "11", "20")))
    assert state_curves(tested, [3 * 8760 + 5])["unavailability"] == close([down])
    means = tested.with_mission([5 * 8760, 6 * 8760]).measures()["mean_unavailability"]
    assert 6 * means[1] - 5 * means[0] == close(4.592505924464e-4, 1e-11)


@pytest.mark.parametrize("year", [1, 8760])
def test_partial_and_full_tests_each_clear_their_own_faults(year):
    states = ["", "a", "b", "ab"]
    moves = [("", "a", 0.3 / year), ("b", "ab", 0.3 / year)]
    moves += [("", "b", 0.1 / year), ("a", "ab", 0.1 / year)]
    moves += [(state, state.replace("a", ""), "partial") for state in states]
    moves += [(state, "", "full") for state in states]
    tested = model(moves, [""], {"partial": year / 12, "full": year})
    months = np.array([40.5, 0.5, 7, 12, 35, 36])
    hazard = (0.3 * (months % 1) + 0.1 * (months % 12)) / 12
    found = state_curves(tested, months / 12 * year)
    assert found["unavailability"] == close(-np.expm1(-hazard), 1e-10)


@pytest.mark.parametrize(("first", "second", "up"), [("a", "b", 1), ("b", "a", 0)])
def test_clocks_due_together_fire_in_order_of_mention(first, second, up):
    ends = {"a": "safe", "b": "lost"}
    moves = [("new", ends[first], first), ("new", ends[second], second)]
    racing = model(moves, ["new", "safe"], {"a": 0.1 * 3, "b": 0.3})
    assert state_curves(racing, [0.2, 0.3])["availability"].tolist() == [1, up]


def test_a_clock_may_stop_for_good():
    moves = [("launch", "lost", 0.5), ("launch", "cruise", "phase"), ("cruise", "lost", 0.01)]
    phased = model(moves, ["launch", "cruise"], {"phase": 2})
    assert state_curves(phased, [1, 12])["reliability"] == close(np.exp([-0.5, -1.1]))


def test_a_clock_that_runs_only_after_failure_leaves_the_reliability_exact():
    repaired = model([("ok", "out", 0.1), ("out", "ok", "repair")], ["ok"], {"repair": 2})
    assert repaired.with_mission(3).measures(["reliability"])["reliability"] == close(np.exp(-0.3))


def test_a_stiff_multiprocessor_settles_at_its_long_run():
    moves = []
    for n in range(50, 1, -1):
        moves += [(n, f"x{n}", n * 0.95 / 6000), (n, f"y{n}", n * 0.05 / 6000)]
        moves += [(f"x{n}", n - 1, 360), (f"y{n}", n - 1, 12), (n - 1, n, 1)]
    machine = model([*moves, (1, 0, 1 / 6000), (0, 1, 1)], range(1, 51))
    found = state_curves(machine, [8760])
    assert found["reliability"] == close([np.exp(-50 * 8760 / 6000)])
    assert found["unavailability"] == close([float(machine.measures()["unavailability"])])


def test_thousands_of_stiff_states_match_the_product_of_two_binomials():
    size, fail, repair = 45, (1e-3, 1e-7), (50.0, 1e-5)
    moves = []
    for a, b in np.ndindex(size + 1, size + 1):
        steps = [
            ((a + 1, b), (size - a) * fail[0]),
            ((a - 1, b), a * repair[0]),
            ((a, b + 1), (size - b) * fail[1]),
            ((a, b - 1), b * repair[1]),
        ]
        moves += [((a, b), target, rate) for target, rate in steps if rate]
    times = np.array([1e-4, 1e3, 5e5, 1e6])
    found = state_curves(model(moves, list(np.ndindex(6, 12))), times)
    down = [f / (f + r) * -np.expm1(-(f + r) * times) for f, r in zip(fail, repair, strict=True)]
    first, second = special.bdtrc(5, size, down[0]), special.bdtrc(11, size, down[1])
    assert found["unavailability"] == close(first + second - first * second, 1e-9)


def test_implicit_steps_agree_with_squaring_on_random_stiff_chains():
    rng = np.random.default_rng(1)
    for _ in range(3):
        rates = np.zeros((60, 60))
        for state in range(59):
            near = np.clip(state + np.array([1, *rng.integers(-6, 3, 2)]), 0, 59)
            rates[state, near] = 10 ** rng.uniform(-5, 3, 3)
        np.fill_diagonal(rates, 0)
        good = np.where(np.arange(60) < rng.integers(5, 60), 1.0, 0.0)
        indicators, times = (
            np.column_stack([good, 1 - good]),
            10 ** rng.uniform(1, 8) * np.array([1, 9]),
        )
        found = implicit_transient(sparse.csr_array(rates), indicators, 0, times)
        assert found == close(dense_transient(rates[None], indicators, 0, [], times[None])[0], 1e-9)


def test_steps_that_are_too_long_are_noticed_and_refused(monkeypatch):
    monkeypatch.setattr(transient_sparse, "_STEPS_TO_FIRST_TIME", (10,))
    stages = [(i, i + 1, 1.0) for i in range(2100)]
    flicker = [(0, "off", 1e6), ("off", 0, 1e9)]
    with pytest.raises(AccuracyError, match="no method here can vouch"):
        state_curves(model(stages + flicker, [*range(2100), "off"]), [2100])


@pytest.mark.parametrize("unit", [1e-250, 1, 1e250])
def test_a_tiny_probability_keeps_its_digits_in_any_unit_of_time(unit):
    rare = model([(0, 1, 1e-50 / unit), (1, 2, 1e-50 / unit), (2, 3, 1 / unit)], [0, 1, 2])
    times = np.array([0.7, 3.3])
    exact = 1e-100 * (times**2 / 2 - times - np.expm1(-times))
    assert state_curves(rare, times * unit)["unreliability"] == close(exact)
