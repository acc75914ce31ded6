"""`relopt fit` on public records, against values that were computed apart from relopt."""

from pathlib import Path

import pytest

SHARED = Path(__file__).parents[4] / "shared"
PUBLIC, CASES = SHARED / "outside" / "records", SHARED / "cases"
pytestmark = pytest.mark.skipif(not PUBLIC.is_dir(), reason="needs ../shared/outside")

# File -> what it is, the Weibull shape and scale of all rows, and each mode's.
FITS = {
    "BearingCage": ("lifetimes", 2.0353186101, 11792.178173),
    "DeviceN": ("intervals", 3.3505433133, 28.618088154),
    "HeatExchanger": ("intervals", 1.3455150281, 23.619923919),
    "TurbineWheel": ("intervals", 2.1757799090, 46.777230248),
    "Berkson200": ("intervals", 0.91916761156, 553.20657718),
    "BackblazeDrive14": ("lifetimes", 4.1749634609, 25450.708221),
    "ChainLink": ("lifetimes", 3.6618684113, 159.48358813),
    "ShockAbsorber": ("lifetimes", 3.1604703145, 27718.718129),
    "DeviceG": ("lifetimes", 0.92678923045, 242.59028466),
    "TurbineDevice": ("lifetimes", 3.8371729303, 163.18208871),
    "BleedSystem": ("lifetimes", 1.3166097924, 37789.985974),
    "DeviceA": ("lifetimes", 1.0049529378, 22066.678259),
    "ValveSeat": ("repair-log", 1.3995792670, 553.64302121),
    "Cylinder": ("repair-log", 4.0591369205, 1419.2334704),
    "running-hours": ("lifetimes", 2.5809068604, 1181.6887864),
    "x-c-n": ("intervals", 1.4441644505, 117.12709073),
    "last-inspected": ("intervals", 2.2182921361, 24.427387161),
    "no-header": ("lifetimes", 3.5057501495, 868.77039388),
    "repair-log": ("repair-log", 2.2055112429, 331.03888383),
}
MODES = {
    "DeviceG": {"Surge": (0.67099273456, 449.46890867), "Wearout": (4.3372822326, 340.38418772)},
    "TurbineDevice": {
        "Crack": (11.133520083, 175.82988565),
        "Fixture": (0.81075247674, 1226.3807227),
    },
}
GROUPS = {"BleedSystem": 2, "DeviceA": 4}
NOT_WEIBULL = {"DeviceN": "gamma", "BackblazeDrive14": "nonparametric"}


def weibull(shape, scale):
    return pytest.approx({"shape": shape, "scale": scale}, rel=1e-8)


def path_of(name):
    return (CASES if name.islower() else PUBLIC) / f"{name}.csv"


@pytest.mark.parametrize("name", FITS)
def test_a_file_is_fitted_with_no_flag(cli, name):
    data, shape, scale = FITS[name]
    found = cli("fit", path_of(name), "--json").json
    assert len(found.get("assets", [])) == GROUPS.get(name, 0)
    whole = found["pooled"] if name in GROUPS else found
    assert whole["distribution"] == NOT_WEIBULL.get(name, "weibull")
    parameters = whole.get("rejected", whole)["parameters"]
    assert (found["data"], parameters) == (data, weibull(shape, scale))
    for mode, values in MODES.get(name, {}).items():
        assert found["modes"][mode]["parameters"] == weibull(*values)
        assert found["warnings"] == []


def test_bounds_under_heavy_censoring(cli):
    found = cli("fit", path_of("BearingCage"), "--json").json
    b10 = {"percent": 10, "estimate": 3903.1266698, "low": 2094.2807832, "high": 22144.426762}
    assert found["b_lives"] == [pytest.approx(b10, rel=1e-8)]
    assert found["bounds"]["shape"] == pytest.approx([0.97093179753, 3.5795383003], rel=1e-8)
    assert found["intervals"]["shape"][0] > 1


@pytest.mark.parametrize(
    ("name", "scale"), [("BearingCage", 12320.336616), ("ComponentB", 10250.177129)]
)
def test_a_known_shape(cli, name, scale):
    found = cli("fit", path_of(name), "--shape", 2, "--json").json
    assert found["parameters"] == weibull(2, scale)
    assert found["is_bound"] == (name == "ComponentB")


def test_the_likelihood_of_intervals_and_the_trend_of_a_log(cli):
    found = cli("fit", path_of("HeatExchanger"), "--json").json
    assert found["log_likelihood"] == pytest.approx(-54.414705334, rel=1e-9)
    found = cli("fit", path_of("ValveSeat"), "--json").json
    assert found["laplace"]["z"] == pytest.approx(2.378692775, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "flags"),
    [("code-1-2", ["--column", "event=code", "--failed", "2"]), ("cens", ["--failed", "1"])],
)
def test_a_status_in_doubt_is_settled_by_the_flags_offered(cli, name, flags):
    assert " ".join(flags) in cli("fit", path_of(name)).err
    found = cli("fit", path_of(name), *flags, "--json").json
    assert found["parameters"] == weibull(*FITS["running-hours"][1:])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("GaAsLaser", "wear readings"),
        ("AlloyA", "wear readings"),
        ("ComponentB", "ComponentB.csv --shape 2"),
        ("work-orders", "--since"),
    ],
)
def test_what_cannot_be_fitted_is_refused(cli, name, words):
    outcome = cli("fit", path_of(name))
    assert outcome.status == 2 and words in outcome.err


def test_work_orders_are_a_log_once_its_dates_are_known(cli):
    dates = ["--since", "2023-01-01", "--as-of", "2024-06-30"]
    found = cli("fit", path_of("work-orders"), *dates, "--json").json
    assert (found["data"], found["systems"], found["failures"]) == ("repair-log", 2, 6)
