"""The contract that the result of every command keeps."""

import base64
import inspect
import json
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
from matplotlib.figure import Figure
from python_calamine import CalamineWorkbook
from typer.main import get_command

import relopt
from relopt.cli.main import build_app
from relopt.models.lifetimes import LIFETIMES
from relopt.study import plan
from relopt.study.runner import run_plan
from relopt.study.store import writable_store

EXAMPLES = Path(__file__).parents[1] / "examples"
SEALS, FLEET = EXAMPLES / "pump-seals.csv", EXAMPLES / "fleet-records.csv"
PYTHON_NAMES = {"list": "list_problems", "show": "show_problem", "report": "write_report"}
COSTS = {"preventive_cost": 1, "corrective_cost": 5}


class Case(NamedTuple):
    command: str
    arguments: list
    keywords: dict
    has_picture: bool = True


CASES = {
    "list": Case("list", [], {"suite": "demo"}, has_picture=False),
    "show": Case("show", ["cold-standby"], {}, has_picture=False),
    "evaluate": Case("evaluate", ["cold-standby"], {"set": {"lambda": 0.02}}, has_picture=False),
    "claims": Case("evaluate", ["rrap-series"], {"table": EXAMPLES / "series-claims.csv"}, has_picture=False),
    "sweep": Case("sweep", ["cold-standby"], {"over": {"lambda": "0.01:0.02:3"}, "measure": "mtsf"}),
    "elasticities": Case("sweep", ["standby-mtsf"], {"elasticities": "mtsf"}),
    "matrices": Case("sweep", ["spares-crews"], {"subsystems": True, "digits": 4}),
    "ramd": Case("ramd", ["spares-crews"], {"at": [5, 10]}),
    "curves": Case("curves", ["standby-mtsf"], {"until": 50}),
    "simulate": Case("simulate", ["standby-mtsf"], {"runs": 20, "horizon": 100, "seed": 2}),
    "explain": Case("explain", ["cold-standby"], {}),
    "expand": Case("expand", ["spares-crews"], {"set": {"spares": 2}}, has_picture=False),
    "solve": Case("solve", ["standby-mtsf"], {"optimizer": "cuckoo", "budget": 100, "setting": {"pa": 0.5}}),
    "front": Case("solve", ["standby-front"], {"optimizer": "random", "budget": 100}),
    "compare": Case("compare", ["standby-mtsf"], {"optimizer": ["cuckoo", "random"], "runs": 2, "budget": 50}),
    "benchmark": Case("benchmark", ["random"], {"size": "small", "family": "repair-rates"}),
    "report": Case("report", ["stored"], {}),
    "tune": Case("tune", ["cuckoo", "standby-mtsf"], {"trials": 2, "runs": 2, "check_runs": 2, "budget": 50}),
    "fit": Case("fit", [SEALS], {"distribution": "lognormal"}),
    "fit-fleet": Case("fit", [FLEET], {}),
    "interval": Case("interval", [SEALS], {**COSTS, "bootstrap": 20}),
    "interval-assets": Case("interval", [EXAMPLES / "assets.csv"], {}),
    "inspection": Case("inspection", [], {**COSTS, "pf": 60, "mtbf": 20, "inspection_cost": 0.2, "unit": "days"}),
    "overhaul": Case("overhaul", [], {"shape": 3, "scale": 500, "overhaul_cost": 6, "repair_cost": 5}),
    "overhaul-fits": Case("overhaul", [EXAMPLES / "compressor-repairs.csv"], {}),
    "wear": Case("wear", [EXAMPLES / "liner-wear.csv"], {"failure_level": 8}),
    "instant": Case("instant", [], {"life": "weibull:shape=2,scale=100", "until": 200}),
    "proof-test": Case("proof-test", [], {"mtbf": 5e5, "vote": "1oo2", "beta": 0.1, "target": 0.001}),
    "priority": Case("priority", [EXAMPLES / "priority.csv"], {}),
    "reproduce": Case("reproduce", ["prawar"], {}),
}  # fmt: skip


def function_of(command):
    return getattr(relopt, PYTHON_NAMES.get(command, command.replace("-", "_")))


def flags(keywords):
    for keyword, value in keywords.items():
        if isinstance(value, dict):
            value = [f"{name}={item}" for name, item in value.items()]
        for item in value if isinstance(value, list) else [value]:
            yield f"--{keyword.replace('_', '-')}"
            if item is not True:
                yield item


def untimed(text):
    """Without the seconds that runs took, which end a line of JSON or a row of a study's table."""
    return re.sub(r'"seconds": [^,\n]+| +\d+\.\d{3}\*?$', "", text, flags=re.M)


