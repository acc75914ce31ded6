import relopt


def test_each_problem_is_listed_once_under_its_group():
    listing = relopt.list_problems()
    first_words = [line.split()[0] for line in str(listing).splitlines() if line]
    assert {first_words.count(name) for name in listing.problems} == {1}
    (group,) = (part for part in str(listing).split("\n\n") if "(suite allocation)" in part)
    assert [line.split()[0] for line in group.splitlines()[3:]] == ["life-support", "bridge-cost"]
    assert max(map(len, listing.to_text(width=80).partition("Suites:")[0].splitlines())) <= 80


def test_each_built_in_optimizer_is_described():
    listing = relopt.list_problems(suite="demo")
    lines = str(listing).split("\n\n")[-1].splitlines()[2:]
    methods = dict(line.split(maxsplit=1) for line in lines)
    assert list(methods) == listing.optimizers
    assert "particle swarm" in methods["pso"]
    assert "from another package" not in methods.values()
