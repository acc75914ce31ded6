import math

import pytest

import relopt

COSTS = {"preventive_cost": 1, "corrective_cost": 5}
MEAN = 1000 * math.gamma(1.4)


@pytest.mark.parametrize("life", [{"beta": 2.5, "eta": 1000}, {"shape": 2.5, "mtbf": MEAN}])
def test_interval_takes_them_as_keywords_and_as_columns(life):
    table = {name: [value] for name, value in life.items()}
    for advice in (relopt.interval(**life, **COSTS), relopt.interval(table, **COSTS)):
        assert advice.parameters == pytest.approx({"shape": 2.5, "scale": 1000})


@pytest.mark.parametrize("family", ["gamma", "loglogistic", "lognormal"])
def test_an_mtbf_is_the_mean_of_any_distribution(family):
    spread = {"sigma": 0.5} if family == "lognormal" else {"shape": 3}
    advice = relopt.interval(distribution=family, mtbf=700, **spread, **COSTS)
    assert advice.life.mean() == pytest.approx(700)


def test_an_mtbf_alone_is_exponential():
    assert relopt.interval(mtbf=100, **COSTS).parameters == {"rate": 0.01}
    for curves in (
        relopt.instant(mtbf=100, mttr=5, times=[10]),
        relopt.instant("exponential:mtbf=100", "exponential:mttr=5", times=[10]),
    ):
        assert curves.availability[0] == pytest.approx((20 + math.exp(-2.1)) / 21)


def test_a_tables_mtbf_and_mttr_are_read_only_where_needed():
    table = {"shape": [2.5], "scale": [1000], "MTBF": [3], "MTTR": [5]}
    assert relopt.interval(table, **COSTS).interval == pytest.approx(493.05, abs=0.01)
    by_flag = relopt.interval(beta=2.5, eta=1000, preventive_time=1, mttr=5)
    assert relopt.interval(table, preventive_time=1).availability == by_flag.availability


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"beta": 2, "shape": 2, "eta": 9}, "beta and shape are the same number"),
        ({"beta": 2, "eta": 9, "mtbf": 8}, "mtbf and eta both say how long"),
        ({"beta": 2, "eta": 9, "mttr": 1, "corrective_time": 1}, "are the same number"),
        ({"mtbf": 9, "distribution": "weibull"}, "the weibull distribution takes shape"),
        ({"mtbf": -9}, "mtbf: must be a finite number above 0"),
    ],
)
def test_a_clash_is_refused(keywords, message):
    with pytest.raises(relopt.InputError, match=message):
        relopt.interval(**keywords, **COSTS)
