from pathlib import Path
from xml.etree import ElementTree

import pytest

import relopt
from relopt.problem.loader import parse_problem

NAMES = r"""
[model]
kind = "states"
start = "new"
up = ["new", 'a "b" \N <i>&amp;', "c|$% λ"]
failed = ['dead\']
transitions = [
  { from = "new", to = 'a "b" \N <i>&amp;', rate = 1 },
  { from = 'a "b" \N <i>&amp;', to = "c|$% λ", rate = 2 },
  { from = "c|$% λ", to = 'dead\', rate = 3 },
  { from = "c|$% λ", to = 'dead\', rate = 4 },
  { from = 'dead\', to = "rest", rate = 5 },
  { from = "rest", to = "new", rate = 6 },
]
"""


def ring(size):
    moves = [f'{{ from = "s{i}", to = "s{(i + 1) % size}", rate = 1 }}' for i in range(size)]
    text = f'[model]\nkind = "states"\nstart = "s0"\nup = ["s0"]\ntransitions = [{",".join(moves)}]'
    return relopt.explain(parse_problem(text, name="ring"), format="dot")


def test_mermaid_marks_each_status_and_keeps_names_as_text(cli, write):
    text = cli("explain", write(NAMES), "--format", "mermaid").out
    assert [text.count(f":::{status}") for status in ("up", "down", "failed")] == [3, 1, 1]
    assert "a #34;b#34; #92;N #60;i#62;" in text


def test_graphviz_draws_every_arrow_and_keeps_names_as_text(cli, write, tmp_path):
    cli("explain", write(NAMES), "--format", "dot", "--diagram", tmp_path / "d.svg")
    texts = {each.text for each in ElementTree.parse(tmp_path / "d.svg").iterfind(".//{*}text")}
    assert {r'• a "b" \N <i>&amp;', "• c|$% λ", "• dead\\", "3.0", "4.0"} <= texts


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_drawing_needs_no_program_and_is_silent(ending, start, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("PATH", str(tmp_path))
    ring(3).save(tmp_path / f"d.{ending}")
    assert (tmp_path / f"d.{ending}").read_bytes().startswith(start)
    assert capfd.readouterr().err == ""


def test_a_long_diagram_runs_down_the_page_and_its_plot_is_scaled_down():
    drawn = ring(40)
    assert "rankdir=TB" in drawn.dot and drawn.mermaid.startswith("flowchart TB")
    width, height = drawn.plot().get_size_inches()
    assert width < 7 and height == pytest.approx(24, abs=0.1)


def test_a_diagram_too_large_to_read_is_refused():
    with pytest.raises(relopt.InputError, match="stops at 600 transitions"):
        ring(601).plot()
    assert "No picture: drawing stops at 150" in ring(151).to_html()


def test_a_layout_that_takes_too_long_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr("relopt.analysis.diagram._DRAWING_SECONDS", 0.001)
    with pytest.raises(relopt.InputError, match="found no layout"):
        ring(3).save(tmp_path / "d.svg")
    assert list(tmp_path.iterdir()) == []


def test_a_state_with_less_output_is_drawn_as_degraded():
    dot = relopt.explain(Path(__file__).parents[1] / "fixtures/degraded-standby.toml").dot
    degraded = [line for line in dot.splitlines() if "(degraded)" in line]
    assert [line.split("\\n")[0][-2:] for line in degraded] == ["S1", "S4", "S5"]
    assert all("trapezium" in line for line in degraded)


@pytest.mark.parametrize(
    ("line", "count"), [('time_in.degraded = ["c|$% λ"]', 1), ("average.spares = { new = 2 }", 0)]
)
def test_degraded_states_can_be_listed_and_no_other_average_makes_one(write, line, count):
    assert relopt.explain(write(NAMES + line)).mermaid.count(":::degraded") == count
