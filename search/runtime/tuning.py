"""Optimise a kernel and its helpers once, together.

Left alone, numba optimises every helper and turns it into machine code, and then does both again in
each caller, all the way up. Here helpers stay as plain LLVM code until a kernel links them in. They
are private to that kernel, so LLVM inlines them freely and drops the fields of a named tuple that
they do not read. That halves the compilation, and makes named fields cost nothing.

Everything that rests on private parts of numba is in this file. If they change, `backend` does without it.
"""

import sys
from functools import partial
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

CODE = sys._getframe().f_code  # of this module, for the names of cached kernels


class _WithoutMachineCode:
    """The code generator as a helper's library shows it. numba would write to the helper's machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, _name: str, _environment: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


class _HelperLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        if not hasattr(self._codegen, "_pass_builder"):  # before numba 0.62
            super()._optimize_final_module()
            return
        options = llvm.create_pipeline_tuning_options()
        options.speed_level = 2
        options.loop_vectorization = True
        # Most loops are short, so unrolled copies of them would only have to be compiled.
        options.loop_unrolling = options.loop_interleaving = options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _tuned_compiler(
    is_kernel: bool, typing: Any, target: Any, _library: Any, args: Any, returned: Any, flags: Any, locals: Any
) -> Any:
    """After `is_kernel`, the arguments are those that numba gives to a `pipeline_class`."""
    # Kernels allocate nothing, so reference counting would only slow them and their compilation.
    flags.nrt = False
    flags.no_cfunc_wrapper = True
    library = (_KernelLibrary if is_kernel else _HelperLibrary)(target.codegen(), "blockfactorial")
    library.enable_object_caching()
    return Compiler(typing, target, library, args, returned, flags, locals)


KERNEL_OPTIONS: dict[str, Any] = {"pipeline_class": partial(_tuned_compiler, True)}
HELPER_OPTIONS: dict[str, Any] = {"pipeline_class": partial(_tuned_compiler, False)}
