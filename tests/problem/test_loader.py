import pickle
from pathlib import Path

import numpy as np
import pytest

import relopt
from relopt.errors import InputError, ReloptWarning
from relopt.problem.loader import load, load_with
from relopt.warning import collecting

EXAMPLES = Path(__file__).parents[3] / "shared" / "examples"


def edited(name, old, new):
    text = relopt.load(name).text
    assert old in text
    return text.replace(old, new, 1)


@pytest.mark.skipif(
    not EXAMPLES.is_dir(), reason="the defining examples are not beside the checkout"
)
@pytest.mark.parametrize("name", ["standby-mtsf", "cold-standby", "pump-utility", "bearing-tests"])
def test_the_files_that_define_the_format(name):
    assert (
        relopt.load(EXAMPLES / f"{name}.toml").measures().items()
        <= relopt.load(name).measures().items()
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "cold-standby",
            "[measures]",
            "[measure]",
            "unknown key 'measure'; did you mean 'measures'",
        ),
        (
            "cold-standby",
            'rate = "lambda"',
            'rte = "lambda"',
            r"transitions \(entry 1\): .*did you mean 'rate'",
        ),
        (
            "cold-standby",
            'rate = "lambda"',
            'rate = "lamda"',
            r"\(entry 1\).rate: .*did you mean 'lambda'",
        ),
        (
            "cold-standby",
            'up = ["both_good"',
            'up = ["bothgood"',
            "model.up .*did you mean 'both_good'",
        ),
        ("cold-standby", 'clock = "repair"', 'clock = "repar"', "did you mean 'repair'"),
        ("cold-standby", '"states"', '"state"', "model.kind: .*did you mean 'states'"),
        (
            "cold-standby",
            'failed = ["none_good"]',
            'failed = ["one_good"]',
            "'one_good' is both up and failed",
        ),
        (
            "cold-standby",
            "0.01",
            "-0.01",
            "'lambda' must be a finite number, 0 or more, but is -0.01",
        ),
        ("cold-standby", "0.01", "nan", "parameters.lambda: must be a finite number"),
        ("cold-standby", "0.01", "true", "parameters.lambda: must be a number"),
        ("cold-standby", "0.01", '"10^400"', "parameters.lambda: a power overflows"),
        ("cold-standby", "0.01", '"log(-1)"', "parameters.lambda: .* is undefined"),
        ("cold-standby", "0.01", '"mtsf"', "'mtsf' is a measure"),
        ("cold-standby", "0.01", '"2 * lambda"', "circular definition: lambda -> lambda"),
        ("cold-standby", "shape = 2", "shape = 0", "model.clocks.repair.shape: must be"),
        ("cold-standby", "shape = 2", "rate = 2", "takes shape and scale"),
        ("cold-standby", "shape = 2", "mean = 2", "takes shape and scale, but this one has mean"),
        ("cold-standby", "distribution =", "distrib =", "did you mean 'distribution'"),
        ("cold-standby", "low = 1,", "low = 101,", "variables.repair_scale: low .* is above high"),
        ("cold-standby", "low = 1,", "low = 0,", "log variable needs low above 0"),
        ("cold-standby", "low = 1,", 'low = "mtsf",', "fixed parameters only"),
        (
            "cold-standby",
            "availability >= 0.99",
            "availability > 0.99",
            "subject_to .*one comparison",
        ),
        (
            "cold-standby",
            'profit = "',
            'a = "b"\nb = "a"\nprofit = "',
            "circular definition: . -> . -> .",
        ),
        ("cold-standby", 'profit = "', 'mtsf = 1\nprofit = "', r"already defined by \[model\]"),
        (
            "cold-standby",
            '[["both_good", "one_good"]]',
            '[["both_good", "none_good"]]',
            "no transition goes",
        ),
        ("cold-standby", "[model]", "[model", "not valid TOML.*line"),
        ("pump-utility", "kijima-2", "kijima2", "did you mean 'kijima-2'"),
        ("pump-utility", "= 0.7", "= 1.7", "model.effectiveness: must be between 0 and 1"),
        ("bearing-tests", "high = 40,", "high = 40.5,", "whole bounds"),
        ("rrap-series", '"s4", "s5"]', '"s4", "s4"]', "'s4' is used twice"),
        ("rrap-series", '"s4", "s5"]', '"s4"]', "s5: is not part of the system"),
        ("rrap-series", "r1 = 0.8", "r1 = 1.8", "blocks.s1.reliability: 'r1' must be between"),
        (
            "fyffe-single",
            "type1 = 1",
            "type1 = 5",
            "choose: 'type1' must be a whole number from 1 to 4",
        ),
    ],
)
def test_a_fault_names_the_file_the_place_and_the_mend(write, name, old, new, message):
    with pytest.raises(InputError, match=f"case.toml: .*{message}"):
        relopt.load(write(edited(name, old, new))).measures()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends_read_the_same(tmp_path, encoding):
    path = tmp_path / "saved.toml"
    path.write_bytes(
        '[parameters]\r\n"λ1" = 2\r\n[measures]\r\nm = """\r\n1 / λ1"""\r\n'.encode(encoding)
    )
    assert relopt.load(path).measures() == {"m": 0.5}


