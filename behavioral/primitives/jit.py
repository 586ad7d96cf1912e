"""The decorators that compile kernels, and the steps and routines that kernels are made of.

Python calls a `@kernel`. A kernel calls `@step`s, which are always inlined, and `@routine`s, which
need not be.
"""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn, cast

import numba
from numba import extending

from ...common.errors import SimulationError
from ...common.kernel_cache import F, cached_kernel
from .inlining import compile_for_kernels

intrinsic: Any = extending.intrinsic
"""This makes a step out of a function that writes LLVM's intermediate code.

That function takes numba's typing context and the types of the arguments. It returns the step's
signature, and a function that emits the instructions.
"""

# No kernel allocates, so numba's reference counting (`_nrt`) can be left out of the inner loops.
# None meets a NaN either, which makes `min` and `max` one instruction each.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"nnan", "nsz"},
    "_nrt": False,
}

_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
"""This matches the dots, the module, and the imported names, which may be in parentheses."""


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache its code on disk.

    If numba's compiler is switched off, calling the result raises a SimulationError, because
    kernels are built from LLVM instructions that Python cannot run.
    """
    # numba checks only the entry point's own file for changes, not the steps that it inlines.
    function.__qualname__ += f"_{fingerprint(Path(function.__code__.co_filename))}"
    compiled = cached_kernel(function, **_OPTIONS)
    if compiled is function:
        return cast(F, _refuse_to_interpret)
    return compiled


def step(function: F) -> F:
    """Compile a small function that only kernels call, and inline it into each caller."""
    return cast(F, compile_for_kernels(function, forceinline=True, **_OPTIONS))


def routine(function: F) -> F:
    """Compile a function that only kernels call, without forcing it to be inlined."""
    return cast(F, compile_for_kernels(function, forceinline=False, **_OPTIONS))


@intrinsic
def out_of_line(typer: Any) -> Any:
    """Keep the calling routine from being inlined, which would cost its callers their registers."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Mark the function that is being compiled as `noinline`."""
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return numba.types.none(), emit_llvm


def fingerprint(file: Path) -> str:
    """Return a digest of a file and of all files that it reaches by relative imports."""
    digest = hashlib.sha256()
    files = [file]
    for path in files:  # The list grows as imports are found.
        source = path.read_bytes() if path.is_file() else b""
        digest.update(source)
        for imported in _imported_files(path, source):
            if imported not in files:
                files.append(imported)
    return digest.hexdigest()[:12]


def _imported_files(path: Path, source: bytes) -> Iterator[Path]:
    """Yield the files that the `source` of `path` imports relatively. Some may not exist."""
    for dots, module, names in _RELATIVE_IMPORT.findall(source):
        folder = path.parents[len(dots) - 1]
        module_path = module.decode().replace(".", "/")
        module_file = folder / f"{module_path}.py"
        if module_file.is_file():
            yield module_file
        else:  # The import is from a package, so each name may be a module in it.
            for name in re.findall(rb"\w+", names):
                yield folder / module_path / f"{name.decode()}.py"


def _refuse_to_interpret(*_: Any, **__: Any) -> NoReturn:
    """Raise the SimulationError of a kernel that is called while numba's compiler is off."""
    raise SimulationError(
        "the kernels must be compiled, but numba's compiler is switched off; "
        "unset NUMBA_DISABLE_JIT"
    )
