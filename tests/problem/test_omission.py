import math

import pytest
import tomli_w

import relopt
from relopt.problem.loader import parse_problem


def valve(rate=2e-6, **more):
    """A quarterly test finds 70% of faults, and a yearly one the rest."""
    moves = [
        {"from": "good", "to": "shallow", "rate": "0.7 * lam"},
        {"from": "good", "to": "deep", "rate": "0.3 * lam"},
        {"from": "shallow", "to": "deep", "rate": "0.3 * lam"},
    ]
    for state in ("good", "shallow", "deep"):
        moves.append(
            {"from": state, "to": "deep" if state == "deep" else "good", "clock": "partial"}
        )
        moves.append({"from": state, "to": "good", "clock": "full"})
    times = {"partial": 2190, "full": 8760}
    clocks = {name: {"distribution": "fixed", "time": time} for name, time in times.items()}
    model = {"kind": "states", "start": "good", "up": ["good"], "transitions": moves}
    return {"parameters": {"lam": rate}, "model": model | {"clocks": clocks, **more}}


def load(tables):
    return parse_problem(tomli_w.dumps(tables), name="valve")


def test_evaluate_and_sweep_leave_out_only_what_has_no_exact_value():
    own = {"measures": {"pfd": "2 * mean_unavailability", "lost": "2 * unavailability"}}
    problem = load(valve(mission_time=87_600) | own)
    left_out = "the MTSF, availability, unavailability and lost are left out.*use `relopt.simulate`"
    with pytest.warns(relopt.ReloptWarning, match=left_out):
        point = relopt.evaluate(problem)
    assert point.measures["pfd"] == pytest.approx(2 * 0.00415048436, rel=1e-9)
    assert [name for name, value in point.measures.items() if math.isnan(value)] == [
        "mtsf",
        "availability",
        "unavailability",
        "lost",
    ]
    assert [warning.code for warning in point.warnings] == ["measures-left-out"]
    with pytest.warns(relopt.ReloptWarning, match=left_out):
        table = relopt.sweep(problem, over={"lam": [2e-6, 4e-6]}).to_frame()
    assert table["pfd"][0] == pytest.approx(point.measures["pfd"])


def test_one_model_with_no_exact_value_does_not_block_another():
    pump = {"kind": "system", "while_down": "run", "units": {"p": {"failure": 1, "repair": 3}}}
    tables = valve()
    tables["models"] = {"valve": tables.pop("model"), "pump": pump}
    with pytest.warns(relopt.ReloptWarning, match=r"valve\.mtsf, .* are left out"):
        assert load(tables).measures()["pump.availability"] == pytest.approx(0.75)


@pytest.mark.parametrize(("rate", "advice"), [(2e-6, "use `relopt.simulate`"), (1e-12, "too rare")])
def test_it_is_a_refusal_if_nothing_of_the_model_is_left(rate, advice):
    with pytest.raises(relopt.InputError, match=f"no exact solution.*{advice}"):
        load(valve(rate) | {"measures": {"twice": "2 * lam"}}).measures()
