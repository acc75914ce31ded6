import math

import pytest

import relopt


def tuned(search, setting, **options):
    optimizer = relopt.Optimizer("dial", search, settings={"dial": setting})
    problem = relopt.Problem.from_function(lambda x: x * x, variables={"x": (-1, 1)})
    return relopt.tune(optimizer, problem, runs=3, budget=5, check_runs=20, **options)


def test_a_real_gain_is_confirmed_on_seeds_that_tuning_never_saw():
    draws = []

    def search(task, rng, dial):
        draws.append(rng.uniform(0.5, 1))
        task.evaluate([[dial * draws[-1]]] * task.budget)

    result = tuned(search, relopt.Setting(1.0, low=0, high=1), trials=8)
    assert result.gain and result.settings["dial"] < 0.5
    assert len(set(draws[:24])) == 3
    assert len(set(draws[24:]) - set(draws[:24])) == 40


def test_a_setting_that_does_nothing_is_no_real_gain():
    def search(task, rng, dial):
        rng.random(dial)
        task.evaluate(rng.uniform(-1, 1, (5, 1)))

    result = tuned(search, relopt.Setting(1, low=1, high=99), trials=12)
    assert result.settings != result.defaults
    assert result.verdict().startswith("No real gain")


def test_resuming_equals_an_unbroken_search_and_the_result_is_a_study_file(cli, tmp_path):
    arguments = [
        "tune",
        "cuckoo",
        "life-support",
        "--budget",
        200,
        "--runs",
        2,
        "--check-runs",
        3,
        "--json",
    ]
    assert cli(*arguments, "--trials", 4, "--out", tmp_path).json["trials"] == 4
    resumed = cli(*arguments, "--trials", 13, "--out", tmp_path).json
    assert resumed == cli(*arguments, "--trials", 13).json
    study = relopt.compare(tmp_path / "tuned.toml")
    schedules = {"final_pa": None, "final_step": None}
    assert study.optimizers["tuned"].settings == resumed["settings"] | schedules
    assert study.summaries[1].median == pytest.approx(resumed["checks"][0]["tuned"], nan_ok=True)
    assert "holds trials with other seed" in cli(*arguments, "--seed", 2, "--out", tmp_path).err


def test_an_optimizer_without_settings_is_refused(cli):
    assert "declares no settings" in cli("tune", "random", "standby-mtsf").err


def test_settings_that_sometimes_raise_are_no_gain():
    seen = set()

    def search(task, rng, dial):
        seen.add(rng.random())
        if dial < 1 and len(seen) == 30:
            raise RuntimeError
        task.evaluate([[dial]] * task.budget)

    assert (
        "1 run with the tuned settings failed"
        in tuned(search, relopt.Setting(1.0, low=0, high=1), trials=3).verdict()
    )


@pytest.mark.parametrize("default", [1, 1.0])
def test_a_setting_without_an_upper_limit_is_tuned_only_within_a_range(default):
    def search(task, rng, dial):
        task.evaluate([[1 / dial]])

    with pytest.raises(relopt.InputError, match=r"dial\.dial: has no finite range"):
        tuned(search, relopt.Setting(default, low=1, high=math.inf))
    ranged = relopt.Setting(default, low=1, high=math.inf, tune=(2, 9))
    assert 2 <= tuned(search, ranged, trials=2).settings["dial"] <= 9


def test_a_whole_setting_keeps_within_limits_that_are_not_whole():
    with pytest.raises(relopt.InputError, match="from 1 to 3"):
        relopt.Setting(2, low=0.5, high=3.5).check(0)
