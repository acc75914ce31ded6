"""`benchmark` as a user calls it."""

import json
import shutil
from pathlib import Path

import pytest

import relopt
from benchmarks import instances
from relopt.study.benchmark import archive

CELL = {"size": "small", "family": "repair-rates"}
FLAGS = ("--size", "small", "--family", "repair-rates")
STARTED = []


def shrink(task, rng, *, share=0.7):
    """Sample ever nearer to the best point."""
    STARTED.append(task)
    best, width = (task.low + task.high) / 2, task.high - task.low
    while task.remaining:
        points = best + width * rng.normal(0, 0.3, (200, task.dimensions))
        best, width = points[task.evaluate(points).cost.argmin()], width * share


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("benchmark") / "mine"
    families = ["repair-rates", "test-counts"]
    return relopt.benchmark({"a_1 & $b": shrink}, size="small", family=families, out=folder)


@pytest.fixture
def no_report(monkeypatch):
    """Spare the time that figures take."""
    monkeypatch.setattr(relopt.Benchmark, "_write_folder", lambda result, folder: None)


def test_an_optimizer_is_ranked_among_the_archived_ones(mine):
    found, label = mine.to_dict(), "a_1 & $b"
    assert set(found["scores"]) == {label, *relopt.open_study(archive.FOLDER / "small").optimizers}
    assert found["scores"]["random"] < found["scores"][label] < found["scores"]["cmaes"]
    by_family = [scores[label] for scores in found["families"].values()]
    assert found["scores"][label] == pytest.approx(sum(by_family) / 2)
    low, high = found["intervals"][label]
    assert low < found["scores"][label] < high
    assert found["ranks"][label] == list(found["scores"]).index(label) + 1
    assert f", and is weakest on {found['weakest'][label]}." in found["verdict"][0]
    assert found["optimizers"][label]["settings"] == {"share": 0.7}
    assert "cma" in found["optimizers"]["cmaes"]["versions"][0]


def test_the_folder_has_a_page_and_tables_that_compile(mine, pdflatex):
    folder = mine.report_file.parent
    assert "a_1 &amp; $b ranks" in mine.report_file.read_text(encoding="utf-8")
    assert json.loads((folder / "scores.json").read_text(encoding="utf-8")) == mine.to_dict()
    parts = [
        rf"\input{{{folder.as_posix()}/tables/{n}}}" for n in ("ranking", "families", "settings")
    ]
    parts += [
        rf"\noindent\includegraphics[width=\columnwidth]{{{folder.as_posix()}/figures/targets}}"
    ]
    log = pdflatex(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}\begin{document}"
        + "\n".join([*parts, r"\end{document}"])
    )  # fmt: skip
    assert "Overfull" not in log


