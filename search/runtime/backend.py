"""Compile kernels with numba, and cache them on disk. Imported only when a kernel has to be compiled.

The answer never depends on the cache. A damaged one is emptied and filled again, and with nowhere
to write, every process compiles for itself.

This module keeps to numba's public interfaces. `tuning` uses private ones, and is dropped if it fails.
"""

import sys
import threading
import warnings
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import event
from numba.extending import intrinsic, overload

from .bits import lowest, popcount
from .control import HELPERS, STOP_FLAG, stop_requested
from .fingerprint import field_names, fingerprint
from .interpreting import exactly

Kernel = Callable[..., Any]

_CODE = [sys._getframe().f_code]  # as it is being imported, whatever becomes of the file
try:
    from . import tuning
except Exception:  # whatever a change to numba's private parts may raise
    _tuned = False
else:
    _tuned = True
    _CODE.append(tuning.CODE)

_TAUGHT: set[tuple[Kernel, bool]] = set()  # the helpers that numba knows, and whether as tuned ones


@intrinsic
def _ctpop(_context: Any, _word: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def _cttz(_context: Any, _word: Any) -> Any:
    zero_is_undefined = ir.Constant(ir.IntType(1), 0)
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.cttz(args[0], zero_is_undefined)


@intrinsic
def _load_atomically(_context: Any, _address: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        pointer = builder.inttoptr(args[0], ir.PointerType(ir.IntType(64)))
        return builder.load_atomic(pointer, "monotonic", 8)

    return types.int64(types.intp), generate


# What compiled code runs in place of these functions.
_STAND_INS: dict[Kernel, Kernel] = {
    popcount: lambda word: _ctpop(word),
    lowest: lambda word: _cttz(word),
    stop_requested: lambda control: _load_atomically(np.intp(control.ctypes.data) + 8 * STOP_FLAG) != 0,
}


def _teach(helper: Kernel, tuned: bool) -> None:
    """Let kernels call the helper, for as long as they are compiled in the same way."""
    if (helper, tuned) in _TAUGHT:
        return
    _TAUGHT.add((helper, tuned))
    implementation = _STAND_INS.get(helper, helper)
    options = {"error_model": "numpy"} | (tuning.HELPER_OPTIONS if tuned else {})

    @overload(helper, jit_options=options, strict=False)
    def choose(*_args: Any, **_keywords: Any) -> Kernel | None:
        return implementation if tuned == _tuned else None


class _Listener(event.Listener):
    """Hears numba begin on each function. Loading from the cache raises no such event."""

    announced = False

    def __init__(self, between_functions: Callable[[], None]) -> None:
        self._between_functions = between_functions
        self._thread = threading.current_thread()
        self.heard = False

    def on_start(self, _event: Any) -> None:
        if threading.current_thread() is not self._thread:
            return
        self.heard = True
        if not _Listener.announced:
            _Listener.announced = True
            print("blockfactorial: compiling search kernels (a few seconds, once)...", file=sys.stderr)
        self._between_functions()

    def on_end(self, _event: Any) -> None:
        pass


def compile_kernel(kernel: Kernel, args: tuple[Any, ...], between_functions: Callable[[], None]) -> Kernel:
    """The machine code of `kernel`, for arguments like `args`. `between_functions` may raise, to give up."""
    global _tuned
    if numba.config.DISABLE_JIT:
        return exactly(kernel)
    renamed = FunctionType(kernel.__code__, kernel.__globals__)
    renamed.__qualname__ = f"{kernel.__name__}_{fingerprint(kernel, field_names(args), *_CODE)}"
    signature = tuple(map(numba.typeof, args))
    listener = _Listener(between_functions)
    with event.install_listener("numba:compile", listener):
        try:
            return _load_or_compile(renamed, signature, listener)
        except Exception:
            if not _tuned:
                raise
        _tuned = False
        try:
            machine_code = _load_or_compile(renamed, signature, listener)
        except BaseException:
            _tuned = True  # it was not to blame
            raise
    warnings.warn(f"blockfactorial is not tuned for numba {numba.__version__}, so it will be slower.", stacklevel=1)
    return machine_code


def _load_or_compile(kernel: Kernel, signature: tuple[Any, ...], listener: _Listener) -> Kernel:
    for helper in [*_STAND_INS, *HELPERS]:
        _teach(helper, _tuned)
    options = {"error_model": "numpy", "nogil": True} | (tuning.KERNEL_OPTIONS if _tuned else {})
    dispatcher = None
    try:
        dispatcher = numba.njit(cache=True, **options)(kernel)
        _compile_repairing_cache(dispatcher, signature, listener)
    except (OSError, RuntimeError):
        # There is no folder for the cache, or no room in it. Saving comes last, so the code may be ready.
        if dispatcher is None or not dispatcher.signatures:
            dispatcher = numba.njit(**options)(kernel)
            dispatcher.compile(signature)
    return dispatcher


def _compile_repairing_cache(dispatcher: Any, signature: tuple[Any, ...], listener: _Listener) -> None:
    listener.heard = False
    try:
        dispatcher.compile(signature)
    except Exception:
        if listener.heard:  # so the cache could be read
            raise
        dispatcher.recompile()  # with nothing compiled yet, this only writes an empty index
        dispatcher.compile(signature)
