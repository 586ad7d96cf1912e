"""Compile with numba once, and keep the result on disk where that is possible.

The cache and the compiler here extend private classes of numba. If those have changed, numba's
own cache or compiler takes over, with the same results.
"""

import gc
import inspect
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

from .errors import SimulationError, warn
from .numba_internals import all_found, internal_class, supported_options
from .progress import Progress

F = TypeVar("F", bound=Callable[..., Any])
NOTICE = "compiling the kernels, which takes some seconds once after an install"

_TESTED_NUMBA = "0.68"
_PASS_EVENT = "numba:run_pass"
_PROGRESS_SECONDS = 0.25
"""While a kernel compiles, the progress callback is called at most once in this time."""

_Compiler: Any = internal_class("numba.core.compiler", "Compiler", "compile_extra")
_Listener: Any = internal_class("numba.core.event", "Listener", "on_start", "on_end")
_FunctionCache: Any = internal_class(
    "numba.core.caching", "FunctionCache", "load_overload", "save_overload", "flush", "cache_path"
)

_WATCHER: ContextVar[Progress | None] = ContextVar("watcher", default=None)


def cached_kernel(function: F, **options: Any) -> F:
    """Return `function` as numba compiles it on its first call, with the code cached on disk.

    The cache is beside the source or, for a read-only install, in the user's cache folder. The
    compiled function releases the GIL. `options` are those of `numba.njit`.
    """
    options = supported_options(options | {"nogil": True, "no_cfunc_wrapper": True})
    if _can_extend_compiler():
        options["pipeline_class"] = _InterruptibleCompiler
    try:
        compiled: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither place for the cache can be written to.
        return cast(F, numba.njit(**options)(function))
    if all_found(_ForgivingCache) and isinstance(getattr(compiled, "_cache", None), _FunctionCache):
        with suppress(TypeError):  # numba's cache may come to take other arguments.
            compiled._cache = _ForgivingCache(function)
    return cast(F, compiled)


@contextmanager
def watched_by(progress: Progress | None) -> Iterator[None]:
    """Have `progress(0.0)` called regularly while numba compiles inside the block.

    The callback can then cancel a long compilation by raising an exception.
    """
    token = _WATCHER.set(progress)
    try:
        yield
    finally:
        _WATCHER.reset(token)


class _ForgivingCache(_FunctionCache):
    """A cache of compiled code that costs only time when it is truncated, unreadable or full."""

    def load_overload(self, *arguments: Any) -> Any:
        """Return the cached code for a signature, or None if it is absent or damaged."""
        try:
            return super().load_overload(*arguments)
        except Exception:  # A damaged pickle can raise anything.
            self._empty_index()
            return None

    def save_overload(self, *arguments: Any) -> None:
        """Write the code for a signature to the cache, or warn if that fails."""
        try:
            super().save_overload(*arguments)
        except Exception:  # Saving begins by loading the index.
            # The index is written first, and may now point to an older kernel's file.
            self._empty_index()
            warn(
                f"compiled code cannot be kept in {self.cache_path}, so each start compiles it "
                "again; set NUMBA_CACHE_DIR to a folder with room"
            )

    def _empty_index(self) -> None:
        """Make the cache forget all of this function's code, if its index can be written."""
        with suppress(OSError):
            self.flush()


class _Interruptions(_Listener):
    """A listener that lets signals and the progress callback stop a compilation between passes.

    Python ignores an exception that is raised inside one of LLVM's callbacks, so Ctrl-C could be
    lost. Within a `with` block, signals are therefore held until a compiler pass starts or ends.

    Attributes:
        interrupted: Whether a signal handler or the progress callback has raised an exception.
    """

    def __init__(self) -> None:
        self.interrupted = False
        self._held_signals: list[int] = []
        self._next_report = 0.0
        self._handlers: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            for number in signal.Signals:
                handler = signal.getsignal(number)
                if callable(handler):
                    self._handlers[number] = handler

    def __enter__(self) -> Self:
        for number in self._handlers:
            signal.signal(number, lambda number, _: self._held_signals.append(number))
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        self.on_start(None)

    def on_start(self, _: object) -> None:
        """Let Ctrl-C or the progress callback stop numba's compilation, as a compiler pass starts.

        Signals that were put off during the last pass go to their handlers, and the callback is
        called if it is due.
        """
        try:
            while self._held_signals:
                number = self._held_signals.pop()
                self._handlers[number](number, None)
            progress = _WATCHER.get()
            if progress and time.monotonic() > self._next_report:
                self._next_report = time.monotonic() + _PROGRESS_SECONDS
                progress(0.0)
        except BaseException:
            self.interrupted = True
            raise

    on_end = on_start


class _InterruptibleCompiler(_Compiler):
    """A compiler that announces itself and can be stopped. It runs only if the cache misses."""

    def compile_extra(self, function: Any) -> Any:
        """Compile a function, or raise a SimulationError if this numba is unable to."""
        _announce()
        with ExitStack() as stack:
            if gc.isenabled():  # The collector would take a tenth of the time, and free little.
                gc.disable()
                stack.callback(gc.enable)
            interruptions = stack.enter_context(_Interruptions())
            stack.enter_context(numba.core.event.install_listener(_PASS_EVENT, interruptions))
            try:
                return super().compile_extra(function)
            except Exception as error:
                if interruptions.interrupted or isinstance(error, MemoryError):
                    raise
                raise SimulationError(
                    f"numba {numba.__version__} cannot compile a kernel of {function.__module__} "
                    f"({type(error).__name__}); install numba {_TESTED_NUMBA}"
                ) from error


@cache
def _can_extend_compiler() -> bool:
    """Return whether this numba has every hook that `_InterruptibleCompiler` needs."""
    if not all_found(_InterruptibleCompiler, _Interruptions):
        return False
    try:
        with numba.core.event.install_listener(_PASS_EVENT, _Interruptions()):
            pass
    except (AttributeError, TypeError, ValueError):
        return False
    return "pipeline_class" in inspect.signature(numba.jit).parameters


@cache
def _announce() -> None:
    """Tell the user that kernels are being compiled, once in each process."""
    logging.getLogger("hyperpbit").warning(NOTICE)