def test_a_colleagues_folder_is_ranked_and_left_as_it_is(mine):
    folder = mine.report_file.parent
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    result = relopt.benchmark(beside=folder, **CELL)
    assert result.scores == pytest.approx(mine.families["repair-rates"])
    assert result.verdict()[0].startswith("a_1 & $b ranks")
    assert before == {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    with pytest.warns(relopt.ReloptWarning, match=r"\(mine\) is left out: it lacks 10 of the 10"):
        assert (
            "a_1 & $b"
            not in relopt.benchmark(beside=folder, size="small", family="networks").scores
        )
    with pytest.raises(relopt.InputError, match="has no large runs; choose size small"):
        relopt.benchmark(shrink, beside=folder, size="large", family="networks")


def test_a_name_of_the_archives_is_kept_apart_unless_the_runs_are_the_same():
    archived = relopt.benchmark(**CELL).scores
    scores = relopt.benchmark({"de": shrink, "corners": archive.BLIND["corners"]}, **CELL).scores
    assert scores["de (archive)"] == archived["de"] != scores["de"]
    assert scores.keys() - archived.keys() <= {"de (archive)", "corners (archive)"}
    assert ("corners (archive)" in scores) == (scores["corners"] != archived["corners"])


def test_an_interrupted_run_resumes(mine, tmp_path, no_report):
    def stop(done, total):
        if done == 13:
            raise KeyboardInterrupt

    call = {"size": "small", "family": list(mine.families), "out": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        relopt.benchmark({"a_1 & $b": shrink}, progress=stop, **call)
    STARTED.clear()
    seen = []
    result = relopt.benchmark({"a_1 & $b": shrink}, progress=lambda *at: seen.append(at), **call)
    assert result.scores == mine.scores
    assert seen == [(done, 20) for done in range(13, 21)]
    assert len(STARTED) == 7 + 7  # the missing runs, and a replay on each instance that has runs
    # With no optimizer, the folder's own runs are reported again.
    assert relopt.benchmark(**call).scores == mine.scores


def test_a_crash_scores_nothing_and_is_told(cli, write):
    path = write("def broken(task, rng):\n    task.evaluate([task.low])\n    1 / 0\n", "slip.py")
    outcome = cli("benchmark", f"{path}:broken", *FLAGS, "--json")
    assert outcome.status == 1 and json.loads(outcome.out)["scores"]["broken"] == 0
    assert "10 of 10 runs of broken failed" in outcome.err and "ZeroDivisionError" in outcome.err


def test_fresh_instances_get_their_own_baselines(tmp_path, monkeypatch, no_report):
    monkeypatch.setattr(
        archive, "OPTIMIZERS", {"random": "random", "diagonal": archive.BLIND["diagonal"]}
    )
    fresh, out = tmp_path / "fresh", tmp_path / "out"
    instances.main(
        ["--seed", "7", "--out", str(fresh), "--size", "small", "--family", "spares-crews"]
    )
    result = relopt.benchmark(shrink, instances=fresh, out=out)
    assert (result.suite, list(result.families)) == ("fresh", ["spares-crews"])
    assert next(iter(result.scores)) == "shrink" and len(result.scores) == 3
    assert len(relopt.open_study(out / "baselines" / "small").runs) == 20

    path = fresh / "seed-7-spares-crews-small-1.toml"
    shutil.copy(fresh / "seed-7-spares-crews-small-2.toml", path)
    with pytest.raises(relopt.InputError, match="was run on another seed-7-spares-crews-small-1"):
        relopt.benchmark(instances=fresh, beside=out)
    path.unlink()
    with pytest.raises(relopt.InputError, match="has 4 small instances of spares-crews"):
        relopt.benchmark(shrink, instances=fresh)


def test_an_optimizer_that_takes_no_instance_is_told_why_once():
    with pytest.raises(relopt.InputError, match="nsga2 cannot take") as caught:
        relopt.benchmark("nsga2", **CELL)
    assert str(caught.value).count("several objectives") == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--family", "network"], "networks"),
        (["--size", "tiny"], "unknown size"),
        ([*FLAGS, "--beside", "."], "holds no benchmark's results"),
        (["--instances", "."], "is no folder of instances"),
        ([*FLAGS, "--out", "."], "already has a report.html"),
    ],
)
def test_a_slip_is_named_before_any_run(flags, message, cli, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("my own page", "report.html")
    outcome = cli("benchmark", "cuckoo", *flags)
    assert outcome.status == 2 and message in outcome.err
    assert list(Path().iterdir()) == [Path("report.html")]


def test_a_setting_needs_an_optimizer():
    with pytest.raises(relopt.InputError, match="setting needs an optimizer"):
        relopt.benchmark(setting={"pa": 0.2}, **CELL)


def test_a_report_is_not_replaced_by_one_without_its_optimizers(mine):
    page = mine.report_file.read_bytes()
    with (
        pytest.warns(relopt.ReloptWarning, match="left out"),
        pytest.raises(relopt.InputError, match="choose the family that it ran"),
    ):
        relopt.benchmark(size="small", family="networks", out=mine.report_file.parent)
    assert mine.report_file.read_bytes() == page


def test_report_points_to_the_study_inside_a_benchmarks_folder(mine):
    with pytest.raises(relopt.InputError, match=r"a study inside it, such as .*small"):
        relopt.write_report(mine.report_file.parent)
