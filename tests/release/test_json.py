"""The keys and numbers of each command's --json."""

import shlex

import pytest

pytestmark = pytest.mark.usefixtures("inputs")

# Wording, timing, and how formulas and diagrams are spelled.
PROSE = {"reading", "warnings", "notes", "cautions", "description", "citation", "seconds"}
PROSE |= {"forms", "dot", "mermaid"}
REMARKS = dict.fromkeys(["reason", "note", "error", "winner"], "<text or null>")
# What depends on how runs are ordered and tested, which may be corrected.
STATISTICS = {"verdict", "p", "p_holm", "effect", "outcome", "gain"}
STATISTICS |= {"mean_ranks", "test", "critical_difference", "post_hoc"}
# What depends on the path of a search that is another library's, or that may improve.
SEARCH = {"x", "value", "measures", "objectives", "slack", "undefined", "front"}

COSTS = "--preventive-cost 400 --corrective-cost 2600"
WEIBULL = "--shape 2.5 --scale 1000"
LAWS = ["weibull", "lognormal", "gamma", "exponential"]
LIVES = [WEIBULL, "--mu 6.5 --sigma 0.4", "--shape 3 --scale 300", "--rate 0.001"]
POLICIES = ["age", "minimal-repair", "block"]
TWO = "--optimizer cuckoo --optimizer random"


def without_wording(value):
    """Drop the words that share a key with data: a status's reason, and a finding told in words."""
    if isinstance(value, list):
        return list(map(without_wording, value))
    if not isinstance(value, dict):
        return value
    value = {key: without_wording(entry) for key, entry in value.items()}
    if isinstance(value.get("status"), str):
        value["status"] = value["status"].partition(":")[0]
    if isinstance(value.get("recomputed"), str):
        value["recomputed"] = "words"
    return value


@pytest.fixture
def holds(cli, as_released):
    def check(command, *, by_type=(), replaced=None, **how):
        answer = without_wording(cli(*shlex.split(command), "--json").json)
        as_released(answer, by_type={*PROSE, *by_type}, replaced=REMARKS | (replaced or {}), **how)

    return check


@pytest.mark.parametrize("flags", ["", "--suite allocation"])
def test_list(flags, cli, as_released):
    answer = cli("list", *flags.split(), "--json").json
    as_released(answer, by_type=PROSE, growing={"problems", "optimizers", *answer["suites"]})


def test_show_a_built_in_problem(holds):
    holds("show cold-standby", by_type={"text"})


def test_show_a_file(holds):
    holds("show tank.toml")


@pytest.mark.parametrize(
    "words",
    [
        "standby.toml",
        "standby.toml --set lambda=1/50 --set repair_scale=5",
        "tank.toml",
        "plant.toml --set spare=2",
        "cold-standby",
        "landing-gear",
        "standby-mtsf",
        "pump-utility",
        "utility-parallel",
        "bearing-tests",
    ],
)
def test_evaluate(words, holds):
    holds(f"evaluate {words}", rel=1e-9)


def test_evaluate_a_table_of_claims(holds):
    holds("evaluate rrap-series --table series-claims.csv")


@pytest.mark.parametrize(
    "words",
    [
        "standby-mtsf --optimizer cuckoo --budget 500",
        "rrap-series --optimizer cuckoo --budget 500 --seed 7 --setting step=0.5 --setting population=10",
        "rrap-series --optimizer random --budget 3",
        "tank.toml --optimizer random",
        "tank.toml --optimizer random --budget 200 --set volume=20",
        "front.toml --optimizer random --budget 20",
        "standby-mtsf --optimizer hill_climber:hill_climber --budget 200 --setting children=5",
    ],
)
def test_solve(words, holds):
    holds(f"solve {words}", rel=1e-9)


def test_solve_a_front_with_the_default_hypervolume_point(holds):
    holds(
        "solve standby-front --optimizer random --budget 10", by_type={"value", "hypervolume_point"}
    )


@pytest.mark.parametrize(
    "words",
    [
        "tank.toml --optimizer auto",
        "tank.toml",
        "tank.toml --optimizer ga --setting population=10 --setting crossover_probability=0.8 --setting crossover_eta=10 --setting mutation_eta=10",
        "tank.toml --optimizer pso --setting population=10 --setting inertia=0.6 --setting cognitive=1.2 --setting social=1.2",
        "tank.toml --optimizer de --setting population=10 --setting mutation=0.8 --setting recombination=0.5",
        "tank.toml --optimizer tpe --setting startup=25 --setting candidates=8",
        "front.toml --optimizer nsga2 --setting population=10",
    ],
)
def test_solve_by_any_path(words, holds):
    lists = {"on_bounds": "<table>", "broken": "<list>"}
    holds(f"solve {words} --budget 30", by_type=SEARCH, replaced=lists)


@pytest.mark.parametrize(
    "words",
    [
        f"standby-mtsf life-support {TWO} --runs 3 --budget 200",
        f"front.toml tank.toml {TWO} --runs 2 --budget 60 --seed 5",
        "standby-mtsf-effort --optimizer random --runs 2 --budget 50 --set effort_limit=5",
        "plugin-study.toml --runs 2 --budget 100",
        "tank.toml --optimizer random --runs 1",
        "tank.toml --optimizer random --budget 10",
    ],
)
def test_compare(words, holds):
    holds(f"compare {words}", rel=1e-8, by_type=STATISTICS)


