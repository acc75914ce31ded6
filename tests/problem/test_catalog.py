import pytest

import relopt
from benchmarks import references
from relopt.problem import catalog

IN_SUITES = [
    name
    for suite in ("all", "hard", "literature", "systems", "plants", "maintenance")
    for name in catalog.suite(suite)
]
SOLVABLE = [name for name in IN_SUITES if name not in catalog.suite("fronts")]
# benchmarks/references.py recomputes the slower ones too.
QUICK = [
    "standby-mtsf",
    "standby-availability",
    "cold-standby",
    "utility-series",
    "bearing-stop-rule",
    "spares-crews",
    "process-plant",
    "delay-time",
    "overhaul",
    "proof-test-valve",
    "grouped-5",
    "grouped-50",
    "erlang-strategy",
    "coal-transport-single",
    "plant-tests",
    "plant-utility",
]


def test_every_problem_is_in_a_suite_and_has_an_independent_method():
    assert set(catalog.built_in()) - set(IN_SUITES) == {"landing-gear"}
    assert set(SOLVABLE) == set(references.METHODS)


@pytest.mark.parametrize("name", SOLVABLE)
def test_the_reference_point_is_feasible_and_has_the_reference_value(name):
    problem = relopt.load(name)
    reference = problem.reference
    objectives, slack = problem.evaluate_at(**reference.point)
    assert objectives[0, 0] == pytest.approx(reference.value, rel=1e-12)
    assert (slack >= 0).all()
    assert all(v.low <= reference.point[v.name] <= v.high for v in problem.variables)
    assert reference.method and problem.source and reference.tolerance


@pytest.mark.parametrize("name", QUICK)
def test_the_reference_is_found_again(name):
    assert references.main([name]) == 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rrap-series", 0.931682),
        ("rrap-series-parallel", 0.99997665),
        ("rrap-bridge", 0.99988964),
        ("rrap-overspeed", 0.9999546747),
        ("twenty-subsystems", 0.891690689),
        ("pharmaceutical-plant", 0.958863216851),
        ("thirty-six-units", 0.51997596538),
        ("erlang-standby", 0.986343172616),
        ("erlang-strategy", 0.987519797511),
        ("coal-transport", 12.855),
        ("coal-transport-single", 16.45),
        ("fyffe-mixing", 0.986811),
        ("fyffe-single", 0.986399),
        ("life-support", 641.8235623261),
        ("bridge-cost", 5.019918127362),
    ],
)
def test_the_reference_rounds_to_the_known_value(name, value):
    assert round(relopt.load(name).reference.value, len(str(value).split(".")[1])) == value


def test_fyffe_at_another_weight_limit():
    value, choices = references.fyffe(references.read("fyffe-single"), 170)
    problem = relopt.load("fyffe-single")
    measures = problem.measures(
        **{v.name: x for v, x in zip(problem.variables, choices, strict=True)}
    )
    assert round(value, 6) == round(measures["reliability"], 6) == 0.970015
    assert (measures["cost"], measures["weight"]) == (119, 170)
