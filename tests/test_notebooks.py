"""Every notebook runs from top to bottom, in an empty folder."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_is_stored_with_small_outputs_that_name_no_folder(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert path.stat().st_size < 400_000
    words = [output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs]
    assert not re.search(r"(?<![\w.])/\w+/\w+|site-packages", " ".join(words))


@pytest.mark.slow
@each_notebook
def test_runs_and_shows_its_figures(path, tmp_path):
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=1800, resources={"metadata": {"path": tmp_path}}).execute()
    results = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    figures = [shown for shown in results if shown.get("text/plain", "").startswith(("<Figure", "<Chart"))]
    assert figures
    assert all("image/png" in shown for shown in figures)
