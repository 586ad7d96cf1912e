"""Every notebook runs from top to bottom in an empty folder."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import hyperpbit
from hyperpbit.common.kernel_cache import NOTICE
from hyperpbit.netlists.ngspice.install import has_ngspice

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_the_notebooks_are_numbered_in_order():
    assert len(NOTEBOOKS) >= 4
    assert [int(path.name.split("-")[0]) for path in NOTEBOOKS] == [*range(1, len(NOTEBOOKS) + 1)]


@each_notebook
def test_stored_without_outputs_and_written_with_public_names(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    source = "\n".join(cell.source for cell in cells)
    assert not re.search(r"(from|import) hyperpbit\.", source)
    assert set(re.findall(r"\bhp\.(\w+)", source)) <= set(hyperpbit.__all__)


@each_notebook
def test_runs_cleanly_and_shows_its_figures(path, tmp_path, monkeypatch):
    if "spice" in path.stem and not has_ngspice():
        pytest.skip("ngspice is not installed")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / ".ipython"))
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    images = 0
    for cell in code_cells(notebook):
        said = {out.text.strip() for out in cell.outputs if out.get("name") == "stderr"}
        assert said <= {NOTICE}, cell.source
        shown = [out.get("data", {}) for out in cell.outputs]
        drawn = sum("image/png" in data or "<img" in data.get("text/html", "") for data in shown)
        assert drawn or not re.search(r"\bplot_\w+\(", cell.source), cell.source
        images += drawn
    assert images
