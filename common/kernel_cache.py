"""Compile with numba once, and keep the result on disk where that is possible."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from .errors import warn

F = TypeVar("F", bound=Callable[..., Any])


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


def cached_kernel(function: F, **options: Any) -> F:
    """numba caches beside the source or, for a read-only install, in the user's cache folder."""
    compiled: Any = numba.njit(nogil=True, **options)(function)
    with suppress(RuntimeError):  # Neither place can be written to.
        compiled._cache = _ForgivingCache(function)
    return cast(F, compiled)
