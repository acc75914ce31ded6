"""Generated diagrams against published values, closed forms and a plain generator in fractions."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
import tomli_w

import relopt
from relopt.problem.loader import parse_problem


def system(units, mode="run", parameters=(), **model):
    model = {"kind": "system", "while_down": mode, "units": units, **model}
    return parse_problem(tomli_w.dumps({"parameters": dict(parameters), "model": model}), name="s")


def unit(failure, repair, **more):
    return {"failure": failure, "repair": repair, **more}


def crew(*serves, **more):
    return {"crew_" + serves[0]: {"serves": list(serves), **more}}


def alone(mode, failure, repair, **more):
    return system({"a": unit(failure, repair, **more)}, mode, crews=crew("a"))


def priority(preempt):
    units = {"a": unit(0.01, 0.5), "b": unit(0.02, 0.1), "c": unit(0.03, 0.2)}
    crews = crew(*"abc", preempt=preempt)
    return system(units, up=["a >= 1", "b + c >= 1"], crews=crews, average={"busy": "crew_a"})


def plant(mode):
    units = {
        "c": unit(0.005, 0.1),
        "p": unit(0.02, 0.25, spares=1),
        "m": unit(0.004, 0.08, count=2),
    }
    own = {
        "average": {"output": "min(c, p, m / 2)"},
        "time_in": {"reduced": ["c * p > 0", "m == 1"]},
    }
    return system(units, mode, crews=crew("p") | crew("m"), **own)


def cluster(size):
    side, switch = unit("1/500", 2, count="N"), unit("1/4000", 0.25)
    units = {"a": side, "b": side, "x": switch, "y": switch, "z": unit("1/5000", 0.125)}
    up = "max(a*x, b*y, (a + b)*x*y*z) >= N"
    return system(units, "run", {"N": size}, up=up, crews=crew(*units, callout=10))


FIXED = {"distribution": "fixed", "time": 10}
PAIR = {"count": 2, "needed": 2, "spares": 2}
U, F = "unavailability", "failure_frequency"
KNOWN = [
    (alone("run", 0.01, 0.2, **PAIR, standby=0.25, switch=0.95), {U: 0.00612301206403, "mtsf": 837.278008299, F: 0.00121031141722}),
    (alone("run", 0.001, 0.125, count=3, needed=2, beta=0.1), {U: 0.00192072063416, "mtsf": 7272.72727273}),
    (priority(False), {U: 0.0830483225520, "mtsf": 64.8734177215, "busy": 0.308901778076}),
    (priority(True), {U: 0.0777791052433, "mtsf": 64.8734177215, "busy": 0.307875155198}),
    (plant("freeze"), {U: 0.0570231140462, "mtsf": 149.707563598, "output": 0.900114300229, "reduced": 0.0857251714503}),
    (plant("idle"), {U: 0.0568345302976, "mtsf": 149.707563598, "output": 0.901511393759}),
    (plant("run"), {U: 0.0575135684726, "mtsf": 149.707563598, "output": 0.899646139185}),
    (alone("idle", 0.01, FIXED, **PAIR), {U: 0.00157236439367, "mtsf": 2953.37700174}),
    (relopt.load("spares-crews").with_parameters(spares=5, fitters=3), {U: 0.00659138913579, "cost": 56.5913891358}),
    (cluster(4), {U: 1 - 0.9999212408513793}),
    (cluster(16), {U: 3.5491113968084e-4, "mtsf": 12268.8085604}),
    (cluster(32), {U: 7.16631570273e-4}),
]  # fmt: skip


@pytest.mark.parametrize(("problem", "values"), KNOWN)
def test_known_values(problem, values):
    found = problem.compute(list(values), {})
    assert found == pytest.approx(list(values.values()), rel=2e-11, abs=0)


@pytest.mark.parametrize("problem", [problem for problem, _ in KNOWN[:9]])
def test_the_expanded_file_has_the_same_measures(problem):
    written = parse_problem(relopt.expand(problem).text, name="written")
    assert written.measures() == pytest.approx(problem.measures(), rel=1e-12)


def plain_moves(state, units, crews, mode, is_up):
    """A state has (working, spare, waiting, in repair) for each group."""

    def after(name, *gains):
        new = {key: list(row) for key, row in zip(units, state, strict=True)}
        new[name] = [old + gain for old, gain in zip(new[name], gains, strict=True)]
        teams = [*crews.values(), {"serves": [n for n in units if n not in served], "size": 99}]
        for team in (team for team in teams if "callout" not in team):
            rows = [new[n] for n in team["serves"]]
            for row in rows if team.get("preempt") else ():
                row[2:] = row[2] + row[3], 0
            for row in rows:
                while row[2] and sum(each[3] for each in rows) < team["size"]:
                    row[2:] = row[2] - 1, row[3] + 1
        return tuple(map(tuple, new.values()))

    served = {name: team for team in crews.values() for name in team["serves"]}
    now = dict(zip(units, state, strict=True))
    for name, (working, spare, waiting, repairing) in now.items():
        u = {key: Fraction(value) for key, value in units[name].items()}
        if is_up or mode == "run":
            yield after(name, 0, -1, 1, 0), spare * u["standby"] * u["failure"]
            for lost, share in ((1, working * (1 - u["beta"])), (working, u["beta"])):
                for tries in itertools.product((0, 1), repeat=min(lost, spare)):
                    probability = math.prod(u["switch"] if ok else 1 - u["switch"] for ok in tries)
                    new = after(name, sum(tries) - lost, -sum(tries), lost, 0)
                    yield new, share * u["failure"] * probability
        if is_up or mode != "freeze" or working < u["needed"]:
            place = (1, 0) if working < u["count"] else (0, 1)
            yield after(name, *place, 0, -1), repairing * u["repair"]
            if waiting and "callout" in (team := served[name]):
                free = team["size"] - sum(now[n][3] for n in team["serves"])
                yield after(name, 0, 0, -1, 1), Fraction(free * team["callout"])


def stationary(rates):
    """State reduction in fractions."""
    rates, x = [row.copy() for row in rates], [Fraction(1)]
    for k in range(len(rates) - 1, 0, -1):
        out = sum(rates[k][:k])
        for row in (row for row in rates[:k] if row[k]):
            row[k] /= out
            row[:k] = [a + row[k] * b if b else a for a, b in zip(row[:k], rates[k], strict=False)]
    for k in range(1, len(rates)):
        x.append(sum(x[i] * rates[i][k] for i in range(k)))
    return x


@pytest.mark.parametrize("seed", range(36))
def test_a_random_system_against_a_plain_generator(seed):
    pick, mode = random.Random(seed).choice, ("run", "idle", "freeze")[seed % 3]
    units = {}
    for name, count, spares in (("a", pick([1, 2]), pick([0, 1, 2])), ("b", pick([1, 2]), 0)):
        probabilities = {
            "standby": pick([0, 0.5]),
            "switch": pick([1, 0.75]),
            # With one working unit a common cause can never act, and is refused.
            "beta": pick([0, 0.25]) if count > 1 else 0,
        }
        sizes = {"count": count, "needed": pick([1, count]), "spares": spares}
        units[name] = unit(pick([0.25, 0.5]), pick([1, 2]), **sizes, **probabilities)
    teams = pick(
        [[], ["a"], ["a", "b"]] if mode == "freeze" else [[], ["a"], ["ab"], ["ba"], ["ab"]]
    )
    crews = {}
    for serves in teams:
        crews |= crew(*serves, size=pick([1, 2]), **pick([{}, {"preempt": True}, {"callout": 3}]))
    custom = {"up": "a + b >= 2"} if mode != "freeze" and pick([False, True]) else {}
    for each in units.values() if custom else ():
        del each["needed"]

    def up(state):
        (a, *_), (b, *_) = state
        return a + b >= 2 if custom else a >= units["a"]["needed"] and b >= units["b"]["needed"]

    states, moves = [tuple((u["count"], u["spares"], 0, 0) for u in units.values())], []
    for source, state in enumerate(states):
        for new, rate in plain_moves(state, units, crews, mode, up(state)):
            if rate and new != state:
                states += [] if new in states else [new]
                moves.append((source, states.index(new), rate))
    rates, renewed = ([[Fraction(0)] * len(states) for _ in states] for _ in range(2))
    for i, j, rate in moves:
        rates[i][j] += rate
        renewed[i][j if up(states[i]) else 0] += rate
    x, y = stationary(rates), stationary(renewed)
    failures = [(i, rate) for i, j, rate in moves if up(states[i]) and not up(states[j])]
    right = {
        U: sum(p for p, s in zip(x, states, strict=True) if not up(s)) / sum(x),
        F: sum(x[i] * rate for i, rate in failures) / sum(x),
        "mtsf": sum(p for p, s in zip(y, states, strict=True) if up(s)) / sum(y[i] * r for i, r in failures),
        "made": sum(p * s[0][0] * s[1][0] for p, s in zip(x, states, strict=True)) / sum(x),
    }  # fmt: skip
    problem = system(units, mode, crews=crews, average={"made": "a * b"}, **custom)
    written = relopt.expand(problem)
    assert len(written.states) == len(states)
    for each in (problem, parse_problem(written.text, name="written")):
        assert each.compute(list(right), {}) == pytest.approx(
            [*map(float, right.values())], rel=1e-12
        )


def different(groups, **more):
    return {f"u{i}": unit(0.01 + i / 1000, 0.5 + i / 10, **more) for i in range(groups)}


@pytest.mark.parametrize("shape", ["series", "parallel", "alike"])
def test_each_shortcut_to_the_mtsf_agrees_with_the_joint_chain(shape):
    units = different(8, count=2) if shape == "series" else different(8)
    up = {"series": " * ".join(units) + " > 0", "parallel": " or ".join(f"{u} > 0" for u in units)}
    if shape == "alike":
        units, up[shape] = dict.fromkeys(units, unit(0.1, 1)), " + ".join(units) + " >= 4"
    problem = system(
        units, "idle", up=[f"{u} > 0" for u in units] if shape == "series" else up[shape]
    )
    joint = parse_problem(relopt.expand(problem).text, name="joint")
    assert problem.compute(["mtsf"], {}) == pytest.approx([joint.measures()["mtsf"]], rel=1e-11)


def test_ten_of_twenty_gives_all_but_the_mtsf():
    units, probabilities = different(20), np.ones(1)
    for each in units.values():
        probabilities = np.convolve(probabilities, list(each.values())) / sum(each.values())
    with pytest.warns(relopt.ReloptWarning, match="MTSF is left out.*too large"):
        found = system(units, up=" + ".join(units) + " >= 10").measures()
    assert found[U] == pytest.approx(probabilities[:10].sum(), rel=1e-12, abs=0)
    assert math.isnan(found["mtsf"])


def test_sizes_vary_in_a_batch_and_are_optimized():
    problem = relopt.load("spares-crews")
    points = [[5, 3], [0, 1], [5, 3], [1.5, 1], [12, 5]]
    singly = [problem.evaluate([point]).objectives[0] for point in points]
    np.testing.assert_array_equal(problem.evaluate(points).objectives, singly)
    assert relopt.solve(problem, "exact").value == pytest.approx(56.5913891358, rel=1e-11)


def test_overlapping_repairs_are_simulated_each_with_its_own_clock():
    problem = system({"a": unit(0.1, FIXED, count=3)}, average={"working": "a"})
    with pytest.warns(relopt.ReloptWarning, match=r"MTSF.*no exact solution; use `relopt.simulate"):
        assert problem.measures()[U] == pytest.approx(1 / 8)
    found = relopt.simulate(problem, runs=200, horizon=2000).estimates
    for name, right in ((U, 1 / 8), ("working", 1.5)):  # each unit is up half of the time
        assert abs(found[name].value - right) < found[name].high - found[name].low


def test_explain_and_curves():
    assert relopt.explain(plant("freeze")).measures["output"] == pytest.approx(0.900114300229)
    assert relopt.curves(alone("run", 0.1, 1), times=[10]).reliability == pytest.approx(
        [1 / math.e]
    )
    mission = system({"a": unit(0.1, 1)}, mission_time=10).measures()
    assert mission["reliability"] == pytest.approx(1 / math.e)


@pytest.mark.parametrize(
    ("units", "model", "message"),
    [
        (different(2), {"crews": crew("u7")}, "unknown group 'u7'"),
        (different(2), {"crews": crew("u0") | crew("u1", "u0")}, "already served"),
        (different(2), {"mode": "freeze", "crews": crew("u0", "u1")}, "groups share"),
        (different(2), {"mode": "freeze", "up": "u0 > 0"}, "custom `up`"),
        ({"a": unit(1, FIXED)}, {"mode": "freeze"}, "not exponential"),
        (different(1, needed=2), {}, "needed: must be no more than `count`"),
        ({"a": {"failure": 1}}, {"crews": crew("a")}, "has no `repair`"),
        (different(1), {"up": "u9 > 0"}, "did you mean 'u0'"),
        (different(1), {"average": {"x": "1 / u0"}}, "no value in some states"),
        (different(20), {"crews": crew(*different(20))}, "about 10,485,761 states.*crew 'crew_u0'"),
    ],
)
def test_bad_input(units, model, message):
    with pytest.raises(relopt.InputError, match=message):
        system(units, **model).compute(["availability", *model.get("average", ())], {})


def test_a_spare_whose_switch_failed_waits_for_the_next_loss():
    pump = unit(0.001, 0.1, count=3, spares=1, beta=0.1, switch=0.9)
    assert system({"pump": pump}).measures()["mtsf"] == pytest.approx(79_555.73, abs=0.005)


def test_repairs_that_never_wait_matter_only_through_their_mean():
    drives = unit(5e-7, {"distribution": "fixed", "time": 156}, count=20, needed=17)
    with pytest.warns(relopt.ReloptWarning, match="MTSF is left out.*too rare to simulate"):
        found = system({"drive": drives}).measures()
    assert math.isnan(found["mtsf"])
    np.testing.assert_allclose(found["unavailability"], 1.7910310982e-13, rtol=1e-10)
    np.testing.assert_allclose(found["failure_frequency"], 4.5912412339e-15, rtol=1e-10)


@pytest.mark.parametrize("mode", ["run", "idle"])
def test_insensitivity_with_spares_and_a_shared_load_agrees_with_simulation(mode):
    repair = {"distribution": "lognormal", "mu": 0, "sigma": 0.8}
    group = unit("0.9 / a", repair, count=2, spares=1, standby=0.3)
    problem = system({"a": group}, mode, crews=crew("a", size=3), average={"busy": "crew_a"})
    simulated = relopt.simulate(problem, runs=200, seed=1)
    for name in ("unavailability", "failure_frequency", "busy"):
        assert simulated.exact[name] == pytest.approx(simulated.estimates[name].value, rel=0.02)


@pytest.mark.parametrize(
    ("failure", "more", "advice"),
    [
        (0.05, {"count": 3, "spares": 1, "switch": 0.9}, "; use `relopt.simulate`"),
        (1e-7, {"count": 3, "spares": 1, "switch": 0.9}, "; failures are too rare to simulate"),
        (0.05, {"count": 25, "needed": 22, "spares": 1, "switch": 0.9}, "; exponential times"),
    ],
)
def test_a_refusal_names_simulate_only_where_that_can_answer(failure, more, advice):
    problem = system({"a": unit(failure, {"distribution": "fixed", "time": 4}, **more)})
    with pytest.raises(relopt.InputError, match=f"no exact solution{advice}"):
        problem.measures()
    if "use" in advice:
        with pytest.warns(relopt.ReloptWarning, match="never happened"):
            assert relopt.simulate(problem, runs=20, horizon=100).estimates["mtsf"].value > 0


@pytest.mark.parametrize(("failure", "advice"), [(1e-9, "too rare"), (0.05, "use `relopt.simul")])
def test_nor_does_a_refusal_to_integrate(failure, advice):
    repair = {"distribution": "gamma", "shape": 0.01, "scale": 1000}
    problem = system({"a": unit(failure, repair, count=1, spares=1)}, crews=crew("a"))
    with pytest.raises(relopt.InputError, match=f"cannot vouch.*{advice}"):
        problem.compute(["availability"], {})


def test_a_shared_load():
    problem = alone("run", "if(a == 2, 1/50, 1/20)", 0.5, count=2)
    for each in (problem, parse_problem(relopt.expand(problem).text, name="diagram")):
        found = each.measures()
        assert (found["mtsf"], found["availability"]) == pytest.approx((295, 135 / 136), rel=1e-13)


def test_a_shared_load_in_a_batch_of_sizes():
    # The group's whole rate is the same however many work, so its MTSF is an Erlang mean.
    problem = system({"a": {"count": "n", "failure": "load / a"}}, parameters={"n": 1, "load": 1})
    assert problem.measures(n=[1, 5, 9], load=[1, 2, 3])["mtsf"] == pytest.approx([1, 2.5, 3])


def test_many_groups_that_share_their_loads_in_parallel():
    units = {f"g{i}": {"count": 2, "failure": f"1 / g{i}"} for i in range(5)}
    [mtsf] = system(units, up=f"{' + '.join(units)} >= 1").compute(["mtsf"], {})
    times = np.linspace(0, 60, 60_001)
    longest = np.trapezoid(1 - (1 - np.exp(-times) * (1 + times)) ** 5, times)
    assert mtsf == pytest.approx(longest, rel=1e-9)


@pytest.mark.parametrize(
    ("failure", "message"),
    [("b / 10", "'b' can be used only in"), ("a - 2", "units.a.failure: must be .* but is -1")],
)
def test_faults_in_a_shared_load(failure, message):
    with pytest.raises(relopt.InputError, match=message):
        system({"a": unit(failure, 1, count=3), "b": unit(1, 1)}).measures()


def test_the_refusal_of_a_curve_says_whether_the_steady_state_is_exact():
    def problem(**more):
        return system({"a": unit(0.05, FIXED, **PAIR | {"spares": 1}, **more)}, mission_time=50)

    note = "no exact solution for the availability over time, although the steady-state"
    with pytest.warns(relopt.ReloptWarning, match=f"{note}.*over a `mission_time`"):
        assert "reliability" in relopt.curves(problem(), times=[9])
    with pytest.raises(relopt.InputError, match=note):
        problem().compute(["mean_availability"], {})
    with pytest.raises(relopt.InputError, match="no exact solution; use"):
        problem(switch=0.9).compute(["mean_availability"], {})
