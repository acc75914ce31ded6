"""Files that users kept from a release still load, and give the numbers that they gave then."""

from pathlib import Path

import pytest

import relopt

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("file", "measure", "released"),
    [
        # Typed for 0.1.0.
        ("inputs/standby.toml", "profit", 52.0901560288386),
        ("inputs/tank.toml", "area", 26.28318),
        ("inputs/plant.toml", "reliability", 0.96228),
        # Written by --write-problem in 0.2.0.
        ("written/replacement.toml", "profit_rate", 39.44185560263753),
        ("written/proof-test.toml", "unavailability", 0.0009161046117920975),
        ("written/delay-time.toml", "cost_rate", 36.8),
        ("written/wear.toml", "cost_rate", 0.250847920762435),
        ("written/overhaul.toml", "cost_rate", 2.0543797172868734),
    ],
)
def test_a_problem_file(file, measure, released):
    assert relopt.load(HERE / file).measures()[measure] == pytest.approx(released, rel=1e-9)


@pytest.mark.parametrize(
    ("file", "flags", "shape", "scale"),
    [
        (
            "late-entry.csv",
            "--column time=Dauer --decimal , --encoding cp1251",
            1.3727073019764,
            6.65742118668988,
        ),
        (
            "dated.csv",
            "--column installed=Einbau --column removed=Ausbau --date-order dmy --as-of 2024-12-31",
            4.41520007740094,
            1045.47694697913,
        ),
    ],
)
def test_a_file_of_records(file, flags, shape, scale, cli):
    fitted = cli("fit", HERE / "inputs" / file, *flags.split(), "--json").json
    assert fitted["parameters"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-7)


def test_a_study_file():
    study = relopt.compare(HERE / "inputs" / "study.toml", runs=1, budget=10)
    assert set(study.run_table()["optimizer"]) == {"de", "bold cuckoo"}
    assert set(study.run_table()["problem"]) == {"life-support", "bridge-cost", "fyffe 170"}
