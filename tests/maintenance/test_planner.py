"""What the five commands that advise an interval do alike."""

import numpy as np
import pytest

import relopt

COSTS = {"preventive_cost": 500, "corrective_cost": 5000}
# Each command, with every input but a scale.
COMMANDS = {
    "interval": {**COSTS},
    "overhaul": {"overhaul_cost": 600, "repair_cost": 500},
    "inspection": {"defect_rate": 0.05, "inspection_cost": 200, **COSTS},
    "proof_test": {"test_time": 0.1, "test_renews": True},
    "wear": {"failure_level": 300, "inspection_cost": 10, **COSTS},
}


def table_for(command, scales):
    return {"shape_rate" if command == "wear" else "shape": [2] * len(scales), "scale": scales}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_wholly_invalid_fleet_gives_statuses(command):
    with pytest.warns(relopt.ReloptWarning, match="2 of 2 assets have no answer"):
        fleet = getattr(relopt, command)(table_for(command, [-1, -1]), **COMMANDS[command])
    assert [status[:12] for status in fleet.to_frame()["status"]] == ["error: scale"] * 2
    assert [warning.code for warning in fleet.warnings] == ["assets-without-answer"]
    assert "No answer: scale" in str(fleet)


@pytest.mark.parametrize("command", ["interval", "overhaul", "inspection", "wear"])
def test_an_input_that_no_row_could_have_is_the_call_s_fault(command):
    *given, (lacking, _) = COMMANDS[command].items()
    with pytest.raises(relopt.InputError, match=f"needs {lacking}"):
        getattr(relopt, command)(table_for(command, [50, 60]), **dict(given))


@pytest.mark.parametrize("command", COMMANDS)
def test_an_asset_in_a_fleet_gets_the_answer_that_it_gets_alone(command):
    function, given = getattr(relopt, command), COMMANDS[command]
    with pytest.warns(relopt.ReloptWarning, match="1 of 3 assets have no answer"):
        fleet = function(table_for(command, [50, -1, 60]), **given)
    [shape] = table_for(command, [60]).keys() - {"scale"}
    alone = function(**{shape: 2}, scale=60, **given)
    assert fleet[2].interval == pytest.approx(alone.interval, rel=1e-6)
    assert fleet[2].measures == pytest.approx(alone.measures, rel=1e-6)


def test_each_of_many_faults_quotes_its_own_value():
    shapes = np.where(np.arange(30) % 3, 2.5, -1.0 - np.arange(30))
    with pytest.warns(relopt.ReloptWarning, match="10 of 30"):
        fleet = relopt.interval({"shape": shapes, "scale": 1000}, **COSTS)
    for shape, status in zip(shapes, fleet.to_frame()["status"], strict=True):
        assert status.endswith("ok" if shape > 0 else f"but is {shape:g}")


def test_a_fleet_s_warnings_keep_their_codes_and_are_cut_short():
    with pytest.warns(relopt.ReloptWarning):
        fleet = relopt.proof_test({"mtbf": [1e4] * 12}, vote="1oo2", test_time=1)
    codes = [warning.code for warning in fleet.warnings]
    assert codes == ["no-common-cause"] * 10 + ["more-warnings"]
    assert fleet.warnings[0].startswith("'row 0': ")
    assert [warning.code for warning in fleet[11].warnings] == ["no-common-cause"]
