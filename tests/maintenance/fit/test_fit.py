"""What `fit` tells an engineer, on synthetic records."""

import math
import shlex

import numpy as np
import pytest
from scipy import optimize, stats

import relopt

pytestmark = pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
HOURS = np.array([410.0, 620, 790, 950, 1100, 1300])
DROP = stats.chi2.ppf(0.95, 1) / 2


def lives(shape, scale, count):
    """Evenly spaced quantiles of a Weibull law."""
    return scale * (-np.log1p(-(np.arange(count) + 0.5) / count)) ** (1 / shape)


def csv(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.fixture
def hours(write):
    return write(csv("Hours", HOURS), "hours.csv")


def test_b_lives_and_reliability_have_likelihood_ratio_bounds(cli, hours):
    found = cli("fit", hours, "--b-life", 1, "--b-life", 50, "--at", 500, "--json").json
    assert [item["percent"] for item in found["b_lives"]] == [1, 10, 50]

    def fall(age, survival):
        def loss(shape):
            scale = age / (-math.log(survival)) ** (1 / shape)
            return -stats.weibull_min.logpdf(HOURS, shape, scale=scale).sum()

        best = optimize.minimize_scalar(loss, bounds=(0.5, 12), options={"xatol": 1e-7})
        return found["log_likelihood"] + best.fun

    b1, [at] = found["b_lives"][0], found["reliabilities"]
    for end, drop in {"estimate": 0, "low": DROP, "high": DROP}.items():
        assert fall(b1[end], 0.99) == pytest.approx(drop, abs=1e-7)
        assert fall(500, at[end]) == pytest.approx(drop, abs=1e-7)
    fitted = relopt.fit(hours)
    assert fitted.b_life(1).low == b1["low"] and fitted.reliability(500).high == at["high"]


def test_text_is_rounded_and_has_the_unit_and_files_keep_every_digit(hours):
    fitted = relopt.fit(hours, at=5000)
    lines = str(fitted).splitlines()
    assert lines[0].startswith("Read as lifetimes in hours")
    assert next(line for line in lines if line.startswith("scale")).split()[1:3] == ["960", "hours"]
    assert "The records end at 1,300 hours" in lines[-1]
    row = fitted.to_frame().set_index("parameter").loc["scale"]
    wanted = [fitted.parameters["scale"], *fitted.bounds["scale"], *fitted.bounds["scale"]]
    assert row.tolist() == [*wanted, "likelihood ratio", *fitted.intervals["scale"]]


def test_a_known_shape_needs_one_failure():
    fitted = relopt.fit(time=[300, 400], event=[1, 0], shape=2)
    assert fitted.parameters == pytest.approx({"shape": 2, "scale": 500}, rel=1e-10)
    assert "shape (given)" in str(fitted) and not fitted.is_bound
    lognormal = relopt.fit([10, 1000], distribution="lognormal", sigma=2)
    assert lognormal.parameters["mu"] == pytest.approx(math.log(100), rel=1e-8)


def test_with_no_failure_the_refusal_s_command_gives_a_lower_bound(cli, write):
    path = write("hours,status\n300,running\n400,running\n", "new parts.csv")
    refusal = cli("fit", path)
    assert refusal.status == 2
    pasted = shlex.split(refusal.err.splitlines()[-1])[1:]
    found = cli(*pasted, "--json").json
    assert found["is_bound"] and found["bounds"]["scale"][1] is None
    assert found["parameters"]["scale"] == pytest.approx(500 / math.log(20) ** 0.5, rel=1e-10)
    text = cli(*pasted).out
    assert "95% lower bound" in text and "288 hours" in text  # of 288.88: never rounded up


def test_modes_are_fitted_apart_and_explain_a_bad_pooled_fit():
    surge, wear = lives(0.6, 3000, 60), np.random.default_rng(0).permutation(lives(9, 1000, 60))
    time, mode = np.minimum(surge, wear), np.where(surge < wear, "surge", "wear")
    pooled, fitted = relopt.fit(time, distribution="weibull"), relopt.fit(time=time, mode=mode)
    assert "fits these records badly" in pooled.warnings[0] and fitted.warnings == []
    assert fitted.parameters == pooled.parameters
    found, product = fitted.to_dict(), 1
    for name in ("surge", "wear"):
        alone = relopt.fit(time=time, event=mode == name)
        assert found["modes"][name]["parameters"] == pytest.approx(alone.parameters, rel=1e-9)
        assert found["modes"][name]["failures"] == fitted.modes[name].failures == alone.failures
        product *= alone.life.survival(900)
    assert fitted.reliability(900).estimate == pytest.approx(product, rel=1e-9)
    b10 = found["product_of_modes"]["b_lives"][0]
    assert fitted.reliability(b10["low"]).low == pytest.approx(0.9, rel=1e-7)
    assert fitted.reliability(b10["high"]).high == pytest.approx(0.9, rel=1e-7)
    legend = fitted.plot().axes[0].get_legend_handles_labels()[1]
    assert {"product of the modes", "surge alone", "wear alone"} <= set(legend)


def test_the_bounds_of_constant_modes_are_near_those_of_their_sum():
    time = lives(1, 100, 60)
    apart = relopt.fit(time=time, mode=["a", "b", "b"] * 20, distribution="exponential")
    exact = relopt.fit(time, distribution="exponential").b_life(10)
    assert apart.b_life(10) == pytest.approx(exact, rel=0.02)


def test_a_bad_fit_names_a_distribution_that_passes(cli, write):
    time = np.exp(stats.norm.ppf((np.arange(200) + 0.5) / 200))
    path = write(csv("hours", time), "lives.csv")
    assert "try --distribution lognormal" in cli("fit", path, "--distribution", "weibull").err
    assert cli("fit", path, "--distribution", "lognormal").err == ""
    assert "leave out shape" in relopt.fit(lives(1, 100, 50), shape=4).warnings[0]


SITES = csv(
    "hours,Site name,Shift",
    [*lives(2, 100, 20), *lives(2, 300, 20)],
    ["coast"] * 20 + ["inland"] * 20,
    ["day", "night"] * 20,
)


def test_an_unread_column_that_parts_the_lives_is_named_with_the_flag_that_pools(cli, write):
    path = write(SITES, "sites.csv")
    apart = cli("fit", path, "--json").json
    assert [asset["asset"] for asset in apart["assets"]] == ["coast", "inland"]
    note = apart["reading"][-1]
    assert "'coast' last about 30% as long" in note
    pooled = cli("fit", path, *shlex.split(note.split("say ")[-1].rstrip(".")), "--json").json
    assert pooled["parameters"] == apart["pooled"]["parameters"]


def test_a_log_gets_the_power_law_a_trend_and_its_mean_cumulative_function():
    ages = np.array([120, 340, 410, 480])
    fitted = relopt.fit(
        time=[*ages, 500, 500], event=[1, 1, 1, 1, 0, 0], system=[*"AAAAAB"], at=500
    )
    shape, found = 4 / np.log(500 / ages).sum(), fitted.to_dict()
    assert found["data"] == "repair-log"
    assert found["parameters"] == pytest.approx({"shape": shape, "scale": 500 / 2 ** (1 / shape)})
    assert found["laplace"]["z"] == pytest.approx((ages - 250).sum() / (500 / 3**0.5))
    assert found["mean_cumulative"]["mean"] == [0.5, 1, 1.5, 2]
    assert found["expected_failures"] == [{"age": 500, "estimate": pytest.approx(2)}]
    assert fitted.plot().axes[0].get_ylabel() == "failures per system"
    with pytest.raises(relopt.InputError, match="repair log"):
        fitted.b_life(10)


WEAR = csv("unit,hours,wear (mm)", np.repeat([*"ABC"], 4), [0, 100, 200, 300] * 3, [
    0, 0.1, 0.25, 0.4, 0, 0.2, 0.3, 0.55, 0, 0.15, 0.35, 0.5
])  # fmt: skip
LOG = "id,time,status\nA,120,1\nA,340,1\nA,500,0\nB,210,1\nB,450,1\nB,520,0\n"


def test_wear_is_never_fitted_as_lives(cli, write):
    outcome = cli("fit", write(WEAR, "wear.csv"))
    assert outcome.status == 2 and "Read as wear readings" in outcome.err


def test_intervals_are_drawn_by_turnbull_s_estimate():
    fitted = relopt.fit(lower=[0, 1, 2, 3], upper=[1, 2, 3, math.inf], count=[1, 2, 3, 4])
    points = fitted.plot().axes[0].lines[0]
    assert (fitted.data, points.get_label()) == ("intervals", "Turnbull's estimate")
    assert points.get_xydata() == pytest.approx(np.array([[1, 0.1], [2, 0.3], [3, 0.6]]))


@pytest.mark.parametrize("law", ["weibull", "lognormal"])
def test_the_fit_is_straight_on_its_paper_and_many_points_are_thinned(law):
    axes = relopt.fit({"Hours": lives(2, 100, 2000)}, distribution=law).plot().axes[0]
    points, line = axes.lines
    assert len(points.get_xdata()) <= 300 and axes.get_xlabel() == "age (hours)"
    assert points.get_ydata()[[0, -1]] == pytest.approx([1 / 4000, 1 - 1 / 4000])
    across, up = axes.transData.transform(line.get_xydata()[:50]).T
    assert np.corrcoef(across, up)[0, 1] == pytest.approx(1, abs=1e-9)


def test_a_fleet_s_tables_fit_a_screen():
    names = ["main boiler feed pump, north hall, drive-end mechanical seal", "fan", "belt"]
    time = [*lives(0.4, 3e7, 6), *lives(3, 1e-3, 6), 5]
    fleet = relopt.fit(time=time, type=np.repeat(names, [6, 6, 1]), b_life=[1, 50], at=[1e4, 1e6])
    text = str(fleet).split("\n\n", 1)[1]
    assert max(map(len, text.splitlines())) <= 80
    assert all(word in text for word in ("B50", "R(1,000,000)", "No fit"))
    assert fleet.to_frame()["b10_lr_low"][1] == fleet["fan"].b_life(10).low


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"b_life": 100}, "b_life: must be a percentage above 0 and below 100, but is 100"),
        ({"at": [5, -1]}, "at: must be an age of 0 or more, but is -1"),
        ({"at": "500"}, "at: must be an age"),
        ({"shape": 0}, "shape: must be a number above 0"),
        ({"sigma": 1}, 'distribution has no sigma; leave out sigma, or say distribution="logn'),
    ],
)
def test_a_bad_keyword_is_named(keywords, message):
    with pytest.raises(relopt.InputError, match=message):
        relopt.fit(HOURS, **keywords)


