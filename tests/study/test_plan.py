"""Whatever a study is asked for, the answer is a result or an InputError.

`make fuzz` searches longer. Every module named here is harmless to import and to call.
"""

import copy
import datetime
import math
import sys
import tomllib
from contextlib import suppress

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import relopt
from relopt.errors import InputError
from relopt.optimizers.registry import BUILT_IN, resolve
from relopt.study import rerun
from relopt.study.study import report_blocks

pytestmark = pytest.mark.filterwarnings("ignore::relopt.errors.ReloptWarning")
briefly = settings(max_examples=25 if settings().derandomize else settings().max_examples)

STUDY = """
description = "two by two"
runs = 1
budget = 4
seed = 3
problems = ["standby-mtsf", { name = "mine.toml", label = "b", parameters = { beta = 0.25 } }]

[[optimizers]]
name = "random"

[[optimizers]]
name = "cuckoo"
label = "few"
settings = { population = 3, pa = 0.5 }
"""
# No whole number here is both allowed and large, so no study is long.
NUMBERS = [0, -1, 1, 2, 5, 2.5, 3.0, 1e-300, 1e300, 10**30, 10**400, math.nan, math.inf, True]
TEXTS = ["", " ", ".", "..", "/", "x", "2", "1/0", "a\0b", "é\n", "x" * 300, "mine", "study.toml"]
OTHERS = [[], [[]], [1, 2], ["x"], [{}], {}, {"name": 1}, {"name": ""}, datetime.date(2020, 1, 2)]
ODD = st.sampled_from([*NUMBERS, *TEXTS, *OTHERS])

