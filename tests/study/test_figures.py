"""A study's figures."""

import pytest
from matplotlib.text import Text

import relopt
from relopt.errors import InputError
from tests.study.helpers import ten


def test_the_plotted_median_is_the_tables(study_of):
    study = study_of({"a": [(0.5, 5), (1.0, 5), (2.0, 5), (8.0, 5), "infeasible", "failed"]})
    assert study.summaries[0].median == 5
    for kind in ("convergence", "objective"):
        assert study.plot(kind=kind).axes[0].lines[0].get_ydata()[-1] == 5
    (median,) = study.plot(kind="boxes").findobj(lambda artist: artist.get_gid() == "median")
    assert list(median.get_xdata()) == [5, 5]


def test_the_axis_of_evaluations_starts_where_the_curves_do():
    def late(task, rng):
        task.evaluate([[0.0]] * 150 + [[1.0]] * (task.budget - 150))

    line = {"x": (0, 1)}
    problem = relopt.Problem.from_function(lambda x: x, variables=line, subject_to="x >= 1")
    study = relopt.compare(problem, late, runs=1, budget=1200)
    assert study.plot(kind="convergence").axes[0].get_xlim() == (100, 1200)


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


def test_a_figure_that_does_not_exist_is_refused(study_of):
    study = study_of({"a": ten(1)})
    for kind, reason in [("front", "one objective"), ("ranks", "two problems"), ("box", "boxes")]:
        with pytest.raises(InputError, match=reason):
            study.plot(kind=kind)


def test_compare_draws_the_study(cli, tmp_path):
    words = "compare standby-mtsf --optimizer random --runs 2 --budget 20 --plot"
    assert cli(*words.split(), tmp_path / "study.svg").status == 0
    assert "Final gap" in (tmp_path / "study.svg").read_text(encoding="utf-8")


def test_a_band_is_drawn_only_where_its_runs_are_feasible(study_of):
    study = study_of({"a": [(1.0, 5), (2.0, 5), (3.0, 60), (4.0, 60)]})
    (band,) = study.plot(kind="convergence").axes[0].collections
    corners = band.get_paths()[0].vertices
    assert corners[:, 0].min() >= 60 and corners[:, 1].max() == 3.5


@pytest.mark.parametrize("maximize", [False, True])
def test_without_a_reference_the_axes_show_values_between_ticks(study_of, maximize):
    runs = {"a": ten(0.91, 0.005), "b": ten(1e-5, 1e-6)}
    study = study_of(runs, reference=None, tolerance=None, maximize=maximize)
    for kind, axis in [("convergence", "yaxis"), ("objective", "yaxis"), ("boxes", "xaxis")]:
        axis = getattr(study.plot(kind=kind).axes[0], axis)
        low, high = axis.get_view_interval()
        ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
        assert len(ticks) >= 3 and ticks[0] <= 2e-5 and ticks[-1] >= 0.93
        assert "gap" not in axis.get_label_text()
