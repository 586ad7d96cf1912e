"""A first call compiles the other rule's kernel on an idle core."""

import sys

import pytest

from hyperpbit.behavioral import loading
from hyperpbit.common.kernel_cache import cached_kernel

OTHER = """\
import os, pathlib
class Other:
    def load():
        with pathlib.Path(__file__).with_name("loads").open("a") as notes:
            print(os.getpid(), file=notes)
"""


class First:
    def load():
        def fresh(n):
            return n

        compiled = cached_kernel(fresh)
        compiled._cache.disable()
        compiled(1)


@pytest.mark.parametrize(("workers", "processes"), [(1, 1), (2, 2)])
def test_a_helper_has_loaded_it_first_if_a_core_is_free(workers, processes, tmp_path, monkeypatch):
    (tmp_path / "other_rule.py").write_text(OTHER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    other = __import__("other_rule").Other
    del sys.modules["other_rule"]
    monkeypatch.setattr(loading, "_OTHER", {First: other, other: First})
    monkeypatch.setattr(loading, "_helpers", {})
    heard = []
    for kernel in First, other:
        loading.load(kernel, workers, heard.append)
    assert len(set((tmp_path / "loads").read_text().split())) == processes
    assert set(heard) == {0}
