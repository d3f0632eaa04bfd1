"""Searches in a thread that outlives the main script, and the pool that allows them."""

import subprocess
import sys
import threading

import pytest

from blockfactorial.search.runtime.threads import ThreadPool

OUTLIVING = """
import threading
import blockfactorial as bf

def work():
    threading.main_thread().join()
    plan = bf.experiment(4, blocks=3, block_size=6, require="all")
    print(round(plan.d_efficiency, 2), len(plan.run_sheet(seed=1)))

threading.Thread(target=work).start()
"""


def test_a_search_outlives_the_main_script():
    done = subprocess.run([sys.executable, "-c", OUTLIVING], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["0.94", "18"], done.stderr


def test_results_keep_their_order_and_errors_arrive():
    with ThreadPool(3) as pool:
        assert list(pool.map(abs, range(0, -200, -1))) == list(range(200))
        with pytest.raises(ZeroDivisionError):
            pool.submit(divmod, 1, 0).result()


def test_waiting_work_can_be_cancelled():
    pool, has_begun, may_end = ThreadPool(1), threading.Event(), threading.Event()
    first = pool.submit(lambda: has_begun.set() or may_end.wait())
    second = pool.submit(abs, 1)
    has_begun.wait()
    pool.shutdown(wait=False, cancel_futures=True)
    may_end.set()
    assert first.result()
    assert second.cancelled()


def test_work_is_done_where_no_thread_can_start(monkeypatch):
    def refuse(_thread):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with ThreadPool(2) as pool:
        assert list(pool.map(abs, [-1, -2, -3])) == [1, 2, 3]
