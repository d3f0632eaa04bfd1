"""A pool of threads that still works once the main script has ended.

The standard library's pool refuses new work from then on, and cannot even be imported. A search may well be
running in a thread that outlives the script.
"""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import partial
from typing import Any

with suppress(RuntimeError):
    # pandas imports this, and we import pandas only when it is needed, which may be too late for it.
    import concurrent.futures.thread  # noqa: F401


class ThreadPool(Executor):
    """Threads start as work arrives, and end when none is waiting."""

    def __init__(self, n_threads: int) -> None:
        self._room = n_threads  # how many more may start
        self._waiting: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        with self._lock:
            self._waiting.append((future, partial(function, *args, **keywords)))
            if not self._room:
                return future
            self._room -= 1
        thread = threading.Thread(target=self._work)
        if started(thread):
            self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        else:
            self._work()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if cancel_futures:
            with self._lock:
                for future, _ in self._waiting:
                    future.cancel()
        if wait:
            for thread in self._threads:
                thread.join()

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._room += 1
                    return
                future, job = self._waiting.popleft()
            if not future.set_running_or_notify_cancel():
                continue
            try:
                future.set_result(job())
            except BaseException as error:
                future.set_exception(error)


def started(thread: threading.Thread) -> bool:
    """False where Python starts no more threads, as some releases of 3.12 do once the main script has ended."""
    try:
        thread.start()
    except RuntimeError:
        return False
    return True
