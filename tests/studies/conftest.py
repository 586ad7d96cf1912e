import csv
from importlib import import_module

import numpy as np
import pytest

from hyperpbit.problems.random_sat import random_formula


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A working folder with three synthetic formulas. Plots are skipped, for speed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        import_module("hyperpbit.studies.sweep.sweep"), "_write_plots", lambda *_: None
    )
    (tmp_path / "cnf").mkdir()
    for number in (1, 2, 10):
        formula = random_formula(20, 70, 3, np.random.default_rng(number))
        (tmp_path / "cnf" / f"f{number}.cnf").write_text(formula.to_dimacs())
    return tmp_path


@pytest.fixture
def small():
    """The tables of a quick study of `lab`, with changes."""

    def study(**changes):
        return {"instances": ["cnf/*.cnf"], "runs": 64, "sweeps": 20, "seed": 1} | changes

    return study


@pytest.fixture
def rows():
    def read(folder):
        with (folder / "results.csv").open(newline="", encoding="utf-8") as stream:
            return list(csv.DictReader(stream))

    return read
