import ctypes
import gc
import importlib.util
import signal
import sys

import pytest
from numba.core import caching, config
from numba.core.codegen import JITCodeLibrary

from hyperpbit import HyperpbitWarning
from hyperpbit.common import kernel_cache

TOY = """\
from hyperpbit.common.kernel_cache import cached_kernel
@cached_kernel
def twice(n):
    return 2 * n
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import a kernel anew, as a new process would. Gives its answer and its cache hits."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "toy.py").write_text(TOY)

    def call():
        spec = importlib.util.spec_from_file_location("toy", tmp_path / "toy.py")
        monkeypatch.setitem(sys.modules, "toy", toy := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(toy)
        return toy.twice(2), len(toy.twice.stats.cache_hits)

    return call


@pytest.mark.parametrize(("home", "hits"), [("home", 1), ("__pycache__", 0)])
def test_a_read_only_install_uses_the_users_cache(start, tmp_path, monkeypatch, home, hits):
    """A file in the place of a folder blocks it, even for root."""
    (tmp_path / "__pycache__").touch()
    for name in "HOME", "XDG_CACHE_HOME":
        monkeypatch.setenv(name, str(tmp_path / home))
    assert [start(), start()] == [(4, 0), (4, hits)]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cut_cache_is_compiled_again_and_mended(start, tmp_path, pattern):
    start()
    (file,) = tmp_path.glob(f"__pycache__/{pattern}")
    file.write_bytes(file.read_bytes()[:20])
    assert [start(), start()] == [(4, 0), (4, 1)]


def test_a_full_cache_is_a_warning_and_revives_no_old_kernel(start, tmp_path):
    def no_room(*_):
        raise OSError("there is room for the index, but not for the code")

    start()
    (tmp_path / "toy.py").write_text(TOY.replace("2 * n", "30 * n"))
    with pytest.MonkeyPatch.context() as patch, pytest.warns(HyperpbitWarning, match="NUMBA_CACHE"):
        patch.setattr(caching.IndexDataCacheFile, "_save_data", no_room)
        assert start() == (60, 0)
    assert start() == (60, 0)


def test_only_a_start_that_compiles_says_so(start, caplog):
    for said in [kernel_cache.NOTICE], []:
        kernel_cache._announce.cache_clear()
        caplog.clear()
        start()
        assert caplog.messages == said


def test_ctrl_c_inside_a_callback_of_llvm_is_not_lost(start, monkeypatch):
    """Python ignores an exception that is raised there."""
    keep = JITCodeLibrary._finalize_specific

    def finalize(library):
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        keep(library)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(JITCodeLibrary, "_finalize_specific", finalize)
        start()
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert gc.isenabled()
    assert start() == (4, 0)


@pytest.mark.parametrize("base", [BaseException, Exception])
def test_a_progress_callback_can_end_a_compilation(start, base):
    """That is how a study stops its threads, which no signal reaches."""

    class Stopped(base):
        pass

    def stop(_):
        raise Stopped

    with kernel_cache.watched_by(stop), pytest.raises(Stopped):
        start()
    assert start() == (4, 0)
