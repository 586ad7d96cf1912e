"""Load a kernel. While it has to be compiled, an idle core compiles that of the other rule.

numba compiles one function at a time, so that takes a process of its own, which fills the cache.
If it fails, or this process ends first, the other kernel is simply compiled when it is needed.
"""

import atexit
import subprocess
import sys
from contextlib import suppress

from ..common.kernel_cache import watched_by
from ..common.progress import Progress
from .focused.plan import FocusedPlan
from .plan import Plan
from .sliced.plan import SlicedPlan

_OTHER: dict[type[Plan], type[Plan]] = {SlicedPlan: FocusedPlan, FocusedPlan: SlicedPlan}
_helpers: dict[type[Plan], subprocess.Popen[bytes]] = {}


def load(kernel: type[Plan], workers: int, progress: Progress | None) -> None:
    """Compile a kernel or read it from the cache, and keep `progress` informed meanwhile."""

    def compiling(done: float) -> None:
        """Tell `progress` the fraction `done`, and with several workers start a second compiler.

        That one fills the cache with the focused kernel if this is the bit-sliced one, and the
        other way round.
        """
        if workers > 1 and kernel in _OTHER and not _helpers:
            _compile_aside(_OTHER[kernel])
        if progress:
            progress(done)

    if kernel in _helpers:
        _helpers[kernel].wait()
    with watched_by(compiling):
        kernel.load()


def _compile_aside(kernel: type[Plan]) -> None:
    """Start a process that compiles `kernel` into the cache, and that ends when this one does."""
    code = f"from {kernel.__module__} import {kernel.__name__} as plan; plan.load()"
    null = subprocess.DEVNULL
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-Pc", code], stdin=null, stdout=null, stderr=null
        )
        _helpers[kernel] = helper
        atexit.register(helper.wait)
        atexit.register(helper.kill)  # The last one registered runs first.
