"""Slips in a diagram are refused, and sound diagrams that resemble them are not."""

import math

import pytest

import relopt
from relopt.errors import InputError, ReloptWarning
from relopt.models.states import StateModel, Transition
from relopt.problem.loader import parse_problem
from relopt.warning import collecting


def model(moves, up, **more):
    transitions = [Transition(*move.split(">"), rate=1) for move in moves.split()]
    return StateModel(start=up.split()[0], up=up.split(), transitions=transitions, **more)


@pytest.mark.parametrize(
    ("moves", "up", "names"),
    [
        ("good>broken brokn>good", "good", ("brokn", "broken")),
        ("good>down dwon>good", "good", ("dwon", "down")),
        ("good>down Down>good Down>scrap", "good", ("Down", "down")),
        ("good>wron worn>down down>good", "good worn", ("worn", "wron")),
        ("working>down down>workng", "working", ("workng", "working")),
        ("S0>S1 S11>S0", "S0", ("S11", "S1")),
        ("S0>S1 S1>SO", "S0", ("SO", "S0")),
    ],
)
def test_a_misspelt_state_is_refused_with_both_spellings(moves, up, names):
    with pytest.raises(InputError, match="'{}' has no way .* looks like '{}'".format(*names)):
        model(moves, up)


@pytest.mark.parametrize(
    ("moves", "up"),
    [
        ("good>failed_a good>failed_b", "good"),
        ("good>failed_a good>failed_b failed_b>good", "good"),
        ("good>failedA good>failedB failedB>good", "good"),
        ("good>fail_safe good>fail_unsafe fail_safe>good", "good"),
        ("S0>S1 S1>S2 S2>S3", "S1 S0 S2"),
        ("one_good>none_good", "one_good"),
        ("AB>Ab AB>aB aB>AB", "AB"),
        ("UUUU>UUUD UUUD>UUDD", "UUUU UUUD"),
    ],
)
def test_states_that_are_merely_alike_are_sound(moves, up):
    with collecting() as found:
        assert model(moves, up).measures()["mtsf"] > 0
    assert not found


def test_a_state_under_two_names_is_refused():
    with pytest.raises(InputError, match="'failed' has no way in, and 'broken' no way out"):
        model("good>broken failed>good", "good")
    assert model("good>broken broken>good", "good").measures()["availability"] == 0.5


def test_what_has_no_effect_is_warned_of():
    with pytest.warns(ReloptWarning), collecting() as found:
        model("up>down down>up spare>up", "up", clocks={"repair": relopt.Fixed(time=1)})
    assert [warning.code for warning in found] == ["unused-clock", "state-named-once"]


def load(*moves, clocks=(), top=""):
    lines = [top, '[model]\nkind = "states"\nstart = "good"\nup = ["good"]']
    rows = ['{{ from = "{}", to = "{}", {} }}'.format(*move.split(" ", 2)) for move in moves]
    lines.append(f"transitions = [{', '.join(rows)}]")
    lines += [
        f'clocks.{k} = {{ distribution = "fixed", time = {v} }}' for k, v in dict(clocks).items()
    ]
    return parse_problem("\n".join(lines), name="p")


def test_an_exact_repeat_is_refused_and_other_rates_add():
    moves = "good broken rate = 0.01", "broken good rate = 0.1"
    assert load(*moves).measures()["mtsf"] == pytest.approx(100)
    assert load(*moves, "good broken rate = 0.03").measures()["mtsf"] == pytest.approx(25)
    with pytest.raises(InputError, match=r"entry 3\): repeats entry 1"):
        load(*moves, "good broken rate = 1e-2")


@pytest.mark.parametrize("clock", ["proof_test", "annualVisit", "inspection", "TI"])
def test_a_test_that_starts_at_the_fault_is_asked_about(clock):
    fault, found = "good stuck rate = 1e-6", f'stuck good clock = "{clock}"'
    clocks = {clock: 8760}
    with pytest.raises(InputError, match=r'add \{ from = "good", to = "good".*restart = true'):
        load(fault, found, clocks=clocks)
    periodic = load(fault, found, f'good good clock = "{clock}"', clocks=clocks)
    assert periodic.measures()["unavailability"] == pytest.approx(
        1 + math.expm1(-0.00876) / 0.00876
    )
    at_fault = load(f"{fault}, restart = true", found, clocks=clocks)
    assert at_fault.measures()["unavailability"] == pytest.approx(8760 / 1_008_760)


def test_a_clock_that_can_find_nothing_is_a_test_whatever_its_name():
    moves = (
        "good worn rate = 1",
        'worn worn clock = "c"',
        "worn out rate = 1",
        'out good clock = "c"',
    )
    with pytest.raises(InputError, match="looks like a periodic test"):
        load(*moves, clocks={"c": 2})


@pytest.mark.parametrize(
    ("state", "clock"), [("down", "repair"), ("down", "test_rig_repair"), ("under_test", "test")]
)
def test_a_fixed_duration_needs_no_question(state, clock):
    problem = load(
        f"good {state} rate = 0.1", f'{state} good clock = "{clock}"', clocks={clock: 10}
    )
    assert problem.measures()["availability"] == pytest.approx(0.5)


def test_a_clock_that_is_always_restarted_is_refused():
    def valve(restart, top="[parameters]\nT = 2190"):
        moves = ["good deep rate = 1e-6", 'good good clock = "full"', 'deep good clock = "full"']
        moves += [f'{s} {s} clock = "partial", restart = {restart}' for s in ("good", "deep")]
        return load(*moves, clocks={"partial": '"T"', "full": 8760}, top=top)

    with pytest.raises(InputError, match="'full' can never run out"):
        valve("true")
    assert valve("false").model
    assert valve("true", "[variables]\nT = { low = 1, high = 1e5 }").variables
