"""The tables and figures of a paper, on runs whose every value is known beforehand."""

import relopt
from relopt.study.precision import digits_to_tell_apart
from relopt.study.tables import overview_table, results_table
from tests.study.helpers import ten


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
    assert table.rows[0][3] == "0 (0) +†" and "is faster" in table.notes[-1]
    table = study_of({"even": ten(20), "wild": [*ten(1)[:9], (1e4, 50)]}).comparison_table()
    assert table.rows[0][2].best and table.rows[0][3].mark == "+‡"
    assert table.notes[-2].startswith("‡")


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


def test_the_overview_writes_a_gap_as_the_results_table_does():
    study = relopt.compare("standby-mtsf", "random", runs=2, budget=20)
    gap = results_table(study, "standby-mtsf").to_frame().loc[0, "gap"]
    assert overview_table(study).rows == [["standby-mtsf", f"0/2 ({gap})"]]


def test_digits_tell_entries_apart():
    assert digits_to_tell_apart([0.99988963755, 0.99988935, 0.99988963751]) == 10
    assert digits_to_tell_apart([1.0, 1.0, 2.0]) == 6