def test_compare_a_suite_with_the_default_optimizers(cli, as_released):
    answer = cli("compare", "--suite", "allocation", "--runs", 1, "--budget", 2, "--json").json
    runs = [[run["problem"], run["optimizer"], run["seed"]] for run in answer["runs"]]
    as_released({"runs": runs, "ranking": answer["ranking"]}, by_type={"ranking"}, growing={"runs"})


@pytest.mark.parametrize(
    "flags",
    [
        "--trials 1 --runs 2 --check-runs 3 --budget 100 --seed 4",
        "--trials 1 --runs 1 --budget 30",
        "--trials 1 --runs 1 --check-runs 2",
    ],
)
def test_tune_from_the_defaults(flags, holds):
    holds(f"tune cuckoo tank.toml {flags}", rel=1e-8, by_type=STATISTICS)


def test_tune(holds):
    command = "tune cuckoo life-support --runs 1 --check-runs 2 --budget 30"
    holds(command, by_type={*STATISTICS, "settings"}, replaced={"tuned": "<number or null>"})


@pytest.mark.parametrize("words", ["standby.toml", "landing-gear", "standby-mtsf --set alpha1=2"])
def test_explain(words, holds):
    holds(f"explain {words}", rel=1e-9, replaced={"abbreviations": "<table>"})


@pytest.mark.parametrize(
    "words",
    [
        "standby.toml --over lambda=0.001:0.05:3 --break-even profit=0",
        "standby.toml --over lambda=0.001:0.1:3:log --over repair_scale=5,20 --measure mtsf --measure 1-busy",
        "standby.toml --over lambda=0.001,0.02",
        "tank.toml --over radius=1:3 --measure area",
    ],
)
def test_sweep(words, holds):
    holds(f"sweep {words}", rel=1e-9)


def test_sweep_elasticities(holds):
    holds("sweep standby.toml --elasticities profit", rel=1e-7)


@pytest.mark.parametrize(
    "words",
    [
        "standby-mtsf",
        "standby-mtsf --until 50 --points 3 --set alpha1=2",
        "pump-utility --times 0,100,900",
    ],
)
def test_curves(words, holds):
    holds(f"curves {words}", rel=1e-9)


@pytest.mark.parametrize(
    "words",
    [
        "standby.toml --runs 30 --seed 3 --horizon 20000 --set lambda=0.02",
        "standby-mtsf --horizon 300",
        "pump-utility",
        "utility-parallel --runs 2000",
    ],
)
def test_simulate(words, holds):
    holds(f"simulate {words}", rel=1e-8)


@pytest.mark.parametrize(
    "words",
    [
        "pump-seals.csv --rank",
        *[f"pump-seals.csv --distribution {law} --confidence 0.9" for law in LAWS],
        "fleet-records.csv --rank",
        "fleet-records.csv --column type=none",
        "late-entry.csv --column time=Dauer --decimal , --encoding cp1251 --rank",
        "dated.csv --column installed=Einbau --column removed=Ausbau --date-order dmy --as-of 2024-12-31",
    ],
)
def test_fit(words, holds):
    holds(f"fit {words}", rel=1e-7, growing={"ranking"})


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("law", "life"), list(zip(LAWS, LIVES, strict=True)), ids=LAWS)
def test_interval_at_least_cost(law, life, policy, holds):
    holds(f"interval --distribution {law} {life} --policy {policy} {COSTS}", rel=1e-7)


@pytest.mark.parametrize(
    "flags",
    [
        f"{COSTS} --discount 0.0005",
        *[f"--preventive-time 4 --corrective-time 30 --policy {policy}" for policy in POLICIES],
        f"{COSTS} --revenue 50",
        f"{COSTS} --revenue 50 --decay 4e-4 --preventive-time 4 --corrective-time 30",
        "--preventive-cost 5 --corrective-cost 4",
    ],
)
def test_interval_for_other_aims(flags, holds):
    holds(f"interval {WEIBULL} {flags}", rel=1e-7)


@pytest.mark.parametrize(
    "words",
    [
        f"pump-seals.csv {COSTS}",
        f"pump-seals.csv {COSTS} --distribution lognormal --bootstrap 20 --seed 2",
        f"pump-seals.csv {COSTS} --distribution gamma --policy minimal-repair --bootstrap 0",
        f"pump-seals.csv {COSTS} --policy block --bootstrap 0",
        f"fleet-records.csv {COSTS} --bootstrap 20",
        "assets.csv",
    ],
)
def test_interval_from_a_file(words, holds):
    holds(f"interval {words}", rel=1e-7)


@pytest.mark.parametrize(
    "flags",
    [
        "--life weibull:shape=2,scale=100",
        "--life weibull:shape=2,scale=100 --repair lognormal:mu=2,sigma=0.5 --until 300 --points 4",
        "--life gamma:shape=3,scale=40 --repair exponential:rate=0.2 --times 10,50",
    ],
)
def test_instant(flags, holds):
    holds(f"instant {flags}", rel=1e-7)


def test_priority(holds):
    holds("priority priority.csv", rel=1e-8)


@pytest.mark.parametrize("paper", ["prawar", "information"])
def test_reproduce(paper, holds):
    holds(f"reproduce {paper}", rel=1e-7, by_type={"title", "section"}, growing={"findings"})