def evaluated(cli, write, records, keys=""):
    write(records, "lives.csv")
    model = 'kind = "replacement"\ninterval = 50\npreventive_cost = 1\ncorrective_cost = 5'
    life = f'life = {{ records = "lives.csv"{keys} }}'
    return cli("evaluate", write(f"[model]\n{model}\n{life}\n"))


def test_a_problem_file_s_records_are_warned_of_in_its_own_words(cli, write):
    outcome = evaluated(cli, write, SITES)
    assert outcome.status == 2 and 'add type = "coast"' in outcome.err
    coded = csv("hours,status", HOURS, [2, 2, 2, 2, 1, 1])
    assert 'failed = ["2"]' in evaluated(cli, write, coded).err
    outcome = evaluated(cli, write, coded, ", failed = 2, shape = 2")
    scale = ((HOURS**2).sum() / 4) ** 0.5
    assert f"shape 2, scale {scale:.6g}" in outcome.out + outcome.err


@pytest.mark.parametrize(("records", "what"), [(LOG, "a repair log"), (WEAR, "wear readings")])
def test_a_problem_file_s_life_is_no_log_and_no_wear(cli, write, records, what):
    outcome = evaluated(cli, write, records)
    assert outcome.status == 2 and f"Read as {what}" in outcome.err
