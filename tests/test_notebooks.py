"""Every notebook is stored with its figures, and runs from top to bottom in an empty folder."""

import re
import runpy
from pathlib import Path

import nbformat
import pytest

import hyperpbit
from hyperpbit.common.kernel_cache import NOTICE
from hyperpbit.netlists.ngspice.install import has_ngspice

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
# Paths, timings and notices belong to the computer that ran it.
LOCAL = rf"(?<![\w<./])/\w+/[\w.-]+/|[A-Z]:\\\\|updates in \d|iopub|{NOTICE}"


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def check_outputs(notebook):
    images = 0
    for cell in code_cells(notebook):
        assert cell.execution_count, f"run scripts/notebooks: {cell.source}"
        shown = [out.get("data", {}) for out in cell.outputs]
        drawn = sum("image/png" in data or "<img" in data.get("text/html", "") for data in shown)
        assert drawn or not re.search(r"\bplot_\w+\(", cell.source), cell.source
        images += drawn
    assert images
    text = nbformat.writes(notebook)
    assert len(text) < 500_000
    assert not re.findall(LOCAL, re.sub(r"[\w+/]{200,}", "", text))


def test_the_notebooks_are_numbered_in_order():
    assert len(NOTEBOOKS) >= 4
    assert [int(path.name.split("-")[0]) for path in NOTEBOOKS] == [*range(1, len(NOTEBOOKS) + 1)]


@each_notebook
def test_stored_with_figures_and_written_with_public_names(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    check_outputs(notebook)
    source = "\n".join(cell.source for cell in code_cells(notebook))
    assert not re.search(r"(from|import) hyperpbit\.", source)
    assert set(re.findall(r"\bhp\.(\w+)", source)) <= set(hyperpbit.__all__)


@each_notebook
@pytest.mark.slow
def test_runs_without_a_warning_and_shows_its_figures(path):
    if re.search(r"hp\.spice\(", path.read_text()) and not has_ngspice():
        pytest.skip("ngspice is not installed")
    check_outputs(runpy.run_path(str(FOLDER / "refresh.py"))["refreshed"](path))
