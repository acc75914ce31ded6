import csv
import json
import os
import re
import shutil
import subprocess
import tomllib
from dataclasses import replace

import iohinspector
import pandas as pd
import pytest

import relopt
from relopt.study.folder import write_ioh
from relopt.study.rerun import study_file_text
from relopt.study.tables import problem_tables

NASTY = "=cmd|<script>document.title='x'</script> $\\frac$ _a_b & 100% #1 ../λ"


def broken(task, rng):
    raise ValueError("<b>no</b>")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("study") / "out"
    optimizers = {NASTY: "cuckoo", "_pso": "pso", "broken": broken}
    relopt.compare(
        {NASTY: "rrap-series", "bearing": "bearing-tests"}, optimizers, runs=4, budget=400, out=out
    )
    return out


def test_csv_files_keep_every_digit_and_hold_no_formula(folder):
    with (folder / "runs.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:7] == [
        "problem",
        "optimizer",
        "run",
        "seed",
        "value",
        "feasible",
        "evaluations",
    ]
    assert rows[0]["problem"] == f"'{NASTY}"
    assert float(rows[0]["value"]) == relopt.open_study(folder).runs[0].value
    assert rows[-1]["value"] == ""
    assert re.fullmatch(r"ValueError: <b>no</b> \(test_folder\.py, line \d+\)", rows[-1]["error"])


def test_names_stay_inside_the_folder_and_stay_text(folder):
    assert [path.name for path in folder.parent.iterdir()] == ["out"]
    assert all(re.fullmatch(r"[\w.-]+", path.name, re.ASCII) for path in folder.rglob("*"))
    for name in ("report.html", "tables.md"):
        assert not re.search("<script|<b>", (folder / name).read_text(encoding="utf-8"))


def test_report_rebuilds_every_file_the_same(folder, cli, tmp_path):
    shutil.copy(folder / "study.sqlite", tmp_path)
    assert cli("report", tmp_path).status == 0
    names = [
        path.relative_to(folder) for path in folder.rglob("*.*") if path.suffix and path.is_file()
    ]
    assert len(names) > 20

    def content(path):  # a workbook also holds the time at which it was saved
        return (
            pd.read_excel(path, engine="openpyxl").to_csv()
            if path.suffix == ".xlsx"
            else path.read_bytes()
        )

    assert [name for name in names if content(folder / name) != content(tmp_path / name)] == []


def test_the_rerun_file_gives_the_same_runs(folder):
    first = [(run.key, run.error or run.value) for run in relopt.open_study(folder).runs]
    assert [
        (run.key, run.error or run.value)
        for run in relopt.compare(folder / "rerun" / "study.toml").runs
    ] == first


def test_the_rerun_file_leaves_out_a_setting_that_toml_cannot_hold():
    study = relopt.compare("standby-mtsf", "random", runs=1, budget=2)
    settings = {"size": 3, "limits": [0, None], "weights": [1, 2], "mode": None}
    study.optimizers = {"random": replace(study.optimizers["random"], settings=settings)}
    (entry,) = tomllib.loads(study_file_text(study))["optimizers"]
    assert entry["settings"] == {"size": 3, "weights": [1, 2]}


def test_iohinspector_loads_every_run(folder):
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder / "ioh"))
    assert len(manager.overview) == 24
    assert manager.load(monotonic=False)["data_id"].n_unique() == 24
    (bearing,) = {each.function.id for each in manager.data_sets if each.function.name == "bearing"}
    loaded = (
        manager.select(function_ids=[bearing], algorithms=["_pso"])
        .load(monotonic=False)
        .to_pandas()
    )
    runs = relopt.open_study(folder).by_problem["bearing"].runs["_pso"]
    assert loaded.groupby("run_id")["raw_y"].min().tolist() == [run.value for run in runs]
    assert loaded["evaluations"].max() == 400


