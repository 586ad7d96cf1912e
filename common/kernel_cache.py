"""Compile with numba once, and keep the result on disk where that is possible."""

import gc
import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, Self, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler

from .errors import warn
from .progress import Progress

F = TypeVar("F", bound=Callable[..., Any])
NOTICE = "compiling the kernels, which takes some seconds once after an install"


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so one that is cut, unreadable or full costs only time."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged pickle can raise anything.
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # Saving begins by loading the index.
            # The index is written first, and may now point to an older kernel's file.
            self._forget()
            warn(
                f"compiled code cannot be kept in {self.cache_path}, so each start compiles it "
                "again; set NUMBA_CACHE_DIR to a folder with room"
            )

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()


_WATCHER: ContextVar[Progress | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(progress: Progress | None) -> Iterator[None]:
    """While this thread compiles, `progress` hears of no progress, and may raise to end it."""
    token = _WATCHER.set(progress)
    try:
        yield
    finally:
        _WATCHER.reset(token)


class _HeldSignals(event.Listener):
    """Keep a signal until the compiler's next pass. Raised inside LLVM's callbacks, it is lost."""

    def __init__(self) -> None:
        self._caught: list[int] = []
        self._next_news = 0.0
        main = threading.current_thread() is threading.main_thread()
        handlers = {number: signal.getsignal(number) for number in signal.Signals if main}
        self._usual: dict[int, Any] = {n: each for n, each in handlers.items() if callable(each)}

    def __enter__(self) -> Self:
        for number in self._usual:
            signal.signal(number, lambda number, _: self._caught.append(number))
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._usual.items():
            signal.signal(number, handler)
        self.on_start(None)

    def on_start(self, _: object) -> None:
        while self._caught:
            number = self._caught.pop()
            self._usual[number](number, None)
        if (progress := _WATCHER.get()) and time.monotonic() > self._next_news:
            self._next_news = time.monotonic() + 0.25
            progress(0.0)

    on_end = on_start


class _PoliteCompiler(Compiler):
    """It runs only for a kernel that is not in the cache."""

    def compile_extra(self, function: Any) -> Any:
        _announce()
        with ExitStack() as stack:
            if gc.isenabled():  # The collector would take a tenth of the time, and free little.
                gc.disable()
                stack.callback(gc.enable)
            held = stack.enter_context(_HeldSignals())
            stack.enter_context(event.install_listener("numba:run_pass", held))
            return super().compile_extra(function)


@cache
def _announce() -> None:
    logging.getLogger("hyperpbit").warning(NOTICE)


def cached_kernel(function: F, **options: Any) -> F:
    """numba caches beside the source or, for a read-only install, in the user's cache folder."""
    options |= {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": _PoliteCompiler}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # Neither place can be written to.
        compiled._cache = _ForgivingCache(function)
    return cast(F, compiled)
