"""Run a kernel as plain Python or compiled, within a time limit.

Kernels are ordinary functions that allocate nothing. Loading numba takes longer than a small
request does, so `Clock.run` interprets a kernel until it has used a small allowance of steps,
and only then compiles it. Both ways run the same code and give the same answer.

Ctrl-C is held back while a kernel is compiled. A KeyboardInterrupt in the middle of `import numba` leaves half
its modules loaded, and the next import fails. Inside LLVM's callbacks it is printed and dropped. So it waits
for a safe point.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType, FunctionType
from typing import Any

from .control import FOUND, NONE, STEPS_LEFT, STOPPED, UNLIMITED, Control, exhausted, jitable, new_control, request_stop
from .threads import started

__all__ = [
    "FOUND",
    "NONE",
    "STOPPED",
    "UNLIMITED",
    "Clock",
    "Control",
    "available_cores",
    "call",
    "exhausted",
    "jitable",
    "new_control",
    "request_stop",
]

# A step is about one pass of an inner loop: a few nanoseconds compiled, a microsecond interpreted.
_INTERPRETED_STEPS = 100_000
_INLINE_STEPS = 2_000_000

MACHINE_CODE: dict[Callable[..., Any], Callable[..., Any]] = {}
_COMPILING = threading.Lock()


class _SearchTime:
    """Seconds that stand still while a kernel is compiled, so that no clock counts that."""

    def __init__(self) -> None:
        self._state: tuple[float, float | None] = 0.0, None  # the seconds left out, and the time at which it stands

    def now(self) -> float:
        left_out, standing = self._state
        return time.monotonic() - left_out if standing is None else standing

    @contextmanager
    def standing_still(self) -> Iterator[None]:
        standing = self.now()
        self._state = 0.0, standing
        try:
            yield
        finally:
            self._state = time.monotonic() - standing, None


_TIME = _SearchTime()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def call(kernel: Callable[..., Any], *args: Any) -> Any:
    """Run a kernel compiled, with the interpreter lock released."""
    return _compiled(kernel, args)(*args)


def _compiled(kernel: Callable[..., Any], args: tuple[Any, ...]) -> Callable[..., Any]:
    if kernel not in MACHINE_CODE:
        with _COMPILING, _TIME.standing_still(), held_interrupts() as let_through:
            from .backend import compile_kernel

            if kernel not in MACHINE_CODE:  # another thread may have been first
                MACHINE_CODE[kernel] = compile_kernel(kernel, args, let_through)
    return MACHINE_CODE[kernel]


class Clock:
    """A deadline shared by the steps of one search. Compilation does not count against it."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._deadline = _TIME.now() + seconds
        self._interpreted_steps = _INTERPRETED_STEPS

    @property
    def remaining(self) -> float:
        return self._deadline - _TIME.now()

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def share(self, part: float) -> "Clock":
        """A clock for `part` of the time that is left."""
        return Clock(self.remaining * part)

    def run(self, kernel: Callable[..., int], *args: Any, steps: int = UNLIMITED, small: bool = False) -> int:
        """Call `kernel(*args, control)`, which returns STOPPED if steps or time run out.

        A `small` kernel may be interpreted, and is tried without a thread. It must be safe to
        call again after STOPPED.
        """
        if self.expired:
            return STOPPED
        small = small and steps > _INLINE_STEPS
        if small and self._interpreted_steps > 0 and kernel not in MACHINE_CODE:
            control = new_control(self._interpreted_steps)
            status = kernel(*args, control)
            self._interpreted_steps = int(control[STEPS_LEFT])
            if status != STOPPED:
                return status
        machine_code = _compiled(kernel, (*args, new_control()))
        if small and not isinstance(machine_code, FunctionType):  # which NUMBA_DISABLE_JIT leaves it
            status = machine_code(*args, new_control(_INLINE_STEPS))
            if status != STOPPED:
                return status
        return self._run_in_thread(machine_code, args, new_control(steps))

    def _run_in_thread(self, kernel: Callable[..., int], args: tuple[Any, ...], control: Control) -> int:
        # Python handles Ctrl-C only between bytecodes, so this thread must stay out of the kernel.
        results: list[int] = []
        errors: list[Exception] = []

        def work() -> None:
            try:
                results.append(kernel(*args, control))
            except Exception as error:
                errors.append(error)

        worker = threading.Thread(target=work, daemon=True)
        try:
            if not started(worker):
                work()  # so it ends by its steps, and not by the clock
            while worker.is_alive() and not self.expired:
                worker.join(min(0.1, max(self.remaining, 0)))
        finally:
            request_stop(control)
        if worker.is_alive():
            worker.join()
        if errors:
            raise errors[0]
        return results[0]


@contextmanager
def held_interrupts() -> Iterator[Callable[[], None]]:
    """Ctrl-C takes effect when the block ends, or sooner if the block calls the function that this gives."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield lambda: None  # no exception can arrive here
        return
    held: list[FrameType | None] = []

    def let_through() -> None:
        if held:
            frame = held.pop()
            held.clear()
            handler(signal.SIGINT, frame)

    signal.signal(signal.SIGINT, lambda _number, frame: held.append(frame))
    try:
        yield let_through
    finally:
        signal.signal(signal.SIGINT, handler)
        let_through()
