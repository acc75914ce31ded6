import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from scipy import special, stats

import relopt
from relopt.models.fitting import Sample, fit_lifetime, refit
from relopt.models.lifetimes import LIFETIMES, family
from relopt.models.policies.overhaul import Overhaul

STANDBY = """
[model]
kind = "states"
start = "2"
up = ["2", "1"]
clocks = { repair = { distribution = "%s", %s } }
transitions = [
  { from = "2", to = "1", rate = 0.1 },
  { from = "1", to = "0", rate = 0.1 },
  { from = "1", to = "2", clock = "repair" },
  { from = "0", to = "1", clock = "repair" },
]
"""
BEARING = """
[model]
kind = "replacement"
life = { distribution = "%s", %s }
interval = 2
preventive_cost = 1
corrective_cost = 9
"""
OURS, BUILT_IN = ("wear", 'power = 2.5, span = "1 + 2"'), ("weibull", "shape = 2.5, scale = 3")


def define_wear():
    """A Weibull distribution in disguise, so that the built-in one can check it."""

    class Wear(relopt.Lifetime):
        name = "wear"
        parameter_names = ("power", "span")

        def cumulative_hazard(self, time):
            return (time / self.span) ** self.power

        def hazard(self, time):
            return self.power / self.span * (time / self.span) ** (self.power - 1)

    return Wear


def test_two_formulas_give_the_rest():
    shapes = np.array([[0.4], [1], [6]])
    ours, peer = define_wear()(power=shapes, span=3), stats.weibull_min(shapes, scale=3)
    totals = np.array([0, 1e-9, 1, 500])
    assert ours.time_at_hazard(totals) == pytest.approx(3 * totals ** (1 / shapes), 1e-12, 0)
    assert ours.mean() == pytest.approx(peer.mean(), 1e-10)


@pytest.mark.parametrize("text", [STANDBY, BEARING], ids=["clock", "life"])
def test_a_new_distribution_works_in_a_problem_file(text, write, cli):
    define_wear()
    ours = cli("evaluate", write(text % OURS, "ours.toml"), "--json").json["measures"]
    assert ours == pytest.approx(relopt.load(write(text % BUILT_IN)).measures(), 1e-9)


def test_a_new_distribution_reaches_another_process(write):
    define_wear()
    problem = relopt.load(write(STANDBY % OURS))
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).measures()['mtsf'])"
    done = subprocess.run(
        [sys.executable, "-c", code], input=cloudpickle.dumps(problem), capture_output=True
    )
    assert float(done.stdout) == problem.measures()["mtsf"], done.stderr


@pytest.mark.parametrize("unit", [1e-3, 1e6])
def test_a_new_distribution_is_fitted_with_censoring_and_late_entry(unit):
    define_wear()
    lives = unit * stats.weibull_min(2.5).rvs(80, random_state=3)
    time = np.minimum(lives, 0.8 * unit)
    sample = Sample.of(time, lives == time, np.resize([0, 0.3], 80) * time)
    ours, exact = fit_lifetime(sample, "wear"), fit_lifetime(sample, "weibull")
    assert [*ours.parameters.values()] == pytest.approx([*exact.parameters.values()], 1e-8)
    assert ours.intervals["span"] == pytest.approx(exact.intervals["scale"], 1e-6)
    assert ours.aic == pytest.approx(exact.aic, 1e-12)
    assert refit(sample, ours.life).span == pytest.approx(exact.life.scale, 1e-8)


def test_a_new_distribution_is_fitted_on_the_command_line(cli, write):
    define_wear()
    path = write("time\n3\n5\n6\n8\n9\n12\n", "lives.csv")
    ours = cli("fit", path, "--distribution", "wear", "--json").json["parameters"]
    assert ours["power"] == pytest.approx(cli("fit", path, "--json").json["parameters"]["shape"])


def test_a_parameter_may_be_negative():
    class Logged(relopt.Lifetime):
        name = "logged"
        inputs = {"centre": relopt.Parameter(positive=False), "width": relopt.Parameter()}  # noqa: RUF012

        def cumulative_hazard(self, time):
            return -special.log_ndtr((self.centre - np.log(time)) / self.width)

        def hazard(self, time):
            z = (np.log(time) - self.centre) / self.width
            return np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)) / self.width / time

    logs = np.array([-9, -7.5, -7, -6, -4])
    found = fit_lifetime(Sample.of(np.exp(logs)), "logged").parameters
    assert found == pytest.approx({"centre": logs.mean(), "width": logs.std()}, 1e-8)


def test_a_maximum_on_the_edge_is_refused():
    class Gompertz(relopt.Lifetime):
        name = "gompertz"
        parameter_names = ("rate", "growth")

        def cumulative_hazard(self, time):
            return self.rate / self.growth * np.expm1(self.growth * time)

        def hazard(self, time):
            return self.rate * np.exp(self.growth * time)

    with pytest.raises(relopt.InputError, match="no maximum"):
        fit_lifetime(Sample.of([1, 2, 4, 30, 200, 3000]), "gompertz")


def test_defining_a_distribution_again_replaces_it():
    first, second = define_wear(), define_wear()
    assert family("wear") is second is not first


@pytest.mark.parametrize("name", ["weibull", "log-logistic", "fixed"])
def test_a_built_in_name_cannot_be_taken(name):
    with pytest.raises(relopt.InputError, match="built-in"):
        type("Mine", (relopt.Lifetime,), {"name": name})


def test_a_changed_built_in_distribution_keeps_none_of_its_closed_forms():
    class Doubled(relopt.Exponential):
        def cumulative_hazard(self, time):
            return 2 * self.rate * time

        def hazard(self, time):
            return 2 * self.rate + 0 * time

    assert LIFETIMES["exponential"] is relopt.Exponential
    assert Doubled(rate=1).mean() == pytest.approx(0.5)
    assert Doubled(rate=1).constant_rate() is None
    assert refit(Sample.of([1, 3]), Doubled(rate=1)).rate == pytest.approx(0.25)


class FourUnits:
    """In series: a Weibull distribution of shape 2 with half the scale."""

    def cumulative_hazard(self, time):
        return 4 * (time / self.scale) ** 2

    def hazard(self, time):
        return 8 * time / self.scale**2


class ChangedByMixin(FourUnits, relopt.Weibull):
    pass


def test_a_hazard_from_a_mixin_drops_the_closed_forms_too():
    assert ChangedByMixin(shape=2, scale=10).mean() == pytest.approx(5 * special.gamma(1.5))


def test_an_overhaul_does_not_take_a_changed_weibull_for_a_plain_one():
    with pytest.raises(relopt.InputError, match="must be a Weibull"):
        Overhaul(life=ChangedByMixin(shape=2, scale=10), overhaul_cost=9, repair_cost=1)
