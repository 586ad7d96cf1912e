"""The examples in the docstrings of the public API run, and print what they show."""

import doctest

import pytest

import hyperpbit as hp
from hyperpbit.netlists.ngspice.install import has_ngspice


def examples():
    finder = doctest.DocTestFinder()
    for name in [*hp.__all__, "PBitSampler"]:
        for found in finder.find(getattr(hp, name), name, globs={}):
            if found.examples:
                yield pytest.param(found, id=found.name)


@pytest.mark.skipif(not has_ngspice(), reason="ngspice is not installed")
@pytest.mark.parametrize("example", examples())
def test_an_example_prints_what_it_shows(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0
