"""How the kernels are compiled and cached."""

import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numba
from numba import extending

from ...common.kernel_cache import F, cached_kernel
from .inlining import inner

intrinsic: Any = extending.intrinsic
"""Makes a step from a function that takes a typing context and argument types, and emits LLVM."""

# No kernel allocates, so numba's reference counting can be left out of the inner loops.
# None meets a NaN either, which makes `min` and `max` one instruction each.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"nnan", "nsz"},
    "_nrt": False,
}

_IMPORT = re.compile(rb"^from (\.+)([\w.]+) import", re.MULTILINE)


def step(function: F) -> F:
    """A small named step that is inlined into its caller."""
    return cast(F, inner(function, forceinline=True, **_OPTIONS))


def routine(function: F) -> F:
    """A function that only kernels call."""
    return cast(F, inner(function, forceinline=False, **_OPTIONS))


def _out_of_line(typer: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return numba.types.none(), build


out_of_line: Callable[[], None] = intrinsic(_out_of_line)
"""Keep the calling routine from being inlined, which would cost its callers their registers."""


def kernel(function: F) -> F:
    """An entry point from Python, cached on disk."""
    # numba checks only the entry point's own file for changes, not the steps that it inlines.
    function.__qualname__ += f"_{fingerprint(Path(function.__code__.co_filename))}"
    return cached_kernel(function, **_OPTIONS)


def fingerprint(file: Path) -> str:
    """A digest of a kernel's file, and of every file that it reaches by relative imports."""
    files, digest = [file], hashlib.sha256()
    for path in files:
        source = path.read_bytes() if path.is_file() else b""
        digest.update(source)
        for dots, name in _IMPORT.findall(source):
            found = path.parents[len(dots) - 1] / f"{name.decode().replace('.', '/')}.py"
            files += [] if found in files else [found]
    return digest.hexdigest()[:12]
