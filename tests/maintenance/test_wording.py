"""What the maintenance commands' text, files and pictures say to a reader."""

import pytest

import relopt


def test_a_saved_fit_names_the_method_of_its_first_interval():
    fitted = relopt.fit([410, 620, 790, 950, 1100], b_life=10)
    table = fitted.to_frame().set_index("parameter")
    assert table["first interval is"].tolist() == ["likelihood ratio"] * 3
    assert tuple(table.loc["shape", ["95% from", "to"]]) == fitted.bounds["shape"]
    with pytest.warns(relopt.ReloptWarning, match="no estimate"):
        unfailed = relopt.fit(time=[900, 1200], event=0, shape=2).to_frame()
    assert unfailed["first interval is"].tolist() == ["given", "one-sided"]


def test_a_typed_parameter_is_shown_whole_and_a_computed_one_rounded():
    costs = {"preventive_cost": 1, "corrective_cost": 5}
    assert "shape 2.5, scale 1,000." in str(relopt.interval(beta=2.5, mtbf=887, **costs))
    assert "scale 999.70266." in str(relopt.interval(shape=2.5, scale=999.70266, **costs))
    overhaul = relopt.overhaul(shape=2.125, scale=1000 / 3, overhaul_cost=3, repair_cost=2)
    assert "shape 2.125, scale 333 " in str(overhaul)


def tick_labels(axis):
    return axis.get_major_formatter().format_ticks(axis.get_majorticklocs())


def test_axes_write_numbers_as_the_text_does():
    [worn] = relopt.wear(shape_rate=0.03, scale=0.07, failure_level=10, reading=6).plot().axes
    assert worn.get_title() == "Expected wear"
    assert "2,000" in tick_labels(worn.xaxis)
    [tested] = relopt.proof_test(mtbf=50_000, test_time=2, mttr=24).plot().axes
    assert "1.2%" in tick_labels(tested.yaxis)


def test_the_cost_curve_s_legend_fits_a_narrow_figure():
    lives = {"time": [410, 620, 790, 950, 1100]}
    figure = relopt.interval(lives, preventive_cost=1, corrective_cost=5, bootstrap=0).plot()
    figure.set_figwidth(4.5)
    figure.draw_without_rendering()
    legend = figure.axes[0].get_legend()
    assert len(legend.texts) == 4
    assert 0 <= legend.get_window_extent().x0 < legend.get_window_extent().x1 <= figure.bbox.x1


def test_legends_are_clear_of_what_is_drawn():
    advice = relopt.interval(shape=2.5, scale=1000, preventive_cost=1, corrective_cost=5)
    for figure in (advice.plot(), relopt.instant(mtbf=100, times=[0, 50]).plot()):
        figure.draw_without_rendering()
        for axes in figure.axes:
            legend = axes.get_legend().get_window_extent().padded(-1)
            others = [axes, axes.title, axes.xaxis.label]
            assert not any(legend.overlaps(other.get_window_extent()) for other in others)


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
def test_advice_from_a_log_points_to_overhaul():
    costs = {"preventive_cost": 1, "corrective_cost": 5, "bootstrap": 0}
    ages = {"time": [410, 620, 790, 950, 1100]}
    pointer = "for repairs that do more, use relopt.overhaul."
    assert pointer in str(relopt.interval(ages, data="repair-log", **costs))
    assert pointer not in str(relopt.interval(ages, **costs))
