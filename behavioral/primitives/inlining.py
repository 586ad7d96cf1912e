"""Compile the steps of a kernel once, as part of it.

numba optimizes each function and turns it into machine code, and then does both again inside each
caller. Python never calls a step, so here a step stays LLVM's intermediate code until a kernel
links it in.

That takes private hooks of numba, which are safe only together: with some of them alone, numba
writes into machine code that does not exist. If any is missing, steps are therefore compiled by
plain numba, which takes longer and gives the same results.
"""

from contextlib import suppress
from copy import copy
from typing import Any, NoReturn

import numba

from ...common.numba_internals import all_found, internal_class, supported_options

_Codegen: Any = internal_class("numba.core.codegen", "JITCPUCodegen", "set_env")
_Compiler: Any = internal_class("numba.core.compiler", "Compiler", "compile_extra")
_Dispatcher: Any = internal_class("numba.core.registry", "CPUDispatcher", "get_call_template")
_Library: Any = internal_class(
    "numba.core.codegen",
    "JITCodeLibrary",
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
    "_finalized",
)


def compile_for_kernels(function: Any, **options: Any) -> Any:
    """Return `function` in a form that kernels can call, given the options of `numba.njit`."""
    if all_found(_Codegen, _IntermediateLibrary, _StepCompiler, _Step):
        no_wrappers = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        step_options = supported_options(options | no_wrappers)
        with suppress(TypeError):  # numba's dispatcher may come to take other arguments.
            return _Step(function, targetoptions=step_options, pipeline_class=_StepCompiler)
    return numba.njit(**supported_options(options))(function)


class _IntermediateLibrary(_Library):
    """A library of LLVM's intermediate code, which is neither optimized nor made machine code."""

    def _optimize_functions(self, *_: Any) -> None:
        """Leave each function to be optimized within the kernel that calls it."""

    def _optimize_final_module(self, *_: Any) -> None:
        """Leave the module to be optimized within the kernel that links it in."""

    def _finalize_final_module(self, *_: Any) -> None:
        """Mark the library as complete, without generating machine code."""
        self._finalized = True


class _StepCompiler(_Compiler):
    """A compiler that stops at LLVM's intermediate code."""

    def compile_extra(self, function: Any) -> Any:
        """Compile a function into an `_IntermediateLibrary`."""
        # If the compiler's state has another shape, numba makes a complete library of its own.
        with suppress(AttributeError, TypeError):
            codegen = copy(self.state.targetctx.codegen())
            codegen.set_env = lambda *_: None  # It writes to the machine code, and there is none.
            self.state.library = _IntermediateLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)


class _Step(_Dispatcher):
    """A function that has no machine code of its own, so that only compiled code can call it."""

    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(f"only a @kernel can call {self.__name__}, which is a @step or @routine")

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Type a call with constants as plain numbers, or each would compile the step anew."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)
