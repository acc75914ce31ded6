import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from relopt.errors import InputError
from relopt.models.lifetimes import Exponential, Lognormal, Weibull
from relopt.models.renewal import instantaneous_measures
from relopt.models.replacement import Replacement
from relopt.models.utility import Component, Stop, UtilityModel

INF = np.inf
# Shape, scale, the two costs, then the best age and the best period with minimal repair.
CASES = np.array(
    [
        [2.5, 1000, 1, 5, 493.046957597, 446.658388442],
        [2, 0.5, 1, 10, 0.168225595628, 0.158113883008],
        [3, 1e6, 1, 1000, 79398.182699, 79370.0525984],
        [1.2, 1000, 1, 2, INF, 2145.93554733],
        [0.8, 1000, 1, 5, INF, INF],
        [1, 1000, 1, 5, INF, INF],
        [2.5, 1000, 5, 1, INF, 1000 * (5 / 1.5) ** 0.4],
    ]
)


def case(life, preventive=1, corrective=5, **options):
    return Replacement(life, preventive_cost=preventive, corrective_cost=corrective, **options)


def close(value, tolerance=1e-10):
    return pytest.approx(value, rel=tolerance, abs=0)


@pytest.mark.parametrize(("policy", "column"), [("age", 4), ("minimal-repair", 5)])
def test_known_intervals_together_and_alone(policy, column):
    def solve(shape, scale, preventive, corrective):
        return case(
            Weibull(shape=shape, scale=scale), preventive, corrective, policy=policy
        ).optimum()

    together = solve(*CASES.T[:4])
    assert together.interval == close(CASES[:, column])
    assert [solve(*row[:4]).interval for row in CASES] == together.interval.tolist()
    if policy == "age":
        assert together.loss[[0, 4, 5, 6]] == close(
            [0.00346204273879, 0.00441305060528, 0.005, 0.00112706049799]
        )


def test_discounted_ages_for_a_scipy_lifetime():
    life = stats.gompertz(0.00390781, scale=1 / 0.07579546)
    found = case(life, 10, np.array([900, 500, 100]), discount=0.04).optimum().interval
    assert found == pytest.approx([20.9186, 25.5494, 41.6086], abs=6e-5)


def least(loss, near):
    with mp.workdps(25):
        return float(
            mp.findroot(
                lambda t: mp.diff(loss, t, h=near * 1e-8),
                (near * 0.99, near * 1.01),
                tol=1e-28,
                verify=False,
                maxsteps=7,
            )
        )


def test_a_discounted_age_against_mpmath():
    def present_value(age):
        def worth(t):
            return mp.exp(-0.002 * t - (t / 1000) ** 2)

        failing = mp.quad(lambda t: worth(t) * 2 * t / 1000**2, [0, age])
        return (worth(age) + 5 * failing) / (1 - worth(age) - failing)

    found = case(Weibull(shape=2, scale=1000), discount=0.002).optimum()
    assert found.interval == close(least(present_value, float(found.interval)), 1e-9)
    assert found.loss == close(0.002 * float(present_value(float(found.interval))))


def test_a_lognormal_life_pays_only_if_its_dip_beats_running_to_failure():
    def survival(t):
        return mp.ncdf(-mp.log(t) / 0.4)

    def time_in_use(age):
        return age * survival(age) + mp.exp(0.08) * mp.ncdf(mp.log(age) / 0.4 - 0.4)

    def cost(age):
        return (5 - 4 * survival(age)) / time_in_use(age)

    narrow, wide = case(Lognormal(mu=0, sigma=np.array([0.4, 1.0]))).optimum().interval
    assert narrow == close(least(cost, narrow), 1e-9)
    assert float(mp.quad(survival, [0, narrow])) == close(float(time_in_use(narrow)), 1e-12)
    assert wide == INF


def test_availability_is_the_cost_problem_with_times_for_costs():
    timed = Replacement(Weibull(shape=2.5, scale=1000), preventive_time=1, corrective_time=5)
    assert timed.optimum().interval == close(493.046957597)
    assert timed.measures(493.046957597)["availability"] == close(1 / (1 + 0.00346204273879))


@pytest.mark.parametrize("shape", [0.8, 2.5])
def test_profit_peaks_where_the_utility_model_says(shape):
    life = Weibull(shape=shape, scale=1000)
    best = case(
        life, 2000, 9000, preventive_time=24, corrective_time=96, revenue=200, decay=1e-3
    ).optimum()
    profit = UtilityModel(
        components=[Component(life=life, decay=1e-3)],
        intervals=[best.interval * np.array([1 - 1e-4, 1, 1 + 1e-4])],
        revenue=200,
        preventive=Stop(time=24, cost=2000),
        corrective=Stop(time=96, cost=9000),
    ).measures()["profit_rate"]
    assert profit[1] == close(-best.loss)
    assert abs(profit[2] - profit[0]) < 1e-3 * (profit[1] - profit[0])


def weibull_renewals(shape, t):
    """Smith and Leadbetter's series, at scale 1."""
    moments = [mp.gamma(n * shape + 1) / mp.factorial(n) for n in range(45)]
    terms = [0]
    for n in range(1, 45):
        terms.append(moments[n] - mp.fdot(moments[1:n], terms[:0:-1]))
    return -sum((-(t**shape)) ** n * terms[n] / mp.gamma(n * shape + 1) for n in range(1, 45))


@pytest.mark.parametrize(("shape", "corrective"), [(1.15, 30), (1.5, 10), (2.5, 5), (8, 1e6)])
def test_block_replacement_against_the_weibull_series(shape, corrective):
    found = case(Weibull(shape=shape, scale=1), 1, corrective, policy="block").optimum()

    def cost(t):
        return (1 + corrective * weibull_renewals(mp.mpf(shape), t)) / t

    assert found.interval == close(least(cost, float(found.interval)), 1e-9)
    assert found.loss == close(float(cost(float(found.interval))), 1e-9)


def test_block_replacement_does_not_pay_without_enough_wear():
    assert (
        case(Weibull(shape=np.array([0.7, 1, 1.2]), scale=1), 1, 5, policy="block")
        .optimum()
        .interval.tolist()
        == [INF] * 3
    )


def test_the_ends_of_the_one_percent_range_cost_one_percent_more():
    model = case(Weibull(shape=np.array([2.5, 1.2, 0.5]), scale=1000))
    best = model.optimum()
    low, high = model.near_optimal(best)
    assert model.measures(np.array([[low[0]], [high[0]]]))["cost_rate"][:, 0] == close(
        [1.01 * best.loss[0]] * 2
    )
    assert low[0] < best.interval[0] < high[0]
    assert high[1] == INF
    assert np.isnan(low[2])


def test_free_preventive_work_is_refused():
    with pytest.raises(InputError, match="preventive_cost: must be a finite number above 0"):
        case(Weibull(shape=2, scale=1), 0).optimum()


def test_arrays_that_cannot_be_used_are_named():
    two = Weibull(shape=[2, 3], scale=1)
    with pytest.raises(InputError, match=r"shapes are \(2,\) and \(3,\)"):
        case(two, preventive=[1, 2, 3])
    with pytest.raises(InputError, match="interval: must be a number"):
        case(two).measures("soon")
    with pytest.raises(InputError, match="for one unit"):
        instantaneous_measures([1, 2], life=two, repair=Exponential(rate=1))


def test_no_assets_have_no_intervals():
    assert case(Weibull(shape=[], scale=1)).optimum().interval.shape == (0,)
