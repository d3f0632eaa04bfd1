"""What a kernel needs from its caller: the mark of a helper, a budget of steps, and a stop flag.

A kernel that may run for long takes a `Control` as its last argument and asks `exhausted` in its loops:

    def count_up(total, control):
        while not exhausted(control, 1):
            total[0] += 1
        return STOPPED

`jit.Clock.run` supplies the control, and raises the flag at the deadline or on Ctrl-C.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt

Function = TypeVar("Function", bound=Callable[..., Any])
Control = npt.NDArray[np.int64]  # the steps left, then the stop flag; only this module and the backend look inside

FOUND, NONE, STOPPED = 1, 0, -1
STEPS_LEFT, STOP_FLAG = 0, 1
UNLIMITED = 1 << 62

HELPERS: list[Callable[..., Any]] = []  # all that `jitable` has marked


def jitable(function: Function) -> Function:
    """Mark a function as callable from compiled kernels, without importing numba."""
    HELPERS.append(function)
    return function


def new_control(steps: int = UNLIMITED) -> Control:
    return np.array([steps, 0], np.int64)


def request_stop(control: Control) -> None:
    control[STOP_FLAG] = 1


def stop_requested(control: Control) -> bool:
    """Read the stop flag; an atomic load when compiled, since another thread sets it."""
    return bool(control[STOP_FLAG])


@jitable
def exhausted(control: Control, steps: int) -> bool:
    """Spend steps, and say whether the kernel must return."""
    control[STEPS_LEFT] -= steps
    return control[STEPS_LEFT] < 0 or stop_requested(control)