MODULES = [
    "",
    ".",
    ".math",
    "math",
    "math.pi",
    "cmath",
    "no_such_module",
    "relopt.optimizers.algorithms.ga",
]
MEMBERS = ["", ".", "pi", "sin", "pi.real", "pi.", "hypot", "isclose", "__doc__", "__class__"]
MEMBERS += ["__spec__", "OPTIMIZER", "OPTIMIZER.settings", "search", "sampling", "Task", "GA", "np"]
IMPORTED = st.builds("{}:{}".format, st.sampled_from(MODULES), st.sampled_from(MEMBERS))
ARGUMENTS = st.lists(
    st.builds(
        "{}{}{}".format,
        st.sampled_from(["n_var", "n_var", "n_var", "n_obj", "k", "xl", "name", "", "1"]),
        st.sampled_from(["=", "=", "=", " = ", "", "=="]),
        st.sampled_from(["-1", "0", "1", "2", "3", "2.5", "3.0", "1e400", "nan", "x", "", "٣"]),
    ),
    max_size=2,
).map(",".join)
PYMOO_PROBLEMS = ["zdt1", "zdt4", "zdt5", "dtlz2", "sphere", "rosenbrock", "g1", "bnh", "none"]
PROBLEMS = st.one_of(
    st.builds("pymoo:{}({})".format, st.sampled_from(PYMOO_PROBLEMS), ARGUMENTS),
    st.builds("{}({})".format, IMPORTED, ARGUMENTS),
    IMPORTED,
    ODD,
)
PYMOO_ALGORITHMS = ["soo.nonconvex.ga:GA", "soo.nonconvex.pso:PSO", "moo.nsga3:NSGA3"]
OPTIMIZERS = [*BUILT_IN, *(f"pymoo.algorithms.{name}" for name in PYMOO_ALGORITHMS)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("fuzz")
    (made / "mine.toml").write_text(relopt.load("standby-mtsf").text, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(made)
        patch.setattr(sys, "path", sys.path.copy())
        yield made


def compare_or_refuse(*arguments, **keywords):
    with suppress(InputError):
        study = relopt.compare(*arguments, **{"runs": 1, "budget": 4} | keywords)
        assert len(study.runs) + len(study.skipped) == len(study.problems) * len(study.optimizers)
        assert all(run.error or 0 < run.evaluations <= 4 for run in study.runs)
        assert report_blocks(study, [], dict.fromkeys([None, *study.problems], ()))
        assert tomllib.loads(rerun.study_file_text(study))["seed"] == study.seed


def places(item, path=()):
    if isinstance(item, dict | list):
        for key, child in item.items() if isinstance(item, dict) else enumerate(item):
            yield (*path, key)
            yield from places(child, (*path, key))


TABLES = tomllib.loads(STUDY)


def test_the_undamaged_study_runs(folder):
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    study = relopt.compare("study.toml")
    assert (len(study.runs), study.failed) == (4, [])


@briefly
@given(st.sampled_from(list(places(TABLES))), st.one_of(st.none(), ODD, PROBLEMS))
def test_a_study_file_with_a_wrong_or_missing_value(folder, place, value):
    parent = tables = copy.deepcopy(TABLES)
    *path, key = place
    for step in path:
        parent = parent[step]
    if value is None:
        del parent[key]
    else:
        parent[key] = value
    (folder / "study.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    # A size that is given replaces the file's. So leave it out, unless the file's is a sound one.
    own = {key: None} if key in ("runs", "budget") and value not in (None, 2, 3, 5) else {}
    compare_or_refuse("study.toml", **own)


@briefly
@given(st.integers(0, len(STUDY)), st.integers(0, 9), st.text("[]{}=\"'.,#\n\\a1", max_size=4))
def test_a_study_file_with_damaged_text(folder, start, length, inserted):
    text = STUDY[:start] + inserted + STUDY[start + length :]
    (folder / "study.toml").write_text(text, encoding="utf-8")
    compare_or_refuse("study.toml")


@briefly
@given(PROBLEMS)
def test_an_odd_problem(folder, problem):
    compare_or_refuse(problem, "random")


@briefly
@given(st.one_of(IMPORTED, ODD))
def test_an_odd_optimizer(folder, optimizer):
    compare_or_refuse("standby-mtsf", optimizer)
    with suppress(InputError):
        assert relopt.solve("standby-mtsf", optimizer, budget=4).evaluations <= 4


@briefly
@given(st.sampled_from(OPTIMIZERS), st.data())
def test_an_odd_setting(name, data):
    key = data.draw(st.sampled_from([*resolve(name).settings, "x", 1]))
    chosen = {key: data.draw(st.one_of(st.none(), ODD))}
    problem = "standby-front" if "nsga" in name else "standby-mtsf"
    compare_or_refuse(problem, (name, chosen))
    with suppress(InputError):
        assert relopt.solve(problem, name, budget=4, settings=chosen).evaluations <= 4


@pytest.mark.parametrize("keyword", ["seed", "suite", "set", "against"])
def test_an_odd_argument(keyword):
    for value in [*NUMBERS, *TEXTS, *OTHERS]:
        compare_or_refuse("standby-mtsf", "random", **{keyword: value})


def test_a_study_file_with_a_byte_order_mark_and_a_file_beside_it(tmp_path, write):
    write(relopt.load("bearing-tests").text, "mine.toml")
    text = """runs = 2
budget = 50
problems = ["allocation", { name = "mine.toml", parameters = { oil = 0 } }]
[[optimizers]]
name = "cuckoo"
settings = { population = 5 }
"""
    (path := tmp_path / "study.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    study = relopt.compare(path, runs=1)
    assert [run.key for run in study.runs] == [
        (name, "cuckoo(population=5)", 1) for name in ("life-support", "bridge-cost", "mine(oil=0)")
    ]
    with pytest.raises(
        relopt.InputError, match=r"case.toml: optimizers \(entry 1\): .*did you mean 'population'"
    ):
        relopt.compare(write(text.replace("population", "populaton")))


def test_a_whole_number_may_be_written_as_a_float(write):
    text = 'problems = ["allocation"]\noptimizers = ["random"]\nruns = 2.0\nbudget = 1e2'
    assert relopt.compare(write(text, "study.toml")).to_dict()["budget"] == 100
