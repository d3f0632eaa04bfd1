"""Generate a catalogue from nothing.

Each cell is grown from the one with a factor less, and is then scanned for its templates. Both steps are cut into
*shards*. Each of those is a pure function of arrays, so it can run anywhere.
"""

from collections.abc import Iterable
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._model.files import FilePath
from ..search.regular.blockings import count_candidates
from ..search.regular.fractions import enumeration
from ..search.regular.fractions.enumeration import Children, Coverage
from ..search.regular.fractions.lists import FractionList, first_list, full_factorial, histograms, word_counts_of
from ..search.regular.scanner import Entries, best_blockings, merge_entries
from ..search.runtime.bits import Ints, Points
from . import workers
from .folder import Folder, claimed
from .parquet import Templates
from .parts import EVERY, RESOLUTION_V, WITH_CLEAR, Cell, plan_cells, scope_of
from .store import Catalogue
from .supplements import KINDS, Series, plan_series
from .workers import cluster_workers

_COVERAGES = {EVERY: Coverage.RESOLUTION_IV, WITH_CLEAR: Coverage.WITH_CLEAR, RESOLUTION_V: Coverage.RESOLUTION_V}
_CANDIDATES_PER_SHARD = 50_000_000


_BAR = "{l_bar}{bar}| {n:.1f}/{total} parts [{elapsed}]"

_Scanning = list[Future[list[Entries]]]