def test_an_oversized_file_is_refused(tmp_path):
    path = tmp_path / "big.toml"
    path.write_bytes(b"#" * (32 * 2**20 + 1))
    with pytest.raises(InputError, match="limit of 32 MB"):
        relopt.load(path)


def test_a_lifetime_can_name_a_records_file(write, cli):
    write("hours,status\n1,S\n2,F\n3,F\n5,F\n8,F\n", "life.csv")
    path = write(edited("utility-series", "shape = 2.5, scale = 1200", 'records = "life.csv"'))
    outcome = cli("evaluate", path, "--json")
    fitted = write(
        edited(
            "utility-series",
            "shape = 2.5, scale = 1200",
            "shape = 2.16108850912, scale = 5.1488628954",
        ),
        "b.toml",
    )
    with pytest.warns(ReloptWarning, match="is not used"):
        expected = relopt.load(fitted).measures()
    assert outcome.json["measures"] == pytest.approx(expected, rel=1e-9)
    assert "4 failures, 1 still running" in outcome.err


@pytest.mark.parametrize("old", ['to = "both_good"', 'from = "both_good"'])
def test_a_state_misspelt_in_a_transition_is_refused(write, cli, old):
    text = edited("cold-standby", old, old.replace("good", "god")).replace(
        "visits = [[", "visits = []  # [["
    )
    assert "state 'both_god' has no way" in (message := cli("evaluate", write(text)).err)
    assert "looks like 'both_good'" in message


def test_an_asset_type_is_found_however_its_accent_is_stored(write):
    name = "Ge\u0301ne\u0301rateur"
    write(f"type,time\n{name},10\n{name},30\nfan,1\nfan,2\n", "lives.csv")
    law = f'{{ distribution = "exponential", records = "lives.csv", type = "{name}" }}'
    model = f'kind = "replacement"\nlife = {law}\ninterval = 5\npreventive_cost = 1\ncorrective_cost = 1'
    with pytest.warns(relopt.ReloptWarning):
        problem = relopt.load(write(f"[model]\n{model}"))
    # With equal costs, a cycle costs 1 and lasts 20 (1 - exp(-5 / 20)).
    assert problem.measures()["cost_rate"] == pytest.approx(1 / (20 * -np.expm1(-0.25)))


UNREACHED_STATE = """
[parameters]
rate = 1
[model]
kind = "states"
start = "good"
up = ["good"]
transitions = [
  { from = "good", to = "broken", rate = "rate" },
  { from = "broken", to = "good", rate = 2 },
  { from = "spare", to = "good", rate = 2 },
]
"""


def test_set_takes_numbers_and_arithmetic():
    assert load_with("cold-standby", {"lambda": "1/50"}).overrides == {"lambda": 0.02}
    assert load_with(load("cold-standby"), {"lambda": 0.5}).overrides == {"lambda": 0.5}


@pytest.mark.parametrize(
    ("values", "message"),
    [({"lambda": "fast"}, r'set\["lambda"\]: must be'), (0.02, "set takes a dict")],
)
def test_a_bad_set_is_named(values, message):
    with pytest.raises(InputError, match=message):
        load_with("cold-standby", values)


def test_a_problem_keeps_the_warnings_of_its_loading(tmp_path):
    (tmp_path / "p.toml").write_text(UNREACHED_STATE)
    with pytest.warns(ReloptWarning, match="spare"):
        problem = load(tmp_path / "p.toml")
        problem = pickle.loads(pickle.dumps(problem.with_parameters(rate=2)))
    with collecting() as found:
        load_with(problem, {"rate": 3})
    assert any("spare" in sentence for sentence in found)
