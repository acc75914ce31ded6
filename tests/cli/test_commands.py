import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats

import relopt

EXAMPLES = Path(__file__).parents[2] / "examples"
COSTS = ["--preventive-cost", 1, "--corrective-cost", 5]


@pytest.mark.parametrize(
    "code", ["import relopt", "main(['--help'])", "main(['evaluate', 'cold-standby'])"]
)
def test_light_commands_load_no_heavy_library(code):
    script = f"""
import contextlib, sys
from relopt.cli.main import main
with contextlib.suppress(SystemExit):
    {code}
assert not {{"pymoo", "pyswarms", "optuna", "pandas", "matplotlib", "sympy"}} & sys.modules.keys()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("words", [[], ["evaluate"], ["interval"]])
def test_help_shows_no_value_after_a_switch(cli, words):
    page = cli(*words, "--help").out
    assert "Show this message" in page and "<bool>" not in page


def test_every_public_name_exists():
    assert [getattr(relopt, name).__name__ for name in relopt.__all__] == relopt.__all__


def test_show_gives_a_file_that_evaluates_the_same(cli, write):
    copy = write(cli("show", "pump-utility").out)
    assert cli("evaluate", copy, "--set", "t1=1/2", "--json").json["measures"] == relopt.load(
        "pump-utility"
    ).measures(t1=0.5)


def test_an_infinite_measure_is_null_in_json(cli):
    assert (
        cli("evaluate", "cold-standby", "--set", "lambda=0", "--json").json["measures"]["mtsf"]
        is None
    )


def test_solve_shows_bounds_slack_and_a_held_variable(cli):
    answer = cli(
        "solve", "standby-mtsf-effort", "--budget", 1500, "--set", "alpha1=2", "--json"
    ).json
    assert answer["on_bounds"] == {"beta1": "low"}
    assert 0 <= answer["slack"]["effort <= effort_limit"] < 1e-6
    assert sum(answer["x"].values()) == pytest.approx(6.1)
    assert (answer["value"], answer["evaluations"]) == (answer["measures"]["mtsf"], 1500)


def test_solve_says_when_nothing_is_feasible(cli):
    outcome = cli("solve", "standby-mtsf-effort", "--budget", 300, "--set", "effort_limit=0")
    assert "NO FEASIBLE POINT was found. The nearest breaks: effort <= effort_limit" in outcome.out


def test_solve_writes_a_front(cli, tmp_path):
    answer = cli(
        "solve",
        "standby-front",
        "--budget",
        300,
        "--out",
        tmp_path / "f.csv",
        "--plot",
        tmp_path / "f.png",
        "--json",
    ).json
    assert np.loadtxt(tmp_path / "f.csv", delimiter=",", skiprows=1)[:, -2:].tolist() == [
        point["values"] for point in answer["front"]
    ]
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_run_sets_the_exit_status(cli, write, tmp_path, monkeypatch):
    write("def bad(task, rng):\n    print('noise')\n    raise KeyError(7)", "faulty_plugin.py")
    monkeypatch.chdir(tmp_path)
    outcome = cli(
        "compare",
        "standby-mtsf",
        "--optimizer",
        "faulty_plugin:bad",
        "--optimizer",
        "random",
        "--runs",
        2,
        "--budget",
        9,
    )
    assert outcome.status == 1
    assert "2 of 2 runs of bad on standby-mtsf failed" in outcome.out and "noise" not in outcome.out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("evaluate standby-mtfs", "did you mean 'standby-mtsf'"),
        ("evaluate none.toml", "none.toml: cannot be read"),
        ("evaluate standby-mtsf --set alpha1=-1", "'alpha1' must be"),
        ("evaluate standby-mtsf --set alpha1=nan", "--set alpha1: must be a finite number"),
        ("evaluate standby-mtsf --set alpa1=1", "did you mean 'alpha1'"),
        ("evaluate standby-mtsf --set mtsf=1", "is a measure"),
        ("solve standby-mtsf --set beta=-1", "'beta' must be"),
        ("compare standby-mtsf --set beta=-1", "'beta' must be"),
        ("solve standby-mtsf --budget 0", "budget"),
        ("solve landing-gear", "can only be evaluated"),
        ("solve standby-mtsf --plot a.jpg", "must end in"),
        ("compare standby-mtsf --runs 0", "runs"),
        ("compare --suite rap", "did you mean 'rrap'"),
        ("compare standby-front --optimizer ga", "nothing to run"),
        pytest.param(
            "compare standby-mtsf --out /dev/null/x",
            "cannot be written",
            marks=pytest.mark.skipif(sys.platform == "win32", reason="it has no /dev/null"),
        ),
        ("report .", "has no study.sqlite"),
        ("explain pump-utility", 'kind = "states"'),
        ("sweep standby-mtsf --over beta=2:1", "LOW below HIGH"),
        ("simulate bearing-tests", "needs a [model]"),
        ("interval --shape 2 --scale 1 --preventive-cost 1", "--corrective-cost"),
        ("interval --shape 2 --preventive-cost 1 --corrective-cost 2", "--shape and --scale"),
        ("interval --shape 0 --scale 1 --preventive-cost 1 --corrective-cost 2", "shape: must be"),
        (
            "interval --shape 2 --scale 1 --preventive-cost 1 --corrective-cost 2 --decay 1",
            "needs a revenue",
        ),
        ("instant --life weibul:shape=1", "did you mean 'weibull'"),
        ("reproduce gark", "did you mean 'garg'"),
    ],
)
def test_bad_input_is_exit_2_with_a_message(cli, command, message):
    outcome = cli(*command.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_interval_gives_the_answer_its_saving_and_a_problem_that_agrees(cli, tmp_path):
    answer = cli(
        "interval",
        "--shape",
        2.5,
        "--scale",
        1000,
        *COSTS,
        "--write-problem",
        tmp_path / "p.toml",
        "--json",
    ).json
    assert (answer["interval"], answer["cost_rate"]) == pytest.approx(
        (493.046957597, 0.00346204273879), rel=1e-11
    )
    assert answer["saving"] == pytest.approx(1 - 0.00346204273879 / (5 * 0.00112706049799))
    assert relopt.solve(tmp_path / "p.toml", budget=300).x["interval"] == pytest.approx(
        answer["interval"], rel=1e-6
    )


@pytest.mark.parametrize(
    ("shape", "preventive", "reason"),
    [
        (0.8, 1, "falls with age"),
        (1, 1, "does not change"),
        (2.5, 5, "costs at least"),
        (1.2, 2.5, "too mild"),
    ],
)
def test_run_to_failure_says_why(cli, shape, preventive, reason):
    answer = cli(
        "interval",
        "--shape",
        shape,
        "--scale",
        1000,
        "--preventive-cost",
        preventive,
        "--corrective-cost",
        5,
        "--json",
    ).json
    assert answer["interval"] is None and reason in answer["reason"]


def test_decay_brings_the_interval_forward_from_what_reliability_alone_gives(cli):
    answer = cli(
        "interval",
        "--shape",
        2.5,
        "--scale",
        1000,
        *COSTS,
        "--revenue",
        0.1,
        "--decay",
        1e-3,
        "--json",
    ).json
    alone = answer["reliability_alone"]
    assert alone["interval"] == pytest.approx(493.046957597)
    assert answer["interval"] < alone["interval"] and answer["profit_rate"] > alone["profit_rate"]


def test_the_bootstrap_is_seeded_and_as_wide_as_the_sampling_error(cli, write):
    def advice(seed, *flags):
        times = stats.weibull_min(2.5, scale=1000).rvs(200, random_state=seed)
        return cli(
            "interval",
            write("time\n" + "\n".join(map(str, times)), "r.csv"),
            *COSTS,
            "--json",
            *flags,
        ).json

    few, again, other = (
        advice(0, "--bootstrap", 20, *seed)["bootstrap"] for seed in ([], [], ["--seed", 2])
    )
    assert few == again != other
    first = advice(0)["bootstrap"]
    spread = np.std([advice(seed, "--bootstrap", 0)["interval"] for seed in range(25)])
    assert first["high"] - first["low"] == pytest.approx(2 * 1.96 * spread, rel=0.35)


def test_one_bad_asset_spoils_no_other(cli, write, tmp_path):
    text = "Asset,Shape,Scale,Preventive cost\n=a,2.5,1000,\nb,-1,1000,1\nc,x,1,1\nd,2.5,1000,9\ne,2,1,0\nf,2,0.5,0.5\ng,-2,1,1\n"
    assert cli("interval", write(text, "a.csv"), *COSTS, "--out", tmp_path / "o.xlsx").status == 0
    header, *rows = openpyxl.load_workbook(tmp_path / "o.xlsx").active.values
    rows = [dict(zip(header, row, strict=True)) for row in rows]
    assert [row["interval"] for row in rows] == pytest.approx(
        [493.046957597, None, None, None, None, 0.168225595628, None]
    )
    hints = [
        "ok",
        "but is -1",
        "row 4, column 'Shape'",
        "run to failure",
        "preventive_cost",
        "ok",
        "but is -2",
    ]
    assert all(hint in row["status"] for hint, row in zip(hints, rows, strict=True))


def test_each_asset_type_gets_its_own_fit(cli, write, tmp_path):
    text = "Asset type,time,event\nPump,1,0\npump ,2,1\nfan,4,0\nPump,3,1\nPump,5,1\nPump,8,1\nbelt,?,1\n"
    path = write(text, "r.csv")
    cli("interval", path, *COSTS, "--bootstrap", 20, "--out", tmp_path / "o.csv")
    pump, fan, belt = csv.DictReader((tmp_path / "o.csv").read_text().splitlines())
    assert float(pump["shape"]) == pytest.approx(2.16108850912)
    assert "no failures" in fan["status"] and "row 8, column 'time'" in belt["status"]
    assert "is the input file" in cli("fit", path, "--out", path).err
    assert path.read_text() == text


def test_fit_ranks_by_aic(cli, write):
    times = stats.lognorm(1.2).rvs(400, random_state=1)
    ranking = cli(
        "fit", write("time\n" + "\n".join(map(str, times)), "r.csv"), "--rank", "--json"
    ).json["ranking"]
    assert ranking[0]["parameters"] == pytest.approx(
        {"mu": np.log(times).mean(), "sigma": np.log(times).std()}, rel=1e-10
    )
    assert [fit["aic"] for fit in ranking] == sorted(fit["aic"] for fit in ranking)


def test_priority_is_monotone_and_ranks_the_open_rows(cli, write):
    features = np.random.default_rng(3).integers(0, 100, (10, 3))
    known = "".join(f"{w},{a},{s},{0.2 * w + 0.5 * s:.1f}\n" for w, a, s in features)
    header = "Workload,Failure rate,Sensor index,Priority\n"
    answer = cli(
        "priority", write(header + known + "10,50,10,\n100,0,100,\n", "p.csv"), "--json"
    ).json
    assert [(row["row"], row["priority"]) for row in answer["ranking"]] == [
        (13, pytest.approx(70)),
        (12, pytest.approx(7)),
    ]
    assert answer["leave_one_out_error"] < 1e-9
    truth = features @ [0.2, 0, 0.5]
    assert answer["mean_guess_error"] == pytest.approx(np.abs(truth - truth.mean()).mean() * 10 / 9)
    falling = cli(
        "priority",
        write(header + "".join(f"{i},{i},{i},{70 - i}\n" for i in range(9)), "p.csv"),
        "--json",
    )
    assert set(falling.json["slopes"].values()) == {0} and "no better" in falling.err


def test_a_yearly_discount_on_a_life_in_hours_is_refused(cli):
    outcome = cli("interval", "--shape", 2.5, "--scale", 9000, *COSTS, "--discount", 0.05)
    assert (outcome.status, outcome.out) == (2, "")
    assert "--discount 5.708e-06 if times are in hours" in outcome.err  # 0.05 / 8760


def test_minimal_repair_of_a_lognormal_life_gives_the_dip_before_the_limit(cli):
    law = stats.lognorm(0.2, scale=np.exp(7))
    ages = np.linspace(700, 740, 4001)
    dip = ages[((1 - 5 * law.logsf(ages)) / ages).argmin()]
    flags = ["--distribution", "lognormal", "--mu", 7, "--sigma", 0.2, "--policy", "minimal-repair"]
    reason = cli("interval", *flags, *COSTS, "--json").json["reason"]
    assert float(reason.split()[-1]) == pytest.approx(dip, abs=0.01)


def test_an_asset_table_takes_currency_signs_but_not_mixed_units(cli, write):
    path = write("shape,scale,cp,cf\n2.5,1000,$100,$500\n", "a.csv")
    assert cli("interval", path, "--json").json["assets"][0]["interval"] == pytest.approx(
        493.046957597
    )
    path = write("shape,scale (years),tp (h),tf (h)\n2.5,5,8,48\n", "a.csv")
    assert "different units" in cli("interval", path).err


def test_a_whole_number_may_have_an_exponent_as_in_a_file(cli):
    command = ["solve", "life-support", "--optimizer", "random", "--json", "--budget"]
    assert cli(*command, "1e2").json["evaluations"] == 100
    for text in ("1.5", "1e999", "nan", "many"):
        outcome = cli(*command, text)
        assert (outcome.status, "must be a whole number" in outcome.err) == (2, True)
