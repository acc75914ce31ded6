"""The example notebook, in a real kernel."""

import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[1] / "examples" / "tour.ipynb"
# As in conftest.py, since the kernel loads as many libraries.
RARE_COLLECTIONS = "--IPKernelApp.exec_lines=__import__('gc').set_threshold(100_000)"


def test_the_tour_runs_and_shows_its_results(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(
        notebook,
        timeout=200,
        resources={"metadata": {"path": tmp_path}},
        extra_arguments=[RARE_COLLECTIONS, "--HistoryManager.hist_file=:memory:"],
    ).execute()

    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(re.search(r"from relopt|import relopt\.", cell.source) for cell in cells)
    shown = [output.data for cell in cells for output in cell.outputs if "data" in output]
    pages = "".join(data.get("text/html", "") for data in shown)
    for words in ("Replace at age", "cold standby", "standby: maximize profit"):
        assert words in pages
    assert sum("image/png" in data for data in shown) >= 3
    assert (tmp_path / "advice.html").is_file()