def build(
    out: FilePath,
    *,
    runs: Iterable[int] | int | None = None,
    max_factors: int | None = None,
    complete: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> None:
    """Enumerate, search and scan fractions, search arrays of strength 3, and write them to a folder as a catalogue.

    Parameters
    ----------
    out : path
        A new or empty folder, or a catalogue, which is then resumed, repaired or extended.
    runs : int or iterable of int, optional
        Powers of two from 4 to 4,096, and sizes of arrays up to 128. The default is all of them.
    max_factors : int, optional
        Stop at this many factors. Arrays are left out where the runs are more than twice as many.
    complete : bool
        Take every fraction of resolution IV and every block size up to `max_factors`, even past
        the shipped range. For up to 512 runs.
    jobs : int, optional
        Number of threads. The default is one per core. The files do not depend on it.
    scheduler : str, optional
        Address of a Dask scheduler to run the work on.
    progress : bool
        Show a progress bar.

    Raises
    ------
    CatalogueError
        If the folder holds other files or is being built, or the cluster fails. What is done stays.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     build(folder, runs=[8, 16], progress=False)
    ...     templates(16, 5, 4, catalogue=folder).equals(templates(16, 5, 4))
    True
    """
    from tqdm import tqdm

    scope = scope_of(runs, max_factors, complete)
    cells, all_series = plan_cells(scope), plan_series(scope)
    supplements = [supplement for series in all_series for supplement in series]
    n_jobs = workers.count_jobs(jobs)
    with (
        cluster_workers(scheduler) if scheduler else workers.local_workers(n_jobs) as pool,
        claimed(Path(out), cells, supplements) as folder,
        tqdm(total=len(cells) + len(all_series), disable=not progress, bar_format=_BAR) as bar,
    ):
        _CellBuilder(folder, pool, bar).build(cells)
        for series in all_series:
            bar.set_description(f"{series[0].runs} runs, {series[0].kind}")
            _build_series(series, folder, pool)
            bar.update()
        folder.finish([*cells, *supplements])


def _build_series(series: Series, folder: Folder, pool: Executor) -> None:
    missing = [supplement for supplement in series if not folder.has_supplement(supplement)]
    if missing:
        folder.begin()
        tables = KINDS[series[0].kind].make(missing, pool)
        folder.store_supplements(dict(tables))


class _Listed(NamedTuple):
    """A cell whose fractions are known, but not yet its templates."""

    cell: Cell
    fractions: FractionList
    points: Points


class _CellBuilder:
    """Keeps workers scanning one cell while this thread sorts the next and writes the one before."""

    def __init__(self, folder: Folder, pool: Executor, bar: Any) -> None:
        self.folder = folder
        self.pool = pool
        self.bar = bar
        self.unwritten: list[tuple[_Listed, _Scanning]] = []

    def build(self, cells: list[Cell]) -> None:
        previous: _Listed | None = None
        for cell in cells:
            if self.folder.has_cell(cell):
                # A later cell may be grown from the files of a repaired one.
                self._drain(previous)
                previous = None
                self.bar.update()
                continue
            self.folder.begin()
            parents = self._parents(cell, previous)
            growing = self._start_growing(cell, parents)
            self._drain(previous, leave=1)
            previous = self._listed(cell, parents, growing)
        self._drain(previous)

    def _drain(self, listed: _Listed | None, leave: int = 0) -> None:
        """Start scanning `listed`, and write all but the last `leave` of the cells being scanned."""
        if listed:
            self.unwritten.append((listed, self._start_scanning(listed)))
        while len(self.unwritten) > leave:
            self._finish(*self.unwritten.pop(0))

    def _parents(self, cell: Cell, previous: _Listed | None) -> Points:
        if cell.n == cell.k:
            return full_factorial(cell.k)
        if previous:
            return previous.points
        catalogue = Catalogue(self.folder.path, self.folder.manifest)
        return np.ascontiguousarray(catalogue.points(catalogue.cells[cell.k, cell.n - 1]))

    def _start_growing(self, cell: Cell, parents: Points) -> list[Future[enumeration.Children]]:
        if cell.n == cell.k:
            return []
        step = parents_per_shard(cell)
        starts = range(0, max(len(parents), 1), step)
        return [self.pool.submit(extend_shard, cell, parents[at : at + step], at) for at in starts]

    def _listed(self, cell: Cell, parents: Points, growing: list[Future[enumeration.Children]]) -> _Listed:
        if cell.n == cell.k:
            return _Listed(cell, first_list(cell.k), parents)
        children = [future.result() for future in growing]
        fractions = enumeration.merge(children, parents, cell.k)
        return _Listed(cell, fractions, fractions.grown(parents))

    def _start_scanning(self, listed: _Listed) -> _Scanning:
        cell, fractions, points = listed
        tiers = fractions.tiers()
        step = fractions_per_shard(cell)
        return [
            self.pool.submit(scan_shard, cell, points[at : at + step], tiers[at : at + step], at)
            for at in range(0, max(len(points), 1), step)
        ]

    def _finish(self, listed: _Listed, scanning: _Scanning) -> None:
        cell, fractions, points = listed
        self.bar.set_description(f"{cell}, {len(points):,} fractions")
        parts_done, n_shards = round(self.bar.n), len(scanning)
        merged: list[list[Entries]] = []
        for shards_done in range(1, n_shards + 1):
            # Merging as results arrive keeps memory flat however many shards there are.
            scanned = scanning.pop(0).result()
            merged = [_merge_scans(cell, [*merged, scanned])]
            self.bar.update(parts_done + shards_done / n_shards - self.bar.n)
        templates = templates_from(cell, points, merged[0])
        self.folder.store_cell(cell, {"fractions": fractions, "templates": templates})


def parents_per_shard(cell: Cell) -> int:
    return max(1, (1 << 26) >> 2 * cell.k)


def fractions_per_shard(cell: Cell) -> int:
    return max(1, _CANDIDATES_PER_SHARD // sum(count_candidates(cell.k, q) for q in cell.block_dimensions))


def extend_shard(cell: Cell, parents: Points, first_index: int) -> Children:
    return enumeration.extend(parents, first_index, cell.k, _COVERAGES[cell.coverage])


def scan_shard(cell: Cell, fractions: Points, tiers: Ints, first_index: int) -> list[Entries]:
    """For each block size of the cell, the best blocking of each profile among these fractions."""
    return [best_blockings(fractions, tiers, first_index, cell.k, q) for q in cell.block_dimensions]


def _merge_scans(cell: Cell, scanned: list[list[Entries]]) -> list[Entries]:
    by_block_size = zip(*scanned, strict=True)
    return [merge_entries(batches, q) for q, batches in zip(cell.block_dimensions, by_block_size, strict=True)]


def templates_from(cell: Cell, fractions: Points, merged: list[Entries]) -> Templates:
    tables = [_tabulate(cell, q, fractions, entries) for q, entries in zip(cell.block_dimensions, merged, strict=True)]
    return Templates._make(np.concatenate(parts) for parts in zip(*tables, strict=True))


def _tabulate(cell: Cell, q: int, fractions: Points, entries: Entries) -> Templates:
    """Write out the templates of one block size. Every array has a line per template."""
    points = fractions[entries.fraction].astype(np.int64)
    columns = np.zeros(points.shape, np.int64)
    for row in range(q):
        is_high = np.bitwise_count(points & entries.rows[:, row, None]) & 1
        columns |= is_high.astype(np.int64) << row
    group_sizes = histograms(columns, max(cell.n, 1 << q))
    largest_first = np.sort(group_sizes, axis=1)[:, ::-1]

    first, second = np.triu_indices(cell.n, 1)
    sums = points[:, first] ^ points[:, second]
    shares_its_sum = np.take_along_axis(histograms(sums, cell.runs), sums, axis=1) > 1
    between_groups = columns[:, first] != columns[:, second]

    # Many templates share a fraction, so words are counted once for each.
    used, line_of_used = np.unique(entries.fraction, return_inverse=True)
    return Templates(
        block_size=np.full(len(points), 1 << q, np.uint16),
        profile=largest_first[:, : cell.n].astype(np.uint8),
        n_estimable=entries.n_estimable.astype(np.uint16),
        fraction=entries.fraction.astype(np.uint32),
        word_counts=word_counts_of(fractions[used], cell.k)[line_of_used],
        points=points.astype(np.uint16),
        x_columns=columns.astype(np.uint16),
        aliased=np.packbits(shares_its_sum & between_groups, axis=1),
    )
