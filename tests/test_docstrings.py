"""The docstrings of the public API explain every argument and result, and their examples run."""

import doctest
import inspect
import re

import pytest

import hyperpbit as hp
from hyperpbit.netlists.ngspice.install import has_ngspice

NAMES = [*hp.__all__, "PBitSampler"]


def functions():
    """Public functions, and the public methods that the public classes define themselves."""
    for name in NAMES:
        thing = getattr(hp, name)
        if not inspect.isclass(thing):
            yield pytest.param(thing, id=name)
            continue
        for member in vars(thing):
            found = getattr(thing, member, None)
            is_method = inspect.isfunction(found) or inspect.ismethod(found)
            if is_method and not member.startswith(("_", "model_")):
                yield pytest.param(found, id=f"{name}.{member}")


@pytest.mark.parametrize("function", list(functions()))
def test_a_docstring_explains_each_argument_and_the_result(function):
    text = inspect.cleandoc(function.__doc__ or "")
    signature = inspect.signature(function)
    labels = re.findall(r"^    (\S.*?):", text.partition("\nArgs:")[2], re.MULTILINE)
    explained = set(re.findall(r"\w+", " ".join(labels)))
    assert set(signature.parameters) - {"self"} - explained == set()
    if signature.return_annotation not in (None, "None"):
        assert re.search(r"\A(Return|Yield) |^(Returns|Yields):", text, re.MULTILINE)


def examples():
    finder = doctest.DocTestFinder()
    for name in NAMES:
        for found in finder.find(getattr(hp, name), name, globs={}):
            if found.examples:
                yield pytest.param(found, id=found.name)


@pytest.mark.skipif(not has_ngspice(), reason="ngspice is not installed")
@pytest.mark.parametrize("example", list(examples()))
def test_an_example_prints_what_it_shows(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0
