"""Name a kernel's machine code after everything that goes into it.

numba notices edits to a kernel's own file only, and it looks at the disk, which may have changed
since the import. So the name of a cached kernel carries a digest of what is in memory: its
bytecode, that of every helper it reaches, the constants they read, and the fields of its arguments.
An edit to `embed` renames the kernels that call it, and leaves the scanner's cache alone.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]


def fingerprint(*values: Any) -> str:
    """A digest of functions, code objects and constants, and of all that the functions refer to."""
    description = "\n".join(_describe(values, set()))
    return hashlib.sha256(description.encode()).hexdigest()[:12]


def field_names(argument: Any) -> tuple[Any, ...]:
    """The fields of nested named tuples. numba's own key misses two fields of one type changing places."""
    if not isinstance(argument, tuple):
        return ()
    return getattr(argument, "_fields", ()), *map(field_names, argument)


def _describe(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    if isinstance(value, FunctionType):
        yield value.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _describe((value.__code__, value.__defaults__, *_referred_to(value)), seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames, value.co_argcount))
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield repr((len(value), getattr(value, "_fields", ())))
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype.str, value.shape, value.tobytes()))
    elif isinstance(value, type):
        yield repr((value.__qualname__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})))
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, int | float | str | bytes | np.generic):
        yield repr(value)
    else:
        yield type(value).__name__


def _referred_to(function: FunctionType) -> Iterator[Any]:
    """The values that a function takes from its closure, its module and our modules that it names."""
    for cell in function.__closure__ or ():
        yield cell.cell_contents
    names = sorted(_names(function.__code__))
    namespaces = [function.__globals__]
    for namespace in namespaces:
        for name in names:
            value = namespace.get(name)
            if not isinstance(value, ModuleType):
                yield value
            elif value.__name__.startswith(_PACKAGE) and not any(vars(value) is known for known in namespaces):
                namespaces.append(vars(value))


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
