"""Run the shards of a build on local threads, or on a Dask cluster.

Shards carry their input and output, so a cluster's workers need no shared disk.
"""

import hashlib
import importlib
import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import contextmanager
from functools import lru_cache
from importlib import resources
from pathlib import Path
from typing import Any

from .._model.errors import CatalogueError, optional_module
from .._model.sizes import whole_number
from ..search.runtime.jit import available_cores
from ..search.runtime.threads import ThreadPool

_PATIENCE = 2.0  # seconds without a result, after which we ask how the cluster is
_RESUME = "run the same build to resume"


def count_jobs(jobs: int | None) -> int:
    return available_cores() if jobs is None else whole_number("jobs", jobs)


@contextmanager
def local_workers(jobs: int) -> Iterator[Executor]:
    # Kernels release the interpreter lock, so threads use every core and share one compilation.
    pool = ThreadPool(jobs)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@lru_cache
def release_fingerprint() -> str:
    """A hash of all the source code. It is kept from the first call, so it describes the code that is loaded."""
    search = Path(str(resources.files("blockfactorial.search")))
    package = Path(str(resources.files("blockfactorial")))
    # The search is a folder of the package only once that is installed, so each is named from its own root.
    roots = [search, *(path for path in package.iterdir() if path.name not in ("search", "data"))]
    sources = {}
    for root in roots:
        for path in root.rglob("*") if root.is_dir() else [root]:
            if path.suffix == ".py":
                sources[path.relative_to(root.parent).as_posix()] = path.read_text(encoding="utf-8")
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()


@contextmanager
def cluster_workers(address: str) -> Iterator[Executor]:
    distributed = optional_module("distributed", "dask", "Building on a cluster")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CatalogueError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, or build without one."
        ) from None
    with client:
        try:
            yield _Cluster(client, address)
        except distributed.KilledWorker:
            raise CatalogueError(
                f"Workers keep dying, perhaps for lack of memory. Restore them and {_RESUME}."
            ) from None


def _task_runner() -> Callable[[bytes], bytes | None]:
    """What a worker runs: a pickled call, or nothing if its release is not ours.

    Dask sends a nested function whole, and the call stays bytes until the check has passed. So every
    shard is checked, whenever its worker joined, and even a worker without the package can answer.
    """
    module, ours = __name__, release_fingerprint()

    def run(call: bytes) -> bytes | None:
        try:
            theirs = importlib.import_module(module).release_fingerprint()
        except (ImportError, AttributeError):
            return None
        if theirs != ours:
            return None
        function, args, kwargs = pickle.loads(call)
        return pickle.dumps(function(*args, **kwargs))

    return run


class _Cluster(Executor):
    """Dask's own executor, which waits for ever without a word, under watch."""

    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self.address = address
        self.executor = client.get_executor(pure=False)
        self.run = _task_runner()
        self.had_workers = True

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        call = pickle.dumps((function, args, kwargs))
        try:
            return _Shard(self, self.executor.submit(self.run, call))
        except Exception:  # the type that a closed client raises differs between releases of Dask
            self.check_on_workers()
            raise

    def check_on_workers(self) -> None:
        """Raise if the scheduler has gone. Workers may yet come, so their absence is only reported."""
        if self.client.status != "running":
            raise self.lost()
        try:
            has_workers = bool(self.client.nthreads())
        except (OSError, RuntimeError, CancelledError):
            raise self.lost() from None
        if self.had_workers and not has_workers:
            warnings.warn(
                f"The scheduler at {self.address} has no workers, so the build is waiting. "
                f"Start some with `dask worker {self.address}`, or interrupt and later {_RESUME}.",
                stacklevel=1,
            )
        self.had_workers = has_workers

    def lost(self) -> CatalogueError:
        return CatalogueError(
            f"The Dask scheduler at {self.address} has closed or dropped the work. Restore it and {_RESUME}."
        )


class _Shard(Future[Any]):
    """A shard on the cluster. A build only ever asks for its result, or cancels it."""

    def __init__(self, cluster: _Cluster, sent: Future[bytes | None]) -> None:
        super().__init__()
        self.cluster = cluster
        self.sent = sent

    def result(self, timeout: float | None = None) -> Any:
        while not wait([self.sent], _PATIENCE).done:
            self.cluster.check_on_workers()
        try:
            answer = self.sent.result()
        except CancelledError:
            raise self.cluster.lost() from None
        if answer is None:
            raise CatalogueError(
                "A worker lacks this release of blockfactorial. "
                f"Install the same one on all, restart them, and {_RESUME}."
            )
        return pickle.loads(answer)
