"""Compile the steps of a kernel once, as part of it.

numba optimizes each function and turns it into machine code, and then does both again inside each
caller. Python never calls a step, so here a step stays LLVM's intermediate code until a kernel
links it in. If numba renames what is overridden here, compiling is slower and nothing else.
"""

from copy import copy
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Unbuilt(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _StepCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        codegen = copy(self.state.targetctx.codegen())
        codegen.set_env = lambda *_: None  # It would write to the machine code, and there is none.
        self.state.library = _Unbuilt(codegen, function.__qualname__)
        return super().compile_extra(function)


class _Step(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile a step anew for each constant that it is given."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


def inner(function: Any, **options: Any) -> Any:
    options |= {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _Step(function, targetoptions=options, pipeline_class=_StepCompiler)
