"""Tables in which a second column or row changes what the first seems to say.

Each must give the fit of the same records written plainly.
"""

import pytest

import relopt
from relopt.errors import InputError, OpenQuestion

pytestmark = pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")

YEAR = {"since": "2024-01-01", "as_of": "2024-12-31"}
TALLY = "From,To,Count / 0,6,2 / 6,12,5 / 12,18,9 / 18,24,11 / 24,,13"
LIVES = "400,{0} / 600,{1} / 800,{0} / 950,{0}"


@pytest.fixture
def table(write):
    return lambda text: write(text.replace(" / ", "\n"), "r.csv")


@pytest.fixture
def fit(table):
    return lambda text, **keywords: dict(relopt.fit(table(text), **keywords).parameters)


def first_answer(fit, text, question, **keywords):
    with pytest.raises(OpenQuestion, match=question) as asked:
        fit(text, **keywords)
    return fit(text, **keywords, **asked.value.answers[0].keywords)


@pytest.mark.parametrize(
    ("flag", "failed", "planned"), [("Planned", 0, 1), ("Breakdown?", "Y", "N")]
)
def test_a_flag_says_which_repairs_were_planned(fit, flag, failed, planned):
    log = "A,300,{0} / A,500,{1} / A,800,{0} / A,900,End / B,600,{0} / B,700,End"
    flagged = log.format(f"Repair,{failed}", f"Repair,{planned}")
    plain = fit("Machine,Hours,Event / " + log.format("Repair", "PM"))
    assert fit(f"Machine,Hours,Event,{flag} / {flagged}") == plain


def test_an_age_before_all_of_a_systems_rows_may_be_its_entry(fit):
    rows = "A,300,Repair,100 / A,800,Repair,100 / A,900,End,100 / B,600,Repair,250 / B,700,End,250"
    text = f"Machine,Hours,Event,Opening meter / {rows}"
    plain = fit(f"Machine,Hours,Event,Entry age / {rows}")
    assert first_answer(fit, text, "'Opening meter'") == plain


@pytest.mark.parametrize(("start", "end"), [("Commissioned", "Sold"), ("Installed", "Scrapped")])
def test_rows_that_put_a_machine_in_and_out_of_service_bound_its_watch(fit, start, end):
    log = (
        "Asset,Date,Event / A,2024-02-01,{0} / A,2024-04-15,Breakdown / A,2024-06-20,Breakdown / "
        "A,2024-07-13,{1} / B,2024-05-14,{0} / B,2024-11-20,Breakdown"
    )
    plain = fit(log.format("Start", "End"), **YEAR)
    assert fit(log.format(start, end), failed="Breakdown", **YEAR) == plain


@pytest.mark.parametrize(
    ("name", "failed", "planned"), [("PM no", "", "PM-4"), ("Origin", "Call", "Plan")]
)
def test_a_column_that_may_mark_planned_orders_is_asked_about(fit, name, failed, planned):
    log = "A,2024-02-13,{0} / A,2024-04-15,{1} / A,2024-06-20,{0} / B,2024-11-20,{0}"
    plain = fit("Asset,Date,Work type / " + log.format("CM", "PM"), **YEAR)
    text = f"Asset,Date,{name} / {log.format(failed, planned)}"
    assert first_answer(fit, text, name, **YEAR) == plain


def test_numbers_beside_successive_intervals_may_be_counts(fit):
    assert first_answer(fit, TALLY.replace("Count", "Leaks"), "'Leaks'") == fit(TALLY)


@pytest.mark.parametrize(
    "text",
    [
        "Age,Failed so far,Sample size / 6,2,40 / 12,7,40 / 18,16,40 / 24,27,40",
        "Age,Total failed,On test / 6,2,40 / 12,7,40 / 18,16,40 / 24,27,40",
        "Age,Defective,Survivors / 6,2,38 / 12,5,33 / 18,9,24 / 24,11,13",
    ],
)
def test_one_group_that_is_counted_again_is_counted_once(fit, text):
    assert fit(text, data="intervals") == pytest.approx(fit(TALLY))


@pytest.mark.parametrize("name", ["Alive", "Not failed"])
def test_a_header_that_says_unfailed_needs_no_question(fit, name):
    plain = fit("Hours,Status / " + LIVES.format("F", "S"))
    assert fit(f"Hours,{name} / {LIVES.format(0, 1)}") == plain


def test_a_number_of_parts_is_a_count(fit):
    rows = LIVES.format("F,2", "S,7")
    assert fit(f"Hours,Status,No. of bearings / {rows}") == fit(f"Hours,Status,Count / {rows}")


def test_a_standard_deviation_below_the_table_is_no_life(fit):
    text = "Tag,Hours / A,400 / B,600 / C,800"
    assert fit(f"{text} / Std dev,200") == fit(text)


@pytest.mark.parametrize("placeholder", [0, -999])
def test_a_number_typed_for_a_missed_reading_is_refused(table, placeholder):
    text = "Years,Thickness / 0,12 / 1,11.5 / 2,11.2 / 3,10.6 / 4,10.2 / 5,"
    with pytest.raises(InputError, match=r"row 7: .* too sudden"):
        relopt.wear(table(f"{text}{placeholder}"), failure_level=6)


@pytest.mark.parametrize(
    ("name", "same", "other"), [("Distribution", "Weibull 2P", "Gamma"), ("Gamma (h)", 0, 400)]
)
def test_an_asset_with_another_kind_of_life_gets_no_weibull_answer(table, name, same, other):
    path = table(f"Asset,Shape,Scale,{name} / A,2.5,1000,{same} / B,2.5,1000,{other}")
    first, second = relopt.interval(path, preventive_cost=1, corrective_cost=5).to_dict()["assets"]
    assert first["interval"] == pytest.approx(493.047)
    assert second["interval"] is None
    assert name in str(second)