def test_ioh_ids_follow_the_problem_and_directions_have_folders(tmp_path):
    def exported(*problems):
        write_ioh(relopt.compare(problems, "random", runs=1, budget=5), tmp_path)
        files = {path: json.loads(path.read_text()) for path in tmp_path.rglob("*.json")}
        assert len(files) == len(problems)
        return {d["function_name"]: (p.parts[-3], d["function_id"]) for p, d in files.items()}

    both = exported("standby-mtsf", "life-support")
    assert [both[name][0] for name in sorted(both)] == ["minimize", "maximize"]
    assert both["life-support"][1] != both["standby-mtsf"][1]
    assert exported("life-support") == {"life-support": both["life-support"]}


def test_the_report_gives_methods_constraints_bounds_and_measures(folder):
    text = (folder / "tables.md").read_text(encoding="utf-8")
    assert "pso is pyswarms' global-best" in text and "Deb's feasibility rule" in text
    study = relopt.open_study(folder)
    points = problem_tables(study, NASTY)[1].to_frame().set_index("variable")
    problem, run = relopt.load("rrap-series"), study.by_problem[NASTY].best_run("_pso")
    measures = problem.measures(
        **{v.name: x for v, x in zip(problem.variables, run.x, strict=True)}
    )
    assert float(points.loc["cost", "_pso"]) == pytest.approx(measures["cost"], rel=1e-5)
    assert float(points.loc["reliability", "_pso"]) == pytest.approx(run.value, rel=1e-5)
    assert "n1, n2, n3, n4, n5 from 1 to 10" in text


def test_ioh_has_a_named_choice_as_its_position(tmp_path):
    variables = {
        "metal": {"choices": ["tin", "iron", "steel"]},
        "spare": {"choices": ["none", 7]},
        "size": {"choices": [8, 3]},
    }
    problem = relopt.Problem.from_function(
        lambda metal, spare, size: (metal != "steel") + (spare != 7) + size, variables=variables
    )
    study = relopt.compare(problem, "random", runs=1, budget=200)
    assert study.runs[0].x == ["steel", 7, 3]
    write_ioh(study, tmp_path)
    (description,) = tmp_path.rglob("*.json")
    assert json.loads(description.read_text())["scenarios"][0]["runs"][0]["best"]["x"] == [2, 1, 3]


def test_the_latex_compiles(folder, pdflatex):
    body = (folder / "tables.tex").read_text(encoding="utf-8")
    # Every table on its own too, on a page of two columns.
    body += r"\clearpage\setlength{\textwidth}{469pt}\twocolumn"
    body += "".join(path.read_text(encoding="utf-8") for path in (folder / "tables").glob("*.tex"))
    opening = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    assert "Overfull" not in pdflatex(rf"{opening}{body}\end{{document}}")
    assert "resizebox" not in body


def test_figures_fit_a_column_and_embed_truetype(folder):
    files = sorted((folder / "figures").glob("*.pdf"))
    assert [path.stem for path in files if "bearing" in path.name] == [
        f"02-bearing{kind}" for kind in ("-boxes", "-ecdf", "-objective", "")
    ]
    for content in (path.read_bytes() for path in files):
        assert b"/Type3" not in content and b"/FontFile2" in content
        assert re.search(rb"/MediaBox \[ 0 0 237.6 ", content)


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not on the PATH")
def test_a_browser_shows_the_verdict_first_and_every_figure(folder, tmp_path):
    probe = "<script>onload = () => document.body.dataset.widths = [...document.images].map(i => i.naturalWidth)</script>"
    page = (folder / "report.html").read_text(encoding="utf-8")
    # Alone in its folder, and with scripts allowed, so that an injected one would run.
    (tmp_path / "page.html").write_text(
        page.replace("default-src 'none';", "") + probe, encoding="utf-8"
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --dump-dom"
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [
        "chromium",
        *flags.split(),
        *as_root,
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "page.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert "<title>Optimizer comparison</title>" in shown
    assert re.search("<h2.*?>(.*?)<", shown)[1] == "Verdict"
    assert [
        int(width) > 300 for width in re.search('data-widths="(.*?)"', shown)[1].split(",")
    ] == [True] * 9