def store_a_study(folder):
    """The store alone, since `report` draws the rest."""
    problems, optimizers = plan.load_problems("standby-mtsf"), plan.entrants(["random"])
    with writable_store(folder) as store:
        run_plan(plan.make_plan(problems, optimizers, runs=2, budget=20, seed=1), store)


def test_every_command_has_a_case():
    assert {case.command for case in CASES.values()} == set(get_command(build_app()).commands)


@pytest.mark.parametrize("name", get_command(build_app()).commands)
def test_a_commands_flags_are_its_functions_keywords(name):
    command = get_command(build_app()).commands[name]
    context = command.make_context(name, [], resilient_parsing=True)
    given = {flag for parameter in command.get_params(context) for flag in parameter.opts}
    given = {flag[2:].replace("-", "_") for flag in given if flag.startswith("--")}
    function = function_of(name)
    keywords = set(inspect.signature(function).parameters)
    if inspect.getfullargspec(inspect.unwrap(function)).varkw:
        keywords |= set(re.findall(r"`(\w+)`", function.__doc__))
        keywords |= {n for law in LIFETIMES.values() for n in law.inputs}
    assert {"json", "html"} <= given
    assert given - keywords <= {"json", "html", "out", "plot", "help"}


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_result_keeps_the_contract(case, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if case.command == "report":
        store_a_study(Path("stored"))
    result = function_of(case.command)(*case.arguments, **case.keywords)
    assert isinstance(result, relopt.Result)

    line = [case.command, *case.arguments, *flags(case.keywords)]
    as_json = cli(*line, "--json", "--html", "page.html")
    assert untimed(as_json.out) == untimed(json.dumps(result.to_dict(), indent=2) + "\n")
    assert untimed(cli(*line).out) == untimed(f"{result}\n")
    assert all(isinstance(sentence, str) for sentence in result.warnings)
    assert "object at 0x" not in repr(result)

    page = Path("page.html").read_text(encoding="utf-8")
    assert page.startswith("<!doctype html>") and "<script" not in page
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert bool(sources) == case.has_picture
    assert all(b"<svg" in base64.b64decode(source.partition("base64,")[2]) for source in sources)
    assert result._repr_html_().lstrip().startswith("<div")

    frame = result.to_frame()
    assert isinstance(frame, pd.DataFrame) and len(frame)
    for ending in (".json", ".csv", ".xlsx", ".md", ".tex"):
        result.save(f"saved{ending}")
    assert json.loads(Path("saved.json").read_text(encoding="utf-8")) == result.to_dict()
    sheet = CalamineWorkbook.from_path("saved.xlsx").get_sheet_by_index(0, load_merged_cells=False)
    assert pd.read_csv("saved.csv").shape == (sheet.height - 1, sheet.width) == frame.shape
    assert "| ---" in Path("saved.md").read_text(encoding="utf-8")
    assert r"\toprule" in Path("saved.tex").read_text(encoding="utf-8")
    with pytest.raises(relopt.InputError, match="must end in"):
        result.save("saved.docx")

    if case.has_picture:
        figure = result.plot()
        assert isinstance(figure, Figure) and figure.axes
    else:
        with pytest.raises(relopt.InputError, match="no picture"):
            result.save("saved.png")


@pytest.mark.parametrize(
    ("ending", "start"), [(".png", b"\x89PNG"), (".svg", b"<?xml"), (".pdf", b"%PDF")]
)
def test_a_picture_is_saved_by_its_ending(ending, start, tmp_path):
    result = relopt.sweep("cold-standby", over={"lambda": [0.01, 0.02]}, measure="mtsf")
    result.save(tmp_path / f"picture{ending}")
    assert (tmp_path / f"picture{ending}").read_bytes().startswith(start)


def test_users_text_stays_text_on_a_page():
    name = "<script>alert(1)</script> & $x$"
    result = relopt.interval({"asset": [name], "shape": [2], "scale": [9]}, **COSTS)
    for html in (result.to_html(), result._repr_html_()):
        assert "&lt;script&gt;alert(1)&lt;/script&gt; &amp; $x$" in html and name not in html


def test_a_warning_points_at_the_callers_line_and_stays_with_the_result():
    with pytest.warns(relopt.ReloptWarning, match="barely fix") as caught:
        result = relopt.fit(time=[3, 5, 9])
    assert caught[0].filename == __file__
    assert result.warnings == [str(warning.message) for warning in caught]
    assert "barely fix" in result.to_html()
