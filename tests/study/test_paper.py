"""The tables and figures of a paper, on runs whose every value is known beforehand."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text

import relopt
from relopt.errors import InputError
from relopt.optimizers.counter import Trace


@pytest.fixture(scope="module")
def study_of():
    """From label -> runs. A run is (value, when it was found), "infeasible" or "failed"."""
    real = relopt.compare("life-support", "random", runs=1, budget=100)
    problem = replace(real.problems["life-support"], label="p", reference=0.0, tolerance=1e-6)

    def run(label, number, outcome):
        value, when = (np.nan, 1) if isinstance(outcome, str) else outcome
        feasible = not isinstance(outcome, str)
        return replace(
            real.runs[0],
            problem="p",
            optimizer=label,
            run=number,
            value=value,
            feasible=feasible,
            error="boom" if outcome == "failed" else None,
            trace=Trace(
                np.array([when], float), np.array([value]), np.array([0.0 if feasible else 1.0])
            ),
        )

    def make(outcomes, **changes):
        return relopt.Study(
            budget=100,
            seed=1,
            problems={"p": replace(problem, **changes)},
            optimizers=dict.fromkeys(outcomes, real.optimizers["random"]),
            skipped={},
            runs=[run(name, *each) for name, runs in outcomes.items() for each in enumerate(runs)],
        )

    return make


def ten(first, step=1.0, when=50):
    return [(first + step * index, when) for index in range(10)]


def test_signs_point_from_the_column_to_the_chosen_optimizer(study_of):
    outcomes = {"mid": ten(20), "low": ten(1), "high": ten(40), "same": ten(20.5)}
    table = study_of(outcomes).comparison_table()
    # The SD of ten consecutive numbers is sqrt(55 / 6).
    cells = ["24.50 (3.0)", "5.500 (3.0) +", "44.50 (3.0) -", "25.00 (3.0) ="]
    assert table.rows == [["p", "min", *cells], ["+/=/-", "", "", "1/0/0", "0/0/1", "0/1/0"]]
    assert [cell.best for cell in table.rows[0][2:]] == [False, True, False, False]
    turned = study_of(outcomes, maximize=True, reference=99.0).comparison_table("high")
    assert turned.columns[2] == "high" and turned.rows[0][2].best
    assert [cell.mark for cell in turned.rows[0][3:]] == ["-"] * 3


def test_a_sign_that_the_means_do_not_show_is_explained(study_of):
    table = study_of({"slow": ten(0, 0, 90), "quick": ten(0, 0, 10)}).comparison_table()
    assert table.rows[0][3] == "0 (0) +†" and "only faster" in table.notes[-1]
    table = study_of({"even": ten(20), "wild": [*ten(1)[:9], (1e4, 50)]}).comparison_table()
    assert table.rows[0][2].best and table.rows[0][3].mark == "+‡"
    assert table.notes[-1].startswith("‡")


def test_close_means_are_told_apart(study_of):
    table = study_of({"a": ten(1000.0001, 0), "b": ten(1000.0002, 0)}).comparison_table()
    assert [cell.figure for cell in table.rows[0][2:]] == ["1000.0001", "1000.0002"]


def test_failed_and_infeasible_runs_are_shown_as_what_they_are(study_of):
    study = study_of(
        {
            "sound": ten(5),
            "lucky": [(1.0, 50), *["infeasible"] * 9],
            "lost": ["infeasible"] * 10,
            "crash": ["failed"] * 10,
        }
    )
    table = study.comparison_table()
    assert table.rows[0][2].best
    assert table.rows[0][3:] == ["1.000 [1] -‡", "infeasible -", "failed"]
    assert table.rows[1][-1] == "0/0/0"
    legend = [text.get_text() for text in study.plot(kind="convergence").legends[0].texts]
    assert legend == ["sound", "lucky\n(9 of 10 infeasible)", "lost (infeasible)", "crash (failed)"]
    notes = [text.get_text() for text in study.plot(kind="boxes").axes[0].texts]
    assert notes == ["9 infeasible", "10 infeasible", "10 failed"]


def test_the_plotted_median_is_the_tables(study_of):
    study = study_of({"a": [(1.0, 5), (2.0, 5), (8.0, 5), "infeasible", "failed"]})
    assert study.summaries[0].median == 5
    for kind in ("convergence", "objective"):
        assert study.plot(kind=kind).axes[0].lines[0].get_ydata()[-1] == 5
    (median,) = study.plot(kind="boxes").findobj(lambda artist: artist.get_gid() == "median")
    assert median.get_xdata() == [5, 5]


def test_a_column_figure_holds_its_labels_and_reads_in_grey(study_of):
    names = [f"Improved Grey Wolf with Levy flights, variant {index}" for index in range(7)]
    figure = study_of({name: ten(1e5, 1e-3) for name in names}).plot(kind="objective")
    figure.draw_without_rendering()
    axes, box = figure.axes[0], figure.get_tightbbox()
    assert box.x0 >= 0 and box.y0 >= 0 and (box.max <= figure.get_size_inches()).all()
    assert figure.legends[0].get_window_extent().y1 <= axes.xaxis.label.get_window_extent().y0
    assert {text.get_size() for text in figure.findobj(Text) if text.get_text()} == {7, 8}
    assert len({line.get_marker() for line in axes.lines}) == 7
    assert len({text.get_text() for text in figure.legends[0].texts}) == 7


def test_a_front_is_that_of_the_median_run():
    study = relopt.compare("standby-front", "random", runs=3, budget=40)
    middle = sorted(study.runs, key=lambda run: run.value)[1]
    axes = study.plot(kind="front").axes[0]
    assert axes.lines[0].get_xydata().tolist() == middle.front.values.tolist()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("availability (max)", "effort (min)")


def test_shared_time_is_noted():
    assert "3 runs were advanced together" in str(
        relopt.compare("standby-mtsf", "cuckoo", runs=3, budget=50)
    )


def test_an_unknown_choice_is_refused_before_any_run(cli, tmp_path):
    flags = ["standby-mtsf", "--optimizer", "random", "--optimizer", "cuckoo", "--budget", "30"]
    outcome = cli("compare", *flags, "--against", "cucko", "--out", tmp_path / "out")
    assert outcome.status != 0 and "cuckoo" in outcome.err
    assert not (tmp_path / "out").exists()
    assert "than cuckoo" in cli("compare", *flags, "--runs", "2", "--against", "cuckoo").out


def test_a_figure_that_does_not_exist_is_refused(study_of):
    study = study_of({"a": ten(1)})
    for kind, reason in [("front", "one objective"), ("ranks", "two problems"), ("box", "boxes")]:
        with pytest.raises(InputError, match=reason):
            study.plot(kind=kind)
